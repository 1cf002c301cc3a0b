//! The server's end of one subscription. The parameter `at` is the subscription's index, which its timers carry.

use std::collections::VecDeque;

use super::prediction::Prediction;
use crate::protocol::filter::{CustomState, Receiver};
use crate::protocol::polling::Observation;
use crate::protocol::terms::{Sent, Terms, Trigger};
use crate::protocol::{Answer, ConnectionId, Context, Filter, Sample, Subscribe, Timer, Work};
use crate::units::{ItemId, NodeId, Time, Value};

/// A lease goes to the proxy that had the most messages within this length of time.
pub const BUSY_WINDOW: Time = Time::from_secs(120);

#[derive(Clone, Debug)]
pub struct Subscriber {
    pub proxy: NodeId,
    pub connection: ConnectionId,
    pub item: ItemId,
    pub terms: Terms,
    pub standing: Standing,
    pub last: Option<Sent>,
    /// Under leases: the times of the subscription's recent messages.
    pub messages: VecDeque<Time>,
    pub values_sent: u64,
    prediction: Option<Box<Prediction>>,
    custom_state: CustomState,
    /// The last version that a registered filter was asked about.
    asked: Option<u32>,
    /// The version that the proxy has yet to acknowledge.
    unacknowledged: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Pushed,
    /// The subscription waits for a lease.
    Waiting,
    Dropped,
}

impl Subscriber {
    pub fn new(proxy: NodeId, Subscribe { connection, item, terms }: Subscribe) -> Self {
        Self {
            proxy,
            connection,
            item,
            terms,
            standing: Standing::Dropped,
            last: None,
            messages: VecDeque::new(),
            values_sent: 0,
            prediction: None,
            custom_state: CustomState::default(),
            asked: None,
            unacknowledged: None,
        }
    }

    pub fn set_terms(&mut self, terms: Terms) {
        self.terms = terms;
        self.custom_state = CustomState::default();
        self.prediction = terms.proxy_rule.map(|rule| Box::new(Prediction::new(rule, terms.trigger.tolerance())));
    }

    /// The earliest time, from `now` on, at which `sample` must be pushed. `None` if no push is needed. `held` is the
    /// server's own tolerance for the item.
    #[inline]
    pub fn due(&mut self, sample: Sample, held: Value, now: Time) -> Option<Time> {
        let Terms { trigger, filter, .. } = &self.terms;
        let Some(last) = self.last else { return Some(now) };
        let Filter::Custom(filter) = *filter else { return trigger.due(sample, *filter, held, last, now) };
        let receiver = Receiver { tolerance: trigger.tolerance(), last_sent: last.value, sent_at: last.at };
        let is_new = self.asked.replace(sample.version) != Some(sample.version) && last.version != Some(sample.version);
        (is_new && self.custom_state.forwards(filter, sample, held, receiver, now)).then_some(now)
    }

    /// What the proxy will observe when it gets `value`. `None` for the proxy's first value.
    fn observation(&self, value: Value, now: Time) -> Option<Observation> {
        let last = self.last?;
        Some(Observation { elapsed: now - last.at, moved: value.distance(last.value), ..Observation::default() })
    }

    /// Records a scheduled poll that is about to be answered with `value`. A PaP server predicts the next poll from it.
    pub fn polled(&mut self, value: Value, new_epsilon: Time, now: Time) {
        let observation = self.observation(value, now);
        let Trigger::Pap { epsilon, polled, gap, .. } = &mut self.terms.trigger else { return };
        *epsilon = new_epsilon;
        if now > *polled {
            // The first gap says nothing of the round trip: the setup takes no time, and a first poll may be staggered.
            let waited = (*polled > Time::ZERO).then(|| now - *polled);
            *gap = now - *polled;
            *polled = now;
            if let (Some(prediction), Some(observation)) = (&mut self.prediction, observation) {
                prediction.polled(waited, observation);
                *gap = prediction.gap();
            }
        }
    }

    /// A push restarts the proxy's TTR. Only a server that runs the proxy's rule allows for that.
    fn predict_after_push(&mut self, value: Value, now: Time) {
        let observation = self.observation(value, now);
        if let (Some(prediction), Trigger::Pap { polled, gap, .. }) = (&mut self.prediction, &mut self.terms.trigger) {
            if let Some(observation) = observation {
                prediction.pushed(observation);
            }
            *polled = now;
            *gap = prediction.gap();
        }
    }

    pub fn push(&mut self, at: usize, sample: Sample, context: &mut impl Context) {
        if self.prediction.is_some() {
            self.predict_after_push(sample.value, context.now_or_zero());
        }
        self.record(at, sample.value, Some(sample.version), 1, context);
        let departure = context.push_to_proxy(self.proxy, self.connection, sample);
        if let Some(timeout) = self.terms.ack {
            self.unacknowledged = Some(sample.version);
            context.set_timer(Timer::Resend(at as u32), departure.max(Time::ZERO) + timeout);
        }
    }

    pub fn acknowledged(&mut self, at: usize, version: u32, context: &mut impl Context) {
        if self.unacknowledged.take_if(|awaited| *awaited <= version).is_some() {
            context.cancel_timer(Timer::Resend(at as u32));
        }
    }

    /// Whether the proxy is sent values only at its reporting period. During the setup, the first value is sent at
    /// once.
    pub fn keeps_beat(&self, now: Time) -> bool {
        matches!(self.terms.trigger, Trigger::Report(_)) && now >= Time::ZERO
    }

    pub fn schedule_report(&self, at: usize, context: &mut impl Context) {
        if let Trigger::Report(period) = self.terms.trigger {
            context.set_timer(Timer::Report(at as u32), context.now_or_zero().next_multiple_of(period));
        }
    }

    pub fn beat(&mut self, at: usize, sample: Sample, context: &mut impl Context) {
        self.record(at, sample.value, Some(sample.version), 1, context);
        context.spend(Work::Send);
        context.send(self.proxy, Answer::Heartbeat(self.connection, sample).into());
    }

    /// Records that the proxy is being sent `value`, at a cost of `messages` messages.
    pub fn record(
        &mut self,
        at: usize,
        value: Value,
        version: Option<u32>,
        messages: usize,
        context: &mut impl Context,
    ) {
        let now = context.now_or_zero();
        self.last = Some(Sent { value, version, at: now });
        self.values_sent += u64::from(messages > 0);
        if let Some(silence) = self.terms.silence {
            context.set_timer(Timer::Silence(at as u32), now + silence.longest);
        }
        if self.terms.claim.is_some_and(|claim| claim.lease.is_some()) {
            while self.messages.pop_front_if(|time| *time < now - BUSY_WINDOW).is_some() {}
            self.messages.extend(std::iter::repeat_n(now, messages));
        }
    }
}
