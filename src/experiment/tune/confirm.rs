//! Confirms the search's leading designs on the data and seeds that the search did not see.

use std::collections::BTreeMap;

use serde::Serialize;

use super::bench::Bench;
use super::designs::DialLine;
use super::search::{self, Trial};
use super::target::{Score, Target};
use crate::error::Result;
use crate::scenario::Overrides;
use crate::sorting::Arrange;

/// Passing 29 seeds shows a pass rate of 90% with 95% confidence, since 0.9^29 < 0.05.
pub const OTHER_SEEDS: u64 = 29;
/// If no design holds on all other seeds, a design may miss the goal on this many.
const FEW_MISSES: usize = 2;
/// How many of the leading lines are followed up.
const LEADERS: usize = 8;
/// Under a keyed goal, up to this many lines are followed up until one holds. The leading lines are then often one
/// design at several batch periods, and fail together.
const MOST_LEADERS: usize = 32;
/// Seeds are tried this many at a time, so that a design that misses is soon dropped.
const SEEDS_AT_ONCE: usize = 4;
/// The slope of a line is judged from the steps this far to each side.
const SLOPE_STEPS: usize = 4;

/// A design's results on the other seeds.
#[derive(Clone, Debug, Serialize)]
pub struct Spread {
    pub seeds: usize,
    /// On how many seeds the design meets the goal.
    pub held: usize,
    pub fidelity_percent: Extent,
    pub messages: Extent,
    pub bytes: Extent,
    /// The range of each of the goal's keys that has a value on every seed.
    pub measures: BTreeMap<String, Extent>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Extent {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// A design that has been confirmed, with its score on the whole scenario.
#[derive(Clone, Debug)]
pub struct Choice {
    pub set: Overrides,
    pub score: Score,
    /// Whether the design is further along its line than the step that the search found.
    pub adjusted: bool,
}

pub struct Judge<'a> {
    bench: &'a Bench<'a>,
    target: Target,
    /// The other seeds. Those on which a design has missed come first, so that a bad design fails soon. Empty if the
    /// seed does not matter.
    seeds: Vec<u64>,
}

impl<'a> Judge<'a> {
    pub fn new(bench: &'a Bench<'a>, target: Target, has_chance: bool) -> Self {
        let seeds = if has_chance { (1..=OTHER_SEEDS).collect() } else { Vec::new() };
        Self { bench, target, seeds }
    }

    /// The best design that can be confirmed, if any. `leaders` are the best trials of their lines, best first.
    pub fn choose(&mut self, leaders: &[&Trial], lines: &[DialLine], own_competes: bool) -> Result<Option<Choice>> {
        for misses in [0, FEW_MISSES] {
            let own = Choice { set: Vec::new(), score: self.bench.whole(&Vec::new())?, adjusted: false };
            let mut best = (own_competes && self.holds(&own.set, misses)?).then_some(own);
            for (at, leader) in leaders.iter().take(MOST_LEADERS).enumerate() {
                let has_found = best.as_ref().is_some_and(|best| !best.set.is_empty());
                if at >= LEADERS && (has_found || self.target != Target::Keyed) {
                    break;
                }
                if self.target.is_met(leader.score) {
                    best = self.follow(leader, &lines[leader.line], misses, best)?;
                }
            }
            if best.is_some() || self.seeds.is_empty() {
                return Ok(best);
            }
        }
        Ok(None)
    }

    /// Walks from `leader` along its line to the nearest step that holds. Returns that step if it beats `best`, and
    /// else `best`.
    fn follow(
        &mut self,
        leader: &Trial,
        line: &DialLine,
        misses: usize,
        mut best: Option<Choice>,
    ) -> Result<Option<Choice>> {
        let ahead: Vec<&Overrides> = match self.is_safer_above(leader, line)? {
            true => line.steps[leader.step..].iter().collect(),
            false => line.steps[..=leader.step].iter().rev().collect(),
        };
        search::bracket(ahead.len(), 0, |at| {
            let Some(score) = search::unless_unfit(self.bench.whole(ahead[at]))? else { return Ok(None) };
            if best.as_ref().is_some_and(|best| !self.target.would_prefer(score, best.score)) {
                return Ok(Some(true));
            }
            let holds = self.holds(ahead[at], misses)?;
            if holds {
                best = Some(Choice { set: ahead[at].clone(), score, adjusted: at > 0 });
            }
            Ok(Some(holds))
        })?;
        Ok(best)
    }

