//! A run's CSV files.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::sheet::{Sheet, cell, text};
use crate::measure::catalogue::{Cell, Measure, OF_ITEM, OF_NODE, columns};
use crate::measure::report::{Age, Distribution, ErrorSize, Report};
use crate::measure::{Move, Row, is_above};
use crate::model::Outcome;
use crate::protocol::Owner;
use crate::scenario::World;
use crate::sorting::Arrange;
use crate::units::{NodeId, Time, Value};

const ACCURACY: &str = "error_mean error_rms error_max age_mean_s age_peak_s age_incorrect_s";
pub const TIMELINE: &str = "time_s,fidelity_percent,messages,bytes,latency_p99_ms,max_queue";
pub const FOLLOW: &str = "time_s,item,event,value,kept_for,tolerance,next_poll_s";

fn accuracy(error: Option<ErrorSize>, age: Option<Age>) -> [String; 6] {
    let [mean, rms, max] = error.map_or([None; 3], |error| [error.mean, error.rms, error.max].map(Some));
    let [age, peak, incorrect] = age.map_or([None; 3], |age| [age.mean, age.peak, Some(age.incorrect)]);
    [mean, rms, max, age, peak, incorrect].map(cell)
}

fn lengths(lengths: &Distribution) -> [String; 4] {
    [lengths.mean.unwrap_or_default(), lengths.p50, lengths.p99, lengths.max]
        .map(|millis| cell((lengths.count > 0).then_some(millis)))
}

/// A CSV file with a row for each of `subjects`, and the columns of `measures`.
fn table<T>(subjects: &[T], measures: &[Measure<T>]) -> Vec<u8> {
    let mut sheet = Sheet::new(columns(measures).map(|column| column.heading));
    for subject in subjects {
        sheet.row(columns(measures).map(|column| match column.cell {
            Cell::Number(read) => cell(read(subject)),
            Cell::Text(read) => text(&read(subject)),
        }));
    }
    sheet.into_bytes()
}

pub fn items(report: &Report) -> Vec<u8> {
    table(&report.items, &OF_ITEM)
}

pub fn timeline(rows: &[Row], world: &World) -> Vec<u8> {
    let others = ["max_queue_node", "max_uplink_queue", "max_uplink_queue_node", "latency_max_ms", "latency_max_node"];
    let mut sheet = Sheet::new(TIMELINE.split(',').chain(others));
    let name = |node: Option<NodeId>| text(node.map_or("", |node| world.name(node)));
    for row in rows {
        let [.., p99, max] = lengths(&row.latency_ms);
        sheet.row([
            &row.during.start.exact_secs() as &dyn Display,
            &cell(row.fidelity_percent),
            &row.messages,
            &row.bytes,
            &p99,
            &row.queue.figure(),
            &name(row.queue.node()),
            &row.uplink_queue.figure(),
            &name(row.uplink_queue.node()),
            &max,
            &name(row.slowest),
        ]);
    }
    sheet.into_bytes()
}

/// The values that the followed node took, and the changes of those items at their sources.
pub fn follow(outcome: &Outcome) -> Vec<u8> {
    let world = &outcome.world;
    let mut sheet = Sheet::new(FOLLOW.split(','));
    let Some(node) = world.followed else { return sheet.into_bytes() };
    let plan = &world.nodes[node.index()];
    let receipts = outcome.nodes[node.index()].receipts();
    let items = BTreeSet::from_iter(receipts.iter().map(|receipt| receipt.item));
    let changes = items.into_iter().flat_map(|item| {
        let truth = world.truth(item);
        truth.times().iter().zip(truth.values()).map(move |(&time, &value)| (time, item, value, None))
    });
    let mut rows: Vec<_> =
        changes.chain(receipts.iter().map(|one| (one.time, one.item, one.value, Some(one)))).collect();
    rows.arrange_by_key(|&(time, ..)| time);
    for (time, item, value, receipt) in rows {
        let purpose = receipt.map(|receipt| receipt.purpose);
        let kept_for = purpose.map(|purpose| match purpose.owner {
            Owner::Copy => "copy".to_owned(),
            Owner::Query(at) => format!("query {}", plan.queries[at].name),
            Owner::Group(at) => format!("group {}", plan.groups[at].name),
        });
        let next_poll = purpose.map(|purpose| purpose.next_poll).filter(|&next| next < Time::NEVER);
        let figure = |value: Option<Value>| value.map_or_else(String::new, |value| value.to_string());
        sheet.row([
            time.exact_secs().to_string(),
            text(&world.items[item.index()].name),
            receipt.map_or("change", |receipt| receipt.cause).to_owned(),
            value.to_string(),
            text(&kept_for.unwrap_or_default()),
            figure(purpose.and_then(|purpose| purpose.tolerance)),
            figure(next_poll.map(Time::exact_secs)),
        ]);
    }
    sheet.into_bytes()
}

