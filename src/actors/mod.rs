//! The engine: every node, and every node's uplink, is an actix actor, on the virtual clock or the wall clock.
//!
//! There is no event queue. A pending message waits in the actor that will handle it, and actors
//! share only bounds on time. `docs/architecture.md` explains where those come from.

mod alarm;
mod backlog;
mod conductor;
mod inbox;
mod layout;
mod local;
mod messages;
mod node;
mod outbox;
mod pace;
mod phases;
mod remote;
mod rounds;
mod settings;
mod sizer;
mod snapshots;
mod state;
mod synchronizer;
#[cfg(test)]
mod tests;
mod uplink;
mod worker;
mod workers;

use std::sync::Arc;

pub use remote::{Amendment, Remote};
pub use settings::{Clock, Engine};

use self::backlog::Backlog;
use self::conductor::Conductor;
use self::inbox::Inbox;
use self::state::State;
use crate::error::{Error, Result};
use crate::memory;
use crate::model::{Node, Outcome, Traffic, Uplink};
use crate::scenario::World;
use crate::text::counted;

/// The total length of all nodes' journals in a watched run.
const JOURNAL_ENTRIES: usize = 1 << 19;
/// The bounds on the length of one node's journal.
const LEAST_JOURNAL: usize = 64;
const MOST_JOURNAL: usize = 2_048;
/// A node with no copies takes about as much memory as this many copies.
const COPIES_PER_EMPTY_NODE: usize = 10;
/// While nodes are built, memory is checked after every batch of this many copies.
const COPIES_BETWEEN_CHECKS: usize = 20_000;
/// The memory of one node's two actors.
const ACTOR_BYTES: u64 = 2_500;

/// Statistics of the engine's own work. No result depends on them.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Effort {
    pub threads: usize,
    pub events: u64,
    /// How many of the events were handled in groups of more than one node.
    pub events_in_rounds: u64,
    /// The most messages that waited in one place.
    pub most_held: usize,
}

impl Engine {
    /// Lets the nodes join, then runs them to the end.
    pub fn run(&self, world: &Arc<World>, remote: &Arc<Remote>) -> Result<(Outcome, Effort)> {
        let mut conductor = Conductor::new(self, world, remote);
        let mut states = conductor.join(build(world, remote)?)?;
        for state in &mut states {
            state.node.begin();
            state.uplink = Uplink::new(state.node.id(), world);
        }
        let states = match self.clock {
            Clock::Virtual => conductor.run_virtual(states)?,
            Clock::Wall => conductor.run_wall(states)?,
        };
        let Conductor { ref world, histograms, most_threads: threads, events, events_in_rounds, most_held, .. } =
            conductor;
        let under_way = states.iter().flat_map(|state| state.inbox.iter().map(|envelope| (state.node.id(), envelope)));
        let traffic = Traffic::new(world.end, states.iter().map(|state| &state.uplink), under_way, world);
        let nodes = states.into_iter().map(|state| *state.node).collect();
        let mut outcome = Outcome { world: world.clone(), nodes, histograms, traffic };
        let sent = outcome.sent();
        let ended = outcome.ended();
        let in_flight = &mut outcome.traffic.in_flight;
        for (what, sent, ended, in_flight) in [
            ("messages", sent.messages, ended.messages, &mut in_flight.messages),
            ("bytes", sent.bytes, ended.bytes, &mut in_flight.bytes),
        ] {
            if self.clock == Clock::Wall {
                // On the wall clock the actors stop at once, so the messages in flight are known only by subtraction.
                *in_flight = sent.saturating_sub(ended);
            }
            if sent != ended + *in_flight {
                return Err(Error::bug(format!(
                    "{sent} {what} were sent, but {} are accounted for",
                    ended + *in_flight
                )));
            }
        }
        Ok((outcome, Effort { threads, events, events_in_rounds, most_held }))
    }
}

/// Builds every node in the state that it has before joining.
fn build(world: &Arc<World>, remote: &Remote) -> Result<Vec<State>> {
    let mut states = Vec::with_capacity(world.nodes.len());
    let mut unchecked = 0;
    for (id, plan) in world.ids().zip(&world.nodes) {
        let mut node = Box::new(Node::new(world, id));
        if remote.viewer.is_some() {
            node.keep_journal((JOURNAL_ENTRIES / world.nodes.len()).clamp(LEAST_JOURNAL, MOST_JOURNAL));
        }
        states.push(State { node, inbox: Inbox::default(), uplink: Uplink::joining(id) });
        unchecked += COPIES_PER_EMPTY_NODE + plan.wants.len();
        if unchecked > COPIES_BETWEEN_CHECKS {
            unchecked = 0;
            Backlog::NONE.check_memory(world.setup_start(), world)?;
        }
    }
    memory::ensure(ACTOR_BYTES * states.len() as u64).map_err(|shortage| {
        shortage.exceeded(format!("{} do not fit", counted(states.len(), "node")), "use fewer nodes")
    })?;
    Ok(states)
}
