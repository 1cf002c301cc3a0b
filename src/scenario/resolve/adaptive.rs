//! The starting state of an adaptive overlay: its first degrees, and the period of its reviews.
//!
//! Both follow from the scenario's declared costs and bandwidths, and not from its traces or events.

use crate::measure::report::NodeKind;
use crate::protocol::overlay::adaptive::{FIRST_DEGREE, Settings};
use crate::units::Time;

/// The default review period, in hops. A move takes some tens of hops, and its effects must then be measured.
const HOPS_PER_REVIEW: f64 = 200.0;
/// The least settling time, in hops.
const HOPS_TO_SETTLE: f64 = 100.0;
/// The default review period is at least this many batch periods.
const BATCHES_PER_REVIEW: f64 = 10.0;
/// A repository is *weak* if `its time for a push > max(WEAK_FACTOR * any source's time, the mean link delay)`.
const WEAK_FACTOR: f64 = 10.0;

/// A source or a repository.
pub struct Member {
    pub kind: NodeKind,
    /// The seconds that one push takes of the node's processor or uplink, whichever is more.
    pub push: f64,
    pub batch: Time,
    /// The most dependents that the node offers to take.
    pub limit: usize,
}

pub struct Start {
    /// The settings for a node that has no limit.
    pub settings: Settings,
    /// For each node, the most dependents in the overlay that LeLA builds before the run.
    pub first_degrees: Vec<usize>,
}

/// `link` is the mean delay of a link, including jitter. `review` is the scenario's own review period, if it has one.
pub fn start(members: &[Member], link: Time, review: Option<Time>) -> Start {
    let first_degrees = degrees_that_spare_the_weak(members, link.secs())
        .unwrap_or_else(|| members.iter().map(|member| member.limit.min(FIRST_DEGREE)).collect());
    let relays: Vec<&Member> =
        (members.iter().zip(&first_degrees)).filter_map(|(member, &degree)| (degree > 0).then_some(member)).collect();
    let hop = link.secs() + relays.iter().map(|relay| relay.push).sum::<f64>() / relays.len() as f64;
    let batch = members.iter().map(|member| member.batch).max().unwrap_or_default();
    let period =
        review.unwrap_or_else(|| nearest_round_time((hop * HOPS_PER_REVIEW).max(batch.secs() * BATCHES_PER_REVIEW)));
    let settling = period.max(Time::from_secs_f64(hop * HOPS_TO_SETTLE));
    Start { settings: Settings { period, settling, limit: usize::MAX }, first_degrees }
}

/// First degrees under which no weak repository relays, and the other nodes take more dependents instead.
///
/// `None` if no repository is weak, if limits leave too little room, or if the other nodes would then be slower than a
/// weak relay.
fn degrees_that_spare_the_weak(members: &[Member], link: f64) -> Option<Vec<usize>> {
    let sources = || members.iter().filter(|member| member.kind == NodeKind::Source);
    let threshold = sources().map(|source| WEAK_FACTOR * source.push).fold(link, f64::max);
    let is_weak = |member: &Member| member.push > threshold;
    let strong = || members.iter().filter(|member| !is_weak(member));
    let quickest_weak = members.iter().filter(|member| is_weak(member)).map(|member| member.push).reduce(f64::min)?;
    let slowest_strong = strong().map(|member| member.push).fold(0.0, f64::max);

    // Each repository may need a parent for each source.
    let places = (members.len() - sources().count()) * sources().count();
    let has_room = |degree: usize| strong().map(|member| member.limit.min(degree)).sum::<usize>() >= places;
    let degree =
        std::iter::successors(Some(places.div_ceil(strong().count()).max(FIRST_DEGREE)), |degree| Some(2 * degree))
            .take_while(|&degree| degree <= 2 * places)
            .find(|&degree| has_room(degree))?;
    let is_quicker = degree as f64 * slowest_strong <= FIRST_DEGREE as f64 * quickest_weak;
    is_quicker
        .then(|| members.iter().map(|member| if is_weak(member) { 0 } else { member.limit.min(degree) }).collect())
}

/// The nearest of 1, 2 and 5 times a power of ten, in seconds. One second if `seconds` is zero.
fn nearest_round_time(seconds: f64) -> Time {
    if seconds == 0.0 {
        return Time::SECOND;
    }
    let round = (-6..9).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)));
    let distance = |round: &f64| (round / seconds).ln().abs();
    round.min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or(Time::SECOND, Time::from_secs_f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A source and one repository that push in 5 ms, and six repositories that take a second. Links take 20 ms.
    fn start_with(limit: usize) -> Start {
        let member = |kind, push| Member { kind, push, batch: Time::ZERO, limit };
        let mut members = vec![member(NodeKind::Source, 0.005), member(NodeKind::Repository, 0.005)];
        members.extend((0..6).map(|_| member(NodeKind::Repository, 1.0)));
        start(&members, Time::from_millis(20), None)
    }

    #[test]
    fn weak_repositories_begin_as_leaves_and_do_not_slow_the_reviews() {
        let Start { settings, first_degrees } = start_with(usize::MAX);
        assert_eq!((first_degrees, settings.period), (vec![4, 4, 0, 0, 0, 0, 0, 0], Time::from_secs(5)));
    }

    #[test]
    fn weak_repositories_that_must_relay_set_the_pace() {
        // The mean hop is 20 ms of link plus 751 ms of push. 200 hops take 154 s.
        let Start { settings, first_degrees } = start_with(3);
        assert_eq!((first_degrees, settings.period), (vec![2; 8], Time::from_secs(200)));
    }
}