pub fn nodes(report: &Report) -> Vec<u8> {
    table(&report.nodes, &OF_NODE)
}

pub fn copies(outcome: &Outcome) -> Vec<u8> {
    let world = &outcome.world;
    let mut sheet = Sheet::new(
        ["node", "item", "tolerance", "parent", "fidelity_percent", "stale_s", "violations"]
            .into_iter()
            .chain(ACCURACY.split(' ')),
    );
    for node in world.ids() {
        for copy in outcome.copies(node) {
            let figures = outcome.accuracy(node, copy.item);
            let more = accuracy(figures.absolute.summary(), figures.ages());
            sheet.row(
                [
                    &text(world.name(node)) as &dyn Display,
                    &text(&world.items[copy.item.index()].name),
                    &copy.tolerance,
                    &text(copy.supplier.map_or("", |parent| world.name(parent))),
                    &(100.0 - copy.score.loss() * 100.0),
                    &copy.score.stale.exact_secs(),
                    &copy.score.violations,
                ]
                .into_iter()
                .chain(more.iter().map(|cell| cell as &dyn Display)),
            );
        }
    }
    sheet.into_bytes()
}

pub fn moves(outcome: &Outcome) -> Vec<u8> {
    let mut sheet = Sheet::new(["time_s", "node", "from", "to", "source"]);
    let mut moves = Vec::from_iter(outcome.moves());
    moves.arrange_by_key(|(_, made)| made.time);
    for (node, Move { time, source, from, to }) in moves {
        let names = [node, from, to, source].map(|node| text(outcome.world.name(node)));
        sheet.row([time.exact_secs().to_string()].into_iter().chain(names));
    }
    sheet.into_bytes()
}

/// Each true crossing, with the first alert that reported it. A missed crossing has no alert, and a false alert has no
/// crossing.
pub fn alerts(outcome: &Outcome) -> Vec<u8> {
    let mut sheet = Sheet::new(["node", "query", "state", "crossing_s", "alert_s", "delay_s"]);
    for (node, truth, answers) in outcome.answers() {
        let mut rows: Vec<_> =
            (1..).zip(&truth.crossings).map(|(count, &time)| (time, is_above(count), Some(time), None)).collect();
        for (count, &time) in (1..).zip(&answers.alerts) {
            // An alert reports the latest crossing in its direction, even if the sum has crossed back since.
            let passed = truth.crossings.partition_point(|&crossing| crossing <= time);
            match passed
                .checked_sub(if is_above(passed) == is_above(count) { 1 } else { 2 })
                .filter(|&row| rows[row].3.is_none())
            {
                Some(row) => rows[row].3 = Some(time),
                None => rows.push((time, is_above(count), None, Some(time))),
            }
        }
        rows.arrange();
        for (_, above, crossing, alert) in rows.into_iter().filter(|row| row.0 > Time::ZERO) {
            let seconds = |time: Option<Time>| time.map_or_else(String::new, |time| time.exact_secs().to_string());
            let state = if above { "above" } else { "below" };
            let delay = alert.zip(crossing).map(|(alert, crossing)| alert - crossing);
            sheet.row([
                text(outcome.world.name(node)),
                text(&truth.name),
                state.to_owned(),
                seconds(crossing),
                seconds(alert),
                seconds(delay),
            ]);
        }
    }
    sheet.into_bytes()
}
