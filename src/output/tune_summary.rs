//! What `tune` found, in the terminal and as a plot.

use std::fmt::{self, Display, Formatter};

use super::figure::{Figure, Scale, Series};
use super::table::Table;
use super::{ALERT, BOLD};
use crate::experiment::tune::{FRESH_SEEDS, Goal, Overrides, SEARCHED_PERCENT, Score, Tuning};
use crate::text::{clipped, counted, fidelity, grouped, printable, rounded};

const FRONTIER_ROWS: usize = 12;

pub struct TuneSummary<'a> {
    pub name: &'a str,
    pub goal: Goal,
    pub tuning: &'a Tuning,
}

fn describe(set: &Overrides) -> String {
    let mut words: Vec<String> = set
        .iter()
        .filter(|(path, _)| path != "conflate")
        .map(|(path, value)| if path == "headroom" { format!("headroom {value}") } else { value.clone() })
        .collect();
    words.dedup();
    clipped(&words.join(", "), 64)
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
        let (seen, unseen) = match tuning.split_trace {
            true => (
                format!("the first {SEARCHED_PERCENT}% of the trace, with messages scaled to the whole"),
                "the rest of the trace".to_owned(),
            ),
            false => ("the scenario's seed".to_owned(), format!("{FRESH_SEEDS} other seeds")),
        };
        writeln!(
            f,
            "{BOLD}{}{BOLD:#}: {goal}; tried {} of {}\n",
            printable(self.name),
            tuning.runs,
            counted(tuning.designs, "design")
        )?;
        writeln!(f, "  The frontier, on {seen}:\n{}", self.frontier())?;
        if tuning.met {
            writeln!(f, "  {BOLD}Winner      {}{BOLD:#}", figures(tuning.winner.score))?;
        } else {
            writeln!(
                f,
                "  {ALERT}The target is out of reach.{ALERT:#}\n  {BOLD}Nearest     {}{BOLD:#}",
                figures(tuning.winner.score)
            )?;
        }
        tuning
            .winner
            .set
            .iter()
            .try_for_each(|(path, value)| writeln!(f, "              {}={}", printable(path), printable(value)))?;
        writeln!(
            f,
            "  Yours       {}{}",
            figures(tuning.own),
            if tuning.winner.set.is_empty() { ", which nothing tried beats" } else { "" }
        )?;
        let verdict = if self.goal.is_met(tuning.held_out) { "Confirmed " } else { "Misses    " };
        writeln!(f, "  {verdict}  {} on {unseen}", figures(tuning.held_out))?;
        if tuning.adjusted {
            writeln!(f, "              The search's own choice missed there, so it was moved until it held.")?;
        }
        Ok(())
    }
}

impl TuneSummary<'_> {
    /// Evenly spaced rows of the frontier, with the search's choice and the user's own among them.
    fn frontier(&self) -> Table {
        let (frontier, own) = (&self.tuning.frontier, self.tuning.own_in_search);
        let chosen = (0..frontier.len()).min_by(|&a, &b| self.goal.rank(frontier[a].score, frontier[b].score));
        let shown = frontier.iter().enumerate().filter(|(at, _)| {
            at % frontier.len().div_ceil(FRONTIER_ROWS) == 0 || Some(*at) == chosen || at + 1 == frontier.len()
        });
        let mut rows: Vec<_> = shown
            .map(|(at, design)| (design.score, if Some(at) == chosen { "best" } else { "" }, describe(&design.set)))
            .collect();
        rows.insert(rows.partition_point(|row| row.0.messages <= own.messages), (own, "yours", "as given".to_owned()));
        let mut table = Table::new(["", ">Messages", ">Fidelity", "Design"]);
        rows.into_iter().for_each(|(score, mark, design)| {
            table.row([mark.to_owned(), grouped(score.messages), fidelity(score.fidelity_percent), design])
        });
        table
    }

    /// Loss is plotted, since near 100% that is where designs differ. A perfect one sits on the lower edge.
    pub fn figure(&self) -> Figure {
        let tuning = self.tuning;
        let point = |score: &Score| (score.messages as f64, 100.0 - score.fidelity_percent, 0.0);
        let all = || tuning.tried.iter().chain([&tuning.own_in_search, &tuning.winner.score]).map(point);
        let scale = |label, values: Vec<f64>| {
            Scale::fitting(label, &values.into_iter().filter(|&value| value > 0.0).collect::<Vec<_>>(), 0.0, rounded)
        };
        let series =
            |name: &str, points: Vec<_>, joined, radius| Series { name: name.to_owned(), points, joined, radius };
        Figure {
            title: format!("{}: fidelity against messages", clipped(self.name, 50)),
            x: scale("Messages", all().map(|point| point.0).collect()),
            y: scale("Loss of fidelity, %", all().map(|point| point.1).collect()),
            series: vec![
                series("Tried", tuning.tried.iter().map(point).collect(), false, 2),
                series("Frontier", tuning.frontier.iter().map(|design| point(&design.score)).collect(), true, 3),
                series(
                    &format!("Winner, over the whole run: {}", describe(&tuning.winner.set)),
                    vec![point(&tuning.winner.score)],
                    false,
                    7,
                ),
                series("Yours", vec![point(&tuning.own_in_search)], false, 7),
            ],
        }
    }
}
