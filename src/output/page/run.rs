//! The page of one run.

use super::table::Column;
use super::writer::Page;
use super::{copies, run_figures};
use crate::measure::Row;
use crate::measure::catalogue::{Measure, OF_RUN};
use crate::measure::catalogue::{OF_ITEM, OF_NODE};
use crate::measure::kinds::{Aspect, Unit};
use crate::measure::report::{Distribution, Event, Group, Item, Node, Query, Report};
use crate::model::{Outcome, SATURATED_PERCENT};
use crate::output::figure::{NARROW, overlay};
use crate::output::summary::{population, slowest_moment};
use crate::scenario::{Scenario, is_random};
use crate::sorting::Arrange;
use crate::text::{bytes, counted, fidelity, listed, rounded, span};
use crate::warning::Warning;

pub const MAKER: &str = "run";

fn millis(millis: f64) -> String {
    span(millis / 1e3)
}

fn p99(lengths: &Distribution) -> Option<f64> {
    (lengths.count > 0).then_some(lengths.p99)
}

/// `flags` are the options that affect the results. Each starts with a space.
pub fn write(scenario: &Scenario, report: &Report, outcome: &Outcome, rows: &[Row], flags: &str) -> String {
    let title = format!("{}: one run", scenario.short_name());
    let mut page = Page::new(MAKER, &title, &answer(report), &warnings(scenario, report, outcome), scenario);
    let nodes = population(|kind| outcome.world.count(kind), report.items.len());
    page.note(&format!(
        "This run has {nodes}, and lasts {}. Its fingerprint is {}.",
        span(report.duration_s),
        report.fingerprint
    ));
    page.facts(facts(report));
    page.note(
        "p99 is what 99% stay within. Error is the distance from copy to source. Age counts from the change that made \
         the value held, and not from the last update, so it also grows while nothing changes. The age of incorrect information is how long \
         a copy has been out of tolerance, as an average over all time.",
    );
    page.heading("Over time");
    if let Some(moment) = slowest_moment(rows, &outcome.world) {
        page.paragraph(&format!("Updates were slowest {moment}."));
    }
    page.figures(run_figures::over_time(report, rows).iter().map(|figure| figure.to_svg(NARROW)));
    if !report.events.is_empty() {
        page.table("event", events(), &Vec::from_iter((1..).zip(&report.events)), "report.json");
    }
    for (heading, figures) in [
        ("How long things took", run_figures::histograms(&outcome.histograms)),
        ("The worst copies", copies::worst(outcome)),
    ] {
        if !figures.is_empty() {
            page.heading(heading);
            page.figures(figures.iter().map(|figure| figure.to_svg(NARROW)));
        }
    }
    page.heading("Nodes");
    page.figures([overlay::draw(&report.nodes, NARROW)]);
    page.note("Sources and saturated nodes come first, and then those of the least fidelity. A click on a heading sorts by it.");
    let mut nodes: Vec<&Node> = report.nodes.iter().collect();
    let is_ordinary = |node: &Node| node.kind != Default::default() && node.load_percent() < SATURATED_PERCENT;
    nodes
        .arrange_by(|a, b| is_ordinary(a).cmp(&is_ordinary(b)).then(a.fidelity_percent.total_cmp(&b.fidelity_percent)));
    page.table("node", node_columns(), &nodes, "nodes.csv");
    page.heading("Items");
    page.note("Errors are in each item's own units. Those of the least fidelity come first.");
    let mut items: Vec<&Item> = report.items.iter().collect();
    items.arrange_by(|a, b| a.fidelity_percent.total_cmp(&b.fidelity_percent));
    page.table("item", item_columns(), &items, "items.csv");
    answers(report, &mut page);
    page.finish(scenario, &scenario.to_ron(), &format!("driftline run scenario.ron{flags} --out results"))
}

fn answer(report: &Report) -> String {
    let cost = format!(
        "{} ({}) in {}",
        counted(report.messages.total as usize, "message"),
        bytes(report.bytes.total as f64),
        span(report.duration_s)
    );
    let first = match (report.is_scored(), report.age_s.is_some(), report.fidelity_by_reads_percent) {
        (false, ..) => format!("No node wanted anything, so there is no fidelity to tell of. There were {cost}."),
        (_, false, _) => {
            format!("Queries and groups were right {} of the time, for {cost}.", fidelity(report.fidelity_percent))
        }
        (_, _, Some(reads)) => {
            format!("{} of clients' reads got a value within tolerance, for {cost}.", fidelity(reads))
        }
        _ => format!("Copies were within tolerance {} of the time, for {cost}.", fidelity(report.fidelity_percent)),
    };
    match (&report.read_wait_ms, p99(&report.latency_ms)) {
        (Some(wait), _) => format!("{first} 99% of reads were answered within {}.", millis(wait.p99)),
        (None, Some(latency)) if latency > 0.0 => {
            format!("{first} 99% of the values that arrived were at most {} old by then.", millis(latency))
        }
        _ => first,
    }
}

