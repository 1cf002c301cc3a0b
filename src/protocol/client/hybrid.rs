//! The protocols of the push-pull paper, under which the proxy polls and the server pushes too.
//!
//! `tune` tries only PaP. The other hybrids differ from PaP, or from `Push`, only when a server is short of push slots.

use serde::{Deserialize, Serialize};

use super::design::{Design, MissingHeartbeat, Strategy, Task};
use super::tuner::{Coefficients, Tuner};
use crate::notation::{Delay, Flaw, Fraction, Period, Positive, Weight, is_default, settings};
use crate::protocol::dials::{Dial, Range, period};
use crate::protocol::polling::{Pull, Rule, Schedule};
use crate::protocol::terms::{Claim, ProxyRule, Silence, Terms, Trigger};
use crate::units::{Time, Value};

/// The longest `ttr_max` that `tune` gives PaP, in seconds.
const LONGEST_TUNED_TTR: f64 = 600.0;

/// How much fidelity a proxy demands of a server that is short of push slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    Lax,
    Strict,
}

/// Defines a settings struct that includes the fields of [`Pull`]. Serde's `flatten` would report errors at the wrong
/// place.
macro_rules! hybrid {
    ($name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty = $default:expr),* $(,)? }) => {
        settings!($name {
            $($(#[$attribute])* $field: $kind = $default,)*
            ttr_min: Period = Pull::default().ttr_min,
            ttr_max: Period = Pull::default().ttr_max,
            a: Fraction = Pull::default().a,
            w: Weight = Pull::default().w,
        });

        impl $name {
            fn pull(self) -> Pull {
                Pull { ttr_min: self.ttr_min, ttr_max: self.ttr_max, a: self.a, w: self.w }
            }
        }
    };
}

/// How a PaP server predicts its proxy's next poll.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Predict {
    /// The server expects the gap between the last two polls to repeat.
    #[default]
    Gap,
    /// The server runs the proxy's own polling rule.
    Rule,
}

