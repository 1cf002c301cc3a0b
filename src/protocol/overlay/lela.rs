//! How a load controller picks parents (section 4 of the cooperating-repositories paper).

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::network::Delays;
use crate::protocol::Need;
use crate::units::{ItemId, NodeId, Time, Value};

/// The paper's two preference factors. Both count `dependents + 1`, because the printed forms are
/// zero for every childless node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Preference {
    /// `delay * (dependents + 1) / (items it can serve + 1)`
    #[default]
    Availability,
    /// `delay * (dependents + 1)`
    Load,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    pub preference: Preference,
    /// Candidates are within this fraction of the best preference.
    pub band: f64,
}

/// A repository's plea for a seat in one source's overlay.
#[derive(Clone, Debug)]
pub struct Request {
    pub joiner: NodeId,
    pub source: NodeId,
    pub needs: Vec<Need>,
    pub delays: Delays,
    /// How often it has asked, this time included.
    pub attempts: u32,
    /// For a source that plans the trees itself: what the joiner offers, and the parents that have failed it.
    pub limit: usize,
    pub send_cost: Time,
    pub failed: Vec<NodeId>,
}

/// The tolerance at which a node holds each item; [`Value::HUGE`] for those it lacks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Holds(Arc<[Value]>);

impl Holds {
    /// From needs in order of item.
    pub fn new(needs: &[Need]) -> Self {
        let mut holds = vec![Value::HUGE; needs.last().map_or(0, |need| need.item.index() + 1)];
        needs.iter().for_each(|need| holds[need.item.index()] = need.tolerance);
        Self(holds.into())
    }

    pub fn has(&self, item: ItemId) -> bool {
        self.0.get(item.index()).is_some_and(|&held| held < Value::HUGE)
    }

    fn can_serve(&self, need: &Need) -> bool {
        self.0.get(need.item.index()).is_some_and(|&held| held <= need.tolerance)
    }
}

/// What a load controller knows of one repository.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    /// In order of id. One that joins again needs no new slot.
    pub dependents: Arc<[NodeId]>,
    pub limit: usize,
    pub holds: Holds,
}

/// A load controller's view of its level.
#[derive(Debug, Default)]
pub struct Directory {
    /// Each with the beat at which it was last heard from.
    members: BTreeMap<NodeId, (Profile, u32)>,
}

impl Directory {
    pub fn record(&mut self, node: NodeId, profile: Option<Profile>, beat: u32) {
        match profile {
            Some(profile) => self.members.insert(node, (profile, beat)),
            None => self.members.remove(&node),
        };
    }

    pub fn members(&self) -> impl Iterator<Item = NodeId> {
        self.members.keys().copied()
    }

    pub fn forget_before(&mut self, beat: u32) {
        self.members.retain(|_, (_, heard)| *heard >= beat);
    }

    /// Gives each item to the most preferred candidate that holds it tightly enough, and the rest to
    /// the best candidate. `None` if no node of the level has room.
    pub fn place(&self, request: &Request, rules: Rules) -> Option<Vec<(NodeId, Vec<ItemId>)>> {
        let candidates = self.candidates(request, rules);
        let best = candidates.first()?;
        let mut parents = BTreeMap::<NodeId, Vec<ItemId>>::new();
        for need in &request.needs {
            let parent = candidates.iter().find(|node| self.members[node].0.holds.can_serve(need)).unwrap_or(best);
            parents.entry(*parent).or_default().push(need.item);
        }
        Some(parents.into_iter().collect())
    }

    /// The nodes with room whose preference is within the band, best first. Where delays tie, as
    /// they do at zero, the rest of the factor decides.
    fn candidates(&self, request: &Request, rules: Rules) -> Vec<NodeId> {
        let mut scored = Vec::new();
        let mut cutoff = f64::INFINITY;
        for (&node, (profile, _)) in &self.members {
            let full =
                profile.dependents.len() >= profile.limit && profile.dependents.binary_search(&request.joiner).is_err();
            let (delay, load) = (request.delays.from(node).0 as f64, (profile.dependents.len() + 1) as f64);
            let hopeless = delay * (load / (request.needs.len() + 1) as f64) > cutoff;
            if full || hopeless || node == request.joiner {
                continue;
            }
            let servable = match rules.preference {
                Preference::Availability => request.needs.iter().filter(|need| profile.holds.can_serve(need)).count(),
                Preference::Load => 0,
            };
            let burden = load / (servable + 1) as f64;
            cutoff = cutoff.min(delay * burden * (1.0 + rules.band));
            scored.push((delay * burden, burden, node));
        }
        scored.retain(|&(preference, ..)| preference <= cutoff);
        scored.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        scored.into_iter().map(|(.., node)| node).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn needs(cents: &[(u32, i64)]) -> Vec<Need> {
        cents.iter().map(|&(item, cents)| Need { item: ItemId(item), tolerance: Value::new(cents, 2) }).collect()
    }

    /// Node 0 is 100 ms away and holds item 0. Node 1 is 104 ms away and holds item 1. Node 2 is 60 ms
    /// away and holds item 0 too loosely. Node 3 is next door, but full.
    fn place(preference: Preference, band: f64) -> Vec<(u32, Vec<u32>)> {
        let mut directory = Directory::default();
        for (node, dependents, held) in [(0, 0, (0, 5)), (1, 0, (1, 1)), (2, 0, (0, 6)), (3, 2, (2, 1))] {
            directory.record(
                NodeId(node),
                Some(Profile {
                    dependents: (0..dependents).map(NodeId).collect(),
                    limit: 2,
                    holds: Holds::new(&needs(&[held])),
                }),
                0,
            );
        }
        let delays = Delays::Each([100, 104, 60, 1].map(Time::from_millis).into());
        let needs = needs(&[(0, 5), (1, 5), (2, 5)]);
        let request = Request {
            joiner: NodeId(9),
            source: NodeId(8),
            needs,
            delays,
            attempts: 1,
            limit: 2,
            send_cost: Time::ZERO,
            failed: Vec::new(),
        };
        let parents = directory.place(&request, Rules { preference, band }).unwrap();
        parents.into_iter().map(|(node, items)| (node.0, items.iter().map(|item| item.0).collect())).collect()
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
