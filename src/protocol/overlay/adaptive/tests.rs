//! Handovers and their races, message by message.
//!
//! Each test begins with this tree, in which every node wants every change of one item. No review runs, so nodes move
//! only when a test tells them to.
//!
//! ```text
//! 0 ─┬─ 1 ── 3
//!    └─ 2 ── 4
//! ```

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::Index;

use super::message::{Message, MoveOrder};
use super::{FIRST_DEGREE, Settings};
use crate::protocol::harness::Harness;
use crate::protocol::overlay::{self, Attachment, Owners, Rules};
use crate::protocol::{Filter, Input, Need, Role, Sample, Timer};
use crate::units::{ItemId, NodeId, Time, Value};

const SOURCE: NodeId = NodeId(0);
const ITEM: ItemId = ItemId(0);
const HANDOVER: Timer = Timer::Handover(SOURCE);
const NODES: u32 = 5;

fn need(cents: i64) -> Arc<[Need]> {
    [Need { item: ITEM, tolerance: Value::new(cents, 2) }].into()
}

fn role(id: u32, limit: usize) -> Role {
    let attachment = if id == 0 { Attachment::Root } else { Attachment::Lela };
    let overlay = overlay::Settings {
        id: NodeId(id),
        attachment,
        fallback: attachment,
        heartbeat: None,
        jitter: Time::ZERO,
        limit: FIRST_DEGREE,
        adaptive: Some(Settings { period: Time::from_secs(10), settling: Time::from_secs(10), limit }),
        rules: Rules { one_parent: true, ..Rules::default() },
        per_item: None,
        send_cost: Time::ZERO,
        owners: Arc::new(Owners::new(1, vec![SOURCE])),
    };
    let needs = if id == 0 { Arc::default() } else { need(50) };
    Role { filter: Filter::Distributed, overlay, needs, server: None, client: None }
}

/// The tree, in which no node takes more than `limit` dependents.
fn tree(limit: usize) -> Harness {
    let mut net = Harness::new((0..NODES).map(|id| role(id, limit)));
    net.change();
    for node in 0..NODES {
        net.handle(node, Input::Timer(Timer::Start));
        net.deliver_all();
    }
    net.now = Time::SECOND;
    assert_eq!(net.parents(), [0, 0, 1, 2]);
    net
}

impl Harness {
    /// The source makes the next version, which is beyond every tolerance.
    fn change(&mut self) {
        let version = self.peers[0].copy(ITEM).map_or(0, |copy| copy.version + 1);
        self.handle(0, Input::Change(ITEM, Sample { version, value: Value::new(version.into(), 0) }));
    }

    fn order(&mut self, node: u32, from: u32, to: u32) {
        let order = MoveOrder { node: NodeId(node), from: NodeId(from), to: NodeId(to), shed_rate: None };
        let message = overlay::Message::Adaptive(Message::Move { source: SOURCE, order });
        self.handle(node, Input::Message(SOURCE, message.into()));
    }

    /// The supplier of each repository, or `u32::MAX`.
    fn parents(&self) -> Vec<u32> {
        self.peers[1..].iter().map(|peer| peer.supplier(ITEM).map_or(u32::MAX, |parent| parent.0)).collect()
    }

    fn degrees(&self) -> Vec<usize> {
        self.peers.iter().map(|peer| peer.degree()).collect()
    }

    /// The timers of moves and joins, each with its node, soonest first.
    fn pending_timers(&self) -> Vec<(u32, Timer)> {
        let mut all = Vec::new();
        for (node, recorder) in (0..).zip(&self.recorders) {
            let timers = recorder.timers.iter().filter(|(timer, _)| !matches!(timer, Timer::Review | Timer::Plan));
            all.extend(timers.map(|(&timer, &due)| (due, node, timer)));
        }
        all.sort();
        all.into_iter().map(|(_, node, timer)| (node, timer)).collect()
    }

