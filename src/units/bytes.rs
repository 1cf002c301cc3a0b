//! Sizes and bandwidths, in the units that people write.

use std::fmt;

use super::{Time, Value};
use crate::text::quoted;

const MILLIBITS_PER_BYTE: u128 = 8_000;

/// The largest size of a message, in bytes.
const LARGEST_SIZE: u64 = 1_000_000_000;
/// The highest bandwidth, in bits a second.
const GREATEST_BANDWIDTH: i64 = 1_000_000_000_000_000;

const PREFIXES: [(&str, i64); 13] = [
    ("", 1),
    ("k", 1_000),
    ("m", 1_000_000),
    ("g", 1_000_000_000),
    ("t", 1_000_000_000_000),
    ("p", 1_000_000_000_000_000),
    ("e", 1_000_000_000_000_000_000),
    ("ki", 1 << 10),
    ("mi", 1 << 20),
    ("gi", 1 << 30),
    ("ti", 1 << 40),
    ("pi", 1 << 50),
    ("ei", 1 << 60),
];

/// The multiplier of an SI or binary `prefix`, given in lower case.
fn factor_of(prefix: &str) -> Option<i64> {
    PREFIXES.iter().find(|(known, _)| *known == prefix).map(|&(_, factor)| factor)
}

/// How fast an uplink sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bandwidth {
    millibits_per_second: u64,
}

/// A size or bandwidth as the user wrote it, split into its number and its unit.
struct Amount<'a> {
    /// How an error refers to the amount, such as "the size `1kb`".
    subject: String,
    number: &'a str,
    unit: &'a str,
    /// The suffix of the units that a remedy suggests: "/s" for a bandwidth, and empty for a size.
    per: &'static str,
}

impl<'a> Amount<'a> {
    fn new(what: &str, text: &'a str, per: &'static str) -> Self {
        let text = text.trim();
        let digits = text.find(|c: char| !c.is_ascii_digit() && !"._+-eE".contains(c)).unwrap_or(text.len());
        // A trailing `E` is the prefix exa, and does not start an exponent.
        let number = text[..digits].trim_end_matches(['e', 'E']);
        Self { subject: format!("the {what} {}", quoted(text)), number, unit: text[number.len()..].trim(), per }
    }

    fn error(&self, cause: impl fmt::Display, remedy: impl fmt::Display) -> String {
        format!("{} {cause}\n{remedy}", self.subject)
    }

    /// The remedy for a unit that could mean bits or bytes.
    fn bits_or_bytes(&self, prefix: &str) -> String {
        let Self { number, per, .. } = self;
        let prefix = prefix.to_uppercase().replace('I', "i");
        let prefix = if prefix == "K" { "k" } else { &prefix };
        format!("write \"{number}{prefix}bit{per}\" for bits, or \"{number}{prefix}B{per}\" for bytes")
    }

    /// Converts the amount to bits.
    ///
    /// `is_all_capitals` means that the whole unit is in capitals, as in `MBPS`. A `B` could then mean bits too.
    fn bits(&self, unit: &str, is_all_capitals: bool) -> Result<Value, String> {
        let example = format!("write a number and a unit, such as \"64kbit{0}\" or \"1.5MB{0}\"", self.per);
        if self.unit.starts_with(',') {
            return Err(self.error("has a comma, which may mark thousands or decimals", "write 1500, or 1.5"));
        }
        let number: Value =
            self.number.replace('_', "").parse().map_err(|_| self.error("does not begin with a number", &example))?;
        let lower = unit.to_ascii_lowercase();
        let (prefix, base) = lower.split_at(lower.find('b').unwrap_or(lower.len()));
        let unknown = || self.error("has a unit that is not known", &example);
        let factor = factor_of(prefix.trim_end()).ok_or_else(unknown)?;
        let typed = &unit[..prefix.len()];
        let ambiguous = |why: &str| self.error(format!("may be in bits or in bytes: {why}"), self.bits_or_bytes(typed));
        let bits_each = match base {
            "bit" | "bits" => 1,
            "byte" | "bytes" => 8,
            "" => return Err(ambiguous("it does not say")),
            "b" if is_all_capitals => return Err(ambiguous("capitals throughout hide the difference of b and B")),
            "b" if unit.ends_with('B') => 8,
            "b" if self.per.is_empty() => return Err(ambiguous("a small b is written for both")),
            "b" if typed.starts_with(['m', 'g', 't']) => return Err(ambiguous("tools differ on it in small letters")),
            "b" => 1,
            _ => return Err(unknown()),
        };
        Ok(number.times(Value::new(factor, 0)).times(Value::new(bits_each, 0)))
    }
}

