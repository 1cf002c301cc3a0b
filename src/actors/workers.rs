//! The threads that run the actors of one phase.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Duration;

use actix::dev::channel::{AddressReceiver, channel};
use actix::{Addr, AsyncContext, Context, System};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use tokio::sync::oneshot;

use super::backlog::Backlog;
use super::inbox::InboxAddress;
use super::layout::{Group, Layout};
use super::local::LocalGroup;
use super::messages::{Delivery, Tick, Window};
use super::node::{NodeActor, Queues};
use super::outbox::Outbox;
use super::remote::Remote;
use super::rounds::{Member, Rounds};
use super::settings::{Clock, Engine};
use super::state::State;
use super::synchronizer::Synchronizer;
use super::uplink::UplinkActor;
use super::worker::{Activity, Notice, Shared, WindowReport, Worker};
use crate::error::{Error, Result};
use crate::progress;
use crate::scenario::World;
use crate::text::quoted;
use crate::units::{NodeId, Time};

/// A node's state, and the mailbox for the actor that is yet to be started.
type Unstarted = (State, AddressReceiver<NodeActor>);
/// The index of a group, and its members.
type Members = (usize, Vec<Unstarted>);

/// The threads of one phase. Dropping this value stops the threads without joining them, since a thread may be stuck.
pub struct Workers {
    pub shared: Arc<Shared>,
    remote: Arc<Remote>,
    addresses: Vec<Addr<NodeActor>>,
    notices: Receiver<Notice>,
    threads: Vec<(oneshot::Sender<()>, JoinHandle<()>)>,
    /// For the stall detector: how long the count of work done has stood still.
    silence: Duration,
    /// The count of work done, when the stall detector last read it.
    last_work: u64,
}

impl Workers {
    pub fn start(
        engine: Engine,
        world: &Arc<World>,
        layout: Layout,
        states: Vec<State>,
        remote: &Arc<Remote>,
    ) -> Result<Self> {
        let (addresses, mailboxes): (Vec<_>, Vec<_>) =
            states.iter().map(|_| channel(0)).map(|(sender, mailbox)| (Addr::new(sender), mailbox)).unzip();
        let mut unplaced: Vec<_> = states.into_iter().zip(mailboxes).map(Some).collect();
        let shared = Arc::new(Shared {
            world: world.clone(),
            engine,
            addresses: addresses.iter().map(|address| address.clone().recipient()).collect(),
            activity: (0..layout.threads).map(|_| Activity::default()).collect(),
            layout,
            backlog: Backlog::NONE.into(),
            over: false.into(),
        });
        let (notify, notices) = crossbeam_channel::unbounded();
        let mut workers = Self {
            shared: shared.clone(),
            remote: remote.clone(),
            addresses,
            notices,
            threads: Vec::new(),
            silence: Duration::ZERO,
            last_work: 0,
        };
        for thread in 0..shared.layout.threads {
            let groups = shared.layout.groups.iter().enumerate().filter(|(_, group)| group.thread == thread);
            let groups = groups
                .map(|(at, group)| (at, group.members.iter().filter_map(|id| unplaced[id.index()].take()).collect()))
                .collect();
            let shared = shared.clone();
            let notify = notify.clone();
            let (stop, stopped) = oneshot::channel();
            let spawned = std::thread::Builder::new()
                .name(format!("actors-{thread}"))
                .spawn(move || host(shared, thread, groups, notify, stopped));
            let handle = spawned
                .map_err(|error| Error::failure(format!("cannot start a thread: {error}"), "use fewer threads"))?;
            workers.threads.push((stop, handle));
        }
        Ok(workers)
    }

    /// Promises `window` to each group that has no input from another group.
    pub fn open(&self, window: Window) {
        for group in self.shared.layout.groups.iter().filter(|group| group.inputs == 0) {
            self.addresses[group.members[0].index()].do_send(Delivery { promise: Some(window), ..Delivery::default() });
        }
    }

    pub fn tell_all(&self, tick: Tick) {
        for address in &self.addresses {
            address.do_send(tick.clone());
        }
    }

    /// The time of the latest event on the first thread.
    pub fn time(&self) -> Time {
        Time(self.shared.activity[0].time.load(Relaxed))
    }

