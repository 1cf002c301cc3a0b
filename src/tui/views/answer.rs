//! A query's true and believed sum against its threshold.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::steps::{self, Picture, Steps};
use crate::measure::QueryTruth;
use crate::scenario::World;
use crate::trace::combine;
use crate::units::{Time, Value};

/// The chart shows one change of the busiest item for every this many columns.
const COLUMNS_PER_CHANGE: usize = 2;

pub fn chart(
    believed: Steps,
    wrong_in_all: Time,
    query: &QueryTruth,
    world: &World,
    now: Time,
    area: Rect,
    buffer: &mut Buffer,
) {
    let series: Vec<_> = query.items.iter().map(|&item| world.truth(item)).collect();
    let back = series.iter().map(|series| {
        series.start_of(series.version_at(now).saturating_sub(usize::from(area.width) / COLUMNS_PER_CHANGE + 1))
    });
    let shown = steps::window(back.max().unwrap_or_default(), &believed, now);
    let mut truth = Steps::new();
    combine(&series, &query.weights, shown.clone(), |time, _, sum| truth.push((time, Some(sum.to_value()))));
    let threshold = query.threshold.to_value();
    let is_wrong =
        |truth: Option<Value>, believed: Option<Value>| (truth >= Some(threshold)) != (believed >= Some(threshold));
    let guides = vec![vec![(shown.start, Some(threshold))]];
    Picture { shown, truth, believed, guides, legend: ["true sum", "believed", "threshold", "wrong"], wrong_in_all }
        .draw(is_wrong, area, buffer);
}
