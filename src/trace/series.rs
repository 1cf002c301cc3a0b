//! One item's values as a step function.

use super::ticks::Ticks;
use crate::sorting::permute;
use crate::units::{Time, Value};

/// An item's rows as they were read: in any order, with repeats, on the file's own clock.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Samples {
    pub times: Vec<Time>,
    pub values: Vec<Value>,
}

fn widen(one: (Time, Time), other: (Time, Time)) -> (Time, Time) {
    (one.0.min(other.0), one.1.max(other.1))
}

impl Samples {
    /// The most memory that one sample takes, including spare capacity.
    pub const GROWING_BYTES: u64 = 30;

    pub fn bytes(&self) -> u64 {
        (size_of_val(&*self.times) + size_of_val(&*self.values)) as u64
    }

    #[inline(always)]
    pub fn push(&mut self, time: Time, value: Value) {
        // Growing by a quarter keeps a large trace close to its 24 bytes a sample.
        if self.times.len() == self.times.capacity() {
            let more = self.times.len() / 4 + 8;
            self.times.reserve_exact(more);
            self.values.reserve_exact(more);
        }
        self.times.push(time);
        self.values.push(value);
    }

    /// The first and last time.
    pub fn span(&self) -> Option<(Time, Time)> {
        Some((*self.times.iter().min()?, *self.times.iter().max()?))
    }

    /// The first and last time over `all` the items.
    pub fn span_of<'a>(all: impl Iterator<Item = &'a Self>) -> Option<(Time, Time)> {
        all.filter_map(Self::span).reduce(widen)
    }

    /// Like [`Samples::span_of`], but without a scan. Each item's samples must be sorted.
    pub fn ordered_span_of<'a>(all: impl Iterator<Item = &'a Self>) -> Option<(Time, Time)> {
        all.filter_map(|samples| Some((*samples.times.first()?, *samples.times.last()?))).reduce(widen)
    }

    pub fn append(&mut self, other: Self) {
        if self.times.is_empty() {
            *self = other;
        } else {
            other.times.into_iter().zip(other.values).for_each(|(time, value)| self.push(time, value));
        }
    }

    /// Removes the samples that have one of the values `unwanted`, and returns how many there were.
    pub fn remove_values(&mut self, unwanted: &[Value]) -> usize {
        let before = self.times.len();
        let mut values = self.values.iter();
        self.times.retain(|_| values.next().is_some_and(|value| !unwanted.contains(value)));
        self.values.retain(|value| !unwanted.contains(value));
        before - self.times.len()
    }

    /// Reverses a list that is sorted newest first, so that among rows with one time the newest still comes last.
    pub fn put_oldest_first(&mut self) {
        if self.times.first() > self.times.last() && self.times.is_sorted_by(|a, b| a >= b) {
            self.times.reverse();
            self.values.reverse();
        }
    }

    /// Keeps the values that hold between `from` and `until`. The rows must be sorted.
    pub fn clip(&mut self, from: Time, until: Time) {
        let end = self.times.partition_point(|&time| time <= until);
        let goes_on = self.times.last() > Some(&until);
        let start = self.times[..end].partition_point(|&time| time <= from).saturating_sub(1);
        *self = Self {
            times: self.times[start..end].iter().map(|&time| time.max(from)).collect(),
            values: self.values[start..end].to_vec(),
        };
        if goes_on
            && self.times.last() < Some(&until)
            && let Some(&last) = self.values.last()
        {
            self.push(until, last);
        }
    }

    /// Sorts the rows by time. The sort is stable.
    pub fn sort(&mut self) {
        if self.times.is_sorted() {
            return;
        }
        let mut order: Vec<u32> = (0..self.times.len() as u32).collect();
        order.sort_unstable_by_key(|&row| (self.times[row as usize], row));
        permute(order, |one, other| {
            self.times.swap(one, other);
            self.values.swap(one, other);
        });
    }
}

/// A step function on the run's clock. Version 0 holds from time zero, and each later version is a
/// change to another value at a later time.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    times: Vec<Time>,
    values: Vec<Value>,
    ticks: Option<Ticks>,
}

impl Series {
    /// Builds the series with `origin` as time zero, played `rate` times faster, and cut off at `end`.
    ///
    /// Among rows with one time the last counts, and a repeated value is not a change. `samples` must not be empty.
    pub fn new(mut samples: Samples, origin: Time, rate: Value, end: Time) -> Self {
        samples.sort();
        let Samples { mut times, mut values } = samples;
        let opening = times[0];
        let mut kept = 0;
        for row in 0..times.len() {
            let time = match times[row] {
                time if time == opening => Time::ZERO,
                time if rate == Value::ONE => time - origin,
                time => (time - origin).scaled(Value::ONE, rate),
            };
            if time >= end {
                break;
            }
            if kept > 0 && times[kept - 1] == time {
                kept -= 1;
            }
            if kept == 0 || values[kept - 1] != values[row] {
                times[kept] = time;
                values[kept] = values[row];
                kept += 1;
            }
        }
        times.truncate(kept);
        times.shrink_to_fit();
        values.truncate(kept);
        values.shrink_to_fit();
        Self { ticks: Ticks::of(&values), times, values }
    }

    pub fn ticks(&self) -> Option<&Ticks> {
        self.ticks.as_ref()
    }

    pub fn times(&self) -> &[Time] {
        &self.times
    }

    pub fn values(&self) -> &[Value] {
        &self.values
    }

    pub fn changes(&self) -> usize {
        self.times.len() - 1
    }

    /// The time at which `version` begins, or [`Time::NEVER`] if there is no such version.
    pub fn start_of(&self, version: usize) -> Time {
        self.times.get(version).copied().unwrap_or(Time::NEVER)
    }

    /// The version that holds at `time`.
    pub fn version_at(&self, time: Time) -> usize {
        self.times.partition_point(|&start| start <= time).saturating_sub(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn samples(rows: &[(i64, i64)]) -> Samples {
        let mut samples = Samples::default();
        rows.iter().for_each(|&(time, value)| samples.push(Time::from_secs(time), Value::new(value, 0)));
        samples
    }

    #[test]
    fn keeps_only_real_changes() {
        let rows = [(16, 3), (12, 9), (12, 1), (14, 5), (14, 1), (18, 3), (30, 4)];
        let series = Series::new(samples(&rows), Time::from_secs(10), Value::new(2, 0), Time::from_secs(10));
        assert_eq!(series.times(), [Time::ZERO, Time::from_secs(3)]);
        assert_eq!(series.values(), [Value::new(1, 0), Value::new(3, 0)]);
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]
        #[test]
        fn sorts_as_a_stable_sort_does(mut rows in prop::collection::vec((0..9_i64, 0..99_i64), 0..40)) {
            let mut sorted = samples(&rows);
            sorted.sort();
            rows.sort_by_key(|row| row.0);
            prop_assert_eq!(sorted, samples(&rows));
        }
    }
}
