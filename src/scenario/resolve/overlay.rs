//! Each node's part in the overlay: its limit, how it attaches, and when.

use std::sync::Arc;

use super::Place;
use super::names::Names;
use crate::error::Result;
use crate::measure::report::NodeKind;
use crate::network::Network;
use crate::notation::{Count, Degree};
use crate::protocol::overlay::{Attachment, Rules, Settings, cooperation_degree};
use crate::scenario::spec::{Lela, Overlay};
use crate::scenario::{Item, NodePlan};
use crate::units::{NodeId, Time, Value};

pub struct Plan<'a> {
    names: &'a Names<'a>,
    overlay: Overlay,
    /// The overlay's settings, or the defaults where it has none.
    lela: Lela,
    send_cost: Time,
    repositories: usize,
    owners: Arc<[NodeId]>,
    pub mean_delay: Time,
}

impl<'a> Plan<'a> {
    pub fn new(root: &Place<'_>, names: &'a Names<'a>, network: &Network, items: &[Item]) -> Result<Self> {
        let overlay = root.spec().overlay;
        let lela = if let Overlay::Lela(lela) = overlay { lela } else { Lela::default() };
        if lela.interested.0 == Value::ZERO {
            return Err(root
                .at("overlay")
                .at("interested")
                .error("eq. 2 divides by `interested`", "use a fraction above 0, such as 0.3"));
        }
        let repositories = names.count(NodeKind::Repository);
        Ok(Self {
            names,
            overlay,
            lela,
            send_cost: root.spec().cost.send.unwrap_or_default().0,
            repositories,
            owners: items.iter().map(|item| item.source).collect(),
            mean_delay: network.mean_delay(names.count(NodeKind::Source) + repositories),
        })
    }

    pub fn degree(&self) -> Option<usize> {
        (self.overlay != Overlay::Direct).then(|| self.limit(self.lela.degree, None, self.send_cost))
    }

    pub fn auto_degree(&self) -> usize {
        self.limit(Degree::Auto, None, self.send_cost)
    }

    /// The dependents that a node takes on under `degree`, if it offers `own_limit`.
    fn limit(&self, degree: Degree, own_limit: Option<Count>, send_cost: Time) -> usize {
        let offered = own_limit.or(self.lela.limit).map(|limit| limit.0 as usize);
        match degree {
            Degree::Fixed(degree) => (degree as usize).min(offered.unwrap_or(usize::MAX)),
            Degree::Auto => cooperation_degree(
                self.mean_delay,
                send_cost,
                self.lela.interested.0,
                offered.unwrap_or(self.repositories),
            ),
        }
    }

    pub fn settings(&self, id: NodeId, parent: Option<NodeId>, send_cost: Time) -> Settings {
        let entry = &self.names.nodes[id.index()].entry;
        let fallback = if self.overlay == Overlay::Direct { Attachment::Sources } else { Attachment::Lela };
        let attachment = match (entry.kind, parent) {
            (NodeKind::Source | NodeKind::Proxy, ..) => Attachment::Root,
            (_, Some(parent)) if self.names.kind(parent) != NodeKind::Source => Attachment::Parent(parent),
            (_, Some(_)) => Attachment::Sources,
            (_, None) => fallback,
        };
        let rules = Rules { preference: self.lela.preference, band: self.lela.band.0.to_f64() };
        Settings {
            id,
            attachment,
            fallback,
            heartbeat: self.lela.heartbeat.map(|period| period.0),
            limit: self.limit(self.lela.degree, entry.limit, send_cost),
            rules,
            owners: self.owners.clone(),
        }
    }
}

/// Gives each node its own tick before time zero. Repositories with a declared place go before LeLA's,
/// which then sees the needs and the used slots that they bring. Proxies follow, parents first.
pub fn take_turns(nodes: &mut [NodePlan], proxy_depths: &[usize]) {
    let mut order: Vec<(&mut NodePlan, &usize)> = nodes.iter_mut().zip(proxy_depths).collect();
    order.sort_by_key(|(node, depth)| {
        (node.kind == NodeKind::Proxy, **depth, node.role.overlay.attachment == Attachment::Lela)
    });
    (-(order.len() as i64)..).zip(order).for_each(|(tick, (node, _))| node.start = Time(tick));
}
