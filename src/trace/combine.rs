//! Iterating over the changes of several items in order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::Series;
use crate::units::{Time, Total, Value};

/// Calls `visit` with the items' values and their weighted sum: once at the start of `during`, and once after each
/// instant at which any of the items changes.
pub fn combine(
    series: &[&Series],
    weights: &[Value],
    during: Range<Time>,
    mut visit: impl FnMut(Time, &[Value], Total),
) {
    let versions = series.iter().map(|series| series.version_at(during.start));
    let mut values: Vec<Value> =
        versions.clone().zip(series).map(|(version, series)| series.values()[version]).collect();
    let mut next: BinaryHeap<_> = versions
        .enumerate()
        .map(|(at, version)| Reverse((series[at].start_of(version + 1), at, version + 1)))
        .collect();
    let mut now = during.start;
    let mut sum = weights.iter().zip(&values).map(|(&weight, &value)| Total::product(weight, value)).sum();
    while let Some(Reverse((time, at, version))) = next.pop() {
        if time > now {
            visit(now, &values, sum);
        }
        if time >= during.end {
            return;
        }
        let value = series[at].values()[version];
        sum = sum + weights.get(at).map_or(Total::ZERO, |&weight| Total::product(weight, value - values[at]));
        now = time;
        values[at] = value;
        next.push(Reverse((series[at].start_of(version + 1), at, version + 1)));
    }
}
