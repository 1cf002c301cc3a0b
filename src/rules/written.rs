//! Serde support for an enum whose variants are either built in or registered.

use std::fmt;
use std::marker::PhantomData;

use ron::value::RawValue;
use serde::de::value::{EnumAccessDeserializer, StringDeserializer};
use serde::de::{DeserializeSeed, EnumAccess, Error as _, VariantAccess, Visitor};
use serde::{Deserializer, Serialize, Serializer};

use super::registry::{Custom, Kind};
use crate::text::{quoted, suggest};

/// An enum of built-in rules, with one more variant for those that are registered.
pub trait Extensible: Sized {
    type Kind: Kind + ?Sized;
    const BUILT_IN: &[&str];

    /// The variant's name in RON, without its settings.
    fn name(&self) -> &'static str;
    fn built_in<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
    fn custom(custom: Custom<Self::Kind>) -> Self;

    /// Whether the program has registered `name`. A registered name overrides a built-in rule of that name.
    fn is_registered(name: &str) -> bool {
        Self::Kind::registry().names().contains(&name)
    }

    /// Every name that a scenario can use.
    fn names() -> Vec<&'static str> {
        [Self::BUILT_IN, &Self::Kind::registry().names()].concat()
    }
}

/// Implements serde's traits and [`Extensible`] for an enum. The enum must derive serde with `remote = "Self"`, and
/// skip its `Custom` variant. The list names all other variants.
macro_rules! extensible {
    ($name:ident, $kind:ty, [$($variant:ident),*]) => {
        impl $crate::rules::Extensible for $name {
            type Kind = $kind;
            const BUILT_IN: &[&str] = &[$(stringify!($variant)),*];

            fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => stringify!($variant),)*
                    Self::Custom(custom) => custom.name(),
                }
            }

            fn built_in<'de, D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                Self::deserialize(deserializer)
            }

            fn custom(custom: $crate::rules::Custom<$kind>) -> Self {
                Self::Custom(custom)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                $crate::rules::read(deserializer)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                match self {
                    Self::Custom(custom) => serde::Serialize::serialize(custom, serializer),
                    built_in => Self::serialize(built_in, serializer),
                }
            }
        }
    };
}

pub(crate) use extensible;

pub fn read<'de, E: Extensible, D: Deserializer<'de>>(deserializer: D) -> Result<E, D::Error> {
    deserializer.deserialize_enum("", E::BUILT_IN, Choice(PhantomData))
}

struct Choice<E>(PhantomData<E>);

impl<'de, E: Extensible> Visitor<'de> for Choice<E> {
    type Value = E;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name of a rule")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, choice: A) -> Result<E, A::Error> {
        let (name, settings) = choice.variant_seed(Name)?;
        let registered = E::Kind::registry().names();
        if let Some(name) = registered.iter().find(|known| **known == name) {
            return settings.newtype_variant_seed(Settings(name, PhantomData)).map(E::custom);
        }
        if E::BUILT_IN.contains(&&*name) {
            return E::built_in(EnumAccessDeserializer::new(Named(name, settings)));
        }
        let near = suggest(&name, E::names());
        let stop = if near.ends_with('?') { "" } else { "." };
        let noun = E::Kind::NOUN;
        let own = format!("A {noun} of your own runs only in a program that registers it as one");
        Err(A::Error::custom(format!("unknown name {}\n{near}{stop} {own}", quoted(&name))))
    }
}

struct Name;

impl<'de> DeserializeSeed<'de> for Name {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Name {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E>(self, name: &str) -> Result<String, E> {
        Ok(name.to_owned())
    }
}

/// An enum access whose variant name has already been read.
struct Named<V>(String, V);

impl<'de, V: VariantAccess<'de>> EnumAccess<'de> for Named<V> {
    type Error = V::Error;
    type Variant = V;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, V), V::Error> {
        Ok((seed.deserialize(StringDeserializer::<V::Error>::new(self.0))?, self.1))
    }
}

struct Settings<K: ?Sized>(&'static str, PhantomData<K>);

impl<'de, K: Kind + ?Sized> DeserializeSeed<'de> for Settings<K> {
    type Value = Custom<K>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Custom<K>, D::Error> {
        Custom::read(self.0, &mut <dyn erased_serde::Deserializer>::erase(deserializer)).map_err(D::Error::custom)
    }
}

impl<K: Kind + ?Sized> Serialize for Custom<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_ron(self.text()).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}
