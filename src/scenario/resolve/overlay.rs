//! Resolves each node's part in the overlay: its limit, how it attaches, and when it joins.

use std::sync::Arc;

use super::adaptive::{Member, Start, start};
use super::names::{Entry, Names};
use super::{Place, costs, links};
use crate::error::Result;
use crate::measure::report::NodeKind;
use crate::network::Network;
use crate::notation::{Count, Degree};
use crate::protocol::overlay::{Attachment, Owners, Rules, Settings, adaptive, cooperation_degree, planner};
use crate::scenario::sizes::Sizes;
use crate::scenario::spec::{Lela, Overlay, Spec};
use crate::scenario::{Item, NodePlan};
use crate::sorting::Arrange;
use crate::units::{ItemId, NodeId, Time, Value};

/// Under an automatic `PerItem` degree: the highest load on a source, if every change went to every dependent.
const SOURCE_LOAD: f64 = 0.6;

pub struct Plan<'a> {
    names: &'a Names<'a>,
    overlay: Overlay,
    /// The overlay's settings as LeLA's. An overlay of another kind gets the defaults.
    lela: Lela,
    send_cost: Time,
    jitter: Time,
    repositories: usize,
    owners: Arc<Owners>,
    per_item: Option<planner::Settings>,
    adaptive: Option<Start>,
    pub mean_delay: Time,
}

impl<'a> Plan<'a> {
    pub fn new(
        root: &Place<'_>,
        names: &'a Names<'a>,
        network: &Network,
        items: &[Item],
        sizes: &Sizes,
        end: Time,
    ) -> Result<Self> {
        let overlay = root.spec().overlay;
        let lela = overlay.as_lela();
        if lela.interested.0 == Value::ZERO {
            return Err(root
                .at("overlay")
                .at("interested")
                .error("LeLA's formula divides by `interested`", "use a fraction above 0, such as 0.3"));
        }
        if lela.degree == Degree::Adaptive && matches!(overlay, Overlay::PerItem(_)) {
            let remedy = "use `Lela(degree: \"adaptive\")`, or a number or \"auto\" here";
            return Err(root.at("overlay").at("degree").error("`PerItem` plans its trees before the run", remedy));
        }
        let repositories = names.count(NodeKind::Repository);
        let mut plan = Self {
            per_item: None,
            adaptive: None,
            names,
            overlay,
            lela,
            send_cost: root.spec().cost.send.unwrap_or_default().0,
            jitter: root.spec().jitter.0,
            repositories,
            owners: Arc::new(Owners::new(
                names.count(NodeKind::Source),
                items.iter().map(|item| item.source).collect(),
            )),
            mean_delay: network.mean_delay(names.count(NodeKind::Source) + repositories),
        };
        plan.per_item = matches!(overlay, Overlay::PerItem(_)).then(|| plan.trees(items, end));
        plan.adaptive = (lela.degree == Degree::Adaptive && repositories > 0)
            .then(|| plan.adaptive_start(root.spec(), sizes, items.len()));
        Ok(plan)
    }

