//! Finding the best step of the best line without trying them all.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use serde::Serialize;

use super::designs::Line;
use crate::error::{ErrorKind, Result};
use crate::experiment::Pool;
use crate::scenario::Overrides;

/// Lines are searched this many at a time, whatever the number of jobs, so that the answer is too.
const WAVE: usize = 4;
/// At the end, this many of the best lines are tried at this many steps below their best.
const LEADERS: usize = 4;
const NEARBY: usize = 8;

#[derive(Clone, Copy, Debug)]
pub enum Goal {
    MinFidelity(f64),
    MaxMessages(f64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Score {
    pub fidelity_percent: f64,
    pub messages: u64,
}

#[derive(Clone, Debug)]
pub struct Trial {
    pub set: Overrides,
    pub score: Score,
    /// Where it stands among the lines searched.
    pub step: usize,
    pub line: usize,
}

impl Goal {
    pub fn is_met(self, score: Score) -> bool {
        match self {
            Self::MinFidelity(percent) => score.fidelity_percent >= percent,
            Self::MaxMessages(budget) => score.messages as f64 <= budget,
        }
    }

    /// Better is less. Of two that miss the goal, the nearer is better.
    pub fn rank(self, a: Score, b: Score) -> Ordering {
        let (cheaper, fresher) = (a.messages.cmp(&b.messages), b.fidelity_percent.total_cmp(&a.fidelity_percent));
        let by_cost = matches!(self, Self::MinFidelity(_)) == self.is_met(a);
        self.is_met(b).cmp(&self.is_met(a)).then(if by_cost { cheaper.then(fresher) } else { fresher.then(cheaper) })
    }

    /// Whether `a` would be the better if both met the goal.
    pub fn would_prefer(self, a: Score, b: Score) -> bool {
        let any = if matches!(self, Self::MinFidelity(_)) {
            Self::MinFidelity(0.0)
        } else {
            Self::MaxMessages(f64::INFINITY)
        };
        any.rank(a, b).is_lt()
    }

    /// Whether the best step of a line lies at or below one with this score.
    pub fn calls_for_less(self, score: Score) -> bool {
        self.is_met(score) == matches!(self, Self::MinFidelity(_))
    }
}

/// Goes out from `start` in doubling strides, then halves, to the edge between the steps for which
/// `probe` says "less" and those for which it says "more". It may also say `None`, to give up.
pub fn bracket(steps: usize, start: usize, mut probe: impl FnMut(usize) -> Result<Option<bool>>) -> Result<()> {
    let (mut open, mut at, mut stride) = (0..steps, start.min(steps - 1), 3);
    while let Some(less) = probe(at)? {
        open = if less { open.start..at } else { at + 1..open.end };
        if open.is_empty() {
            break;
        }
        let middle = open.start + open.len() / 2;
        at = if less { at.saturating_sub(stride).max(middle) } else { (at + stride).min(middle) };
        stride *= 3;
    }
    Ok(())
}

/// Every trial that was made. A line is dropped at a step that misses the goal and is no better than the
/// best so far in the other respect either; one that does not fit the scenario is skipped.
pub fn search(
    lines: &[Line],
    goal: Goal,
    pool: &Pool,
    score: impl Fn(&Overrides) -> Result<Score> + Sync,
) -> Result<Vec<Trial>> {
    let mut trials = Vec::<Trial>::new();
    for first in (0..lines.len()).step_by(WAVE) {
        let best = trials.iter().filter(|trial| goal.is_met(trial.score)).min_by(|a, b| goal.rank(a.score, b.score));
        let wave = pool.map(WAVE.min(lines.len() - first), |offset| {
            let (line, steps, mut made) = (first + offset, &lines[first + offset].steps, Vec::new());
            let alike = best.filter(|best| lines[best.line].steps.len() == steps.len());
            bracket(steps.len(), alike.map_or(steps.len() / 2, |best| best.step), |step| {
                let Some(score) = unless_unfit(score(&steps[step]))? else { return Ok(None) };
                made.push(Trial { set: steps[step].clone(), score, step, line });
                let is_outdone = |best: &Trial| {
                    score.messages >= best.score.messages && score.fidelity_percent <= best.score.fidelity_percent
                };
                Ok((goal.is_met(score) || !best.is_some_and(is_outdone)).then(|| goal.calls_for_less(score)))
            })?;
            Ok(made)
        })?;
        trials.extend(wave.into_iter().flatten());
    }
    let nearby = nearby(&trials, goal);
    let polished = pool.map(nearby.len(), |at| {
        let (line, step) = nearby[at];
        let set = &lines[line].steps[step];
        Ok(unless_unfit(score(set))?.map(|score| Trial { set: set.clone(), score, step, line }))
    })?;
    trials.extend(polished.into_iter().flatten());
    Ok(trials)
}

/// Fidelity rises along a line only on the whole, so bisection can stop short. These are the untried
/// lines and steps just below the best of the leading lines.
fn nearby(trials: &[Trial], goal: Goal) -> Vec<(usize, usize)> {
    let mut leaders: Vec<&Trial> = trials.iter().collect();
    leaders.sort_by(|a, b| goal.rank(a.score, b.score));
    let mut seen = BTreeSet::new();
    leaders
        .into_iter()
        .filter(|trial| seen.insert(trial.line))
        .take(LEADERS)
        .flat_map(|trial| (trial.step.saturating_sub(NEARBY)..trial.step).map(|step| (trial.line, step)))
        .filter(|&place| trials.iter().all(|trial| (trial.line, trial.step) != place))
        .collect()
}

/// A design that does not fit the scenario has no score, and is no failure.
pub fn unless_unfit(score: Result<Score>) -> Result<Option<Score>> {
    match score {
        Err(error) if error.kind() == ErrorKind::Input => Ok(None),
        score => score.map(Some),
    }
}
