//! What travels over links.

use super::terms::Terms;
use super::{ConnectionId, Sample, Update, overlay};
use crate::units::{ItemId, Time};

#[derive(Clone, Copy, Debug)]
pub struct Poll {
    pub connection: ConnectionId,
    pub item: ItemId,
    /// The proxy's present TTR, from which a lease is reckoned.
    pub ttr: Time,
    /// PaP's epsilon, which the proxy may have tuned.
    pub epsilon: Time,
    /// The version held, if the proxy wants to know when it was first replaced.
    pub since: Option<u32>,
    /// Whether it comes on top of the proxy's schedule. The reply says so too.
    pub extra: bool,
}

// Packed, so that it takes no more room than an update.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub struct Reply {
    pub connection: ConnectionId,
    pub sample: Sample,
    /// When the source made this version, or the first after the version that the poll named.
    pub modified: Time,
    /// For how long the server has had it cached, as HTTP's `Age` tells. Zero unless the server is a cache.
    pub age: Time,
    /// Whether the server has a subscription for this connection.
    pub subscribed: bool,
    pub extra: bool,
}

/// Asks a server to push on these terms, in place of any earlier ones for the connection.
#[derive(Clone, Copy, Debug)]
pub struct Subscribe {
    pub connection: ConnectionId,
    pub item: ItemId,
    pub terms: Terms,
}

/// What a server tells a proxy.
#[derive(Clone, Copy, Debug)]
pub enum Answer {
    Reply(Reply),
    Push(ConnectionId, Sample),
    /// A push for no other reason than silence.
    Heartbeat(ConnectionId, Sample),
    /// The poll found no connection, or no value. `extra` is as the poll had it.
    Denied {
        connection: ConnectionId,
        extra: bool,
    },
    /// There is no push slot, or it has been taken away: poll instead.
    Pull(ConnectionId),
    /// There is no push slot for a proxy that will take nothing less.
    Refused(ConnectionId),
    /// The server is leaving, and the subscription ends with it.
    Goodbye(ConnectionId),
}

impl Answer {
    pub fn connection(&self) -> ConnectionId {
        let (Self::Reply(Reply { connection, .. })
        | Self::Push(connection, _)
        | Self::Heartbeat(connection, _)
        | Self::Denied { connection, .. }
        | Self::Pull(connection)
        | Self::Goodbye(connection)
        | Self::Refused(connection)) = *self;
        connection
    }

    pub fn sample(&self) -> Option<Sample> {
        match *self {
            Self::Reply(Reply { sample, .. }) | Self::Push(_, sample) | Self::Heartbeat(_, sample) => Some(sample),
            Self::Denied { .. } | Self::Pull(_) | Self::Refused(_) | Self::Goodbye(_) => None,
        }
    }

    /// Whether it answers a poll that came on top of the proxy's schedule.
    pub fn is_extra(&self) -> bool {
        matches!(self, Self::Reply(Reply { extra: true, .. }) | Self::Denied { extra: true, .. })
    }
}

#[derive(Clone, Debug)]
pub enum Message {
    Update(Update),
    Overlay(Box<overlay::Message>),
    Poll(Poll),
    Subscribe(Box<Subscribe>),
    Answer(Answer),
    /// A proxy has had these versions pushed to it.
    Ack(Box<[(ConnectionId, u32)]>),
    /// The driver makes it up and takes it apart, except that an adaptive overlay takes resent values whole.
    Batch(Box<[Push]>),
}

/// A value sent unasked, which may travel with others.
#[derive(Clone, Copy, Debug)]
pub enum Push {
    Update(Update),
    ToProxy(ConnectionId, Sample),
}

/// How the report counts a message. A denial is also a reply, and a heartbeat is also control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Push,
    Poll,
    Reply,
    Denial,
    Heartbeat,
    Control,
}

impl Message {
    /// See [`super::Input::is_urgent`]. A heartbeat speaks of the updates before it, and so stays behind them.
    pub fn is_urgent(&self) -> bool {
        matches!(self, Self::Overlay(message) if !matches!(**message, overlay::Message::Heartbeat(_)))
    }

    /// Whether it carries nothing but values that began as the answer to a subscription or a refresh.
    pub fn is_resent(&self) -> bool {
        match self {
            Self::Update(update) => update.is_resent,
            Self::Batch(pushes) => pushes.iter().all(|push| matches!(push, Push::Update(update) if update.is_resent)),
            _ => false,
        }
    }

    pub fn is_refresh(&self) -> bool {
        matches!(self, Self::Overlay(message) if matches!(**message, overlay::Message::Refresh(_)))
    }

    /// Puts a transmit timestamp on a message that its receiver times, so that the sender's queues do not count.
    #[inline]
    pub fn note_departure(&mut self, time: Time) {
        if let Self::Overlay(message) = self
            && let Some(sent) = message.timestamp()
        {
            *sent = time;
        }
    }

    #[inline]
    pub fn category(&self) -> Category {
        match self {
            Self::Update(_) | Self::Answer(Answer::Push(..)) | Self::Batch(_) => Category::Push,
            Self::Poll(_) => Category::Poll,
            Self::Answer(Answer::Reply(_)) => Category::Reply,
            Self::Answer(Answer::Denied { .. }) => Category::Denial,
            Self::Answer(Answer::Heartbeat(..)) => Category::Heartbeat,
            Self::Overlay(message) if message.is_heartbeat() => Category::Heartbeat,
            Self::Overlay(_) | Self::Subscribe(_) | Self::Answer(_) | Self::Ack(_) => Category::Control,
        }
    }
}

impl From<overlay::Message> for Message {
    fn from(message: overlay::Message) -> Self {
        Self::Overlay(Box::new(message))
    }
}

impl From<Answer> for Message {
    fn from(answer: Answer) -> Self {
        Self::Answer(answer)
    }
}

impl From<Push> for Message {
    #[inline]
    fn from(push: Push) -> Self {
        match push {
            Push::Update(update) => Self::Update(update),
            Push::ToProxy(connection, sample) => Answer::Push(connection, sample).into(),
        }
    }
}
