//! Finds the best design for a goal. Field names are the keys of `tune --json`.

mod bans;
mod bench;
mod confirm;
mod designs;
mod parts;
mod search;
mod target;

use std::collections::BTreeMap;

use serde::Serialize;

pub use self::bench::SEARCHED_PERCENT;
pub use self::designs::Field;
pub use self::target::{Score, Target};

use self::bans::Bans;
use self::bench::{Bench, Crash};
use self::confirm::{Choice, Judge, Spread};
use self::designs::{Fields, Space};
use self::search::Trial;
use super::Pool;
use super::goal::{Goal, Measures, Objective};
use super::sweep::as_json;
use crate::error::{Error, Result};
use crate::measure::report::FORMAT;
use crate::scenario::spec::Spec;
use crate::scenario::{Overrides, Scenario};
use crate::sorting::Arrange;

/// How many other designs are shown beside the winner and the user's own.
const RUNNERS_UP: usize = 3;

/// What the user asks of the search.
pub struct Request<'a> {
    pub goal: &'a Goal,
    /// The short form of a requirement on fidelity. `max_messages` is the short form of one on messages.
    pub min_fidelity: Option<f64>,
    pub max_messages: Option<f64>,
    /// The words of `--without`.
    pub without: &'a [String],
    /// Whether a design that recovers from a crash may be replaced by one that does not.
    pub ignores_crashes: bool,
}

/// A design, with its figures on the whole scenario as `run` gives them.
#[derive(Clone, Debug, Serialize)]
pub struct Design {
    #[serde(serialize_with = "as_map")]
    pub set: Overrides,
    #[serde(flatten)]
    pub score: Score,
    /// The values of the goal's keys.
    pub measures: Measures,
}

fn as_map<S: serde::Serializer>(set: &Overrides, serializer: S) -> Result<S::Ok, S::Error> {
    set.iter().map(|(path, value)| (path, as_json(value.clone()))).collect::<BTreeMap<_, _>>().serialize(serializer)
}

#[derive(Debug, Serialize)]
pub struct Finalist {
    #[serde(flatten)]
    pub design: Design,
    pub in_a_crash: Crash,
}

#[derive(Debug, Serialize)]
pub struct Tuning {
    format: u32,
    #[serde(flatten)]
    pub winner: Design,
    pub met: bool,
    #[serde(flatten)]
    pub goal: Goal,
    #[serde(skip)]
    pub target: Target,
    /// The two measures that the Pareto frontier trades against each other.
    #[serde(skip)]
    pub axes: [Objective; 2],
    /// Whether the winner also meets the goal on the held-out trace and on every other seed, where those exist.
    pub confirmed: bool,
    /// The scenario as it was given.
    pub own: Design,
    /// The winner's score on the held-out trace, scaled to the whole run. Without one, its mean over the other seeds.
    pub held_out: Score,
    pub other_seeds: Option<Spread>,
    /// Whether the search's choice missed the goal in confirmation, and was moved along its line.
    pub adjusted: bool,
    /// Whether the search saw only the start of a recorded trace.
    pub split_trace: bool,
    /// Whether proxies with readers are judged by their reads.
    pub by_reads: bool,
    /// The Pareto frontier, with the fewest messages or the best objective first.
    pub frontier: Vec<Design>,
    /// The winner, the best of some other designs, and the scenario as it was given.
    pub finalists: Vec<Finalist>,
    /// How long the sources are down in the finalists' trial crash, in seconds.
    pub crash_s: f64,
    /// The given scenario's score on the part that the search saw, scaled to the whole run.
    pub own_in_search: Score,
    /// The score of every trial, on the same part.
    #[serde(skip)]
    pub tried: Vec<Score>,
    #[serde(skip)]
    pub fields: Fields,
    /// Whether the winner gets pushes that take no slot, although a server limits its slots.
    #[serde(skip)]
    pub bypasses_slots: bool,
    pub runs: usize,
    /// How many designs there were to choose from.
    pub designs: usize,
}

