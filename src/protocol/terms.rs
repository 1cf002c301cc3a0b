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
    /// The claim on a push slot, under PoP, PaPoP and PaPoPL.
    pub claim: Option<Claim>,
    /// How long the server waits for each push to be acknowledged before it sends the value again.
    pub ack: Option<Time>,
    /// The filter that decides under [`Trigger::Tolerance`].
    pub filter: Filter,
    /// Under PaP: the proxy's polling rule, if the server predicts polls by running that rule.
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
    /// Whether the message counts as a heartbeat. If not, it counts as an ordinary push, as a deadband's periodic
    /// report does.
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
    /// Push any value that would break the tolerance.
    Tolerance(Value),
    /// Push each new version, even a version with the value last sent. A tolerance in time needs this.
    Version,
    /// Push as `Tolerance` does, except within `epsilon` before the proxy's expected poll (section 3.2 of the push-pull
    /// paper).
    Pap { tolerance: Value, epsilon: Time, polled: Time, gap: Time },
    /// Push a move of `width` from the last value sent, but never within `rest` of the last push.
    Deadband { width: Value, inclusive: bool, rest: Time },
    /// Push at each multiple of this period, and at no other time.
    Report(Time),
    /// Push any new value outside `low..=high`. `known` is the proxy's value, in case the server has forgotten what it
    /// sent.
    Window { low: Value, high: Value, known: Value },
    /// Like `Window`, but the edges lie `below` and `above` the last value sent.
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
    /// `None` if the server knows the value only from the proxy's subscription.
    pub version: Option<u32>,
    pub at: Time,
}

impl Trigger {
    /// The earliest time, from `now` on, at which the sample must be pushed. `None` if no push is needed. `held` is the
    /// server's own tolerance for the item.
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

    /// The size of move that triggers a push. Subscriptions with equal item and size count as one condition (eq. 3).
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

    /// The value that the proxy says it holds. A subscription without such a value is answered with the current value.
    pub fn known(&self) -> Option<Value> {
        if let Self::Window { known, .. } | Self::Band { known, .. } = *self { Some(known) } else { None }
    }
}