/// Reads `56`, `"1.5kB"` or `"2 MiB"` as bytes. The error is a cause and a remedy on two lines.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let amount = Amount::new("size", text, "");
    let bits = amount.bits(if amount.unit.is_empty() { "B" } else { amount.unit }, false)?.units();
    let byte = Value::new(8, 0).units();
    match u64::try_from(bits / byte).ok().filter(|&bytes| bytes <= LARGEST_SIZE && bits >= 0) {
        Some(_) if bits % byte != 0 => Err(amount.error("is not a whole number of bytes", "round it up to one")),
        Some(bytes) => Ok(bytes),
        None => Err(amount.error("is out of range", "write a size from 0 to \"1GB\"")),
    }
}

/// Reads `4GB`, `512MiB` or `4g` as bytes. Nobody counts memory in bits, so the case of the unit does not matter.
/// A bare number is refused, since tools differ on whether it counts bytes or megabytes.
pub fn parse_memory(text: &str) -> Option<u64> {
    let amount = Amount::new("memory", text, "");
    if amount.unit.is_empty() {
        return None;
    }
    let unit = amount.unit.to_ascii_lowercase();
    let factor = factor_of(unit.strip_suffix('b').unwrap_or(&unit))?;
    let bytes = amount.number.parse::<f64>().ok()? * factor as f64;
    (bytes >= 1.0).then_some(bytes as u64)
}

impl Bandwidth {
    /// Reads `"9600bit/s"`, `"100 Mbps"` or `"1.5MB/s"`. The error is a cause and a remedy on two lines.
    pub fn parse(text: &str) -> Result<Self, String> {
        let amount = Amount::new("bandwidth", text, "/s");
        let lower = amount.unit.to_ascii_lowercase();
        if lower.ends_with("baud") || lower.ends_with("bd") {
            let remedy = "write the bits of data, such as \"7680bit/s\" for 9,600 baud with a start and a stop bit";
            return Err(amount.error("counts symbols, which may carry any number of bits", remedy));
        }
        let stem = ["/second", "/sec", "/s", "ps"].into_iter().find_map(|per| lower.strip_suffix(per));
        let (unit, per) = amount.unit.split_at(stem.map_or(lower.len(), str::len));
        let bits = amount.bits(unit.trim_end(), per.contains('S'))?;
        if per.is_empty() {
            let remedy = format!("write \"{}{unit}/s\"", amount.number);
            return Err(amount.error("is an amount, and does not say in what time", remedy));
        }
        if !(Value::new(1, 3)..=Value::new(GREATEST_BANDWIDTH, 0)).contains(&bits) {
            let remedy = "write one from \"0.001bit/s\" to \"1000Tbit/s\", or \"unlimited\"";
            return Err(amount.error("is out of range", remedy));
        }
        Ok(Self { millibits_per_second: (bits.units() / Value::new(1, 3).units()) as u64 })
    }

    /// The time to transmit `bytes`, rounded down, but at least one nanosecond.
    pub fn time_for(self, bytes: u64) -> Time {
        self.time_with_remainder(bytes, &mut 0)
    }

    /// The time to transmit one message of a sequence. The rounding error is carried to the next message in
    /// `remainder`, so that the error does not accumulate.
    #[inline]
    pub fn time_with_remainder(self, bytes: u64, remainder: &mut u64) -> Time {
        let work = u128::from(bytes) * MILLIBITS_PER_BYTE * Time::SECOND.0 as u128 + u128::from(*remainder);
        let rate = self.millibits_per_second;
        let nanos = work / u128::from(rate);
        *remainder = (work - nanos * u128::from(rate)) as u64;
        Time(nanos.clamp(1, Time::LONGEST.0 as u128) as i64)
    }
}

