//! What the name of a link's attribute or column says about it.

use crate::tabular::heading::Heading;
use crate::tabular::numbers::parse as parse_number;
use crate::tabular::readings::split_unit;
use crate::units::{Time, TimeUnit, Value};

const FROM_WORDS: &str = "source src from origin orig sender";
const TO_WORDS: &str = "target dst dest destination to receiver sink";
const DELAY_WORDS: &str = "latency delay lag owd";
const ROUND_TRIP_WORDS: &str = "rtt srtt ping roundtrip round";
const LENGTH_WORDS: &str = "dist distance length";
const TYPICAL_WORDS: &str = "avg average mean median p50";
const EXTREME_WORDS: &str = "min minimum max maximum best worst p90 p95 p99";
const SPREAD_WORDS: &str = "jitter std stdev stddev mdev sd dev var variance variation";
const LOSS_WORDS: &str = "loss packetloss lost drop drops plr";
const OTHER_WORDS: &str = "bandwidth bw capacity speed throughput mbps gbps kbps id index count unit units queue hops lat lon latitude longitude";

/// The names of each unit of length, and its size in kilometres.
const LENGTH_UNITS: [(&str, f64); 3] =
    [("km kms kilometres kilometers", 1.0), ("mi mile miles", 1.609_344), ("m metres meters", 0.001)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Delay { unit: Option<Time>, round_trip: bool },
    Length { km_per_unit: f64 },
}

impl Quantity {
    pub const PLAIN_DELAY: Self = Self::Delay { unit: None, round_trip: false };

    /// The quantity that `name` stands for, with a rank. If a link has several quantities, the lowest rank is used.
    pub fn named(name: &str) -> Option<(u8, Self)> {
        let heading = Heading::new([name]);
        if [SPREAD_WORDS, LOSS_WORDS, OTHER_WORDS].iter().any(|words| heading.mentions(words)) {
            return None;
        }
        let round_trip = heading.mentions(ROUND_TRIP_WORDS);
        // A heading of just `s` or `second` may name an end of the link, so it does not count as a unit.
        let is_unit = heading.rank_among("s second").is_none()
            && TimeUnit::up_to_second().any(|unit| heading.rank_among(unit.names).is_some());
        let is_delay = round_trip || heading.mentions(DELAY_WORDS) || is_unit;
        let is_length =
            heading.mentions(LENGTH_WORDS) || LENGTH_UNITS[..2].iter().any(|(words, _)| heading.mentions(words));
        let plainness = heading.rank_among("latency delay").unwrap_or(2) as u8;
        let rank = u8::from(heading.mentions(EXTREME_WORDS)) * 8 + u8::from(round_trip) * 4 + plainness;
        match (is_delay, is_length) {
            (true, _) => Some((rank, Self::delay(&heading))),
            (false, true) => {
                let unit = LENGTH_UNITS.iter().find(|(words, _)| heading.mentions(words));
                Some((16, Self::Length { km_per_unit: unit.map_or(1.0, |(_, km)| *km) }))
            }
            (false, false) => None,
        }
    }

    /// The quantity in a column that is known to give the delay, even if `name` does not say so.
    pub fn chosen(name: &str) -> Self {
        Self::named(name).map_or_else(|| Self::delay(&Heading::new([name])), |(_, quantity)| quantity)
    }

    fn delay(heading: &Heading) -> Self {
        let unit = TimeUnit::up_to_second().find(|unit| heading.mentions(unit.names)).map(|unit| unit.length);
        Self::Delay { unit, round_trip: heading.mentions(ROUND_TRIP_WORDS) }
    }
}

/// A length such as `12 km`, in kilometres.
pub fn length_with_unit(text: &str, mark: char) -> Option<f64> {
    let (number, unit) = split_unit(text)?;
    let (_, km) = LENGTH_UNITS.iter().find(|(words, _)| Heading::new([unit]).rank_among(words).is_some())?;
    Some(parse_number(number, mark)?.to_f64() * km)
}

pub fn is_typical(name: &str) -> bool {
    Heading::new([name]).mentions(TYPICAL_WORDS)
}

/// Whether a column of numbers may be the delay, though its name does not say so.
pub fn may_be_delay(name: &str) -> bool {
    let heading = Heading::new([name]);
    let is_time =
        heading.suggests_time() && !matches!(Quantity::delay(&heading), Quantity::Delay { unit: Some(_), .. });
    !is_time && ![SPREAD_WORDS, LOSS_WORDS, OTHER_WORDS, EXTREME_WORDS].iter().any(|words| heading.mentions(words))
}

/// A remedy for the user, if the attribute would affect a run but is not read.
pub fn remedy_for_ignoring(name: &str) -> Option<&'static str> {
    let heading = Heading::new([name]);
    let remedies = [
        (LOSS_WORDS, "a `Lossy` event makes a link lose messages"),
        ("jitter", "delays are constant unless a `Slow` event changes one"),
    ];
    remedies.into_iter().find(|(words, _)| heading.mentions(words)).map(|(_, remedy)| remedy)
}

pub fn is_above_zero(text: &str, mark: char) -> bool {
    let number = split_unit(text).map_or(text, |(number, _)| number);
    parse_number(text, mark).or_else(|| parse_number(number, mark)).is_some_and(|value| value > Value::ZERO)
}

/// The indices of the two names that stand for a link's start and end.
pub fn ends<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Option<(usize, usize)> {
    let find = |words: &str| {
        let headings = names.clone().map(|name| (Quantity::named(name), Heading::new([name]))).enumerate();
        let fitting = headings.filter(|(_, (quantity, heading))| quantity.is_none() && heading.mentions(words));
        let is_position = |heading: &Heading| heading.mentions("lat lon lng latitude longitude port");
        fitting
            .min_by_key(|(_, (_, heading))| (heading.rank_among(words).is_none(), is_position(heading)))
            .map(|(at, _)| at)
    };
    find(FROM_WORDS).zip(find(TO_WORDS)).filter(|(from, to)| from != to)
}
