//! The engine: every node and link is an actix actor, on the virtual clock or the wall clock.
//!
//! There is no event queue. A pending message waits in the actor that will handle it, and actors
//! share only bounds on time. `docs/architecture.md` explains where those come from.

mod conductor;
mod desk;
mod inbox;
mod keeper;
mod layout;
mod link;
mod lookout;
mod node;
mod outbox;
mod pace;
mod remote;
mod stage;
#[cfg(test)]
mod tests;
mod wall;
mod windows;

use std::sync::Arc;
use std::time::Duration;

pub use remote::Remote;

pub use self::layout::Layout;
use self::stage::Stage;
use crate::error::{Error, Result};
use crate::model::{Node, Outcome};
use crate::scenario::World;

/// The stored versions that the nodes of a watched run remember between them.
const JOURNAL_ENTRIES: usize = 1 << 19;

/// Where emulated time comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// Each actor keeps its own time, and results are exact.
    #[default]
    Virtual,
    /// Delays are real timers, and results include their lag.
    Wall,
}

/// How a run is carried out. On the virtual clock none of this changes a result.
#[derive(Clone, Debug)]
pub struct Engine {
    pub clock: Clock,
    /// The most threads to use.
    pub threads: usize,
    /// Events in one window of time; by default, as many as suit the overlay.
    pub batch: Option<u64>,
    /// How long the actors may show no progress before the run counts as stalled.
    pub patience: Duration,
    /// Makes the actor of one node misbehave when it first handles a message of the run.
    #[cfg(test)]
    pub sabotage: Option<(crate::units::NodeId, fn())>,
}

impl Default for Engine {
    fn default() -> Self {
        Self {
            clock: Clock::Virtual,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            batch: None,
            patience: Duration::from_secs(60),
            #[cfg(test)]
            sabotage: None,
        }
    }
}

impl Engine {
    /// Lets the nodes join, then runs them to the end. Returns the outcome and the threads used.
    pub fn run(&self, world: &Arc<World>, remote: &Arc<Remote>) -> Result<(Outcome, usize)> {
        let mut nodes: Vec<Node> = world.ids().map(|id| Node::new(world, id)).collect();
        if remote.viewer.is_some() {
            let entries = (JOURNAL_ENTRIES / nodes.len()).clamp(64, 2_048);
            nodes.iter_mut().for_each(|node| node.keep_journal(entries));
        }
        let joining = Stage::open(self, world, Layout::joining(nodes.len()), nodes, remote)?;
        let mut nodes = conductor::join(joining)?.nodes;
        nodes.iter_mut().for_each(Node::begin);

        let layout = Layout::running(self, world, &nodes);
        let threads = layout.threads;
        let stage = Stage::open(self, world, layout, nodes, remote)?;
        let outcome = match self.clock {
            Clock::Virtual => conductor::run_virtual(stage, self.batch)?,
            Clock::Wall => conductor::run_wall(stage)?,
        };
        let totals = outcome.totals();
        let accounted = totals.delivered + outcome.lost() + outcome.traffic.in_flight;
        if totals.sent() != accounted {
            return Err(Error::bug(format!("{} messages were sent, but {accounted} are accounted for", totals.sent())));
        }
        Ok((outcome, threads))
    }
}
