//! A run's figures for each interval of time. All sums are integers, so the threads' parts merge exactly in any order.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};

use super::Histogram;
use super::report::Distribution;
use crate::units::{NodeId, Time};

/// Unless a length is asked for, a run is cut into about this many intervals.
const USUAL_COUNT: i64 = 400;
/// The fixed-point weight of one node. The node's copies share this weight equally.
pub const NODE_WEIGHT: i64 = 1 << 40;

/// The weight of each copy at a node that wants `wanted` copies.
pub fn copy_weight(wanted: usize) -> i64 {
    NODE_WEIGHT / wanted.max(1) as i64
}

/// Equal parts of a run. The last part may be shorter.
#[derive(Clone, Copy, Debug)]
pub struct Intervals {
    pub length: Time,
    end: Time,
}

/// The maximum of a figure, with the node that reached it. A tie goes to the lowest node id.
#[derive(Clone, Copy, Debug, Default)]
pub struct Peak(Option<(u64, Reverse<NodeId>)>);

/// One interval's changes to a step function, such as the total weight of the stale copies.
#[derive(Clone, Copy, Debug, Default)]
struct Steps {
    /// The net change of the function over the interval.
    change: i128,
    /// What the interval's steps add to the function's integral over the interval.
    area: i128,
}

#[derive(Clone, Debug, Default)]
struct Tally {
    wanted: Steps,
    stale: Steps,
    messages: u64,
    bytes: u64,
    latency: Histogram<u32>,
    slowest: Peak,
    queue: Peak,
    uplink_queue: Peak,
}

#[derive(Clone, Debug, Default)]
pub struct Timeline(Vec<Option<Box<Tally>>>);

/// One interval's figures.
#[derive(Clone, Debug)]
pub struct Row {
    pub during: Range<Time>,
    /// `None` if no copy was wanted during the interval.
    pub fidelity_percent: Option<f64>,
    pub messages: u64,
    pub bytes: u64,
    pub latency_ms: Distribution,
    /// The node that took the update with the highest latency.
    pub slowest: Option<NodeId>,
    pub queue: Peak,
    pub uplink_queue: Peak,
}

impl Intervals {
    pub fn new(length: Time, end: Time) -> Self {
        Self { length, end }
    }

    /// Splits a run that lasts until `end` into 200 to 500 intervals. Prefers a round length that divides the run.
    pub fn fitting(end: Time) -> Self {
        let round = (0..18).flat_map(|power| [1, 2, 3, 5, 6].map(|digit| digit * 10_i64.pow(power)));
        let mut fitting = round.filter(|length| end.0 % length == 0 && (200..=500).contains(&(end.0 / length)));
        Self::new(Time(fitting.next().unwrap_or((end.0 + USUAL_COUNT - 1) / USUAL_COUNT)), end)
    }

    pub fn count(self) -> usize {
        self.index(self.end) + 1
    }

    #[inline]
    pub fn index(self, time: Time) -> usize {
        (time.0.min(self.end.0 - 1).max(0) as u64 / self.length.0 as u64) as usize
    }

    fn at(self, index: usize) -> Range<Time> {
        let start = Time(self.length.0 * index as i64);
        start..self.end.min(start + self.length)
    }

    /// The indices of the intervals that `during` overlaps. An empty range gives the interval that it lies in.
    fn touched(self, during: Range<Time>) -> RangeInclusive<usize> {
        self.index(during.start)..=self.index(during.start.max(during.end - Time::TICK))
    }
}

impl Peak {
    #[inline]
    fn raise(&mut self, figure: u64, node: NodeId) {
        self.0 = self.0.max(Some((figure, Reverse(node))));
    }

    pub fn figure(self) -> u64 {
        self.0.map_or(0, |(figure, _)| figure)
    }

    pub fn node(self) -> Option<NodeId> {
        self.0.map(|(_, node)| node.0)
    }
}

impl Steps {
    fn add(&mut self, other: Self) {
        self.change += other.change;
        self.area += other.area;
    }

    /// The integral of the step function over one interval: `level * length + area`.
    ///
    /// `level` is the step function's value at the start of the interval, and is updated to its value at the end.
    fn integrate(self, level: &mut i128, length: Time) -> i128 {
        std::mem::replace(level, *level + self.change) * i128::from(length.0) + self.area
    }
}

impl Timeline {
    #[inline]
    fn tally(&mut self, index: usize) -> &mut Tally {
        if index >= self.0.len() {
            self.0.resize(index + 1, None);
        }
        self.0[index].get_or_insert_default()
    }

