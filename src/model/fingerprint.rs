//! The digest that shows whether two runs gave the same results.

use sha2::{Digest, Sha256};

use super::outcome::{Copy, Outcome};
use crate::measure::{Counters, ReadScore};

impl Outcome {
    /// Hashes the raw tallies instead of the report, so that a new key in the report changes no fingerprint.
    pub(super) fn fingerprint(&self) -> String {
        let mut digest = Sha256::new();
        let mut add = |numbers: &[u64]| numbers.iter().for_each(|number| digest.update(number.to_le_bytes()));
        for node in &self.nodes {
            let Counters { push, poll, reply, control, delivered, checks, busy, max_queue, .. } = node.counters();
            add(&[push, poll, reply, control, delivered, checks, busy.0 as u64, max_queue as u64]);
            if self.world.nodes[node.id().index()].uplink.bandwidth.is_some() {
                let uplink = self.traffic.uplink(node.id());
                add(&[uplink.busy.0 as u64, uplink.max_queue as u64, uplink.dropped]);
            }
            if let reads @ ReadScore { good, stale, failed, .. } = node.accounts.reads.score
                && reads.total() > 0
            {
                add(&[good, stale, failed]);
            }
            node.accounts
                .tallies
                .queries
                .iter()
                .flat_map(|answers| &answers.alerts)
                .for_each(|alert| add(&[alert.0 as u64]));
            node.accounts.tallies.groups.iter().for_each(|meter| add(&[meter.score().stale.0 as u64]));
            for Copy { item, score, supplier, .. } in self.copies(node.id()) {
                let supplier = supplier.map_or(u64::MAX, |node| node.0.into());
                add(&[item.0.into(), supplier, score.wanted.0 as u64, score.stale.0 as u64, score.violations]);
            }
        }
        crate::text::hex(&digest.finalize()[..8])
    }
}
