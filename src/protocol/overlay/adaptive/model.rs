//! The cost model: the delay of an update, summed over the nodes that want it.
//!
//! Each sender is a queue with random arrivals, which serves its branches in turn. All times are in seconds, and
//! the letters are those of `docs/adaptive.md`.

use std::ops::Add;
use std::sync::Arc;

use super::link::Link;
use crate::protocol::Need;
use crate::protocol::losses::Losses;
use crate::units::NodeId;

/// Above this load, a queue is assumed never to empty.
pub const FULL_LOAD: f64 = 0.95;
/// How steeply the wait rises past [`FULL_LOAD`]. The slope is finite, so that a lesser overload still costs less.
const OVERLOAD_SLOPE: f64 = 5_000.0;
/// A subtree of `w` nodes is assumed to be `ln(w) / LOG_OF_TYPICAL_DEGREE` hops deep. The value is ln(12), rounded.
const LOG_OF_TYPICAL_DEGREE: f64 = 2.5;
/// A lost update leaves a copy stale for about this share of the time until the item's next push or heartbeat.
const STALE_SHARE_AFTER_LOSS: f64 = 0.5;
/// The loss rate that is blamed on a node's own buffer is `DROP_MARGIN * predicted drops + DROP_FLOOR`.
const DROP_MARGIN: f64 = 3.0;
const DROP_FLOOR: f64 = 0.05;

/// How a node serves updates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Service {
    /// `s`: what one push takes of the processor or the uplink, whichever is more.
    pub push: f64,
    /// `T`: the period of the node's batches, or zero.
    pub batch: f64,
    /// `u`: the share of the time that the node spends on all else.
    pub other_load: f64,
    /// `b`: the mean number of updates that come before an update in its burst.
    pub bunching: f64,
    /// `K`: how many updates may wait for one dependent before the next is dropped.
    pub buffer: Option<u64>,
    /// `g`: the least time between two updates that reach the node, which a parent's own pushes space out.
    pub spacing: f64,
    /// `H`: the period of the heartbeats that repair a lost update.
    pub heartbeat: Option<f64>,
}

/// A dependent with all the nodes below it, as its parent knows them.
#[derive(Clone, Debug)]
pub struct Branch {
    pub node: NodeId,
    /// `r`: the pushes that the dependent takes in a second.
    pub rate: f64,
    /// `w`: how many of the nodes want the source's items.
    pub weight: f64,
    /// The dependent's needs for this source's items, in order of item.
    pub needs: Arc<[Need]>,
    /// `e`: of the changes that could reach the branch ahead of need, the share that do not.
    pub exposure: f64,
    /// The link from the parent. `None` until the dependent has reported.
    pub link: Option<Link>,
    /// The losses on the dependent's link from its former parent.
    pub former_losses: Losses,
    pub is_movable: bool,
}

#[derive(Clone, Debug)]
pub struct Sender {
    pub service: Service,
    /// `λ`: the updates that the node takes in a second.
    pub input: f64,
    /// How many more dependents the node may take.
    pub room: usize,
    /// The node's own needs, for the items of all sources.
    pub own_needs: Arc<[Need]>,
    pub branches: Vec<Branch>,
}

/// The figures of a branch that its sender's queue depends on.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    pub rate: f64,
    pub weight: f64,
    /// `n`: how many items share the rate.
    pub items: usize,
}

/// A branch's place in its sender's round of pushes.
#[derive(Clone, Copy)]
struct Turn {
    /// `Q`: how long an update waits before its push to the branch begins.
    queued: f64,
    /// `π`: the chance that no branch before this one takes the update.
    first: f64,
    /// `f`: the mean number of pushes for one update, over all branches.
    fan_out: f64,
}

/// A cost in seconds, summed over the nodes that want the item.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The time that an update is in transit.
    pub delay: f64,
    /// The expected time for each update that losses leave copies stale.
    pub loss: f64,
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { delay: self.delay + other.delay, loss: self.loss + other.loss }
    }
}

