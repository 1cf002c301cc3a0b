//! The literal values of a scenario. Each type checks its own range as it is read, so an error points at the right
//! line.
//!
//! An error message is a cause and a remedy on two lines. Numbers are parsed from their text, never through a float, so
//! that they stay exact.

use std::fmt;
use std::marker::PhantomData;

use ron::value::RawValue;
use rustc_hash::FxHashSet;
use serde::de::{Error as _, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::outline;
use crate::text::quoted;
use crate::units::{Bandwidth, Time, Tolerance, Value, parse_size};

/// A literal as the user typed it.
enum Typed {
    Bare(String),
    Quoted(String),
}

impl Typed {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let text = raw.get_ron();
        let token = outline::tokens(text, 0..text.len()).next().map_or("", |span| &text[span]);
        Ok(if token.ends_with(['"', '#']) {
            Self::Quoted(outline::unquote(token))
        } else {
            Self::Bare(token.to_owned())
        })
    }

    fn text(&self) -> &str {
        let (Self::Bare(text) | Self::Quoted(text)) = self;
        text
    }

    /// The literal as a number. `what` names the number in an error.
    fn number(&self, what: &str) -> Result<Value, String> {
        self.text()
            .replace('_', "")
            .parse()
            .map_err(|error| format!("the {what} {} {error}\nwrite a number such as 0.5", quoted(self.text())))
    }

    fn whole(&self, what: &str, least: u64) -> Result<u64, String> {
        let number = self.text().replace('_', "").parse().ok().filter(|&number| number >= least);
        number.ok_or_else(|| {
            format!("the {what} cannot be {}\nwrite a whole number, {least} or more", quoted(self.text()))
        })
    }
}

/// Serializes a literal from its RON text. Only a decimal is written raw, since `ron` wraps raw text in `Some`.
fn write<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    match text.parse() {
        Ok(whole) => serializer.serialize_u64(whole),
        Err(_) if text.starts_with('"') => serializer.serialize_str(text.trim_matches('"')),
        Err(_) => RawValue::from_ron(text).map_err(serde::ser::Error::custom)?.serialize(serializer),
    }
}

/// Implements serde for a literal, given an expression that reads it and one that gives its RON text.
macro_rules! literal {
    ($name:ty, |$typed:ident| $read:expr, |$this:ident| $write:expr) => {
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let read = |$typed: Typed| -> Result<Self, String> { $read };
                read(Typed::read(deserializer)?).map_err(D::Error::custom)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $this = *self;
                write(&$write, serializer)
            }
        }
    };
}

fn with_remedy(error: String, remedy: &str) -> String {
    match error.split_once('\n') {
        Some((cause, _)) if !remedy.is_empty() => format!("{cause}\n{remedy}"),
        _ => error,
    }
}

/// Defines a number type whose values must pass a test.
macro_rules! number {
    ($(#[$doc:meta])* $name:ident, |$value:ident| $valid:expr, $remedy:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name(pub Value);

        literal!($name, |typed| match typed.number("value").map_err(|error| with_remedy(error, $remedy))? {
            $value if $valid => Ok(Self($value)),
            value => Err(format!("{value} is out of range\n{}", $remedy)),
        }, |this| this.0.to_string());
    };
}

number!(/** Any exact decimal. */ Number, |_value| true, "");
number!(/** A number above zero. */ Positive, |value| value > Value::ZERO, "write a number above 0");
number!(/** Zero or more. */ NonNegative, |value| value >= Value::ZERO, "write a number, 0 or more");
number!(/** From zero to one. */ Fraction, |value| (Value::ZERO..=Value::ONE).contains(&value), "write a fraction from 0 to 1");

number!(/** A factor by which something is stretched. */ Growth, |value| value > Value::ZERO && value <= Value::new(100, 0), "write a factor above 0, up to 100");

number!(/** One or more. */ AtLeastOne, |value| value >= Value::ONE, "write a number, 1 or more");

/// A size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes(pub u64);

literal!(Bytes, |typed| parse_size(typed.text()).map(Self), |this| this.0.to_string());

/// A bandwidth, or `"unlimited"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity(pub Option<Bandwidth>);

literal!(
    Capacity,
    |typed| match typed.text() {
        "unlimited" => Ok(Self(None)),
        text => Bandwidth::parse(text).map(Some).map(Self),
    },
    |this| this.0.map_or("\"unlimited\"".to_owned(), |bandwidth| format!("\"{bandwidth}\""))
);

/// The weight of a newer estimate against an older one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    Fixed(Fraction),
    Adaptive,
}

literal!(
    Weight,
    |typed| match (typed.text(), typed.number("weight")) {
        ("adaptive", _) => Ok(Self::Adaptive),
        (_, Ok(weight)) if (Value::ZERO..=Value::ONE).contains(&weight) => Ok(Self::Fixed(Fraction(weight))),
        (text, _) =>
            Err(format!("the weight {} is out of range\nwrite a fraction from 0 to 1, or \"adaptive\"", quoted(text))),
    },
    |this| match this {
        Self::Fixed(weight) => weight.0.to_string(),
        Self::Adaptive => "\"adaptive\"".to_owned(),
    }
);

/// What a query's sum is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threshold {
    Level(Value),
    Median,
}

literal!(
    Threshold,
    |typed| match typed.text() {
        "median" => Ok(Self::Median),
        _ => typed.number("threshold").map(Self::Level).map_err(|error| error + ", or \"median\""),
    },
    |this| match this {
        Self::Level(level) => level.to_string(),
        Self::Median => "\"median\"".to_owned(),
    }
);

/// A length of time, zero or more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delay(pub Time);

literal!(Delay, |typed| Time::parse(typed.text()).map(Self), |this| format!("\"{}\"", this.0));

