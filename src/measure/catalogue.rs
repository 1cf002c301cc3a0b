//! The table of measures: every number in the report, with its key, column, label, unit and meaning.
//!
//! Goals, CSV files and pages all go by this table. A new measure is a field of the report, a row here, and the code
//! in `model/outcome.rs` that fills the field in.

use std::sync::LazyLock;

use super::kinds::{self, Kind};
use super::mean;
use super::report::{Distribution, Item, Node, Report};

/// The part of the report that holds a measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Run,
    Node,
    Item,
    Query,
    Group,
    Event,
}

/// One number that the report gives for each `T`: for the run, a node or an item.
pub struct Measure<T> {
    /// The dotted path within a `T`. Empty for a column that is derived from several numbers.
    pub key: &'static str,
    pub kind: &'static Kind,
    pub column: Option<Column<T>>,
    /// The name under which pages show the measure. `None` if they do not show it.
    pub label: Option<&'static str>,
    /// Whether the number means anything for a subject. Pages and screens leave the number out if not.
    applies_to: fn(&T) -> bool,
}

/// A measure's column in a CSV file.
pub struct Column<T> {
    pub heading: &'static str,
    pub cell: Cell<T>,
}

/// How to read a column's cell from its subject.
pub enum Cell<T> {
    Number(fn(&T) -> Option<f64>),
    Text(fn(&T) -> String),
}

impl<T> Column<T> {
    /// `None` for a column of text, or if `subject` has no value.
    pub fn number(&self, subject: &T) -> Option<f64> {
        match self.cell {
            Cell::Number(read) => read(subject),
            Cell::Text(_) => None,
        }
    }
}

fn key<T>(key: &'static str, kind: &'static Kind) -> Measure<T> {
    Measure { key, kind, column: None, label: None, applies_to: |_| true }
}

fn derived<T>(heading: &'static str, read: fn(&T) -> Option<f64>) -> Measure<T> {
    key("", &kinds::PLAIN).column(heading, read)
}

/// A row for a column of text, such as a name.
fn text<T>(heading: &'static str, read: fn(&T) -> String) -> Measure<T> {
    Measure { column: Some(Column { heading, cell: Cell::Text(read) }), ..key("", &kinds::PLAIN) }
}

impl<T> Measure<T> {
    fn column(self, heading: &'static str, read: fn(&T) -> Option<f64>) -> Self {
        Self { column: Some(Column { heading, cell: Cell::Number(read) }), ..self }
    }

    fn label(self, label: &'static str) -> Self {
        Self { label: Some(label), ..self }
    }

    /// The measure's value for `subject`. `None` if the measure has no column, or `subject` has no value.
    pub fn read(&self, subject: &T) -> Option<f64> {
        self.column.as_ref()?.number(subject)
    }

    fn only_if(self, applies_to: fn(&T) -> bool) -> Self {
        Self { applies_to, ..self }
    }

    /// The value to show to people. `None` also if the measure does not apply to `subject`.
    pub fn shown_value(&self, subject: &T) -> Option<f64> {
        if (self.applies_to)(subject) { self.read(subject) } else { None }
    }
}

