//! How a scenario says who serves whom.

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantNames};

use crate::notation::{Count, Degree, Fraction, NonNegative, Period, settings};
use crate::protocol::overlay::Preference;
use crate::units::Value;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, IntoStaticStr, VariantNames)]
pub enum Overlay {
    Lela(Lela),
    PerItem(PerItem),
    Direct,
}

settings!(PerItem {
    /// The most dependents for one item.
    degree: Degree = Degree::Auto,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<Count> = None,
    #[serde(skip_serializing_if = "Option::is_none")]
    heartbeat: Option<Period> = None,
});

impl Overlay {
    /// The overlay's settings as LeLA's, with defaults for the settings that it lacks.
    pub fn as_lela(self) -> Lela {
        match self {
            Self::Lela(lela) => lela,
            Self::PerItem(PerItem { degree, limit, heartbeat }) => Lela { degree, limit, heartbeat, ..Lela::default() },
            Self::Direct => Lela::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lela {
    pub degree: Degree,
    /// The paper's C: the fraction of the dependents that one update concerns.
    pub interested: Fraction,
    /// The limit on dependents, for every node that states none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Count>,
    pub preference: Preference,
    pub band: NonNegative,
    /// The most nodes that a load controller weighs for one request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub candidates: Option<Count>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heartbeat: Option<Period>,
    /// The period at which nodes may act under an adaptive degree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub review: Option<Period>,
}

impl Default for Lela {
    fn default() -> Self {
        Self {
            degree: Degree::Auto,
            interested: Fraction(Value::new(3, 1)),
            limit: None,
            preference: Preference::default(),
            band: NonNegative(Value::new(5, 2)),
            candidates: None,
            heartbeat: None,
            review: None,
        }
    }
}
