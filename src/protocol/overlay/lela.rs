//! How a load controller picks parents under LeLA (section 4 of the cooperating-repositories paper).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::holds::{Holds, Sketch};
use crate::protocol::{Need, Survey};
use crate::units::{ItemId, NodeId, Time};

/// For more nodes than this, computing the joiner's whole table of delays is faster than looking up each delay.
const MOST_TIMED_SINGLY: usize = 64;

/// The paper's two preference factors. Both count `dependents + 1`, because the printed forms are
/// zero for every childless node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Preference {
    /// `delay * (dependents + 1) / (items that the node can serve + 1)`
    #[default]
    Availability,
    /// `delay * (dependents + 1)`
    Load,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    pub preference: Preference,
    /// A node is a candidate if its preference factor is within this fraction of the best.
    pub band: f64,
    /// The most nodes that are weighed for one request. `None` means all.
    pub candidates: Option<usize>,
    /// Whether the best candidate serves every item.
    pub one_parent: bool,
}

/// A repository's request for a seat in one source's overlay.
#[derive(Clone, Debug)]
pub struct Request {
    pub joiner: NodeId,
    pub source: NodeId,
    pub needs: Vec<Need>,
    pub delays: Arc<dyn Survey>,
    /// How many times the joiner has asked, including this request.
    pub attempts: u32,
    /// Under `PerItem`: the most dependents that the joiner will take.
    pub limit: usize,
    pub send_cost: Time,
    /// Under `PerItem`: the parents that have failed the joiner.
    pub failed: Vec<NodeId>,
}

/// What a load controller knows of one repository.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    /// The repository's dependents, in order of id. A dependent that joins again needs no new slot.
    pub dependents: Arc<[NodeId]>,
    pub limit: usize,
    pub holds: Holds,
}

/// A load controller's view of its level.
#[derive(Clone, Debug, Default)]
pub struct Directory {
    /// The members with room for another dependent, in order of id.
    open: Vec<(NodeId, Member)>,
    /// The members with no room.
    full: BTreeMap<NodeId, Member>,
    /// Pairs of a dependent and its full parent. The parent still has room for that dependent, if it joins again.
    served_by_full: BTreeSet<(NodeId, NodeId)>,
    /// If only some members are weighed: the id from which the next request starts, in round-robin order.
    next_in_turn: u32,
}

#[derive(Clone, Debug)]
struct Member {
    profile: Profile,
    /// The heartbeat at which the member was last heard from.
    heard: u32,
}

impl Directory {
    pub fn record(&mut self, node: NodeId, profile: Option<Profile>, beat: u32) {
        let known = self.place_of(node).ok().map(|at| &mut self.open[at].1).or_else(|| self.full.get_mut(&node));
        let is_open = |profile: &Profile| profile.dependents.len() < profile.limit;
        let stays = |old: &Profile, new: &Profile| {
            is_open(old) == is_open(new) && (is_open(new) || old.dependents == new.dependents)
        };
        match (known, profile.map(|profile| Member { profile, heard: beat })) {
            (Some(known), Some(member)) if stays(&known.profile, &member.profile) => *known = member,
            (_, Some(member)) => {
                self.remove(node);
                if is_open(&member.profile) {
                    self.open.insert(self.open.partition_point(|(other, _)| *other < node), (node, member));
                } else {
                    self.served_by_full.extend(member.profile.dependents.iter().map(|&dependent| (dependent, node)));
                    self.full.insert(node, member);
                }
            }
            (_, None) => self.remove(node),
        }
    }

    fn place_of(&self, node: NodeId) -> Result<usize, usize> {
        self.open.binary_search_by_key(&node, |(node, _)| *node)
    }

    fn remove(&mut self, node: NodeId) {
        if let Ok(at) = self.place_of(node) {
            self.open.remove(at);
        }
        for &dependent in self.full.remove(&node).iter().flat_map(|member| &*member.profile.dependents) {
            self.served_by_full.remove(&(dependent, node));
        }
    }

