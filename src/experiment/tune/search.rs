//! Finds the best step of the best line without trying every step.

use std::collections::BTreeSet;

use super::designs::DialLine;
use super::target::{Score, Target};
use crate::error::{ErrorKind, Result};
use crate::experiment::Pool;
use crate::scenario::Overrides;
use crate::sorting::Arrange;

/// Lines are searched in waves of this many. A fixed size keeps the answer independent of the number of jobs.
const WAVE: usize = 4;
/// Finally, each of the `LEADERS` best lines is tried at the `NEARBY` steps below its best step.
const LEADERS: usize = 4;
const NEARBY: usize = 8;
/// A scan first tries each line at the ends of this many equal parts.
const PARTS: usize = 5;
/// A scan halves its stride this many times before it starts to drop lines.
const HALVINGS_FOR_ALL: usize = 2;

#[derive(Clone, Debug)]
pub struct Trial {
    pub set: Overrides,
    pub score: Score,
    /// The index of the step within its line. `line` is the index of the line.
    pub step: usize,
    pub line: usize,
}

/// A galloping search for the boundary among `steps` steps, starting at `start`.
///
/// `probe` returns true if the boundary is at or below a step, false if it is above, and `None` to give up.
pub fn bracket(steps: usize, start: usize, mut probe: impl FnMut(usize) -> Result<Option<bool>>) -> Result<()> {
    let mut open = 0..steps;
    let mut at = start.min(steps - 1);
    let mut stride = 3;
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

/// Searches the lines, and returns every trial. A design that does not fit the scenario is skipped.
pub fn search(
    lines: &[DialLine],
    target: Target,
    pool: &Pool,
    score: impl Fn(&Overrides) -> Result<Score> + Sync,
) -> Result<Vec<Trial>> {
    let mut trials =
        if target == Target::Keyed { scan(lines, pool, &score)? } else { bisect(lines, target, pool, &score)? };
    trials.extend(try_all(&nearby(&trials, target), lines, pool, &score)?);
    Ok(trials)
}

type Scorer<'a> = &'a (dyn Fn(&Overrides) -> Result<Score> + Sync);

/// Runs each of `places`, which are pairs of a line's index and a step's index.
fn try_all(places: &[(usize, usize)], lines: &[DialLine], pool: &Pool, score: Scorer<'_>) -> Result<Vec<Trial>> {
    let trials = pool.map(places.len(), |at| {
        let (line, step) = places[at];
        let set = &lines[line].steps[step];
        Ok(unless_unfit(score(set))?.map(|score| Trial { set: set.clone(), score, step, line }))
    })?;
    Ok(trials.into_iter().flatten().collect())
}

/// A search for measures that may rise and fall along a line. Each line is tried at even intervals, and then ever
/// closer around its best step. Each round drops the worse half of the lines.
fn scan(lines: &[DialLine], pool: &Pool, score: Scorer<'_>) -> Result<Vec<Trial>> {
    let last = |line: usize| lines[line].steps.len() - 1;
    let spaced = (0..lines.len()).flat_map(|line| (0..=PARTS).map(move |part| (line, part * last(line) / PARTS)));
    let mut places = BTreeSet::from_iter(spaced);
    let mut tried = BTreeSet::new();
    let mut trials = Vec::new();
    let mut kept = lines.len();
    let longest = (0..lines.len()).map(last).max().unwrap_or(0);
    for halvings in 1..=(longest / PARTS + 1).ilog2() as usize + 3 {
        trials.extend(try_all(&Vec::from_iter(places.difference(&tried).copied()), lines, pool, score)?);
        tried.append(&mut places);
        kept = if halvings > HALVINGS_FOR_ALL { (kept / 2).max(LEADERS) } else { kept };
        for &Trial { line, step, .. } in leaders(&trials, Target::Keyed).into_iter().take(kept) {
            let stride = last(line).div_ceil(PARTS << halvings);
            places.extend([(line, step.saturating_sub(stride)), (line, last(line).min(step + stride))]);
        }
    }
    Ok(trials)
}

/// The best trial of each line, best first.
pub fn leaders<'a>(trials: impl IntoIterator<Item = &'a Trial>, target: Target) -> Vec<&'a Trial> {
    let mut leaders = Vec::from_iter(trials);
    let mut led = BTreeSet::new();
    leaders.arrange_by(|a, b| target.rank(a.score, b.score));
    leaders.retain(|trial| led.insert(trial.line));
    leaders
}

/// Bisects each line. A line is dropped at a step that misses the goal and is dominated by the best design so far.
fn bisect(lines: &[DialLine], target: Target, pool: &Pool, score: Scorer<'_>) -> Result<Vec<Trial>> {
    let mut trials = Vec::<Trial>::new();
    for first in (0..lines.len()).step_by(WAVE) {
        let best =
            trials.iter().filter(|trial| target.is_met(trial.score)).min_by(|a, b| target.rank(a.score, b.score));
        let wave = pool.map(WAVE.min(lines.len() - first), |offset| {
            let line = first + offset;
            let steps = &lines[first + offset].steps;
            let mut made = Vec::new();
            let alike = best.filter(|best| lines[best.line].steps.len() == steps.len());
            bracket(steps.len(), alike.map_or(steps.len() / 2, |best| best.step), |step| {
                let Some(score) = unless_unfit(score(&steps[step]))? else { return Ok(None) };
                made.push(Trial { set: steps[step].clone(), score, step, line });
                let is_outdone = |best: &Trial| {
                    score.messages >= best.score.messages && score.fidelity_percent <= best.score.fidelity_percent
                };
                Ok((target.is_met(score) || !best.is_some_and(is_outdone)).then(|| target.calls_for_less(score)))
            })?;
            Ok(made)
        })?;
        trials.extend(wave.into_iter().flatten());
    }
    Ok(trials)
}

/// The untried steps just below the best step of each leading line. Fidelity is not strictly monotonic along a line, so
/// bisection can miss a better step there.
fn nearby(trials: &[Trial], target: Target) -> Vec<(usize, usize)> {
    leaders(trials, target)
        .into_iter()
        .take(LEADERS)
        .flat_map(|trial| (trial.step.saturating_sub(NEARBY)..trial.step).map(|step| (trial.line, step)))
        .filter(|&place| trials.iter().all(|trial| (trial.line, trial.step) != place))
        .collect()
}

/// Turns the input error of a design that does not fit the scenario into `None`. Other errors pass through.
pub fn unless_unfit(score: Result<Score>) -> Result<Option<Score>> {
    match score {
        Err(error) if error.kind() == ErrorKind::Input => Ok(None),
        score => score.map(Some),
    }
}
