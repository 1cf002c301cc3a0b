//! What `tune` found, in the terminal.

use std::fmt::{self, Display, Formatter};

use super::table::Table;
use super::{ALERT, BOLD, BY_READS, measure};
use crate::experiment::goal::Key;
use crate::experiment::tune::Field;
use crate::experiment::tune::{Design, SEARCHED_PERCENT, Score, Target, Tuning};
use crate::measure::catalogue::Scope;
use crate::scenario::Overrides;
use crate::scenario::spec::Spec;
use crate::sorting::Arrange;
use crate::text::{bytes, clipped, counted, fidelity, grouped, printable, span};
use crate::warning::Warning;

const FRONTIER_ROWS: usize = 10;
/// The indent that lines text up with the figures after a label.
const INDENT: &str = "              ";
pub const RIVALS_RULED_OUT: &str = "Other designs that look better were ruled out, or not confirmed on other data.";

pub struct TuneSummary<'a> {
    pub name: &'a str,
    pub tuning: &'a Tuning,
}

pub fn describe(set: &Overrides, tuning: &Tuning) -> String {
    let in_words = |(path, value): &(String, String)| match tuning.fields[path] {
        Field::Overlay | Field::Filter | Field::Protocol | Field::QueryMethod => Some(value.clone()),
        Field::Batch => Some(format!("batch {value}")),
        Field::Headroom => Some(format!("headroom {value}")),
        Field::Conflate => None,
    };
    let mut words: Vec<String> = set.iter().filter_map(in_words).collect();
    words.dedup();
    if words.is_empty() { "as given".to_owned() } else { clipped(&words.join(", "), 200) }
}

fn usual_figures(score: Score) -> String {
    format!(
        "{} for {} messages ({})",
        fidelity(score.fidelity_percent),
        grouped(score.messages),
        bytes(score.bytes as f64)
    )
}

/// The goal's keys, except those that are always shown.
pub fn further_keys(tuning: &Tuning) -> Vec<&Key> {
    let is_usual = |key: &Key| ["messages.total", "bytes.total", "judged_fidelity_percent"].contains(&&*key.name);
    let is_judged = |key: &Key| {
        key.name == "fidelity_percent" && tuning.own.measures.get(&key.name) == Some(&tuning.own.score.fidelity_percent)
    };
    tuning.goal.keys().into_iter().filter(|key| !is_usual(key) && !is_judged(key)).collect()
}

fn measures(design: &Design, tuning: &Tuning) -> impl Iterator<Item = String> {
    further_keys(tuning)
        .into_iter()
        .map(|key| design.measures.get(&key.name).map_or("-".to_owned(), |&value| measure(key, value)))
}

pub fn figures(design: &Design, tuning: &Tuning) -> String {
    let further = further_keys(tuning).into_iter().zip(measures(design, tuning));
    further.fold(usual_figures(design.score), |text, (key, value)| format!("{text}; {} {value}", printable(&key.name)))
}

/// The goal in words, such as `the fewest messages for 99% fidelity`.
pub fn aim(tuning: &Tuning) -> String {
    let objective = tuning.goal.objective.as_ref().map_or_else(String::new, ToString::to_string);
    match tuning.target {
        Target::MinFidelity(percent) => format!("the fewest messages for {percent}% fidelity"),
        Target::MaxMessages(budget) => format!("the best fidelity for {} messages", grouped(budget as u64)),
        Target::Keyed if tuning.goal.requirements.is_empty() => objective,
        Target::Keyed => format!("{objective} where {}", tuning.goal.conditions()),
    }
}

