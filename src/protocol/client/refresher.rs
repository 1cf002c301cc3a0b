//! Keeps one copy at a proxy up to date, by polls, pushes or both.

use super::cache::Lookup;
use super::design::Strategy;
use crate::protocol::connection::{Connection, Timeout};
use crate::protocol::group::Finds;
use crate::protocol::polling::Observation;
use crate::protocol::store::Holding;
use crate::protocol::terms::{Terms, Trigger};
use crate::protocol::{Answer, Context, Note, Poll, Reply, Sample};
use crate::units::Time;

/// How long a refused proxy waits before it asks again.
const REFUSAL_WAIT: Time = Time::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    /// The server pushes. Under PaP the proxy polls as well.
    Subscribed,
    /// The server has fallen silent, so the proxy polls until it learns whether its subscription still exists.
    Verifying,
    Polling,
    Refused,
}

#[derive(Clone, Debug)]
pub struct Refresher {
    pub connection: Connection,
    pub finds: Finds,
    /// The group that triggered the latest extra poll.
    pub triggered_by: Option<usize>,
    /// The version of the copy.
    version: Option<u32>,
    strategy: Strategy,
    mode: Mode,
    /// When the copy was last refreshed.
    refreshed: Time,
    /// At a cache: the time at which the copy's age was zero.
    pub renewed: Option<Time>,
    phase: Time,
}

impl Refresher {
    pub fn new(connection: Connection, strategy: Strategy, phase: Time) -> Self {
        Self {
            connection,
            finds: Finds::default(),
            triggered_by: None,
            version: None,
            strategy,
            mode: Mode::Polling,
            refreshed: Time::ZERO,
            renewed: None,
            phase,
        }
    }

    /// Subscribes, or else polls for a first value.
    pub fn start(&mut self, context: &mut impl Context) {
        match self.strategy.terms {
            Some(Terms { trigger: standing @ Trigger::Report(_), .. }) => self.connection.trigger = Some(standing),
            Some(mut terms) => {
                if let Trigger::Pap { polled, .. } = &mut terms.trigger {
                    *polled = context.now_or_zero();
                }
                self.mode = Mode::Subscribed;
                self.connection.due_at = Time::NEVER;
                self.connection.subscribe(terms, context);
            }
            None if self.strategy.cache.is_some() && context.now() < Time::ZERO => self.send_poll(false, context),
            // A cache restarts empty, and needs no value until the next read.
            None if self.strategy.cache.is_some() => context.note(Note::Unneeded(self.connection.feed)),
            None => {
                self.strategy.schedule.iter_mut().for_each(|schedule| schedule.begin());
                self.poll(context);
            }
        }
        self.connection.arm(context);
    }

    /// Handles a read, and returns whether the read can have the copy at once. A cache fetches an expired copy.
    pub fn read(&mut self, context: &mut impl Context) -> bool {
        let Some(cache) = self.strategy.cache else { return true };
        let lookup = cache.look_up(self.renewed.map(|renewed| context.now_or_zero() - renewed));
        if lookup != Lookup::Fresh && !self.connection.is_waiting() {
            self.send_poll(false, context);
            self.connection.arm(context);
        }
        lookup != Lookup::Miss
    }

    pub fn on_timer(&mut self, context: &mut impl Context) {
        match self.connection.on_timer(context) {
            Some(Timeout::Due) if self.mode == Mode::Refused => self.start(context),
            Some(Timeout::Silence) if self.strategy.schedule.is_none() => self.start(context),
            Some(Timeout::Silence) => {
                self.mode = Mode::Verifying;
                self.poll(context);
            }
            Some(Timeout::Due) => self.poll(context),
            None => {}
        }
        self.connection.arm(context);
    }

    /// Handles the server's answer, and returns whether the copy took the answer's value.
    pub fn hear(&mut self, answer: Answer, holding: &mut Holding, context: &mut impl Context) -> bool {
        let now = context.now_or_zero();
        let asked = self.connection.is_waiting();
        let asked_to_subscribe = self.connection.is_subscribing();
        self.connection.hear(&answer, context);
        if matches!(answer, Answer::Reply(_)) && holding.copy.is_some() {
            context.note(Note::Polled(self.connection.item));
        }
        if let (Answer::Reply(Reply { age, .. }), Some(_)) = (answer, self.strategy.cache) {
            self.renewed = Some(if context.now() < Time::ZERO { self.phase } else { now - age });
        }
        match answer {
            Answer::Reply(Reply { extra: true, .. }) | Answer::Denied { extra: true, .. } => {}
            Answer::Reply(reply) => self.replied(reply, asked, holding, context),
            Answer::Push(..) | Answer::Heartbeat(..) => {
                if let Some(tuner) = &mut self.strategy.tuner
                    && holding.copy.is_some()
                {
                    tuner.pushed();
                }
                if let Answer::Push(_, sample) = answer
                    && self.strategy.learns_from_pushes
                    && !asked_to_subscribe
                {
                    self.observe(sample, now, holding, context);
                }
                self.mode = if self.mode == Mode::Verifying { Mode::Subscribed } else { self.mode };
                self.finds.last_current = now;
                self.plan_poll(now);
            }
            Answer::Denied { .. } => self.plan_poll(now),
            Answer::Goodbye(_) => self.start(context),
            Answer::Pull(_) => {
                self.mode = Mode::Polling;
                if holding.copy.is_some() { self.plan_poll(now) } else { self.poll(context) }
            }
            Answer::Refused(_) => {
                // Every proxy starts the run with an exact copy, so a refused proxy polls once during the setup.
                if context.now() < Time::ZERO {
                    self.poll(context);
                }
                self.mode = Mode::Refused;
                self.connection.due_at = now + REFUSAL_WAIT;
            }
        }
        self.connection.arm(context);
        let taken = answer.sample().is_some_and(|sample| holding.accept(self.connection.item, sample, context));
        if taken {
            self.refreshed = now;
            self.version = holding.copy.map(|copy| copy.version);
        }
        taken
    }

