//! A run's results on one screen.

use std::fmt::{self, Display, Formatter};

use super::event_summary::EventSummary;
use super::load_summary::LoadSummary;
use super::table::{FEW_ROWS, Table, first_few};
use super::{BOLD, DIM, line};
use crate::measure::Row;
use crate::measure::catalogue::OF_NODE;
use crate::measure::report::{Age, Distribution, Episodes, ErrorSize, Incidents, NodeKind, Report};
use crate::scenario::World;
use crate::text::{bit_rate, bytes, clipped, counted, fidelity, grouped, printable, rounded, span};
use crate::units::Time;

/// The measures in the table of nodes, each with a heading that is short enough for a terminal.
const NODE_COLUMNS: [(&str, &str); 6] = [
    ("fidelity_percent", ">Fidelity"),
    ("fidelity_by_reads_percent", ">By reads"),
    ("received", ">Received"),
    ("sent", ">Sent"),
    ("utilization_percent", ">Busy"),
    ("uplink_percent", ">Uplink"),
];

pub struct Summary<'a> {
    pub name: &'a str,
    pub report: &'a Report,
    /// The [`slowest_moment`], if the run has a timeline.
    pub moment: Option<String>,
}

/// The counts of nodes and items in words, such as `1 source, 100 repositories, 100 items`.
pub fn population(count: impl Fn(NodeKind) -> usize, items: usize) -> String {
    let kinds = [NodeKind::Source, NodeKind::Repository, NodeKind::Proxy].into_iter().filter(|&kind| count(kind) > 0);
    let parts: Vec<String> =
        kinds.map(|kind| counted(count(kind), &kind.to_string())).chain([counted(items, "item")]).collect();
    parts.join(", ")
}

/// The share of the run that is done at `position`, as a number and in words.
pub fn progress(world: &World, position: Time) -> (f64, String) {
    let step = crate::progress::latest();
    if position < Time::ZERO {
        let joined = (position.max(world.setup_start()) - world.setup_start()).0 as u64;
        let all = world.nodes.len() as u64;
        return match step.filter(|step| !step.counts_joins) {
            Some(step) => (step.share, step.what),
            None => (joined as f64 / all as f64, format!("{} of {} nodes have joined", grouped(joined), grouped(all))),
        };
    }
    (position.secs() / world.end.secs(), format!("{} of {}", span(position.secs()), span(world.end.secs())))
}

/// Describes the interval with the highest latency: when it was, at which node, and the longest queue then.
pub fn slowest_moment(rows: &[Row], world: &World) -> Option<String> {
    let row = rows
        .iter()
        .rev()
        .filter(|row| row.latency_ms.max > 0.0)
        .max_by(|a, b| a.latency_ms.max.total_cmp(&b.latency_ms.max))?;
    let name = |node| clipped(world.name(node), 40);
    // Show the interval's ends to about a tenth of its length.
    let places = (1.0 - (row.during.end - row.during.start).secs().log10().floor()).max(0.0) as usize;
    let [from, until] = [row.during.start, row.during.end].map(|time| with_places(time.secs(), places));
    let mut words =
        format!("from {from} to {until} s: up to {} at {}", span(row.latency_ms.max / 1e3), name(row.slowest?));
    let (queue, what) = if row.uplink_queue.figure() > row.queue.figure() {
        (row.uplink_queue, "the uplink of ")
    } else {
        (row.queue, "")
    };
    words.extend(
        queue.node().map(|node| format!(", with {} waiting for {what}{}", grouped(queue.figure()), name(node))),
    );
    Some(words)
}

/// `number` rounded to `places` decimal places, without trailing zeros.
fn with_places(number: f64, places: usize) -> f64 {
    format!("{number:.places$}").parse().unwrap_or(number)
}

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.report;
        let cast = population(|kind| report.nodes.iter().filter(|node| node.kind == kind).count(), report.items.len());
        writeln!(
            f,
            "{BOLD}{}{BOLD:#}: {cast}, {}, seed {}\n",
            printable(self.name),
            span(report.duration_s),
            report.seed
        )?;
        self.fidelity(f)?;
        self.reads(f)?;
        accuracy(report.error, report.age_s, f)?;
        self.messages(f)?;
        self.overlay(f)?;
        write!(f, "{}", LoadSummary(report))?;
        self.slowest(f)?;
        self.servers(f)?;
        let waits = report.read_wait_ms.as_ref();
        let lag = report.timing.lag_ms.as_ref();
        let always = [&report.latency_ms, &report.queue_wait_ms, &report.violation_ms].map(Some);
        write!(f, "\n{}", distributions(always.into_iter().chain([waits, lag])))?;
        if report.nodes.len() <= FEW_ROWS {
            write!(f, "\n{}", self.nodes())?;
        }
        if !report.queries.is_empty() {
            write!(f, "\n{}", self.queries())?;
        }
        if !report.groups.is_empty() {
            write!(f, "\n{}", self.groups())?;
        }
        if !report.events.is_empty() {
            write!(f, "\n{}", EventSummary(&report.events))?;
        }
        let took = span(report.timing.wall_s);
        let threads = counted(report.timing.threads, "thread");
        writeln!(f, "\n{DIM}  Took {took} on {threads}. Fingerprint {}.{DIM:#}", report.fingerprint)
    }
}

