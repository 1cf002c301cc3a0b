//! The best design for a fidelity target or a message budget. Field names are the keys of `tune --json`.

mod designs;
mod search;

use std::collections::BTreeMap;

use serde::Serialize;

pub use self::designs::Overrides;
pub use self::search::{Goal, Score};

use self::designs::{Bans, Line};
use self::search::Trial;
use super::Pool;
use super::sweep::as_json;
use crate::error::{Error, Result};
use crate::measure::mean;
use crate::measure::report::{FORMAT, Report};
use crate::scenario::Scenario;
use crate::scenario::spec::Items;
use crate::units::{Time, Value};

/// The share of a recorded trace that the search sees.
pub const SEARCHED_PERCENT: i64 = 60;
/// The seeds that confirm a winner on generated traces.
pub const FRESH_SEEDS: u64 = 3;

#[derive(Clone, Debug, Serialize)]
pub struct Design {
    #[serde(serialize_with = "as_map")]
    pub set: Overrides,
    #[serde(flatten)]
    pub score: Score,
}

fn as_map<S: serde::Serializer>(set: &Overrides, serializer: S) -> Result<S::Ok, S::Error> {
    set.iter().map(|(path, value)| (path, as_json(value.clone()))).collect::<BTreeMap<_, _>>().serialize(serializer)
}

#[derive(Debug, Serialize)]
pub struct Tuning {
    format: u32,
    /// With its figures on the whole scenario, as `run` gives them.
    #[serde(flatten)]
    pub winner: Design,
    pub met: bool,
    /// The scenario as it was given, likewise.
    pub own: Score,
    /// The winner on what the search did not see, with messages scaled to the whole run.
    pub held_out: Score,
    /// Whether the search's choice missed the goal there, and was moved along its line.
    pub adjusted: bool,
    /// Whether the search saw the start of a recorded trace, and not one seed.
    pub split_trace: bool,
    /// On what the search saw, with messages scaled likewise: fewest messages first, and the given scenario.
    pub frontier: Vec<Design>,
    pub own_in_search: Score,
    #[serde(skip)]
    pub tried: Vec<Score>,
    pub runs: usize,
    /// How many designs there were to choose from.
    pub designs: usize,
}

/// The worst of the copies, the queries and the groups counts.
fn score(report: &Report) -> Score {
    let answers = [
        mean(report.queries.iter().map(|query| query.fidelity_percent)),
        mean(report.groups.iter().map(|group| group.fidelity_percent)),
    ];
    Score {
        fidelity_percent: answers.into_iter().flatten().fold(report.fidelity_percent, f64::min),
        messages: report.messages.total,
    }
}

pub fn apply(scenario: &Scenario, set: &Overrides) -> Result<Scenario> {
    let mut scenario = scenario.clone();
    set.iter().try_for_each(|(path, value)| scenario.set(path, value))?;
    Ok(scenario)
}

/// Runs designs on the part of the scenario that the search may see, and on the rest.
struct Bench<'a> {
    scenario: Scenario,
    /// For a recorded trace, the duration of its searched part.
    searched: Option<Time>,
    pool: &'a Pool,
}

impl Bench<'_> {
    const SHARE: f64 = SEARCHED_PERCENT as f64 / 100.0;

    fn whole(&self, set: &Overrides) -> Result<Score> {
        Ok(score(&self.pool.run(&apply(&self.scenario, set)?)?))
    }

    fn seen(&self, set: &Overrides) -> Result<Score> {
        let Some(duration) = self.searched else { return self.whole(set) };
        let part = self.whole(&[set, &[("duration".to_owned(), duration.to_string())][..]].concat())?;
        Ok(Score { messages: (part.messages as f64 / Self::SHARE).round() as u64, ..part })
    }

    fn unseen(&self, set: &Overrides, whole: Score) -> Result<Score> {
        let (fidelity, messages) = if self.searched.is_some() {
            // A run begins as its first part does, so the rest is their difference.
            let (seen, rest) =
                (self.seen(set)?, |whole: f64, seen: f64| (whole - seen * Self::SHARE) / (1.0 - Self::SHARE));
            (
                100.0 - rest(100.0 - whole.fidelity_percent, 100.0 - seen.fidelity_percent).clamp(0.0, 100.0),
                rest(whole.messages as f64, seen.messages as f64),
            )
        } else {
            let scenario = apply(&self.scenario, set)?;
            let scores = self.pool.map(FRESH_SEEDS as usize, |seed| {
                Ok(score(&self.pool.run(&scenario.replication(seed as u64 + 1)?)?))
            })?;
            let average = |figure: fn(&Score) -> f64| mean(scores.iter().map(figure)).unwrap_or_default();
            (average(|score| score.fidelity_percent), average(|score| score.messages as f64))
        };
        Ok(Score { fidelity_percent: fidelity, messages: messages.round() as u64 })
    }

    /// The winner's step, or the nearest along its line that meets the goal on unseen data too. Returns
    /// the design, its held-out score and whether it was moved.
    fn confirm(&self, winner: &Trial, line: &Line, goal: Goal) -> Result<(Design, Score, bool)> {
        let (mut checked, towards_more) = (Vec::new(), matches!(goal, Goal::MinFidelity(_)));
        let ahead: Vec<&Overrides> = if towards_more {
            line.steps[winner.step..].iter().collect()
        } else {
            line.steps[..=winner.step].iter().rev().collect()
        };
        search::bracket(if goal.is_met(winner.score) { ahead.len() } else { 1 }, 0, |at| {
            let score = self.whole(ahead[at])?;
            let unseen = self.unseen(ahead[at], score)?;
            checked.push((at, score, unseen));
            Ok(Some(goal.is_met(score) && goal.is_met(unseen)))
        })?;
        let merit = |&(at, score, unseen): &(usize, Score, Score)| (!goal.is_met(score), !goal.is_met(unseen), at);
        let (at, score, unseen) = checked.into_iter().min_by_key(merit).unwrap_or_default();
        Ok((Design { set: ahead[at].clone(), score }, unseen, at > 0))
    }
}

