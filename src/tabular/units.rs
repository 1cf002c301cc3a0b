//! Converting a reading between two units. A conversion needs both units to be known, so `mph` is never milli-`ph`.

use crate::units::{Time, Value};

/// What a prefix multiplies a unit by.
const PREFIXES: [(&str, Value); 17] = [
    ("", Value::ONE),
    ("Ki", Value::new(1 << 10, 0)),
    ("Mi", Value::new(1 << 20, 0)),
    ("Gi", Value::new(1 << 30, 0)),
    ("Ti", Value::new(1 << 40, 0)),
    ("n", Value::new(1, 9)),
    ("µ", Value::new(1, 6)),
    ("μ", Value::new(1, 6)),
    ("u", Value::new(1, 6)),
    ("m", Value::new(1, 3)),
    ("c", Value::new(1, 2)),
    ("h", Value::new(100, 0)),
    ("k", Value::new(1_000, 0)),
    ("K", Value::new(1_000, 0)),
    ("M", Value::new(1_000_000, 0)),
    ("G", Value::new(1_000_000_000, 0)),
    ("T", Value::new(1_000_000_000_000, 0)),
];

/// The units that take a prefix.
const BASES: &str = "W Wh Wp VA VAh var VAr VAR varh V A Ah Ω ohm Ohm F H S Hz J N Pa bar m g t l L lx Sv s B b bit bps Bps \
    W/m2 W/m² g/m3 g/m³ g/l g/L S/cm Sv/h l/h L/h l/min L/min B/s b/s bit/s ops ops/s req/s";

/// The suffixes of a large count, as in `410.5M`.
const MULTIPLIERS: [(&str, i64); 7] = [
    ("", 1),
    ("k", 1_000),
    ("K", 1_000),
    ("M", 1_000_000),
    ("G", 1_000_000_000),
    ("B", 1_000_000_000),
    ("T", 1_000_000_000_000),
];

/// Speeds, in millimetres an hour.
const SPEEDS: [(&str, i64); 8] = [
    ("km/h", 1_000_000),
    ("kph", 1_000_000),
    ("kmh", 1_000_000),
    ("mph", 1_609_344),
    ("m/s", 3_600_000),
    ("kn", 1_852_000),
    ("kt", 1_852_000),
    ("knots", 1_852_000),
];

/// `value` in the unit `to`, or `None` unless both units are known and measure the same thing.
pub fn convert(value: Value, from: &str, to: &str) -> Option<Value> {
    let in_table = |table: &[(&str, i64)]| {
        let size = |unit: &str| table.iter().find(|(name, _)| *name == unit).map(|&(_, size)| Value::new(size, 0));
        size(from).zip(size(to))
    };
    // Beside a bare number, `B` may as well mean bytes.
    let is_bytes_or_billions = matches!((from, to), ("", "B") | ("B", ""));
    let sizes = with_one_base(from, to)
        .or_else(|| if is_bytes_or_billions { None } else { in_table(&MULTIPLIERS) })
        .or_else(|| in_table(&SPEEDS))
        .or_else(|| seconds_in(from).zip(seconds_in(to)));
    match sizes {
        Some((from, to)) => Some(value.scaled(from, to)).filter(|value| value.abs() <= Value::LARGEST),
        // A number without a unit is taken to be in the unit of the other numbers.
        None => (from.is_empty() || to.is_empty()).then_some(value),
    }
}

/// The sizes of two units that differ only in their prefixes.
fn with_one_base(one: &str, other: &str) -> Option<(Value, Value)> {
    BASES.split_whitespace().find_map(|base| {
        let size = |unit: &str| {
            let prefix = unit.strip_suffix(base)?;
            PREFIXES.iter().find(|(name, _)| *name == prefix).map(|&(_, size)| size)
        };
        size(one).zip(size(other))
    })
}

fn seconds_in(unit: &str) -> Option<Value> {
    Time::parse(&format!("1{unit}")).ok().map(Time::exact_secs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_units_of_one_kind_convert() {
        for (value, from, to, expected) in [
            ("2000", "W", "kW", Some("2")),
            ("1.5", "km", "m", Some("1500")),
            ("1013", "hPa", "kPa", Some("101.3")),
            ("2", "KiB", "B", Some("2048")),
            ("1.03", "B", "M", Some("1030")),
            ("160.9344", "kph", "mph", Some("100")),
            ("90", "s", "m", Some("1.5")),
            ("1.5", "min", "s", Some("90")),
            ("1.5", "K", "", Some("1500")),
            ("7", "", "°C", Some("7")),
            ("7", "m", "", Some("7")),
            ("1", "kpc", "mpc", None),
            ("1", "kW", "kV", None),
            ("20", "°C", "°F", None),
        ] {
            let expected = expected.map(|text| text.parse().unwrap());
            assert_eq!(convert(value.parse().unwrap(), from, to), expected, "{value} {from} in {to}");
        }
    }
}
