//! The state of the live view: what the user has chosen, and the results so far.

use std::sync::Arc;

use super::history::History;
use crate::measure::report::NodeKind;
use crate::measure::{Focus, Snapshot};
use crate::scenario::spec::Overlay;
use crate::scenario::{Overrides, Scenario, World};
use crate::sorting::Arrange;
use crate::units::{NodeId, Time, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum View {
    Overview,
    Overlay,
    Nodes,
    Copy,
    Curve,
    Error,
}

impl View {
    pub const ALL: [Self; 6] = [Self::Overview, Self::Overlay, Self::Nodes, Self::Copy, Self::Curve, Self::Error];
}

/// A column of the table of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Column {
    Name,
    Level,
    Serves,
    Fidelity,
    Load,
    Queue,
    Peak,
    Sent,
    Uplink,
    Bytes,
}

impl Column {
    /// The columns on show. If uplinks have a bandwidth, two columns on uplinks replace two others.
    pub fn shown(has_limited_uplinks: bool) -> [Self; 8] {
        use Column::{Bytes, Fidelity, Level, Load, Name, Peak, Queue, Sent, Serves, Uplink};
        match has_limited_uplinks {
            true => [Name, Level, Serves, Fidelity, Load, Uplink, Queue, Bytes],
            false => [Name, Level, Serves, Fidelity, Load, Queue, Peak, Sent],
        }
    }
}

/// The result of one run, as far as it was watched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    /// The run's degree. `None` for an adaptive degree.
    pub degree: Option<usize>,
    /// How many interventions had changed the events before this run. Only runs with the same events can be compared.
    pub edition: u32,
    pub rate: f64,
    pub loss_percent: f64,
    pub share: f64,
}

impl Attempt {
    pub fn degree_label(&self) -> String {
        self.degree.map_or("adaptive".to_owned(), |degree| degree.to_string())
    }

    pub fn is_whole(&self) -> bool {
        self.share >= 1.0
    }
}

pub struct App {
    pub name: String,
    pub on_wall_clock: bool,
    pub colour: bool,
    /// `None` while a restart is being prepared.
    pub world: Option<Arc<World>>,
    pub history: History,
    /// The run's current time, which is negative while nodes join.
    pub position: Time,
    pub end: Time,
    pub speed: f64,
    pub paused: bool,
    pub rate: Value,
    /// The degree of the current run, or of the run that is being prepared.
    pub degree: usize,
    pub repositories: usize,
    /// Whether the overlay has a degree to set. If not, a key first replaces the overlay with LeLA.
    pub has_degree: bool,
    pub is_lela: bool,
    pub is_adaptive: bool,
    pub overrides: Overrides,
    edition: u32,
    /// A message about the last key, if there is anything to say.
    pub notice: Option<String>,
    /// The runs that were left before their end. The finisher takes them from here.
    pub cut_short: Vec<(Attempt, Overrides)>,
    earlier: Vec<Attempt>,
    pub view: View,
    pub help: bool,
    pub recent_only: bool,
    pub node: NodeId,
    /// The index of the selected node's query, group or copy that is on show.
    pub subject: usize,
    pub columns: [Column; 8],
    pub sort: Column,
    pub reversed: bool,
}

impl App {
    pub fn new(scenario: &Scenario, speed: f64, on_wall_clock: bool, colour: bool) -> Self {
        Self {
            name: scenario.name().to_owned(),
            on_wall_clock,
            colour,
            world: None,
            history: History::default(),
            position: Time(i64::MIN),
            end: Time::SECOND,
            speed,
            paused: false,
            rate: scenario.spec().rate.0,
            degree: 0,
            repositories: 0,
            has_degree: false,
            is_lela: matches!(scenario.spec().overlay, Overlay::Lela(_)),
            is_adaptive: false,
            overrides: Vec::new(),
            edition: 0,
            notice: None,
            cut_short: Vec::new(),
            earlier: Vec::new(),
            view: View::Overview,
            help: false,
            recent_only: false,
            node: NodeId(0),
            subject: 0,
            columns: Column::shown(false),
            sort: Column::Load,
            reversed: false,
        }
    }

    pub fn begin(&mut self, world: Arc<World>) {
        if self.degree == 0 {
            self.node =
                world.ids().find(|node| world.nodes[node.index()].subjects().next().is_some()).unwrap_or(self.node);
        }
        self.columns = Column::shown(world.has_limited_uplinks());
        self.repositories = world.count(NodeKind::Repository);
        self.degree = world.degree.unwrap_or(self.repositories).max(1);
        self.has_degree = world.degree.is_some();
        self.is_adaptive = world.is_adaptive();
        self.end = world.end;
        self.world = Some(world);
    }

    /// Switches the current run to `world`, whose events are `events` in RON.
    pub fn amend(&mut self, world: Arc<World>, events: String) {
        self.world = Some(world);
        self.edition += 1;
        self.earlier.clear();
        self.change("events", events);
        self.notice = self.paused.then(|| "That takes effect when the run goes on.".to_owned());
    }

