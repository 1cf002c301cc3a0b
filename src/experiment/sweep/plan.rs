//! The points and runs of a sweep.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::experiment::Pool;
use crate::experiment::goal::Goal;
use crate::limits;
use crate::scenario::{Axis, Scenario, too_many};
use crate::sorting::Arrange;
use crate::text::quoted;
use crate::warning::Warning;

/// A sweep's points and runs. A *point* is one combination of the axes' values.
///
/// The last axis changes fastest in the points' numbers. A run's number is `replication * points + point`, so a run
/// keeps its number when seeds are added.
pub struct Plan {
    pub scenario: Scenario,
    pub axes: Vec<Axis>,
    pub seeds: usize,
    pub points: usize,
    /// The goal that ranks the points. Without an objective, the least loss is best.
    pub goal: Goal,
    /// Whether the axes are the scenario's own.
    declared: bool,
}

impl Plan {
    /// Empty `axes`, or no `seeds`, mean those of the scenario's own `sweep`.
    pub fn new(mut scenario: Scenario, axes: Vec<Axis>, seeds: Option<u64>) -> Result<Self> {
        scenario.keep_inputs();
        let declared = axes.is_empty();
        let axes = if declared { scenario.axes()? } else { axes };
        if let Some((_, twice)) =
            axes.iter().enumerate().find(|(at, axis)| axes[..*at].iter().any(|other| other.path == axis.path))
        {
            return Err(Error::input(
                format!("{} is varied twice", quoted(&twice.path)),
                "list all its values in one `--vary`",
            ));
        }
        let seeds = seeds.unwrap_or(scenario.spec().sweep.clone().unwrap_or_default().seeds.0);
        let points = axes.iter().fold(1_u64, |points, axis| points.saturating_mul(axis.values.len() as u64));
        if points.saturating_mul(seeds) > limits::RUNS {
            return Err(too_many());
        }
        let mut plan =
            Self { scenario, axes, seeds: seeds as usize, points: points as usize, goal: Goal::default(), declared };
        // Set a whole value before any field inside it. The other order would overwrite the field.
        if plan
            .axes
            .iter()
            .any(|outer| plan.axes.iter().any(|inner| inner.path.starts_with(&format!("{}.", outer.path))))
        {
            plan.axes.arrange_by_key(|axis| axis.path.matches('.').count());
        }
        Ok(plan)
    }

    pub fn runs(&self) -> usize {
        self.points * self.seeds
    }

    /// A run's point and replication.
    pub fn split(&self, run: usize) -> (usize, usize) {
        (run % self.points, run / self.points)
    }

    /// The index of the value that `point` has on `axis`.
    pub fn choice(&self, point: usize, axis: usize) -> usize {
        point / self.axes[axis + 1..].iter().map(|axis| axis.values.len()).product::<usize>()
            % self.axes[axis].values.len()
    }

    pub fn labels(&self, point: usize) -> impl Iterator<Item = String> {
        self.axes.iter().enumerate().map(move |(at, axis)| axis.label(self.choice(point, at)))
    }

    /// The point in words, as `path=value, ...` for the axes that are `shown`.
    pub fn describe(&self, point: usize, shown: impl Fn(usize) -> bool) -> String {
        let settings = self.axes.iter().zip(self.labels(point)).enumerate().filter(|(at, _)| shown(*at));
        let settings: Vec<String> = settings.map(|(_, (axis, label))| format!("{}={label}", axis.path)).collect();
        if settings.is_empty() { "the scenario".to_owned() } else { settings.join(", ") }
    }

    /// The axis for the x-axis of charts: the degree, or else the numeric axis with the most values.
    pub fn main_axis(&self) -> Option<usize> {
        let merit = |axis: &Axis| (axis.quantities().is_some(), axis.path == "overlay.degree", axis.values.len());
        (0..self.axes.len()).max_by_key(|&at| merit(&self.axes[at]))
    }