impl Service {
    /// `ρ`: the node's utilization at this rate of pushes. The result may exceed 1.
    pub fn load(self, pushes_per_second: f64) -> f64 {
        self.other_load + self.push * pushes_per_second
    }

    /// The cost that the node's queue imposes on its `branches`. An update waits for the node, and then for the
    /// branch's turn. All rates are multiplied by `surge`.
    pub fn cost(self, input: f64, surge: f64, branches: impl Iterator<Item = Demand> + Clone) -> Cost {
        let share = |branch: Demand| (branch.rate / input).min(1.0);
        // The mean and the variance of the number of pushes for one update.
        let mut fan_out = 0.0;
        let mut variance = 0.0;
        for share in branches.clone().map(share) {
            fan_out += share;
            variance += share * (1.0 - share);
        }
        let mut turn = Turn { queued: self.wait(surge * input, fan_out, variance), first: 1.0, fan_out };
        let mut cost = Cost::default();
        for branch in branches {
            cost.delay += branch.weight * (turn.queued + self.push);
            if self.buffer.is_some() {
                cost.loss += branch.weight * self.drops(branch.rate, input, turn) * self.staleness_after_loss(branch);
            }
            turn.queued += share(branch) * self.push;
            turn.first *= 1.0 - share(branch);
        }
        cost
    }

    /// `q`: the share of a branch's updates that its buffer drops.
    ///
    /// If the number of updates that wait for the branch is geometric with the mean `x`, then `(x / (1 + x))^K` find
    /// `K` waiting. Updates wait because they come at random, and because they come in bursts. A burst finds the wire
    /// idle, so the branch that is served first has room for one more. A parent that is as slow spaces bursts out.
    fn drops(self, rate: f64, input: f64, turn: Turn) -> f64 {
        let Some(buffer) = self.buffer else { return 0.0 };
        let overflow = |waiting: f64, room: f64| (waiting / (1.0 + waiting)).powf(room);
        let at_random = rate * (turn.queued - self.spacing).max(0.0);
        let unspaced = (1.0 - self.spacing / (turn.fan_out * self.push)).max(0.0);
        let in_bursts = self.bunching * (rate / input).min(1.0) * unspaced;
        overflow(at_random, buffer as f64) + overflow(in_bursts, buffer as f64 + turn.first)
    }

    /// `R`: for how long a lost update leaves a copy in the `branch` stale.
    pub fn staleness_after_loss(self, branch: Demand) -> f64 {
        let until_next_push = if branch.rate > 0.0 { branch.items as f64 / branch.rate } else { 0.0 };
        STALE_SHARE_AFTER_LOSS * until_next_push.min(self.heartbeat.unwrap_or(f64::INFINITY))
    }

    /// `W`: Pollaczek and Khinchine's mean wait, plus the wait behind the update's own burst and for the batch.
    fn wait(self, input: f64, fan_out: f64, variance: f64) -> f64 {
        let load = self.load(input * fan_out);
        let second_moment = fan_out * fan_out * (1.0 + 2.0 * self.bunching) + variance;
        let residual_work = self.push * (self.other_load + input * self.push * second_moment) / 2.0;
        let congestion = 1.0 / (1.0 - load.min(FULL_LOAD)) + OVERLOAD_SLOPE * (load - FULL_LOAD).max(0.0);
        residual_work * congestion + self.bunching * fan_out * self.push + self.batch
    }
}

impl Branch {
    /// The branch of a dependent that has not reported. The dependent counts as one node, and may not be moved.
    pub fn unreported(node: NodeId, rate: f64, needs: Arc<[Need]>, exposure: f64) -> Self {
        Self {
            node,
            rate,
            weight: 1.0,
            needs,
            exposure,
            link: None,
            former_losses: Losses::default(),
            is_movable: false,
        }
    }

    /// The path from the parent. The path has the `usual` loss, unless the link's own count says otherwise.
    pub fn path(&self, usual: f64) -> Path {
        let link = self.link.unwrap_or_default();
        Path { delay: link.delay, loss: link.losses.estimate(usual) }
    }

