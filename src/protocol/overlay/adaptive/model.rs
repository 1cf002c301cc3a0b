//! Which moves among a node's dependents and theirs would bring updates sooner.
//!
//! The cost of an arrangement is the delay of an update, summed over the nodes that want it. Each sender is a queue
//! with random arrivals, which serves its branches in turn. All times are in seconds.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::message::MoveOrder;
use crate::network::Delays;
use crate::protocol::Need;
use crate::units::NodeId;

/// A move must gain something even if all rates are this many times higher or lower than they were measured.
const UNCERTAINTY: f64 = 1.1;
/// Past this load, the wait stands for a queue that never empties.
pub const FULL: f64 = 0.95;
/// How many nodes of each generation are weighed for a move, and how many as their new parent.
const MOST_MOVERS: usize = 256;
const MOST_ADOPTERS: usize = 12;

/// How a node serves updates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Service {
    /// What one push takes of its processor or its uplink, whichever is more.
    pub push: f64,
    pub batch: f64,
    /// The share of the time that it spends on all else.
    pub other_load: f64,
    /// The mean number of updates that come before one in its burst.
    pub bunching: f64,
}

/// A dependent with all that is below it.
#[derive(Clone, Debug)]
pub struct Branch {
    pub node: NodeId,
    /// Pushes a second.
    pub rate: f64,
    pub weight: f64,
    /// What it needs of this source, in order of item.
    pub needs: Arc<[Need]>,
    /// From its parent.
    pub delay: f64,
    /// Only for a node that may be moved.
    pub delays: Option<Delays>,
    /// Of the changes that could reach it ahead of need, the share that do not.
    pub exposure: f64,
}

#[derive(Clone, Debug)]
pub struct Sender {
    pub service: Service,
    /// Updates a second.
    pub input: f64,
    /// How many more dependents it may take.
    pub room: usize,
    pub branches: Vec<Branch>,
}

/// The delays that reports have told of, by sender and receiver.
#[derive(Clone, Debug, Default)]
pub struct KnownDelays(FxHashMap<(NodeId, NodeId), f64>);

/// A node, and those of its dependents that have reported.
pub struct Family {
    pub id: NodeId,
    pub head: Sender,
    /// In the order of the head's branches.
    pub dependents: Vec<Option<Sender>>,
    /// What a typical hop takes.
    pub hop: f64,
    /// If exposures follow from how the nodes are grouped: what every branch loses besides, in the same measure.
    pub base_exposure: Option<f64>,
}

/// The node that moves is the head's branch `top`, or else that one's branch `below`. It goes to the head, or else to
/// the head's branch `to`.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    top: usize,
    below: Option<usize>,
    to: Option<usize>,
}

/// One of the head's branches, as far as the cost goes.
#[derive(Clone, Copy, Debug)]
struct Line {
    rate: f64,
    weight: f64,
    exposure: f64,
    delay: f64,
    /// The cost from that dependent down.
    inner: f64,
}

impl KnownDelays {
    pub fn between(&mut self, from: NodeId, to: NodeId, delays: &Delays) -> f64 {
        *self.0.entry((from, to)).or_insert_with(|| delays.from(from).secs())
    }
}

impl Service {
    /// The sum over `branches`, each a rate and a weight, of the weight times the time until an update has left for it.
    fn cost(self, input: f64, stress: f64, branches: impl Iterator<Item = (f64, f64)>) -> f64 {
        let (mut fan, mut variance, mut weights, mut places) = (0.0, 0.0, 0.0, 0.0);
        for (rate, weight) in branches {
            let share = (rate / input).min(1.0);
            (places, weights) = (places + weight * (1.0 + fan), weights + weight);
            (fan, variance) = (fan + share, variance + share * (1.0 - share));
        }
        // Pollaczek and Khinchine's mean wait, for work that comes in bursts.
        let (busy, squares) = (stress * input * self.push, fan * fan * (1.0 + 2.0 * self.bunching) + variance);
        let (load, residual) = (self.other_load + busy * fan, self.push * (self.other_load + busy * squares) / 2.0);
        let congestion = 1.0 / (1.0 - load.min(FULL)) + (load - FULL).max(0.0) * 5_000.0;
        weights * (residual * congestion + self.bunching * fan * self.push + self.batch) + places * self.push
    }
}

impl Sender {
    /// The share of the time that it needs, which may be over 1.
    pub fn load(&self) -> f64 {
        self.service.other_load + self.service.push * self.fan() * self.input
    }

    pub fn dependents(&self) -> impl Iterator<Item = NodeId> {
        self.branches.iter().map(|branch| branch.node)
    }