/// Reasons not to act on the winner.
pub fn warnings_of_winner(tuning: &Tuning, spec: &Spec) -> Vec<Warning> {
    let winner = tuning.winner.score.fidelity_percent;
    let own = tuning.own.score.fidelity_percent;
    let mut warnings = if tuning.target == Target::Keyed { tuning.goal.warnings(spec) } else { Vec::new() };
    if winner < own && !tuning.goal.has_key(Key::is_freshness) {
        warnings.push(Warning::new(
            format!(
                "the goal says nothing of freshness, and fidelity falls from {} to {}",
                fidelity(own),
                fidelity(winner)
            ),
            "if that matters, add a bound such as `--min-fidelity 99`",
        ));
    }
    if tuning.bypasses_slots {
        warnings.push(Warning::new(
            "the winner is pushed to without a slot, so no server's limit on slots binds it",
            "if one should, add `--without push`",
        ));
    }
    let is_above_judged = |(name, value): (&String, &f64)| {
        let key = Key::new(name);
        key.scope == Scope::Run && key.is_fidelity() && *value > winner + 1.0
    };
    if tuning.winner.measures.iter().any(is_above_judged) {
        warnings.push(Warning::new(
            format!(
                "the winner's fidelity is only {} for the worst of its copies, reads, queries and groups",
                fidelity(winner)
            ),
            "`--min-fidelity` bounds that",
        ));
    }
    warnings
}

pub fn mark(design: &Design, tuning: &Tuning) -> String {
    match (design.set == tuning.winner.set, design.set.is_empty()) {
        (_, true) => "yours",
        (true, false) if tuning.met => "winner",
        (true, false) => "nearest",
        (false, false) if tuning.target == Target::Keyed && !tuning.target.is_met(design.score) => "misses",
        (false, false) => "",
    }
    .to_owned()
}

impl Display for TuneSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tuning = self.tuning;
        let goal = aim(self.tuning);
        let name = printable(self.name);
        let designs = counted(tuning.designs, "design");
        writeln!(f, "{BOLD}{name}{BOLD:#}: {goal}; tried {} of {designs}\n", tuning.runs)?;
        writeln!(f, "  The frontier:\n{}", self.frontier())?;
        writeln!(
            f,
            "  The finalists, and how they fare if the sources also crash for {} halfway:",
            span(tuning.crash_s)
        )?;
        writeln!(f, "{}", self.finalists())?;
        if tuning.met {
            writeln!(f, "  {BOLD}Winner      {}{BOLD:#}", figures(&tuning.winner, tuning))?;
        } else {
            writeln!(f, "  {ALERT}The target is out of reach{ALERT:#} of every design that was tried.")?;
            writeln!(f, "  {BOLD}Nearest     {}{BOLD:#}", figures(&tuning.winner, tuning))?;
        }
        for (path, value) in &tuning.winner.set {
            writeln!(f, "{INDENT}{}={}", printable(path), printable(value))?;
        }
        let unbeaten = if tuning.winner.set.is_empty() { ", which nothing tried beats" } else { "" };
        writeln!(f, "  Yours       {}{unbeaten}", figures(&tuning.own, tuning))?;
        for check in checks(tuning) {
            writeln!(f, "  {:<12}{}", check.finding.to_string(), check.detail)?;
        }
        if has_better_looking_rivals(tuning) {
            writeln!(f, "{INDENT}{RIVALS_RULED_OUT}")?;
        }
        if tuning.by_reads {
            writeln!(f, "  {BY_READS}")?;
        }
        let quoted =
            if tuning.other_seeds.is_some() { "with their range over the seeds" } else { "which are those of `run`" };
        writeln!(
            f,
            "\n  Quote the {} figures, {quoted}. Both tables are of the whole run too.",
            if tuning.met { "winner's" } else { "nearest" }
        )
    }
}

/// How the winner does on data that the search did not see.
pub struct Check {
    pub finding: Finding,
    /// The figures of the check, which continue the sentence that the finding begins.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Finding {
    /// The winner meets the goal in this check, and in all others.
    Confirmed,
    /// The winner meets the goal in this check, but not in another.
    Holds,
    Misses,
    Untested,
}

