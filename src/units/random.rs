//! Named random streams.

use rand::{RngExt, SeedableRng};
use sha2::{Digest, Sha256};

use super::Time;

/// The one generator in use. Unlike `StdRng`, its output is fixed for good.
pub type Random = rand_chacha::ChaCha8Rng;

/// The stream of one `owner` for one `purpose`. No draw from one stream moves another, so a change
/// to the overlay leaves the network, the traces and the wants as they were.
pub fn stream(seed: u64, purpose: &str, owner: &str) -> Random {
    let key =
        Sha256::new().chain_update(seed.to_le_bytes()).chain_update(purpose).chain_update([0]).chain_update(owner);
    Random::from_seed(key.finalize().into())
}

/// An exponentially distributed length of time, with a mean of so many nanoseconds.
pub fn exponential(mean_nanos: f64, random: &mut Random) -> Time {
    Time((mean_nanos * random.sample::<f64, _>(rand_distr::Exp1)).round() as i64)
}