    /// The points in groups that differ only along the main axis, each with its name.
    pub fn series(&self) -> Vec<(String, Vec<usize>)> {
        let main = self.main_axis();
        let is_other = |axis| Some(axis) != main;
        self.grouped_by(is_other).into_iter().map(|points| (self.describe(points[0], is_other), points)).collect()
    }

    /// The points in groups that agree on the axes that are `shared`.
    pub fn grouped_by(&self, shared: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut groups = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for point in 0..self.points {
            let choices = (0..self.axes.len()).filter(|&axis| shared(axis)).map(|axis| self.choice(point, axis));
            groups.entry(choices.collect()).or_default().push(point);
        }
        groups.into_values().collect()
    }

    /// For each axis, whether it is a condition, such as the rate or the network, instead of a choice of design.
    pub fn conditions(&self) -> Vec<bool> {
        let first = self.scenario_of_point(0).ok();
        self.axes.iter().map(|axis| first.as_ref().is_some_and(|first| first.is_condition(&axis.path))).collect()
    }

    pub fn scenario_of_point(&self, point: usize) -> Result<Scenario> {
        let mut scenario = self.scenario.clone();
        for (at, axis) in self.axes.iter().enumerate() {
            scenario.vary(axis, self.choice(point, at), self.declared)?;
        }
        Ok(scenario)
    }

    /// The scenario of one run. Every point uses the same seeds, counted up from the scenario's seed.
    pub fn scenario_of_run(&self, run: usize) -> Result<Scenario> {
        let (point, replication) = self.split(run);
        self.scenario_of_point(point)?.replication(replication as u64)
    }

    /// Checks every point, and returns their distinct warnings.
    pub fn validate(&self, pool: &Pool) -> Result<Vec<Warning>> {
        // Check the overrides in order first. A typing mistake is then reported at once, and always for the same point.
        (0..self.points).try_for_each(|point| self.scenario_of_point(point).map(drop))?;
        let world = |point| pool.resolve(&self.scenario_of_point(point)?);
        let checked =
            pool.map(self.points, |point| world(point).map(|world| (self.goal.keys_known_in(&world), world.warnings)))?;
        let (known, warnings): (Vec<_>, Vec<_>) = checked.into_iter().unzip();
        self.goal.check_across(&known, || world(0))?;
        let mut warnings: Vec<Warning> = warnings.into_iter().flatten().collect();
        if self.axes.iter().any(|axis| axis.path == "rate") && !self.scenario.spec().events.is_empty() {
            warnings.push(Warning::new("`rate` changes the length of the run and leaves events at their times, so a fault takes another share of it at each rate", "`stress` keeps the shares"));
        }
        warnings.extend(self.goal.warnings(self.scenario.spec()));
        warnings.arrange();
        warnings.dedup();
        Ok(warnings)
    }

    /// Each path that any point names, with its absolute form.
    pub fn files(&self) -> Result<BTreeMap<String, String>> {
        let mut files = BTreeMap::new();
        for point in 0..self.points {
            files.extend(self.scenario_of_point(point)?.files());
        }
        Ok(files)
    }

    /// The scenario with this sweep written into it, and with absolute paths.
    pub fn to_ron(&self) -> Result<String> {
        let mut scenario = self.scenario.clone();
        let files = self.files()?;
        let string = |text: &str| ron::to_string(text).unwrap_or_default();
        let entries = self.axes.iter().map(|axis| {
            let absolute =
                |list: String, (path, absolute): (&String, &String)| list.replace(&string(path), &string(absolute));
            format!("{}: {}", string(&axis.path), files.iter().fold(axis.to_ron(), absolute))
        });
        scenario
            .set("sweep", &format!("(vary: {{{}}}, seeds: {})", entries.collect::<Vec<_>>().join(", "), self.seeds))?;
        Ok(scenario.to_ron())
    }
}
