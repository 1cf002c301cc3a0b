//! Resolves a scenario's fields into a [`World`], and checks the fields against each other.

mod adaptive;
mod events;
mod footprint;
mod groups;
mod links;
mod names;
mod network;
mod overlay;
mod proxies;
mod queries;
mod reads;
mod servers;
mod traces;
mod wants;
mod warnings;

use std::fmt::Display;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use self::names::Names;
use super::spec::{self, Cost, Spread};
use super::{Costs, NodePlan, Policies, Scenario, World};
use crate::error::{Error, Result};
use crate::measure::report::NodeKind;
use crate::memory;
use crate::notation::{Degree, Flaw};
use crate::progress::Task;
use crate::protocol::Role;
use crate::text::{grouped, quoted};
use crate::units::{Time, stream};

/// The path to a field of the scenario, for errors to point at.
#[derive(Clone)]
struct Place<'a> {
    scenario: &'a Scenario,
    path: Vec<String>,
}

impl Place<'_> {
    fn at(&self, step: impl Display) -> Self {
        Self { scenario: self.scenario, path: self.path.iter().cloned().chain([step.to_string()]).collect() }
    }

    fn blame(&self, error: Error) -> Error {
        if error.is_placed() { error } else { self.scenario.origin_of(&self.path).blame(error) }
    }

    fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.blame(Error::input(cause, remedy))
    }

    fn flaw(&self, Flaw { field, cause, remedy }: Flaw) -> Error {
        self.at(field).error(cause, remedy)
    }

    /// Refuses the second of two entries in this list that have the same name.
    fn distinct_names<'a>(&self, names: impl Iterator<Item = &'a str>, what: &str) -> Result<()> {
        let mut seen = FxHashSet::default();
        match names.enumerate().find(|(_, name)| !seen.insert(*name)) {
            Some((at, name)) => {
                Err(self.at(at).error(format!("two {what} are named {}", quoted(name)), "rename or remove one"))
            }
            None => Ok(()),
        }
    }

    /// Refuses `count` of `what` if that is above `limit`.
    fn limit(&self, count: u64, limit: u64, what: &str) -> Result<()> {
        if count > limit {
            return Err(self.error(
                format!("{} {what} are past the limit", grouped(count)),
                format!("use at most {}", grouped(limit)),
            ));
        }
        Ok(())
    }

    /// Claims `bytes` of memory for `what`. If they do not fit, the error offers `remedy`.
    fn claim(&self, bytes: u64, what: impl Display, remedy: &str) -> Result<memory::Claim> {
        let refuse =
            |shortage: memory::Shortage| shortage.exceeded(format!("{what} need {}", memory::amount(bytes)), remedy);
        memory::claim(bytes).map_err(|shortage| self.blame(refuse(shortage)))
    }

    fn spec(&self) -> &spec::Spec {
        &self.scenario.spec
    }
}

pub fn resolve(scenario: &Scenario) -> Result<World> {
    let root = Place { scenario, path: Vec::new() };
    let spec = &*scenario.spec;
    let names = Names::new(&root)?;
    let parents = names.parents()?;
    let mut input_warnings = Vec::new();
    let (items, end) = traces::resolve(&root, names.nodes.len(), &mut input_warnings)?;
    let (network, places) = network::resolve(&root, &names, &mut input_warnings)?;
    let _claim = footprint::claim(&root, &names, &items, &network)?;
    let sizes = links::sizes(spec, &items);
    let plan = overlay::Plan::new(&root, &names, &network, &items, &sizes, end)?;

    let mut nodes = Vec::<NodePlan>::with_capacity(names.nodes.len());
    let task = Task::begin("preparing nodes", names.nodes.len());
    for ((id, node), parent) in names.iter().zip(&parents) {
        task.advance(1);
        let mut random = stream(spec.seed.0, "wants", &node.name);
        let wants = wants::resolve(&node.entry.place.at("wants"), node.entry.wants, &items, &mut random)?;
        let costs = costs(node.entry.cost, spec.cost);
        let role = Role {
            filter: spec.filter,
            overlay: plan.settings(id, *parent, costs.send),
            needs: Arc::default(),
            server: None,
            client: None,
        };
        let place = &node.entry.place;
        let (queries, groups) = match (node.entry.proxy, nodes.last()) {
            (None, _) => Default::default(),
            // All nodes of one entry have the same queries and groups, so they share the true answers.
            (_, Some(last)) if names.nodes[id.index() - 1].entry.place.path == place.path => {
                (last.queries.clone(), last.groups.clone())
            }
            (Some(proxy), _) => (
                queries::resolve(&place.at("queries"), &proxy.queries, &items, end)?,
                groups::resolve(&place.at("groups"), proxy, &items, end)?,
            ),
        };
        let name = node.name.clone();
        let kind = node.entry.kind;
        nodes.push(NodePlan {
            name,
            entry: node.entry.name.to_owned(),
            kind,
            costs,
            uplink: links::uplink(&node.entry, spec),
            reads_per_second: reads::rate(&node.entry, wants.len(), end)?,
            wants: wants.into(),
            queries,
            groups,
            start: Time::ZERO,
            role,
            talks: false,
            present: true,
            events: Vec::new(),
        });
    }
    overlay::take_turns(&mut nodes, &proxies::depths(&names, &parents));
    let paths = proxies::Paths { network: &network, jitter: spec.jitter.0, sizes: &sizes };
    let demands = proxies::resolve(spec.headroom.0, &names, &parents, &items, &paths, &mut nodes)?;
    input_warnings.extend(links::idle_buffer(&names, spec));
    let connections = |node: &NodePlan| {
        node.role.client.iter().flat_map(|client| client.upstreams()).map(|upstream| upstream.item).collect()
    };
    let sizes = sizes.with_connections(nodes.iter().map(connections));
    let events = events::resolve(&root, &names, &items, &demands, &mut nodes)?;

    let mut repositories = nodes.iter().filter(|node| node.kind == NodeKind::Repository);
    let rewires = repositories.any(|NodePlan { role, events, .. }| {
        let has_event = events.iter().any(|(.., event)| event.can_rewire());
        has_event || role.overlay.heartbeat.is_some() || role.overlay.adaptive.is_some()
    });
    let degree = plan.degree();
    let auto_degree = plan.auto_degree();
    let mean_delay = plan.mean_delay;
    let world = World {
        seed: spec.seed.0,
        end,
        items,
        nodes,
        network,
        places,
        intervals: None,
        followed: None,
        jitter: spec.jitter.0,
        sizes,
        event_edges: events::edges(&events),
        events,
        rewires,
        conflate: spec.conflate,
        degree,
        review: plan.review(),
        policies: match plan.review() {
            Some(_) => Policies::of_adaptive_overlay(spec.overlay.as_lela().heartbeat.is_some()),
            None => Policies::default(),
        },
        is_auto: matches!(spec.overlay, spec::Overlay::Lela(spec::Lela { degree: Degree::Auto, .. })),
        auto_degree,
        mean_delay,
        warnings: Vec::new(),
    };
    Ok(World { warnings: [input_warnings, warnings::about(&world, spec)].concat(), ..world })
}

fn costs(own: Cost, shared: Cost) -> Costs {
    let pick = |field: fn(Cost) -> Option<crate::notation::Delay>| field(own).or(field(shared)).unwrap_or_default().0;
    let are_random = own.spread.or(shared.spread) == Some(Spread::Exponential);
    Costs { check: pick(|cost| cost.check), send: pick(|cost| cost.send), poll: pick(|cost| cost.poll), are_random }
}