impl Summary<'_> {
    fn fidelity(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.report;
        let wanting = || report.nodes.iter().filter(|node| node.wanted > 0);
        let detail = match wanting().min_by(|a, b| a.fidelity_percent.total_cmp(&b.fidelity_percent)) {
            None if report.queries.is_empty() && report.groups.is_empty() => return Ok(()),
            None => " (of the queries and groups)".to_owned(),
            Some(_) if report.loss_percent == 0.0 => " (no copy ever left its tolerance)".to_owned(),
            Some(_) if wanting().count() == 1 => format!(" (loss {}%)", rounded(report.loss_percent)),
            Some(worst) => {
                format!(
                    " (loss {}%; worst is {} at {})",
                    rounded(report.loss_percent),
                    printable(&worst.name),
                    fidelity(worst.fidelity_percent)
                )
            }
        };
        line(f, "Fidelity", fidelity(report.fidelity_percent), detail)?;
        report.fidelity_by_polls_percent.map_or(Ok(()), |percent| {
            line(f, "", "", format_args!("{} of polls found their copy within tolerance", fidelity(percent)))
        })
    }

    fn reads(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some(percent) = self.report.fidelity_by_reads_percent else { return Ok(()) };
        let reads = &self.report.reads;
        let failed =
            if reads.failed > 0 { format!("; {} got no answer", grouped(reads.failed)) } else { String::new() };
        let all = counted(reads.total as usize, "read");
        line(f, "By reads", fidelity(percent), format_args!(" of {all} got a value within tolerance{failed}"))
    }

    fn messages(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let messages = &self.report.messages;
        let checks = &self.report.checks;
        let mut detail = format!("{} a second", rounded(messages.total as f64 / self.report.duration_s));
        if messages.optimal > 0 {
            detail += &format!(
                "; {}x the ideal {}",
                rounded(messages.total as f64 / messages.optimal as f64),
                grouped(messages.optimal)
            );
        }
        line(f, "Messages", grouped(messages.total), format_args!(" ({detail})"))?;
        if messages.push < messages.total {
            let kinds = [
                (messages.push, "push"),
                (messages.poll, "poll"),
                (messages.reply, "reply"),
                (messages.control, "control"),
            ];
            let kinds: Vec<String> = kinds
                .iter()
                .filter(|kind| kind.0 > 0)
                .map(|(count, kind)| format!("{} {kind}", grouped(*count)))
                .collect();
            line(f, "", "", kinds.join(", "))?;
        }
        if messages.lost > 0 {
            let dropped = match messages.dropped {
                0 => String::new(),
                all if all == messages.lost => ", dropped by full buffers".to_owned(),
                some => format!(", {} of them dropped by full buffers", grouped(some)),
            };
            line(f, "", "", format_args!("{} lost{dropped}", grouped(messages.lost)))?;
        }
        let total = self.report.bytes.total as f64;
        line(f, "Bytes", bytes(total), format_args!(" ({} in all)", bit_rate(total / self.report.duration_s)))?;
        if checks.total > 0 {
            line(f, "Checks", grouped(checks.total), format_args!(" ({} at a source)", grouped(checks.source)))?;
        }
        Ok(())
    }

    fn overlay(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if !self.has(NodeKind::Repository) {
            return Ok(());
        }
        let overlay = &self.report.overlay;
        let connections = counted(overlay.connections, "connection");
        let delay = span(overlay.mean_delay_ms / 1e3);
        if overlay.adaptive {
            let last = overlay.last_move_s.map_or_else(String::new, |last| format!(", the last at {}", span(last)));
            let headline = format!("adaptive: degree up to {}, depth {}", overlay.degree, overlay.depth);
            return line(f, "Overlay", headline, format_args!(" ({}{last})", counted(overlay.moves, "move")));
        }
        let headline = format!("degree {}, depth {}", overlay.degree, overlay.depth);
        line(f, "Overlay", headline, format_args!(" ({connections}; mean delay {delay})"))
    }

    fn slowest(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let timed = self.report.nodes.iter().filter(|node| node.latency_ms.max > 0.0).count();
        if timed > 1
            && let Some(node) = self.report.slowest()
        {
            line(
                f,
                "Slowest",
                printable(&node.name),
                format_args!(" (p99 latency {})", span(node.latency_ms.p99 / 1e3)),
            )?;
        }
        self.moment.iter().try_for_each(|moment| line(f, "Worst time", "", moment))
    }

    fn has(&self, kind: NodeKind) -> bool {
        self.report.nodes.iter().any(|node| node.kind == kind)
    }

    fn servers(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let remembers = self.report.nodes.iter().any(|node| node.state.subscriptions > 0);
        if !self.has(NodeKind::Proxy) || (!remembers && self.report.incidents == Incidents::default()) {
            return Ok(());
        }
        let incidents = &self.report.incidents;
        let states = || self.report.nodes.iter().map(|node| &node.state);
        let mut details = vec![format!("{} bytes of state", grouped(states().map(|state| state.bytes as u64).sum()))];
        let counts = [
            (incidents.denials, "denial"),
            (incidents.conversions, "conversion"),
            (incidents.refusals, "refusal"),
            (incidents.timeouts, "timeout"),
        ];
        details.extend(counts.iter().filter(|count| count.0 > 0).map(|&(count, noun)| counted(count as usize, noun)));
        line(
            f,
            "Servers",
            counted(states().map(|state| state.subscriptions).sum(), "subscription"),
            format_args!(" ({})", details.join("; ")),
        )
    }

    fn queries(&self) -> Table {
        let episodes = |episodes: &Episodes| format!("{} ({})", grouped(episodes.count), span(episodes.seconds));
        let rows = self.report.queries.iter().map(|query| {
            let name = format!("{} at {}", query.name, query.node);
            let crossings = grouped(query.crossings as u64);
            [
                name,
                fidelity(query.fidelity_percent),
                crossings,
                episodes(&query.false_positives),
                episodes(&query.false_negatives),
            ]
        });
        first_few(["Query", ">Fidelity", ">Crossings", ">False positives", ">False negatives"], rows)
    }

    fn groups(&self) -> Table {
        let rows = self.report.groups.iter().map(|group| {
            [
                format!("{} at {}", group.name, group.node),
                fidelity(group.fidelity_percent),
                group.fidelity_by_polls_percent.map_or("-".to_owned(), fidelity),
            ]
        });
        first_few(["Group", ">Fidelity", ">By polls"], rows)
    }

    fn nodes(&self) -> Table {
        let nodes = &self.report.nodes;
        let measure = |key| OF_NODE.iter().find(|measure| measure.key == key).expect("a key of the catalogue");
        let mut columns = NODE_COLUMNS.map(|(key, heading)| (measure(key), heading)).to_vec();
        columns.retain(|(measure, _)| nodes.iter().any(|node| measure.shown_value(node).is_some()));
        let mut table = Table::new(["Node", "Parents"].into_iter().chain(columns.iter().map(|&(_, heading)| heading)));
        for node in nodes {
            let parents = if node.parents.is_empty() { "-".to_owned() } else { node.parents.join(", ") };
            let figures = columns
                .iter()
                .map(|(measure, _)| measure.shown_value(node).map_or("-".to_owned(), |value| measure.kind.show(value)));
            table.row([node.name.clone(), parents].into_iter().chain(figures));
        }
        table
    }
}

