//! The greedy search for moves in a family.
//!
//! A link that has not been timed is assumed to be short. If a move over such a link would be made, the link is timed
//! first. So the messages for timing grow with the moves, and not with the pairs of nodes.

use super::family::{Candidate, Family};
use super::link::{Knowledge, KnownLinks, Link, Pair};
use super::message::MoveOrder;
use super::model::{Branch, FULL_LOAD, Sender};
use crate::units::{NodeId, Time};

/// A move must save each node of the moving branch at least this share of a hop.
pub const LEAST_GAIN: f64 = 0.1;
/// The most children, and the most grandchildren, that are weighed for a move.
const MOST_MOVERS: usize = 256;
/// The most children that are weighed as a new parent.
const MOST_ADOPTERS: usize = 12;
/// An untimed link is assumed to take this share of the delay of the family's shortest link.
const OPTIMISM: f64 = 0.5;
/// The most links to one mover that are timed for one plan.
const MOST_TIMINGS_PER_MOVER: usize = 2;

pub struct Search<'a> {
    pub links: &'a KnownLinks,
    pub now: Time,
    /// The hops that a move must save each node of a mover's branch, or `None` if that mover must stay.
    pub least_gain: &'a dyn Fn(NodeId) -> Option<f64>,
    /// Whether untimed links will be timed before any move is made.
    pub may_time: bool,
}

#[derive(Debug, Default)]
pub struct Plan {
    /// The moves over known links, best first.
    pub moves: Vec<MoveOrder>,
    /// The untimed links over which a move may gain.
    pub to_time: Vec<Pair>,
}

/// A candidate that gains enough.
#[derive(Clone, Copy)]
struct Prospect {
    candidate: Candidate,
    pair: Pair,
    link: Link,
    is_timed: bool,
    /// The gain above the least that the move needs.
    surplus: f64,
}

impl Search<'_> {
    pub fn run(&self, mut family: Family) -> Plan {
        let shortest = family.links().map(|(_, link)| link.delay).reduce(f64::min).unwrap_or(0.0);
        let untimed = Link { delay: OPTIMISM * shortest, ..Link::default() };
        let mut ranked: Vec<Prospect> =
            candidates(&family).into_iter().filter_map(|candidate| self.weigh(&family, candidate, untimed)).collect();
        ranked.sort_by(|a, b| b.surplus.total_cmp(&a.surplus));

        let mut plan = Plan::default();
        for &Prospect { candidate, pair, .. } in &ranked {
            // Weigh the candidate again, since earlier moves have changed the family.
            let Some(prospect) = self.weigh(&family, candidate, untimed) else { continue };
            let (to, node) = pair;
            if prospect.is_timed {
                let from = family.node(candidate.grandchild.and(Some(candidate.child)));
                plan.moves.push(MoveOrder { node, from, to, shed_rate: None });
            } else if self.may_time {
                let others =
                    ranked.iter().filter(|other| other.pair.1 == node && other.pair != pair && !other.is_timed);
                plan.to_time.push(pair);
                plan.to_time.extend(others.map(|other| other.pair).take(MOST_TIMINGS_PER_MOVER - 1));
            } else {
                plan.to_time.push(pair);
                continue;
            }
            family.apply(candidate, prospect.link);
        }
        plan
    }

    fn weigh(&self, family: &Family, candidate: Candidate, untimed: Link) -> Option<Prospect> {
        let mover = family.mover(candidate);
        let is_there = |child: usize| family.children[child].is_some();
        if !(mover.is_movable && is_there(candidate.child) && candidate.adopter.is_none_or(is_there)) {
            return None;
        }
        let pair = (family.node(candidate.adopter), mover.node);
        let least_gain = (self.least_gain)(mover.node)?;
        let (known, least_gain) = match self.links.get(pair, self.now) {
            Knowledge::Known(link) => (Some(link), least_gain),
            Knowledge::Untimed => (None, least_gain),
            // Hysteresis must not hide that a link has recovered.
            Knowledge::Expired => (None, LEAST_GAIN),
            Knowledge::Awaited => return None,
        };
        let link = known.unwrap_or(untimed);
        let gain = family.gain(candidate, family.path_after(candidate, link));
        let surplus = gain - least_gain * family.cost_of_hop(candidate);
        (surplus > 0.0).then_some(Prospect { candidate, pair, link, is_timed: known.is_some(), surplus })
    }
}

/// The `most` entries with the lowest scores.
fn lowest<T>(scored: impl Iterator<Item = (f64, T)>, most: usize) -> Vec<T> {
    let mut scored: Vec<(f64, T)> = scored.collect();
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    scored.into_iter().take(most).map(|(_, entry)| entry).collect()
}

fn delay(branch: &Branch) -> f64 {
    branch.link.unwrap_or_default().delay
}

/// A child may go under another child. A grandchild may also go up to the head.
fn candidates(family: &Family) -> Vec<Candidate> {
    let children: Vec<(usize, &Branch, &Sender)> = (family.head.branches.iter().zip(&family.children).enumerate())
        .filter_map(|(at, (branch, child))| Some((at, branch, child.as_ref()?)))
        .collect();

    let soonest_to_pass_on = children.iter().map(|&(at, branch, child)| {
        let service = child.service.push * (1.0 + child.fan_out()) / (1.0 - child.load().min(FULL_LOAD));
        (delay(branch) + service, at)
    });
    let adopters = lowest(soonest_to_pass_on, MOST_ADOPTERS);
    let fewest_nodes_per_push = children.iter().map(|&(at, branch, _)| (branch.weight / branch.rate, (at, None)));
    let longest_detour = children.iter().flat_map(|&(at, branch, child)| {
        let to_leave_child = delay(branch) + child.service.push * child.fan_out();
        let grandchildren = child.branches.iter().enumerate();
        grandchildren.map(move |(below, branch)| (-branch.weight * (to_leave_child + delay(branch)), (at, Some(below))))
    });

    let mut candidates = Vec::new();
    for (child, grandchild) in
        [lowest(fewest_nodes_per_push, MOST_MOVERS), lowest(longest_detour, MOST_MOVERS)].concat()
    {
        for &adopter in adopters.iter().filter(|&&adopter| adopter != child) {
            candidates.push(Candidate { child, grandchild, adopter: Some(adopter) });
        }
        if grandchild.is_some() {
            candidates.push(Candidate { child, grandchild, adopter: None });
        }
    }
    candidates
}
