//! How SlackBand shares the slack among a query's items.

/// Only this much of the slack is handed out, so that small moves toward the threshold change no band.
const SHARED: f64 = 0.75;
/// Every item gets this much of the mean share on top of its own, so that a quiet one has some.
const FLOOR: f64 = 0.25;

/// How much each item has moved the sum.
#[derive(Clone, Debug)]
pub struct Energies {
    /// The sum of its squared weighted moves, and the root of that.
    squares: Vec<f64>,
    pub roots: Vec<f64>,
    /// The sum of the roots, with the rounding of many additions.
    pub rough_whole: f64,
    /// Its weight, and its exposure for a sum below the threshold and above, all in the smallest steps.
    pub rough_terms: Vec<(f64, [f64; 2])>,
}

impl Energies {
    pub fn new(terms: usize) -> Self {
        Self {
            squares: vec![0.0; terms],
            roots: vec![0.0; terms],
            rough_whole: 0.0,
            rough_terms: vec![(0.0, [0.0; 2]); terms],
        }
    }

    pub fn add(&mut self, at: usize, moved: f64) {
        self.squares[at] += moved.powi(2);
        let before = std::mem::replace(&mut self.roots[at], self.squares[at].sqrt());
        self.rough_whole += self.roots[at] - before;
    }

    /// The item's part of the slack, if the roots add up to `whole`.
    pub fn share(&self, at: usize, whole: f64) -> f64 {
        let count = self.roots.len() as f64;
        let own = if whole > 0.0 { self.roots[at] / whole } else { 1.0 / count };
        SHARED * (own + FLOOR / count) / (1.0 + FLOOR)
    }
}
