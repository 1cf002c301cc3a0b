//! The state that the actors of one thread share: their histograms, and their channel to the conductor.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use actix::Recipient;
use crossbeam_channel::Sender;

use super::backlog::{Backlog, Place};
use super::inbox::Inbox;
use super::layout::Layout;
use super::messages::{Delivery, Window};
use super::pace::Pace;
use super::settings::Engine;
use crate::error::{Error, panic_message};
use crate::measure::{CopyHistory, Histograms, NodeState, UplinkCounters};
use crate::model::{Node, Uplink};
use crate::scenario::World;
use crate::text::quoted;
use crate::units::{NodeId, Time};

/// A thread checks the memory after every batch of this many events plus sent messages.
const WORK_BETWEEN_CHECKS: u64 = 8_192;

/// The state that all threads of a phase share.
pub struct Shared {
    pub world: Arc<World>,
    pub engine: Engine,
    pub layout: Layout,
    /// The address of each node's actor.
    pub addresses: Vec<Recipient<Delivery>>,
    /// Each thread's progress.
    pub activity: Vec<Activity>,
    /// The largest backlog that any thread has seen.
    pub backlog: Mutex<Backlog>,
    /// Set when the phase is over, so that busy actors stop at once.
    pub over: AtomicBool,
}

/// A thread's progress, for the stall detector. The alignment avoids false sharing between threads.
#[derive(Default)]
#[repr(align(128))]
pub struct Activity {
    pub work: AtomicU64,
    pub node: AtomicU32,
    pub time: AtomicI64,
}

/// What a thread tells the conductor.
pub enum Notice {
    Closed(Box<WindowReport>),
    Failed(Error),
}

/// One thread's report on one window.
#[derive(Default)]
pub struct WindowReport {
    pub index: u64,
    /// How many actors have added their part to the report.
    parts: usize,
    pub events: u64,
    pub events_in_rounds: u64,
    /// Under an adaptive degree: the earliest time at which a node will act on the overlay.
    pub next_change: Option<Time>,
    /// Filled only if the window has a snapshot request, as are `uplink_counters` and `copy_history`.
    pub states: Vec<(NodeId, NodeState)>,
    pub uplink_counters: Vec<(NodeId, UplinkCounters)>,
    pub copy_history: Option<CopyHistory>,
    /// Filled only if the window has a snapshot request or ends the phase.
    pub histograms: Option<Histograms>,
    /// Filled only if the window ends the phase, as is `uplinks`.
    pub nodes: Vec<(Box<Node>, Inbox)>,
    pub uplinks: Vec<Uplink>,
}

pub struct Worker {
    pub shared: Arc<Shared>,
    pub histograms: RefCell<Histograms>,
    /// On the wall clock: the mapping from real time to emulated time.
    pub pace: Cell<Pace>,
    thread: usize,
    nodes: usize,
    /// How many of this thread's uplinks have a bandwidth.
    limited_uplinks: usize,
    backlog: Cell<Backlog>,
    next_check: Cell<u64>,
    reports: RefCell<BTreeMap<u64, Box<WindowReport>>>,
    notices: Sender<Notice>,
}

impl Shared {
    #[inline]
    pub fn is_over(&self) -> bool {
        self.over.load(Relaxed)
    }

    /// Records the backlog `seen`, and returns the largest backlog so far.
    pub fn largest_backlog(&self, seen: Backlog) -> Backlog {
        let mut largest = self.backlog.lock().unwrap_or_else(PoisonError::into_inner);
        if seen.bytes() > largest.bytes() {
            *largest = seen;
        }
        *largest
    }
}

impl Worker {
    pub fn new(
        shared: Arc<Shared>,
        thread: usize,
        nodes: usize,
        limited_uplinks: usize,
        notices: Sender<Notice>,
    ) -> Self {
        Self {
            shared,
            histograms: RefCell::default(),
            pace: Cell::new(Pace::new(Time::ZERO, 0.0)),
            thread,
            nodes,
            limited_uplinks,
            backlog: Cell::new(Backlog::NONE),
            next_check: Cell::new(WORK_BETWEEN_CHECKS),
            reports: RefCell::default(),
            notices,
        }
    }

    /// Records that `messages` messages wait at `place` in `node`.
    #[inline]
    pub fn note_backlog(&self, node: NodeId, place: Place, messages: usize) {
        let backlog = Backlog { messages, node, place };
        if messages > 0 && backlog.bytes() > self.backlog.get().bytes() {
            self.backlog.set(backlog);
        }
    }

    /// Counts `work` as done by the emulated time `now`. Checks the memory at regular counts.
    #[inline]
    pub fn note_work(&self, work: u64, now: Time) {
        let activity = &self.shared.activity[self.thread];
        let total = activity.work.load(Relaxed) + work;
        activity.work.store(total, Relaxed);
        activity.time.store(now.0, Relaxed);
        if total >= self.next_check.get() {
            self.next_check.set(total + WORK_BETWEEN_CHECKS);
            self.check_memory(now);
        }
    }

    #[cold]
    fn check_memory(&self, now: Time) {
        if let Err(error) = self.shared.largest_backlog(self.backlog.get()).check_memory(now, &self.shared.world) {
            self.fail(error);
        }
    }

    /// Adds one actor's part to the report on `window`. Sends the report to the conductor once every part is in.
    ///
    /// Every node has a part. Every uplink has a part in the last window, and an uplink with a bandwidth has one in a
    /// snapshot.
    pub fn close(&self, window: Window, add: impl FnOnce(&mut WindowReport)) {
        let mut reports = self.reports.borrow_mut();
        let report = reports.entry(window.index).or_default();
        add(report);
        report.parts += 1;
        let uplinks = if window.last { self.nodes } else { window.snapshot.map_or(0, |_| self.limited_uplinks) };
        if report.parts == self.nodes + uplinks
            && let Some(mut report) = reports.remove(&window.index)
        {
            report.index = window.index;
            report.histograms = (window.last || window.snapshot.is_some()).then(|| self.histograms.borrow().clone());
            self.shared.largest_backlog(self.backlog.get());
            self.notify(Notice::Closed(report));
        }
    }

    #[cold]
    pub fn fail(&self, error: Error) {
        self.shared.over.store(true, Relaxed);
        self.notify(Notice::Failed(error));
    }

    /// Runs `work` for an actor of `node`, and turns a panic into an error that ends the run. `actor` names the actor
    /// in that error. Without this guard, actix would stop the actor and drop its messages in silence.
    #[inline]
    pub fn guard(&self, actor: &str, node: NodeId, work: impl FnOnce()) {
        if self.shared.is_over() {
            return;
        }
        self.shared.activity[self.thread].node.store(node.0, Relaxed);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let name = quoted(self.shared.world.name(node));
            self.fail(match panic.downcast::<Error>() {
                Ok(error) => error.at_node(&name),
                Err(panic) => Error::bug(format!("{actor} {name} panicked: {}", panic_message(&*panic))),
            });
        }
    }

    fn notify(&self, notice: Notice) {
        // Sending fails only if the conductor has already abandoned the phase.
        self.notices.send(notice).ok();
    }
}
