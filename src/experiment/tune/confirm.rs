//! From the search's leaders to a winner that also holds on what the search did not see.

use serde::Serialize;

use super::bench::Bench;
use super::designs::Line;
use super::search::{self, Goal, Score, Trial};
use crate::error::Result;
use crate::scenario::Overrides;

/// A design that holds on only 9 seeds in 10 holds on all of this many less than one time in 20.
pub const OTHER_SEEDS: u64 = 29;
/// If no design holds on all of them, one that misses at most this many is the next best.
const FEW_MISSES: usize = 2;
/// The most lines that are followed up.
const LEADERS: usize = 8;
/// Seeds are tried this many at a time, so that a design that misses is soon dropped.
const SEEDS_AT_ONCE: usize = 4;

/// A design on the other seeds.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spread {
    pub seeds: usize,
    /// On how many it meets the goal.
    pub held: usize,
    pub fidelity_percent: Extent,
    pub messages: Extent,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Extent {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// A design that has held, with its figures on the whole scenario.
#[derive(Clone, Debug)]
pub struct Choice {
    pub set: Overrides,
    pub score: Score,
    /// Whether it is further along its line than where the search put it.
    pub adjusted: bool,
}

pub struct Judge<'a> {
    bench: &'a Bench<'a>,
    goal: Goal,
    /// Those on which a design has missed come first. Empty if chance plays no part.
    seeds: Vec<u64>,
}

impl<'a> Judge<'a> {
    pub fn new(bench: &'a Bench<'a>, goal: Goal, has_chance: bool) -> Self {
        Self { bench, goal, seeds: (1..=OTHER_SEEDS).filter(|_| has_chance).collect() }
    }

    /// The best of the designs that hold, if any does. `leaders` are the best trials of their lines, best first.
    pub fn choose(&mut self, leaders: &[&Trial], lines: &[Line], own_competes: bool) -> Result<Option<Choice>> {
        for misses in [0, FEW_MISSES] {
            let own = Choice { set: Vec::new(), score: self.bench.whole(&Vec::new())?, adjusted: false };
            let mut best = (own_competes && self.holds(&own.set, misses)?).then_some(own);
            for leader in leaders.iter().take(LEADERS) {
                if self.goal.is_met(leader.score) {
                    best = self.follow(leader, &lines[leader.line], misses, best)?;
                }
            }
            if best.is_some() || self.seeds.is_empty() {
                return Ok(best);
            }
        }
        Ok(None)
    }

    /// The nearest step on from `leader` that holds, if that beats `best`; or else `best`.
    fn follow(
        &mut self,
        leader: &Trial,
        line: &Line,
        misses: usize,
        mut best: Option<Choice>,
    ) -> Result<Option<Choice>> {
        let ahead: Vec<&Overrides> = match self.goal {
            Goal::MinFidelity(_) => line.steps[leader.step..].iter().collect(),
            Goal::MaxMessages(_) => line.steps[..=leader.step].iter().rev().collect(),
        };
        search::bracket(ahead.len(), 0, |at| {
            let Some(score) = search::unless_unfit(self.bench.whole(ahead[at]))? else { return Ok(None) };
            if best.as_ref().is_some_and(|best| !self.goal.would_prefer(score, best.score)) {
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

    /// The user's own design was not fitted to the start of the trace, so it need not prove itself on the rest.
    fn holds(&mut self, set: &Overrides, misses: usize) -> Result<bool> {
        let rest = if set.is_empty() { None } else { self.bench.rest(set)? };
        if !rest.into_iter().chain([self.bench.whole(set)?]).all(|score| self.goal.is_met(score)) {
            return Ok(false);
        }
        let mut missed = Vec::new();
        for seeds in self.seeds.chunks(SEEDS_AT_ONCE) {
            let scores = self.bench.pool.map(seeds.len(), |at| self.bench.on_seed(set, seeds[at]))?;
            missed
                .extend(seeds.iter().zip(scores).filter(|(_, score)| !self.goal.is_met(*score)).map(|(&seed, _)| seed));
            if missed.len() > misses {
                break;
            }
        }
        self.seeds.sort_by_key(|seed| !missed.contains(seed));
        Ok(missed.len() <= misses)
    }

    /// `None` if chance plays no part.
    pub fn spread(&self, set: &Overrides) -> Result<Option<Spread>> {
        let scores = self.bench.pool.map(self.seeds.len(), |at| self.bench.on_seed(set, at as u64 + 1))?;
        let extent = |figure: fn(&Score) -> f64| {
            let all = || scores.iter().map(figure);
            let (min, max) = (all().fold(f64::INFINITY, f64::min), all().fold(0.0, f64::max));
            Extent { min, mean: all().sum::<f64>() / scores.len() as f64, max }
        };
        Ok((!scores.is_empty()).then(|| Spread {
            seeds: scores.len(),
            held: scores.iter().filter(|&&score| self.goal.is_met(score)).count(),
            fidelity_percent: extent(|score| score.fidelity_percent),
            messages: extent(|score| score.messages as f64),
        }))
    }
}
