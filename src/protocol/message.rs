//! The messages that travel over links.

use super::terms::Terms;
use super::{ConnectionId, Sample, Update, overlay};
use crate::units::{ItemId, Time};

#[derive(Clone, Copy, Debug)]
pub struct Poll {
    pub connection: ConnectionId,
    pub item: ItemId,
    /// The proxy's current TTR. A lease lasts a multiple of the TTR.
    pub ttr: Time,
    /// PaP's epsilon, which the proxy may have tuned.
    pub epsilon: Time,
    /// The version that the proxy holds, if the proxy wants to know when that version was first replaced.
    pub since: Option<u32>,
    /// Whether a group triggered this poll, on top of the proxy's schedule. The reply repeats the flag.
    pub extra: bool,
}

// Packed, so that a reply takes no more room than an update.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub struct Reply {
    pub connection: ConnectionId,
    pub sample: Sample,
    /// When the source made this version. If the poll had `since`, when the source made the first version after that
    /// one.
    pub modified: Time,
    /// How long the server has cached the value, like HTTP's `Age`. Zero unless the server is a cache.
    pub age: Time,
    /// Whether the server has a subscription for this connection.
    pub subscribed: bool,
    pub extra: bool,
}

/// Asks a server to push on these terms. They replace any earlier terms for the connection.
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
    /// A push that is sent only because the server has been silent for too long.
    Heartbeat(ConnectionId, Sample),
    /// The server had no free connection or no value for the poll. `extra` repeats the poll's flag.
    Denied {
        connection: ConnectionId,
        extra: bool,
    },
    /// The server has no push slot for the proxy, or has taken the slot away. The proxy must poll.
    Pull(ConnectionId),
    /// The server has no push slot, and the proxy is strict and will not poll.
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

    /// Whether this answers a poll that a group triggered.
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
    /// A proxy acknowledges these pushed versions.
    Ack(Box<[(ConnectionId, u32)]>),
    /// Several pushes as one message. The driver builds and unpacks batches, so protocols see single pushes. The
    /// exception is an adaptive overlay, which handles a batch of resent values whole.
    Batch(Box<[Push]>),
}

/// A value that is sent without a request, and that may share a batch with others.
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
    /// Whether the message goes ahead of waiting updates under an adaptive degree. A heartbeat does not, because its
    /// digest covers the updates that were sent before it.
    pub fn is_urgent(&self) -> bool {
        matches!(self, Self::Overlay(message) if !matches!(**message, overlay::Message::Heartbeat(_)))
    }

    /// Whether the message carries only values that were resent in answer to a subscription or a refresh.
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

    /// Sets the transmit timestamp of a message that its receiver times. The sender's queues then do not count as link
    /// delay.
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
