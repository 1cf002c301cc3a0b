//! Finds the update rate at which each design breaks. Field names are the keys of `stress --json`.

mod designs;

mod limit;
mod search;
mod warnings;

use serde::Serialize;

pub use self::designs::{Design, TestedDegree};
pub use self::limit::Limit;
pub use self::search::Probe;

use self::search::{Bracket, search};
use super::Pool;
use super::goal::{Goal, Key, Measures, Requirement};
use super::statistics::Estimate;
use crate::error::{ErrorKind, Result};
use crate::measure::kinds;
use crate::measure::report::{FORMAT, Node, Report};
use crate::scenario::{Axis, Scenario, World};
use crate::sorting::Arrange;
use crate::warning::Warning;

/// The default limit on the loss, in percent, if nothing else is required.
const USUAL_LOSS: f64 = 1.0;
const MOST_WARNINGS: usize = 8;

/// What the user asks of the search.
pub struct Request<'a> {
    pub axes: &'a [Axis],
    pub degrees: &'a [TestedDegree],
    pub max_loss: Option<f64>,
    pub goal: &'a Goal,
    pub seeds: usize,
}

#[derive(Debug, Serialize)]
pub struct Findings {
    format: u32,
    /// The limit on the loss. `None` if only other keys are required.
    pub max_loss_percent: Option<f64>,
    /// The goal, including the limit on the loss.
    #[serde(flatten)]
    pub goal: Goal,
    /// Whether the loss counts reads, at proxies with readers.
    pub by_reads: bool,
    pub seeds: usize,
    /// Changes a second over all items, at a rate of 1.
    pub changes_per_second: f64,
    /// Every design, except an adaptive degree that the user did not ask for. Released scripts expect only numbers
    /// here.
    degrees: Vec<Breaking>,
    adaptive: Option<Breaking>,
    pub designs: Vec<Breaking>,
    /// The index in `designs` of the design with the most headroom. `None` if all fail at every rate.
    pub best: Option<usize>,
    /// The index of the best design for each combination of the varied conditions.
    pub best_by_condition: Vec<usize>,
    /// Warnings about the breaking points.
    pub warnings: Vec<Warning>,
    /// The best of `degrees`.
    best_degree: Option<TestedDegree>,
    /// The degrees whose search an interruption cut short.
    unfinished: Vec<Option<TestedDegree>>,
    #[serde(skip)]
    pub not_done: Vec<Design>,
    #[serde(skip)]
    pub has_events: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Breaks,
    AlwaysFails,
    NeverFails,
}

/// One design's result, on its worst seed.
#[derive(Clone, Debug, Serialize)]
pub struct Breaking {
    #[serde(flatten)]
    pub design: Design,
    pub verdict: Verdict,
    /// The highest rate found to hold. Zero if no rate holds, and `None` if every rate does.
    pub max_rate: Option<f64>,
    /// The mean breaking point, over the seeds on which the design has one.
    pub over_seeds: Estimate,
    /// The rate at which the figures below were measured: `max_rate`, or else the most extreme rate tried.
    pub rate: f64,
    pub changes_per_second: f64,
    pub loss_percent: f64,
    pub measures: Measures,
    /// The busiest node. `None` if no node is ever busy.
    pub saturates_first: Option<String>,
    pub utilization_percent: f64,
    /// The key of the first requirement that fails at the lowest breaking rate.
    pub fails: Option<String>,
    /// The main cause of that failure.
    pub limited_by: Option<Limit>,
    /// The busiest node at the lowest breaking rate, and its utilization in percent.
    #[serde(skip)]
    pub busiest_when_broken: Option<(String, f64)>,
    pub curve: Vec<Probe>,
}

