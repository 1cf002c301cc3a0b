//! What `tune` found, as a plot.

use super::figure::{Figure, Scale, Series};
use super::tune_summary::describe;
use crate::experiment::tune::{SEARCHED_PERCENT, Score, Tuning};
use crate::text::{clipped, rounded};

pub const TITLE: &str = ": fidelity against messages";

/// Loss is plotted, since near 100% that is where designs differ. A perfect one sits on the lower edge.
pub fn frontier(name: &str, tuning: &Tuning) -> Figure {
    let point = |score: &Score| (score.messages as f64, 100.0 - score.fidelity_percent, 0.0);
    let frontier = || tuning.frontier.iter().map(|design| &design.score);
    let all = || tuning.tried.iter().chain(frontier()).chain([&tuning.own, &tuning.winner.score]).map(point);
    let scale = |label, values: Vec<f64>| {
        Scale::fitting(label, &values.into_iter().filter(|&value| value > 0.0).collect::<Vec<_>>(), 0.0, rounded)
    };
    let series = |name: &str, points: Vec<_>, joined, radius| Series { name: name.to_owned(), points, joined, radius };
    let tried = if tuning.split_trace {
        format!("Tried, on the first {SEARCHED_PERCENT}% of the trace")
    } else {
        "Tried".to_owned()
    };
    Figure {
        title: format!("{}{TITLE}", clipped(name, 50)),
        x: scale("Messages", all().map(|point| point.0).collect()),
        y: scale("Loss of fidelity, %", all().map(|point| point.1).collect()),
        series: vec![
            series(&tried, tuning.tried.iter().map(point).collect(), false, 2),
            series("Frontier", frontier().map(point).collect(), true, 3),
            series(&format!("Winner: {}", describe(&tuning.winner.set)), vec![point(&tuning.winner.score)], false, 7),
            series("Yours", vec![point(&tuning.own)], false, 7),
        ],
    }
}