fn warnings(scenario: &Scenario, report: &Report, outcome: &Outcome) -> Vec<Warning> {
    let mut findings = Vec::from_iter(report.bottleneck.iter().map(|node| {
        format!("The node {node} is saturated. Its queue may grow for as long as the run lasts, and latency leaves out what still waits")
    }));
    for event in report.events.iter().filter(|event| !event.unserved.is_empty()) {
        let when = span(event.at_s);
        let nodes = listed(&event.unserved, 6);
        findings.push(format!(
            "After {} at {when}, these were never served again, so a longer run loses more: {nodes}",
            event.description
        ));
    }
    let queries = report.queries.iter().map(|query| ("query", &query.name, query.fidelity_percent));
    let groups = report.groups.iter().map(|group| ("group", &group.name, group.fidelity_percent));
    let worst = queries.chain(groups).min_by(|a, b| a.2.total_cmp(&b.2));
    if let Some((kind, name, right)) = worst.filter(|&(.., right)| right < report.fidelity_percent - 1.0) {
        findings.push(format!("The {kind} {name} was right only {} of the time", fidelity(right)));
    }
    let mut warnings: Vec<Warning> = findings.into_iter().map(Warning::without_remedy).collect();
    warnings.extend(outcome.warnings(report));
    if is_random(scenario.spec(), &outcome.world) {
        warnings.push(Warning::without_remedy(
            "This is one draw of a scenario with chance in it. Another seed gives somewhat different figures",
        ));
    }
    warnings
}

fn events<'a>() -> Vec<Column<'a, (u32, &'a Event)>> {
    type Numbered<'a> = (u32, &'a Event);
    vec![
        Column::number("Event", rounded, |(number, _): &Numbered<'_>| Some(f64::from(*number))),
        Column::text("What happened", |(_, event): &Numbered<'_>| event.description.clone()),
        Column::number("At", span, |(_, event): &Numbered<'_>| Some(event.at_s)),
        Column::number("Noticed in", span, |(_, event): &Numbered<'_>| event.detect_s),
        Column::number("Mended in", span, |(_, event): &Numbered<'_>| event.recover_s),
        Column::text("Never served again", |(_, event): &Numbered<'_>| listed(&event.unserved, 4)),
    ]
}

/// The measures that have a label. Fidelity comes first, then other freshness, then latency, then the rest.
fn labelled_columns<'a, T>(measures: &'static [Measure<T>]) -> impl Iterator<Item = Column<'a, &'a T>> {
    let mut measures: Vec<&Measure<T>> = measures.iter().collect();
    measures.arrange_by_key(|measure| measure.kind.aspect);
    measures.into_iter().filter_map(|measure| {
        let write = |value| measure.kind.show(value);
        Some(Column::number(measure.label?, write, |subject: &&T| measure.shown_value(subject)))
    })
}

fn node_columns<'a>() -> Vec<Column<'a, &'a Node>> {
    let names = [
        Column::text("Node", |node: &&Node| node.name.clone()),
        Column::text("Place", |node: &&Node| node.place.clone().unwrap_or_default()),
        Column::text("Served by", |node: &&Node| listed(&node.parents, 2)),
    ];
    names.into_iter().chain(labelled_columns(&OF_NODE)).collect()
}

fn item_columns<'a>() -> Vec<Column<'a, &'a Item>> {
    let name = Column::text("Item", |item: &&Item| item.name.clone());
    [name].into_iter().chain(labelled_columns(&OF_ITEM)).collect()
}

/// The run's labelled measures. Fidelity comes first, and traffic next.
fn facts(report: &Report) -> Vec<(&'static str, &'static str, Option<String>)> {
    let mut measures: Vec<_> = OF_RUN.iter().collect();
    measures.arrange_by_key(|measure| {
        (measure.kind.aspect != Aspect::Fidelity, !matches!(measure.kind.unit, Unit::Count | Unit::Bytes))
    });
    let fact = |measure: &Measure<Report>| {
        Some((measure.label?, measure.key, measure.shown_value(report).map(|value| measure.kind.show(value))))
    };
    measures.into_iter().filter_map(fact).collect()
}

fn answers(report: &Report, page: &mut Page) {
    if !report.queries.is_empty() {
        page.heading("Queries: is a weighted sum above its threshold?");
        let columns = vec![
            Column::text("Query", |query: &Query| format!("{} at {}", query.name, query.node)),
            Column::number("Right", fidelity, |query: &Query| Some(query.fidelity_percent)),
            Column::number("Crossings", rounded, |query: &Query| Some(query.crossings as f64)),
            Column::number("Wrongly above", span, |query: &Query| Some(query.false_positives.seconds)),
            Column::number("Wrongly below", span, |query: &Query| Some(query.false_negatives.seconds)),
        ];
        page.table("query", columns, &report.queries, "report.json");
    }
    if !report.groups.is_empty() {
        page.heading("Groups: do their items agree with each other?");
        let columns = vec![
            Column::text("Group", |group: &Group| format!("{} at {}", group.name, group.node)),
            Column::number("Consistent", fidelity, |group: &Group| Some(group.fidelity_percent)),
        ];
        page.table("group", columns, &report.groups, "report.json");
    }
}
