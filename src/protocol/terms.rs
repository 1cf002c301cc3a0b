//! When a server pushes to one proxy.

use crate::notation::Period;
use crate::protocol::polling::Pull;
use crate::protocol::{Filter, Sample};
use crate::units::{Bandwidth, Time, Value};

/// What a proxy asks of a server for one item.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub trigger: Trigger,
    pub silence: Option<Silence>,
    /// The push slot that the terms need, if they take part in PoP.
    pub claim: Option<Claim>,
    /// How long the server waits for each push to be acknowledged before it sends the value again.
    pub ack: Option<Time>,
    /// What decides under [`Trigger::Tolerance`].
    pub filter: Filter,
    /// Under PaP, if the server is to run it too.
    pub proxy_rule: Option<ProxyRule>,
}

/// How a PaP proxy times its polls.
#[derive(Clone, Copy, Debug)]
pub struct ProxyRule {
    pub pull: Pull,
    pub learns_from_pushes: bool,
}

impl Terms {
    pub fn new(trigger: Trigger, silence: Option<Silence>) -> Self {
        Self { trigger, silence, claim: None, ack: None, proxy_rule: None, filter: Filter::Distributed }
    }
}

/// After `longest` without a message, the server sends the value anyway.
#[derive(Clone, Copy, Debug)]
pub struct Silence {
    pub longest: Time,
    /// Or else it counts as an ordinary push, as a deadband's report does.
    pub is_heartbeat: bool,
}

impl Silence {
    pub fn heartbeat(Period(longest): Period) -> Self {
        Self { longest, is_heartbeat: true }
    }

    pub fn report(Period(longest): Period) -> Self {
        Self { longest, is_heartbeat: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Trigger {
    /// Push whatever would break the tolerance.
    Tolerance(Value),
    /// Push each new version, even one with the value last sent, as a tolerance in time needs.
    Version,
    /// As `Tolerance`, except just before the proxy is expected to poll (section 3.2 of the push-pull paper).
    Pap { tolerance: Value, epsilon: Time, polled: Time, gap: Time },
    /// Push a move of `width` from the last value sent, but never within `rest` of the last push.
    Deadband { width: Value, inclusive: bool, rest: Time },
    /// Push at each multiple of this period, and at no other time.
    Report(Time),
    /// Push any new value outside these edges. The proxy has `known`, in case the server has forgotten.
    Window { low: Value, high: Value, known: Value },
    /// The same, with edges this far from the last value sent.
    Band { below: Value, above: Value, known: Value },
}

#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// Whether the proxy would rather be refused than poll.
    pub strict: bool,
    /// Under PaPoPL, how many TTRs a slot lasts.
    pub lease: Option<Value>,
    pub ttr: Time,
    pub uplink: Option<Bandwidth>,
}

/// The last value that a proxy was sent, and when.
#[derive(Clone, Copy, Debug)]
pub struct Sent {
    pub value: Value,
    /// `None` if it is the proxy that named the value.
    pub version: Option<u32>,
    pub at: Time,
}

impl Trigger {
    /// The earliest time from `now` at which a sample is to be pushed, if it is to be. The server
    /// itself holds the item at `held`.
    pub fn due(
        &self,
        Sample { version, value }: Sample,
        filter: Filter,
        held: Value,
        last: Sent,
        now: Time,
    ) -> Option<Time> {
        let drift = value.distance(last.value);
        let matters = |tolerance| drift > Value::ZERO && filter.forwards(drift, held, tolerance, Value::ZERO);
        match *self {
            Self::Tolerance(tolerance) => matters(tolerance).then_some(now),
            Self::Version => (last.version != Some(version)).then_some(now),
            Self::Pap { tolerance, epsilon, polled, gap } => (matters(tolerance) && epsilon < gap).then(|| {
                let phase = Time((now - polled).0 % gap.0);
                if phase < gap - epsilon { now } else { now + (gap - phase) }
            }),
            Self::Report(_) => None,
            Self::Band { below, above, .. } => (drift > if value < last.value { below } else { above }).then_some(now),
            Self::Window { low, high, .. } => (drift > Value::ZERO && !(low..=high).contains(&value)).then_some(now),
            Self::Deadband { width, inclusive, rest } => {
                (drift > width || (inclusive && drift == width && drift > Value::ZERO)).then(|| now.max(last.at + rest))
            }
        }
    }

    /// The size of move that it looks for, by which eq. 3 tells conditions apart.
    pub fn tolerance(&self) -> Value {
        match *self {
            Self::Tolerance(tolerance) | Self::Pap { tolerance, .. } | Self::Deadband { width: tolerance, .. } => {
                tolerance
            }
            Self::Version | Self::Report(_) => Value::ZERO,
            Self::Window { low, high, .. } => high - low,
            Self::Band { below, above, .. } => below + above,
        }
    }

    /// The value that the proxy says it has. Without one, a subscription is answered with the value.
    pub fn known(&self) -> Option<Value> {
        if let Self::Window { known, .. } | Self::Band { known, .. } = *self { Some(known) } else { None }
    }
}
