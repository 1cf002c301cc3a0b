//! How SlackBand shares the slack among a query's items.

/// The share of the slack that is handed out. The reserve lets the sum move a little toward the threshold without
/// changing any band.
const SHARED: f64 = 0.75;
/// Every item gets this multiple of the mean share on top of its own, so that a quiet item still has a band.
const FLOOR: f64 = 0.25;

/// How much each item has moved the query's sum.
#[derive(Clone, Debug)]
pub struct Energies {
    /// For each item, the sum of its squared weighted moves. `roots` holds the square roots.
    squares: Vec<f64>,
    pub roots: Vec<f64>,
    /// A running sum of `roots`, which carries the rounding errors of many additions.
    pub rough_whole: f64,
    /// For each item, as floats: its weight, and its exposure while the sum is below and above the threshold.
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

    /// The item's share of the slack, given that the roots add up to `whole`.
    pub fn share(&self, at: usize, whole: f64) -> f64 {
        let count = self.roots.len() as f64;
        let own = if whole > 0.0 { self.roots[at] / whole } else { 1.0 / count };
        SHARED * (own + FLOOR / count) / (1.0 + FLOOR)
    }
}
