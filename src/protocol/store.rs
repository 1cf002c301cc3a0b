//! A node's copies, and the dependents that subscribe to each.

use super::classes::Membership;
use super::digest::Digest;
use super::{Context, Filter, Need, Note, Sample, TagState, Update};
use crate::units::{ItemId, NodeId, PerItem, Time, Value};

/// Everything a node keeps for one item.
#[derive(Clone, Debug, Default)]
pub struct Holding {
    pub copy: Option<Sample>,
    /// The tolerance at which the supplier keeps the copy; zero at the source.
    pub tolerance: Value,
    pub supplier: Option<NodeId>,
    /// The serial of the update that brought the copy. `None` after an update that the node could not take.
    pub serial: Option<u16>,
    /// The item's subscribers, in the order in which the dependents attached.
    pub subscribers: Vec<Subscriber>,
    /// The tightest tolerance among the subscribers.
    pub demand: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Subscriber {
    pub node: NodeId,
    /// The dependent's position in the order of attaching.
    pub rank: u32,
    pub tolerance: Value,
    /// The last value sent, if any was.
    pub last: Option<Value>,
    /// The serial of the last update sent. `sent_at` is that update's time.
    pub serial: u16,
    pub sent_at: Time,
    pub membership: Membership,
}

pub type Store = PerItem<Holding>;

impl Holding {
    /// See [`super::relay::Relay::refresh`].
    pub fn refresh(
        &mut self,
        dependent: NodeId,
        item: ItemId,
        version: u32,
        context: &mut impl Context,
    ) -> Option<NodeId> {
        let subscriber = self.subscribers.iter_mut().find(|subscriber| subscriber.node == dependent)?;
        subscriber.membership = Membership::Unconfirmed;
        if let Some(sample) = self.copy.filter(|copy| copy.version >= version) {
            subscriber.push(Update::resent(item, sample, TagState::Direct), context);
            return None;
        }
        // If the dependent is already waiting, this node has already asked its supplier. Asking again could loop for
        // ever.
        subscriber.last.take().and(self.supplier)
    }

    /// The digest of what the node has received for this item.
    #[inline]
    pub fn digest(&self, filter: Filter, item: ItemId) -> Digest {
        let last = self.copy.map(|copy| (copy.value, self.serial.unwrap_or(0)));
        Digest::of(filter, Need { item, tolerance: self.tolerance }, last)
    }

    /// Stores `sample` unless the copy is newer. Returns whether the copy is now `sample`'s version.
    #[inline]
    pub fn accept(&mut self, item: ItemId, sample: Sample, context: &mut impl Context) -> bool {
        match self.copy {
            Some(copy) if copy.version > sample.version => return false,
            Some(copy) if copy.version == sample.version => {}
            _ => {
                self.copy = Some(sample);
                context.note(Note::Stored(item, sample));
            }
        }
        true
    }
}

impl Subscriber {
    /// The digest of what this subscriber has been sent for the item.
    #[inline]
    pub fn digest(&self, filter: Filter, item: ItemId) -> Digest {
        Digest::of(filter, Need { item, tolerance: self.tolerance }, self.last.map(|value| (value, self.serial)))
    }

    #[inline]
    pub fn push(&mut self, update: Update, context: &mut impl Context) {
        self.last = Some(update.sample.value);
        self.serial = self.serial.wrapping_add(1);
        self.sent_at = context.now();
        context.push(self.node, Update { serial: self.serial, first_serial: self.serial, ..update });
    }
}
