//! A limited number of connections for polls, each with a short queue (section 4.4 of the push-pull paper).

use std::collections::VecDeque;

use crate::protocol::Poll;
use crate::units::{NodeId, Time};

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub connections: usize,
    /// If pushes share the connections with polls: how many push slots take up one connection.
    pub slots_per_connection: Option<usize>,
    /// The most outstanding polls for each connection, including the poll in service.
    pub queue: usize,
    /// How long a poll holds a connection.
    pub service: Time,
}

#[derive(Clone, Debug)]
pub struct PollQueue {
    limits: Limits,
    /// The outstanding polls in order of arrival, each with the time at which its service ends.
    outstanding: VecDeque<(Time, NodeId, Poll)>,
}

impl PollQueue {
    pub fn new(limits: Limits) -> Self {
        Self { limits, outstanding: VecDeque::new() }
    }

    /// Queues the poll, or returns `false` if there is no room.
    pub fn admit(&mut self, now: Time, from: NodeId, poll: Poll, slots_in_use: usize) -> bool {
        let Limits { connections, slots_per_connection, queue, service } = self.limits;
        let connections = connections - slots_per_connection.map_or(0, |each| slots_in_use.div_ceil(each));
        if self.outstanding.len() >= connections.saturating_mul(queue) {
            return false;
        }
        let start = self.outstanding.len().checked_sub(connections).map_or(now, |ahead| self.outstanding[ahead].0);
        self.outstanding.push_back((start + service, from, poll));
        true
    }

    pub fn next_done(&self) -> Option<Time> {
        self.outstanding.front().map(|(done, ..)| *done)
    }

    pub fn pop_done(&mut self, now: Time) -> Option<(NodeId, Poll)> {
        self.outstanding.pop_front_if(|(done, ..)| *done <= now).map(|(_, from, poll)| (from, poll))
    }
}