/// `without` names options that are ruled out.
pub fn tune(scenario: Scenario, goal: Goal, without: &[String], pool: &Pool) -> Result<Tuning> {
    let (world, bans, spec) = (scenario.resolve()?, Bans::new(without)?, scenario.spec().clone());
    let recorded = spec.sources.iter().any(|source| matches!(source.items, Items::File(_)));
    let searched = recorded.then(|| world.end.times(spec.rate.0).times(Value::new(SEARCHED_PERCENT, 2)));
    let bench = Bench { scenario, searched, pool };
    let own_in_search = bench.seen(&Vec::new())?;
    let as_given = Trial { set: Vec::new(), score: own_in_search, step: 0, line: 0 };
    let mut best = bans.permit(&spec).then_some((as_given, Line { steps: vec![Vec::new()] }));
    let (mut trials, mut designs) = (Vec::new(), 0);

    // Each part is searched with the parts before it at their best.
    for mut lines in designs::parts(&spec, &world, &bans) {
        let base = best.as_ref().map(|(trial, _)| trial.set.clone()).unwrap_or_default();
        for step in lines.iter_mut().flat_map(|line| &mut line.steps) {
            *step = base
                .iter()
                .filter(|(path, _)| step.iter().all(|(other, _)| other != path))
                .chain(&*step)
                .cloned()
                .collect();
            designs += 1;
        }
        let made = search::search(&lines, goal, pool, |set| bench.seen(set))?;
        let found = made
            .iter()
            .min_by(|a, b| goal.rank(a.score, b.score))
            .map(|trial| (trial.clone(), lines[trial.line].clone()));
        let allowed = |(trial, _): &(Trial, Line)| {
            apply(&bench.scenario, &trial.set).is_ok_and(|scenario| bans.permit(scenario.spec()))
        };
        best = best
            .into_iter()
            .chain(found)
            .min_by(|a, b| allowed(b).cmp(&allowed(a)).then(goal.rank(a.0.score, b.0.score)));
        trials.extend(made);
    }
    let (trial, line) = best.ok_or_else(|| {
        Error::input("every design that fits the scenario is ruled out", "rule out less with `--without`")
    })?;
    let (winner, held_out, adjusted) = bench.confirm(&trial, &line, goal)?;
    let (met, own, tried) =
        (goal.is_met(winner.score), bench.whole(&Vec::new())?, trials.iter().map(|trial| trial.score).collect());
    let runs = trials.len();
    Ok(Tuning {
        format: FORMAT,
        winner,
        met,
        own,
        held_out,
        adjusted,
        split_trace: recorded,
        frontier: frontier(trials),
        own_in_search,
        tried,
        runs,
        designs,
    })
}

/// The trials that no other beats on both counts.
fn frontier(mut trials: Vec<Trial>) -> Vec<Design> {
    trials.sort_by(|a, b| Goal::MinFidelity(0.0).rank(a.score, b.score));
    let mut freshest = f64::NEG_INFINITY;
    trials.retain(|trial| {
        let fresher = trial.score.fidelity_percent > freshest;
        freshest = freshest.max(trial.score.fidelity_percent);
        fresher
    });
    trials.into_iter().map(|Trial { set, score, .. }| Design { set, score }).collect()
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
            let mut lines = designs::parts(
                scenario.spec(),
                &scenario.resolve().unwrap(),
                &Bans::new(&[without.to_owned()]).unwrap(),
            )
            .remove(0);
            lines.iter_mut().for_each(|line| line.steps.truncate(120));
            let (bench, grid) = (
                Bench { scenario, searched: None, pool: &pool },
                lines.iter().flat_map(|line| &line.steps).collect::<Vec<_>>(),
            );
            let scores: BTreeMap<_, _> = pool
                .map(grid.len(), |at| Ok(bench.whole(grid[at]).ok().map(|score| (grid[at], score))))
                .unwrap()
                .into_iter()
                .flatten()
                .collect();
            for goal in [Goal::MinFidelity(99.0), Goal::MinFidelity(95.0), Goal::MaxMessages(400.0)] {
                let trials = search::search(&lines, goal, &pool, |set| {
                    scores.get(set).copied().ok_or_else(|| Error::input("", ""))
                })
                .unwrap();
                let found = trials.iter().map(|trial| trial.score).min_by(|&a, &b| goal.rank(a, b)).unwrap();
                let best = scores.values().copied().min_by(|&a, &b| goal.rank(a, b)).unwrap();
                let is_near =
                    found.messages as f64 <= 1.05 * best.messages as f64 || matches!(goal, Goal::MaxMessages(_));
                assert!(
                    goal.is_met(found) && is_near && found.fidelity_percent >= 0.95 * best.fidelity_percent,
                    "{goal:?}: {found:?} against {best:?}"
                );
                assert!(trials.len() * 4 <= scores.len());
            }
        }
    }
}
