//! A digest of a subscription and the last value sent for each item, on which parent and dependent agree unless a
//! message was lost.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::{Filter, Need};
use crate::units::Value;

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
        // The entry is hashed apart from the digest so far, so that the processor need not wait for that.
        let entry = FxBuildHasher.hash_one((value, need.tolerance, u64::from(need.item.0) << 16 | u64::from(serial)));
        self.0 = FxBuildHasher.hash_one(self.0 ^ entry);
    }
}
