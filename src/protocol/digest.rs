//! A digest of a subscription and the last value sent for each item, on which parent and dependent agree unless a
//! message was lost.

use super::{Filter, Need};
use crate::units::Value;

/// Multipliers with well-mixed bits. A general hasher took a fifth of a run with heartbeats.
const ODD: [u64; 4] = [1, 0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest(u64);

impl Digest {
    /// Adds the next need in order of item, with the value and the serial of its `last` update. The serial counts
    /// where every update matters: under the centralized filter, and at a tolerance of zero, which may stand for one
    /// in time.
    #[inline]
    pub fn add(&mut self, filter: Filter, need: Need, last: Option<(Value, u16)>) {
        let counts = filter == Filter::Centralized || need.tolerance == Value::ZERO;
        let (value, serial) = last.map_or((Value::HUGE, 0), |(value, serial)| (value, if counts { serial } else { 0 }));
        let (value, rest) = (value.units() as u128, u64::from(need.item.0) << 16 | u64::from(serial));
        let parts = [value as u64, (value >> 64) as u64, folded(need.tolerance.units() as u128), rest];
        let entry = parts.iter().zip(ODD).fold(0_u64, |sum, (part, odd)| sum.wrapping_add(part.wrapping_mul(odd)));
        self.0 = folded(u128::from(self.0 ^ entry) * u128::from(ODD[1]));
    }
}

fn folded(wide: u128) -> u64 {
    wide as u64 ^ (wide >> 64) as u64
}
