//! Polls a group so that a function of its items stays within a tolerance (section 4.2 of the mutual-consistency
//! paper).

use std::sync::Arc;

use super::function::Function;
use crate::protocol::connection::{Connection, Timeout, Upstream};
use crate::protocol::polling::Pull;
use crate::protocol::query::Allocation;
use crate::protocol::{Answer, ConnectionId, Context, Note, Sample, Supply};
use crate::units::{Time, Total, Value};

/// After a violation, the feedback factor is multiplied by 0.5.
const FEEDBACK_DECREASE: Value = Value::new(5, 1);
/// After a poll within tolerance, the feedback factor grows by 0.1.
const FEEDBACK_INCREASE: Value = Value::new(1, 1);
const LEAST_FEEDBACK: Value = Value::new(1, 2);

#[derive(Clone, Debug)]
pub struct Settings {
    /// The group's index among the proxy's groups.
    pub index: u32,
    pub members: Arc<[Upstream]>,
    pub function: Function,
    pub tolerance: Value,
    /// True for the partitioned method, which needs a linear function. False for the adaptive method.
    pub partitioned: bool,
    pub pull: Pull,
}

#[derive(Clone, Debug)]
pub struct Tracker {
    settings: Settings,
    members: Vec<Member>,
    /// The function's value as the proxy last computed it, and the time of that computation.
    believed: Option<(Value, Time)>,
    /// The feedback factor of eq. 12, which scales the estimated TTR.
    factor: Value,
    began: Time,
    /// How many members have yet to answer the current joint poll.
    awaited: usize,
    /// The weighted sum of the values, for a linear function.
    sum: Total,
    /// The sum of the members' speeds.
    speeds: Total,
    /// How many members have no speed yet.
    unmoved: usize,
}

#[derive(Clone, Debug)]
struct Member {
    connection: Connection,
    sample: Option<Sample>,
    answered: Time,
    /// The sum of the moves that the member's polls have found.
    travelled: Value,
    /// Whether the member has yet to answer the current joint poll.
    awaited: bool,
    /// How fast the member moves the function. `None` until a poll after the first has found a move.
    speed: Option<Total>,
}

impl Tracker {
    /// The group's connections get consecutive ids from `first_connection` on.
    pub fn new(settings: Settings, first_connection: u32) -> Self {
        let member = |(id, &upstream)| Member {
            connection: Connection::new(ConnectionId(id), upstream),
            sample: None,
            answered: Time::ZERO,
            travelled: Value::ZERO,
            awaited: true,
            speed: None,
        };
        Self {
            members: (first_connection..).zip(&*settings.members).map(member).collect(),
            awaited: settings.members.len(),
            sum: Total::ZERO,
            speeds: Total::ZERO,
            unmoved: settings.members.len(),
            settings,
            believed: None,
            factor: Value::ONE,
            began: Time::ZERO,
        }
    }

    pub fn supplies(&self) -> impl Iterator<Item = Supply> {
        self.members.iter().map(|member| member.connection.supply(None))
    }

    /// A member's connection. Under the partitioned method, also the member's share of the tolerance.
    pub fn member(&self, at: usize) -> (&Connection, Option<Value>) {
        (&self.members[at].connection, self.settings.partitioned.then(|| self.share(at)))
    }

    pub fn start(&mut self, context: &mut impl Context) {
        for member in &mut self.members {
            member.connection.poll_plainly(context);
            member.connection.arm(context);
        }
    }

    pub fn on_timer(&mut self, at: usize, context: &mut impl Context) {
        let connection = &mut self.members[at].connection;
        if connection.on_timer(context) == Some(Timeout::Due) {
            connection.due_at = Time::NEVER;
            connection.poll_plainly(context);
        }
        connection.arm(context);
    }

