//! The nodes that a scenario declares, by name.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Place;
use crate::error::Result;
use crate::limits;
use crate::measure::report::NodeKind;
use crate::notation::{Capacity, Count, Delay};
use crate::scenario::spec::{Buffer, Cost, Proxy, Server, Wants};
use crate::text::{quoted, suggest};
use crate::units::NodeId;

/// The longest name, in bytes. An entry with a `count` copies its name for every node.
const NAME_BYTES: usize = 256;

/// What an entry of `sources`, `repositories` or `proxies` says about each of its nodes.
pub struct Entry<'a> {
    pub place: Place<'a>,
    pub kind: NodeKind,
    pub name: &'a str,
    pub count: Option<Count>,
    pub wants: Option<&'a Wants>,
    pub parent: Option<&'a str>,
    pub limit: Option<Count>,
    pub cost: Cost,
    pub bandwidth: Option<Capacity>,
    pub buffer: Option<Buffer>,
    pub batch: Option<Delay>,
    pub server: &'a Server,
    pub at: Option<&'a str>,
    pub proxy: Option<&'a Proxy>,
}

pub struct Declared<'a> {
    pub name: String,
    pub entry: Rc<Entry<'a>>,
}

pub struct Names<'a> {
    pub nodes: Vec<Declared<'a>>,
    ids: BTreeMap<String, NodeId>,
}

fn entries<'a>(root: &Place<'a>) -> Vec<Entry<'a>> {
    let spec = &*root.scenario.spec;
    let sources = spec.sources.iter().enumerate().map(|(at, source)| Entry {
        place: root.at("sources").at(at),
        kind: NodeKind::Source,
        name: &source.name,
        count: None,
        wants: None,
        parent: None,
        limit: source.limit,
        cost: source.cost,
        bandwidth: source.bandwidth,
        buffer: source.buffer,
        batch: source.batch,
        server: &source.server,
        at: source.at.as_deref(),
        proxy: None,
    });
    let repositories = spec.repositories.iter().enumerate().map(|(at, repository)| Entry {
        place: root.at("repositories").at(at),
        kind: NodeKind::Repository,
        name: &repository.name,
        count: repository.count,
        wants: repository.wants.as_ref(),
        parent: repository.parent.as_deref(),
        limit: repository.limit,
        cost: repository.cost,
        bandwidth: repository.bandwidth,
        buffer: repository.buffer,
        batch: repository.batch,
        server: &repository.server,
        at: repository.at.as_deref(),
        proxy: None,
    });
    let proxies = spec.proxies.iter().enumerate().map(|(at, proxy)| Entry {
        place: root.at("proxies").at(at),
        kind: NodeKind::Proxy,
        name: &proxy.name,
        count: proxy.count,
        wants: proxy.wants.as_ref(),
        parent: proxy.parent.as_deref(),
        limit: None,
        cost: proxy.cost,
        bandwidth: proxy.bandwidth,
        buffer: proxy.buffer,
        batch: proxy.batch,
        server: &proxy.server,
        at: proxy.at.as_deref(),
        proxy: Some(proxy),
    });
    sources.chain(repositories).chain(proxies).collect()
}

impl<'a> Names<'a> {
    pub fn new(root: &Place<'a>) -> Result<Self> {
        if root.spec().sources.is_empty() {
            let remedy = "add `sources: [(name: \"origin\", items: Stocks(count: 10))]`";
            return Err(root.at("sources").error("the scenario has no source", remedy));
        }
        let mut names = Self { nodes: Vec::new(), ids: BTreeMap::new() };
        for entry in entries(root).into_iter().map(Rc::new) {
            if entry.name.trim().is_empty() || entry.name.len() > NAME_BYTES {
                return Err(entry
                    .place
                    .at("name")
                    .error("a name cannot be blank or very long", format!("use 1 to {NAME_BYTES} bytes")));
            }
            let count = entry.count.map_or(1, |count| count.0);
            entry.place.at("count").limit(count.saturating_add(names.nodes.len() as u64), limits::NODES, "nodes")?;
            for number in 1..=count {
                let name = entry.count.map_or_else(|| entry.name.to_owned(), |_| format!("{}-{number}", entry.name));
                if names.ids.insert(name.clone(), NodeId(names.nodes.len() as u32)).is_some() {
                    return Err(entry
                        .place
                        .at("name")
                        .error(format!("two nodes are named {}", quoted(&name)), "rename one of them"));
                }
                names.nodes.push(Declared { name, entry: entry.clone() });
            }
        }
        Ok(names)
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Declared<'a>)> {
        (0..).map(NodeId).zip(&self.nodes)
    }

    pub fn kind(&self, node: NodeId) -> NodeKind {
        self.nodes[node.index()].entry.kind
    }

    pub fn count(&self, kind: NodeKind) -> usize {
        self.nodes.iter().filter(|node| node.entry.kind == kind).count()
    }

    /// The node called `name`. `what` is the node's role at `place`, such as "parent", for the error.
    pub fn find(&self, place: &Place<'_>, what: &str, name: &str) -> Result<NodeId> {
        self.ids.get(name).copied().ok_or_else(|| {
            let remedy = match self.nodes.iter().find(|node| node.entry.name == name) {
                Some(first) => {
                    format!("that entry has a count; name one of its nodes, such as {}", quoted(&first.name))
                }
                None => suggest(name, self.nodes.iter().map(|node| node.name.as_str())),
            };
            place.error(format!("unknown {what} {}", quoted(name)), remedy)
        })
    }

    /// Each node's declared parent.
    pub fn parents(&self) -> Result<Vec<Option<NodeId>>> {
        let parent = |node: &Declared<'_>| {
            node.entry.parent.map(|name| self.find(&node.entry.place.at("parent"), "parent", name))
        };
        let parents = self.nodes.iter().map(|node| parent(node).transpose()).collect::<Result<Vec<_>>>()?;
        let under_proxy =
            |(id, _): &(NodeId, _)| parents[id.index()].is_some_and(|parent| self.kind(parent) == NodeKind::Proxy);
        if let Some((_, node)) =
            self.iter().filter(under_proxy).find(|(_, node)| node.entry.kind == NodeKind::Repository)
        {
            return Err(node
                .entry
                .place
                .at("parent")
                .error("a proxy cannot be a repository's parent", "name a source or a repository"));
        }
        // Each walk marks the nodes that it passes. A walk that meets its own mark has found a cycle.
        let mut marks = vec![None; parents.len()];
        for (start, _) in self.iter() {
            let mut next = Some(start);
            while let Some(node) = next {
                match marks[node.index()].replace(start) {
                    None => next = parents[node.index()],
                    Some(walk) if walk == start => return Err(self.cycle_through(node, &parents)),
                    Some(_) => break,
                }
            }
        }
        Ok(parents)
    }

    fn cycle_through(&self, node: NodeId, parents: &[Option<NodeId>]) -> crate::Error {
        let others =
            std::iter::successors(parents[node.index()], |at| parents[at.index()]).take_while(|&at| at != node);
        let names =
            [node].into_iter().chain(others.take(8)).chain([node]).map(|at| quoted(&self.nodes[at.index()].name));
        let cause = format!("the parents form a cycle: {}", names.collect::<Vec<_>>().join(" -> "));
        self.nodes[node.index()].entry.place.at("parent").error(cause, "make a source the parent of one of them")
    }
}
