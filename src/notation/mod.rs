//! How settings are written in RON, for the scenario and for the protocols that have settings.

mod literals;
pub mod outline;

use ron::extensions::Extensions;

pub use literals::{
    AtLeastOne, Bytes, Capacity, Count, Degree, Delay, Fraction, Growth, NonNegative, Number, Pairs, Period, Positive,
    Rates, Raw, Texts, Threshold, Weight, Whole, Within,
};

pub fn dialect() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES)
}

/// Writes one value as RON on one line.
pub fn write_value(value: &dyn erased_serde::Serialize) -> String {
    write_indented(value, 0)
}

/// Writes a value as RON, with a line for each field of the outer `levels`.
///
/// The value's type is erased, so that the RON writer is compiled once and not for every field.
pub fn write_indented(value: &dyn erased_serde::Serialize, levels: usize) -> String {
    let layout = ron::ser::PrettyConfig::new().depth_limit(levels);
    dialect().to_string_pretty(value, layout).expect("every setting has a RON form")
}

/// Settings that are each valid but make no sense together.
#[derive(Clone, Debug)]
pub struct Flaw {
    /// The field to point at.
    pub field: &'static str,
    pub cause: String,
    pub remedy: String,
}

impl Flaw {
    /// Checks that the value of the first field is not above the value of the second.
    pub fn unless_ordered<T: Ord + std::fmt::Display>(
        (low, least): (&'static str, T),
        (high, most): (&str, T),
    ) -> Result<(), Self> {
        if least <= most {
            return Ok(());
        }
        Err(Self {
            field: low,
            cause: format!("`{low}` ({least}) is above `{high}` ({most})"),
            remedy: format!("lower `{low}` or raise `{high}`"),
        })
    }
}

/// Defines a struct of settings, each with its default. Unknown fields are refused.
macro_rules! settings {
    ($(#[$doc:meta])* $name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty = $default:expr),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            $($(#[$attribute])* pub $field: $kind,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }
    };
}

pub(crate) use settings;

/// For `skip_serializing_if` on a field that is not written while it has its default.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
