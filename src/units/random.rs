//! Named random streams.

use rand::{RngExt, SeedableRng};
use sha2::{Digest, Sha256};

use super::Time;

/// The only random generator in use. Unlike `StdRng`, ChaCha8 gives the same output in every version.
pub type Random = rand_chacha::ChaCha8Rng;

/// The random stream of one `owner` for one `purpose`.
///
/// Streams are independent. A change to the overlay thus leaves the network, the traces and the wants as they were.
pub fn stream(seed: u64, purpose: &str, owner: &str) -> Random {
    let key =
        Sha256::new().chain_update(seed.to_le_bytes()).chain_update(purpose).chain_update([0]).chain_update(owner);
    Random::from_seed(key.finalize().into())
}

/// Draws an exponentially distributed duration whose mean is `mean_nanos` nanoseconds.
pub fn exponential(mean_nanos: f64, random: &mut Random) -> Time {
    Time((mean_nanos * random.sample::<f64, _>(rand_distr::Exp1)).round() as i64)
}
