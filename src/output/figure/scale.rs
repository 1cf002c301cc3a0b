//! An axis of a plot, with ticks that fit the available room.

use std::ops::Range;

use crate::text::{grouped, span, unit_of_time};

/// An axis is logarithmic if its values span more than this ratio. With a zero among them, the ratio is squared.
const LOG_RATIO: f64 = 6.0;

#[derive(Clone, Debug)]
pub struct Scale {
    label: String,
    range: Range<f64>,
    kind: Kind,
    /// Whether the values are seconds, which are shown in a suitable unit.
    is_time: bool,
    /// Whether the values are all whole numbers.
    is_whole: bool,
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Linear,
    /// A zero, if there is one, is drawn at the lower end.
    Log {
        has_zero: bool,
    },
    /// Named categories, at the positions 0, 1, 2 and so on.
    Named(Vec<String>),
}

pub type Ticks = Vec<(f64, String)>;

impl Scale {
    /// An axis that fits `values`. It starts at zero, unless the values are far apart (logarithmic) or close together
    /// (zoomed in). The axis also extends to `reach`, such as the top of an error bar.
    pub fn fitting(label: &str, values: &[f64], reach: f64) -> Self {
        let all = || values.iter().copied().filter(|value| value.is_finite());
        let least = all().reduce(f64::min).unwrap_or(0.0);
        let most = all().reduce(f64::max).unwrap_or(0.0);
        let least_above = all().filter(|&value| value > 0.0).fold(most, f64::min);
        let top = most.max(reach);
        let has_zero = least == 0.0;
        if least >= 0.0 && most / least_above > LOG_RATIO.powi(1 + i32::from(has_zero)) {
            let pad = (top / least_above).powf(0.04);
            let range = least_above / if has_zero { pad.powi(4) } else { pad }..top * pad;
            return Self {
                label: label.to_owned(),
                range,
                kind: Kind::Log { has_zero },
                is_time: false,
                is_whole: false,
            };
        }
        let is_close = least > 0.8 * most && least < most;
        Self::spanning(label, if is_close { (least - (top - most)).max(0.0) } else { least.min(0.0) }, top).padded()
    }

    pub fn spanning(label: &str, low: f64, high: f64) -> Self {
        let high = if high - low > 1e-12 * high.abs() { high } else { low + low.abs().max(1.0) };
        Self { label: label.to_owned(), range: low..high, kind: Kind::Linear, is_time: false, is_whole: false }
    }

    pub fn logarithmic(label: &str, low: f64, high: f64) -> Self {
        Self { kind: Kind::Log { has_zero: false }, ..Self::spanning(label, low, high) }
    }

    pub fn named(label: &str, names: Vec<String>) -> Self {
        Self {
            label: label.to_owned(),
            range: -0.5..names.len() as f64 - 0.5,
            kind: Kind::Named(names),
            is_time: false,
            is_whole: false,
        }
    }

    /// Adds a little room at each end.
    pub fn padded(self) -> Self {
        let pad = (self.range.end - self.range.start) * 0.04;
        Self { range: self.range.start - pad..self.range.end + pad, ..self }
    }

    pub fn of_seconds(self) -> Self {
        Self { is_time: true, ..self }
    }

    /// Restricts the ticks to whole numbers, if all of `values` are whole.
    pub fn in_steps_of(self, values: &[f64]) -> Self {
        Self { is_whole: values.iter().all(|value| value.fract() == 0.0), ..self }
    }

