//! Measuring a proxy's queries and groups.

use crate::measure::{Answers, GroupMeter, Meter};
use crate::protocol::Sample;
use crate::scenario::{NodePlan, World};
use crate::units::{ItemId, PerItem, Time};

/// In the order of the proxy's plan.
#[derive(Debug, Default)]
pub struct Tallies {
    pub queries: Vec<Answers>,
    pub groups: Vec<GroupMeter>,
}

impl Tallies {
    pub fn new(plan: &NodePlan) -> Self {
        Self {
            queries: plan.queries.iter().map(|_| Answers::default()).collect(),
            groups: plan.groups.iter().map(GroupMeter::new).collect(),
        }
    }

    /// The proxy's copy of `item` has changed.
    pub fn stored(&mut self, now: Time, item: ItemId, meters: &PerItem<Meter>, plan: &NodePlan, world: &World) {
        for (meter, truth) in self
            .groups
            .iter_mut()
            .zip(&*plan.groups)
            .filter(|(_, truth)| !truth.self_polled && truth.items.contains(&item))
        {
            let copies: Option<Vec<Sample>> = truth.items.iter().map(|&member| meters.get(member)?.copy()).collect();
            meter.store(now, copies.map(|copies| truth.of(&copies, |member| world.truth(member))), truth);
        }
    }

    pub fn polled(&mut self, now: Time, item: ItemId, plan: &NodePlan) {
        let groups = self.groups.iter_mut().zip(&*plan.groups);
        groups
            .filter(|(_, truth)| !truth.self_polled && truth.items.contains(&item))
            .for_each(|(meter, truth)| meter.polled(now, truth));
    }

    /// The proxy has crashed, and knows nothing.
    pub fn forget(&mut self, now: Time, plan: &NodePlan) {
        self.queries
            .iter_mut()
            .zip(&*plan.queries)
            .for_each(|(answers, truth)| answers.believe(now, None, truth.threshold));
        self.groups.iter_mut().zip(&*plan.groups).for_each(|(meter, truth)| meter.store(now, None, truth));
    }

    /// The share of the time before `now` for which each query, and then each group, was wrong.
    pub fn losses(&self, now: Time, plan: &NodePlan) -> impl Iterator<Item = f64> {
        let wrong = move |(answers, truth): (&Answers, _)| {
            answers.score(truth, now).iter().map(|wrong| wrong.time.secs()).sum::<f64>() / now.max(Time::TICK).secs()
        };
        self.queries.iter().zip(&*plan.queries).map(wrong).chain(self.groups.iter().map(|meter| meter.score().loss()))
    }
}
