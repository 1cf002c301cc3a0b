//! Breaking points in the terminal.

use std::fmt::{self, Display, Formatter};

use super::table::Table;
use super::{BOLD, BY_READS, measure};
use crate::experiment::goal::Key;
use crate::experiment::stress::{Breaking, Design, Findings, Limit, TestedDegree, Verdict};
use crate::text::{clipped, listed, printable, rounded};

pub struct StressSummary<'a> {
    pub name: &'a str,
    pub findings: &'a Findings,
}

fn subject(design: &Design) -> String {
    match design.degree {
        _ if !design.set.is_empty() => clipped(&design.label(), 200),
        None => "The scenario".to_owned(),
        Some(TestedDegree::Adaptive) => "An adaptive degree".to_owned(),
        Some(degree) => format!("Degree {degree}"),
    }
}

/// The label of the design's row.
pub fn short_label(design: &Design) -> String {
    match (design.degree, design.set.len()) {
        (Some(degree), 0) => degree.to_string(),
        (None, 1) => design.values.concat(),
        _ => design.label(),
    }
}

/// Whether the designs differ in nothing but their degree.
pub fn compares_degrees(findings: &Findings) -> bool {
    findings.designs.first().is_some_and(|first| first.design.degree.is_some() && first.design.set.is_empty())
}

/// The heading of the column of labels.
pub fn heading(findings: &Findings) -> &str {
    match findings.designs.first().map(|first| &first.design) {
        _ if compares_degrees(findings) => "Degree",
        Some(Design { degree: None, set, .. }) if set.len() == 1 => set.keys().next().map_or("", String::as_str),
        _ => "Design",
    }
}

/// The goal's keys except the loss, which is always shown.
pub fn further_keys(findings: &Findings) -> Vec<&Key> {
    findings.goal.keys().into_iter().filter(|key| !key.is_loss()).collect()
}

/// The requirements in words, such as `loss within 1%`.
pub fn requirement(findings: &Findings) -> String {
    match findings.max_loss_percent {
        Some(limit) if findings.goal.requirements.len() == 1 => format!("loss within {}%", rounded(limit)),
        _ => findings.goal.conditions(),
    }
}

/// A sentence for each design that has no breaking point.
pub fn extremes(findings: &Findings) -> impl Iterator<Item = String> {
    findings.designs.iter().filter(|one| one.verdict != Verdict::Breaks).map(|one| extreme(one, findings))
}

/// Says that a design always fails, or never does.
pub fn extreme(one: &Breaking, findings: &Findings) -> String {
    let is_on_loss = findings.goal.requirements.len() == 1 && findings.max_loss_percent.is_some();
    let subject = subject(&one.design);
    let rate = rounded(one.rate);
    let loss = rounded(one.loss_percent);
    let figure = |key: &&Key| {
        format!(
            "{} is {}",
            printable(&key.name),
            one.measures.get(&key.name).map_or("unknown".to_owned(), |&value| measure(key, value))
        )
    };
    let figures = Vec::from_iter(findings.goal.keys().iter().map(figure)).join(" and ");
    let highest = rounded(one.curve.last().map_or(one.rate, |probe| probe.rate));
    match (one.verdict, is_on_loss) {
        (Verdict::AlwaysFails, true) => format!("{subject} fails at any rate: even at {rate}x it loses {loss}%."),
        (Verdict::AlwaysFails, false) => {
            format!("{subject} fails at every rate tried, from {highest}x down: at {rate}x {figures}.")
        }
        (_, true) => format!("{subject} never fails: even at {rate}x it loses only {loss}%."),
        (_, false) => format!("{subject} never fails: even at {rate}x {figures}."),
    }
}

/// A sentence on the best design under each set of conditions. A design with no breaking point gets none.
pub fn conclusions(findings: &Findings) -> impl Iterator<Item = String> {
    let winners = findings.best_by_condition.iter().map(|&best| &findings.designs[best]);
    winners.filter(|best| best.verdict == Verdict::Breaks).map(|best| conclusion(best, findings))
}