    /// Whether turning the dial up from the leader's setting meets the goal's requirements by a wider margin.
    ///
    /// The leader only just meets them, so the safer direction is the one in which the objective gets worse.
    fn is_safer_above(&self, leader: &Trial, line: &DialLine) -> Result<bool> {
        if self.target != Target::Keyed {
            return Ok(matches!(self.target, Target::MinFidelity(_)));
        }
        let cost = |step: usize| {
            let score = search::unless_unfit(self.bench.whole(&line.steps[step.min(line.steps.len() - 1)]))?;
            Ok::<_, crate::Error>(score.unwrap_or(leader.score).costs[0])
        };
        Ok(cost(leader.step + SLOPE_STEPS)? >= cost(leader.step.saturating_sub(SLOPE_STEPS))?)
    }

    /// Whether the design meets the goal on the whole run, on the held-out rest, and on all but `misses` other seeds.
    /// The user's own design was not fitted to the start of the trace, so it is not tested on the rest.
    fn holds(&mut self, set: &Overrides, misses: usize) -> Result<bool> {
        let rest = if set.is_empty() { None } else { self.bench.rest(set)? };
        if !rest.into_iter().chain([self.bench.whole(set)?]).all(|score| self.target.is_met(score)) {
            return Ok(false);
        }
        let mut missed = Vec::new();
        for seeds in self.seeds.chunks(SEEDS_AT_ONCE) {
            let scores = self.bench.pool.map(seeds.len(), |at| self.bench.on_seed(set, seeds[at]))?;
            missed.extend(
                seeds.iter().zip(scores).filter(|(_, score)| !self.target.is_met(*score)).map(|(&seed, _)| seed),
            );
            if missed.len() > misses {
                break;
            }
        }
        self.seeds.arrange_by_key(|seed| !missed.contains(seed));
        Ok(missed.len() <= misses)
    }

    /// The design's results on the other seeds. `None` if the seed does not matter.
    pub fn spread(&self, set: &Overrides) -> Result<Option<Spread>> {
        let runs = self.bench.pool.map(self.seeds.len(), |at| self.bench.measured(set, at as u64 + 1))?;
        let extent = |figure: fn(&Score) -> f64| Extent::of(runs.iter().map(|(score, _)| figure(score)).collect());
        let measure = |key: &String| {
            Some((key.clone(), Extent::of(runs.iter().map(|(_, all)| all.get(key).copied()).collect::<Option<_>>()?)))
        };
        Ok(runs.first().map(|(_, first)| Spread {
            seeds: runs.len(),
            held: runs.iter().filter(|(score, _)| self.target.is_met(*score)).count(),
            fidelity_percent: extent(|score| score.fidelity_percent),
            messages: extent(|score| score.messages as f64),
            bytes: extent(|score| score.bytes as f64),
            measures: first.keys().filter_map(measure).collect(),
        }))
    }
}

impl Spread {
    /// `score`, with its fidelity, messages and bytes replaced by their means over the seeds.
    pub fn mean_score(&self, score: Score) -> Score {
        Score {
            fidelity_percent: self.fidelity_percent.mean,
            messages: self.messages.mean.round() as u64,
            bytes: self.bytes.mean.round() as u64,
            ..score
        }
    }
}

impl Extent {
    fn of(all: Vec<f64>) -> Self {
        let [min, max] = [f64::min, f64::max].map(|pick| all.iter().copied().reduce(pick).unwrap_or_default());
        Self { min, mean: all.iter().sum::<f64>() / all.len() as f64, max }
    }
}
