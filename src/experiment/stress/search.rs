//! Brackets and bisects the rate at which one design stops meeting the requirements.

use serde::Serialize;

use crate::error::Result;
use crate::experiment::goal::{Goal, Measures};
use crate::measure::report::Report;
use crate::text::three_digits;
use crate::units::{Time, Value};

/// The factor between rates while the search looks for a bracket. A round factor would put a regularly sampled trace in
/// step with polls, where the loss is far from the loss at any nearby rate.
const STRIDE: f64 = 3.93;
/// The lowest and the highest rate to try, as multiples of the scenario's rate.
const REACH: (f64, f64) = (1e-3, 1e6);
/// The search ends when a rate that holds and a rate that breaks are within this ratio.
const PRECISION: f64 = 1.02;

/// One run of the search.
#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pub rate: f64,
    pub holds: bool,
    pub loss_percent: f64,
    pub measures: Measures,
}

#[derive(Default)]
pub struct Bracket {
    /// The highest rate that holds, with its report. `breaks` is the lowest rate that breaks.
    pub holds: Option<(Probe, Report)>,
    pub breaks: Option<(Probe, Report)>,
    /// Every run, in order of rate.
    pub curve: Vec<Probe>,
}

/// Searches outwards from the rate `start`, at which the run lasts until `end`. Assumes that a higher rate is never
/// better.
pub fn search(start: f64, end: Time, goal: &Goal, mut run: impl FnMut(f64) -> Result<Report>) -> Result<Bracket> {
    let duration = end.secs() * start;
    let least = (start * REACH.0).max(duration / Time::LONGEST.secs() * 1.01);
    let most = (start * REACH.1).min(duration / 1e-3);
    let mut bracket = Bracket::default();
    let mut rate = start;
    loop {
        let report = run(rate)?;
        let measures = goal.measure(&report);
        let probe = Probe {
            rate,
            holds: goal.shortfall(&measures) == 0.0,
            loss_percent: report.judged_loss_percent(),
            measures,
        };
        bracket.curve.insert(bracket.curve.partition_point(|other| other.rate < rate), probe.clone());
        let side = if probe.holds { &mut bracket.holds } else { &mut bracket.breaks };
        *side = Some((probe, report));
        let next = match [&bracket.holds, &bracket.breaks].map(|side| side.as_ref().map(|(probe, _)| probe.rate)) {
            [Some(low), Some(high)] => (high / low > PRECISION).then(|| (low * high).sqrt()),
            [Some(_), None] => Some(rate * STRIDE).filter(|&next| next <= most * PRECISION),
            [None, _] => Some(rate / STRIDE).filter(|&next| next >= least && next > Value::new(1, 12).to_f64()),
        };
        match next {
            Some(next) => rate = three_digits(next),
            None => return Ok(bracket),
        }
    }
}