impl Request<'_> {
    fn max_loss(&self) -> Option<f64> {
        self.max_loss.or(self.goal.requirements.is_empty().then_some(USUAL_LOSS))
    }

    fn whole_goal(&self, world: &World) -> Goal {
        let name = if world.has_readers() { "loss_by_reads_percent" } else { "loss_percent" };
        let on_loss = |bound| Requirement {
            key: Key::derived(name, &kinds::LOSS, Report::judged_loss_percent),
            at_least: false,
            bound,
        };
        let requirements = self.max_loss().map(on_loss).into_iter().chain(self.goal.requirements.clone()).collect();
        Goal { requirements, objective: self.goal.objective.clone() }
    }
}

/// Calls `before_runs` once the request has been validated. After an interruption, the findings cover the finished
/// designs.
pub fn stress(
    scenario: &Scenario,
    request: &Request<'_>,
    pool: &Pool,
    before_runs: impl FnOnce() -> Result<()>,
) -> Result<Findings> {
    let world = pool.resolve(scenario)?;
    let seeds = request.seeds;
    let designs = designs::designs(scenario, &world, request.axes, request.degrees)?;
    let goal = request.whole_goal(&world);
    check(&designs, &goal, &world, pool)?;
    before_runs()?;
    let search_one = |task: usize| {
        let design = &designs[task / seeds];
        let scenario = design.scenario.replication((task % seeds) as u64)?;
        let at = |rate: f64| scenario.with(&[("rate".to_owned(), rate.to_string())]);
        let own_end = if design.set.is_empty() { world.end } else { pool.resolve(&scenario)?.end };
        let bracket = search(scenario.spec().rate.0.to_f64(), own_end, &goal, |rate| pool.run(&at(rate)?))?;
        let Some((probe, report)) = &bracket.breaks else { return Ok(Breaking::new(design, bracket, None)) };
        let failed = goal.requirements.iter().find(|one| !one.is_met(&probe.measures)).expect("it breaks");
        let loss = |report: &Report| match goal.measure(report).get(&failed.key.name) {
            Some(value) if failed.key.is_fidelity() => 100.0 - value,
            value => value.map_or(0.0, |&value| failed.cost(Some(value))),
        };
        let is_measured = probe.measures.contains_key(&failed.key.name);
        let limit = is_measured.then(|| limit::find(at(probe.rate)?, report, loss, pool)).transpose()?;
        Ok(Breaking { fails: Some(failed.key.name.clone()), ..Breaking::new(design, bracket, limit) })
    };
    let mut searches = vec![None; designs.len() * seeds];
    let searched =
        pool.each(searches.len(), search_one, |task, result| result.map(|found| searches[task] = Some(found)));
    searched.or_else(|error| if error.kind() == ErrorKind::Interrupted { Ok(()) } else { Err(error) })?;
    let mut done = Vec::new();
    let mut not_done = Vec::new();
    for (design, searches) in designs.iter().zip(searches.chunks(seeds)) {
        match searches.iter().cloned().collect::<Option<Vec<_>>>() {
            Some(searches) => done.push(worst(searches)),
            None => not_done.push(design.clone()),
        }
    }
    let is_adaptive = |one: &Breaking| one.design.degree == Some(TestedDegree::Adaptive);
    let degrees: Vec<Breaking> =
        done.iter().filter(|one| !request.degrees.is_empty() || !is_adaptive(one)).cloned().collect();
    let warnings_of = |one: &Breaking| {
        let label = one.design.label();
        warnings::about(&one.curve, &goal).into_iter().map(move |warning| warning.about(format_args!("for {label}")))
    };
    let changes = world.items.iter().map(|item| item.series.changes()).sum::<usize>();
    Ok(Findings {
        format: FORMAT,
        max_loss_percent: request.max_loss(),
        by_reads: world.has_readers(),
        seeds,
        changes_per_second: changes as f64 / (world.end.secs() * scenario.spec().rate.0.to_f64()),
        best_degree: best_of(&degrees, 0..degrees.len(), &goal).and_then(|best| degrees[best].design.degree),
        degrees,
        adaptive: done.iter().find(|one| is_adaptive(one)).cloned(),
        best: best_of(&done, 0..done.len(), &goal),
        best_by_condition: best_by_condition(&done, &goal),
        warnings: goal
            .warnings(scenario.spec())
            .into_iter()
            .chain(done.iter().flat_map(warnings_of).take(MOST_WARNINGS))
            .collect(),
        designs: done,
        unfinished: not_done.iter().map(|design| design.degree).collect(),
        not_done,
        has_events: designs.iter().any(|design| !design.scenario.spec().events.is_empty()),
        goal,
    })
}

