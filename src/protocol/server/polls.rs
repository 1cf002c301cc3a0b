//! Answering polls.

use super::connections::Connections;
use super::watcher::Standing;
use super::{Served, Server};
use crate::protocol::store::Store;
use crate::protocol::{Answer, Context, Poll, Reply, Timer, Work};
use crate::units::{ItemId, NodeId, Time};

impl Server {
    #[inline]
    pub fn poll(&mut self, from: NodeId, poll: Poll, store: &Store, context: &mut impl Context) {
        let now = context.now();
        if self.connections.is_none() || now < Time::ZERO {
            return self.reply(from, poll, store, context);
        }
        self.serve_connections(store, context);
        if self.connections.as_mut().is_some_and(|connections| connections.admit(now, from, poll)) {
            self.serve_connections(store, context);
        } else {
            context.send(from, Answer::Denied { tap: poll.tap, extra: poll.extra }.into());
        }
    }

    /// At a cache, keeps a poll until the item has been fetched. One that is repeated meanwhile is answered once.
    pub fn defer(&mut self, from: NodeId, poll: Poll) {
        self.items.entry(poll.item, Served::default).deferred.insert((from, poll.tap, poll.extra), poll);
    }

    /// The cache's fetch of `item` is over. Its age counts from `renewed`, or else the fetch has failed.
    pub fn fetched(&mut self, item: ItemId, renewed: Option<Time>, store: &Store, context: &mut impl Context) {
        let served = self.items.entry(item, Served::default);
        served.renewed = renewed.or(served.renewed);
        for ((from, tap, extra), poll) in std::mem::take(&mut served.deferred) {
            match renewed {
                Some(_) => self.poll(from, poll, store, context),
                None => context.send(from, Answer::Denied { tap, extra }.into()),
            }
        }
    }

    pub(super) fn serve_connections(&mut self, store: &Store, context: &mut impl Context) {
        while let Some((from, poll)) =
            self.connections.as_mut().and_then(|connections| connections.pop_done(context.now()))
        {
            self.reply(from, poll, store, context);
        }
        if let Some(done) = self.connections.as_ref().and_then(Connections::next_done) {
            context.set_timer(Timer::Connection, done);
        }
    }

    fn reply(&mut self, to: NodeId, poll: Poll, store: &Store, context: &mut impl Context) {
        context.spend(Work::Poll);
        let Some(sample) = store.get(poll.item).and_then(|holding| holding.copy) else {
            return context.send(to, Answer::Denied { tap: poll.tap, extra: poll.extra }.into());
        };
        let first_missed = poll.since.zip(self.items.get(poll.item)).and_then(|(held, Served { history, .. })| {
            history.get(history.partition_point(|&(version, _)| version <= held))
        });
        let modified = first_missed.map_or_else(|| context.modified(poll.item, sample), |&(_, time)| time);
        let renewed = self.items.get(poll.item).and_then(|served| served.renewed);
        let age = renewed.map_or(Time::ZERO, |renewed| (context.now_or_zero() - renewed).max(Time::ZERO));
        let at =
            self.watcher_of.get(&(to, poll.tap)).copied().filter(|&at| self.watchers[at].standing != Standing::Dropped);
        if let Some(at) = at {
            let watcher = &mut self.watchers[at];
            if !poll.extra {
                watcher.terms.trigger.polled(context.now_or_zero(), poll.epsilon);
            }
            watcher.terms.claim.iter_mut().for_each(|claim| claim.ttr = poll.ttr);
            watcher.record(at, sample.value, Some(sample.version), 2, context);
            self.note_messages(at);
        }
        context.send(
            to,
            Answer::Reply(Reply { tap: poll.tap, sample, modified, age, watched: at.is_some(), extra: poll.extra })
                .into(),
        );
    }
}
