//! What one node holds against the truth: a copy, a query or a group.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;

use super::steps::{self, Picture, Steps};
use super::{answer, enclose, notice, panel};
use crate::measure::{Accuracy, CopyHistory, Subject};
use crate::scenario::World;
use crate::text::{rounded, shortened, span};
use crate::trace::Series;
use crate::tui::app::App;
use crate::units::{Time, Tolerance, Value};

/// The chart shows one change of the source for every this many columns.
const COLUMNS_PER_CHANGE: usize = 3;

pub fn view(app: &App, world: &World, area: Rect, buffer: &mut Buffer) {
    let plan = &world.nodes[app.node.index()];
    let now = app.history.latest.time;
    let Some(focus) = app.focus() else {
        return notice(&format!("{} keeps no copy of its own. Press ↓ for a node that does.", plan.name), area, buffer);
    };
    let Some(copy_history) =
        app.history.latest.copy_history.as_ref().filter(|copy_history| copy_history.focus == focus)
    else {
        return notice("asking the node", area, buffer);
    };
    let believed: Steps =
        copy_history.steps.iter().map(|(time, sample)| (*time, sample.map(|sample| sample.value))).collect();
    let tolerance = copy_history.tolerance;
    let place = Line::from(format!(" {} of {} ", app.subject % plan.subjects().count() + 1, plan.subjects().count()))
        .right_aligned();
    let mut frame = |name: &str, detail: String| {
        let room = usize::from(area.width).saturating_sub(detail.len() + place.width() + 12);
        let node = shortened(&plan.name, room.saturating_sub(name.len()).max(room / 2));
        let title = format!("{} at {node}, {detail}", shortened(name, room.saturating_sub(node.len()).max(room / 2)));
        enclose(panel(&title).title(place.clone()).title_bottom(error_and_age(copy_history.accuracy)), area, buffer)
            .inner(Margin::new(1, 0))
    };
    match focus.subject {
        Subject::Item(item) => {
            let area = frame(&world.items[item.index()].name, format!("tolerance {tolerance}"));
            let picture = banded(
                world.truth(item),
                believed,
                copy_history.wrong,
                tolerance.distance(),
                now,
                area,
                ["source", "copy", "tolerance", "violation"],
            );
            match tolerance {
                Tolerance::Value(band) => picture.draw(outside(band), area, buffer),
                Tolerance::Time(age) => {
                    picture.draw_marked(&overdue(copy_history, world.truth(item), age, &picture.shown), area, buffer)
                }
            }
        }
        Subject::Query(at) => {
            let query = &plan.queries[at];
            let area = frame(&query.name, format!("threshold {}", query.threshold.to_value()));
            answer::chart(believed, copy_history.wrong, query, world, now, area, buffer);
        }
        Subject::Group(at) if plan.groups[at].function.is_some() => {
            let group = &plan.groups[at];
            let area = frame(&group.name, format!("skew within {}", group.tolerance));
            banded(
                &group.series,
                believed,
                copy_history.wrong,
                group.tolerance,
                now,
                area,
                ["true", "believed", "tolerance", "violation"],
            )
            .draw(outside(group.tolerance), area, buffer);
        }
        Subject::Group(at) => {
            let limit = plan.groups[at].tolerance;
            let area = frame(&plan.groups[at].name, format!("skew within {}", span(limit.to_f64())));
            let level = |value| vec![(Time::ZERO, Some(value))];
            let shown = steps::window(Time::ZERO, &believed, now);
            let legend = ["in step", "skew, s", "limit", "violation"];
            Picture {
                shown,
                truth: level(Value::ZERO),
                believed,
                guides: vec![level(limit)],
                legend,
                wrong_in_all: copy_history.wrong,
            }
            .draw(outside(limit), area, buffer);
        }
    }
}

/// The copy's error and age in words. The error is in the item's own units.
fn error_and_age(accuracy: Accuracy) -> String {
    accuracy.absolute.summary().zip(accuracy.age.get()).map_or_else(String::new, |(error, age)| {
        let [mean, rms, max] = [error.mean, error.rms, error.max].map(rounded);
        format!(" So far: mean error {mean}, RMS {rms}, max {max}; mean age {} ", span(age))
    })
}

fn outside(band: Value) -> impl Fn(Option<Value>, Option<Value>) -> bool {
    move |truth, believed| truth.zip(believed).is_none_or(|(truth, believed)| truth.distance(believed) > band)
}

/// A picture of the latest changes of `series`, with a band around the believed value.
fn banded(
    series: &Series,
    believed: Steps,
    wrong_in_all: Time,
    band: Value,
    now: Time,
    area: Rect,
    legend: [&'static str; 4],
) -> Picture {
    let newest = series.version_at(now);
    let shown = steps::window(
        series.start_of(newest.saturating_sub(usize::from(area.width) / COLUMNS_PER_CHANGE + 1)),
        &believed,
        now,
    );
    let truth = (series.version_at(shown.start)..=newest)
        .map(|version| (series.times()[version], Some(series.values()[version])))
        .collect();
    let edge =
        |offset: Value| believed.iter().map(|&(time, value)| (time, value.map(|value| value + offset))).collect();
    let guides = if band > Value::ZERO { vec![edge(-band), edge(band)] } else { Vec::new() };
    Picture { shown, truth, believed, guides, legend, wrong_in_all }
}

/// The stretches in which the copy's oldest missed change was older than `age`.
fn overdue(
    copy_history: &CopyHistory,
    truth: &Series,
    age: Time,
    shown: &std::ops::Range<Time>,
) -> Vec<std::ops::Range<Time>> {
    let ends = copy_history.steps.iter().skip(1).map(|step| step.0).chain([shown.end]);
    let stretches = copy_history.steps.iter().zip(ends).map(|(&(from, copy), until)| {
        let deadline = copy.map_or(from, |copy| truth.start_of(copy.version as usize + 1) + age);
        deadline.max(from).max(shown.start)..until.min(shown.end)
    });
    stretches.filter(|during| !during.is_empty()).collect()
}