    fn settle(&mut self) {
        for _ in 0..1_000 {
            self.deliver_all();
            let Some(&(node, timer)) = self.pending_timers().first() else { return };
            self.ring(node, timer);
        }
        panic!("the overlay does not settle");
    }

    /// Settles, and checks that a new version reaches each of the `nodes`.
    #[track_caller]
    fn assert_serves(&mut self, nodes: &[usize]) {
        self.settle();
        self.change();
        self.settle();
        for &node in nodes {
            assert_eq!(self.peers[node].copy(ITEM), self.peers[0].copy(ITEM), "node {node}");
        }
    }

    /// Orders node 3 to move from 1 to 2. Stops once node 3 has been adopted, and has sent node 2 its subscription.
    fn begin_to_move(&mut self) {
        self.order(3, 1, 2);
        self.deliver(3, 2);
        self.deliver(2, 3);
    }
}

#[test]
fn the_former_parent_serves_until_the_new_one_has_sent_every_item() {
    let mut net = tree(9);
    net.begin_to_move();
    net.change();
    net.deliver_all_but(&[(2, 3)]);
    net.ring(3, HANDOVER);
    assert_eq!((net.degrees(), &net.recorders[3].versions), (vec![2, 1, 2, 0, 0], &vec![0, 1]));

    net.deliver_all();
    net.ring(3, HANDOVER);
    net.deliver_all();
    assert_eq!((net.degrees(), &net.recorders[3].moves), (vec![2, 0, 2, 0, 0], &vec![(1, 2)]));
    net.assert_serves(&[3]);
    assert_eq!(net.recorders[3].versions, [0, 1, 2]);
}

#[test]
fn a_new_parent_that_lags_does_not_take_the_copy_back() {
    let mut net = tree(9);
    net.begin_to_move();
    net.change();
    net.deliver(0, 1);
    net.deliver(1, 3);
    // Node 2 still has version 0, and sends that.
    net.deliver_all_but(&[(0, 2)]);
    assert_eq!(net.recorders[3].versions, [0, 1]);
    net.assert_serves(&[3]);
    assert_eq!((net.parents(), &net.recorders[3].versions), (vec![0, 0, 2, 2], &vec![0, 1, 2]));
}

#[test]
fn a_mover_goes_back_if_its_new_parent_answers_too_late() {
    let mut net = tree(9);
    net.begin_to_move();
    while net.recorders[3].timers.contains_key(&HANDOVER) {
        net.ring(3, HANDOVER);
    }
    net.assert_serves(&[3]);
    assert_eq!((net.parents(), net.degrees()), (vec![0, 0, 1, 2], vec![2, 1, 1, 0, 0]));
    assert!(net.recorders[3].moves.is_empty());
}

#[test]
fn an_answer_that_came_too_late_makes_the_next_move_wait_long_enough() {
    let mut net = tree(9);
    net.order(3, 1, 2);
    net.ring(3, HANDOVER);
    net.now = Time::from_secs(61);
    net.deliver_all();
    assert_eq!(net.parents(), [0, 0, 1, 2]);
    net.order(3, 1, 2);
    // The timeout is half the settling time, plus four times the minute that the answer took.
    assert_eq!(net.recorders[3].timers[&HANDOVER], Time::from_secs(61 + 5 + 240));
}

#[test]
fn a_mover_goes_back_if_its_new_parent_leaves() {
    let mut net = tree(9);
    net.order(3, 1, 4);
    net.deliver(3, 4);
    net.deliver(4, 2);
    net.deliver(2, 3);
    net.deliver(3, 4);
    net.handle(4, Input::Leave);
    net.deliver_all_but(&[(3, 4)]);
    net.lose(3, 4);
    assert_eq!(net.parents()[2], 1);
    net.change();
    net.deliver_all_but(&[(3, 4)]);
    assert_eq!(net.recorders[3].versions, [0, 1]);
}

