//! The dials that `tune` turns: each protocol and query method lists its own.

use crate::text::three_digits;
use crate::units::Time;

/// Neighbouring steps differ by this ratio, which is a few percent in messages.
pub const STEP_RATIO: f64 = 1.05;
const MOST_HEADROOM: f64 = 8.0;

/// One design at rising effort: each step should take more messages and lose less.
pub type Dial = Vec<Step>;

#[derive(Clone, Debug)]
pub struct Step {
    /// As a scenario writes it.
    pub design: String,
    /// The scenario's `headroom` to go with it, if the design depends on that.
    pub headroom: Option<f64>,
}

/// What dials are fitted to. Times are in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// The longest and the shortest period to try.
    pub slowest: f64,
    pub quickest: f64,
    /// The longest heartbeat to try.
    pub slowest_beat: f64,
    pub may_vary_headroom: bool,
    /// Whether a design must get over a crash of its server.
    pub must_recover: bool,
    /// Whether messages can be lost, or the user's own design acknowledges them.
    pub may_need_acks: bool,
    pub has_readers: bool,
}

/// Falling numbers of three digits from `high` to `low`, which pass through 1 if that lies between.
pub fn falling(high: f64, low: f64) -> impl Iterator<Item = f64> + Clone {
    let least_power = low.log(STEP_RATIO).ceil() as i32;
    let greatest_power = high.max(low * STEP_RATIO).log(STEP_RATIO).floor() as i32;
    (least_power..=greatest_power).rev().map(|power| three_digits(STEP_RATIO.powi(power)))
}

/// A length of time to three digits, as a scenario writes it.
pub fn period(seconds: f64) -> String {
    format!("\"{}\"", Time::from_secs_f64(three_digits(seconds)).max(Time::TICK))
}

/// The `design` for each number from `high` down to `low`.
pub fn by_number(high: f64, low: f64, design: impl Fn(f64) -> String) -> Dial {
    falling(high, low).map(|number| Step { design: design(number), headroom: None }).collect()
}

/// The same dial, with the scenario's `headroom` held at one value.
pub fn at_headroom(headroom: f64, dial: Dial) -> Dial {
    dial.into_iter().map(|step| Step { headroom: Some(headroom), ..step }).collect()
}

impl Range {
    /// The `design` for each period from `slowest` down to the quickest.
    pub fn by_period(self, slowest: f64, design: impl Fn(String) -> String) -> Dial {
        by_number(slowest, self.quickest, |seconds| design(period(seconds)))
    }

    /// One `design` under ever less headroom.
    pub fn by_headroom(self, design: &str) -> Dial {
        self.headrooms()
            .into_iter()
            .map(|headroom| Step { design: design.to_owned(), headroom: Some(headroom) })
            .collect()
    }

    pub fn headrooms(self) -> Vec<f64> {
        if self.may_vary_headroom { falling(MOST_HEADROOM, 1.0 / MOST_HEADROOM).collect() } else { vec![1.0] }
    }

    /// A `ttr_min` below every period that is tried, and at most a second.
    pub fn ttr_min(self) -> String {
        period(falling(self.slowest, self.quickest).last().unwrap_or(1.0).min(1.0))
    }
}