pub fn tune(scenario: Scenario, request: &Request<'_>, pool: &Pool) -> Result<Tuning> {
    let world = pool.resolve(&scenario)?;
    let bans = Bans::new(request.without)?;
    let spec = scenario.spec().clone();
    let goal = target::complete(request.goal, request.min_fidelity, request.max_messages, &world);
    goal.check(&world)?;
    let bench = Bench::new(scenario, &world, &goal, pool);
    let target = Target::of(&goal, &world);
    let space = Space { spec: &spec, world: &world, bans: &bans, ignores_crashes: request.ignores_crashes };

    // Search, on the part of the data that the search may see.
    let (lines, trials) = parts::search(&space, target, &bench)?;
    let permitted: Vec<&Trial> =
        trials.iter().filter(|trial| parts::breaches(&trial.set, &bench, &bans) == 0).collect();
    let mut leaders = search::leaders(permitted.iter().copied(), target);
    leaders.dedup_by_key(|trial| &trial.set);

    // Measure the frontier and the leaders on the whole run.
    let leading = measure_all(&leaders[..leaders.len().min(RUNNERS_UP + 1)], &bench)?;
    let mut measured = measure_all(&frontier(permitted, |trial| target.costs(trial.score)), &bench)?;
    measured.extend(leading.iter().cloned());
    let own = measure(&Overrides::new(), &bench)?;
    let own_competes = bans.permit(&spec);
    let nearest = best_of(own_competes.then_some(&own).into_iter().chain(&measured), target)?;

    // Confirm a winner on the held-out data and on other seeds.
    let mut judge = Judge::new(&bench, target, bench.has_chance(&nearest.set)?);
    let choice = judge.choose(&leaders, &lines, own_competes)?;
    let adjusted = choice.as_ref().is_some_and(|choice| choice.adjusted);
    let winner = choice.map_or(Ok(nearest), |Choice { set, .. }| measure(&set, &bench))?;
    let rest = bench.rest(&winner.set)?;
    let other_seeds = judge.spread(&winner.set)?;
    let met = target.is_met(winner.score);
    let holds_on_rest = rest.is_none_or(|rest| target.is_met(rest));
    let holds_on_all_seeds = other_seeds.as_ref().is_none_or(|spread| spread.held == spread.seeds);
    let mean_over_seeds = other_seeds.as_ref().map(|spread| spread.mean_score(winner.score));

    if !winner.set.is_empty() {
        measured.push(winner.clone());
    }
    let fields = space.fields();
    let sets_protocol = winner.set.iter().any(|(path, _)| fields[path] == Field::Protocol);
    Ok(Tuning {
        format: FORMAT,
        met,
        confirmed: met && holds_on_rest && holds_on_all_seeds,
        goal,
        target,
        axes: bench.axes.clone(),
        held_out: rest.or(mean_over_seeds).unwrap_or(winner.score),
        other_seeds,
        adjusted,
        by_reads: world.has_readers(),
        split_trace: bench.splits_trace(),
        frontier: frontier(measured, |design| target.costs(design.score)),
        finalists: finalists(&winner, leading, &own, &bench)?,
        crash_s: bench.reboot().secs(),
        own_in_search: bench.seen(&own.set)?,
        tried: trials.iter().map(|trial| trial.score).collect(),
        fields,
        bypasses_slots: sets_protocol && bypasses_slots(bench.scenario.with(&winner.set)?.spec()),
        runs: trials.len(),
        designs: lines.iter().map(|line| line.steps.len()).sum(),
        own,
        winner,
    })
}

fn measure(set: &Overrides, bench: &Bench<'_>) -> Result<Design> {
    let (score, measures) = bench.measured(set, 0)?;
    Ok(Design { set: set.clone(), score, measures })
}

fn measure_all(trials: &[&Trial], bench: &Bench<'_>) -> Result<Vec<Design>> {
    bench.pool.map(trials.len(), |at| measure(&trials[at].set, bench))
}

/// The best of `designs`. If none meets the goal, the one that comes nearest.
fn best_of<'a>(designs: impl Iterator<Item = &'a Design>, target: Target) -> Result<Design> {
    let best = designs.min_by(|a, b| target.rank(a.score, b.score)).cloned();
    best.ok_or_else(|| {
        Error::input("every design that fits the scenario is ruled out", "rule out less with `--without`")
    })
}

