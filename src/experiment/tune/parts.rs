//! Coordinate descent over the parts of a scenario: its overlay, its proxies, its queries and its batches.
//!
//! Each part is searched with the other parts at their best so far. The first part can be driven to an extreme to make
//! up for a later one, so the parts are searched in both orders, twice each.

use super::bans::Bans;
use super::bench::Bench;
use super::designs::{DialLine, Fields, Space};
use super::search::{self, Trial};
use super::target::{Score, Target};
use crate::error::Result;
use crate::scenario::Overrides;
use crate::sorting::Arrange;

const ROUNDS: usize = 2;

/// How many ruled-out settings the scenario still has under the design `set`.
pub fn breaches(set: &Overrides, bench: &Bench<'_>, bans: &Bans) -> usize {
    if bans.is_empty() {
        0
    } else {
        bench.scenario.with(set).map_or(usize::MAX, |scenario| bans.breaches(scenario.spec()))
    }
}

/// Returns all the lines that were searched, and every trial made on them.
pub fn search(space: &Space<'_>, target: Target, bench: &Bench<'_>) -> Result<(Vec<DialLine>, Vec<Trial>)> {
    let parts = space.parts();
    let fields = space.fields();
    let forwards: Vec<&Vec<DialLine>> = parts.iter().collect();
    let orders = match parts.len() {
        0 | 1 => vec![forwards],
        _ => vec![forwards.repeat(ROUNDS), forwards.into_iter().rev().collect::<Vec<_>>().repeat(ROUNDS)],
    };
    let mut all_lines = Vec::new();
    let mut trials = Vec::new();
    for order in orders {
        let mut best: (Overrides, Score) = (Overrides::new(), bench.seen(&Overrides::new())?);
        for part in order {
            let lines: Vec<DialLine> = part.iter().map(|line| on_top_of(&best.0, line, &fields)).collect();
            // Skip a part if the other parts have not changed since it was last searched.
            if lines.iter().all(|line| all_lines.contains(line)) {
                continue;
            }
            let made = search::search(&lines, target, bench.pool, |set| bench.seen(set))?;
            if let Some(found) = made.iter().min_by(|a, b| target.rank(a.score, b.score)) {
                let fewer_breaches = breaches(&found.set, bench, space.bans).cmp(&breaches(&best.0, bench, space.bans));
                if fewer_breaches.then(target.rank(found.score, best.1)).is_lt() {
                    best = (found.set.clone(), found.score);
                }
            }
            trials.extend(made.into_iter().map(|trial| Trial { line: all_lines.len() + trial.line, ..trial }));
            all_lines.extend(lines);
        }
    }
    Ok((all_lines, trials))
}

/// `line`, with the overrides of `base` added to each step. A step's own overrides win.
fn on_top_of(base: &Overrides, line: &DialLine, fields: &Fields) -> DialLine {
    let step = |own: &Overrides| {
        let kept = base.iter().filter(|(path, _)| own.iter().all(|(other, _)| other != path));
        let mut set: Overrides = kept.chain(own).cloned().collect();
        set.arrange_by_key(|(path, _)| fields[path]);
        set
    };
    DialLine { steps: line.steps.iter().map(step).collect() }
}