pub(super) fn accuracy(error: Option<ErrorSize>, age: Option<Age>, f: &mut Formatter<'_>) -> fmt::Result {
    if let Some(ErrorSize { mean, rms, max }) = error {
        let detail = format!(" on average (RMS {}; at most {})", rounded(rms), rounded(max));
        line(f, "Error", format_args!("{} tolerances", rounded(mean)), detail)?;
    }
    let Some(Age { mean: Some(mean), peak, incorrect }) = age else { return Ok(()) };
    let peak = peak.map_or_else(String::new, |peak| format!("{} at a refresh; ", span(peak)));
    line(f, "Age", span(mean), format_args!(" on average ({peak}of incorrect information {})", span(incorrect)))
}

/// The table of distributions. `rows` are latency, queue wait, violations, read wait and timer lag, in that order. A
/// `None` is left out.
pub(super) fn distributions<'a>(rows: impl IntoIterator<Item = Option<&'a Distribution>>) -> Table {
    let mut table = Table::new(["", ">mean", ">p50", ">p99", ">max", ">count"]);
    for (label, row) in ["Latency", "Queue wait", "Violations", "Read wait", "Timer lag"].into_iter().zip(rows) {
        let Some(&Distribution { count, mean, p50, p99, max }) = row else { continue };
        let lengths = [mean.unwrap_or_default(), p50, p99, max]
            .map(|millis| if count == 0 { "-".to_owned() } else { span(millis / 1e3) });
        table.row([label.to_owned()].into_iter().chain(lengths).chain([grouped(count)]));
    }
    table
}
