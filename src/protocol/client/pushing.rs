//! The protocols under which the server pushes, and the proxy never polls.

use serde::{Deserialize, Serialize};

use super::design::{Beat, Design, MissingHeartbeat, Strategy, Task};
use crate::notation::{Delay, Flaw, Period, Within, is_default};
use crate::protocol::Filter;
use crate::protocol::dials::{Dial, Range, STEP_RATIO, at_headroom, period};
use crate::protocol::polling::Rule;
use crate::protocol::terms::{Silence, Terms, Trigger};
use crate::units::{Time, Tolerance};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Push {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heartbeat: Option<Period>,
    #[serde(skip_serializing_if = "is_default")]
    pub ack: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub filter: Filter,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Deadband {
    /// The least move that is pushed. The default is the copy's tolerance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<Within>,
    pub inclusive: bool,
    pub min_interval: Delay,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_interval: Option<Period>,
    #[serde(skip_serializing_if = "is_default")]
    pub ack: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Report {
    pub every: Period,
}

fn on_terms(terms: Option<Terms>) -> Strategy {
    Strategy { terms, ..Strategy::default() }
}

impl Design for Push {
    fn strategy(&self, task: Task) -> Strategy {
        let trigger = match task.tolerance {
            Tolerance::Time(_) => Trigger::Version,
            Tolerance::Value(distance) => Trigger::Tolerance(distance),
        };
        let ack = self.ack.then_some(task.timeout);
        on_terms(Some(Terms { ack, filter: self.filter, ..Terms::new(trigger, self.silence()) }))
    }

    fn rule(&self) -> Option<Box<dyn Rule>> {
        None
    }

    fn pushes(&self) -> bool {
        true
    }

    fn missing_heartbeat(&self) -> Option<MissingHeartbeat> {
        self.heartbeat.is_none().then_some(MissingHeartbeat { field: "heartbeat", least: Time::ZERO })
    }

    /// If messages can be lost, either a shorter heartbeat or an earlier push makes up for the loss, so both get a
    /// dial.
    fn dials(range: Range) -> Vec<Dial> {
        let beat = range.slowest_beat;
        let beating = |heartbeat: String| format!("Push(heartbeat: {heartbeat})");
        let mut dials = Vec::new();
        if !range.must_recover {
            dials.push(range.by_headroom("Push()"));
        }
        dials.push(range.by_headroom(&beating(period(beat))));
        dials.push(at_headroom(1.0, range.by_period(beat, beating)));
        if range.may_vary_headroom {
            dials.push(range.by_headroom(&beating(period(beat / 4.0))));
            dials.push(range.by_headroom(&beating(period(beat / 16.0))));
            dials.push(at_headroom(0.5, range.by_period(beat, beating)));
        }
        if range.may_need_acks && !range.must_recover {
            dials.push(range.by_headroom("Push(ack: true)"));
        }
        if range.may_need_acks {
            dials.push(range.by_headroom(&format!("Push(ack: true, heartbeat: {})", period(beat))));
        }
        dials
    }

    fn check(&self) -> Result<(), Flaw> {
        if self.filter != Filter::Centralized {
            return Ok(());
        }
        Err(Flaw {
            field: "filter",
            cause: "the centralized filter serves only repositories".to_owned(),
            remedy: "leave `filter` out".to_owned(),
        })
    }

    fn acknowledges(&self) -> bool {
        self.ack
    }

    fn silence(&self) -> Option<Silence> {
        self.heartbeat.map(Silence::heartbeat)
    }
}

impl Default for Deadband {
    fn default() -> Self {
        Self { width: None, inclusive: true, min_interval: Delay::default(), max_interval: None, ack: false }
    }
}

impl Design for Deadband {
    fn strategy(&self, task: Task) -> Strategy {
        let width = self.width.map_or(task.tolerance, |width| width.for_item(task.first_value)).distance();
        let trigger = Trigger::Deadband { width, inclusive: self.inclusive, rest: self.min_interval.0 };
        on_terms(Some(Terms { ack: self.ack.then_some(task.timeout), ..Terms::new(trigger, self.silence()) }))
    }

    fn rule(&self) -> Option<Box<dyn Rule>> {
        None
    }

    fn pushes(&self) -> bool {
        true
    }

    fn missing_heartbeat(&self) -> Option<MissingHeartbeat> {
        self.max_interval.is_none().then_some(MissingHeartbeat { field: "max_interval", least: self.min_interval.0 })
    }

    fn dials(range: Range) -> Vec<Dial> {
        let beat = range.slowest_beat;
        let reporting = |longest: String| format!("Deadband(max_interval: {longest})");
        let resting = |rest: String| format!("Deadband(max_interval: {}, min_interval: {rest})", period(beat));
        let mut dials = Vec::new();
        if !range.must_recover {
            dials.push(range.by_headroom("Deadband()"));
        }
        dials.push(range.by_headroom(&reporting(period(beat))));
        dials.push(at_headroom(1.0, range.by_period(beat, reporting)));
        dials.push(at_headroom(1.0, range.by_period(beat / STEP_RATIO, resting)));
        dials
    }

    fn check(&self) -> Result<(), Flaw> {
        if let Some(Within::Age(_)) = self.width {
            return Err(Flaw {
                field: "width",
                cause: "a deadband's width cannot be a time".to_owned(),
                remedy: "write 0.05 or \"0.1%\"".to_owned(),
            });
        }
        let Some(max_interval) = self.max_interval else { return Ok(()) };
        Flaw::unless_ordered(("min_interval", self.min_interval.0), ("max_interval", max_interval.0))
    }

    fn acknowledges(&self) -> bool {
        self.ack
    }

    fn silence(&self) -> Option<Silence> {
        self.max_interval.map(Silence::report)
    }
}

impl Design for Report {
    fn strategy(&self, _: Task) -> Strategy {
        on_terms(self.standing_terms())
    }

    fn rule(&self) -> Option<Box<dyn Rule>> {
        None
    }

    fn pushes(&self) -> bool {
        true
    }

    fn missing_heartbeat(&self) -> Option<MissingHeartbeat> {
        None
    }

    fn dials(range: Range) -> Vec<Dial> {
        vec![range.by_period(range.slowest, |every| format!("Report(every: {every})"))]
    }

    fn standing_terms(&self) -> Option<Terms> {
        Some(Terms::new(Trigger::Report(self.every.0), None))
    }

    fn beat(&self) -> Option<Beat> {
        Some(Beat::Server)
    }
}
