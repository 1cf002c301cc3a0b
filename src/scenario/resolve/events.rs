//! Resolves the scenario's events into effects on nodes and links.

use std::collections::BTreeMap;

use super::names::Names;
use super::proxies::Demands;
use super::{Place, wants};
use crate::error::Result;
use crate::measure::report::NodeKind;
use crate::notation::Period;
use crate::scenario::spec::Event as Written;
use crate::scenario::{Effect, Event, Impairment, Item, Loss, NodeEvent, NodePlan};
use crate::sorting::Arrange;
use crate::text::{quoted, rounded};
use crate::units::{NodeId, Time, Value, stream};

/// Returns the events in order of time. An event that acts on a node is also added to that node's plan.
pub fn resolve(
    root: &Place<'_>,
    names: &Names<'_>,
    items: &[Item],
    demands: &Demands,
    nodes: &mut [NodePlan],
) -> Result<Vec<Event>> {
    let mut written: Vec<(Place<'_>, &Written)> =
        root.spec().events.iter().enumerate().map(|(at, event)| (root.at("events").at(at), event)).collect();
    written.arrange_by_key(|(_, event)| event.subject().1);
    let mut events = Vec::new();
    let mut lives = vec![Life::default(); nodes.len()];
    let on_run_clock =
        |time: Time| root.scenario.events_rate.map_or(time, |rate| time.scaled(rate, root.spec().rate.0));
    for (index, (place, event)) in written.into_iter().enumerate() {
        let (name, written_at) = event.subject();
        let at = on_run_clock(written_at);
        let node = names.find(&place.at("node"), "node", name)?;
        let plan = &mut nodes[node.index()];
        let life = &mut lives[node.index()];
        check_kind(&place.at("node"), event, plan, life.seen)?;
        let until = |length: Option<Period>| length.map_or(Time::NEVER, |length| on_run_clock(written_at + length.0));
        let link = |peer: &Option<String>, impairment: Option<Impairment>, length| {
            let until = if impairment.is_some() { until(length) } else { at };
            let peer = peer.as_deref().map(|peer| other_end(&place, names, node, peer)).transpose()?;
            Ok::<_, crate::Error>(Effect::Link { peer, impairment, until })
        };
        let (words, effect) = match event {
            Written::Crash { down, .. } => {
                life.must_be_up(&place, name, at)?;
                life.down_until = until(*down);
                plan.events.extend([(at, index, NodeEvent::Crash), (life.down_until, index, NodeEvent::Start)]);
                ("crashes".to_owned(), Effect::Stop { until: life.down_until })
            }
            Written::Leave { .. } => {
                life.must_be_up(&place, name, at)?;
                life.away = true;
                plan.events.push((at, index, NodeEvent::Leave));
                ("leaves".to_owned(), Effect::Stop { until: at })
            }
            Written::Join { .. } => {
                if life.seen && !life.away {
                    return Err(place.error(
                        format!("{} has not left by {at}", quoted(name)),
                        "put a `Leave` first, or make this its first event",
                    ));
                }
                plan.present &= life.seen;
                life.away = false;
                plan.events.push((at, index, NodeEvent::Start));
                ("joins".to_owned(), Effect::Join)
            }
            Written::Wants { wants, .. } => {
                let mut random = stream(root.spec().seed.0, &format!("wants at {written_at}"), name);
                let wants = wants::resolve(&place.at("wants"), Some(wants), items, &mut random)?;
                let needs = demands.needs_of(node, &wants);
                plan.events.push((at, index, NodeEvent::Wants { wants: wants.into(), needs, present: !life.away }));
                ("changes its wants".to_owned(), Effect::Wants)
            }
            Written::Cut { peer, down, .. } => ("cut".to_owned(), link(peer, Some(Impairment::Cut), *down)?),
            Written::Overload { by, lasting, .. } => {
                (format!("is overloaded {} times", by.0), Effect::Overload { by: by.0, until: until(*lasting) })
            }
            Written::Restore { peer, .. } => {
                if peer.is_none() {
                    end_overloads(&mut events, node, at);
                }
                ("restored".to_owned(), link(peer, None, None)?)
            }
            Written::Slow { peer, by, lasting, .. } => {
                (format!("slowed by {}", by.0), link(peer, Some(Impairment::Slow(by.0)), *lasting)?)
            }
            Written::Lossy { peer, loss, burst, lasting, .. } => {
                let chances = chances(&place.at("burst"), loss.0, burst.map(|burst| burst.0))?;
                let runs = burst.map_or_else(String::new, |burst| format!(" in bursts of {}", burst.0));
                let words = format!("made {}% lossy{runs}", rounded(chances.share * 100.0));
                (words, link(peer, Some(Impairment::Lossy(chances)), *lasting)?)
            }
        };
        life.seen |= effect.concerns_presence();
        let description = match effect {
            Effect::Stop { .. } | Effect::Join | Effect::Wants | Effect::Overload { .. } => format!("{name} {words}"),
            Effect::Link { peer: Some(peer), .. } => {
                format!("link {name} to {} {words}", names.nodes[peer.index()].name)
            }
            Effect::Link { peer: None, .. } => format!("links of {name} {words}"),
        };
        events.push(Event { at, node, effect, description });
    }
    plan_overloads(&events, nodes);
    nodes.iter_mut().for_each(|node| node.events.arrange_by_key(|(at, ..)| *at));
    Ok(events)
}

/// Refuses an event that cannot happen to this kind of node. `seen` says whether earlier events showed the node
/// present.
fn check_kind(place: &Place<'_>, event: &Written, plan: &NodePlan, seen: bool) -> Result<()> {
    let name = quoted(&plan.name);
    match (event, plan.kind) {
        (_, NodeKind::Repository) => Ok(()),
        (Written::Join { .. }, NodeKind::Proxy) if seen => {
            Err(place
                .error(format!("{name} is there before this"), "make `Join` a proxy's first event, or use `Crash`"))
        }
        (Written::Join { .. }, NodeKind::Proxy) if plan.has_readers() || plan.queries.len() + plan.groups.len() > 0 => {
            Err(place.error(
                format!("{name} has readers, queries or groups, which are judged from the start"),
                "use `Crash` at \"0s\" to keep it down for a while",
            ))
        }
        (Written::Join { .. }, NodeKind::Proxy) => Ok(()),
        (Written::Join { .. } | Written::Leave { .. } | Written::Wants { .. }, kind) => Err(place.error(
            format!("{name} is a {kind}"),
            "only repositories leave and change their wants, and only they and proxies join",
        )),
        (Written::Crash { .. } | Written::Cut { .. } | Written::Slow { .. } | Written::Lossy { .. }, _) => Ok(()),
        (Written::Overload { .. } | Written::Restore { .. }, _) => Ok(()),
    }
}

fn end_overloads(events: &mut [Event], node: NodeId, at: Time) {
    for event in events.iter_mut().filter(|event| event.node == node) {
        if let Effect::Overload { until, .. } = &mut event.effect {
            *until = at.min(*until);
        }
    }
}

/// Adds a change of costs at the start and end of each overload. The factors of overlapping overloads multiply.
fn plan_overloads(events: &[Event], nodes: &mut [NodePlan]) {
    let mut by_node = BTreeMap::<NodeId, Vec<_>>::new();
    for (index, event) in events.iter().enumerate() {
        if let Effect::Overload { by, until } = event.effect {
            by_node.entry(event.node).or_default().push((index, event.at..until, by));
        }
    }
    for (node, overloads) in by_node {
        for (index, edge) in
            overloads.iter().flat_map(|(index, during, _)| [(*index, during.start), (*index, during.end)])
        {
            let in_force = overloads.iter().filter(|(_, during, _)| during.contains(&edge));
            let factor = in_force.fold(Value::ONE, |factor, (.., by)| factor.times(*by).min(Value::LARGEST));
            nodes[node.index()].events.push((edge, index, NodeEvent::Costs(factor)));
        }
    }
}

/// The start and end time of each event, with the event's index, in order.
pub fn edges(events: &[Event]) -> Vec<(Time, usize)> {
    let mut edges: Vec<_> =
        events.iter().enumerate().flat_map(|(index, event)| [(event.at, index), (event.until(), index)]).collect();
    edges.arrange();
    edges.dedup();
    edges
}

/// The transition probabilities of a Gilbert loss model with the overall loss `share` and the mean run length `burst`.
fn chances(place: &Place<'_>, share: Value, burst: Option<Value>) -> Result<Loss> {
    let lost = share.to_f64();
    let burst = match burst {
        Some(burst) if share < Value::ONE => burst,
        _ => return Ok(Loss { share: lost, after_loss: lost, after_delivery: lost }),
    };
    let least = lost / (Value::ONE - share).to_f64();
    let ending = 1.0 / burst.to_f64();
    if burst.times(Value::ONE - share) < share {
        let cause =
            format!("runs of {burst} losses, with a delivery between them, cannot lose {}%", rounded(lost * 100.0));
        return Err(place.error(cause, format!("write a `burst` of {} or more, or a lower `loss`", least.ceil())));
    }
    Ok(Loss { share: lost, after_loss: 1.0 - ending, after_delivery: (least * ending).min(1.0) })
}

fn other_end(place: &Place<'_>, names: &Names<'_>, node: NodeId, peer: &str) -> Result<NodeId> {
    match names.find(&place.at("peer"), "node", peer)? {
        peer if peer == node => Err(place
            .at("peer")
            .error("a link needs two different nodes", "leave `peer` out for all of the node's links")),
        peer => Ok(peer),
    }
}

/// A node's state after the events that have been resolved so far.
#[derive(Clone, Default)]
struct Life {
    seen: bool,
    away: bool,
    down_until: Time,
}

impl Life {
    fn must_be_up(&self, place: &Place<'_>, name: &str, at: Time) -> Result<()> {
        if self.away || at < self.down_until {
            return Err(place.error(
                format!("{} is already down at {at}", quoted(name)),
                "move this event, or bring the node back sooner",
            ));
        }
        Ok(())
    }
}
