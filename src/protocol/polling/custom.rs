//! Polling by a rule that another crate has registered.

use std::fmt;
use std::time::Duration;

use super::{Observation, Rule, Schedule};
use crate::error::Result;
use crate::protocol::dials::{Dial, Range};
use crate::rules::{self, AnyPollingRule, Custom};
use crate::units::{Time, Tolerance};

pub type CustomRule = Custom<dyn AnyPollingRule>;

impl Rule for CustomRule {
    fn dials(_: Range) -> Vec<Dial> {
        Vec::new()
    }

    /// The registered rule's own code first runs in [`Schedule::begin`].
    fn start(&self, tolerance: Tolerance) -> Option<Box<dyn Schedule>> {
        Some(Box::new(State { rule: *self, state: None, tolerance, ttr: Time::NEVER }))
    }

    fn fits(&self, tolerance: Tolerance) -> Result<bool> {
        Ok(first_wait(*self, &mut None, tolerance)?.is_some())
    }
}

fn checked(rule: CustomRule, wait: Duration) -> Result<Time> {
    match Time(i64::try_from(wait.as_nanos()).unwrap_or(i64::MAX)).min(Time::LONGEST) {
        Time::ZERO => Err(rule.fault("asked for no wait at all", "give the rule a least wait above zero")),
        wait => Ok(wait),
    }
}

fn first_wait(
    rule: CustomRule,
    state: &mut Option<Box<dyn AnyPollingRule>>,
    tolerance: Tolerance,
) -> Result<Option<Time>> {
    let wait = rule.call(state, |rule| rule.first_wait(rules::Tolerance::of(tolerance)))?;
    wait.map(|wait| checked(rule, wait)).transpose()
}

#[derive(Clone)]
struct State {
    rule: CustomRule,
    state: Option<Box<dyn AnyPollingRule>>,
    tolerance: Tolerance,
    ttr: Time,
}

impl Schedule for State {
    fn begin(&mut self) {
        self.state = None;
        let refused =
            || self.rule.fault("refused a tolerance that it had accepted", "let it depend on its fields alone");
        let wait = first_wait(self.rule, &mut self.state, self.tolerance).and_then(|wait| wait.ok_or_else(refused));
        self.ttr = wait.unwrap_or_else(|error| error.end_run());
    }

    fn ttr(&self) -> Time {
        self.ttr
    }

    fn observe(&mut self, Observation { now, value, elapsed, changed, moved, age }: Observation) {
        let [now, elapsed, age] = [now, elapsed, age].map(Duration::from);
        let reply = rules::Reply { now, value: value.to_f64(), moved: moved.to_f64(), changed, elapsed, age };
        let wait = self.rule.call(&mut self.state, |rule| rule.next_wait(&reply));
        self.ttr = wait.and_then(|wait| checked(self.rule, wait)).unwrap_or_else(|error| error.end_run());
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rule.fmt(f)
    }
}
