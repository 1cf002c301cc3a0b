//! What a user can say about a trace file. Whatever is left out is worked out from the file.

use serde::{Deserialize, Serialize};

use crate::notation::{Number, Texts};

/// A column is named by its heading, or as `#1`, `#2`...
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[doc(hidden)]
pub struct Options {
    /// Files, folders or patterns such as `2024-*.csv`.
    pub path: Texts,
    /// Where in a JSON document the records lie, such as `data.result.*.values`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub records: Option<String>,
    /// A regular expression. Each line that matches is a row, whose columns are the named groups.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    /// The columns that together give the time.
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub time: Texts,
    /// The columns that together name the item, or `none`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<Texts>,
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub value: Texts,
    /// Further cells that mean "no value".
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub missing: Texts,
    /// `day-first`, `month-first`, or a strftime pattern.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_format: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_unit: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimal: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delimiter: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// The items to keep.
    #[serde(default, skip_serializing_if = "Texts::is_empty")]
    pub items: Texts,
    /// A duration after the first sample, or a date and time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<String>,
    /// A factor that multiplies every value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<Number>,
}

/// An option as it is written in a scenario and on the command line, for use in a message.
pub fn spelled(name: &str, value: &str) -> String {
    format!("`{name}: \"{value}\"` (--{} '{value}')", name.replace('_', "-"))
}
