//! Dials: the ranges of settings that `tune` searches. Each protocol and query method lists its own dials.

use crate::text::three_digits;
use crate::units::Time;

/// The ratio between the settings of neighbouring steps. One step changes the messages by a few percent.
pub const STEP_RATIO: f64 = 1.05;
const MOST_HEADROOM: f64 = 8.0;

/// One design with one setting varied. Each step should send more messages, and lose less, than the step before.
pub type Dial = Vec<Step>;

#[derive(Clone, Debug)]
pub struct Step {
    /// The design in RON.
    pub design: String,
    /// The scenario's `headroom` for this step, if the design depends on the headroom.
    pub headroom: Option<f64>,
}

/// The bounds and requirements that a scenario sets for every dial. Times are in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// The longest period to try.
    pub slowest: f64,
    /// The shortest period to try.
    pub quickest: f64,
    /// The longest heartbeat to try.
    pub slowest_beat: f64,
    pub may_vary_headroom: bool,
    /// Whether a design must recover from a crash of its server.
    pub must_recover: bool,
    /// Whether to try acknowledgements: messages can be lost, or the user's own design has them.
    pub may_need_acks: bool,
    pub has_readers: bool,
}

/// The powers of [`STEP_RATIO`] from `high` down to `low`, rounded to three digits. The series includes 1 if 1 is in
/// range.
pub fn falling(high: f64, low: f64) -> impl Iterator<Item = f64> + Clone {
    let least_power = low.log(STEP_RATIO).ceil() as i32;
    let greatest_power = high.max(low * STEP_RATIO).log(STEP_RATIO).floor() as i32;
    (least_power..=greatest_power).rev().map(|power| three_digits(STEP_RATIO.powi(power)))
}

/// A duration as a RON string, rounded to three digits.
pub fn period(seconds: f64) -> String {
    format!("\"{}\"", Time::from_secs_f64(three_digits(seconds)).max(Time::TICK))
}

/// A dial with the `design` for each number from `high` down to `low`.
pub fn by_number(high: f64, low: f64, design: impl Fn(f64) -> String) -> Dial {
    falling(high, low).map(|number| Step { design: design(number), headroom: None }).collect()
}

/// The same dial, with the scenario's `headroom` held at one value.
pub fn at_headroom(headroom: f64, dial: Dial) -> Dial {
    dial.into_iter().map(|step| Step { headroom: Some(headroom), ..step }).collect()
}

impl Range {
    /// A dial with the `design` for each period from `slowest` down to `self.quickest`.
    pub fn by_period(self, slowest: f64, design: impl Fn(String) -> String) -> Dial {
        by_number(slowest, self.quickest, |seconds| design(period(seconds)))
    }

    /// A dial with one fixed `design`, and a headroom that falls from step to step.
    pub fn by_headroom(self, design: &str) -> Dial {
        self.headrooms()
            .into_iter()
            .map(|headroom| Step { design: design.to_owned(), headroom: Some(headroom) })
            .collect()
    }

    pub fn headrooms(self) -> Vec<f64> {
        if self.may_vary_headroom { falling(MOST_HEADROOM, 1.0 / MOST_HEADROOM).collect() } else { vec![1.0] }
    }

    /// A `ttr_min` that is no longer than any period that is tried, and at most one second.
    pub fn ttr_min(self) -> String {
        period(falling(self.slowest, self.quickest).last().unwrap_or(1.0).min(1.0))
    }
}