    /// Pushes for each update.
    pub fn fan(&self) -> f64 {
        self.branches.iter().map(|branch| branch.rate).sum::<f64>() / self.input
    }

    /// The moves that put its lightest branches below its busiest, until the node `id` is down to the `target` load.
    /// There are none if it could not keep up even then. A branch needs less than twice what half of it does, so one
    /// long branch with short ones beside it takes the fewest pushes.
    pub fn shed(&self, id: NodeId, target: f64) -> Vec<MoveOrder> {
        let mut branches: Vec<&Branch> = self.branches.iter().collect();
        branches.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        let Some(busiest) = branches.pop() else { return Vec::new() };
        let (mut load, mut moves) = (self.load(), Vec::new());
        for branch in branches.into_iter().filter(|branch| branch.delays.is_some()) {
            if load > target {
                load -= self.service.push * branch.rate;
                moves.push(MoveOrder { node: branch.node, from: id, to: busiest.node, shed_rate: Some(branch.rate) });
            }
        }
        if load > UNCERTAINTY { Vec::new() } else { moves }
    }

    /// The cost from this node down, if it had that `input` and those `branches`.
    fn inner<'a>(&self, input: f64, stress: f64, hop: f64, branches: impl Iterator<Item = &'a Branch> + Clone) -> f64 {
        let beyond: f64 =
            branches.clone().map(|branch| branch.weight * branch.delay + unseen(branch.weight, hop)).sum();
        beyond + self.service.cost(input, stress, branches.map(|branch| (branch.rate, branch.weight)))
    }
}

/// A guess at the cost within a branch of which only the weight is known.
fn unseen(weight: f64, hop: f64) -> f64 {
    weight * hop * weight.max(1.0).ln() / 2.5
}

