//! What the actors of one thread share: their histograms, and their line to the conductor.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, Ordering::Relaxed};

use actix::Addr;
use crossbeam_channel::Sender;

use super::layout::Layout;
use super::node::NodeActor;
use super::pace::Pace;
use super::windows::Window;
use crate::error::Error;
use crate::measure::{CopyHistory, Histograms, NodeState};
use crate::model::{Node, Traffic};
use crate::scenario::World;
use crate::text::quoted;
use crate::units::{NodeId, Time};

/// What all threads of a stage know.
pub struct Cast {
    pub world: Arc<World>,
    pub layout: Layout,
    pub addresses: Vec<Addr<NodeActor>>,
    /// One for each thread.
    pub pulses: Vec<Pulse>,
    /// Set when the stage is over, so that busy actors stop at once.
    pub over: AtomicBool,
    #[cfg(test)]
    pub sabotage: Option<(NodeId, fn())>,
}

/// A thread's signs of life, on a cache line of their own.
#[derive(Default)]
#[repr(align(128))]
pub struct Pulse {
    pub events: AtomicU64,
    pub node: AtomicU32,
    pub time: AtomicI64,
}

/// What a thread tells the conductor.
pub enum Notice {
    Closed(Box<Closing>),
    Failed(Error),
}

/// One thread's account of one window.
#[derive(Default)]
pub struct Closing {
    pub index: u64,
    closed: usize,
    pub events: u64,
    /// With a look.
    pub states: Vec<(NodeId, NodeState)>,
    pub copy_history: Option<CopyHistory>,
    /// With a look or the last window.
    pub histograms: Option<Histograms>,
    /// With the last window.
    pub nodes: Vec<Node>,
    pub traffic: Traffic,
}

pub struct Desk {
    pub cast: Arc<Cast>,
    pub histograms: RefCell<Histograms>,
    /// The time on the wall clock.
    pub pace: Cell<Pace>,
    thread: usize,
    nodes: usize,
    closings: RefCell<BTreeMap<u64, Box<Closing>>>,
    notices: Sender<Notice>,
}

impl Desk {
    pub fn new(cast: Arc<Cast>, thread: usize, nodes: usize, notices: Sender<Notice>) -> Self {
        let pace = Cell::new(Pace::new(Time::ZERO, 0.0));
        Self { cast, histograms: RefCell::default(), pace, thread, nodes, closings: RefCell::default(), notices }
    }

    pub fn pulse(&self) -> &Pulse {
        &self.cast.pulses[self.thread]
    }

    /// Adds one node's part to the account of `window`, and hands that in once all have added theirs.
    pub fn close(&self, window: Window, add: impl FnOnce(&mut Closing)) {
        let mut closings = self.closings.borrow_mut();
        let closing = closings.entry(window.index).or_default();
        add(closing);
        closing.closed += 1;
        if closing.closed == self.nodes
            && let Some(mut closing) = closings.remove(&window.index)
        {
            closing.index = window.index;
            closing.histograms = (window.last || window.look.is_some()).then(|| self.histograms.borrow().clone());
            self.notify(Notice::Closed(closing));
        }
    }

    pub fn fail(&self, error: Error) {
        self.cast.over.store(true, Relaxed);
        self.notify(Notice::Failed(error));
    }

    /// Does some work of the actor of `node`, or of its link `to` another. Left to itself, actix would
    /// stop an actor that panics and drop its messages in silence.
    #[inline]
    pub fn guard(&self, node: NodeId, to: Option<NodeId>, work: impl FnOnce()) {
        if self.cast.over.load(Relaxed) {
            return;
        }
        self.pulse().node.store(node.0, Relaxed);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let said = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            let name = |node| quoted(self.cast.world.name(node));
            let actor = to.map_or_else(
                || format!("the actor {}", name(node)),
                |to| format!("the link from {} to {}", name(node), name(to)),
            );
            self.fail(Error::bug(format!("{actor} panicked: {}", said.unwrap_or("no reason given"))));
        }
    }

    fn notify(&self, notice: Notice) {
        // This fails only when the conductor has already given up on the stage.
        self.notices.send(notice).ok();
    }
}
