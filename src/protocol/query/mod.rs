//! A continuous threshold query at a proxy: is a weighted sum of items at or above a threshold?
//!
//! Each query has its own line to each item, so that its guarantees rest on nothing else at the proxy.

mod allocation;
mod bands;
mod exposures;
mod floors;
mod method;
mod pace;
mod pulling;
mod splitting;
mod term;
mod windows;

use std::sync::Arc;

pub use allocation::Allocation;
pub use method::Method;

use self::exposures::Exposures;
use self::floors::Floors;
use self::method::HyCea;
use self::pace::Pace;
use self::term::Term;
use super::client::{Lead, Ring, Tap};
use super::server::{Terms, Trigger};
use super::{Answer, Context, Supply, TapId};
use crate::units::{Time, Total, Value};

#[derive(Clone, Debug)]
pub struct Settings {
    pub terms: Arc<[(Lead, Value)]>,
    pub threshold: Total,
    pub method: Method,
}

#[derive(Clone, Debug)]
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
    /// The sum of the items' sizes.
    whole: Total,
    /// The latest allocation and its number. An item that `floors` does not follow takes it when it next answers.
    allocation: Option<(u64, Allocation)>,
    floors: Floors,
    exposures: Exposures,
    /// The pushed items whose windows may differ from those last sent.
    unsent: Vec<usize>,
    energies: bands::Energies,
}

/// What a new value did to the sum.
#[derive(Clone, Copy, Debug)]
struct Move {
    size: Value,
    /// Whether it went at the threshold, judged from where the sum was.
    toward: bool,
    flipped: bool,
}

fn every_change(method: Method) -> Terms {
    Terms::new(Trigger::Tolerance(Value::ZERO), method.silence())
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
            pace: Pace::new(&tuning),
            reach: [Value::ZERO; 2],
            sent: None,
            allocation: 0,
        };
        let terms: Vec<Term> = (first_tap..).zip(&*settings.terms).map(term).collect();
        Self {
            index,
            method,
            tuning,
            threshold,
            unknown: terms.len(),
            whole: Total::ZERO,
            allocation: None,
            floors: Floors::default(),
            exposures: Exposures::new(terms.len()),
            unsent: Vec::new(),
            energies: bands::Energies::new(if matches!(method, Method::SlackBand(_)) { terms.len() } else { 0 }),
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
            // A window brings no answer, and a full buffer may drop the same item's heartbeat every time.
            if term.tap.server_drops() && !term.tap.is_waiting() {
                term.tap.poll_plainly(context);
            }
            term.sent = None;
            self.unsent.push(at);
            self.send_windows(context);
        }
    }

    pub fn hear(&mut self, at: usize, answer: Answer, context: &mut impl Context) {
        self.apply_allocation(at);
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
                let (size, change, known) = (term.size(), sample.value - term.value(), term.sample.replace(sample));
                self.whole = self.whole - size + term.size();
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
        for at in 0..self.terms.len() {
            self.apply_allocation(at);
        }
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
        for at in 0..self.terms.len() {
            self.note_change(at);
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
        if self.terms[at].pushed && !matches!(self.method, Method::PushAll(_)) {
            self.unsent.push(at);
        }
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
        let allocation =
            Allocation { gap: (self.threshold - self.sum).abs(), count: self.terms.len(), whole: self.whole };
        let number = self.allocation.map_or(1, |(number, _)| number + 1);
        self.allocation = Some((number, allocation));
        for at in self.floors.changed_by(&allocation, self.is_above()) {
            self.take_allocation(at);
        }
        if self.method.has_windows() {
            for at in self.floors.to_reopen(self.allowed_exposure(), self.is_above()) {
                self.set_tolerance(at, self.tuning.c_min.0);
            }
        }
    }

    /// Gives an item that `floors` does not follow its part of the latest allocation, before it changes or is used.
    fn apply_allocation(&mut self, at: usize) {
        if !self.floors.follows(at) {
            self.take_allocation(at);
        }
    }

    fn take_allocation(&mut self, at: usize) {
        let term = &mut self.terms[at];
        if let Some((number, allocation)) = self.allocation.filter(|(number, _)| term.allocation < *number) {
            term.allocation = number;
            let tolerance = allocation.tolerance(term.weight, term.size());
            self.set_tolerance(at, tolerance);
        }
    }

    /// Chooses anew the items that take each allocation at once: those that are pushed, or all while learning.
    fn follow(&mut self, all: bool) {
        for at in 0..self.terms.len() {
            self.apply_allocation(at);
            self.terms[at].allocation = self.allocation.map_or(0, |(number, _)| number);
        }
        self.floors = Floors::new(&self.terms, self.tuning.c_min.0, |term| all || term.pushed);
    }

    /// A new tolerance also makes a new window (section 4.1).
    fn set_tolerance(&mut self, at: usize, tolerance: Value) {
        let (term, tolerance) = (&mut self.terms[at], self.tuning.bounded(tolerance));
        if term.tolerance != tolerance {
            (term.tolerance, term.reach) = (tolerance, [tolerance; 2]);
            self.note_change(at);
        }
    }

    /// Must follow any change to an item's tolerance or window, or to whether it is pushed.
    fn note_change(&mut self, at: usize) {
        if self.method.has_windows() {
            let term = &self.terms[at];
            self.exposures.update(at, term);
            self.floors.update(at, term);
            self.learning.note_change(at);
            self.unsent.extend(term.pushed.then_some(at));
        }
    }
}