/// Writes the exact bandwidth, in a form that [`Bandwidth::parse`] reads back.
impl fmt::Display for Bandwidth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let thousands = (self.millibits_per_second.ilog10() / 3).clamp(1, 5);
        let number = Value::new(self.millibits_per_second as i64, 3 * thousands);
        write!(f, "{number}{}bit/s", ["", "k", "M", "G", "T"][thousands as usize - 1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn reads_the_units_that_people_write() {
        for (text, bits) in [
            ("9600bit/s", 9_600),
            ("100 Mbps", 100_000_000),
            ("1.5MB/s", 12_000_000),
            ("64kbps", 64_000),
            ("64 Kbit/s", 64_000),
            ("10 Gb/s", 10_000_000_000),
            ("1 KiB/s", 8_192),
            ("100mbit/s", 100_000_000),
            ("1e3 bytes/sec", 8_000),
            ("300 bps", 300),
        ] {
            assert_eq!(Bandwidth::parse(text), Ok(Bandwidth { millibits_per_second: bits * 1_000 }), "{text}");
        }
        let sizes = ["56", "56B", "1.5 kB", "2KiB", "128 bits", "1MB", "0"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [56, 56, 1_500, 2_048, 16, 1_000_000, 0]);
    }

    #[test]
    fn memory_is_always_in_bytes() {
        let sizes = ["4GB", "4gb", "4g", "1.5 MiB", "2Ki", "100b", "1EB"].map(|text| parse_memory(text).unwrap());
        assert_eq!(sizes, [4_000_000_000, 4_000_000_000, 4_000_000_000, 1_572_864, 2_048, 100, 10_u64.pow(18)]);
        assert_eq!(["512", "0GB", "-1GB", "GB", "4 Gbit"].map(parse_memory), [None; 5]);
    }

    #[test]
    fn refuses_what_could_be_read_two_ways() {
        for (text, said) in [
            ("100", "\"100bit/s\" for bits, or \"100B/s\" for bytes"),
            ("100M", "\"100Mbit/s\" for bits"),
            ("100mbps", "small letters"),
            ("100 MBPS", "capitals"),
            ("100MB", "in what time"),
            ("9600 baud", "symbols"),
            ("1,500kbps", "comma"),
            ("0bit/s", "out of range"),
            ("-1bit/s", "out of range"),
            ("9e18TB/s", "out of range"),
            ("fast", "a number"),
            ("1 MB/h", "not known"),
        ] {
            assert!(Bandwidth::parse(text).unwrap_err().contains(said), "{text}: {:?}", Bandwidth::parse(text));
        }
        for (text, said) in [("1kb", "small b"), ("1k", "does not say"), ("3bit", "whole"), ("2GB", "range")] {
            assert!(parse_size(text).unwrap_err().contains(said), "{text}");
        }
    }

    #[test]
    fn rounding_does_not_add_up() {
        // 56 bytes take 4.48 ns.
        let bandwidth = Bandwidth::parse("100Gbit/s").unwrap();
        let mut remainder = 0;
        assert_eq!((0..100).map(|_| bandwidth.time_with_remainder(56, &mut remainder).0).sum::<i64>(), 448);
    }

    const PIECES: &[&str] = &["1", ".", "e", "-", " ", "k", "M", "i", "b", "B", "é", "İ", "/s", "ps", "bit"];

    proptest! {
        #![proptest_config(crate::seeded(256))]
        #[test]
        fn reads_what_it_writes(millibits in 1..1_000_000_000_000_000_000_u64, shift in 0..60_u32) {
            let bandwidth = Bandwidth { millibits_per_second: (millibits >> shift).max(1) };
            prop_assert_eq!(Bandwidth::parse(&bandwidth.to_string()), Ok(bandwidth));
        }

        #[test]
        fn no_text_makes_it_panic(text in prop::collection::vec(prop::sample::select(PIECES), 0..7)) {
            let text = text.concat();
            let errors = [Bandwidth::parse(&text).err(), parse_size(&text).err()];
            prop_assert!(errors.iter().flatten().all(|error| error.lines().count() == 2));
        }
    }
}
