//! GraphML.

use std::collections::BTreeMap;

use super::entries::{Entries, Entry, key};
use crate::error::{Error, Result};
use crate::limits;

pub fn parse(text: &str) -> Result<Entries> {
    // The XML parser recurses, so depth is checked first.
    let mut depth = 0_usize;
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        let is_empty = tag
            .rsplit_once('>')
            .is_some_and(|(inside, _)| inside.ends_with('/') && inside.matches(['"', '\'']).count() % 2 == 0);
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!is_empty) };
        if depth > limits::NESTING {
            return Err(Error::input(
                format!("elements are nested more than {} deep", limits::NESTING),
                "export a flat graph",
            ));
        }
    }
    let invalid = |error: roxmltree::Error| {
        Error::input(format!("the XML is not valid: {error}"), "export the GraphML again, without a DTD")
            .on_line(error.pos().row as usize)
    };
    let document = roxmltree::Document::parse(text.trim_start()).map_err(invalid)?;
    let tagged = |name: &'static str| {
        document.descendants().filter(move |element| element.has_tag_name(name) || element.tag_name().name() == name)
    };
    if tagged("hyperedge").next().is_some() {
        return Err(Error::input("the graph has hyperedges", "write each as edges between two nodes"));
    }
    let name_of =
        |declared: roxmltree::Node<'_, '_>| declared.attribute("attr.name").or(declared.attribute("id")).map(key);
    let keys: BTreeMap<_, _> =
        tagged("key").filter_map(|declared| Some((declared.attribute("id")?, name_of(declared)?))).collect();
    let breaks: Vec<usize> = text.trim_start().match_indices('\n').map(|(at, _)| at).collect();
    let entries = |name| {
        // A key without a `for` attribute applies to both nodes and edges.
        let defaults = tagged("key")
            .filter(|declared| [name, "all"].contains(&declared.attribute("for").unwrap_or("all")))
            .filter_map(|declared| {
                let default = declared.children().find(|child| child.tag_name().name() == "default")?;
                Some((name_of(declared)?, default.text()?.to_owned()))
            });
        let defaults: Vec<_> = defaults.collect();
        let entry = |element: roxmltree::Node<'_, '_>| {
            let data = element.children().filter_map(|data| {
                let id = data.attribute("key")?;
                Some((keys.get(id).cloned().unwrap_or_else(|| key(id)), data.text()?.to_owned()))
            });
            let is_directed = element.parent().and_then(|graph| graph.attribute("edgedefault")) == Some("directed");
            let direction = [("directed".to_owned(), is_directed.to_string())];
            let attributes =
                element.attributes().map(|attribute| (key(attribute.name()), attribute.value().to_owned()));
            let line = breaks.partition_point(|&at| at < element.range().start) + 1;
            Entry {
                line: Some(line),
                fields: defaults.iter().cloned().chain(data).chain(direction).chain(attributes).collect(),
            }
        };
        tagged(name).map(entry).collect()
    };
    Ok(Entries { nodes: entries("node"), edges: entries("edge"), ..Entries::default() })
}
