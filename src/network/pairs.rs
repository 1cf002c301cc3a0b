//! The delays of single pairs in a metric graph, where many pairs in a row have one end in common.
//!
//! The other end has a ball, which is remembered, and a search from the common end goes on until it meets that. The
//! larger the balls, the shorter those searches, so their size is steered to where both take as long.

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
    /// Each with the size that it was to have.
    balls: Recent<(usize, Ball)>,
    size: usize,
    /// How many more vertices the common searches have lately settled than the balls.
    imbalance: isize,
}

impl Pairs {
    pub fn new(graph: &Graph) -> Self {
        // Two balls of about this size meet in a random graph.
        let size = graph.core().isqrt().clamp(*BALL_SIZES.start(), *BALL_SIZES.end());
        Self {
            common: Search::new(graph),
            spare: Search::new(graph),
            balls: Recent::new(REMEMBERED_BALLS),
            size,
            imbalance: 0,
        }
    }

    /// Unless `from` is the common end, `to` becomes that.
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