/// Rows for several keys of one kind that have no column.
fn keys<T>(kind: &'static Kind, names: &'static [&'static str]) -> impl Iterator<Item = Measure<T>> {
    names.iter().map(move |name| key(name, kind))
}

/// The distribution, unless it is empty.
fn filled(lengths: &Distribution) -> Option<&Distribution> {
    (lengths.count > 0).then_some(lengths)
}

fn greatest(report: &Report, figure: fn(&Node) -> f64) -> Option<f64> {
    Some(report.nodes.iter().map(figure).fold(0.0, f64::max))
}

/// How many columns `runs.csv` had in the first release. A sweep's records from that release hold only those.
pub const FIRST_RUN_COLUMNS: usize = 28;

/// The measures of a whole run, in the order of `runs.csv`. Scripts rely on the order, so a new column goes last.
pub static OF_RUN: LazyLock<Vec<Measure<Report>>> = LazyLock::new(|| {
    use kinds::*;
    let key = key::<Report>;
    let derived = derived::<Report>;
    let mut all = vec![
        key("loss_percent", &LOSS).column("loss_percent", |run| Some(run.loss_percent)),
        key("fidelity_percent", &FIDELITY)
            .column("fidelity_percent", |run| Some(run.fidelity_percent))
            .label("Fidelity")
            .only_if(Report::is_scored),
        key("messages.total", &COUNT).column("messages", |run| Some(run.messages.total as f64)).label("Messages"),
        key("messages.push", &COUNT).column("push", |run| Some(run.messages.push as f64)),
        key("messages.poll", &COUNT).column("poll", |run| Some(run.messages.poll as f64)),
        key("messages.reply", &COUNT).column("reply", |run| Some(run.messages.reply as f64)),
        key("messages.control", &COUNT).column("control", |run| Some(run.messages.control as f64)),
        key("messages.optimal", &COUNT).column("optimal", |run| Some(run.messages.optimal as f64)),
        key("checks.source", &COUNT).column("checks_source", |run| Some(run.checks.source as f64)),
        key("checks.total", &COUNT).column("checks_total", |run| Some(run.checks.total as f64)),
        key("overlay.degree", &COUNT).column("degree", |run| Some(run.overlay.degree as f64)),
        key("overlay.auto_degree", &COUNT).column("auto_degree", |run| Some(run.overlay.auto_degree as f64)),
        key("overlay.depth", &COUNT).column("depth", |run| Some(run.overlay.depth as f64)),
        key("overlay.connections", &COUNT).column("connections", |run| Some(run.overlay.connections as f64)),
        key("overlay.mean_delay_ms", &PLAIN).column("mean_delay_ms", |run| Some(run.overlay.mean_delay_ms)),
        key("latency_ms.p50", &LATENCY).column("latency_p50_ms", |run| Some(run.latency_ms.p50)),
        key("latency_ms.p99", &LATENCY)
            .column("latency_p99_ms", |run| Some(run.latency_ms.p99))
            .label("Latency, p99")
            .only_if(|run| run.latency_ms.count > 0),
        derived("max_utilization_percent", |run| greatest(run, |node| node.utilization_percent)),
        derived("state_bytes", |run| Some(run.nodes.iter().map(|node| node.state.bytes).sum::<usize>() as f64)),
        key("messages.lost", &COUNT).column("lost", |run| Some(run.messages.lost as f64)),
        key("incidents.denials", &COUNT).column("denials", |run| Some(run.incidents.denials as f64)),
        key("incidents.conversions", &COUNT).column("conversions", |run| Some(run.incidents.conversions as f64)),
        key("fidelity_by_polls_percent", &FIDELITY)
            .column("fidelity_by_polls_percent", |run| run.fidelity_by_polls_percent),
        derived("query_fidelity_percent", |run| mean(run.queries.iter().map(|query| query.fidelity_percent))),
        derived("false_positives", |run| mean(run.queries.iter().map(|query| query.false_positives.count as f64))),
        derived("false_negatives", |run| mean(run.queries.iter().map(|query| query.false_negatives.count as f64))),
        derived("group_fidelity_percent", |run| mean(run.groups.iter().map(|group| group.fidelity_percent))),
        derived("group_fidelity_by_polls_percent", |run| {
            mean(run.groups.iter().filter_map(|group| group.fidelity_by_polls_percent))
        }),
        key("bytes.total", &BYTES).column("bytes", |run| Some(run.bytes.total as f64)).label("Bytes"),
        key("messages.dropped", &COUNT).column("dropped", |run| Some(run.messages.dropped as f64)),
        derived("max_uplink_percent", |run| greatest(run, |node| node.uplink_percent)),
        key("fidelity_by_reads_percent", &FIDELITY_BY_READS)
            .column("fidelity_by_reads_percent", |run| run.fidelity_by_reads_percent)
            .label("Reads within tolerance"),
        key("read_wait_ms.p50", &READ_WAIT).column("read_wait_p50_ms", |run| Some(run.read_wait_ms.as_ref()?.p50)),
        key("read_wait_ms.p99", &READ_WAIT)
            .column("read_wait_p99_ms", |run| Some(run.read_wait_ms.as_ref()?.p99))
            .label("Read wait, p99"),
        derived("loss_by_reads_percent", |run| (run.reads.total > 0).then(|| run.judged_loss_percent())),
        key("overlay.moves", &COUNT).column("moves", |run| Some(run.overlay.moves as f64)),
        key("latency_ms.mean", &LATENCY).column("latency_mean_ms", |run| run.latency_ms.mean),
        key("error.mean", &ERROR).column("error_mean", |run| Some(run.error?.mean)).label("Mean error, in tolerances"),
        key("error.rms", &ERROR).column("error_rms", |run| Some(run.error?.rms)),
        key("error.max", &ERROR).column("error_max", |run| Some(run.error?.max)).label("Greatest error, in tolerances"),
        key("age_s.mean", &AGE).column("age_mean_s", |run| run.age_s?.mean).label("Mean age"),
        key("age_s.peak", &AGE).column("age_peak_s", |run| run.age_s?.peak).label("Age at a refresh"),
        key("age_s.incorrect", &AGE_INCORRECT)
            .column("age_incorrect_s", |run| Some(run.age_s?.incorrect))
            .label("Age of incorrect information"),
    ];
    all.extend(keys(
        &PLAIN,
        &["format", "seed", "duration_s", "overlay.last_move_s", "timing.wall_s", "timing.threads"],
    ));
    all.extend(keys(&COUNT, &["messages.heartbeat", "messages.setup", "messages.delivered", "messages.in_flight"]));
    all.extend(keys(
        &COUNT,
        &["incidents.refusals", "incidents.timeouts", "reads.total", "reads.failed", "reads.late"],
    ));
    all.extend(keys(&FRESH_OR_STALE, &["reads.good", "reads.stale"]));
    all.extend(keys(&BYTES, &["bytes.delivered", "bytes.lost", "bytes.in_flight"]));
    all.extend(keys(&LATENCY, &["latency_ms.count", "latency_ms.max"]));
    all.extend(keys(&READ_WAIT, &["read_wait_ms.count", "read_wait_ms.mean", "read_wait_ms.max"]));
    all.extend(keys(
        &QUEUE_WAIT,
        &["queue_wait_ms.count", "queue_wait_ms.mean", "queue_wait_ms.p50", "queue_wait_ms.p99", "queue_wait_ms.max"],
    ));
    all.extend(keys(
        &VIOLATION,
        &["violation_ms.count", "violation_ms.mean", "violation_ms.p50", "violation_ms.p99", "violation_ms.max"],
    ));
    all
});

/// The measures of a node, in the order of `nodes.csv`.
pub static OF_NODE: LazyLock<Vec<Measure<Node>>> = LazyLock::new(|| {
    use kinds::*;
    let key = key::<Node>;
    let mut all = vec![
        text::<Node>("name", |node| node.name.clone()),
        text::<Node>("kind", |node| node.kind.to_string()),
        key("level", &COUNT).column("level", |node| Some(node.level as f64)),
        text::<Node>("parents", |node| node.parents.join(" ")),
        key("dependents", &COUNT).column("dependents", |node| Some(node.dependents as f64)),
        key("wanted", &COUNT).column("wanted", |node| Some(node.wanted as f64)),
        key("fidelity_percent", &FIDELITY)
            .column("fidelity_percent", |node| Some(node.fidelity_percent))
            .label("Fidelity")
            .only_if(|node| node.wanted > 0),
        key("utilization_percent", &SHARE)
            .column("utilization_percent", |node| Some(node.utilization_percent))
            .label("Busy"),
        key("max_queue", &COUNT).column("max_queue", |node| Some(node.max_queue as f64)),
        key("backlog", &COUNT).column("backlog", |node| Some(node.backlog as f64)),
        key("sent", &COUNT).column("sent", |node| Some(node.sent as f64)).label("Messages sent"),
        key("received", &COUNT).column("received", |node| Some(node.received as f64)),
        key("checks", &COUNT).column("checks", |node| Some(node.checks as f64)),
        key("bytes_sent", &BYTES).column("bytes_sent", |node| Some(node.bytes_sent as f64)),
        key("bytes_received", &BYTES).column("bytes_received", |node| Some(node.bytes_received as f64)),
        key("uplink_percent", &SHARE)
            .column("uplink_percent", |node| Some(node.uplink_percent))
            .label("Uplink in use")
            .only_if(|node| node.uplink_percent > 0.0),
        key("max_uplink_queue", &COUNT).column("max_uplink_queue", |node| Some(node.max_uplink_queue as f64)),
        key("uplink_backlog", &COUNT).column("uplink_backlog", |node| Some(node.uplink_backlog as f64)),
        key("dropped", &COUNT).column("dropped", |node| Some(node.dropped as f64)),
        key("fidelity_by_reads_percent", &FIDELITY_BY_READS)
            .column("fidelity_by_reads_percent", |node| node.fidelity_by_reads_percent)
            .label("Reads within tolerance"),
        key("degree", &COUNT).column("degree", |node| Some(node.degree as f64)),
        key("moves", &COUNT).column("moves", |node| Some(node.moves as f64)),
        text::<Node>("place", |node| node.place.clone().unwrap_or_default()),
        key("latency_ms.mean", &LATENCY).column("latency_mean_ms", |node| filled(&node.latency_ms)?.mean),
        key("latency_ms.p50", &LATENCY).column("latency_p50_ms", |node| Some(filled(&node.latency_ms)?.p50)),
        key("latency_ms.p99", &LATENCY)
            .column("latency_p99_ms", |node| Some(filled(&node.latency_ms)?.p99))
            .label("Latency, p99"),
        key("latency_ms.max", &LATENCY).column("latency_max_ms", |node| Some(filled(&node.latency_ms)?.max)),
        key("queue_wait_ms.mean", &QUEUE_WAIT).column("queue_wait_mean_ms", |node| filled(&node.queue_wait_ms)?.mean),
        key("queue_wait_ms.p50", &QUEUE_WAIT)
            .column("queue_wait_p50_ms", |node| Some(filled(&node.queue_wait_ms)?.p50)),
        key("queue_wait_ms.p99", &QUEUE_WAIT)
            .column("queue_wait_p99_ms", |node| Some(filled(&node.queue_wait_ms)?.p99))
            .label("Queue wait, p99"),
        key("queue_wait_ms.max", &QUEUE_WAIT)
            .column("queue_wait_max_ms", |node| Some(filled(&node.queue_wait_ms)?.max)),
        key("error.mean", &ERROR)
            .column("error_mean", |node| Some(node.error?.mean))
            .label("Mean error, in tolerances"),
        key("error.rms", &ERROR).column("error_rms", |node| Some(node.error?.rms)),
        key("error.max", &ERROR).column("error_max", |node| Some(node.error?.max)),
        key("age_s.mean", &AGE).column("age_mean_s", |node| node.age_s?.mean).label("Mean age"),
        key("age_s.peak", &AGE).column("age_peak_s", |node| node.age_s?.peak),
        key("age_s.incorrect", &AGE_INCORRECT).column("age_incorrect_s", |node| Some(node.age_s?.incorrect)),
        key("latency_ms.count", &LATENCY),
        key("queue_wait_ms.count", &QUEUE_WAIT),
    ];
    all.extend(keys(&COUNT, &["state.subscriptions", "state.conditions", "state.bytes"]));
    all
});

/// The measures of an item, in the order of `items.csv`.
pub static OF_ITEM: LazyLock<Vec<Measure<Item>>> = LazyLock::new(|| {
    use kinds::*;
    let key = key::<Item>;
    vec![
        text::<Item>("name", |item| item.name.clone()),
        key("copies", &COUNT).column("copies", |item| Some(item.copies as f64)).label("Copies"),
        key("changes", &COUNT).column("changes", |item| Some(item.changes as f64)).label("Changes"),
        key("fidelity_percent", &FIDELITY)
            .column("fidelity_percent", |item| Some(item.fidelity_percent))
            .label("Fidelity")
            .only_if(|item| item.copies > 0),
        key("error.mean", &ERROR).column("error_mean", |item| Some(item.error?.mean)).label("Mean error"),
        key("error.rms", &ERROR).column("error_rms", |item| Some(item.error?.rms)).label("RMS error"),
        key("error.max", &ERROR).column("error_max", |item| Some(item.error?.max)).label("Greatest error"),
        key("age_s.mean", &AGE).column("age_mean_s", |item| item.age_s?.mean).label("Mean age"),
        key("age_s.peak", &AGE).column("age_peak_s", |item| item.age_s?.peak),
        key("age_s.incorrect", &AGE_INCORRECT).column("age_incorrect_s", |item| Some(item.age_s?.incorrect)),
    ]
});

const OF_QUERY: [(&str, &Kind); 7] = [
    ("threshold", &kinds::PLAIN),
    ("fidelity_percent", &kinds::FIDELITY),
    ("false_positives.count", &kinds::FRESH_OR_STALE),
    ("false_positives.seconds", &kinds::FRESH_OR_STALE),
    ("false_negatives.count", &kinds::FRESH_OR_STALE),
    ("false_negatives.seconds", &kinds::FRESH_OR_STALE),
    ("crossings", &kinds::COUNT),
];
const OF_GROUP: [(&str, &Kind); 2] =
    [("fidelity_percent", &kinds::FIDELITY), ("fidelity_by_polls_percent", &kinds::FIDELITY)];
const OF_EVENT: [(&str, &Kind); 3] =
    [("at_s", &kinds::PLAIN), ("detect_s", &kinds::PLAIN), ("recover_s", &kinds::PLAIN)];

/// The columns of `measures`, in order.
pub fn columns<T>(measures: &[Measure<T>]) -> impl Iterator<Item = &Column<T>> {
    measures.iter().filter_map(|measure| measure.column.as_ref())
}

impl Scope {
    pub const LISTED: [Self; 5] = [Self::Node, Self::Item, Self::Query, Self::Group, Self::Event];

    /// The report's key for the list of this scope's entries. The run itself is in no list.
    pub fn list(self) -> Option<&'static str> {
        match self {
            Self::Run => None,
            Self::Node => Some("nodes"),
            Self::Item => Some("items"),
            Self::Query => Some("queries"),
            Self::Group => Some("groups"),
            Self::Event => Some("events"),
        }
    }

    /// Whether a key may name an entry by its index. Nodes and items have unique names, and go by those alone.
    pub fn is_numbered(self) -> bool {
        match self {
            Self::Query | Self::Group | Self::Event => true,
            Self::Run | Self::Node | Self::Item => false,
        }
    }

    /// The key and kind of each measure in this scope.
    pub fn measures(self) -> Vec<(&'static str, &'static Kind)> {
        fn keyed<T>(measures: &[Measure<T>]) -> Vec<(&'static str, &'static Kind)> {
            measures
                .iter()
                .filter(|measure| !measure.key.is_empty())
                .map(|measure| (measure.key, measure.kind))
                .collect()
        }
        match self {
            Self::Run => keyed(&OF_RUN),
            Self::Node => keyed(&OF_NODE),
            Self::Item => keyed(&OF_ITEM),
            Self::Query => OF_QUERY.into(),
            Self::Group => OF_GROUP.into(),
            Self::Event => OF_EVENT.into(),
        }
    }
}