    pub fn demand(&self) -> Demand {
        Demand { rate: self.rate, weight: self.weight, items: self.needs.len() }
    }
}

impl Sender {
    pub fn load(&self) -> f64 {
        self.service.load(self.fan_out() * self.input)
    }

    pub fn dependents(&self) -> impl Iterator<Item = NodeId> {
        self.branches.iter().map(|branch| branch.node)
    }

    /// Subtracts from each link's losses the drops that the node's own buffer may have caused. The model has a separate
    /// term for those drops, and a move can end them.
    pub fn discount_drops(&mut self) {
        if self.service.buffer.is_none() {
            return;
        }
        let fan_out = self.fan_out();
        let queued = self.service.wait(self.input, fan_out, fan_out) + fan_out * self.service.push / 2.0;
        let turn = Turn { queued, first: 0.0, fan_out };
        for branch in &mut self.branches {
            let explained = DROP_MARGIN * self.service.drops(branch.rate, self.input, turn) + DROP_FLOOR;
            for losses in branch.link.iter_mut().map(|link| &mut link.losses).chain([&mut branch.former_losses]) {
                losses.lost = (losses.lost - explained * losses.sent).max(0.0);
            }
        }
    }

    /// `f`: the mean number of pushes for one update.
    pub fn fan_out(&self) -> f64 {
        self.branches.iter().map(|branch| branch.rate).sum::<f64>() / self.input
    }
}

/// The figures of a link that the cost depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Path {
    /// `d`: the one-way delay.
    pub delay: f64,
    /// `p`: the share of updates that are lost.
    pub loss: f64,
}

/// A guess at the cost within a subtree of which only the `weight` is known.
pub fn cost_of_unseen(weight: f64, hop: f64) -> Cost {
    Cost { delay: weight * hop * weight.max(1.0).ln() / LOG_OF_TYPICAL_DEGREE, loss: 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(service: Service, input: f64, weights: &[f64]) -> f64 {
        service.cost(input, 1.0, weights.iter().map(|&weight| Demand { rate: input, weight, items: 1 })).delay
    }

    #[test]
    fn one_branch_that_takes_every_update_is_an_m_d_1_queue() {
        // At a load of a half, the mean wait is half a service.
        let service = Service { push: 1.0, ..Service::default() };
        assert_eq!(cost(service, 0.5, &[1.0]), 1.5);
        // A second branch doubles the service, and is served a push later.
        assert_eq!(cost(service, 0.25, &[1.0, 10.0]), 1.0 * 2.0 + 10.0 * 3.0);
    }

    #[test]
    fn a_loss_costs_half_the_time_until_the_next_push_or_heartbeat() {
        // Ten items share two pushes a second, so each is pushed every 5 s.
        let branch = Demand { rate: 2.0, weight: 1.0, items: 10 };
        assert_eq!(Service::default().staleness_after_loss(branch), 2.5);
        assert_eq!(Service { heartbeat: Some(1.0), ..Service::default() }.staleness_after_loss(branch), 0.5);
    }

    #[test]
    fn each_place_in_a_buffer_halves_the_drops_where_one_update_waits_on_average() {
        let turn = Turn { queued: 0.5, first: 0.0, fan_out: 1.0 };
        let drops = |buffer| Service { push: 1.0, buffer, ..Service::default() }.drops(2.0, 2.0, turn);
        assert_eq!([None, Some(1), Some(3)].map(drops), [0.0, 0.5, 0.125]);
    }

    #[test]
    fn the_branch_that_is_served_first_loses_less_of_a_burst() {
        let service = Service { push: 1.0, bunching: 1.0, buffer: Some(1), ..Service::default() };
        let drops = |first| service.drops(1.0, 1.0, Turn { queued: 0.0, first, fan_out: 2.0 });
        assert_eq!([1.0, 0.0].map(drops), [0.25, 0.5]);
    }
}
