//! Bidirectional search for the delays of single pairs in a metric graph, where consecutive queries share one end.
//!
//! The shared end keeps one search going. The other end has a cached ball of its nearest vertices, and the search runs
//! until it meets that ball. Larger balls mean shorter searches, so the ball size adapts until both cost the same.

use super::Graph;
use super::recent::Recent;
use super::search::{Ball, Search};
use crate::units::Time;

const REMEMBERED_BALLS: usize = 512;
const BALL_SIZES: std::ops::RangeInclusive<usize> = 16..=4_096;

#[derive(Debug)]
pub struct Pairs {
    common: Search,
    spare: Search,
    /// The cached balls, each with the size at which it was made.
    balls: Recent<(usize, Ball)>,
    size: usize,
    /// A decaying count of the vertices settled by the shared searches, minus the vertices settled for balls.
    imbalance: isize,
}

impl Pairs {
    pub fn new(graph: &Graph) -> Self {
        // In a random graph of n vertices, two balls of about √n vertices meet.
        let size = graph.core().isqrt().clamp(*BALL_SIZES.start(), *BALL_SIZES.end());
        Self {
            common: Search::new(graph),
            spare: Search::new(graph),
            balls: Recent::new(REMEMBERED_BALLS),
            size,
            imbalance: 0,
        }
    }

    /// The delay between two vertices. `to` becomes the shared end, unless `from` already is.
    pub fn delay(&mut self, from: u32, to: u32, graph: &Graph) -> Time {
        let other = if self.common.target() == Some(from) { to } else { from };
        if other == from && self.common.target() != Some(to) {
            self.imbalance += self.common.settled() as isize;
            self.common.restart(to, graph);
        }
        let is_missing = self.balls.get(other).is_none_or(|(size, _)| 2 * size < self.size);
        if is_missing {
            let steered = if self.imbalance > self.size as isize {
                self.size + self.size / 16
            } else {
                self.size - self.size / 16
            };
            self.size = steered.clamp(*BALL_SIZES.start(), *BALL_SIZES.end());
            self.imbalance = (self.imbalance - self.size as isize) * 7 / 8;
        }
        let mut make = || (self.size, self.spare.ball(other, self.size, graph));
        let ball = self.balls.get_or_make(other, &mut make);
        if 2 * ball.0 < self.size {
            *ball = make();
        }
        self.common.meet(&ball.1, graph)
    }
}
