//! The delay from every node to one node.

use std::sync::Arc;

use super::{NodeId, Time};

#[derive(Clone, Debug)]
pub enum DelayTable {
    Same(Time),
    Each { site_of: Arc<[u32]>, by_site: Arc<[Time]> },
}

impl DelayTable {
    #[inline]
    pub fn from(&self, node: NodeId) -> Time {
        match self {
            Self::Same(delay) => *delay,
            Self::Each { site_of, by_site } => by_site[site_of[node.index()] as usize],
        }
    }
}
