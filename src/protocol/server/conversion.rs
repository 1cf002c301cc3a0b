//! Whose push slot is taken for a proxy that insists on one (section 4.3 of the push-pull paper).

use std::cmp::Ordering;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::subscriber::Subscriber;
use crate::units::{ItemId, NodeId, Value};

/// A reason to think that a subscription can do with polling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Criterion {
    /// Its tolerance is the loosest.
    Tolerance,
    /// Its item has moved the fewest of its tolerances.
    Rate,
    /// Its proxy has been sent the fewest values.
    Volume,
    /// Its proxy has the most bandwidth.
    Bandwidth,
}

/// The first of `candidates` by each of `criteria` in turn, and of equals the latest. `travelled` is the sum of the
/// moves of an item that the server has seen.
pub fn choose(
    criteria: &[Criterion],
    subscribers: &[Subscriber],
    candidates: impl Iterator<Item = usize>,
    travelled: impl Fn(ItemId) -> Value,
) -> Option<usize> {
    let mut volumes = FxHashMap::<NodeId, u64>::default();
    for subscriber in subscribers.iter().filter(|_| criteria.contains(&Criterion::Volume)) {
        *volumes.entry(subscriber.proxy).or_default() += subscriber.values_sent;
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