pub fn checks(tuning: &Tuning) -> Vec<Check> {
    let finding = |holds: bool| match (holds, tuning.confirmed) {
        (true, true) => Finding::Confirmed,
        (true, false) => Finding::Holds,
        (false, _) => Finding::Misses,
    };
    let mut checks = Vec::new();
    if tuning.split_trace {
        let figures = usual_figures(tuning.held_out);
        let detail = format!("{figures} on the last {}% of the trace, scaled to the whole", 100 - SEARCHED_PERCENT);
        checks.push(Check { finding: finding(tuning.target.is_met(tuning.held_out)), detail });
    }
    if let Some(spread) = &tuning.other_seeds {
        let holds = spread.held == spread.seeds;
        let count = if holds { spread.held } else { spread.seeds - spread.held };
        let range = |least: String, most: String| if least == most { least } else { format!("{least} to {most}") };
        let mut detail = format!(
            "on {count} of {} other seeds: {}, for {} messages",
            spread.seeds,
            range(fidelity(spread.fidelity_percent.min), fidelity(spread.fidelity_percent.max)),
            range(grouped(spread.messages.min as u64), grouped(spread.messages.max as u64))
        );
        for key in further_keys(tuning) {
            if let Some(extent) = spread.measures.get(&key.name) {
                detail +=
                    &format!("; {} {} to {}", printable(&key.name), measure(key, extent.min), measure(key, extent.max));
            }
        }
        checks.push(Check { finding: finding(holds), detail });
    }
    if checks.is_empty() {
        let detail = "on other data: the search saw the whole run, and the seed changes nothing".to_owned();
        checks.push(Check { finding: Finding::Untested, detail });
    }
    checks
}

pub fn has_better_looking_rivals(tuning: &Tuning) -> bool {
    let mut rivals = tuning.frontier.iter().map(|design| design.score).chain([tuning.own.score]);
    tuning.met && rivals.any(|score| tuning.target.rank(score, tuning.winner.score).is_lt())
}

impl TuneSummary<'_> {
    /// An empty table with the usual columns, and then the `last` columns.
    fn table(&self, last: &[&str]) -> Table {
        let further = further_keys(self.tuning).into_iter().map(|key| format!(">{}", clipped(&key.name, 40)));
        let usual = ["", ">Messages", ">Bytes", ">Fidelity"].map(str::to_owned);
        Table::new(usual.into_iter().chain(further).chain(last.iter().map(|&heading| heading.to_owned())))
    }

    fn cells(&self, design: &Design) -> impl Iterator<Item = String> {
        let Score { messages, fidelity_percent, .. } = design.score;
        let usual = [
            mark(design, self.tuning),
            grouped(messages),
            bytes(design.score.bytes as f64),
            fidelity(fidelity_percent),
        ];
        usual.into_iter().chain(measures(design, self.tuning))
    }

    /// A table of evenly spaced designs from the frontier, plus the winner and the user's own design.
    fn frontier(&self) -> Table {
        let Tuning { frontier, winner, own, target, .. } = self.tuning;
        let spaced = frontier.iter().step_by(frontier.len().div_ceil(FRONTIER_ROWS).max(1)).chain(frontier.last());
        let mut rows: Vec<&Design> = spaced.chain([winner, own]).collect();
        rows.arrange_by(|a, b| target.costs(a.score)[0].total_cmp(&target.costs(b.score)[0]).then(a.set.cmp(&b.set)));
        rows.dedup_by_key(|design| &design.set);
        let mut table = self.table(&["Design"]);
        for design in rows {
            table.row(self.cells(design).chain([describe(&design.set, self.tuning)]));
        }
        table
    }

    fn finalists(&self) -> Table {
        let mut table = self.table(&[">In a crash", "", "Design"]);
        for finalist in &self.tuning.finalists {
            let crash = finalist.in_a_crash;
            let fate = if crash.recovers { "recovers" } else { "stays deaf" };
            let last = [fidelity(crash.fidelity_percent), fate.to_owned(), describe(&finalist.design.set, self.tuning)];
            table.row(self.cells(&finalist.design).chain(last));
        }
        table
    }
}