    pub fn fixed_degree(&self) -> Option<usize> {
        (!self.is_adaptive).then_some(self.degree)
    }

    pub fn absorb(&mut self, snapshot: Snapshot) {
        if let Some(world) = &self.world {
            self.history.absorb(snapshot, world.end, world.count(NodeKind::Source));
        }
    }

    /// Keeps the current run's result so far, and resets the state for a new run.
    pub fn archive_run(&mut self) {
        let is_known = |new: &Attempt| self.earlier.iter().any(|old| (old.degree, old.rate) == (new.degree, new.rate));
        // On the wall clock, a background run would make the visible run's timers late.
        let unfinished = self.current_attempt().filter(|new| !new.is_whole() && !is_known(new) && !self.on_wall_clock);
        self.cut_short.extend(unfinished.map(|attempt| (attempt, self.overrides.clone())));
        self.earlier = self.attempts();
        self.world = None;
        self.history = History::default();
        self.paused = false;
    }

    pub fn keep(&mut self, attempt: Attempt) {
        self.earlier.extend(Some(attempt).filter(|attempt| attempt.edition == self.edition));
    }

    /// Overrides a field of the scenario for all later runs.
    pub fn change(&mut self, path: &str, value: String) {
        self.overrides.retain(|(changed, _)| changed != path);
        self.overrides.push((path.to_owned(), value));
    }

    /// The current world, once its first snapshot has arrived.
    pub fn running(&self) -> Option<&World> {
        if self.history.latest.nodes.is_empty() { None } else { self.world.as_deref() }
    }

    pub fn is_finished(&self) -> bool {
        self.running().is_some_and(|world| self.history.latest.time == world.end)
    }

    pub fn pace(&self) -> f64 {
        if self.paused { 0.0 } else { self.speed }
    }

    pub fn focus(&self) -> Option<Focus> {
        if self.view != View::Copy {
            return None;
        }
        let plan = &self.world.as_ref()?.nodes[self.node.index()];
        Some(Focus { node: self.node, subject: plan.subjects().nth(self.subject % plan.subjects().count().max(1))? })
    }

    pub fn current_attempt(&self) -> Option<Attempt> {
        let world = self.running()?;
        let latest = &self.history.latest;
        let share = latest.time.secs() / world.end.secs();
        (share > 0.0).then(|| Attempt {
            degree: self.fixed_degree(),
            edition: self.edition,
            rate: self.rate.to_f64(),
            loss_percent: latest.loss() * 100.0,
            share,
        })
    }

    /// For each rate and degree that has been tried, the run that got furthest.
    pub fn attempts(&self) -> Vec<Attempt> {
        let mut attempts: Vec<Attempt> = self.earlier.iter().copied().chain(self.current_attempt()).collect();
        attempts.arrange_by(|a, b| {
            a.rate.total_cmp(&b.rate).then(a.degree.cmp(&b.degree)).then(b.share.total_cmp(&a.share))
        });
        attempts.dedup_by_key(|attempt| (attempt.rate, attempt.degree));
        attempts
    }

    /// The nodes in the order in which the current view lists them.
    pub fn listing(&self) -> Vec<NodeId> {
        let Some(world) = self.running() else { return Vec::new() };
        match self.view {
            View::Overlay => self.history.levels.concat(),
            View::Nodes => self.sorted(world.ids().collect()),
            View::Error => self.history.by_incorrect_age(),
            _ => world.ids().filter(|node| world.nodes[node.index()].subjects().next().is_some()).collect(),
        }
    }

    /// Sorts by the chosen column, with the worst node first unless the order is reversed.
    fn sorted(&self, nodes: Vec<NodeId>) -> Vec<NodeId> {
        let key = |id: NodeId| {
            let node = &self.history.latest.nodes[id.index()];
            match self.sort {
                Column::Name => f64::from(id.0),
                Column::Level => self.history.level_of[id.index()].map_or(f64::INFINITY, |level| level as f64),
                Column::Serves => -(node.dependents as f64),
                Column::Fidelity => -node.loss.unwrap_or(-1.0),
                Column::Load => -self.history.load(id),
                Column::Queue => -(self.history.queue(id) as f64),
                Column::Uplink => -self.history.loads(id)[1],
                Column::Bytes => -(node.bytes_sent() as f64),
                Column::Peak => -(node.counters.max_queue as f64),
                Column::Sent => -(node.counters.sent() as f64),
            }
        };
        let mut keyed: Vec<(f64, NodeId)> =
            nodes.into_iter().map(|id| (if self.reversed { -key(id) } else { key(id) }, id)).collect();
        keyed.arrange_by(|a, b| a.0.total_cmp(&b.0));
        keyed.into_iter().map(|(_, id)| id).collect()
    }
}
