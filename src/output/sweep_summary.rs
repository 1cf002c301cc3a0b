//! A sweep's results in the terminal.

use std::fmt::{self, Display, Formatter};

use super::figure::Scale;
use super::table::Table;
use super::{BOLD, sweep_files};
use crate::experiment::statistics::Estimate;
use crate::experiment::sweep::{Plan, Results};
use crate::text::{clipped, counted, printable};

const CHART_CELLS: usize = 22;
/// At most this many tied points are named.
const NAMED_TIES: usize = 8;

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
        let mut table = Table::new([main.map_or("", |(_, axis)| &axis.path), ">Loss, %", ">Messages", chart, ""]);
        for &at in points {
            let point = &self.results.points[at];
            let mark = match (point.best_in_series, point.tied_in_series) {
                _ if point.runs < self.plan.seeds => counted(point.runs, "run"),
                (true, _) if points.len() > 1 => "best".to_owned(),
                (false, true) => "tied".to_owned(),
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

    fn verdict(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { plan, results } = *self;
        let Some(best) = results.best.filter(|_| plan.points > 1) else { return Ok(()) };
        let describe = |point| printable(&plan.describe(point, None)).into_owned();
        writeln!(
            f,
            "\n  Best: {BOLD}{}{BOLD:#}, with a loss of {}%.",
            describe(best),
            results.points[best].loss_percent
        )?;
        let tied: Vec<usize> = (0..plan.points).filter(|&at| at != best && results.points[at].tied_with_best).collect();
        let named: Vec<String> = tied.iter().take(NAMED_TIES).map(|&at| describe(at)).collect();
        match tied.len() {
            0 if plan.seeds == 1 => {}
            0 => writeln!(f, "  Every other point loses more, by a paired t-test at 95%.")?,
            1..=NAMED_TIES => writeln!(f, "  Not distinguishable from it: {}.", named.join("; "))?,
            all => writeln!(f, "  Not distinguishable from it: {}; and {} more.", named.join("; "), all - NAMED_TIES)?,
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
