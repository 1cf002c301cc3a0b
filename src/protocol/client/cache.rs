//! Refreshes a copy when it is read, as HTTP caches do.

use serde::{Deserialize, Serialize};

use crate::notation::Delay;
use crate::units::Time;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cache {
    pub ttl: Delay,
    #[serde(default)]
    pub stale_while_revalidate: Delay,
}

/// The result of a read at a cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Fresh,
    /// The read gets the stale copy, and the cache fetches a new copy in the background.
    Stale,
    /// The read waits for the fetch.
    Miss,
}

impl Cache {
    /// `age` is the copy's age, or `None` if the cache has no copy.
    pub fn look_up(self, age: Option<Time>) -> Lookup {
        match age {
            Some(age) if age <= self.ttl.0 => Lookup::Fresh,
            Some(age) if age <= self.ttl.0 + self.stale_while_revalidate.0 => Lookup::Stale,
            _ => Lookup::Miss,
        }
    }
}
