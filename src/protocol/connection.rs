//! A proxy's connection to a server for one item, with the timeouts that detect a dead server.

use super::terms::{Silence, Terms, Trigger};
use super::{
    Answer, ConnectionId, Context, Feed, Incident, Message, Note, Poll, Subscribe, Subscription, Supply, Timer,
};
use crate::units::{ItemId, NodeId, Time, Value};

/// The timeout doubles with each retry, up to this many doublings.
const MOST_DOUBLINGS: u32 = 3;

/// An item, the server that supplies it, and the timeout for that server.
#[derive(Clone, Copy, Debug)]
pub struct Upstream {
    pub item: ItemId,
    pub server: NodeId,
    pub timeout: Time,
    /// How long the server may hold a push back for its batch.
    pub batch: Time,
    /// Whether the server's uplink has a buffer that can overflow.
    pub drops: bool,
}

impl Upstream {
    fn push_timeout(&self) -> Time {
        self.timeout + self.batch
    }

    /// The timeout for `request`. The answer to a subscription is a push, which may wait for a batch.
    fn timeout_of(&self, request: &Message) -> Time {
        if matches!(request, Message::Subscribe(_)) { self.push_timeout() } else { self.timeout }
    }
}

/// Why a connection's timer rang.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timeout {
    /// The connection's `due_at` has come.
    Due,
    /// The server has been silent for longer than it promised.
    Silence,
}

/// One connection. After any change, the connection's owner must call [`Connection::arm`] to reset the timer.
#[derive(Clone, Debug)]
pub struct Connection {
    pub item: ItemId,
    pub due_at: Time,
    pub feed: Feed,
    /// The trigger of the current subscription. `None` if the proxy expects no pushes.
    pub trigger: Option<Trigger>,
    id: ConnectionId,
    upstream: Upstream,
    pending: Option<Pending>,
    silence_deadline: Option<SilenceDeadline>,
}

/// A request that awaits its answer.
#[derive(Clone, Debug)]
struct Pending {
    request: Message,
    deadline: Time,
    retries: u32,
}

#[derive(Clone, Copy, Debug)]
struct SilenceDeadline {
    /// The longest silence that the server has promised.
    longest: Time,
    at: Time,
}

impl Connection {
    pub fn new(id: ConnectionId, upstream: Upstream) -> Self {
        let feed = Feed { item: upstream.item, connection: Some(id) };
        Self {
            item: upstream.item,
            due_at: Time::NEVER,
            feed,
            trigger: None,
            id,
            upstream,
            pending: None,
            silence_deadline: None,
        }
    }

    /// A connection that feeds the node's own copy of the item.
    pub fn of_copy(id: ConnectionId, upstream: Upstream) -> Self {
        Self { feed: Feed::copy(upstream.item), ..Self::new(id, upstream) }
    }

    pub fn server(&self) -> NodeId {
        self.upstream.server
    }

    pub fn server_drops(&self) -> bool {
        self.upstream.drops
    }

    /// The connection as a supply. `value` is the latest value that the connection's owner has.
    pub fn supply(&self, value: Option<Value>) -> Supply {
        let subscription = self.trigger.map(|trigger| Subscription::of_proxy(self.id, trigger, value));
        Supply { feed: self.feed, supplier: Some(self.upstream.server), subscription }
    }

    pub fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    pub fn is_subscribing(&self) -> bool {
        matches!(self.pending, Some(Pending { request: Message::Subscribe(_), .. }))
    }

    /// A poll that carries no TTR, epsilon or version.
    pub fn plain_poll(&self) -> Poll {
        Poll { connection: self.id, item: self.item, ttr: Time::ZERO, epsilon: Time::ZERO, since: None, extra: false }
    }

    /// Sends a poll. An extra poll has no timeout, and is never repeated.
    pub fn poll(&mut self, poll: Poll, context: &mut impl Context) {
        if poll.extra {
            context.send(self.upstream.server, Message::Poll(poll))
        } else {
            self.request(Message::Poll(poll), context)
        }
    }

    pub fn poll_plainly(&mut self, context: &mut impl Context) {
        self.poll(self.plain_poll(), context);
    }