    /// Shows the polling schedule a value that is about to replace the copy.
    fn observe(&mut self, sample: Sample, modified: Time, holding: &Holding, context: &mut impl Context) {
        if let (Some(schedule), Some(copy)) = (&mut self.strategy.schedule, holding.copy) {
            let now = context.now_or_zero();
            let moved = sample.value.distance(copy.value);
            let changed = sample.version > copy.version;
            schedule.observe(Observation {
                now,
                value: sample.value,
                elapsed: now - self.refreshed,
                changed,
                moved,
                age: now - modified,
            });
        }
    }

    fn replied(&mut self, reply: Reply, asked: bool, holding: &Holding, context: &mut impl Context) {
        let now = context.now_or_zero();
        if asked && holding.copy.is_some() {
            self.observe(reply.sample, reply.modified, holding, context);
            self.strategy.tuner.iter_mut().for_each(|tuner| tuner.polled(now));
        }
        // The server also keeps the subscription of a proxy that polls while waiting for a lease.
        let is_leased = self.strategy.terms.and_then(|terms| terms.claim?.lease).is_some();
        let expects_subscription = match self.mode {
            Mode::Subscribed | Mode::Verifying => true,
            Mode::Polling => is_leased,
            Mode::Refused => false,
        };
        if expects_subscription && !reply.subscribed {
            context.note(Note::Missed { supplier: self.connection.server(), feed: self.connection.feed });
            return self.start(context);
        }
        if self.mode == Mode::Verifying {
            self.mode = Mode::Subscribed;
        }
        self.plan_poll(now);
    }

    /// Schedules the next poll one TTR after `now`, if the current mode polls.
    fn plan_poll(&mut self, now: Time) {
        let polls_too = matches!(self.strategy.terms, Some(Terms { trigger: Trigger::Pap { .. }, .. }));
        self.connection.due_at = match (&self.strategy.schedule, self.mode) {
            (_, Mode::Refused) => self.connection.due_at,
            (None, _) => Time::NEVER,
            (_, Mode::Subscribed) if !polls_too => Time::NEVER,
            (Some(schedule), _) if schedule.keeps_beat() => self.connection.due_at,
            (Some(schedule), _) if now == Time::ZERO => self.phase + schedule.ttr(),
            (Some(schedule), _) => now + schedule.ttr(),
        };
    }

    fn poll(&mut self, context: &mut impl Context) {
        let Some(schedule) = &self.strategy.schedule else { return };
        let now = context.now_or_zero();
        let beat = || (now - self.phase).max(Time::ZERO).next_multiple_of(schedule.ttr()) + self.phase;
        self.connection.due_at = if schedule.keeps_beat() { beat() } else { Time::NEVER };
        self.send_poll(false, context);
    }

    /// Sends an extra poll for a group. The TTR and the timer stay as they are.
    pub fn poll_extra(&mut self, group: usize, context: &mut impl Context) {
        self.triggered_by = Some(group);
        self.send_poll(true, context);
    }

    fn send_poll(&mut self, extra: bool, context: &mut impl Context) {
        let epsilon = match (&self.strategy.tuner, self.strategy.terms) {
            (Some(tuner), _) => tuner.epsilon,
            (None, Some(Terms { trigger: Trigger::Pap { epsilon, .. }, .. })) => epsilon,
            _ => Time::ZERO,
        };
        self.finds.last_current = context.now_or_zero();
        let schedule = self.strategy.schedule.as_ref();
        let wants_history = schedule.is_some_and(|schedule| schedule.wants_history());
        let since = if wants_history { self.version } else { None };
        let ttr = schedule.map_or(Time::ZERO, |schedule| schedule.ttr());
        self.connection.poll(Poll { ttr, epsilon, since, extra, ..self.connection.plain_poll() }, context);
    }
}