/// Defines a settings struct that includes the fields of PaP.
macro_rules! pap {
    ($name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty = $default:expr),* $(,)? }) => {
        hybrid!($name {
            epsilon: Delay = Delay(Time::SECOND),
            #[serde(skip_serializing_if = "is_default")]
            predict: Predict = Predict::Gap,
            /// Whether a push adapts the TTR as a poll does (section 3.3).
            #[serde(skip_serializing_if = "is_default")]
            learn_from_pushes: bool = false,
            $($(#[$attribute])* $field: $kind = $default,)*
        });

        impl $name {
            /// `claim` maps the first TTR to the claim on a push slot, or to `None` if the protocol needs no slot.
            fn push_and_pull(self, task: Task, tuner: Option<Tuner>, claim: impl Fn(Time) -> Option<Claim>) -> Strategy {
                let schedule = self.pull().start(task.tolerance);
                let ttr = first_ttr(&schedule);
                let epsilon = tuner.as_ref().map_or(self.epsilon.0, |tuner| tuner.epsilon);
                let trigger = Trigger::Pap { tolerance: task.tolerance.distance(), epsilon, polled: Time::ZERO, gap: ttr };
                let rule = ProxyRule { pull: self.pull(), learns_from_pushes: self.learn_from_pushes };
                let proxy_rule = (self.predict == Predict::Rule).then_some(rule);
                let terms = Some(Terms { claim: claim(ttr), proxy_rule, ..Terms::new(trigger, None) });
                Strategy { schedule, terms, tuner, cache: None, learns_from_pushes: self.learn_from_pushes }
            }
        }
    };
}

pap!(Pap {
    /// The messages a minute for each item that the proxy aims at, by tuning epsilon.
    #[serde(skip_serializing_if = "Option::is_none")]
    budget: Option<Positive> = None,
    #[serde(skip_serializing_if = "is_default")]
    coefficients: Coefficients = Coefficients::Paper,
});
hybrid!(Pop { class: Class = Class::Lax, ttr_limit: Period = Period::secs(60) });
pap!(Papop { class: Class = Class::Lax });
pap!(Papopl { class: Class = Class::Lax, lease: Positive = Positive(Value::new(16, 0)) });

fn first_ttr(schedule: &Option<Box<dyn Schedule>>) -> Time {
    schedule.as_ref().map_or(Time::NEVER, |schedule| schedule.ttr())
}

impl Class {
    fn claim(self, lease: Option<Value>, ttr: Time, task: Task) -> Option<Claim> {
        Some(Claim { strict: self == Self::Strict, lease, ttr, uplink: task.uplink })
    }
}

/// The methods of [`Design`] that all hybrids share. A hybrid polls by its [`Pull`] settings and also gets pushes. Its
/// polls let it recover from a crash of its server.
macro_rules! polls_and_pushes {
    () => {
        fn rule(&self) -> Option<Box<dyn Rule>> {
            Some(Box::new(self.pull()))
        }

        fn pushes(&self) -> bool {
            true
        }

        fn missing_heartbeat(&self) -> Option<MissingHeartbeat> {
            None
        }
    };
}

impl Design for Pap {
    fn strategy(&self, task: Task) -> Strategy {
        let tuner = |budget| Tuner::new(budget, task.tolerance.distance(), self.ttr_max.0, self.coefficients);
        self.push_and_pull(task, self.budget().map(tuner), |_| None)
    }

    polls_and_pushes!();

    /// PaP notices a crash by polling, so `ttr_max` plays the part of a heartbeat.
    fn dials(range: Range) -> Vec<Dial> {
        let ttr_max =
            if range.must_recover { range.slowest_beat.clamp(1.0, LONGEST_TUNED_TTR) } else { LONGEST_TUNED_TTR };
        vec![range.by_headroom(&format!("Pap(ttr_max: {})", period(ttr_max)))]
    }

    fn check(&self) -> Result<(), Flaw> {
        if self.budget.is_none() && self.coefficients == Coefficients::Learned {
            return Err(Flaw {
                field: "coefficients",
                cause: "there is no `budget` to learn coefficients for".to_owned(),
                remedy: "add one, such as `budget: 10`".to_owned(),
            });
        }
        Rule::check(&self.pull())
    }

    fn budget(&self) -> Option<Value> {
        self.budget.map(|budget| budget.0)
    }
}

impl Design for Pop {
    fn strategy(&self, task: Task) -> Strategy {
        let schedule = self.pull().start(task.tolerance);
        let claim = self.class.claim(None, first_ttr(&schedule), task);
        let terms = Terms { claim, ..Terms::new(Trigger::Tolerance(task.tolerance.distance()), self.silence()) };
        Strategy { schedule, terms: Some(terms), ..Strategy::default() }
    }

    polls_and_pushes!();

    fn dials(_: Range) -> Vec<Dial> {
        Vec::new()
    }

    fn claims_slot(&self) -> bool {
        true
    }

    fn polls_only_without_slot(&self) -> bool {
        true
    }

    fn silence(&self) -> Option<Silence> {
        Some(Silence::heartbeat(self.ttr_limit))
    }
}

impl Design for Papop {
    fn strategy(&self, task: Task) -> Strategy {
        self.push_and_pull(task, None, |ttr| self.class.claim(None, ttr, task))
    }

    polls_and_pushes!();

    fn dials(_: Range) -> Vec<Dial> {
        Vec::new()
    }

    fn claims_slot(&self) -> bool {
        true
    }
}

impl Design for Papopl {
    fn strategy(&self, task: Task) -> Strategy {
        self.push_and_pull(task, None, |ttr| self.class.claim(Some(self.lease.0), ttr, task))
    }

    polls_and_pushes!();

    fn dials(_: Range) -> Vec<Dial> {
        Vec::new()
    }

    fn claims_slot(&self) -> bool {
        true
    }
}