    pub fn hear(&mut self, at: usize, answer: Answer, context: &mut impl Context) {
        let now = context.now_or_zero();
        let member = &mut self.members[at];
        member.connection.hear(&answer, context);
        match answer.sample().filter(|sample| member.sample.is_none_or(|known| known.version <= sample.version)) {
            None => member.connection.due_at = member.connection.due_at.min(now + self.settings.pull.ttr_min.0),
            Some(sample) => {
                if let Function::Linear(weights) = &self.settings.function {
                    let before = member.sample.map_or(Value::ZERO, |known| known.value);
                    self.sum = self.sum + Total::product(weights[at], sample.value - before);
                }
                let moved =
                    member.sample.replace(sample).map_or(Value::ZERO, |known| sample.value.distance(known.value));
                if moved > Value::ZERO {
                    context.note(Note::Learned(member.connection.item, sample));
                }
                let elapsed = now - std::mem::replace(&mut member.answered, now);
                member.travelled = (member.travelled + moved).min(Value::LARGEST);
                self.awaited -= usize::from(std::mem::take(&mut member.awaited));
                if self.settings.partitioned && self.believed.is_some() {
                    self.believe(context);
                    self.update_speed(at);
                    self.members[at].connection.due_at = now + self.ttr(self.share(at), moved, elapsed, Value::ONE);
                } else if self.awaited == 0 {
                    self.finish_joint_poll(context);
                }
            }
        }
        self.members[at].connection.arm(context);
    }

    /// Recomputes the function. Returns how far its value has moved since the last computation, and the time since
    /// then.
    fn believe(&mut self, context: &mut impl Context) -> Option<(Value, Time)> {
        let value = match &self.settings.function {
            Function::Linear(_) => self.sum.to_value(),
            other => other.of(&self.members.iter().filter_map(|member| Some(member.sample?.value)).collect::<Vec<_>>()),
        };
        let now = context.now_or_zero();
        context.note(Note::GroupValue { group: self.settings.index, value });
        self.believed.replace((value, now)).map(|(before, then)| (value.distance(before), now - then))
    }

    fn finish_joint_poll(&mut self, context: &mut impl Context) {
        let now = context.now_or_zero();
        let tolerance = self.settings.tolerance;
        let ttr = match self.believe(context) {
            Some((moved, elapsed)) => {
                let factor = if moved > tolerance {
                    self.factor.times(FEEDBACK_DECREASE)
                } else {
                    self.factor + FEEDBACK_INCREASE
                };
                self.factor = factor.clamp(LEAST_FEEDBACK, Value::ONE);
                self.ttr(tolerance, moved, elapsed, self.factor)
            }
            None => {
                self.began = now;
                self.settings.pull.ttr_min.0
            }
        };
        self.awaited = self.members.len();
        for member in &mut self.members {
            member.awaited = true;
            member.connection.due_at = now + ttr;
            member.connection.arm(context);
        }
    }

    /// The next TTR by eqs. 9, 10 and 12. The estimate is capped at `ttr_max`, which also covers an item that did not
    /// move.
    fn ttr(&self, tolerance: Value, moved: Value, elapsed: Time, factor: Value) -> Time {
        let estimate = if moved == Value::ZERO { Time::NEVER } else { elapsed.scaled(tolerance, moved) };
        self.settings.pull.smooth(estimate.min(self.settings.pull.ttr_max.0).times(factor), elapsed)
    }

    fn update_speed(&mut self, at: usize) {
        let Function::Linear(weights) = &self.settings.function else { return };
        let member = &mut self.members[at];
        if member.travelled > Value::ZERO && member.answered > self.began {
            let speed = member.travelled.scaled(Value::ONE, (member.answered - self.began).exact_secs());
            let speed = Total::product(weights[at].abs(), speed);
            let before = member.speed.replace(speed);
            self.speeds = self.speeds + speed - before.unwrap_or_default();
            self.unmoved -= usize::from(before.is_none());
        }
    }

    /// One member's share of the tolerance. A faster member gets less. Shares are equal until every member has moved.
    fn share(&self, at: usize) -> Value {
        let Function::Linear(weights) = &self.settings.function else { return self.settings.tolerance };
        let whole = if self.unmoved == 0 { self.speeds } else { Total::ZERO };
        let allocation = Allocation { gap: self.settings.tolerance.into(), count: self.members.len(), whole };
        allocation.tolerance(weights[at], self.members[at].speed.unwrap_or_default())
    }
}
