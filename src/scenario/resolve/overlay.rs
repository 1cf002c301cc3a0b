//! Each node's part in the overlay: its limit, how it attaches, and when.

use std::sync::Arc;

use super::names::Names;
use super::{Place, links};
use crate::error::Result;
use crate::measure::report::NodeKind;
use crate::network::Network;
use crate::notation::{Count, Degree};
use crate::protocol::overlay::{Attachment, Owners, Rules, Settings, adaptive, cooperation_degree, planner};
use crate::scenario::sizes::Sizes;
use crate::scenario::spec::{Lela, Overlay, Spec};
use crate::scenario::{Item, NodePlan, UplinkPlan};
use crate::units::{ItemId, NodeId, Time, Value};

/// How busy an automatic `PerItem` degree may keep a source whose every change goes to every dependent.
const SOURCE_LOAD: f64 = 0.6;
/// A move takes some tens of hops, and its effects must then be measured.
const HOPS_PER_REVIEW: f64 = 200.0;
const HOPS_TO_SETTLE: f64 = 100.0;
const BATCHES_PER_REVIEW: f64 = 10.0;

pub struct Plan<'a> {
    names: &'a Names<'a>,
    overlay: Overlay,
    /// The overlay's settings, or the defaults where it has none.
    lela: Lela,
    send_cost: Time,
    jitter: Time,
    repositories: usize,
    owners: Arc<Owners>,
    per_item: Option<planner::Settings>,
    /// Under an adaptive degree: the settings of a node that has no limit.
    adaptive: Option<adaptive::Settings>,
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
        plan.adaptive =
            (lela.degree == Degree::Adaptive && repositories > 0).then(|| plan.pace(root.spec(), sizes, items.len()));
        Ok(plan)
    }

    /// Unless the scenario says how often, reviews come at the round time nearest to [`HOPS_PER_REVIEW`] hops.
    fn pace(&self, spec: &Spec, sizes: &Sizes, items: usize) -> adaptive::Settings {
        let members = self.names.nodes.iter().filter(|node| node.entry.kind != NodeKind::Proxy);
        let uplinks: Vec<UplinkPlan> = members.map(|node| links::uplink(&node.entry, spec)).collect();
        let largest_update = (0..items as u32).map(|item| sizes.of_value(ItemId(item))).max().unwrap_or_default();
        let on_the_wire =
            |uplink: &UplinkPlan| uplink.bandwidth.map_or(0.0, |wire| wire.time_for(largest_update).secs());
        let mean_on_the_wire = uplinks.iter().map(on_the_wire).sum::<f64>() / uplinks.len() as f64;
        let hop = (self.mean_delay + self.jitter).secs() + self.send_cost.secs().max(mean_on_the_wire);
        let batch = uplinks.iter().filter_map(|uplink| uplink.batch).max().unwrap_or_default();
        let period = match self.lela.review {
            Some(review) => review.0,
            None => nearest_round_time((hop * HOPS_PER_REVIEW).max(batch.secs() * BATCHES_PER_REVIEW)),
        };
        let settling = period.max(Time::from_secs_f64(hop * HOPS_TO_SETTLE));
        adaptive::Settings { period, settling, limit: usize::MAX }
    }

    pub fn review(&self) -> Option<Time> {
        self.adaptive.map(|settings| settings.period)
    }

    /// With `"auto"`, a third of eq. 2's degree, since each update concerns all of an item's dependents and
    /// not a fraction of them. A source takes fewer if that many would keep it too busy.
    fn trees(&self, items: &[Item], end: Time) -> planner::Settings {
        let liveliness = |item: &Item| {
            let (changes, values) = (item.series.changes() as f64, item.series.values());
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

    /// The dependents that a node takes on under `degree`, if it offers `own_limit`.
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
        // Under `PerItem` the degree is for each item, and only a stated limit bounds the dependents.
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
        let most = entry.limit.or(self.lela.limit).map_or(usize::MAX, |limit| limit.0 as usize);
        Settings {
            id,
            attachment,
            fallback,
            heartbeat: self.lela.heartbeat.map(|period| period.0),
            jitter: self.jitter,
            limit: self.limit(degree, entry.limit, send_cost),
            per_item: self.per_item.clone(),
            adaptive: match self.adaptive {
                Some(settings) if entry.kind != NodeKind::Proxy => Some(adaptive::Settings { limit: most, ..settings }),
                _ => None,
            },
            send_cost,
            rules,
            owners: self.owners.clone(),
        }
    }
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

/// Gives each node its own tick before time zero. Repositories with a declared place go before LeLA's,
/// which then sees the needs and the used slots that they bring. Sources, which may
/// plan for all who have asked, come next, and then proxies, parents first.
pub fn take_turns(nodes: &mut [NodePlan], proxy_depths: &[usize]) {
    let mut order: Vec<(&mut NodePlan, &usize)> = nodes.iter_mut().zip(proxy_depths).collect();
    order.sort_by_key(|(node, depth)| {
        (
            node.kind == NodeKind::Proxy,
            **depth,
            node.kind == NodeKind::Source,
            matches!(node.role.overlay.attachment, Attachment::Lela | Attachment::Planned),
        )
    });
    (-(order.len() as i64)..).zip(order).for_each(|(tick, (node, _))| node.start = Time(tick));
}
