//! What a sweep keeps of one run.

use crate::experiment::goal::{Goal, Measures};
use crate::measure::catalogue::{FIRST_RUN_COLUMNS, OF_RUN, columns};
use crate::measure::report::Report;
use crate::text::listed;
use crate::warning::Warning;

/// The headings of the numeric columns of `runs.csv`. Records from older releases leave the later columns blank.
pub fn metric_names() -> impl Iterator<Item = &'static str> {
    columns(&OF_RUN).map(|column| column.heading)
}

/// The report's keys that even a run saved without its report has, each with the heading of its column.
pub fn keys_of_first_metrics() -> impl Iterator<Item = (&'static str, &'static str)> {
    let keyed = OF_RUN[..FIRST_RUN_COLUMNS].iter().filter(|measure| !measure.key.is_empty());
    keyed.filter_map(|measure| Some((measure.key, measure.column.as_ref()?.heading)))
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub seed: u64,
    pub fingerprint: String,
    pub bottleneck: Option<String>,
    /// The values in the order of [`metric_names`]. An unknown value is NaN.
    pub metrics: Box<[f64]>,
    /// The values of the goal's keys.
    pub measures: Measures,
    /// Whether the run was saved without its report.
    pub lacks_report: bool,
    /// The run's warnings, except those that the scenario gave before any run.
    pub warnings: Vec<Warning>,
}

impl Record {
    pub fn new(report: &Report, goal: &Goal, known_warnings: &[Warning]) -> Self {
        let metrics = columns(&OF_RUN).map(|column| column.number(report).unwrap_or(f64::NAN)).collect();
        let unserved = report.events.iter().find(|event| !event.unserved.is_empty()).map(|event| {
            format!("after {}, these were never served again: {}", event.description, listed(&event.unserved, 6))
        });
        let known: Vec<String> = known_warnings.iter().map(Warning::to_string).collect();
        let found = report.warnings.iter().filter(|warning| !known.contains(warning)).cloned();
        Self {
            seed: report.seed,
            fingerprint: report.fingerprint.clone(),
            bottleneck: report.bottleneck.clone(),
            metrics,
            measures: goal.measure(report),
            lacks_report: false,
            warnings: found.chain(unserved).map(Warning::without_remedy).collect(),
        }
    }

    /// The loss by which designs are compared.
    pub fn loss_percent(&self) -> Option<f64> {
        self.metric("loss_by_reads_percent").or(self.metric("loss_percent"))
    }

    pub fn metric(&self, name: &str) -> Option<f64> {
        metric_names().position(|known| known == name).map(|at| self.metrics[at]).filter(|value| !value.is_nan())
    }
}