#[test]
fn two_nodes_that_each_move_below_the_other_make_no_cycle() {
    let mut net = tree(9);
    net.order(1, 0, 4);
    net.order(2, 0, 3);
    // Each probe now waits at the other mover.
    net.deliver_all();
    assert_eq!(net.parents(), [0, 0, 1, 2]);
    // Node 1 gives up first, which lets the probe of node 2 pass.
    net.ring(1, HANDOVER);
    net.assert_serves(&[1, 2, 3, 4]);
    assert_eq!(net.parents(), [0, 3, 1, 2]);
}

#[test]
fn a_node_does_not_move_below_itself_or_by_an_outdated_order() {
    let mut net = tree(9);
    net.order(1, 0, 3);
    net.order(4, 1, 0);
    net.assert_serves(&[1, 2, 3, 4]);
    assert_eq!(net.parents(), [0, 0, 1, 2]);
}

#[test]
fn the_last_place_is_promised_only_once() {
    let mut net = tree(3);
    net.order(3, 1, 0);
    net.order(4, 2, 0);
    net.deliver(3, 0);
    net.deliver(4, 0);
    net.assert_serves(&[3, 4]);
    assert_eq!((net.parents()[2], net.degrees()[0]), (0, 3));
}

#[test]
fn a_place_that_was_promised_too_late_is_given_back() {
    let mut net = tree(3);
    net.order(3, 1, 0);
    net.deliver(3, 0);
    net.ring(3, HANDOVER);
    net.deliver_all();
    net.order(4, 2, 0);
    net.assert_serves(&[3, 4]);
    assert_eq!(net.parents(), [0, 0, 1, 0]);
}

#[test]
fn a_parent_that_is_slow_to_answer_is_never_dropped() {
    let mut net = tree(9);
    net.handle(3, Input::Needs(need(10)));
    for version in 1..=8 {
        net.ring(3, Timer::Confirm);
        net.change();
        net.deliver_all_but(&[(3, 0), (3, 1)]);
        assert_eq!((net.parents()[2], net.recorders[3].versions.last()), (1, Some(&version)));
    }
    net.assert_serves(&[3]);
}

#[test]
fn a_parent_that_never_answers_is_left_for_one_that_does() {
    let mut net = tree(9);
    net.handle(3, Input::Needs(need(10)));
    for _ in 0..3 {
        net.lose(3, 1);
        net.ring(3, Timer::Confirm);
    }
    net.lose(3, 1);
    net.deliver_all_but(&[(3, 1)]);
    assert_eq!(net.parents()[2], 2);
}

#[test]
fn an_orphan_takes_the_answer_to_its_first_request_after_it_has_asked_again() {
    let mut net = tree(9);
    net.handle(1, Input::Leave);
    net.deliver_all_but(&[(0, 3)]);
    for _ in 0..5 {
        net.ring(3, Timer::Rejoin(SOURCE));
        net.lose(3, 0);
    }
    net.deliver(0, 3);
    assert_eq!(net.parents()[2], 0);
    net.assert_serves(&[3]);
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    /// A timer may ring while messages wait, so any message may take any time.
    #[test]
    fn any_order_of_moves_messages_and_timeouts_ends_in_a_tree(
        limit in 2..5_usize,
        steps in prop::collection::vec((0..10, any::<Index>(), 0..NODES), 0..150),
    ) {
        let mut net = tree(limit);
        for (kind, pick, other) in steps {
            let links = net.busy_links();
            let timers = net.pending_timers();
            match kind {
                0 => net.change(),
                1 | 2 => {
                    let at = pick.index(NODES as usize - 1);
                    net.order(at as u32 + 1, net.parents()[at], other);
                }
                3 if !timers.is_empty() => net.ring(timers[0].0, timers[0].1),
                _ if !links.is_empty() => net.deliver(pick.get(&links).0, pick.get(&links).1),
                _ => {}
            }
        }
        net.assert_serves(&[1, 2, 3, 4]);
        prop_assert_eq!(net.degrees().iter().sum::<usize>(), 4);
        prop_assert!(net.degrees().iter().all(|&degree| degree <= limit));
        prop_assert!(net.recorders.iter().all(|recorder| recorder.versions.is_sorted_by(|a, b| a < b)));
    }
}