/// A length of time above zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period(pub Time);

literal!(
    Period,
    |typed| match Time::parse(typed.text())? {
        Time::ZERO => Err("this duration cannot be zero\nwrite a longer one, such as \"10s\"".to_owned()),
        time => Ok(Self(time)),
    },
    |this| format!("\"{}\"", this.0)
);

/// A whole number, one or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count(pub u64);

literal!(Count, |typed| typed.whole("number", 1).map(Self), |this| this.0.to_string());

/// A whole number, zero or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Whole(pub u64);

literal!(Whole, |typed| typed.whole("number", 0).map(Self), |this| this.0.to_string());

/// The most dependents that a node takes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Degree {
    Auto,
    /// Each node finds its own degree during the run.
    Adaptive,
    Fixed(u64),
}

literal!(
    Degree,
    |typed| match typed.text() {
        "auto" => Ok(Self::Auto),
        "adaptive" => Ok(Self::Adaptive),
        _ => typed.whole("degree", 1).map(Self::Fixed).map_err(|error| error + ", \"auto\" or \"adaptive\""),
    },
    |this| match this {
        Self::Auto => "\"auto\"".to_owned(),
        Self::Adaptive => "\"adaptive\"".to_owned(),
        Self::Fixed(degree) => degree.to_string(),
    }
);

/// A tolerance as it is written: `0.05`, `"0.1%"` of the item's first value, or `"10m"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Within {
    Absolute(Value),
    Percent(Value),
    Age(Time),
}

impl Within {
    pub fn for_item(self, first_value: Value) -> Tolerance {
        match self {
            Self::Absolute(distance) => Tolerance::Value(distance),
            Self::Percent(percent) => {
                Tolerance::Value(first_value.abs().scaled(percent, Value::new(100, 0)).min(Value::LARGEST))
            }
            Self::Age(age) => Tolerance::Time(age),
        }
    }

    fn read(typed: &Typed) -> Result<Self, String> {
        let size = |typed: &Typed| match typed.number("tolerance")? {
            size if size < Value::ZERO => {
                Err(format!("the tolerance {size} is negative\nwrite the greatest distance allowed, such as 0.05"))
            }
            size => Ok(size),
        };
        match typed {
            Typed::Bare(_) => size(typed).map(Self::Absolute),
            Typed::Quoted(text) => match text.trim().strip_suffix('%') {
                Some(percent) => size(&Typed::Bare(percent.trim().to_owned())).map(Self::Percent),
                None if text.parse::<Value>().is_ok() => Err(format!(
                    "the tolerance {text:?} has no unit\nwrite {text} without quotes, \"{text}%\" or \"{text}s\""
                )),
                None => Time::parse(text).map(Self::Age),
            },
        }
    }
}

literal!(Within, |typed| Self::read(&typed), |this| match this {
    Self::Absolute(distance) => distance.to_string(),
    Self::Percent(percent) => format!("\"{percent}%\""),
    Self::Age(age) => format!("\"{age}\""),
});

/// RON text that is parsed later, once its type is known.
pub type Raw = Box<RawValue>;

/// A map that keeps its order and refuses a key that comes twice.
#[derive(Clone, Debug, PartialEq)]
pub struct Pairs<T>(pub Vec<(String, T)>);

impl<T> Default for Pairs<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Serialize> Serialize for Pairs<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Pairs<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
            type Value = Pairs<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map such as {\"A\": ...}")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut pairs = Vec::new();
                let mut seen = FxHashSet::default();
                while let Some(key) = map.next_key::<String>()? {
                    if !seen.insert(key.clone()) {
                        return Err(A::Error::custom(format!("{} is given twice\nremove one", quoted(&key))));
                    }
                    pairs.push((key, map.next_value()?));
                }
                Ok(Pairs(pairs))
            }
        }

        deserializer.deserialize_map(Entries(PhantomData))
    }
}

impl Period {
    pub const fn secs(seconds: i64) -> Self {
        Self(Time::from_secs(seconds))
    }
}

impl Fraction {
    pub const fn percent(percent: i64) -> Self {
        Self(Value::new(percent, 2))
    }

    /// `self * one + (1 - self) * other`, rounded down.
    pub fn blend(self, one: Time, other: Time) -> Time {
        other + (one - other).times(self.0)
    }
}

/// Writes a list of one element without its brackets.
fn write_one_or_list<T: Serialize, S: Serializer>(list: &[T], serializer: S) -> Result<S::Ok, S::Error> {
    if let [only] = list { only.serialize(serializer) } else { list.serialize(serializer) }
}

/// One string, or a list of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Texts(pub Vec<String>);

impl Texts {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Texts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_one_or_list(&self.0, serializer)
    }
}

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Raw::deserialize(deserializer)?;
        let texts = raw.into_rust().map(|one| vec![one]).or_else(|_| raw.into_rust());
        texts
            .map(Self)
            .map_err(|_| D::Error::custom("this is not a string or a list of strings\nput it in double quotes"))
    }
}

/// One positive number, or a list of them that the items take in turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Rates(pub Vec<Positive>);

impl Serialize for Rates {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        write_one_or_list(&self.0, serializer)
    }
}

impl<'de> Deserialize<'de> for Rates {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Raw::deserialize(deserializer)?;
        let is_list = outline::open(raw.get_ron(), 0..raw.get_ron().len()).is_some();
        match if is_list { raw.into_rust() } else { raw.into_rust().map(|one| vec![one]) } {
            Ok(rates) if rates.is_empty() => Err(D::Error::custom("the list is empty\nwrite a rate, such as 0.22")),
            rates => rates.map(Self).map_err(|error| D::Error::custom(error.code)),
        }
    }
}