    /// Waits up to `timeout` for a thread to close a window. If a report is `expected`, a long silence counts as a
    /// stall.
    pub fn next_report(&mut self, timeout: Duration, expected: bool) -> Result<Option<WindowReport>> {
        if self.remote.is_stopped() {
            return Err(Error::interrupted());
        }
        match self.notices.recv_timeout(timeout) {
            Ok(Notice::Closed(report)) => {
                self.silence = Duration::ZERO;
                Ok(Some(*report))
            }
            Ok(Notice::Failed(error)) => {
                // Join the threads, so that their memory is free before the next run starts.
                self.stop();
                Err(error)
            }
            Err(RecvTimeoutError::Disconnected) => Err(Error::bug("the actors' threads ended early")),
            Err(RecvTimeoutError::Timeout) if expected => self.check_progress(timeout).map(|()| None),
            Err(RecvTimeoutError::Timeout) => Ok(None),
        }
    }

    /// Ends the threads, and waits for them.
    pub fn stop(&mut self) {
        self.shared.over.store(true, Relaxed);
        let handles: Vec<JoinHandle<()>> = self.threads.drain(..).map(|(_, handle)| handle).collect();
        for handle in handles {
            // A panic has already been reported, as a notice or as a closed channel.
            handle.join().ok();
        }
    }

    /// Fails if no work has been done for `engine.patience`. Sums the timeouts instead of reading a clock, so that a
    /// suspended process does not look stalled.
    fn check_progress(&mut self, waited: Duration) -> Result<()> {
        let Shared { activity, world, engine, .. } = &*self.shared;
        let work = activity.iter().map(|thread| thread.work.load(Relaxed)).sum::<u64>() + progress::steps_done();
        self.silence = if work == self.last_work { self.silence + waited } else { Duration::ZERO };
        self.last_work = work;
        if self.silence < engine.patience {
            return Ok(());
        }
        let last: Vec<String> =
            activity.iter().map(|thread| quoted(world.name(NodeId(thread.node.load(Relaxed))))).collect();
        Err(Error::bug(format!("the run stalled; the last actor at work was {}", last.join(" or "))))
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.shared.over.store(true, Relaxed);
    }
}

/// Runs the actors of `groups` on this thread's arbiter until `stopped` fires or is dropped.
fn host(
    shared: Arc<Shared>,
    thread: usize,
    groups: Vec<Members>,
    notify: Sender<Notice>,
    stopped: oneshot::Receiver<()>,
) {
    // Without an I/O driver the scheduler makes no system call between actors.
    let runtime = || {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        if shared.engine.clock == Clock::Wall {
            builder.enable_time();
        }
        builder.build().expect("a runtime without I/O needs nothing from the system")
    };
    System::with_tokio_rt(runtime).block_on(async {
        let nodes = groups.iter().map(|(_, members)| members.len()).sum();
        let limited = groups.iter().flat_map(|(_, members)| members).filter(|(state, _)| state.uplink.is_limited());
        let worker = Rc::new(Worker::new(shared.clone(), thread, nodes, limited.count(), notify));
        for (group, members) in groups {
            let (group, members) = start_group(&shared.layout.groups[group], members, &worker);
            match shared.engine.clock {
                Clock::Virtual => drop(actix_rt::spawn(Rounds::new(members, group))),
                Clock::Wall => {
                    for Member { node, uplink, .. } in members {
                        actix_rt::spawn(node);
                        actix_rt::spawn(uplink);
                    }
                }
            }
        }
        stopped.await.ok();
    });
}

/// Creates the actors of a group.
fn start_group(group: &Group, mut members: Vec<Unstarted>, worker: &Rc<Worker>) -> (Rc<LocalGroup>, Vec<Member>) {
    let synchronizer = Synchronizer::new(group, members.iter().map(|(state, _)| state.due())).into();
    let inboxes: Vec<_> =
        members.iter_mut().map(|(state, _)| Rc::new(std::mem::take(&mut state.inbox).into())).collect();
    let addresses = inboxes.iter().map(InboxAddress::of).collect();
    let group = Rc::new(LocalGroup { synchronizer, inboxes: addresses, worker: worker.clone() });
    let start = |((State { node, uplink, .. }, mailbox), inbox): (Unstarted, _)| {
        let context = Context::new();
        let outbox = Rc::<RefCell<Outbox>>::default();
        let queues = Queues { inbox, outbox: outbox.clone(), uplink: context.address() };
        Member {
            has_inputs: worker.shared.layout.has_inputs[node.id().index()],
            node: Context::with_receiver(mailbox).into_future(NodeActor::new(node, queues, group.clone())),
            uplink: context.into_future(UplinkActor::new(uplink, outbox.clone(), group.clone())),
            outbox,
        }
    };
    let members = members.into_iter().zip(inboxes).map(start).collect();
    (group, members)
}
