//! One line from a proxy to a server, with the timeouts that notice when it is dead.

use crate::protocol::server::{Terms, Trigger};
use crate::protocol::{Answer, Context, Feed, Incident, Message, Poll, Subscription, Supply, TapId, Timer, Watch};
use crate::units::{ItemId, NodeId, Time, Value};

/// A timeout doubles with each retry, this many times.
const MOST_DOUBLINGS: u32 = 3;

/// An item, its server, and how long to wait for that.
#[derive(Clone, Copy, Debug)]
pub struct Lead {
    pub item: ItemId,
    pub server: NodeId,
    pub timeout: Time,
    /// How long the server may keep a push back for its batch.
    pub batch: Time,
    /// Whether the server's uplink has a buffer that can overflow.
    pub drops: bool,
}

impl Lead {
    fn push_timeout(&self) -> Time {
        self.timeout + self.batch
    }

    /// A subscription is answered with a push.
    fn timeout_of(&self, request: &Message) -> Time {
        if matches!(request, Message::Watch(_)) { self.push_timeout() } else { self.timeout }
    }
}

/// Why a tap's timer rang.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ring {
    /// The time that the owner asked for has come.
    Wake,
    /// The server has been silent for longer than it promised.
    Silence,
}

/// The owner makes any changes and then calls [`Tap::arm`].
#[derive(Clone, Debug)]
pub struct Tap {
    pub item: ItemId,
    pub wake_at: Time,
    pub feed: Feed,
    /// What it has asked to be pushed, while it counts on that.
    pub trigger: Option<Trigger>,
    id: TapId,
    lead: Lead,
    /// The request that awaits an answer, when to give up on it, and how often that has happened.
    pending: Option<(Message, Time, u32)>,
    /// The longest silence that the server has promised, and when it will be overdue.
    vigil: Option<(Time, Time)>,
}

impl Tap {
    pub fn new(id: TapId, lead: Lead) -> Self {
        let feed = Feed { item: lead.item, tap: Some(id) };
        Self { item: lead.item, wake_at: Time::NEVER, feed, trigger: None, id, lead, pending: None, vigil: None }
    }

    pub fn server(&self) -> NodeId {
        self.lead.server
    }

    pub fn server_drops(&self) -> bool {
        self.lead.drops
    }

    /// `value` is the latest that its owner has.
    pub fn supply(&self, value: Option<Value>) -> Supply {
        let subscription = self.trigger.map(|trigger| Subscription::of_proxy(self.id, trigger, value));
        Supply { feed: self.feed, supplier: Some(self.lead.server), subscription }
    }

    pub fn is_waiting(&self) -> bool {
        self.pending.is_some()
    }

    /// A poll that says nothing of the proxy's state.
    pub fn plain_poll(&self) -> Poll {
        Poll { tap: self.id, item: self.item, ttr: Time::ZERO, epsilon: Time::ZERO, since: None, extra: false }
    }

    /// An extra poll is sent once, and not waited for.
    pub fn poll(&mut self, poll: Poll, context: &mut impl Context) {
        if poll.extra {
            context.send(self.lead.server, Message::Poll(poll))
        } else {
            self.request(Message::Poll(poll), context)
        }
    }

    pub fn poll_plainly(&mut self, context: &mut impl Context) {
        self.poll(self.plain_poll(), context);
    }

    /// Sends terms that the server does not acknowledge.
    pub fn amend(&mut self, terms: Terms, context: &mut impl Context) {
        let watch = self.subscribe(terms, context);
        context.send(self.lead.server, watch);
        let running = self.vigil.filter(|&(_, overdue)| overdue < Time::NEVER);
        let (now, longest) = (context.now_or_zero(), terms.silence.map(|silence| silence.longest));
        self.vigil = longest.map(|longest| running.unwrap_or((longest, now + longest + self.lead.push_timeout())));
        self.arm(context);
    }

    /// Subscribes. The server answers with the value, or with the reason why not.
    pub fn watch(&mut self, terms: Terms, context: &mut impl Context) {
        self.vigil = terms.silence.map(|silence| (silence.longest, Time::NEVER));
        let watch = self.subscribe(terms, context);
        self.request(watch, context);
    }

    fn subscribe(&mut self, terms: Terms, context: &mut impl Context) -> Message {
        self.trigger = Some(terms.trigger);
        context.subscribed(self.feed);
        Message::Watch(Box::new(Watch { tap: self.id, item: self.item, terms }))
    }

    fn request(&mut self, message: Message, context: &mut impl Context) {
        context.send(self.lead.server, message.clone());
        let (deadline, tries) = self
            .pending
            .take()
            .map_or((context.now_or_zero() + self.lead.timeout_of(&message), 0), |(_, deadline, tries)| {
                (deadline, tries)
            });
        self.pending = Some((message, deadline, tries));
    }

    /// Takes note of an answer.
    pub fn hear(&mut self, answer: &Answer, context: &mut impl Context) {
        let is_to_poll = matches!(answer, Answer::Reply(_) | Answer::Denied { .. });
        self.pending.take_if(|(request, ..)| matches!(request, Message::Poll(_)) == is_to_poll && !answer.is_extra());
        match answer {
            Answer::Pull(_) | Answer::Refused(_) => (self.vigil, self.trigger) = (None, None),
            Answer::Goodbye(_) => {
                self.vigil = None;
                context.missed(self.lead.server, self.feed);
            }
            Answer::Denied { .. } => {}
            Answer::Reply(_) | Answer::Push(..) | Answer::Heartbeat(..) => {
                context.heard(Some(self.lead.server), self.feed);
                self.vigil.iter_mut().for_each(|(silence, overdue)| {
                    *overdue = context.now_or_zero() + *silence + self.lead.push_timeout()
                });
            }
        }
    }

    /// Handles the timer. A request that has timed out is sent again, unless it is time to wake anyway.
    pub fn ring(&mut self, context: &mut impl Context) -> Option<Ring> {
        let now = context.now();
        if let Some((request, deadline, tries)) = self.pending.as_mut().filter(|(_, deadline, _)| *deadline <= now) {
            context.note(Incident::Timeout);
            context.missed(self.lead.server, self.feed);
            *tries += 1;
            *deadline = now + Time(self.lead.timeout_of(request).0.saturating_mul(1 << (*tries).min(MOST_DOUBLINGS)));
            if self.wake_at > now {
                if matches!(request, Message::Watch(_)) {
                    context.subscribed(self.feed);
                }
                context.send(self.lead.server, request.clone());
            }
        }
        if let Some((_, overdue)) = self.vigil.as_mut().filter(|(_, overdue)| *overdue <= now) {
            *overdue = Time::NEVER;
            context.missed(self.lead.server, self.feed);
            return Some(Ring::Silence);
        }
        (self.wake_at <= now).then_some(Ring::Wake)
    }

    pub fn arm(&self, context: &mut impl Context) {
        let deadline = self.pending.as_ref().map_or(Time::NEVER, |(_, deadline, _)| *deadline);
        match self.wake_at.min(deadline).min(self.vigil.map_or(Time::NEVER, |(_, overdue)| overdue)) {
            Time::NEVER => context.cancel_timer(Timer::Tap(self.id)),
            at => context.set_timer(Timer::Tap(self.id), at),
        }
    }
}
