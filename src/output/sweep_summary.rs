//! A sweep's results in the terminal.

use std::fmt::{self, Display, Formatter};

use super::figure::Scale;
use super::sweep_verdict::{SweepVerdict, mark};
use super::table::Table;
use super::{BOLD, estimate, sweep_figures};
use crate::experiment::statistics::Estimate;
use crate::experiment::sweep::{Plan, Results};
use crate::text::{clipped, counted, printable};

const CHART_CELLS: usize = 22;

pub struct SweepSummary<'a> {
    pub plan: &'a Plan,
    pub results: &'a Results,
}

impl Display for SweepSummary<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { plan, results } = *self;
        let intervals = if plan.seeds > 1 { "means with 95% intervals" } else { "add `--seeds 5` for intervals" };
        let name = printable(plan.scenario.name());
        let points = counted(plan.points, "point");
        let seeds = counted(plan.seeds, "seed");
        writeln!(f, "{BOLD}{name}{BOLD:#}: {points}, {seeds} each; {intervals}")?;
        let scale = sweep_figures::scale("", results, &[], |point| point.judged(&plan.goal));
        for (name, points) in plan.series() {
            match plan.axes.len() {
                0 | 1 => writeln!(f)?,
                _ => writeln!(f, "\n  {BOLD}{}{BOLD:#}", printable(&name))?,
            }
            write!(f, "{}", self.table(&points, &scale))?;
        }
        write!(f, "{}", SweepVerdict { plan, results })
    }
}

impl SweepSummary<'_> {
    fn table(&self, points: &[usize], scale: &Scale) -> Table {
        let main = self.plan.main_axis().map(|main| (main, &self.plan.axes[main]));
        let goal = &self.plan.goal;
        let has_reads = self.results.has_reads();
        let mut keys = goal.keys();
        keys.retain(|key| key.name != "messages.total" && (has_reads || key.name != "loss_percent"));
        let charted =
            goal.objective.as_ref().map_or("Loss".to_owned(), |objective| clipped(objective.key.figure(), 16));
        let chart = if scale.is_log() { format!("{charted}, log scale") } else { charted };
        let usual = [
            main.map_or("", |(_, axis)| &axis.path),
            if has_reads { ">Bad reads, %" } else { ">Loss, %" },
            ">Messages",
        ];
        let further = keys.iter().map(|key| format!(">{}", clipped(&key.name, 40)));
        // With more columns, the chart would not fit a screen.
        let is_charted = keys.len() < 2;
        let last = is_charted.then_some(chart).into_iter().chain([String::new()]);
        let mut table = Table::new(usual.map(str::to_owned).into_iter().chain(further).chain(last));
        for &at in points {
            let point = &self.results.points[at];
            // Points along a condition do not compete. Each is compared with its counterparts in the other tables.
            let (comparison, rivals) = match main {
                Some((main, _)) if self.results.conditions[main] => (point.against_best, self.results.designs()),
                _ => (point.against_best_in_series, points.len()),
            };
            let label =
                main.map_or_else(String::new, |(main, axis)| clipped(&axis.label(self.plan.choice(at, main)), 48));
            let usual = [label, point.loss_percent.to_string(), point.messages.to_string()];
            let further = keys.iter().map(|key| estimate(key, point.measures[&key.name]));
            let chart = is_charted.then(|| interval(point.judged(goal), scale));
            table
                .row(usual.into_iter().chain(further).chain(chart).chain([mark(self.plan, point, comparison, rivals)]));
        }
        table
    }
}

/// The estimate as a small chart, such as `····──●──····`.
fn interval(estimate: Estimate, scale: &Scale) -> String {
    let Some(mean) = estimate.mean else { return String::new() };
    let error = estimate.ci95.unwrap_or(0.0);
    let cell = |value| (scale.share(value) * (CHART_CELLS - 1) as f64).round() as usize;
    let symbol = |at| match at {
        _ if at == cell(mean) => '●',
        _ if (cell(mean - error)..=cell(mean + error)).contains(&at) => '─',
        _ => '·',
    };
    (0..CHART_CELLS).map(symbol).collect()
}
