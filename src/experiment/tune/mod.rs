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
pub use self::target::{Score, Target};

use self::bans::Bans;
use self::bench::{Bench, Crash};
use self::confirm::{Choice, Judge, Spread};
use self::designs::Space;
use self::search::Trial;
use super::Pool;
use super::goal::{Goal, Measures, Objective};
use super::sweep::as_json;
use crate::error::{Error, Result};
use crate::measure::report::FORMAT;
use crate::scenario::{Overrides, Scenario};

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
    pub runs: usize,
    /// How many designs there were to choose from.
    pub designs: usize,
}

pub fn tune(scenario: Scenario, request: &Request<'_>, pool: &Pool) -> Result<Tuning> {
    let (world, bans, spec) = (pool.resolve(&scenario)?, Bans::new(request.without)?, scenario.spec().clone());
    let goal = target::complete(request.goal, request.min_fidelity, request.max_messages, &world);
    goal.check(&world)?;
    let (bench, target, as_given) =
        (Bench::new(scenario, &world, &goal, pool), Target::of(&goal, &world), Overrides::new());
    let space = Space { spec: &spec, world: &world, bans: &bans, ignores_crashes: request.ignores_crashes };
    // Search, on the part of the data that the search may see.
    let (lines, trials) = parts::search(&space, target, &bench)?;
    let permitted: Vec<&Trial> =
        trials.iter().filter(|trial| parts::breaches(&trial.set, &bench, &bans) == 0).collect();
    let mut leaders = search::leaders(permitted.iter().copied(), target);
    leaders.dedup_by_key(|trial| &trial.set);

    let design =
        |set: &Overrides| bench.measured(set, 0).map(|(score, measures)| Design { set: set.clone(), score, measures });
    let measure = |sets: Vec<&Overrides>| pool.map(sets.len(), |at| design(sets[at]));
    let in_search = frontier(permitted.clone(), |trial| target.costs(trial.score));
    let leading = measure(leaders.iter().take(RUNNERS_UP + 1).map(|trial| &trial.set).collect())?;
    let mut measured = [measure(in_search.iter().map(|trial| &trial.set).collect())?, leading.clone()].concat();
    let own = design(&as_given)?;
    let nearest =
        bans.permit(&spec).then_some(&own).into_iter().chain(&measured).min_by(|a, b| target.rank(a.score, b.score));
    let nearest = nearest.cloned().ok_or_else(|| {
        Error::input("every design that fits the scenario is ruled out", "rule out less with `--without`")
    })?;

    // Confirm a winner on the held-out data and on other seeds.
    let mut judge = Judge::new(&bench, target, bench.has_chance(&nearest.set)?);
    let (winner, adjusted) = match judge.choose(&leaders, &lines, bans.permit(&spec))? {
        Some(Choice { set, adjusted, .. }) => (design(&set)?, adjusted),
        None => (nearest, false),
    };
    let (rest, other_seeds, met) = (bench.rest(&winner.set)?, judge.spread(&winner.set)?, target.is_met(winner.score));
    let mean = other_seeds.as_ref().map(|spread| Score {
        fidelity_percent: spread.fidelity_percent.mean,
        messages: spread.messages.mean.round() as u64,
        bytes: spread.bytes.mean.round() as u64,
        ..winner.score
    });
    let mut scores = vec![winner.score];
    let is_new = |design: &Design| {
        let is_new = !scores.contains(&design.score);
        scores.push(design.score);
        is_new
    };
    let runners_up = leading.into_iter().filter(is_new).take(RUNNERS_UP);
    let yours = Some(own.clone()).filter(|_| !winner.set.is_empty());
    let finalists: Vec<Design> = [winner.clone()].into_iter().chain(runners_up).chain(yours).collect();
    measured.extend(Some(winner.clone()).filter(|winner| !winner.set.is_empty()));
    Ok(Tuning {
        format: FORMAT,
        met,
        confirmed: met
            && rest.is_none_or(|rest| target.is_met(rest))
            && other_seeds.as_ref().is_none_or(|all| all.held == all.seeds),
        goal,
        target,
        axes: bench.axes.clone(),
        own,
        held_out: rest.or(mean).unwrap_or(winner.score),
        other_seeds,
        adjusted,
        by_reads: world.has_readers(),
        split_trace: bench.splits_trace(),
        frontier: frontier(measured, |design| target.costs(design.score)),
        finalists: pool.map(finalists.len(), |at| {
            Ok(Finalist { design: finalists[at].clone(), in_a_crash: bench.in_a_crash(&finalists[at].set)? })
        })?,
        crash_s: bench.reboot().secs(),
        own_in_search: bench.seen(&as_given)?,
        tried: trials.iter().map(|trial| trial.score).collect(),
        runs: trials.len(),
        designs: lines.iter().map(|line| line.steps.len()).sum(),
        winner,
    })
}

/// The Pareto frontier: the designs that no other design beats on both costs.
fn frontier<T>(mut designs: Vec<T>, costs: impl Fn(&T) -> [f64; 2]) -> Vec<T> {
    designs.retain(|design| costs(design).iter().all(|cost| cost.is_finite()));
    designs.sort_by(|a, b| costs(a).partial_cmp(&costs(b)).unwrap_or(std::cmp::Ordering::Equal));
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
            let (world, bans) = (scenario.resolve().unwrap(), Bans::new(&[without.to_owned()]).unwrap());
            let mut lines =
                Space { spec: scenario.spec(), world: &world, bans: &bans, ignores_crashes: true }.parts().remove(0);
            lines.iter_mut().for_each(|line| line.steps.truncate(120));
            let (bench, grid) = (
                Bench::new(scenario, &world, &Goal::default(), &pool),
                lines.iter().flat_map(|line| &line.steps).collect::<Vec<_>>(),
            );
            let scores: BTreeMap<_, _> = pool
                .map(grid.len(), |at| Ok(bench.whole(grid[at]).ok().map(|score| (grid[at], score))))
                .unwrap()
                .into_iter()
                .flatten()
                .collect();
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
