//! One field that a sweep varies, and its values.

use crate::error::{Error, Result};
use crate::limits;
use crate::notation::outline;
use crate::sorting::Arrange;
use crate::text::{grouped, quoted};
use crate::units::{Time, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Axis {
    pub path: String,
    /// Each value as `--set` would take it.
    pub values: Vec<String>,
}

impl Axis {
    /// Parses a comma-separated list of values and ranges, such as `1,2,5..8` or `Direct,Lela(degree: 2, band: 0)`.
    pub fn parse(path: &str, list: &str) -> Result<Self> {
        let outermost =
            outline::nested_tokens(list, 0..list.len()).filter(|(_, depth)| *depth == 0).map(|(token, _)| &list[token]);
        let is_one_list = outermost.eq(["[", "]"]);
        let wrapped = if is_one_list { list.to_owned() } else { format!("[{list}]") };
        let mut values = Vec::new();
        for child in outline::open(&wrapped, 0..wrapped.len()).into_iter().flat_map(|list| list.children) {
            let value = &wrapped[child.key_span.map_or(child.value.start, |key| key.start)..child.value.end];
            values.extend(range(&outline::unquote(value))?.unwrap_or_else(|| vec![value.to_owned()]));
            if values.len() as u64 > limits::RUNS {
                return Err(too_many());
            }
        }
        let axis = Self { path: path.to_owned(), values };
        let mut labels: Vec<String> = (0..axis.values.len()).map(|at| axis.label(at)).collect();
        labels.arrange();
        match labels.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::input(format!("{} is listed twice", quoted(&pair[0])), "remove one")),
            None if labels.is_empty() => {
                Err(Error::input(format!("{} has no values", quoted(path)), "list some, such as 1,2,5..8"))
            }
            None => Ok(axis),
        }
    }

    /// The value at index `at`, without its quotes.
    pub fn label(&self, at: usize) -> String {
        outline::unquote(&self.values[at])
    }

    /// The values as numbers, with their unit. `None` unless all are plain numbers or all are durations.
    pub fn quantities(&self) -> Option<(Vec<f64>, Option<&'static str>)> {
        let labels = || (0..self.values.len()).map(|at| self.label(at));
        let numbers = labels().map(|label| label.parse::<Value>().ok().map(Value::to_f64)).collect::<Option<_>>();
        let seconds = || labels().map(|label| Time::parse(&label).ok().map(Time::secs)).collect::<Option<_>>();
        numbers.map(|numbers| (numbers, None)).or_else(|| Some((seconds()?, Some("s"))))
    }

    /// The values as a RON list.
    pub fn to_ron(&self) -> String {
        let literal = |value: &String| match ron::value::RawValue::from_ron(value) {
            Ok(_) => value.clone(),
            Err(_) => ron::to_string(value).unwrap_or_default(),
        };
        format!("[{}]", self.values.iter().map(literal).collect::<Vec<_>>().join(", "))
    }
}

pub fn too_many() -> Error {
    Error::input(format!("the sweep has more than {} runs", grouped(limits::RUNS)), "use fewer values or seeds")
}

/// Expands `FIRST..LAST` or `FIRST..LAST:STEP`, including both ends. `None` if `text` is no range.
fn range(text: &str) -> Result<Option<Vec<String>>> {
    let Some((first, rest)) = text.split_once("..") else { return Ok(None) };
    let (last, step) = rest
        .trim_start_matches('=')
        .split_once(':')
        .map_or((rest.trim_start_matches('='), None), |(last, step)| (last, Some(step)));
    let timed = Time::parse(first).is_ok();
    let read = |text: &str| if timed { Time::parse(text).ok().map(Time::exact_secs) } else { text.trim().parse().ok() };
    let Some(first) = read(first) else { return Ok(None) };
    let whole = |value: Value| !timed && value.units() % Value::ONE.units() == 0;
    let ends = read(last)
        .and_then(|last| Some((last, step.map_or((whole(first) && whole(last)).then_some(Value::ONE), read)?)));
    let Some((last, step)) = ends.filter(|&(last, step)| first <= last && step > Value::ZERO) else {
        return Err(Error::input(
            format!("{} is not a rising range with a step", quoted(text)),
            "write 1..20, 0..1:0.25 or 5ms..25ms:5ms",
        ));
    };
    let count = (last - first).units() / step.units() + 1;
    if count > i128::from(limits::RUNS) {
        return Err(too_many());
    }
    let write = |value: Value| match Time::from_exact_secs(value) {
        Some(time) if timed => time.to_string(),
        _ => value.to_string(),
    };
    Ok(Some((0..count).map(|at| write(first + Value::from_units(step.units() * at))).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(list: &str) -> Vec<String> {
        Axis::parse("x", list).unwrap().values
    }

    #[test]
    fn lists_ranges_and_variants() {
        assert_eq!(values("1..3, 8,10..=11"), ["1", "2", "3", "8", "10", "11"]);
        assert_eq!(values("0..0.3:0.1"), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(values("[\"500ms..1.2s:500ms\", auto]"), ["500ms", "1s", "auto"]);
        assert_eq!(
            values("Direct,Lela(degree: 2, band: 0),../a.csv"),
            ["Direct", "Lela(degree: 2, band: 0)", "../a.csv"]
        );
    }

    #[test]
    fn senseless_lists_are_refused() {
        for list in ["", "1,1", "5..1", "1..", "0.1..0.5", "1..9:0", "1s..5s", "1..1e15"] {
            assert!(Axis::parse("x", list).is_err(), "{list}");
        }
    }
}