/// The winner, the `leading` designs with different scores, and the user's `own`. Each is also run through a crash.
fn finalists(winner: &Design, leading: Vec<Design>, own: &Design, bench: &Bench<'_>) -> Result<Vec<Finalist>> {
    let mut designs = vec![winner.clone()];
    for design in leading {
        if designs.len() <= RUNNERS_UP && designs.iter().all(|listed| listed.score != design.score) {
            designs.push(design);
        }
    }
    if !winner.set.is_empty() {
        designs.push(own.clone());
    }
    bench.pool.map(designs.len(), |at| {
        Ok(Finalist { design: designs[at].clone(), in_a_crash: bench.in_a_crash(&designs[at].set)? })
    })
}

/// Whether some server limits its push slots, and some proxy gets pushes that take no slot.
fn bypasses_slots(spec: &Spec) -> bool {
    let sources = spec.sources.iter().map(|node| &node.server);
    let repositories = spec.repositories.iter().map(|node| &node.server);
    let mut servers = sources.chain(repositories).chain(spec.proxies.iter().map(|node| &node.server));
    let mut protocols = spec.proxies.iter().filter(designs::keeps_copies).map(|proxy| proxy.protocol);
    servers.any(|server| server.push_slots.is_some() || server.pool.is_some())
        && protocols.any(|protocol| protocol.pushes() && !protocol.claims_slot())
}

/// The Pareto frontier: the designs that no other design beats on both costs.
fn frontier<T>(mut designs: Vec<T>, costs: impl Fn(&T) -> [f64; 2]) -> Vec<T> {
    designs.retain(|design| costs(design).iter().all(|cost| cost.is_finite()));
    designs.arrange_by(|a, b| costs(a).partial_cmp(&costs(b)).unwrap_or(std::cmp::Ordering::Equal));
    let mut least = f64::INFINITY;
    designs.retain(|design| {
        let is_less = costs(design)[1] < least;
        least = least.min(costs(design)[1]);
        is_less
    });
    designs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comes_within_five_percent_of_the_whole_grid_in_a_quarter_of_the_runs() {
        let pool = Pool::new(None, Default::default());
        let overlay = "cost: (send: \"20ms\"), repositories: [(name: \"r\", count: 8, wants: Mix())]";
        for (nodes, without) in
            [(overlay, "PerItem"), ("proxies: [(name: \"p\", wants: All(0.03), protocol: Pull())]", "push")]
        {
            let scenario = Scenario::from_ron(&format!("(duration: \"10m\", network: Fixed(\"50ms\"), sources: [(name: \"s\", items: Stocks(count: 4))], {nodes})")).unwrap();
            let world = scenario.resolve().unwrap();
            let bans = Bans::new(&[without.to_owned()]).unwrap();
            let mut lines =
                Space { spec: scenario.spec(), world: &world, bans: &bans, ignores_crashes: true }.parts().remove(0);
            lines.iter_mut().for_each(|line| line.steps.truncate(120));
            let bench = Bench::new(scenario, &world, &Goal::default(), &pool);
            let grid = lines.iter().flat_map(|line| &line.steps).collect::<Vec<_>>();
            let scores = pool.map(grid.len(), |at| Ok(bench.whole(grid[at]).ok())).unwrap();
            let scores: BTreeMap<_, _> =
                grid.iter().zip(scores).filter_map(|(&set, score)| Some((set, score?))).collect();
            for target in [Target::MinFidelity(99.0), Target::MinFidelity(95.0), Target::MaxMessages(400.0)] {
                let trials = search::search(&lines, target, &pool, |set| {
                    scores.get(set).copied().ok_or_else(|| Error::input("", ""))
                })
                .unwrap();
                let found = trials.iter().map(|trial| trial.score).min_by(|&a, &b| target.rank(a, b)).unwrap();
                let best = scores.values().copied().min_by(|&a, &b| target.rank(a, b)).unwrap();
                let is_near =
                    found.messages as f64 <= 1.05 * best.messages as f64 || matches!(target, Target::MaxMessages(_));
                assert!(
                    target.is_met(found) && is_near && found.fidelity_percent >= 0.95 * best.fidelity_percent,
                    "{target:?}: {found:?} against {best:?}"
                );
                assert!(trials.len() * 4 <= scores.len());
            }
        }
    }
}
