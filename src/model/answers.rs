//! Measuring a proxy's queries and groups.

use crate::measure::{Answers, GroupCopies, GroupMeter, Intervals};
use crate::protocol::Sample;
use crate::scenario::{NodePlan, World};
use crate::units::{ItemId, PerItem, Time};

/// The meters of one proxy's queries and groups, in the order of the proxy's plan.
#[derive(Clone, Debug, Default)]
pub struct Tallies {
    pub queries: Vec<Answers>,
    pub groups: Vec<GroupMeter>,
    copies: Vec<GroupCopies>,
    /// For each item: the index of each group that is judged on the proxy's copy, and the item's index in that group.
    memberships: PerItem<Vec<(usize, usize)>>,
}

impl Tallies {
    pub fn new(plan: &NodePlan, intervals: Option<Intervals>) -> Self {
        let mut memberships = PerItem::default();
        for (group, truth) in plan.groups.iter().enumerate().filter(|(_, truth)| !truth.self_polled) {
            for (member, &item) in truth.items.iter().enumerate() {
                memberships.entry(item, Vec::new).push((group, member));
            }
        }
        Self {
            queries: plan.queries.iter().map(|_| Answers::default()).collect(),
            groups: plan.groups.iter().map(|truth| GroupMeter::new(truth, intervals)).collect(),
            copies: plan.groups.iter().map(GroupCopies::new).collect(),
            memberships,
        }
    }

    /// The proxy's copy of `item` is now `copy`.
    pub fn stored(&mut self, now: Time, item: ItemId, copy: Sample, plan: &NodePlan, world: &World) {
        for &(group, member) in self.memberships.get(item).into_iter().flatten() {
            let truth = &plan.groups[group];
            self.groups[group].store(now, self.copies[group].store(member, copy, world.truth(item), truth), truth);
        }
    }

    pub fn polled(&mut self, now: Time, item: ItemId, plan: &NodePlan) {
        for &(group, _) in self.memberships.get(item).into_iter().flatten() {
            self.groups[group].polled(now, &plan.groups[group]);
        }
    }

    /// Records a crash of the proxy, which loses every query's sum and every group's value.
    pub fn forget(&mut self, now: Time, plan: &NodePlan) {
        self.queries
            .iter_mut()
            .zip(&*plan.queries)
            .for_each(|(answers, truth)| answers.believe(now, None, truth.threshold));
        self.groups.iter_mut().zip(&*plan.groups).for_each(|(meter, truth)| meter.store(now, None, truth));
        self.copies = plan.groups.iter().map(GroupCopies::new).collect();
    }

    /// The share of the time before `now` for which each query, and then each group, was wrong.
    pub fn losses(&self, now: Time, plan: &NodePlan) -> impl Iterator<Item = f64> {
        let wrong = move |(answers, truth): (&Answers, _)| {
            answers.score(truth, now).iter().map(|wrong| wrong.time.secs()).sum::<f64>() / now.max(Time::TICK).secs()
        };
        self.queries.iter().zip(&*plan.queries).map(wrong).chain(self.groups.iter().map(|meter| meter.score().loss()))
    }
}
