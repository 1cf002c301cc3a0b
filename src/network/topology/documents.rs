//! GraphML and node-link JSON.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::{Draft, Entry};
use crate::error::{Error, Result};
use crate::limits;

pub const NODE_LINK: &str = "node-link JSON";

pub fn recognise(head: &str) -> bool {
    let compact: String = head.chars().filter(|c| !c.is_whitespace()).collect();
    let lists = ["\"nodes\":[", "\"links\":[", "\"edges\":[", "\"multigraph\":"];
    compact.starts_with('<') || (compact.starts_with('{') && lists.iter().any(|list| compact.contains(list)))
}

pub fn graphml(text: &str) -> Result<Draft> {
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
    let keys: BTreeMap<_, _> = tagged("key")
        .filter_map(|key| Some((key.attribute("id")?, key.attribute("attr.name")?.to_lowercase())))
        .collect();
    let breaks: Vec<usize> = text.trim_start().match_indices('\n').map(|(at, _)| at).collect();
    let entries = |name| {
        let defaults = tagged("key").filter(|key| key.attribute("for") == Some(name)).filter_map(|key| {
            Some((key.attribute("attr.name")?.to_lowercase(), key.first_element_child()?.text()?.to_owned()))
        });
        let defaults: Vec<_> = defaults.collect();
        let entry = |element: roxmltree::Node<'_, '_>| {
            let data = element.children().filter_map(|data| {
                let key = data.attribute("key")?;
                Some((keys.get(key).cloned().unwrap_or_else(|| key.to_lowercase()), data.text()?.to_owned()))
            });
            let attributes =
                element.attributes().map(|attribute| (attribute.name().to_lowercase(), attribute.value().to_owned()));
            let line = breaks.partition_point(|&at| at < element.range().start) + 1;
            Entry { line: Some(line), fields: defaults.iter().cloned().chain(data).chain(attributes).collect() }
        };
        tagged(name).map(entry).collect()
    };
    let directed = tagged("graph").any(|graph| graph.attribute("edgedefault") == Some("directed"));
    Ok(Draft { format: "GraphML", nodes: entries("node"), edges: entries("edge"), directed, matrix: false })
}

pub fn node_link(text: &str) -> Result<Draft> {
    let invalid = |error: serde_json::Error| {
        Error::input(format!("the JSON is not valid: {error}"), "export the graph again").on_line(error.line())
    };
    let document: Json = serde_json::from_str(text).map_err(invalid)?;
    let plain = |value: &Json| value.as_str().map(str::to_owned).or_else(|| value.as_number().map(ToString::to_string));
    let entry = |object: &Json| {
        let mut fields = BTreeMap::new();
        for (key, value) in object.as_object().into_iter().flatten() {
            let elements = value
                .as_array()
                .into_iter()
                .flatten()
                .take(2)
                .enumerate()
                .map(|(at, element)| (format!("{key}.{at}"), element));
            fields.extend(
                elements
                    .chain([(key.clone(), value)])
                    .filter_map(|(key, value)| Some((key.to_lowercase(), plain(value)?))),
            );
        }
        Entry { line: None, fields }
    };
    let entries = |keys: &[&str]| keys.iter().filter_map(|key| document[key].as_array()).flatten().map(entry).collect();
    Ok(Draft {
        format: NODE_LINK,
        nodes: entries(&["nodes"]),
        edges: entries(&["links", "edges"]),
        directed: document["directed"] == true,
        matrix: false,
    })
}