/// Validates every design and key before any run.
fn check(designs: &[Design], goal: &Goal, world: &World, pool: &Pool) -> Result<()> {
    if designs.iter().all(|design| design.set.is_empty()) {
        return goal.check(world);
    }
    let world = |at: usize| pool.resolve(&designs[at].scenario);
    let known = pool.map(designs.len(), |at| world(at).map(|world| goal.keys_known_in(&world)))?;
    goal.check_across(&known, || world(0))
}

/// The rival with the most headroom. The objective breaks ties.
fn best_of(designs: &[Breaking], rivals: impl DoubleEndedIterator<Item = usize>, goal: &Goal) -> Option<usize> {
    let cost = |at: usize| {
        goal.objective
            .as_ref()
            .map_or(0.0, |objective| objective.cost(designs[at].measures.get(&objective.key.name).copied()))
    };
    let holding = rivals.rev().filter(|&at| designs[at].verdict != Verdict::AlwaysFails);
    holding.max_by(|&a, &b| designs[a].headroom().total_cmp(&designs[b].headroom()).then(cost(b).total_cmp(&cost(a))))
}

fn best_by_condition(designs: &[Breaking], goal: &Goal) -> Vec<usize> {
    let mut contests = indexmap::IndexMap::<&str, Vec<usize>>::new();
    for (at, one) in designs.iter().enumerate() {
        contests.entry(&one.design.condition).or_default().push(at);
    }
    contests.into_values().filter_map(|rivals| best_of(designs, rivals.into_iter(), goal)).collect()
}

fn worst(mut searches: Vec<Breaking>) -> Breaking {
    let over_seeds =
        Estimate::of(searches.iter().filter(|search| search.verdict == Verdict::Breaks).map(|search| search.rate));
    searches.arrange_by(|a, b| a.headroom().total_cmp(&b.headroom()));
    Breaking { over_seeds, ..searches[0].clone() }
}

impl Breaking {
    fn new(design: &Design, Bracket { holds, breaks, curve }: Bracket, limited_by: Option<Limit>) -> Self {
        let verdict = match (&holds, &breaks) {
            (Some(_), Some(_)) => Verdict::Breaks,
            (Some(_), None) => Verdict::NeverFails,
            (None, _) => Verdict::AlwaysFails,
        };
        let (probe, report) = holds.as_ref().or(breaks.as_ref()).expect("one run was made");
        let load: fn(&Node) -> f64 = match limited_by {
            Some(Limit::Node) => |node| node.utilization_percent,
            Some(Limit::Uplink) => |node| node.uplink_percent,
            _ => Node::load_percent,
        };
        let busiest = report.busiest();
        let when_broken = breaks.as_ref().and_then(|(_, report)| report.busiest_by(load));
        Self {
            design: design.clone(),
            verdict,
            max_rate: match verdict {
                Verdict::Breaks => Some(probe.rate),
                Verdict::AlwaysFails => Some(0.0),
                Verdict::NeverFails => None,
            },
            over_seeds: Estimate::default(),
            rate: probe.rate,
            changes_per_second: report.items.iter().map(|item| item.changes).sum::<usize>() as f64 / report.duration_s,
            loss_percent: probe.loss_percent,
            measures: probe.measures.clone(),
            saturates_first: busiest.map(|node| node.name.clone()),
            utilization_percent: busiest.map_or(0.0, Node::load_percent),
            fails: None,
            limited_by,
            busiest_when_broken: when_broken.map(|node| (node.name.clone(), load(node))),
            curve,
        }
    }

    fn headroom(&self) -> f64 {
        self.max_rate.unwrap_or(f64::INFINITY)
    }
}
