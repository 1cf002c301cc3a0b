//! What a sweep keeps of one run.

use crate::experiment::goal::{Goal, Measures};
use crate::measure::report::Report;
use crate::text::listed;

type Measure = fn(&Report) -> f64;

/// The numeric columns of `runs.csv`. New ones go at the end, and older records leave them blank.
pub const METRICS: &[(&str, Measure)] = &[
    ("loss_percent", |report| report.loss_percent),
    ("fidelity_percent", |report| report.fidelity_percent),
    ("messages", |report| report.messages.total as f64),
    ("push", |report| report.messages.push as f64),
    ("poll", |report| report.messages.poll as f64),
    ("reply", |report| report.messages.reply as f64),
    ("control", |report| report.messages.control as f64),
    ("optimal", |report| report.messages.optimal as f64),
    ("checks_source", |report| report.checks.source as f64),
    ("checks_total", |report| report.checks.total as f64),
    ("degree", |report| report.overlay.degree as f64),
    ("auto_degree", |report| report.overlay.auto_degree as f64),
    ("depth", |report| report.overlay.depth as f64),
    ("connections", |report| report.overlay.connections as f64),
    ("mean_delay_ms", |report| report.overlay.mean_delay_ms),
    ("latency_p50_ms", |report| report.latency_ms.p50),
    ("latency_p99_ms", |report| report.latency_ms.p99),
    ("max_utilization_percent", |report| report.nodes.iter().map(|node| node.utilization_percent).fold(0.0, f64::max)),
    ("state_bytes", |report| report.nodes.iter().map(|node| node.state.bytes).sum::<usize>() as f64),
    ("lost", |report| report.messages.lost as f64),
    ("denials", |report| report.incidents.denials as f64),
    ("conversions", |report| report.incidents.conversions as f64),
    ("fidelity_by_polls_percent", |report| report.fidelity_by_polls_percent.unwrap_or(f64::NAN)),
    ("query_fidelity_percent", |report| average(report.queries.iter().map(|query| Some(query.fidelity_percent)))),
    ("false_positives", |report| average(report.queries.iter().map(|query| Some(query.false_positives.count as f64)))),
    ("false_negatives", |report| average(report.queries.iter().map(|query| Some(query.false_negatives.count as f64)))),
    ("group_fidelity_percent", |report| average(report.groups.iter().map(|group| Some(group.fidelity_percent)))),
    ("group_fidelity_by_polls_percent", |report| {
        average(report.groups.iter().map(|group| group.fidelity_by_polls_percent))
    }),
    ("bytes", |report| report.bytes.total as f64),
    ("dropped", |report| report.messages.dropped as f64),
    ("max_uplink_percent", |report| report.nodes.iter().map(|node| node.uplink_percent).fold(0.0, f64::max)),
    ("fidelity_by_reads_percent", |report| report.fidelity_by_reads_percent.unwrap_or(f64::NAN)),
    ("read_wait_p50_ms", |report| report.read_wait_ms.as_ref().map_or(f64::NAN, |wait| wait.p50)),
    ("read_wait_p99_ms", |report| report.read_wait_ms.as_ref().map_or(f64::NAN, |wait| wait.p99)),
    ("loss_by_reads_percent", |report| if report.reads.total > 0 { report.judged_loss_percent() } else { f64::NAN }),
    ("moves", |report| report.overlay.moves as f64),
    ("latency_mean_ms", |report| report.latency_ms.mean.unwrap_or(f64::NAN)),
    ("error_mean", |report| report.error.map_or(f64::NAN, |error| error.mean)),
    ("error_rms", |report| report.error.map_or(f64::NAN, |error| error.rms)),
    ("error_max", |report| report.error.map_or(f64::NAN, |error| error.max)),
    ("age_mean_s", |report| report.age_s.and_then(|age| age.mean).unwrap_or(f64::NAN)),
    ("age_peak_s", |report| report.age_s.and_then(|age| age.peak).unwrap_or(f64::NAN)),
    ("age_incorrect_s", |report| report.age_s.map_or(f64::NAN, |age| age.incorrect)),
];

/// The report's keys that a run has even if it was saved without its report, each with its metric.
pub const KEYS_OF_METRICS: &[(&str, &str)] = &[
    ("loss_percent", "loss_percent"),
    ("fidelity_percent", "fidelity_percent"),
    ("fidelity_by_polls_percent", "fidelity_by_polls_percent"),
    ("messages.total", "messages"),
    ("messages.push", "push"),
    ("messages.poll", "poll"),
    ("messages.reply", "reply"),
    ("messages.control", "control"),
    ("messages.optimal", "optimal"),
    ("messages.lost", "lost"),
    ("checks.source", "checks_source"),
    ("checks.total", "checks_total"),
    ("overlay.degree", "degree"),
    ("overlay.auto_degree", "auto_degree"),
    ("overlay.depth", "depth"),
    ("overlay.connections", "connections"),
    ("overlay.mean_delay_ms", "mean_delay_ms"),
    ("latency_ms.p50", "latency_p50_ms"),
    ("latency_ms.p99", "latency_p99_ms"),
    ("incidents.denials", "denials"),
    ("incidents.conversions", "conversions"),
];

fn average(numbers: impl Iterator<Item = Option<f64>>) -> f64 {
    crate::measure::mean(numbers.flatten()).unwrap_or(f64::NAN)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub seed: u64,
    pub fingerprint: String,
    pub bottleneck: Option<String>,
    /// In the order of [`METRICS`]; NaN where one is not known.
    pub metrics: Box<[f64]>,
    /// For the goal that it is ranked by.
    pub measures: Measures,
    /// Whether it was saved with its metrics alone.
    pub lacks_report: bool,
    /// Those of its report's warnings that the scenario alone did not give.
    pub doubts: Vec<String>,
}

impl Record {
    pub fn new(report: &Report, goal: &Goal, known_warnings: &[String]) -> Self {
        let metrics = METRICS.iter().map(|(_, measure)| measure(report)).collect();
        let unserved = report.events.iter().find(|event| !event.unserved.is_empty()).map(|event| {
            format!("after {}, these were never served again: {}", event.description, listed(&event.unserved, 6))
        });
        Self {
            seed: report.seed,
            fingerprint: report.fingerprint.clone(),
            bottleneck: report.bottleneck.clone(),
            metrics,
            measures: goal.measure(report),
            lacks_report: false,
            doubts: report
                .warnings
                .iter()
                .filter(|warning| !known_warnings.contains(warning))
                .cloned()
                .chain(unserved)
                .collect(),
        }
    }

    /// The loss by which designs are compared.
    pub fn loss_percent(&self) -> Option<f64> {
        self.metric("loss_by_reads_percent").or(self.metric("loss_percent"))
    }

    pub fn metric(&self, name: &str) -> Option<f64> {
        METRICS.iter().position(|(known, _)| *known == name).map(|at| self.metrics[at]).filter(|value| !value.is_nan())
    }
}
