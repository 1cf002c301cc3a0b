//! Detects that an overlay will stay unchanged for a while.
//!
//! A *settled* overlay carries only updates, each from a parent to a dependent that sends no answer. The engine can
//! then run the overlay on promises. Only the engine uses this knowledge, and no node does.

use rustc_hash::FxHashMap;

use super::{Envelope, Node, Uplink};
use crate::protocol::{Input, Message};
use crate::units::{ItemId, NodeId, Time};

/// The time until which every source and repository sends only to its [`Node::receivers`]. `None` if some node could
/// send elsewhere at any moment.
///
/// Each entry of `nodes` has a node, its uplink, and the messages in flight to the node in order of arrival.
pub fn settled_until<'a, M>(nodes: impl Iterator<Item = (&'a Node, &'a Uplink, M)>) -> Option<Time>
where
    M: Iterator<Item = &'a Envelope>,
{
    let mut uplinks = Vec::new();
    let mut all = Vec::new();
    let mut until = Time::NEVER;
    let mut versions = Versions::default();
    for (node, uplink, mut under_way) in nodes {
        all.push(node);
        uplinks.push(uplink);
        if !node.world.is_rewired(node.id()) {
            continue;
        }
        until = until.min(node.next_overlay_change());
        let mut waiting = node.mailbox.iter().map(|(_, input)| match input {
            Input::Message(from, message) => versions.is_taken_quietly(node, *from, message),
            Input::Timer(timer) => !timer.is_for_overlay(),
            Input::Change(..) | Input::Read(_) => true,
            Input::Needs(_) | Input::Leave => false,
        });
        if !waiting.all(|quiet| quiet) {
            return None;
        }
        if node.up && !under_way.all(|envelope| versions.is_taken_quietly(node, envelope.from, &envelope.message)) {
            return None;
        }
    }
    for (sender, uplink) in all.iter().zip(uplinks) {
        let batched = sender.batched().map(|(to, push)| (to, push.into()));
        for (to, message) in uplink.waiting().map(|(to, envelope)| (*to, envelope.message.clone())).chain(batched) {
            if all[to.index()].up && !versions.is_taken_quietly(all[to.index()], sender.id(), &message) {
                return None;
            }
        }
    }
    // A parent's future updates are no older than its copy, so checking the copy's version covers them all.
    for parent in &all {
        for (item, dependent) in parent.peer.subscribers() {
            let dependent = all[dependent.index()];
            let version = parent.peer.copy(item).map(|copy| copy.version);
            if dependent.up && !versions.would_take(dependent, parent.id(), item, version) {
                return None;
            }
        }
    }
    Some(until)
}

/// The versions that nodes will hold once they have taken the updates that are under way.
#[derive(Default)]
struct Versions(FxHashMap<(NodeId, ItemId), u32>);

impl Versions {
    fn is_taken_quietly(&mut self, node: &Node, from: NodeId, message: &Message) -> bool {
        match message {
            Message::Update(update) => {
                let is_quiet = self.would_take(node, from, update.item, Some(update.sample.version));
                if node.peer.supplier(update.item) == Some(from) {
                    self.0.insert((node.id(), update.item), update.sample.version);
                }
                is_quiet
            }
            Message::Batch(pushes) => pushes.iter().all(|&push| self.is_taken_quietly(node, from, &push.into())),
            Message::Overlay(_) => false,
            Message::Poll(_) | Message::Subscribe(_) | Message::Answer(_) | Message::Ack(_) => true,
        }
    }

    /// Whether `node` would take the update in silence. A node answers an update that is older than its copy, or that
    /// comes from a node other than a parent.
    fn would_take(&self, node: &Node, from: NodeId, item: ItemId, version: Option<u32>) -> bool {
        if node.peer.supplier(item) != Some(from) {
            return node.peer.parents().contains(&from);
        }
        let held = self.0.get(&(node.id(), item)).copied().or(node.peer.copy(item).map(|copy| copy.version));
        version >= held
    }
}
