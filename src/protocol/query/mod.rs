//! A continuous threshold query at a proxy: is a weighted sum of items at or above a threshold?
//!
//! Each query has its own line to each item, so that its guarantees rest on nothing else at the proxy.

mod allocation;
mod bands;
mod method;
mod pulling;
mod splitting;
mod windows;

use std::sync::Arc;

pub use allocation::allocate;
pub use method::Method;

use self::method::HyCea;
use super::client::{Lead, Ring, Tap};
use super::server::{Terms, Trigger};
use super::{Answer, Context, Sample, Supply, TapId};
use crate::units::{Time, Total, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    pub terms: Arc<[(Lead, Value)]>,
    pub threshold: Total,
    pub method: Method,
}

#[derive(Debug)]
pub struct Query {
    /// Its number at the proxy.
    index: u32,
    method: Method,
    tuning: HyCea,
    threshold: Total,
    terms: Vec<Term>,
    /// How many items have yet to give a first value.
    unknown: usize,
    sum: Total,
    /// When the answer last changed.
    flipped: Time,
    learning: splitting::Learning,
}

/// One item of the sum.
#[derive(Debug)]
struct Term {
    tap: Tap,
    weight: Value,
    sample: Option<Sample>,
    pushed: bool,
    /// Whether its server has said goodbye, so that it is polled until that is back.
    abandoned: bool,
    tolerance: Value,
    pace: pulling::Pace,
    /// How far the window reaches below and above the value.
    reach: [Value; 2],
    /// The window that the source was last sent.
    sent: Option<[Value; 2]>,
    /// The sum of its squared weighted moves.
    energy: f64,
}

/// What a new value did to the sum.
#[derive(Clone, Copy, Debug)]
struct Move {
    size: Value,
    /// Whether it went at the threshold, judged from where the sum was.
    toward: bool,
    flipped: bool,
}

impl Term {
    fn value(&self) -> Value {
        self.sample.map_or(Value::ZERO, |sample| sample.value)
    }

    fn size(&self) -> Total {
        Total::product(self.weight, self.value()).abs()
    }

    /// The side of the window on which the threshold lies.
    fn facing(&self, above: bool) -> usize {
        usize::from((self.weight > Value::ZERO) != above)
    }
}

fn every_change(method: Method) -> Terms {
    Terms { trigger: Trigger::Tolerance(Value::ZERO), silence: method.silence(), claim: None }
}

impl Query {
    /// Its taps are numbered from `first_tap`.
    pub fn new(index: u32, settings: &Settings, first_tap: u32) -> Self {
        let Settings { threshold, method, .. } = *settings;
        let tuning = method.tuning();
        let term = |(id, &(lead, weight)): (u32, &(Lead, Value))| Term {
            tap: Tap::new(TapId(id), lead),
            weight,
            sample: None,
            pushed: false,
            abandoned: false,
            tolerance: Value::ZERO,
            pace: pulling::Pace::new(&tuning),
            reach: [Value::ZERO; 2],
            sent: None,
            energy: 0.0,
        };
        let terms: Vec<Term> = (first_tap..).zip(&*settings.terms).map(term).collect();
        Self {
            index,
            method,
            tuning,
            threshold,
            unknown: terms.len(),
            terms,
            sum: Total::ZERO,
            flipped: Time::ZERO,
            learning: Default::default(),
        }
    }

    pub fn supplies(&self) -> impl Iterator<Item = Supply> {
        self.terms.iter().map(|term| term.tap.supply(term.sample.map(|sample| sample.value)))
    }

    fn is_above(&self) -> bool {
        self.sum >= self.threshold
    }

    /// How far the sum can move toward the threshold without changing the answer.
    fn slack(&self) -> Total {
        if self.is_above() { self.sum - self.threshold } else { self.threshold - self.sum - Total::STEP }
    }

    /// Asks for a first value of every item.
    pub fn start(&mut self, context: &mut impl Context) {
        for term in &mut self.terms {
            term.tap.poll_plainly(context);
            term.tap.arm(context);
        }
    }

    pub fn ring(&mut self, at: usize, context: &mut impl Context) {
        let term = &mut self.terms[at];
        match term.tap.ring(context) {
            Some(Ring::Wake) => {
                term.tap.wake_at = match self.method {
                    Method::Periodic(periodic) if self.unknown == 0 => context.now().next_multiple_of(periodic.every.0),
                    _ => Time::NEVER,
                };
                term.tap.poll_plainly(context);
            }
            Some(Ring::Silence) => self.subscribe_again(at, context),
            None => {}
        }
        self.terms[at].tap.arm(context);
    }

