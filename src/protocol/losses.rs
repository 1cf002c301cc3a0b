//! A count of the updates that one link loses.

/// The counts fade once they cover both `LOSSES_KEPT` losses and `LEAST_UPDATES_KEPT` updates, or once they cover
/// `MOST_UPDATES_KEPT` updates.
const LOSSES_KEPT: f64 = 10.0;
const LEAST_UPDATES_KEPT: f64 = 200.0;
const MOST_UPDATES_KEPT: f64 = 1_000.0;
/// Anscombe's transform, `√(k + 3/8)`, gives a Poisson count `k` a standard deviation of 1/2. A count of losses fits an
/// expected count if the two transforms are within three deviations.
const ANSCOMBE_OFFSET: f64 = 0.375;
const ANSCOMBE_MARGIN: f64 = 1.5;

/// How many updates a link has lost, out of how many.
#[derive(Clone, Copy, Debug, Default)]
pub struct Losses {
    pub lost: f64,
    pub sent: f64,
}

impl Losses {
    pub fn share(self) -> f64 {
        self.lost / self.sent.max(1.0)
    }

    /// Whether chance can explain the count, if the link's true loss rate is `share`.
    pub fn fit(self, share: f64) -> bool {
        let transform = |count: f64| (count + ANSCOMBE_OFFSET).sqrt();
        (transform(self.lost) - transform(share * self.sent)).abs() <= ANSCOMBE_MARGIN
    }

    /// The link's loss rate: the `prior`, unless the count rules the prior out.
    pub fn estimate(self, prior: f64) -> f64 {
        if self.fit(prior) { prior } else { self.share() }
    }

    pub fn count_loss(&mut self) {
        self.lost += 1.0;
        self.sent += 1.0;
    }

    pub fn fade(&mut self) {
        let enough = (LOSSES_KEPT / self.lost).max(LEAST_UPDATES_KEPT / self.sent);
        let kept = enough.min(MOST_UPDATES_KEPT / self.sent).min(1.0);
        self.lost *= kept;
        self.sent *= kept;
    }
}

impl std::iter::Sum for Losses {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, one| Self { lost: sum.lost + one.lost, sent: sum.sent + one.sent })
    }
}