    /// How far along the axis `value` is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let place = |value: f64| if self.is_log() { value.ln() } else { value };
        let Range { start, end } = self.range;
        (place(value.clamp(start, end)) - place(start)) / (place(end) - place(start))
    }

    pub fn is_log(&self) -> bool {
        matches!(self.kind, Kind::Log { .. })
    }

    pub(super) fn names(&self) -> Option<&[String]> {
        if let Kind::Named(names) = &self.kind { Some(names) } else { None }
    }

    /// The label with its unit.
    pub(super) fn caption(&self) -> String {
        match self.kind {
            Kind::Log { .. } => format!("{} (log scale)", self.label),
            _ if self.is_time => format!("{}, {}", self.label, unit_of_time(self.range.end).1),
            _ => self.label.clone(),
        }
    }

    /// As many round ticks as fit in `length`. `room` gives the length that a tick's text needs.
    pub(super) fn ticks(&self, length: f64, room: impl Fn(&str) -> f64) -> Ticks {
        let are_apart = |one: &(f64, String), next: &(f64, String)| {
            (self.share(next.0) - self.share(one.0)) * length >= (room(&one.1) + room(&next.1)) / 2.0
        };
        let mut sparsest = Ticks::new();
        for sparseness in 0..24 {
            let mut ticks = if self.is_log() { self.log_ticks(sparseness) } else { self.linear_ticks(sparseness) };
            let fits = ticks.is_sorted_by(are_apart);
            if self.kind == (Kind::Log { has_zero: true }) {
                let zero = (0.0, "0".to_owned());
                ticks.retain(|tick| are_apart(&zero, tick));
                ticks.insert(0, zero);
            }
            if fits {
                return if ticks.len() < 2 { ends_of(sparsest, ticks) } else { ticks };
            }
            sparsest = ticks;
        }
        ends_of(sparsest, Ticks::new())
    }

    fn linear_ticks(&self, sparseness: i32) -> Ticks {
        let unit = if self.is_time { unit_of_time(self.range.end).0 } else { 1.0 };
        let low = self.range.start / unit;
        let high = self.range.end / unit;
        let decade = ((high - low) / 10.0).log10().floor() as i32;
        let decade = if self.is_whole { decade.max(0) } else { decade };
        let steps = (decade..).flat_map(|decade| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(decade)));
        let step = steps.filter(|step| (high - low) / step <= 10.0).nth(sparseness as usize).unwrap_or(high - low);
        let counts = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        counts.map(|count| (count as f64 * step * unit, written(count as f64 * step, step))).collect()
    }

    fn log_ticks(&self, sparseness: i32) -> Ticks {
        let (digits, stride): (&[f64], _) = match sparseness {
            0 => (&[1.0, 2.0, 5.0], 1),
            1 => (&[1.0, 3.0], 1),
            more => (&[1.0], more - 1),
        };
        let decades = self.range.start.log10().floor() as i32..=self.range.end.log10().ceil() as i32;
        let values = decades
            .filter(|decade| decade % stride == 0)
            .flat_map(|decade| digits.iter().map(move |digit| digit * 10_f64.powi(decade)));
        let shown = values.filter(|value| (self.range.start * 0.999..self.range.end * 1.001).contains(value));
        shown.map(|value| (value, if self.is_time { span(value) } else { written(value, value) })).collect()
    }
}

/// The first and last of `ticks`, or `fallback` if there are fewer than two ticks.
fn ends_of(mut ticks: Ticks, fallback: Ticks) -> Ticks {
    if ticks.len() < 2 {
        return fallback;
    }
    ticks.drain(1..ticks.len() - 1);
    ticks
}

/// Formats `value` with just enough digits to tell ticks that are `step` apart.
fn written(value: f64, step: f64) -> String {
    let power = (step * 1.001).log10().floor() as i32;
    let places = |below: i32| (below - power).max(0) as usize;
    match power {
        _ if value == 0.0 => "0".to_owned(),
        ..-6 | 15.. if value.abs() < 1e-3 || value.abs() >= 1e15 => {
            format!("{value:.*e}", places((value.abs() * 1.001).log10().floor() as i32))
        }
        8.. if value.abs() >= 1e9 => format!("{:.*} G", places(9), value / 1e9),
        5.. if value.abs() >= 1e6 => format!("{:.*} M", places(6), value / 1e6),
        0.. => format!("{}{}", if value < 0.0 { "-" } else { "" }, grouped(value.abs().round() as u64)),
        _ => format!("{value:.*}", places(0)),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn texts(scale: &Scale) -> Vec<String> {
        scale.ticks(300.0, |_| 45.0).into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_and_carry_their_unit() {
        assert_eq!(texts(&Scale::spanning("", 99.9, 100.0)), ["99.90", "99.92", "99.94", "99.96", "99.98", "100.00"]);
        assert_eq!(texts(&Scale::fitting("", &[1e5, 3e8], 0.0)), ["100,000", "1 M", "10 M", "100 M"]);
        let time = Scale::spanning("Time", 0.0, 10_000.0).of_seconds();
        assert_eq!((time.caption(), texts(&time).join(" ")), ("Time, h".into(), "0 0.5 1.0 1.5 2.0 2.5".into()));
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]
        #[test]
        fn any_values_get_distinct_ticks(values in prop::collection::vec((-20..1_000_i32, -14..16_i32), 0..6)) {
            let values: Vec<f64> = values.iter().map(|&(digits, power)| f64::from(digits / 10) * 10_f64.powi(power)).collect();
            let scale = Scale::fitting("", &values, 0.0);
            let texts = texts(&scale);
            prop_assert!(texts.len() >= 2 && texts.windows(2).all(|pair| pair[0] != pair[1]), "{texts:?}");
            prop_assert!(values.iter().all(|&value| (0.0..=1.0).contains(&scale.share(value))));
        }
    }
}
