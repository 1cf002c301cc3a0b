//! Chooses the subscription that loses its push slot to a strict proxy (section 4.3 of the push-pull paper).

use std::cmp::Ordering;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::subscriber::Subscriber;
use crate::units::{ItemId, NodeId, Value};

/// A criterion for the subscription that suffers least from polling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Criterion {
    /// The subscription with the loosest tolerance.
    Tolerance,
    /// The subscription whose item has moved least, counted in tolerances.
    Rate,
    /// The subscription whose proxy has been sent the fewest values.
    Volume,
    /// The subscription whose proxy has the most bandwidth.
    Bandwidth,
}

/// The candidate that comes first by `criteria`, where each criterion breaks the ties of the one before. A last tie
/// goes to the newest subscription. `travelled` gives the sum of an item's moves that the server has seen.
pub fn choose(
    criteria: &[Criterion],
    subscribers: &[Subscriber],
    candidates: impl Iterator<Item = usize>,
    travelled: impl Fn(ItemId) -> Value,
) -> Option<usize> {
    let mut volumes = FxHashMap::<NodeId, u64>::default();
    if criteria.contains(&Criterion::Volume) {
        for subscriber in subscribers {
            *volumes.entry(subscriber.proxy).or_default() += subscriber.values_sent;
        }
    }
    let need_of_pushes = |at: usize, criterion: Criterion| {
        let Subscriber { proxy, item, terms, .. } = &subscribers[at];
        let tolerance = terms.trigger.tolerance().to_f64();
        match criterion {
            Criterion::Tolerance => -tolerance,
            Criterion::Rate => travelled(*item).to_f64() / tolerance.max(f64::MIN_POSITIVE),
            Criterion::Volume => volumes[proxy] as f64,
            Criterion::Bandwidth => {
                terms.claim.and_then(|claim| claim.uplink).map_or(0.0, |uplink| uplink.time_for(1 << 20).secs())
            }
        }
    };
    candidates.min_by(|&one, &other| {
        let orders = criteria.iter().map(|&by| need_of_pushes(one, by).total_cmp(&need_of_pushes(other, by)));
        orders.fold(Ordering::Equal, Ordering::then).then(other.cmp(&one))
    })
}
