//! A sweep's results in the terminal.

use std::fmt::{self, Display, Formatter};

use super::figure::Scale;
use super::table::Table;
use super::{BOLD, BY_READS, sweep_files};
use crate::experiment::statistics::Estimate;
use crate::experiment::sweep::{Comparison, Contest, Plan, Results, SAME_WITHIN, Verdict};
use crate::text::{clipped, counted, printable, rounded};

const CHART_CELLS: usize = 22;
/// At most this many points are named in one sentence.
const NAMED: usize = 8;

pub struct SweepSummary<'a> {
    pub plan: &'a Plan,
    pub results: &'a Results,
}

impl Display for SweepSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { plan, results } = *self;
        let intervals = if plan.seeds > 1 { "means with 95% intervals" } else { "add `--seeds 5` for intervals" };
        let (name, points, seeds) =
            (printable(plan.scenario.name()), counted(plan.points, "point"), counted(plan.seeds, "seed"));
        writeln!(f, "{BOLD}{name}{BOLD:#}: {points}, {seeds} each; {intervals}")?;
        let scale = sweep_files::scale("", results, |point| point.loss_percent);
        for (name, points) in plan.series() {
            match plan.axes.len() {
                0 | 1 => writeln!(f)?,
                _ => writeln!(f, "\n  {BOLD}{}{BOLD:#}", printable(&name))?,
            }
            write!(f, "{}", self.table(&points, &scale))?;
        }
        self.verdict(f)
    }
}

impl SweepSummary<'_> {
    fn table(&self, points: &[usize], scale: &Scale) -> Table {
        let main = self.plan.main_axis().map(|main| (main, &self.plan.axes[main]));
        let chart = if scale.is_log() { "Loss, log scale" } else { "Loss" };
        let loss = if self.has_reads() { ">Bad reads, %" } else { ">Loss, %" };
        let mut table = Table::new([main.map_or("", |(_, axis)| &axis.path), loss, ">Messages", chart, ""]);
        for &at in points {
            let point = &self.results.points[at];
            // Points along a condition are no rivals. Each is marked against those in the other tables.
            let (comparison, rivals) = match main {
                Some((main, _)) if self.results.conditions[main] => (point.against_best, self.designs()),
                _ => (point.against_best_in_series, points.len()),
            };
            let mark = match comparison.map(|comparison| comparison.verdict) {
                _ if point.runs < self.plan.seeds => counted(point.runs, "run"),
                Some(Verdict::Best) if rivals > 1 => "best".to_owned(),
                Some(Verdict::AboutTheSame) => "same".to_owned(),
                Some(Verdict::TooFewSeeds) if self.plan.seeds > 1 => "unsure".to_owned(),
                _ => String::new(),
            };
            let label =
                main.map_or_else(String::new, |(main, axis)| clipped(&axis.label(self.plan.choice(at, main)), 48));
            table.row([
                label,
                point.loss_percent.to_string(),
                point.messages.to_string(),
                interval(point.loss_percent, scale),
                mark,
            ]);
        }
        table
    }

    fn has_reads(&self) -> bool {
        self.results.points.iter().any(|point| point.fidelity_by_reads_percent.mean.is_some())
    }

    /// How many designs were tried under each set of conditions.
    fn designs(&self) -> usize {
        self.plan.points / self.results.best_by_condition.len()
    }

    fn design(&self, point: usize) -> String {
        printable(&self.plan.describe(point, |axis| !self.results.conditions[axis])).into_owned()
    }

    /// The best of one contest, and how sure that is.
    fn contest(&self, contest: &Contest, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { plan, results } = *self;
        let Some(best) = contest.best else { return Ok(()) };
        let condition = match results.conditions.contains(&true) {
            true => format!(" at {}", printable(&plan.describe(best, |axis| results.conditions[axis]))),
            false => String::new(),
        };
        let (design, loss) = (self.design(best), results.points[best].loss_percent);
        writeln!(f, "\n  Best{condition}: {BOLD}{design}{BOLD:#}, with a loss of {loss}%.")?;
        if plan.seeds == 1 {
            return writeln!(f, "  One seed is too few to say whether that is chance.");
        }
        let rivals = |verdict: Verdict| {
            let compared = contest.points.iter().filter_map(|&at| Some((at, results.points[at].against_best?)));
            compared.filter(|(_, comparison)| comparison.verdict == verdict).collect::<Vec<_>>()
        };
        let (same, unsure) = (rivals(Verdict::AboutTheSame), rivals(Verdict::TooFewSeeds));
        if !same.is_empty() {
            let names = sentence(same.iter().map(|&(at, _)| self.design(at)));
            writeln!(f, "  About the same, within {:.0}%: {names}.", (SAME_WITHIN - 1.0) * 100.0)?;
        }
        if !unsure.is_empty() {
            let names =
                sentence(unsure.iter().map(|&(at, comparison)| format!("{} ({})", self.design(at), times(comparison))));
            writeln!(f, "  Too few seeds to say: {names}.")?;
        }
        if !rivals(Verdict::Worse).is_empty() {
            writeln!(f, "  Every other design loses more, by a paired t-test on ratios at 95%.")?;
        }
        Ok(())
    }

    fn verdict(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { plan, results } = *self;
        match (plan.points, self.designs()) {
            (1, _) => return Ok(()),
            (_, 1) => writeln!(f, "\n  Only conditions were varied, so there is no design to call best.")?,
            _ => results.best_by_condition.iter().try_for_each(|contest| self.contest(contest, f))?,
        }
        if self.has_reads() {
            writeln!(f, "  {BY_READS}")?;
        }
        match results.auto_degree.filter(|_| !plan.scenario.spec().repositories.is_empty()) {
            Some((least, most)) if least == most => writeln!(f, "  Eq. 2 picks degree {least}."),
            Some((least, most)) => {
                writeln!(f, "  Eq. 2 picks a degree from {least} to {most}, depending on the run's network and costs.")
            }
            None => Ok(()),
        }
    }
}

fn sentence(names: impl ExactSizeIterator<Item = String>) -> String {
    let more = names.len().saturating_sub(NAMED);
    names.take(NAMED).chain((more > 0).then(|| format!("and {more} more"))).collect::<Vec<_>>().join("; ")
}

/// `0.8 to 40 times the loss`
fn times(comparison: Comparison) -> String {
    let ends = comparison.ratio_ci95.map(|ends| ends.map(rounded).join(" to "));
    format!("{} times the loss", ends.unwrap_or_else(|| rounded(comparison.ratio)))
}

/// `····──●──····`
fn interval(estimate: Estimate, scale: &Scale) -> String {
    let (Some(mean), error) = (estimate.mean, estimate.ci95.unwrap_or(0.0)) else { return String::new() };
    let cell = |value| (scale.share(value) * (CHART_CELLS - 1) as f64).round() as usize;
    let symbol = |at| match at {
        _ if at == cell(mean) => '●',
        _ if (cell(mean - error)..=cell(mean + error)).contains(&at) => '─',
        _ => '·',
    };
    (0..CHART_CELLS).map(symbol).collect()
}
