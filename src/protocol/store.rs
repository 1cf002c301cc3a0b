//! A node's copies, and whom it owes updates.

use super::{Context, Sample};
use crate::units::{ItemId, NodeId, PerItem, Value};

/// Everything a node keeps for one item.
#[derive(Clone, Debug, Default)]
pub struct Holding {
    pub copy: Option<Sample>,
    /// The tolerance at which the supplier keeps the copy; zero at the source.
    pub tolerance: Value,
    pub supplier: Option<NodeId>,
    /// In the order in which the dependents attached.
    pub subscribers: Vec<Subscriber>,
    /// The tightest tolerance among the subscribers.
    pub demand: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Subscriber {
    pub node: NodeId,
    /// The dependent's place in the order of attaching.
    pub rank: u32,
    pub tolerance: Value,
    /// The last value sent, if any was.
    pub last: Option<Value>,
}

pub type Store = PerItem<Holding>;

impl Holding {
    /// Takes `sample` unless the copy is newer, and says whether it did.
    #[inline]
    pub fn accept(&mut self, item: ItemId, sample: Sample, context: &mut impl Context) -> bool {
        match self.copy {
            Some(copy) if copy.version > sample.version => return false,
            Some(copy) if copy.version == sample.version => {}
            _ => {
                self.copy = Some(sample);
                context.stored(item, sample);
            }
        }
        true
    }
}