    fn subscribe_again(&mut self, at: usize, context: &mut impl Context) {
        let term = &mut self.terms[at];
        if matches!(self.method, Method::PushAll(_)) {
            term.tap.watch(every_change(self.method), context);
        } else {
            term.sent = None;
            self.send_windows(context);
        }
    }

    pub fn hear(&mut self, at: usize, answer: Answer, context: &mut impl Context) {
        let (now, was_above, term) = (context.now_or_zero(), self.is_above(), &mut self.terms[at]);
        term.tap.hear(&answer, context);
        // A window is not acknowledged, so only a poll can tell when a server that has left is back.
        let is_back = term.abandoned && matches!(answer, Answer::Reply(_));
        term.abandoned &= !is_back;
        match answer.sample().filter(|sample| term.sample.is_none_or(|known| known.version <= sample.version)) {
            None if term.pushed && matches!(answer, Answer::Goodbye(_)) => {
                term.abandoned = true;
                term.tap.poll_plainly(context);
            }
            None if term.pushed && !term.abandoned => {}
            None => term.tap.wake_at = term.tap.wake_at.min(now + term.pace.ttr),
            Some(sample) => {
                let (change, known) = (sample.value - term.value(), term.sample.replace(sample));
                if known.is_none_or(|known| known.version < sample.version) {
                    context.learned(term.tap.item, sample);
                }
                let (step, was_ready) = (Total::product(term.weight, change), self.unknown == 0);
                (self.sum, self.unknown) = (self.sum + step, self.unknown - usize::from(known.is_none()));
                if was_ready {
                    let toward = step != Total::ZERO && (step > Total::ZERO) != was_above;
                    self.react(at, Move { size: change.abs(), toward, flipped: self.is_above() != was_above }, context);
                } else if self.unknown == 0 {
                    self.open(context);
                }
                if self.unknown == 0 {
                    context.believe(self.index, self.sum);
                }
            }
        }
        if is_back && self.terms[at].pushed {
            self.subscribe_again(at, context);
        }
        self.terms[at].tap.arm(context);
    }

    /// Sets the method going, once every value is known.
    fn open(&mut self, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.flipped = now;
        self.allocate();
        for term in &mut self.terms {
            term.pace.begin(now);
            term.pushed = matches!(self.method, Method::PushAll(_) | Method::PushCea(_) | Method::SlackBand(_));
            match self.method {
                Method::Periodic(periodic) => term.tap.wake_at = now.next_multiple_of(periodic.every.0),
                Method::PushAll(_) => term.tap.watch(every_change(self.method), context),
                _ if term.pushed => {}
                _ => term.tap.wake_at = now + term.pace.ttr,
            }
        }
        match self.method {
            Method::PushCea(_) => self.settle(context),
            Method::HyCea(_) => self.split_first(context),
            Method::SlackBand(_) => self.rebalance(None, context),
            _ => {}
        }
        self.terms.iter().for_each(|term| term.tap.arm(context));
    }

    fn react(&mut self, at: usize, moved: Move, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.learning.observe(now, &self.terms);
        match self.method {
            Method::Periodic(_) | Method::PushAll(_) => {}
            Method::SlackBand(_) => self.rebalance(Some((at, moved)), context),
            _ if self.terms[at].pushed => self.stretch(at, moved),
            Method::StaticPull(_) => self.plan_poll(at, moved, now),
            _ => {
                self.adapt(at, moved, now);
                self.plan_poll(at, moved, now);
            }
        }
        if matches!(self.method, Method::PushCea(_) | Method::HyCea(_)) {
            self.settle(context);
        }
        if moved.flipped {
            self.flipped = now;
        }
    }

    /// Shares the present gap among all items.
    fn allocate(&mut self) {
        let sizes: Vec<_> = self.terms.iter().map(|term| (term.weight, term.size())).collect();
        let tolerances = allocate((self.threshold - self.sum).abs(), &sizes);
        (0..).zip(tolerances).for_each(|(at, tolerance)| self.set_tolerance(at, tolerance));
    }

    /// A new tolerance also makes a new window (section 4.1).
    fn set_tolerance(&mut self, at: usize, tolerance: Value) {
        let (term, tolerance) = (&mut self.terms[at], self.tuning.bounded(tolerance));
        if term.tolerance != tolerance {
            (term.tolerance, term.reach) = (tolerance, [tolerance; 2]);
        }
    }
}
