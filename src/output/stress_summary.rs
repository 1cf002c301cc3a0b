//! Breaking points in the terminal.

use std::fmt::{self, Display, Formatter};

use super::table::Table;
use super::{BOLD, BY_READS};
use crate::experiment::stress::{Breaking, Findings, Limit, Tried, Verdict};
use crate::text::{listed, printable, rounded};

pub struct StressSummary<'a> {
    pub name: &'a str,
    pub findings: &'a Findings,
}

fn subject(breaking: &Breaking) -> String {
    match breaking.degree {
        None => "The scenario".to_owned(),
        Some(Tried::Adaptive) => "An adaptive degree".to_owned(),
        Some(degree) => format!("Degree {degree}"),
    }
}

fn limit(breaking: &Breaking) -> String {
    match (breaking.limited_by, &breaking.busiest_when_broken) {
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
        let limit = rounded(findings.max_loss_percent);
        writeln!(
            f,
            "{BOLD}{}{BOLD:#}: the highest update rate that keeps loss within {limit}%\n",
            printable(self.name)
        )?;
        writeln!(f, "{}", self.table())?;
        for breaking in &findings.all {
            let (subject, rate, loss) = (subject(breaking), rounded(breaking.rate), rounded(breaking.loss_percent));
            match breaking.verdict {
                Verdict::AlwaysFails => {
                    writeln!(f, "  {subject} fails at any rate: even at {rate}x it loses {loss}%.")?
                }
                Verdict::NeverFails => writeln!(f, "  {subject} never fails: even at {rate}x it loses only {loss}%.")?,
                Verdict::Breaks => {}
            }
        }
        if findings.by_reads {
            writeln!(f, "  {BY_READS}")?;
        }
        if findings.has_events {
            writeln!(f, "  Events keep their share of the trace here. Under `run`, a rate does not move them.")?;
        }
        if !findings.unfinished.is_empty() {
            let degrees: Vec<String> = findings.unfinished.iter().flatten().map(Tried::to_string).collect();
            return writeln!(f, "  Interrupted. The degrees not done are {}.", listed(&degrees, 20));
        }
        match findings.best.map(|best| &findings.all[best]).filter(|best| best.verdict == Verdict::Breaks) {
            Some(best) => {
                let equals = findings.all.iter().filter(|other| other.max_rate == best.max_rate);
                let equals: Vec<String> = equals.filter_map(|other| Some(other.degree?.to_string())).collect();
                let claim = match (findings.all.len(), equals.len()) {
                    (1, _) => format!("{} holds", subject(best)),
                    (_, 1) => format!("{} has the most headroom:", subject(best)),
                    _ => format!("Degrees {} share the most headroom:", listed(&equals, 20)),
                };
                writeln!(f, "  {BOLD}{claim}{BOLD:#} up to {} times the traces' own rate.", rounded(best.rate))
            }
            None => Ok(()),
        }
    }
}

impl StressSummary<'_> {
    fn table(&self) -> Table {
        let findings = self.findings;
        let spread = (findings.seeds > 1).then_some(">Mean over seeds");
        let mut table = Table::new([">Degree", ">Max rate"].into_iter().chain(spread).chain([
            ">Changes a second",
            "Limited by",
            ">Busiest node",
        ]));
        for breaking in &findings.all {
            let (rate, changes) = match breaking.verdict {
                Verdict::Breaks => {
                    (format!("{}x", rounded(breaking.rate)), rounded(breaking.rate * findings.changes_per_second))
                }
                Verdict::AlwaysFails => ("none".to_owned(), "-".to_owned()),
                Verdict::NeverFails => ("any".to_owned(), "-".to_owned()),
            };
            let degree = breaking.degree.map_or("-".to_owned(), |degree| degree.to_string());
            let busy = breaking.busiest_when_broken.as_ref().map_or(breaking.utilization_percent, |(_, busy)| *busy);
            let cells = [degree, rate].into_iter().chain(spread.map(|_| breaking.over_seeds.to_string()));
            table.row(cells.chain([changes, limit(breaking), format!("{busy:.0}% busy")]));
        }
        table
    }
}