fn conclusion(best: &Breaking, findings: &Findings) -> String {
    let rivals = || findings.designs.iter().filter(|other| other.design.condition == best.design.condition);
    let equals = rivals().filter(|other| other.max_rate == best.max_rate);
    let equals: Vec<String> = equals.map(|other| short_label(&other.design)).collect();
    let headroom = if best.design.condition.is_empty() { "headroom" } else { "headroom under its conditions" };
    let claim = match (rivals().count(), equals.len(), &findings.goal.objective) {
        (1, ..) => format!("{} holds", subject(&best.design)),
        (_, 1, _) => format!("{} has the most {headroom}:", subject(&best.design)),
        (_, _, Some(objective)) => {
            format!("{} has {objective} of those with the most {headroom}:", subject(&best.design))
        }
        _ if best.design.set.is_empty() => format!("Degrees {} share the most {headroom}:", listed(&equals, 20)),
        _ => format!("{} share the most {headroom}:", listed(&equals, 20)),
    };
    let but = match findings.goal.ignored_loss(best.loss_percent) {
        Some(_) => format!(", but there it loses {}% of fidelity", rounded(best.loss_percent)),
        None => String::new(),
    };
    format!("{BOLD}{claim}{BOLD:#} up to {} times the traces' own rate{but}.", rounded(best.rate))
}

pub fn limit(breaking: &Breaking) -> String {
    match (breaking.limited_by, &breaking.busiest_when_broken) {
        (None, _) if breaking.fails.is_some() => "nothing to measure".to_owned(),
        (None, _) => "-".to_owned(),
        (Some(Limit::Fault), _) => "a fault".to_owned(),
        (Some(Limit::Node), Some((node, _))) => format!("node {node}"),
        (Some(Limit::Node), None) => "a server's connections".to_owned(),
        (Some(Limit::Uplink), busiest) => format!("uplink of {}", busiest.as_ref().map_or("a node", |(node, _)| node)),
        (Some(Limit::Delay), _) => "delay".to_owned(),
        (Some(Limit::Protocol), _) => "the protocol itself".to_owned(),
    }
}

impl Display for StressSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let findings = self.findings;
        let name = printable(self.name);
        let requirement = requirement(findings);
        writeln!(f, "{BOLD}{name}{BOLD:#}: the highest update rate that keeps {requirement}\n")?;
        writeln!(f, "{}", self.table())?;
        extremes(findings).try_for_each(|sentence| writeln!(f, "  {sentence}"))?;
        if findings.by_reads && findings.max_loss_percent.is_some() {
            writeln!(f, "  {BY_READS}")?;
        }
        if findings.has_events {
            writeln!(f, "  Events keep their share of the trace here. Under `run`, a rate does not move them.")?;
        }
        if let Some(first) = findings.not_done.first() {
            let labels: Vec<String> = findings.not_done.iter().map(short_label).collect();
            let what = if first.set.is_empty() { "degrees" } else { "designs" };
            return writeln!(f, "  Interrupted. The {what} not done are {}.", listed(&labels, 20));
        }
        conclusions(findings).try_for_each(|sentence| writeln!(f, "  {sentence}"))
    }
}

impl StressSummary<'_> {
    fn table(&self) -> Table {
        let findings = self.findings;
        let keys = further_keys(self.findings);
        let shows_loss = findings.goal.requirements.iter().any(|one| !one.key.is_loss());
        let spread = (findings.seeds > 1).then_some(">Mean over seeds");
        let first = if compares_degrees(findings) { ">Degree" } else { heading(findings) };
        let usual = [first, ">Max rate"]
            .into_iter()
            .chain(spread)
            .chain([">Changes a second", "Limited by", ">Busiest node"])
            .chain(shows_loss.then_some(">Loss, %"));
        let mut table =
            Table::new(usual.map(str::to_owned).chain(keys.iter().map(|key| format!(">{}", clipped(&key.name, 40)))));
        for breaking in &findings.designs {
            let (rate, changes) = match breaking.verdict {
                Verdict::Breaks => (format!("{}x", rounded(breaking.rate)), rounded(breaking.changes_per_second)),
                Verdict::AlwaysFails => ("none".to_owned(), "-".to_owned()),
                Verdict::NeverFails => ("any".to_owned(), "-".to_owned()),
            };
            let degree = clipped(&short_label(&breaking.design), 70);
            let busy = breaking.busiest_when_broken.as_ref().map_or(breaking.utilization_percent, |(_, busy)| *busy);
            let cells = [degree, rate].into_iter().chain(spread.map(|_| breaking.over_seeds.to_string()));
            let measures = keys
                .iter()
                .map(|key| breaking.measures.get(&key.name).map_or("-".to_owned(), |&value| measure(key, value)));
            table.row(
                cells
                    .chain([changes, limit(breaking), format!("{busy:.0}% busy")])
                    .chain(shows_loss.then(|| rounded(breaking.loss_percent)))
                    .chain(measures),
            );
        }
        table
    }
}
