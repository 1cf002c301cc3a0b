//! A checksum of a subscription and of the last value sent for each item. A parent's and a dependent's digests agree
//! unless a message was lost.

use super::{Filter, Need};
use crate::units::Value;

/// Multipliers with well-mixed bits.
const ODD: [u64; 4] = [1, 0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// The sum of one hash for each item, so that each end can update the digest as updates pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest(u64);

impl Digest {
    /// The digest of one need, given the value and serial of its `last` update.
    ///
    /// The serial is included only if every update matters: under the centralized filter, and at a tolerance of zero. A
    /// tolerance in time is served as a tolerance of zero.
    #[inline]
    pub fn of(filter: Filter, need: Need, last: Option<(Value, u16)>) -> Self {
        let counts = filter == Filter::Centralized || need.tolerance == Value::ZERO;
        let (value, serial) = last.map_or((Value::HUGE, 0), |(value, serial)| (value, if counts { serial } else { 0 }));
        let value = value.units() as u128;
        let rest = u64::from(need.item.0) << 16 | u64::from(serial);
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
