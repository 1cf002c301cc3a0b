//! A test double of [`Context`], and peers that a test drives step by step with no runtime.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::{
    ConnectionId, Context, Input, Load, Message, Note, Peer, Resource, Role, Sample, Survey, Timer, Update, Work,
};
use crate::units::{DelayTable, ItemId, NodeId, Time, stream};

/// Records what one peer does. Work takes no time.
#[derive(Default)]
pub struct Recorder {
    now: Time,
    sent: Vec<(NodeId, Message)>,
    pub timers: BTreeMap<Timer, Time>,
    /// The versions that the peer has stored, in order.
    pub versions: Vec<u32>,
    /// The former and the new parent of each finished move.
    pub moves: Vec<(u32, u32)>,
}

/// A set of peers, addressed by index. A message waits on its link until the test delivers or loses the message.
pub struct Harness {
    pub now: Time,
    pub peers: Vec<Peer>,
    pub recorders: Vec<Recorder>,
    links: BTreeMap<(u32, u32), VecDeque<Message>>,
}

impl Harness {
    /// The clock starts before time zero, and no peer has started.
    pub fn new(roles: impl IntoIterator<Item = Role>) -> Self {
        let peers: Vec<Peer> = roles.into_iter().map(|role| Peer::new(role, stream(1, "overlay", ""))).collect();
        let recorders = peers.iter().map(|_| Recorder::default()).collect();
        Self { now: Time(-1), peers, recorders, links: BTreeMap::new() }
    }

    pub fn handle(&mut self, node: u32, input: Input) {
        let recorder = &mut self.recorders[node as usize];
        recorder.now = self.now;
        self.peers[node as usize].handle(input, recorder);
        for (to, message) in recorder.sent.drain(..) {
            self.links.entry((node, to.0)).or_default().push_back(message);
        }
    }

    /// The sender and receiver of each link on which a message waits.
    pub fn busy_links(&self) -> Vec<(u32, u32)> {
        self.links.iter().filter(|(_, waiting)| !waiting.is_empty()).map(|(&link, _)| link).collect()
    }

    /// Delivers the first message on a link.
    #[track_caller]
    pub fn deliver(&mut self, from: u32, to: u32) {
        let message = self.links.get_mut(&(from, to)).and_then(VecDeque::pop_front).expect("a message on the link");
        self.handle(to, Input::Message(NodeId(from), message));
    }

    /// Delivers messages until only the `held` links have any.
    pub fn deliver_all_but(&mut self, held: &[(u32, u32)]) {
        while let Some((from, to)) = self.busy_links().into_iter().find(|link| !held.contains(link)) {
            self.deliver(from, to);
        }
    }

    pub fn deliver_all(&mut self) {
        self.deliver_all_but(&[]);
    }

    /// Loses every message that waits on a link.
    pub fn lose(&mut self, from: u32, to: u32) {
        self.links.remove(&(from, to));
    }

    /// Moves the clock forward to a timer's time, and rings the timer.
    #[track_caller]
    pub fn ring(&mut self, node: u32, timer: Timer) {
        let due = self.recorders[node as usize].timers.remove(&timer).expect("the timer to be set");
        self.now = self.now.max(due);
        self.handle(node, Input::Timer(timer));
    }
}

#[derive(Debug)]
struct NoDelays;

impl Survey for NoDelays {
    fn delay_from(&self, _: NodeId) -> Time {
        Time::ZERO
    }

    fn table(&self) -> DelayTable {
        DelayTable::Same(Time::ZERO)
    }

    fn longest_round_trip(&self, _: Time) -> i64 {
        0
    }
}

impl Context for Recorder {
    fn now(&self) -> Time {
        self.now
    }

    fn arrived(&self) -> Time {
        self.now
    }

    fn load(&self, _: ItemId) -> Load {
        Load { processor: Resource::default(), uplink: Resource::default(), batch: Time::ZERO, buffer: None }
    }

    fn send(&mut self, to: NodeId, message: Message) {
        self.sent.push((to, message));
    }

    fn push(&mut self, to: NodeId, update: Update) {
        self.send(to, Message::Update(update));
    }

    fn push_to_proxy(&mut self, to: NodeId, connection: ConnectionId, sample: Sample) -> Time {
        self.send(to, super::Answer::Push(connection, sample).into());
        self.now
    }

    fn push_together(&mut self, pushes: impl FnOnce(&mut Self)) {
        pushes(self);
    }

    fn set_timer(&mut self, timer: Timer, at: Time) {
        self.timers.insert(timer, at);
        self.timers.retain(|_, at| *at < Time::NEVER);
    }

    fn cancel_timer(&mut self, timer: Timer) {
        self.timers.remove(&timer);
    }

    fn modified(&self, _: ItemId, _: Sample) -> Time {
        Time::ZERO
    }

    fn note(&mut self, note: Note) {
        match note {
            Note::Stored(_, sample) => self.versions.push(sample.version),
            Note::Moved { from, to, .. } => self.moves.push((from.0, to.0)),
            _ => {}
        }
    }

    /// As under an adaptive degree, there is a survey only before time zero.
    fn survey(&self) -> Option<Arc<dyn Survey>> {
        if self.now < Time::ZERO { Some(Arc::new(NoDelays)) } else { None }
    }

    fn spend(&mut self, _: Work) {}
    fn answer_reads(&mut self, _: ItemId, _: Option<Sample>) {}
}
