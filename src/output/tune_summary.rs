//! What `tune` found, in the terminal.

use std::fmt::{self, Display, Formatter};

use super::table::Table;
use super::{ALERT, BOLD, BY_READS};
use crate::experiment::tune::{Design, Goal, SEARCHED_PERCENT, Score, Tuning};
use crate::scenario::Overrides;
use crate::text::{clipped, counted, fidelity, grouped, printable, span};

const FRONTIER_ROWS: usize = 10;
/// Lines up with what follows a label.
const INDENT: &str = "              ";

pub struct TuneSummary<'a> {
    pub name: &'a str,
    pub goal: Goal,
    pub tuning: &'a Tuning,
}

pub fn describe(set: &Overrides) -> String {
    let mut words: Vec<String> = set
        .iter()
        .filter(|(path, _)| path != "conflate")
        .map(|(path, value)| match path.rsplit('.').next() {
            Some(field @ ("headroom" | "batch")) => format!("{field} {value}"),
            _ => value.clone(),
        })
        .collect();
    words.dedup();
    if words.is_empty() { "as given".to_owned() } else { clipped(&words.join(", "), 200) }
}

fn figures(score: Score) -> String {
    format!("{} for {} messages", fidelity(score.fidelity_percent), grouped(score.messages))
}

impl Display for TuneSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tuning = self.tuning;
        let goal = match self.goal {
            Goal::MinFidelity(percent) => format!("the fewest messages for {percent}% fidelity"),
            Goal::MaxMessages(budget) => format!("the best fidelity for {} messages", grouped(budget as u64)),
        };
        let (name, designs) = (printable(self.name), counted(tuning.designs, "design"));
        writeln!(f, "{BOLD}{name}{BOLD:#}: {goal}; tried {} of {designs}\n", tuning.runs)?;
        writeln!(f, "  The frontier:\n{}", self.frontier())?;
        writeln!(
            f,
            "  The finalists, and how they fare if the sources also crash for {} halfway:",
            span(tuning.crash_s)
        )?;
        writeln!(f, "{}", self.finalists())?;
        if tuning.met {
            writeln!(f, "  {BOLD}Winner      {}{BOLD:#}", figures(tuning.winner.score))?;
        } else {
            writeln!(f, "  {ALERT}The target is out of reach{ALERT:#} of every design that was tried.")?;
            writeln!(f, "  {BOLD}Nearest     {}{BOLD:#}", figures(tuning.winner.score))?;
        }
        for (path, value) in &tuning.winner.set {
            writeln!(f, "{INDENT}{}={}", printable(path), printable(value))?;
        }
        let unbeaten = if tuning.winner.set.is_empty() { ", which nothing tried beats" } else { "" };
        writeln!(f, "  Yours       {}{unbeaten}", figures(tuning.own))?;
        self.confirmation(f)?;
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

impl TuneSummary<'_> {
    /// How the winner does on what the search did not see.
    fn confirmation(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tuning = self.tuning;
        let label = |holds: bool| match (holds, tuning.confirmed) {
            (true, true) => "Confirmed ",
            (true, false) => "Holds     ",
            (false, _) => "Misses    ",
        };
        if tuning.split_trace {
            let (label, rest) = (label(self.goal.is_met(tuning.held_out)), 100 - SEARCHED_PERCENT);
            writeln!(
                f,
                "  {label}  {} on the last {rest}% of the trace, scaled to the whole",
                figures(tuning.held_out)
            )?;
        }
        if let Some(spread) = tuning.other_seeds {
            let (held, fidelities, messages) = (spread.held == spread.seeds, spread.fidelity_percent, spread.messages);
            let count = if held { spread.held } else { spread.seeds - spread.held };
            let ([least, most], [fewest, greatest]) = (
                [fidelities.min, fidelities.max].map(fidelity),
                [messages.min, messages.max].map(|count| grouped(count as u64)),
            );
            let (label, seeds) = (label(held), spread.seeds);
            writeln!(
                f,
                "  {label}  on {count} of {seeds} other seeds: {least} to {most}, for {fewest} to {greatest} messages"
            )?;
        } else if !tuning.split_trace {
            writeln!(f, "  Untested    on other data: the search saw the whole run, and the seed changes nothing")?;
        }
        let mut rivals = tuning.frontier.iter().map(|design| design.score).chain([tuning.own]);
        if tuning.met && rivals.any(|score| self.goal.rank(score, tuning.winner.score).is_lt()) {
            writeln!(f, "{INDENT}Designs above that look better were ruled out, or not confirmed on other data.")?;
        }
        Ok(())
    }

    fn mark(&self, design: &Design) -> String {
        match (design.set == self.tuning.winner.set, design.set.is_empty()) {
            (_, true) => "yours",
            (true, false) if self.tuning.met => "winner",
            (true, false) => "nearest",
            (false, false) => "",
        }
        .to_owned()
    }

    /// Evenly spaced rows of the frontier, with the winner and the user's own among them.
    fn frontier(&self) -> Table {
        let (frontier, own) = (&self.tuning.frontier, Design { set: Vec::new(), score: self.tuning.own });
        let spaced = frontier.iter().step_by(frontier.len().div_ceil(FRONTIER_ROWS).max(1)).chain(frontier.last());
        let mut rows: Vec<&Design> = spaced.chain([&self.tuning.winner, &own]).collect();
        rows.sort_by_key(|design| (design.score.messages, &design.set));
        rows.dedup_by_key(|design| &design.set);
        let mut table = Table::new(["", ">Messages", ">Fidelity", "Design"]);
        for design @ Design { set, score } in rows {
            table.row([self.mark(design), grouped(score.messages), fidelity(score.fidelity_percent), describe(set)]);
        }
        table
    }

    fn finalists(&self) -> Table {
        let mut table = Table::new(["", ">Messages", ">Fidelity", ">In a crash", "", "Design"]);
        for finalist in &self.tuning.finalists {
            let (Design { set, score }, crash) = (&finalist.design, finalist.in_a_crash);
            table.row([
                self.mark(&finalist.design),
                grouped(score.messages),
                fidelity(score.fidelity_percent),
                fidelity(crash.fidelity_percent),
                if crash.recovers { "recovers" } else { "stays deaf" }.to_owned(),
                describe(set),
            ]);
        }
        table
    }
}