    /// All members, in order of id.
    pub fn members(&self) -> BTreeSet<NodeId> {
        self.open.iter().map(|(node, _)| node).chain(self.full.keys()).copied().collect()
    }

    pub fn forget_before(&mut self, beat: u32) {
        self.open.retain(|(_, member)| member.heard >= beat);
        let silent = self.full.iter().filter(|(_, member)| member.heard < beat);
        for node in silent.map(|(&node, _)| node).collect::<Vec<_>>() {
            self.remove(node);
        }
    }

    /// Assigns each needed item to the most preferred candidate that holds the item tightly enough. The best candidate
    /// gets all other items. `None` if no node of the level has room.
    pub fn place(&mut self, request: &Request, rules: Rules) -> Option<Vec<(NodeId, Vec<ItemId>)>> {
        // Each request advances the round-robin by one member, so that all members are weighed equally often.
        let first = self.in_turn().next().map_or(0, |(node, _)| node.0);
        let mut candidates = self.candidates(request, rules);
        if rules.one_parent {
            candidates.truncate(1);
        }
        let best = candidates.first()?;
        let mut parents = BTreeMap::<NodeId, Vec<ItemId>>::new();
        for need in &request.needs {
            let (parent, _) = candidates.iter().find(|(_, profile)| profile.holds.can_serve(need)).unwrap_or(best);
            parents.entry(*parent).or_default().push(need.item);
        }
        self.next_in_turn = first + 1;
        Some(parents.into_iter().collect())
    }

    fn in_turn(&self) -> impl Iterator<Item = (&NodeId, &Member)> {
        let (before, from) = self.open.split_at(self.open.partition_point(|(node, _)| node.0 < self.next_in_turn));
        from.iter().chain(before).map(|(node, member)| (node, member))
    }

    /// The weighed nodes whose preference factor is within the band, best first. Nodes that rank below a node which can
    /// serve every need may be left out.
    fn candidates(&self, request: &Request, rules: Rules) -> Vec<(NodeId, &Profile)> {
        let joiner = request.joiner;
        let most = rules.candidates.unwrap_or(usize::MAX);
        let serving = self.served_by_full.range((joiner, NodeId(0))..=(joiner, NodeId(u32::MAX)));
        let with_room = serving.map(|(_, node)| (node, &self.full[node])).chain(self.in_turn());
        let table = (self.open.len().min(most) > MOST_TIMED_SINGLY).then(|| request.delays.table());
        let wanted = Sketch::of(&request.needs);
        let all = request.needs.len();
        let mut scored = Vec::new();
        let mut cutoff = f64::INFINITY;
        let mut sufficient = None;
        for (&node, Member { profile, .. }) in with_room.filter(|(node, _)| **node != joiner).take(most) {
            let delay = table.as_ref().map_or_else(|| request.delays.delay_from(node), |table| table.from(node));
            let score = |servable| Score::new(node, delay, profile.dependents.len(), servable, rules.preference);
            let is_hopeless = |score: Score| score.preference > cutoff || sufficient.is_some_and(|other| score > other);
            if is_hopeless(score(all)) || is_hopeless(score(profile.holds.could_serve(&wanted).min(all))) {
                continue;
            }
            let servable = profile.holds.servable(&request.needs);
            if !is_hopeless(score(servable)) {
                cutoff = cutoff.min(score(servable).preference * (1.0 + rules.band));
                sufficient = if servable == all { Some(score(servable)) } else { sufficient };
                scored.push((score(servable), profile));
            }
        }
        scored.retain(|(score, _)| score.preference <= cutoff);
        scored.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("scores are finite"));
        scored.into_iter().map(|(score, profile)| (score.node, profile)).collect()
    }
}

/// A candidate's rank, where less is better. If the preference factors tie, as they do with no delay, the burden
/// decides.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Score {
    preference: f64,
    burden: f64,
    node: NodeId,
}

