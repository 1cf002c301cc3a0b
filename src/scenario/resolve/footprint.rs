//! The memory that a scenario's nodes will take, worked out before any is built.
//!
//! The figures are a little below what runs were measured to take, so that none is refused which would fit. What an
//! estimate misses is caught as the run goes on.

use super::names::{Declared, Names};
use super::{Place, wants};
use crate::error::Result;
use crate::memory::{self, Claim, amount};
use crate::network::Network;
use crate::scenario::Item;
use crate::scenario::spec::Overlay;
use crate::text::{counted, quoted};
use crate::units::{Time, stream};

const NODE_BYTES: u64 = 6_000;
/// A wanted item, or a term of a query or group.
const COPY_BYTES: u64 = 370;
/// How many of an entry's nodes stand for all, where each draws its own wants.
const SAMPLED_NODES: usize = 8;

/// The memory of one entry's nodes.
struct Share<'a> {
    nodes: &'a [Declared<'a>],
    copies_each: usize,
    bytes: u64,
}

/// Claims the memory, or names the entry that takes the most.
pub fn claim(root: &Place<'_>, names: &Names<'_>, items: &[Item], network: &Network) -> Result<Claim> {
    let entries = names.nodes.chunk_by(|one, other| std::rc::Rc::ptr_eq(&one.entry, &other.entry));
    let shares = entries.map(|nodes| share(root, nodes, items)).collect::<Result<Vec<_>>>()?;
    let for_nodes: u64 = shares.iter().map(|share| share.bytes).sum();
    // A source that plans the trees has every repository's delays from all the others at once.
    let repositories = names.count(crate::report::NodeKind::Repository);
    let is_planned = matches!(root.spec().overlay, Overlay::PerItem(_));
    let tables = if is_planned { repositories.min(network.table_length()) } else { 0 };
    let for_planning = (tables * network.table_length() * size_of::<Time>()) as u64;
    memory::claim(for_nodes + for_planning).map_err(|shortage| {
        let total = amount(for_nodes + for_planning);
        match shares.iter().max_by_key(|share| share.bytes).filter(|_| for_nodes > for_planning) {
            Some(Share { nodes, copies_each, .. }) => {
                let (entry, each) = (&nodes[0].entry, counted(*copies_each, "item"));
                let (count, name) = (counted(nodes.len(), "node"), quoted(entry.name));
                let large = format!("with {count} of {name} that want {each} each, the run needs at least {total}");
                entry.place.blame(shortage.exceeded(large, "lower `count`, or want fewer items"))
            }
            None => {
                let large =
                    format!("`PerItem` needs at least {total} to plan for {}", counted(repositories, "repository"));
                root.at("overlay").blame(shortage.exceeded(large, "use `Lela(candidates: 32)`, or fewer repositories"))
            }
        }
    })
}

fn share<'a>(root: &Place<'_>, nodes: &'a [Declared<'a>], items: &[Item]) -> Result<Share<'a>> {
    let (entry, sample) = (&nodes[0].entry, &nodes[..nodes.len().min(SAMPLED_NODES)]);
    let mut wanted = 0;
    for node in sample {
        let mut random = stream(root.spec().seed.0, "wants", &node.name);
        wanted += wants::resolve(&entry.place.at("wants"), entry.wants, items, &mut random)?.len();
    }
    let terms = entry.proxy.into_iter().flat_map(|proxy| &proxy.queries).map(|query| query.weights.0.len());
    let copies_each = wanted / sample.len() + terms.sum::<usize>();
    Ok(Share { nodes, copies_each, bytes: nodes.len() as u64 * (NODE_BYTES + copies_each as u64 * COPY_BYTES) })
}
