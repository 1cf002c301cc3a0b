//! What `run --out` saves.

use std::path::Path;

use super::sheet::{Sheet, cell, text};
use super::{dot, json};
use crate::error::{Error, Result};
use crate::measure::report::Report;
use crate::measure::{Move, is_above};
use crate::memory;
use crate::model::Outcome;
use crate::progress::Task;
use crate::saving::{self, Recognizer};
use crate::scenario::Scenario;
use crate::text::counted;
use crate::units::Time;

const REPORT: &str = "report.json";
/// A row of `copies.csv`, in a buffer that doubles.
const BYTES_PER_COPY: u64 = 150;

/// All that a run's files are made from.
pub struct Run<'a> {
    pub scenario: &'a Scenario,
    pub report: &'a Report,
    pub outcome: &'a Outcome,
}

type Contents = fn(&Run<'_>) -> Vec<u8>;

const FILES: &[(&str, Recognizer, Contents)] = &[
    (
        REPORT,
        |text| text.starts_with("{\n  \"format\": ") && text.contains("\n  \"fingerprint\": "),
        |run| json(run.report).into(),
    ),
    ("scenario.ron", Scenario::is_saved_form, |run| run.scenario.to_ron().into()),
    ("nodes.csv", |text| text.starts_with("name,kind,level,parents,"), |run| nodes(run.report)),
    ("copies.csv", |text| text.starts_with("node,item,tolerance,parent,"), |run| copies(run.outcome)),
    ("alerts.csv", |text| text.starts_with("node,query,state,crossing_s,"), |run| alerts(run.outcome)),
    ("moves.csv", |text| text.starts_with("time_s,node,from,to,"), |run| moves(run.outcome)),
    ("overlay.dot", |text| text.starts_with(dot::OPENING), |run| dot::overlay(run.report, run.outcome).into()),
];

/// Makes the folder. An earlier run's results may be replaced, but nothing else.
pub fn prepare(folder: &Path) -> Result<()> {
    let has_run = folder.join(REPORT).exists();
    for (name, is_ours, _) in FILES {
        let path = folder.join(name);
        if saving::is_foreign(&path, |text| has_run && is_ours(text)) {
            let cause = format!("{} exists and is not from an earlier run, or has been edited since", path.display());
            return Err(Error::input(cause, "give `--out` another folder"));
        }
    }
    saving::make_folder(folder)
}

/// Each file's name and bytes.
pub fn contents(run: &Run<'_>) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let copies: usize = run.report.nodes.iter().map(|node| node.wanted).sum();
    memory::ensure(copies as u64 * BYTES_PER_COPY).map_err(|shortage| {
        shortage.exceeded(format!("the table of {} is too large to save", counted(copies, "copy")), "leave out `--out`")
    })?;
    let task = Task::begin("saving", FILES.len());
    Ok(FILES.iter().map(|(name, _, contents)| (*name, contents(run))).inspect(|_| task.advance(1)).collect())
}

/// The folder then holds one whole run: this one, or after an error the one before.
pub fn save(folder: &Path, files: Vec<(&str, Vec<u8>)>) -> Result<()> {
    // A file may have come while the run went on.
    prepare(folder)?;
    let task = Task::begin("writing", files.len());
    saving::save_all(files.into_iter().map(|(name, bytes)| (folder.join(name), bytes)).inspect(|_| task.advance(1)))
}

fn nodes(report: &Report) -> Vec<u8> {
    let mut sheet = Sheet::new(
        "name kind level parents dependents wanted fidelity_percent utilization_percent max_queue backlog sent received checks \
         bytes_sent bytes_received uplink_percent max_uplink_queue uplink_backlog dropped fidelity_by_reads_percent \
         degree moves".split(' '),
    );
    for node in &report.nodes {
        sheet.row([
            &text(&node.name) as &dyn std::fmt::Display,
            &node.kind,
            &node.level,
            &text(&node.parents.join(" ")),
            &node.dependents,
            &node.wanted,
            &node.fidelity_percent,
            &node.utilization_percent,
            &node.max_queue,
            &node.backlog,
            &node.sent,
            &node.received,
            &node.checks,
            &node.bytes_sent,
            &node.bytes_received,
            &node.uplink_percent,
            &node.max_uplink_queue,
            &node.uplink_backlog,
            &node.dropped,
            &cell(node.fidelity_by_reads_percent),
            &node.degree,
            &node.moves,
        ]);
    }
    sheet.into_bytes()
}

fn copies(outcome: &Outcome) -> Vec<u8> {
    let world = &outcome.world;
    let mut sheet = Sheet::new(["node", "item", "tolerance", "parent", "fidelity_percent", "stale_s", "violations"]);
    for node in world.ids() {
        for copy in outcome.copies(node) {
            sheet.row([
                &text(world.name(node)) as &dyn std::fmt::Display,
                &text(&world.items[copy.item.index()].name),
                &copy.tolerance,
                &text(copy.supplier.map_or("", |parent| world.name(parent))),
                &(100.0 - copy.score.loss() * 100.0),
                &copy.score.stale.exact_secs(),
                &copy.score.violations,
            ]);
        }
    }
    sheet.into_bytes()
}

fn moves(outcome: &Outcome) -> Vec<u8> {
    let (mut sheet, mut moves) =
        (Sheet::new(["time_s", "node", "from", "to", "source"]), Vec::from_iter(outcome.moves()));
    moves.sort_by_key(|(_, made)| made.time);
    for (node, Move { time, source, from, to }) in moves {
        let names = [node, from, to, source].map(|node| text(outcome.world.name(node)));
        sheet.row([time.exact_secs().to_string()].into_iter().chain(names));
    }
    sheet.into_bytes()
}

/// Each true crossing with the alert that first reported it. A missed crossing has no alert, and a
/// false alert no crossing.
fn alerts(outcome: &Outcome) -> Vec<u8> {
    let mut sheet = Sheet::new(["node", "query", "state", "crossing_s", "alert_s", "delay_s"]);
    for (node, truth, answers) in outcome.answers() {
        let mut rows: Vec<_> =
            (1..).zip(&truth.crossings).map(|(count, &time)| (time, is_above(count), Some(time), None)).collect();
        for (count, &time) in (1..).zip(&answers.alerts) {
            // An alert reports the latest crossing its way, even one that has been undone since.
            let passed = truth.crossings.partition_point(|&crossing| crossing <= time);
            match passed
                .checked_sub(if is_above(passed) == is_above(count) { 1 } else { 2 })
                .filter(|&row| rows[row].3.is_none())
            {
                Some(row) => rows[row].3 = Some(time),
                None => rows.push((time, is_above(count), None, Some(time))),
            }
        }
        rows.sort();
        for (_, above, crossing, alert) in rows.into_iter().filter(|row| row.0 > Time::ZERO) {
            let seconds = |time: Option<Time>| time.map_or_else(String::new, |time| time.exact_secs().to_string());
            let (state, delay) =
                (if above { "above" } else { "below" }, alert.zip(crossing).map(|(alert, crossing)| alert - crossing));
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