    fn adaptive_start(&self, spec: &Spec, sizes: &Sizes, items: usize) -> Start {
        let largest_update = (0..items as u32).map(|item| sizes.of_value(ItemId(item))).max().unwrap_or_default();
        let member = |entry: &Entry<'_>| {
            let uplink = links::uplink(entry, spec);
            let on_the_wire = uplink.bandwidth.map_or(Time::ZERO, |wire| wire.time_for(largest_update));
            let push = costs(entry.cost, spec.cost).send.max(on_the_wire).secs();
            Member { kind: entry.kind, push, batch: uplink.batch.unwrap_or_default(), limit: self.offer(entry) }
        };
        let entries = self.names.nodes.iter().map(|node| &*node.entry);
        let members: Vec<Member> = entries.filter(|entry| entry.kind != NodeKind::Proxy).map(member).collect();
        start(&members, self.mean_delay + self.jitter, self.lela.review.map(|review| review.0))
    }

    /// The most dependents that a node of this entry offers to take.
    fn offer(&self, entry: &Entry<'_>) -> usize {
        entry.limit.or(self.lela.limit).map_or(usize::MAX, |limit| limit.0 as usize)
    }

    pub fn review(&self) -> Option<Time> {
        self.adaptive.as_ref().map(|start| start.settings.period)
    }

    /// The planner's settings. With `"auto"`, the degree is a third of eq. 2's, since an update concerns all of an
    /// item's dependents instead of a fraction. A source gets a lower degree if it would exceed [`SOURCE_LOAD`].
    fn trees(&self, items: &[Item], end: Time) -> planner::Settings {
        let liveliness = |item: &Item| {
            let changes = item.series.changes() as f64;
            let values = item.series.values();
            let squares: f64 = values.windows(2).map(|pair| ((pair[1] - pair[0]).units() as f64).powi(2)).sum();
            planner::Liveliness { changes_per_second: changes / end.secs(), step: (squares / changes.max(1.0)).sqrt() }
        };
        let lively: Arc<[_]> = items.iter().map(liveliness).collect();
        let mut changes = vec![0.0; self.names.count(NodeKind::Source)];
        items.iter().zip(&*lively).for_each(|(item, lively)| changes[item.source.index()] += lively.changes_per_second);
        let affordable = (SOURCE_LOAD / (changes.into_iter().fold(0.0, f64::max) * self.send_cost.secs())) as usize;
        let (source_degree, degree) = match self.lela.degree {
            Degree::Fixed(degree) => (degree as usize, degree as usize),
            Degree::Auto | Degree::Adaptive => {
                let degree =
                    if self.send_cost == Time::ZERO { self.auto_degree() } else { (self.auto_degree() / 3).max(2) };
                (affordable.clamp(1, degree), affordable.max(2).min(degree))
            }
        };
        planner::Settings { source_degree, degree, items: lively }
    }

    pub fn degree(&self) -> Option<usize> {
        let lela = matches!(self.overlay, Overlay::Lela(_)).then(|| self.limit(self.lela.degree, None, self.send_cost));
        lela.or(self.per_item.as_ref().map(|trees| trees.degree))
    }

    pub fn auto_degree(&self) -> usize {
        self.limit(Degree::Auto, None, self.send_cost)
    }

    /// The most dependents that a node takes under `degree`, if the node offers `own_limit`.
    fn limit(&self, degree: Degree, own_limit: Option<Count>, send_cost: Time) -> usize {
        let offered = own_limit.or(self.lela.limit).map(|limit| limit.0 as usize);
        match degree {
            Degree::Fixed(degree) => (degree as usize).min(offered.unwrap_or(usize::MAX)),
            Degree::Adaptive => adaptive::FIRST_DEGREE.min(offered.unwrap_or(usize::MAX)),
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
        let fallback = match self.overlay {
            Overlay::Lela(_) => Attachment::Lela,
            Overlay::PerItem(_) => Attachment::Planned,
            Overlay::Direct => Attachment::Sources,
        };
        // Under `PerItem`, the degree applies to each item. Only a stated limit bounds a node's dependents.
        let degree = if self.per_item.is_some() { Degree::Fixed(u32::MAX.into()) } else { self.lela.degree };
        let attachment = match (entry.kind, parent) {
            (NodeKind::Source | NodeKind::Proxy, ..) => Attachment::Root,
            (_, Some(parent)) if self.names.kind(parent) != NodeKind::Source => Attachment::Parent(parent),
            (_, Some(_)) => Attachment::Sources,
            (_, None) => fallback,
        };
        let candidates = self.lela.candidates.map(|count| count.0 as usize);
        let rules = Rules {
            preference: self.lela.preference,
            band: self.lela.band.0.to_f64(),
            candidates,
            one_parent: self.adaptive.is_some(),
        };
        let start = if entry.kind == NodeKind::Proxy { None } else { self.adaptive.as_ref() };
        Settings {
            id,
            attachment,
            fallback,
            heartbeat: self.lela.heartbeat.map(|period| period.0),
            jitter: self.jitter,
            limit: start
                .map_or_else(|| self.limit(degree, entry.limit, send_cost), |start| start.first_degrees[id.index()]),
            per_item: self.per_item.clone(),
            adaptive: start.map(|start| adaptive::Settings { limit: self.offer(entry), ..start.settings }),
            send_cost,
            rules,
            owners: self.owners.clone(),
        }
    }
}

/// Gives each node its own nanosecond before time zero at which to join. The order is:
/// - Repositories with a declared parent, so that LeLA sees their needs and the slots that they use.
/// - Repositories that the overlay places.
/// - Sources, which may plan for all who have asked.
/// - Proxies, parents first.
pub fn take_turns(nodes: &mut [NodePlan], proxy_depths: &[usize]) {
    let mut order: Vec<(&mut NodePlan, &usize)> = nodes.iter_mut().zip(proxy_depths).collect();
    order.arrange_by_key(|(node, depth)| {
        (
            node.kind == NodeKind::Proxy,
            **depth,
            node.kind == NodeKind::Source,
            matches!(node.role.overlay.attachment, Attachment::Lela | Attachment::Planned),
            // Leaves join last, once the relays are in place.
            node.role.overlay.limit == 0,
        )
    });
    (-(order.len() as i64)..).zip(order).for_each(|(tick, (node, _))| node.start = Time(tick));
}
