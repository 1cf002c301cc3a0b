//! Estimates the memory of a scenario's nodes before any is built.
//!
//! The constants are a little below what runs were measured to take, so that no run is refused that would fit. The
//! checks during the run catch the rest.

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
/// The memory for one wanted item, or one term of a query.
const COPY_BYTES: u64 = 370;
/// The count of wants is estimated from this many of an entry's nodes, since each node may draw its own wants.
const SAMPLED_NODES: usize = 8;

/// The memory of one entry's nodes.
struct Share<'a> {
    nodes: &'a [Declared<'a>],
    copies_each: usize,
    bytes: u64,
}

/// Claims the memory. If it does not fit, the error names the entry that takes the most.
pub fn claim(root: &Place<'_>, names: &Names<'_>, items: &[Item], network: &Network) -> Result<Claim> {
    let entries = names.nodes.chunk_by(|one, other| std::rc::Rc::ptr_eq(&one.entry, &other.entry));
    let shares = entries.map(|nodes| share(root, nodes, items)).collect::<Result<Vec<_>>>()?;
    let for_nodes: u64 = shares.iter().map(|share| share.bytes).sum();
    // Under `PerItem`, the source holds every repository's table of delays at once.
    let repositories = names.count(crate::report::NodeKind::Repository);
    let is_planned = matches!(root.spec().overlay, Overlay::PerItem(_));
    let tables = if is_planned { repositories.min(network.table_length()) } else { 0 };
    let for_planning = (tables * network.table_length() * size_of::<Time>()) as u64;
    memory::claim(for_nodes + for_planning).map_err(|shortage| {
        let total = amount(for_nodes + for_planning);
        match shares.iter().max_by_key(|share| share.bytes) {
            Some(Share { nodes, copies_each, .. }) if for_nodes > for_planning => {
                let entry = &nodes[0].entry;
                let each = counted(*copies_each, "item");
                let count = counted(nodes.len(), "node");
                let name = quoted(entry.name);
                let large = format!("with {count} of {name} that want {each} each, the run needs at least {total}");
                entry.place.blame(shortage.exceeded(large, "lower `count`, or want fewer items"))
            }
            _ => {
                let large =
                    format!("`PerItem` needs at least {total} to plan for {}", counted(repositories, "repository"));
                root.at("overlay").blame(shortage.exceeded(large, "use `Lela(candidates: 32)`, or fewer repositories"))
            }
        }
    })
}

fn share<'a>(root: &Place<'_>, nodes: &'a [Declared<'a>], items: &[Item]) -> Result<Share<'a>> {
    let entry = &nodes[0].entry;
    let sample = &nodes[..nodes.len().min(SAMPLED_NODES)];
    let mut wanted = 0;
    for node in sample {
        let mut random = stream(root.spec().seed.0, "wants", &node.name);
        wanted += wants::resolve(&entry.place.at("wants"), entry.wants, items, &mut random)?.len();
    }
    let terms = entry.proxy.into_iter().flat_map(|proxy| &proxy.queries).map(|query| query.weights.0.len());
    let copies_each = wanted / sample.len() + terms.sum::<usize>();
    Ok(Share { nodes, copies_each, bytes: nodes.len() as u64 * (NODE_BYTES + copies_each as u64 * COPY_BYTES) })
}
