//! A digest of a subscription and the last value sent for each item, on which parent and dependent agree unless a
//! message was lost.

use super::{Filter, Need};
use crate::units::Value;

/// Multipliers with well-mixed bits.
const ODD: [u64; 4] = [1, 0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// A sum over the items, so that each end can keep it up as updates pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest(u64);

impl Digest {
    /// Of one need, with the value and the serial of its `last` update. The serial counts where every update
    /// matters: under the centralized filter, and at a tolerance of zero, which may stand for one in time.
    #[inline]
    pub fn of(filter: Filter, need: Need, last: Option<(Value, u16)>) -> Self {
        let counts = filter == Filter::Centralized || need.tolerance == Value::ZERO;
        let (value, serial) = last.map_or((Value::HUGE, 0), |(value, serial)| (value, if counts { serial } else { 0 }));
        let (value, rest) = (value.units() as u128, u64::from(need.item.0) << 16 | u64::from(serial));
        let parts = [value as u64, (value >> 64) as u64, folded(need.tolerance.units() as u128), rest];
        let sum = parts.iter().zip(ODD).fold(0_u64, |sum, (part, odd)| sum.wrapping_add(part.wrapping_mul(odd)));
        // Without this mixing, a lost rise in one item would cancel a lost fall in another.
        Self(ODD[1..].iter().fold(sum, |mixed, &odd| folded(u128::from(mixed) * u128::from(odd))))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    pub fn minus(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }
}

fn folded(wide: u128) -> u64 {
    wide as u64 ^ (wide >> 64) as u64
}