impl Family {
    /// The moves to make, best first. Each must save its mover's branch `least_gain` hops; `None` forbids it to move.
    pub fn plan(mut self, least_gain: impl Fn(NodeId) -> Option<f64>, delays: &mut KnownDelays) -> Vec<MoveOrder> {
        let mut lines = self.lines();
        let mut gain = |family: &Self, lines: &[Vec<Line>; 2], candidate: Candidate| {
            let mover = family.mover(candidate);
            let (reach, to) = (mover.delays.as_ref()?, family.node_at(candidate.to));
            let least = least_gain(mover.node)? * family.hop * mover.weight * family.counts(&lines[0][candidate.top]);
            // Most candidates fail even with the least delay that the known ones allow, which saves asking for it.
            let known = |at: Option<usize>| at.map_or(0.0, |at| family.head.branches[at].delay);
            let least_delay =
                if candidate.below.is_none() { (mover.delay - known(candidate.to)).max(0.0) } else { 0.0 };
            let gain_with = |delay| Some(family.gain(lines, candidate, delay) - least).filter(|&gain| gain > 0.0);
            gain_with(least_delay)?;
            gain_with(delays.between(to, mover.node, reach))
        };
        let mut ranked: Vec<_> =
            self.candidates().into_iter().filter_map(|one| Some((gain(&self, &lines, one)?, one))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut moves = Vec::new();
        for (_, candidate) in ranked {
            let is_there = |at: usize| self.head.branches[at].rate > 0.0;
            if is_there(candidate.top) && candidate.to.is_none_or(is_there) && gain(&self, &lines, candidate).is_some()
            {
                let (node, to) = (self.mover(candidate).node, self.node_at(candidate.to));
                let from = self.node_at(candidate.below.and(Some(candidate.top)));
                moves.push(MoveOrder { node, from, to, shed_rate: None });
                let delay = self.mover(candidate).delay.max(self.hop);
                self.apply(candidate, delay);
                lines = self.lines();
            }
        }
        moves
    }

    fn node_at(&self, branch: Option<usize>) -> NodeId {
        branch.map_or(self.id, |at| self.head.branches[at].node)
    }

    fn mover(&self, Candidate { top, below, .. }: Candidate) -> &Branch {
        below.zip(self.dependents[top].as_ref()).map_or(&self.head.branches[top], |(at, sender)| &sender.branches[at])
    }

    /// Each node may go up to the head, or under one of the dependents that are nearest and least busy.
    fn candidates(&self) -> Vec<Candidate> {
        let senders = || self.dependents.iter().enumerate().filter_map(|(at, sender)| Some((at, sender.as_ref()?)));
        let best = |mut scored: Vec<(f64, usize, Option<usize>)>, most: usize| {
            scored.sort_by(|a, b| a.0.total_cmp(&b.0));
            scored.into_iter().take(most).map(|(_, top, below)| (top, below))
        };
        let reach = |(at, sender): (usize, &Sender)| {
            (
                self.head.branches[at].delay
                    + sender.service.push * (1.0 + sender.fan()) / (1.0 - sender.load().min(FULL)),
                at,
                None,
            )
        };
        let adopters: Vec<_> = best(senders().map(reach).collect(), MOST_ADOPTERS).map(|(at, _)| Some(at)).collect();
        let near = senders().map(|(at, _)| (self.head.branches[at].weight / self.head.branches[at].rate, at, None));
        let far = senders().flat_map(|(top, sender)| {
            let detour = self.head.branches[top].delay + sender.service.push * sender.fan();
            sender
                .branches
                .iter()
                .enumerate()
                .map(move |(at, branch)| (-branch.weight * (detour + branch.delay), top, Some(at)))
        });
        let mut candidates = Vec::new();
        for (top, below) in best(near.collect(), MOST_MOVERS).chain(best(far.collect(), MOST_MOVERS)) {
            let places = adopters.iter().copied().filter(|&to| to != Some(top)).chain(below.map(|_| None));
            candidates.extend(places.map(|to| Candidate { top, below, to }));
        }
        candidates
    }

    /// The head's branches, with rates lower and higher than measured.
    fn lines(&self) -> [Vec<Line>; 2] {
        stresses().map(|stress| {
            let line = |(branch, sender): (&Branch, &Option<Sender>)| {
                let known = sender.as_ref().map(|one| one.inner(one.input, stress, self.hop, one.branches.iter()));
                let Branch { rate, weight, exposure, delay, .. } = *branch;
                Line { rate, weight, exposure, delay, inner: known.unwrap_or_else(|| unseen(weight, self.hop)) }
            };
            self.head.branches.iter().zip(&self.dependents).map(line).collect()
        })
    }

    /// How much a delay in that branch matters.
    fn counts(&self, line: &Line) -> f64 {
        self.base_exposure.map_or(1.0, |base| base + line.exposure)
    }

    fn cost(&self, stress: f64, lines: impl Iterator<Item = Line> + Clone) -> f64 {
        let counts = |line: &Line| self.counts(line);
        let below: f64 = lines.clone().map(|line| counts(&line) * (line.weight * line.delay + line.inner)).sum();
        below
            + self.head.service.cost(
                self.head.input,
                stress,
                lines.map(|line| (line.rate, counts(&line) * line.weight)),
            )
    }

    /// The mover's branch as it would be, `delay` from its new parent.
    fn moved(&self, candidate: Candidate, delay: f64) -> Branch {
        let (mover, top) = (self.mover(candidate), &self.head.branches[candidate.top]);
        // A group is exposed to a change only if each of its members would be.
        let exposure = top.exposure.powf(mover.weight / top.weight.max(mover.weight));
        Branch { exposure, delay, delays: None, needs: mover.needs.clone(), ..*mover }
    }

    /// The rate of the head's branch `to`, once it also needs what `mover` does. Its own updates serve the mover for
    /// the items that it holds tightly enough, and by chance for some of the others.
    fn joint_rate(&self, to: usize, mover: &Branch) -> f64 {
        let own = &self.head.branches[to];
        let added = uncovered(&mover.needs, &own.needs).min(1.0 - own.rate / self.head.input).max(0.0);
        (own.rate + mover.rate * added).max(mover.rate)
    }

    fn gain(&self, lines: &[Vec<Line>; 2], candidate @ Candidate { top, below, to }: Candidate, delay: f64) -> f64 {
        let mut mover = self.moved(candidate, delay);
        match to.and_then(|to| self.dependents[to].as_ref()) {
            None if self.head.room == 0 => return 0.0,
            // A node that is full hands the mover further down.
            Some(adopter) if adopter.room == 0 => mover.delay += 3.0 * self.hop,
            _ => {}
        }
        let rate = to.map_or(0.0, |to| self.joint_rate(to, &mover));
        let gain = |(stress, lines): (f64, &Vec<Line>)| {
            let guess = unseen(mover.weight, self.hop);
            let mut left = Line { rate: 0.0, weight: 0.0, inner: 0.0, ..lines[top] };
            if let Some((at, sender)) = below.zip(self.dependents[top].as_ref()) {
                let rest = sender.branches[..at].iter().chain(&sender.branches[at + 1..]);
                let (weight, exposure) =
                    ((lines[top].weight - mover.weight).max(0.0), (lines[top].exposure / mover.exposure).min(1.0));
                left =
                    Line { weight, exposure, inner: sender.inner(sender.input, stress, self.hop, rest), ..lines[top] };
            }
            let joined = to.and_then(|to| Some((to, self.dependents[to].as_ref()?))).map(|(to, sender)| {
                let carried = if below.is_some() { 0.0 } else { lines[top].inner - guess };
                let inner = carried + sender.inner(rate, stress, self.hop, sender.branches.iter().chain([&mover]));
                Line {
                    rate,
                    weight: lines[to].weight + mover.weight,
                    exposure: lines[to].exposure * mover.exposure,
                    inner,
                    ..lines[to]
                }
            });
            let raised = Line { rate: mover.rate, weight: mover.weight, exposure: mover.exposure, delay, inner: guess };
            let after = lines.iter().enumerate().map(|(at, &line)| match joined {
                _ if at == top => left,
                Some(joined) if Some(at) == to => joined,
                _ => line,
            });
            self.cost(stress, lines.iter().copied()) - self.cost(stress, after.chain(to.is_none().then_some(raised)))
        };
        stresses().into_iter().zip(lines).map(gain).fold(f64::INFINITY, f64::min)
    }

    /// The mover leaves an empty branch behind, so that the other candidates still point to theirs.
    fn apply(&mut self, candidate @ Candidate { top, below, to }: Candidate, delay: f64) {
        let mover = self.moved(candidate, delay);
        let empty = Branch { rate: 0.0, weight: 0.0, ..mover.clone() };
        if let Some((at, sender)) = below.zip(self.dependents[top].as_mut()) {
            let parent = &mut self.head.branches[top];
            (parent.weight, parent.exposure) =
                ((parent.weight - mover.weight).max(0.0), (parent.exposure / mover.exposure).min(1.0));
            sender.branches[at] = empty;
        } else {
            (self.head.branches[top], self.dependents[top]) = (empty, None);
        }
        let rate = to.map(|to| self.joint_rate(to, &mover));
        let adopter = match to.zip(rate).and_then(|(to, rate)| Some((to, rate, self.dependents[to].as_mut()?))) {
            Some((to, rate, adopter)) => {
                let branch = &mut self.head.branches[to];
                branch.needs = tightest(&branch.needs, &mover.needs);
                // An adopter stays where it is for this round.
                (branch.rate, branch.delays, adopter.input) = (rate, None, rate);
                (branch.weight, branch.exposure) = (branch.weight + mover.weight, branch.exposure * mover.exposure);
                adopter
            }
            None => {
                self.dependents.push(None);
                &mut self.head
            }
        };
        adopter.room = adopter.room.saturating_sub(1);
        adopter.branches.push(mover);
    }
}

/// The share of the updates for `needs` that a node would not get anyway for what it `holds`. A value that wanders
/// leaves a tolerance half as wide four times as often.
fn uncovered(needs: &[Need], mut holds: &[Need]) -> f64 {
    let share = |need: &Need| {
        holds = &holds[holds.iter().take_while(|held| held.item < need.item).count()..];
        match holds.first().filter(|held| held.item == need.item) {
            Some(held) if held.tolerance <= need.tolerance => 0.0,
            Some(held) => {
                // Narrow integers convert many times faster.
                let surplus = 65_u32.saturating_sub(held.tolerance.units().leading_zeros());
                let [ours, theirs] = [need, held].map(|one| (one.tolerance.units() >> surplus) as i64 as f64);
                1.0 - (ours / theirs).powi(2)
            }
            None => 1.0,
        }
    };
    needs.iter().map(share).sum::<f64>() / needs.len().max(1) as f64
}

fn tightest(these: &[Need], those: &[Need]) -> Arc<[Need]> {
    let mut needs = [these, those].concat();
    needs.sort();
    needs.dedup_by_key(|need| need.item);
    needs.into()
}

fn stresses() -> [f64; 2] {
    [1.0 / UNCERTAINTY, UNCERTAINTY]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_branch_that_takes_every_update_is_an_m_d_1_queue() {
        // At a load of a half, the mean wait is half a service.
        let service = Service { push: 1.0, ..Service::default() };
        assert_eq!(service.cost(0.5, 1.0, [(0.5, 1.0)].into_iter()), 1.5);
        // A second branch doubles the service, and is served a push later.
        assert_eq!(service.cost(0.25, 1.0, [(0.25, 1.0), (0.25, 10.0)].into_iter()), 1.0 * 2.0 + 10.0 * 3.0);
    }
}
