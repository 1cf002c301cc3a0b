use proptest::prelude::*;

use super::*;
use crate::trace::Samples;

impl Violations for Vec<Range<Time>> {
    fn record(&mut self, during: Range<Time>, _: Option<u32>) {
        self.push(during);
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    /// The value that the series had `lag` ticks earlier.
    Store(i64),
    Crash,
    Want(Option<i64>),
    Look,
}

fn step() -> impl Strategy<Value = Option<Step>> {
    let wants = prop::option::of(0..3_i64).prop_map(Step::Want);
    let steps =
        prop_oneof![6 => (0..4_i64).prop_map(Step::Store), 1 => Just(Step::Crash), 1 => wants, 2 => Just(Step::Look)];
    prop::option::weighted(0.35, steps)
}

fn mean(numbers: &[f64]) -> Option<f64> {
    crate::measure::mean(numbers.iter().copied())
}

fn agree(found: Option<f64>, expected: Option<f64>) -> bool {
    found.zip(expected).map_or(found == expected, |(found, expected)| (found - expected).abs() < 1e-9)
}

proptest! {
    #![proptest_config(crate::seeded(512))]
    /// The independent model checks every nanosecond of a 40 ns run.
    #[test]
    fn agrees_with_a_look_at_every_tick(
        values in prop::collection::vec(0..4_i64, 40),
        steps in prop::collection::vec(step(), 40),
        first in 0..3_i64,
        in_time: bool,
        is_wide: bool,
    ) {
        let mut samples = Samples::default();
        (0..).zip(&values).for_each(|(tick, &value)| samples.push(Time(tick), Value::new(value, 0)));
        if is_wide {
            samples.push(Time(40), Value::new(100, 0) + Value::new(1, 18));
        }
        let truth = Series::new(samples, Time::ZERO, Value::ONE, Time(41));
        prop_assert_eq!(truth.ticks().is_none(), is_wide);
        let tolerance = |allowed| if in_time { Tolerance::Time(Time(allowed)) } else { Tolerance::Value(Value::new(allowed, 0)) };
        let made = |at: usize| (0..=at).rev().take_while(|&tick| values[tick] == values[at]).last().unwrap() as f64;
        let mut meter = Meter::of_copy(tolerance(first), &truth);
        let mut spans = Vec::new();
        let mut allowed = Some(first);
        let mut taken_at = None::<usize>;
        let mut is_lost = false;
        let mut wrong_for = 0.0;
        let mut stale = Vec::new();
        let [mut errors, mut relative, mut ages, mut peaks, mut incorrect] = <[Vec<f64>; 5]>::default();
        for (tick, step) in (0..).zip(steps) {
            match step {
                Some(Step::Store(age)) => {
                    let at = (tick - age).max(0) as usize;
                    let sample = Sample { version: truth.version_at(Time(at as i64)) as u32, value: Value::new(values[at], 0) };
                    meter.store(Time(tick), Some(sample), &truth, &mut spans);
                    let replaced = taken_at.replace(at).filter(|&before| allowed.is_some() && made(before) < made(at));
                    peaks.extend(replaced.map(|before| tick as f64 - made(before)));
                    is_lost = false;
                }
                Some(Step::Crash) => {
                    meter.store(Time(tick), None, &truth, &mut spans);
                    is_lost = true;
                }
                Some(Step::Want(now_allowed)) => {
                    meter.want(Time(tick), now_allowed.map(tolerance), &truth, &mut spans);
                    allowed = now_allowed;
                }
                Some(Step::Look) => meter.advance(Time(tick), &truth, &mut spans),
                None => {}
            }
            let is_stale = allowed.is_some_and(|allowed| is_lost || taken_at.is_none_or(|at| match in_time {
                true => (at..40).any(|missed| values[missed] != values[at] && missed as i64 + allowed <= tick),
                false => (values[tick as usize] - values[at]).abs() > allowed,
            }));
            stale.push(is_stale);
            wrong_for = if is_stale { wrong_for + 1.0 } else { 0.0 };
            incorrect.extend(allowed.map(|_| (wrong_for - 0.5_f64).max(0.0)));
            if let Some((allowed, at)) = allowed.zip(taken_at) {
                let error = (values[tick as usize] - values[at]).abs() as f64;
                errors.push(error);
                relative.extend((!in_time && allowed > 0).then(|| error / allowed as f64));
                ages.push(tick as f64 + 0.5 - made(at));
            }
        }
        meter.finish(Time(40), &truth, &mut spans);
        let in_spans: Vec<bool> = (0..40).map(|tick| spans.iter().any(|span| span.contains(&Time(tick)))).collect();
        prop_assert_eq!(&in_spans, &stale);
        prop_assert_eq!(meter.score().stale.0 as usize, stale.iter().filter(|&&stale| stale).count());
        prop_assert_eq!(meter.score().violations as usize, stale.chunk_by(|a, b| a == b).filter(|run| run[0]).count());

        let accuracy = meter.accuracy(&truth);
        for (found, sizes) in [(accuracy.absolute.summary(), errors), (accuracy.relative.summary(), relative)] {
            let squares: Vec<f64> = sizes.iter().map(|size| size * size).collect();
            prop_assert!(agree(found.map(|error| error.mean), mean(&sizes)));
            prop_assert!(agree(found.map(|error| error.rms), mean(&squares).map(f64::sqrt)));
            prop_assert!(agree(found.map(|error| error.max), sizes.into_iter().reduce(f64::max)));
        }
        for (found, ticks) in [(accuracy.age, ages), (accuracy.peak_age, peaks), (accuracy.incorrect_age, incorrect)] {
            prop_assert!(agree(found.get().map(|seconds| seconds * 1e9), mean(&ticks)), "{found:?} {ticks:?}");
        }
    }
}
