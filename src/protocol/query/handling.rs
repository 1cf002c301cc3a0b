//! What a query does with each answer and timeout.

use super::method::Method;
use super::state::{Query, SumChange};
use crate::protocol::connection::Timeout;
use crate::protocol::terms::{Terms, Trigger};
use crate::protocol::{Answer, Context, Note};
use crate::units::{Time, Total, Value};

fn every_change(method: Method) -> Terms {
    Terms::new(Trigger::Tolerance(Value::ZERO), method.silence())
}

impl Query {
    /// Asks for a first value of every item.
    pub fn start(&mut self, context: &mut impl Context) {
        for term in &mut self.terms {
            term.connection.poll_plainly(context);
            term.connection.arm(context);
        }
    }

    pub fn on_timer(&mut self, at: usize, context: &mut impl Context) {
        let term = &mut self.terms[at];
        match term.connection.on_timer(context) {
            Some(Timeout::Due) => {
                term.connection.due_at = match self.method {
                    Method::Periodic(periodic) if self.unknown == 0 => context.now().next_multiple_of(periodic.every.0),
                    _ => Time::NEVER,
                };
                term.connection.poll_plainly(context);
            }
            Some(Timeout::Silence) => self.subscribe_again(at, context),
            None => {}
        }
        self.terms[at].connection.arm(context);
    }

    fn subscribe_again(&mut self, at: usize, context: &mut impl Context) {
        let term = &mut self.terms[at];
        if matches!(self.method, Method::PushAll(_)) {
            term.connection.subscribe(every_change(self.method), context);
        } else {
            // A new window gets no answer, and a full buffer may drop this item's heartbeat every time. So poll as
            // well.
            if term.connection.server_drops() && !term.connection.is_waiting() {
                term.connection.poll_plainly(context);
            }
            term.sent = None;
            self.unsent.push(at);
            self.send_windows(context);
        }
    }

    pub fn hear(&mut self, at: usize, answer: Answer, context: &mut impl Context) {
        self.apply_allocation(at);
        let now = context.now_or_zero();
        let was_above = self.is_above();
        let term = &mut self.terms[at];
        term.connection.hear(&answer, context);
        // A window is not acknowledged, so only a poll can show that a server which left is back.
        let is_back = term.abandoned && matches!(answer, Answer::Reply(_));
        term.abandoned &= !is_back;
        match answer.sample().filter(|sample| term.sample.is_none_or(|known| known.version <= sample.version)) {
            None if term.pushed && matches!(answer, Answer::Goodbye(_)) => {
                term.abandoned = true;
                term.connection.poll_plainly(context);
            }
            None if term.pushed && !term.abandoned => {}
            None => term.connection.due_at = term.connection.due_at.min(now + term.polling.ttr),
            Some(sample) => {
                let size = term.size();
                let change = sample.value - term.value();
                let known = term.sample.replace(sample);
                self.whole = self.whole - size + term.size();
                if known.is_none_or(|known| known.version < sample.version) {
                    context.note(Note::Learned(term.connection.item, sample));
                }
                let step = Total::product(term.weight, change);
                let was_ready = self.unknown == 0;
                self.sum = self.sum + step;
                self.unknown -= usize::from(known.is_none());
                if was_ready {
                    let toward = step != Total::ZERO && (step > Total::ZERO) != was_above;
                    self.react(
                        at,
                        SumChange { size: change.abs(), toward, flipped: self.is_above() != was_above },
                        context,
                    );
                } else if self.unknown == 0 {
                    self.open(context);
                }
                if self.unknown == 0 {
                    context.note(Note::QuerySum { query: self.index, sum: self.sum });
                }
            }
        }
        if is_back && self.terms[at].pushed {
            self.subscribe_again(at, context);
        }
        self.terms[at].connection.arm(context);
    }

    /// Starts the query's method, once every item has a value.
    fn open(&mut self, context: &mut impl Context) {
        let now = context.now_or_zero();
        self.flipped = now;
        self.allocate();
        for at in 0..self.terms.len() {
            self.apply_allocation(at);
        }
        for term in &mut self.terms {
            term.polling.begin(now);
            term.pushed = matches!(self.method, Method::PushAll(_) | Method::PushCea(_) | Method::SlackBand(_));
            match self.method {
                Method::Periodic(periodic) => term.connection.due_at = now.next_multiple_of(periodic.every.0),
                Method::PushAll(_) => term.connection.subscribe(every_change(self.method), context),
                _ if term.pushed => {}
                _ => term.connection.due_at = now + term.polling.ttr,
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
        self.terms.iter().for_each(|term| term.connection.arm(context));
    }

    fn react(&mut self, at: usize, moved: SumChange, context: &mut impl Context) {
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
}
