//! Answering polls.

use super::poll_queue::PollQueue;
use super::subscriber::Standing;
use super::{Served, Server};
use crate::protocol::store::Store;
use crate::protocol::{Answer, Context, Poll, Reply, Timer, Work};
use crate::units::{ItemId, NodeId, Time};

impl Server {
    #[inline]
    pub fn poll(&mut self, from: NodeId, poll: Poll, store: &Store, context: &mut impl Context) {
        let now = context.now();
        if self.poll_queue.is_none() || now < Time::ZERO {
            return self.reply(from, poll, store, context);
        }
        self.serve_polls(store, context);
        if self.poll_queue.as_mut().is_some_and(|queue| queue.admit(now, from, poll, self.slots_in_use)) {
            self.serve_polls(store, context);
        } else {
            context.send(from, Answer::Denied { connection: poll.connection, extra: poll.extra }.into());
        }
    }

    /// At a cache: holds a poll until the item has been fetched. A poll that is repeated meanwhile gets one answer.
    pub fn defer(&mut self, from: NodeId, poll: Poll) {
        self.items.entry(poll.item, Served::default).deferred.insert((from, poll.connection, poll.extra), poll);
    }

    /// Answers the polls that waited for a fetch of `item`. `renewed` is when the new copy's age was zero, or `None` if
    /// the fetch failed.
    pub fn fetched(&mut self, item: ItemId, renewed: Option<Time>, store: &Store, context: &mut impl Context) {
        let served = self.items.entry(item, Served::default);
        served.renewed = renewed.or(served.renewed);
        for ((from, connection, extra), poll) in std::mem::take(&mut served.deferred) {
            match renewed {
                Some(_) => self.poll(from, poll, store, context),
                None => context.send(from, Answer::Denied { connection, extra }.into()),
            }
        }
    }

    pub(super) fn serve_polls(&mut self, store: &Store, context: &mut impl Context) {
        while let Some((from, poll)) = self.poll_queue.as_mut().and_then(|queue| queue.pop_done(context.now())) {
            self.reply(from, poll, store, context);
        }
        if let Some(done) = self.poll_queue.as_ref().and_then(PollQueue::next_done) {
            context.set_timer(Timer::PollServed, done);
        }
    }

    fn reply(&mut self, to: NodeId, poll: Poll, store: &Store, context: &mut impl Context) {
        context.spend(Work::Poll);
        let Some(sample) = store.get(poll.item).and_then(|holding| holding.copy) else {
            return context.send(to, Answer::Denied { connection: poll.connection, extra: poll.extra }.into());
        };
        let first_missed = poll.since.zip(self.items.get(poll.item)).and_then(|(held, Served { history, .. })| {
            history.get(history.partition_point(|&(version, _)| version <= held))
        });
        let modified = first_missed.map_or_else(|| context.modified(poll.item, sample), |&(_, time)| time);
        let renewed = self.items.get(poll.item).and_then(|served| served.renewed);
        let age = renewed.map_or(Time::ZERO, |renewed| (context.now_or_zero() - renewed).max(Time::ZERO));
        let at = self
            .subscriber_of
            .get(&(to, poll.connection))
            .copied()
            .filter(|&at| self.subscribers[at].standing != Standing::Dropped);
        if let Some(at) = at {
            let subscriber = &mut self.subscribers[at];
            if !poll.extra {
                subscriber.polled(sample.value, poll.epsilon, context.now_or_zero());
            }
            subscriber.terms.claim.iter_mut().for_each(|claim| claim.ttr = poll.ttr);
            subscriber.record(at, sample.value, Some(sample.version), 2, context);
            self.note_messages(at);
        }
        context.send(
            to,
            Answer::Reply(Reply {
                connection: poll.connection,
                sample,
                modified,
                age,
                subscribed: at.is_some(),
                extra: poll.extra,
            })
            .into(),
        );
    }
}