    /// Replaces the subscription's terms. The server does not answer.
    pub fn amend(&mut self, terms: Terms, context: &mut impl Context) {
        let request = self.subscription(terms, context);
        context.send(self.upstream.server, request);
        let running = self.silence_deadline.filter(|deadline| deadline.at < Time::NEVER);
        let grace = context.now_or_zero() + self.upstream.push_timeout();
        self.silence_deadline = terms
            .silence
            .map(|Silence { longest, .. }| running.unwrap_or(SilenceDeadline { longest, at: grace + longest }));
        self.arm(context);
    }

    /// Subscribes. The server answers with the current value, or with a refusal.
    pub fn subscribe(&mut self, terms: Terms, context: &mut impl Context) {
        self.silence_deadline =
            terms.silence.map(|Silence { longest, .. }| SilenceDeadline { longest, at: Time::NEVER });
        let request = self.subscription(terms, context);
        self.request(request, context);
    }

    fn subscription(&mut self, terms: Terms, context: &mut impl Context) -> Message {
        self.trigger = Some(terms.trigger);
        context.note(Note::Subscribed(self.feed));
        Message::Subscribe(Box::new(Subscribe { connection: self.id, item: self.item, terms }))
    }

    fn request(&mut self, request: Message, context: &mut impl Context) {
        context.send(self.upstream.server, request.clone());
        self.pending = Some(match self.pending.take() {
            Some(pending) => Pending { request, ..pending },
            None => {
                Pending { deadline: context.now_or_zero() + self.upstream.timeout_of(&request), request, retries: 0 }
            }
        });
    }

    /// Updates the pending request and the silence deadline for an answer.
    pub fn hear(&mut self, answer: &Answer, context: &mut impl Context) {
        let is_to_poll = matches!(answer, Answer::Reply(_) | Answer::Denied { .. });
        self.pending.take_if(|pending| matches!(pending.request, Message::Poll(_)) == is_to_poll && !answer.is_extra());
        match answer {
            Answer::Pull(_) | Answer::Refused(_) => {
                self.silence_deadline = None;
                self.trigger = None;
            }
            Answer::Goodbye(_) => {
                self.silence_deadline = None;
                context.note(Note::Missed { supplier: self.upstream.server, feed: self.feed });
            }
            Answer::Denied { .. } => {}
            Answer::Reply(_) | Answer::Push(..) | Answer::Heartbeat(..) => {
                context.note(Note::Heard { supplier: self.upstream.server, feed: self.feed });
                if let Some(deadline) = &mut self.silence_deadline {
                    deadline.at = context.now_or_zero() + deadline.longest + self.upstream.push_timeout();
                }
            }
        }
    }

    /// Handles the timer. A request that has timed out is sent again, unless the next poll is due anyway.
    pub fn on_timer(&mut self, context: &mut impl Context) -> Option<Timeout> {
        let now = context.now();
        if let Some(Pending { request, deadline, retries }) =
            self.pending.as_mut().filter(|pending| pending.deadline <= now)
        {
            context.note(Note::Incident(Incident::Timeout));
            context.note(Note::Missed { supplier: self.upstream.server, feed: self.feed });
            *retries += 1;
            *deadline =
                now + Time(self.upstream.timeout_of(request).0.saturating_mul(1 << (*retries).min(MOST_DOUBLINGS)));
            if self.due_at > now {
                if matches!(request, Message::Subscribe(_)) {
                    context.note(Note::Subscribed(self.feed));
                }
                context.send(self.upstream.server, request.clone());
            }
        }
        if let Some(deadline) = self.silence_deadline.as_mut().filter(|deadline| deadline.at <= now) {
            deadline.at = Time::NEVER;
            context.note(Note::Missed { supplier: self.upstream.server, feed: self.feed });
            return Some(Timeout::Silence);
        }
        (self.due_at <= now).then_some(Timeout::Due)
    }

    pub fn arm(&self, context: &mut impl Context) {
        let deadline = self.pending.as_ref().map_or(Time::NEVER, |pending| pending.deadline);
        match self.due_at.min(deadline).min(self.silence_deadline.map_or(Time::NEVER, |silence| silence.at)) {
            Time::NEVER => context.cancel_timer(Timer::Connection(self.id)),
            at => context.set_timer(Timer::Connection(self.id), at),
        }
    }
}
