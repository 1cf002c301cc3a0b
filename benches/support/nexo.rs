//! The same nodes and links as NeXosim models, on one thread, which is its fastest setting here.
//!
//! A message is one scheduled event at its sender and one send through a port. NeXosim cannot make links on the
//! fly, so joining is left to the event loop, and the links of the run are found beforehand.

use std::sync::{Arc, Mutex};

use driftline::internals::{Due, Envelope, Histograms, Link, Node, NodeId, Outcome, Time, Traffic, Transport, World};
use nexosim::model::{BuildContext, Context, Model, ProtoModel, schedulable};
use nexosim::ports::Output;
use nexosim::simulation::{Mailbox, SimInit};
use nexosim::time::MonotonicTime;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// NeXosim asks that events can be saved, which these runs never do.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parcel {
    port: usize,
    #[serde(skip)]
    envelope: Option<Envelope>,
}

#[derive(Serialize, Deserialize)]
pub struct Host {
    ports: Vec<Output<Parcel>>,
}

thread_local! {
    static HISTOGRAMS: std::cell::RefCell<Histograms> = Default::default();
}

pub struct State {
    node: Option<Node>,
    links: FxHashMap<NodeId, (usize, Link)>,
    scheduled: Time,
    finished: Arc<Mutex<Vec<Node>>>,
}

impl Drop for State {
    fn drop(&mut self) {
        self.finished.lock().unwrap().extend(self.node.take());
    }
}

struct Sender<'a> {
    links: &'a mut FxHashMap<NodeId, (usize, Link)>,
    histograms: &'a mut Histograms,
    context: &'a Context<Host>,
}

fn instant(time: Time) -> MonotonicTime {
    MonotonicTime::EPOCH + std::time::Duration::from(time)
}

impl Transport for Sender<'_> {
    fn send(&mut self, to: NodeId, mut envelope: Envelope) {
        let (port, link) = self.links.get_mut(&to).unwrap();
        link.carry(&mut envelope);
        let arrival = instant(envelope.stamp.time());
        Host::dispatch(self.context, arrival, Parcel { port: *port, envelope: Some(envelope) });
    }

    fn histograms(&mut self) -> &mut Histograms {
        self.histograms
    }
}

#[Model(type Env = State)]
impl Host {
    #[nexosim(init)]
    async fn init(&mut self, context: &Context<Self>, state: &mut State) {
        Self::work(None, context, state);
    }

    fn receive(&mut self, parcel: Parcel, context: &Context<Self>, state: &mut State) {
        Self::work(parcel.envelope, context, state);
    }

    #[nexosim(schedulable)]
    fn wake(&mut self, _: (), context: &Context<Self>, state: &mut State) {
        Self::work(None, context, state);
    }

    #[nexosim(schedulable)]
    async fn arrive(&mut self, parcel: Parcel) {
        self.ports[parcel.port].send(parcel).await;
    }

    fn dispatch(context: &Context<Self>, arrival: MonotonicTime, parcel: Parcel) {
        context.schedule_event(arrival, schedulable!(Self::arrive), parcel).unwrap();
    }

    fn work(envelope: Option<Envelope>, context: &Context<Self>, state: &mut State) {
        let now = Time(context.time().duration_since(MonotonicTime::EPOCH).as_nanos() as i64);
        let node = state.node.as_mut().unwrap();
        HISTOGRAMS.with_borrow_mut(|histograms| {
            let mut sender = Sender { links: &mut state.links, histograms, context };
            let catch_up = |node: &mut Node, before: Due, sender: &mut Sender<'_>| {
                while node.due() < before && node.due().time() <= now {
                    node.wake(node.due().stamp(), sender);
                }
            };
            if let Some(envelope) = envelope {
                catch_up(node, envelope.due(), &mut sender);
                node.receive(envelope, &mut sender);
            }
            catch_up(node, Due::NEVER, &mut sender);
        });
        let next = node.due().time();
        if next < Time::NEVER && (next < state.scheduled || state.scheduled <= now) {
            state.scheduled = next;
            context.schedule_event(instant(next), schedulable!(Self::wake), ()).unwrap();
        }
    }
}

struct Plan(Host, State);

impl ProtoModel for Plan {
    type Model = Host;

    fn build(self, _: &mut BuildContext<Self>) -> (Host, State) {
        (self.0, self.1)
    }
}

/// Whom each node sends to at any time during the run.
pub fn receivers(world: &Arc<World>) -> Vec<Vec<NodeId>> {
    let (_, uplinks) = super::event_loop::run_with_uplinks(world.end, world);
    uplinks.iter().map(|uplink| uplink.receivers().collect()).collect()
}

pub fn run(world: &Arc<World>, receivers: &[Vec<NodeId>]) -> Outcome {
    let nodes = super::event_loop::join(world);
    let mailboxes: Vec<Mailbox<Host>> = nodes.iter().map(|_| Mailbox::with_capacity(256)).collect();
    let finished = Arc::new(Mutex::new(Vec::new()));
    let plan = |node: Node| {
        let (mut ports, mut links) = (Vec::new(), FxHashMap::default());
        for &to in &receivers[node.id().index()] {
            links.insert(to, (ports.len(), Link::new(world, node.id(), to)));
            ports.push(Output::default());
            ports.last_mut().unwrap().connect(Host::receive, &mailboxes[to.index()]);
        }
        Plan(Host { ports }, State { node: Some(node), links, scheduled: Time::NEVER, finished: finished.clone() })
    };
    let plans: Vec<Plan> = nodes.into_iter().map(plan).collect();
    let mut bench = SimInit::with_num_threads(1);
    for ((id, plan), mailbox) in world.ids().zip(plans).zip(mailboxes) {
        bench = bench.add_model(plan, mailbox, world.name(id));
    }
    let mut simulation = bench.init(MonotonicTime::EPOCH).unwrap();
    simulation.step_until(instant(world.end - Time::TICK)).unwrap();
    drop(simulation);

    let (mut nodes, mut histograms) = (std::mem::take(&mut *finished.lock().unwrap()), HISTOGRAMS.take());
    nodes.sort_by_key(Node::id);
    nodes.iter_mut().for_each(|node| node.judge(world.end, &mut histograms));
    Outcome { world: world.clone(), nodes, histograms, traffic: Traffic::default() }
}
