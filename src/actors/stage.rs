//! The threads that carry a set of actors, from their start until they hand in their nodes.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Duration;

use actix::dev::channel::{AddressReceiver, channel};
use actix::{Addr, Context, System};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use tokio::sync::oneshot;

use super::desk::{Cast, Closing, Desk, Notice, Pulse};
use super::keeper::Keeper;
use super::layout::Layout;
use super::node::NodeActor;
use super::{Clock, Engine, Remote};
use crate::error::{Error, Result};
use crate::model::Node;
use crate::scenario::World;
use crate::text::quoted;
use crate::units::NodeId;

/// A node and the mailbox of its actor to be.
type Part = (Node, AddressReceiver<NodeActor>);

/// Dropping it ends the threads.
pub struct Stage {
    pub cast: Arc<Cast>,
    pub remote: Arc<Remote>,
    notices: Receiver<Notice>,
    threads: Vec<(oneshot::Sender<()>, JoinHandle<()>)>,
    patience: Duration,
    /// How long the conductor has waited since the count of events last moved, and that count.
    silence: (Duration, u64),
}

impl Stage {
    pub fn open(
        engine: &Engine,
        world: &Arc<World>,
        layout: Layout,
        nodes: Vec<Node>,
        remote: &Arc<Remote>,
    ) -> Result<Self> {
        let (senders, mailboxes): (Vec<_>, Vec<_>) = nodes.iter().map(|_| channel(0)).unzip();
        let mut parts: Vec<Option<Part>> = nodes.into_iter().zip(mailboxes).map(Some).collect();
        let cast = Arc::new(Cast {
            world: world.clone(),
            addresses: senders.into_iter().map(Addr::new).collect(),
            pulses: (0..layout.threads).map(|_| Pulse::default()).collect(),
            layout,
            over: false.into(),
            #[cfg(test)]
            sabotage: engine.sabotage,
        });
        let (notify, notices) = crossbeam_channel::unbounded();
        let silence = (Duration::ZERO, 0);
        let mut stage = Self {
            cast: cast.clone(),
            remote: remote.clone(),
            notices,
            threads: Vec::new(),
            patience: engine.patience,
            silence,
        };
        for thread in 0..cast.layout.threads {
            let groups = cast.layout.groups.iter().enumerate().filter(|(_, group)| group.thread == thread);
            let groups = groups
                .map(|(at, group)| (at, group.members.iter().filter_map(|id| parts[id.index()].take()).collect()))
                .collect();
            let (cast, notify, (stop, stopped)) = (cast.clone(), notify.clone(), oneshot::channel());
            let spawned = std::thread::Builder::new()
                .name(format!("actors-{thread}"))
                .spawn(move || host(cast, thread, groups, notify, stopped));
            let handle = spawned
                .map_err(|error| Error::failure(format!("cannot start a thread: {error}"), "use fewer threads"))?;
            stage.threads.push((stop, handle));
        }
        Ok(stage)
    }

    /// Waits up to `timeout` for a thread to close a window. `expected` says that one is owed.
    pub fn next_closing(&mut self, timeout: Duration, expected: bool) -> Result<Option<Box<Closing>>> {
        if self.remote.is_stopped() {
            return Err(Error::interrupted());
        }
        match self.notices.recv_timeout(timeout) {
            Ok(Notice::Closed(closing)) => {
                self.silence.0 = Duration::ZERO;
                Ok(Some(closing))
            }
            Ok(Notice::Failed(error)) => Err(error),
            Err(RecvTimeoutError::Disconnected) => Err(Error::bug("the actors' threads ended early")),
            Err(RecvTimeoutError::Timeout) if expected => self.check_progress(timeout).map(|()| None),
            Err(RecvTimeoutError::Timeout) => Ok(None),
        }
    }

    /// Adds up timeouts and not elapsed time, so that a suspended process does not look stalled.
    fn check_progress(&mut self, waited: Duration) -> Result<()> {
        let events = self.cast.pulses.iter().map(|pulse| pulse.events.load(Relaxed)).sum();
        self.silence =
            if events == self.silence.1 { (self.silence.0 + waited, events) } else { (Duration::ZERO, events) };
        if self.silence.0 < self.patience {
            return Ok(());
        }
        // A stuck thread cannot be joined.
        self.threads.clear();
        let last = self.cast.pulses.iter().map(|pulse| quoted(self.cast.world.name(NodeId(pulse.node.load(Relaxed)))));
        Err(Error::bug(format!(
            "the run stalled; the last actor at work was {}",
            last.collect::<Vec<_>>().join(" or ")
        )))
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        self.cast.over.store(true, Relaxed);
        let handles: Vec<JoinHandle<()>> = self.threads.drain(..).map(|(_, handle)| handle).collect();
        // A thread that panicked has been reported through the notices or their absence.
        handles.into_iter().for_each(|handle| drop(handle.join()));
    }
}

/// Runs the actors of `groups` on this thread's arbiter until `stopped` fires or is dropped.
fn host(
    cast: Arc<Cast>,
    thread: usize,
    groups: Vec<(usize, Vec<Part>)>,
    notify: Sender<Notice>,
    stopped: oneshot::Receiver<()>,
) {
    // Without an I/O driver the scheduler makes no system call between actors.
    let runtime = || {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        if cast.layout.clock == Clock::Wall {
            builder.enable_time();
        }
        builder.build().expect("a runtime without I/O needs nothing from the system")
    };
    System::with_tokio_rt(runtime).block_on(async {
        let nodes = groups.iter().map(|(_, parts)| parts.len()).sum();
        let desk = Rc::new(Desk::new(cast.clone(), thread, nodes, notify));
        for (group, parts) in groups {
            let keeper = Keeper::new(&cast.layout.groups[group], parts.iter().map(|(node, _)| node.due().stamp));
            let keeper = Rc::new(RefCell::new(keeper));
            for (member, (node, mailbox)) in parts.into_iter().enumerate() {
                Context::with_receiver(mailbox).run(NodeActor::new(node, member, keeper.clone(), desk.clone()));
            }
        }
        stopped.await.ok();
    });
}