impl Score {
    #[inline]
    fn new(node: NodeId, delay: Time, dependents: usize, servable: usize, form: Preference) -> Self {
        let counted = if form == Preference::Availability { servable } else { 0 };
        let burden = f64::from(dependents as u32 + 1) / f64::from(counted as u32 + 1);
        Self { preference: delay.0 as f64 * burden, burden, node }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::{DelayTable, Value};

    #[derive(Debug)]
    struct Listed([Time; 4]);

    impl Survey for Listed {
        fn delay_from(&self, node: NodeId) -> Time {
            self.0[node.index()]
        }

        fn table(&self) -> DelayTable {
            unreachable!("a short level is timed node by node")
        }

        fn longest_round_trip(&self, _: Time) -> i64 {
            unreachable!("a load controller has no timeouts")
        }
    }

    fn needs(cents: &[(u32, i64)]) -> Vec<Need> {
        cents.iter().map(|&(item, cents)| Need { item: ItemId(item), tolerance: Value::new(cents, 2) }).collect()
    }

    /// Node 0 is 100 ms away and holds item 0. Node 1 is 104 ms away and holds item 1. Node 2 is 60 ms
    /// away and holds item 0 too loosely. Node 3 is next door, but full.
    fn directory() -> Directory {
        let mut directory = Directory::default();
        for (node, dependents, held) in [(0, 0, (0, 5)), (1, 0, (1, 1)), (2, 0, (0, 6)), (3, 2, (2, 1))] {
            let dependents = (0..dependents).map(|at| NodeId(5 + at)).collect();
            let holds = Holds::new(needs(&[held]).into());
            directory.record(NodeId(node), Some(Profile { dependents, limit: 2, holds }), 0);
        }
        directory
    }

    fn request(joiner: u32) -> Request {
        Request {
            joiner: NodeId(joiner),
            source: NodeId(8),
            needs: needs(&[(0, 5), (1, 5), (2, 5)]),
            delays: Arc::new(Listed([100, 104, 60, 1].map(Time::from_millis))),
            attempts: 1,
            limit: 2,
            send_cost: Time::ZERO,
            failed: Vec::new(),
        }
    }

    fn place(preference: Preference, band: f64) -> Vec<(u32, Vec<u32>)> {
        let parents = directory().place(&request(4), Rules { preference, band, ..Rules::default() }).unwrap();
        parents.into_iter().map(|(node, items)| (node.0, items.iter().map(|item| item.0).collect())).collect()
    }

    #[test]
    fn a_limited_controller_weighs_the_nodes_with_room_in_turn() {
        let mut directory = directory();
        let rules = Rules { preference: Preference::Load, band: 0.0, candidates: Some(2), one_parent: false };
        // The nearer of nodes 0 and 1, of 1 and 2, of 2 and 0, and of 0 and 1 again.
        let parents = [(); 4].map(|()| directory.place(&request(4), rules).unwrap()[0].0.0);
        assert_eq!(parents, [0, 2, 2, 0]);
    }

    #[test]
    fn a_full_node_has_room_for_its_own_dependent() {
        assert_eq!(directory().place(&request(5), Rules::default()).unwrap()[0].0, NodeId(3));
    }

    #[test]
    fn candidates_in_the_band_share_the_items() {
        // Preferences are 50, 52 and 60.
        assert_eq!(place(Preference::Availability, 0.05), [(0, vec![0, 2]), (1, vec![1])]);
        assert_eq!(place(Preference::Availability, 0.01), [(0, vec![0, 1, 2])]);
    }

    #[test]
    fn a_candidate_that_serves_nothing_is_no_parent() {
        assert_eq!(place(Preference::Availability, 0.25), [(0, vec![0, 2]), (1, vec![1])]);
    }

    #[test]
    fn the_second_form_ignores_what_a_node_holds() {
        assert_eq!(place(Preference::Load, 0.05), [(2, vec![0, 1, 2])]);
    }
}