    fn step(&mut self, intervals: Intervals, time: Time, weight: i64, pick: fn(&mut Tally) -> &mut Steps) {
        let index = intervals.index(time);
        let change = i128::from(weight);
        pick(self.tally(index)).add(Steps { change, area: change * i128::from((intervals.at(index).end - time).0) });
    }

    /// From `time` on, the total weight of the wanted copies is greater by `weight`.
    pub fn want(&mut self, intervals: Intervals, time: Time, weight: i64) {
        self.step(intervals, time, weight, |tally| &mut tally.wanted);
    }

    pub fn violation(&mut self, intervals: Intervals, during: Range<Time>, weight: i64) {
        self.step(intervals, during.start, weight, |tally| &mut tally.stale);
        self.step(intervals, during.end, -weight, |tally| &mut tally.stale);
    }

    /// Adds `length` of time out of tolerance to the interval at `index`.
    pub fn stale_for(&mut self, index: usize, length: Time, weight: i64) {
        self.tally(index).stale.area += i128::from(weight) * i128::from(length.0);
    }

    #[inline]
    pub fn traffic(&mut self, intervals: Intervals, time: Time, messages: u64, bytes: u64) {
        let tally = self.tally(intervals.index(time));
        tally.messages += messages;
        tally.bytes += bytes;
    }

    #[inline]
    pub fn latency(&mut self, intervals: Intervals, now: Time, node: NodeId, latency: Time) {
        let tally = self.tally(intervals.index(now));
        tally.latency.record(latency);
        tally.slowest.raise(latency.0.max(0) as u64, node);
    }

    /// Records that the queue of `node` held at least `length` inputs throughout `during`.
    pub fn queue(&mut self, intervals: Intervals, during: Range<Time>, node: NodeId, length: usize) {
        for index in intervals.touched(during) {
            self.tally(index).queue.raise(length as u64, node);
        }
    }

    pub fn uplink_queue(&mut self, intervals: Intervals, during: Range<Time>, node: NodeId, length: usize) {
        for index in intervals.touched(during) {
            self.tally(index).uplink_queue.raise(length as u64, node);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (index, theirs) in other.0.iter().enumerate() {
            let Some(theirs) = theirs else { continue };
            let ours = self.tally(index);
            ours.wanted.add(theirs.wanted);
            ours.stale.add(theirs.stale);
            ours.messages += theirs.messages;
            ours.bytes += theirs.bytes;
            ours.latency.merge(&theirs.latency);
            ours.slowest.0 = ours.slowest.0.max(theirs.slowest.0);
            ours.queue.0 = ours.queue.0.max(theirs.queue.0);
            ours.uplink_queue.0 = ours.uplink_queue.0.max(theirs.uplink_queue.0);
        }
    }

    pub fn rows(mut self, intervals: Intervals) -> Vec<Row> {
        let mut wanted = 0;
        let mut stale = 0;
        let row = |index| {
            let during = intervals.at(index);
            let tally = self.tally(index);
            let length = during.end - during.start;
            let wanted = tally.wanted.integrate(&mut wanted, length);
            let stale = tally.stale.integrate(&mut stale, length);
            Row {
                during,
                fidelity_percent: (wanted > 0).then(|| 100.0 - stale as f64 / wanted as f64 * 100.0),
                messages: tally.messages,
                bytes: tally.bytes,
                latency_ms: tally.latency.summary(),
                slowest: tally.slowest.node(),
                queue: tally.queue,
                uplink_queue: tally.uplink_queue,
            }
        };
        (0..intervals.count()).map(row).collect()
    }
}

/// One group's or query's time out of tolerance, for each interval that has any.
#[derive(Clone, Debug)]
pub struct StaleTimes {
    intervals: Option<Intervals>,
    pub by_index: Vec<(usize, Time)>,
}

impl StaleTimes {
    pub fn new(intervals: Option<Intervals>) -> Self {
        Self { intervals, by_index: Vec::new() }
    }

    /// Adds a violation. Violations must be added in order of time.
    pub fn add(&mut self, during: Range<Time>) {
        let Some(intervals) = self.intervals else { return };
        for index in intervals.touched(during.clone()) {
            let Range { start, end } = intervals.at(index);
            let earlier = self.by_index.pop_if(|last| last.0 == index).map_or(Time::ZERO, |last| last.1);
            self.by_index.push((index, earlier + (end.min(during.end) - start.max(during.start))));
        }
    }
}
