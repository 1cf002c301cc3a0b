//! A proxy's side of its dealings with servers.

mod follower;
mod protocol;
mod tap;
mod tuner;

use std::sync::Arc;

pub use protocol::Protocol;
pub use tap::Upstream;

use self::follower::Follower;
use self::tap::Tap;
use super::store::{Holding, Store};
use super::{Answer, Context, Sample, TapId};
use crate::units::{ItemId, NodeId, Time, Tolerance, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    pub protocol: Protocol,
    /// The copies that it keeps for itself and the proxies below it, in order of item.
    pub copies: Arc<[Kept]>,
    /// Whether it sends anything during the run.
    pub talks: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Kept {
    pub item: ItemId,
    pub tolerance: Tolerance,
    pub first_value: Value,
    pub upstream: Upstream,
    /// How much later than its rule says the first poll comes.
    pub phase: Time,
}

#[derive(Debug)]
pub struct Client {
    settings: Settings,
    /// By tap.
    followers: Vec<Follower>,
}

impl Client {
    pub fn new(settings: Settings) -> Self {
        let follower = |(id, kept): (TapId, &Kept)| {
            Follower::new(
                Tap::new(id, kept.item, kept.upstream),
                settings.protocol.recipe(kept.tolerance, kept.first_value),
                kept.phase,
            )
        };
        Self { followers: (0..).map(TapId).zip(&*settings.copies).map(follower).collect(), settings }
    }

    pub fn servers(&self) -> impl Iterator<Item = NodeId> {
        self.followers.iter().map(|follower| follower.tap.server())
    }

    pub fn talks(&self) -> bool {
        self.settings.talks
    }

    pub fn start(&mut self, store: &mut Store, context: &mut impl Context) {
        for (follower, kept) in self.followers.iter_mut().zip(&*self.settings.copies) {
            let holding = store.entry(kept.item, Holding::default);
            (holding.tolerance, holding.supplier) = (kept.tolerance.distance(), Some(kept.upstream.node));
            follower.start(context);
        }
    }

    pub fn ring(&mut self, tap: TapId, context: &mut impl Context) {
        self.followers[tap.0 as usize].ring(context);
    }

    /// Handles an answer, and returns the copy that it refreshed, if any.
    pub fn hear(&mut self, answer: Answer, store: &mut Store, context: &mut impl Context) -> Option<(ItemId, Sample)> {
        let follower = &mut self.followers[answer.tap().0 as usize];
        let item = follower.tap.item;
        follower.hear(answer, store.entry(item, Holding::default), context).then_some(item).zip(answer.sample())
    }
}
