//! What a node remembers in order to adapt.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::message::{ParentRequest, Report};
use super::model::{KnownDelays, Service};
use crate::units::{NodeId, Time};

#[derive(Clone, Debug, Default)]
pub struct Adaptation {
    /// These two are by source.
    pub trees: BTreeMap<NodeId, Tree>,
    pub handovers: BTreeMap<NodeId, Handover>,
    /// The nodes that it has promised a place, and until when.
    pub promised: BTreeMap<NodeId, Time>,
    /// By parent.
    pub unconfirmed: BTreeMap<NodeId, Unconfirmed>,
    /// When it last told each former parent to stop.
    pub dismissed: BTreeMap<NodeId, Time>,
    /// The longest that a recent request took to be answered.
    pub slowest_answer: Time,
    pub delays: KnownDelays,
    pub is_about_to_review: bool,
    pub is_about_to_plan: bool,
    /// When the gauge was last read, and the work that processor and uplink had been given by then.
    pub read: (Time, [Time; 2]),
    /// The share of the time that each of the two spends on other things than pushes to repositories.
    pub other_loads: [f64; 2],
    /// How many seconds each was behind at the last reading.
    pub backlogs: [f64; 2],
    /// If one of those was long: the load to get below, so as to work it off.
    pub load_to_reach: Option<f64>,
}

/// Its part in one source's overlay.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub service: Service,
    /// The latest from each dependent.
    pub reports: BTreeMap<NodeId, Arc<Report>>,
    /// Its own latest, and the parent that this went to.
    pub reported: Option<(NodeId, Arc<Report>)>,
    pub reported_at: Time,
    /// While it is swamped, it repeats that report.
    pub repeat: Backoff,
    /// How it stood when it last looked for moves, unless there has been news since.
    pub weighed: Option<Weighed>,
    /// The nodes that it has told to move. Each time it waits longer, and asks for more gain, before it does so again.
    pub ordered: BTreeMap<NodeId, Backoff>,
    /// When it last heard of a new arrangement or load below it.
    pub changed_at: Time,
    /// The load of pushing every update once, when it last forgot those.
    pub busy_when_ordered: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Weighed {
    pub load: f64,
    pub inputs: u64,
    /// When a node that it had to leave out may be moved again.
    pub until: Time,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    pub tries: u32,
    pub until: Time,
}

#[derive(Clone, Debug)]
pub struct Handover {
    pub number: u64,
    /// The parent that serves it until the move is over; none for a node that has no parent.
    pub former: Option<NodeId>,
    /// The new parent, once it has subscribed there.
    pub adopter: Option<NodeId>,
    pub deadline: Time,
    /// The probes that wait for this move to end, each with its adopter.
    pub probes: Vec<(ParentRequest, NodeId)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Unconfirmed {
    pub revision: u64,
    pub backoff: Backoff,
}

impl Backoff {
    pub fn is_over(self, now: Time) -> bool {
        now >= self.until
    }

    /// Counts a try at `now`. The wait after the first is `period`, and doubles from then on.
    pub fn count(&mut self, now: Time, period: Time) {
        self.until = now + Time(period.0.saturating_mul(1 << self.tries.min(30)));
        self.tries += 1;
    }
}
