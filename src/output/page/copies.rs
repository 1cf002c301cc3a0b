//! Plots of the worst copies against their source.

use std::ops::Range;

use crate::model::{Excerpt, Outcome};
use crate::output::figure::{Figure, Look, Scale, Series};
use crate::sorting::Arrange;
use crate::text::{clipped, fidelity, span};
use crate::trace;
use crate::units::{NodeId, Time, Tolerance, Value};

const SHOWN: usize = 4;
/// A source with more changes than this in view is cut into this many slices, each drawn by its extremes.
const SLICES: usize = 400;

/// Plots the copies of the least fidelity, among those that have an excerpt.
pub fn worst(outcome: &Outcome) -> Vec<Figure> {
    let scored = outcome.excerpts().filter_map(|(node, excerpt)| {
        let copy = outcome.copies(node).find(|copy| copy.item == excerpt.item)?;
        Some((copy.score.loss(), copy.tolerance, node, excerpt))
    });
    let mut scored: Vec<_> = scored.collect();
    scored.arrange_by(|a, b| b.0.total_cmp(&a.0).then(a.2.cmp(&b.2)).then(a.3.item.cmp(&b.3.item)));
    scored
        .into_iter()
        .take(SHOWN)
        .map(|(loss, tolerance, node, excerpt)| figure(outcome, node, excerpt, tolerance, loss))
        .collect()
}

fn source_steps(truth: &trace::Series, during: &Range<Time>) -> Vec<(Time, Option<Value>)> {
    let versions: Vec<usize> = (truth.version_at(during.start)..=truth.version_at(during.end)).collect();
    let mut steps = Vec::new();
    for slice in versions.chunks(versions.len().div_ceil(SLICES)) {
        let value = |version: &&usize| truth.values()[**version];
        let kept = [slice.first(), slice.iter().min_by_key(value), slice.iter().max_by_key(value), slice.last()];
        let kept = std::collections::BTreeSet::from_iter(kept.into_iter().flatten());
        steps.extend(kept.into_iter().map(|&at| (truth.times()[at].max(during.start), Some(truth.values()[at]))));
    }
    steps
}

fn figure(outcome: &Outcome, node: NodeId, excerpt: &Excerpt, tolerance: Tolerance, loss: f64) -> Figure {
    let world = &outcome.world;
    let truth = outcome.world.truth(excerpt.item);
    let copy: Vec<_> =
        excerpt.steps(truth).into_iter().map(|(time, sample)| (time, sample.map(|one| one.value))).collect();
    let during = copy[0].0..excerpt.end.min(world.end);
    let source = source_steps(truth, &during);
    let values = || source.iter().chain(&copy).filter_map(|step| step.1);
    let band = if let Tolerance::Value(band) = tolerance { band } else { Value::ZERO };
    let low = values().min().unwrap_or_default() - band;
    let high = values().max().unwrap_or_default() + band;
    // If the ticks would need many digits, the axes count from an offset.
    let is_narrow = |low: f64, high: f64| high - low < 1e-5 * high.abs();
    let base = if is_narrow(low.to_f64(), high.to_f64()) { low } else { Value::ZERO };
    let origin = if (during.end - during.start).secs() < 0.01 * during.end.secs() { during.start } else { Time::ZERO };
    let seconds = |time: Time| (time - origin).secs();
    let corners = |steps: &[(Time, Option<Value>)], offset: Value| {
        let ends = steps.iter().skip(1).map(|step| step.0).chain([during.end]);
        let level = |value: Option<Value>| value.map_or(f64::NAN, |value| (value + offset - base).to_f64());
        steps
            .iter()
            .zip(ends)
            .flat_map(|(&(from, value), until)| [from, until].map(|time| (seconds(time), level(value))))
            .collect::<Vec<_>>()
    };
    let mut series = vec![
        Series::new("Source", Look::Line, corners(&source, Value::ZERO)),
        Series::new("Copy", Look::Line, corners(&copy, Value::ZERO)),
    ];
    if band > Value::ZERO {
        series.push(Series::new(&format!("Tolerance, {band}"), Look::Guide, corners(&copy, band)));
        series.push(Series::new("", Look::Guide, corners(&copy, -band)));
    }
    let item = clipped(&world.items[excerpt.item.index()].name, 40);
    let name = clipped(world.name(node), 40);
    let time = if origin == Time::ZERO { "Time".to_owned() } else { format!("Time after {} s", origin.secs()) };
    let value = if base == Value::ZERO { "Value".to_owned() } else { format!("Value above {base}") };
    let violation = &excerpt.violation;
    Figure {
        shaded: Some((
            seconds(violation.start)..seconds(violation.end),
            format!("Longest violation, {}", span(excerpt.length().secs())),
        )),
        ..Figure::new(
            &format!("{item} at {name}: fidelity {}", fidelity(100.0 - loss * 100.0)),
            Scale::spanning(&time, seconds(during.start), seconds(during.end)).of_seconds(),
            Scale::spanning(&value, (low - base).to_f64(), (high - base).to_f64()).padded(),
            series,
        )
    }
}
