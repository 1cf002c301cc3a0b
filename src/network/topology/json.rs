//! Graphs in JSON: lists of nodes and links, adjacency forms, and matrices.

use serde_json::{Map, Value as Json};

use super::draft::Draft;
use super::entries::{Entries, Entry, key};
use super::matrix;
use super::quantity::{self, Quantity};
use super::rows::Row;
use crate::decode;
use crate::error::{Error, Result};
use crate::limits;
use crate::tabular::heading::Heading;
use crate::text::counted;

/// The memory of one parsed value, however short its text. The factor of 2 allows for a list's spare capacity.
const BYTES_PER_VALUE: usize = 2 * size_of::<Json>();
const BYTES_PER_OBJECT: usize = 640;
/// The number of levels of nesting that are searched for a graph.
const DEPTH: usize = 3;

enum Form<'a> {
    NodeLink(&'a Json),
    Links(&'a [Json]),
    /// An edge list with an array or an object for each column.
    Columns(&'a Map<String, Json>),
    /// Each place with its neighbours: their delays, their attributes, or just their names.
    Nested(&'a Map<String, Json>),
    /// A matrix as an array of rows, and the enclosing object, which may list the names of the places.
    Grid(&'a [Json], &'a Json),
}

fn plain(value: &Json) -> Option<String> {
    match value {
        Json::String(text) => Some(text.clone()),
        Json::Number(_) | Json::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn list<'a>(value: &'a Json, keys: &[&str]) -> impl Iterator<Item = &'a Json> + use<'a> {
    keys.iter().find_map(|key| value[key].as_array()).into_iter().flatten()
}

fn neighbours(value: &Json) -> Vec<(String, &Json)> {
    let by_key = value.as_object().into_iter().flatten().map(|(name, value)| (name.clone(), value));
    by_key.chain(value.as_array().into_iter().flatten().filter_map(|name| Some((plain(name)?, &Json::Null)))).collect()
}

fn grid(rows: &[Json]) -> Option<Vec<Row>> {
    let cells = |row: &Json| Some(row.as_array()?.iter().map(|cell| plain(cell).unwrap_or_default()).collect());
    rows.iter().map(|row| Some((0, cells(row)?))).collect()
}

fn are_links(record: &Map<String, Json>, known: bool) -> bool {
    let keys = || record.keys().take(100).map(String::as_str);
    let is_timed = keys().any(|key| Heading::new([key]).suggests_time() && Quantity::named(key).is_none());
    quantity::ends(keys()).is_some() && (known || (!is_timed && keys().any(|key| Quantity::named(key).is_some())))
}

fn transposed(columns: &Map<String, Json>) -> Vec<Entry> {
    let mut rows = std::collections::BTreeMap::<String, Entry>::new();
    for (name, cells) in columns {
        let by_key = cells.as_object().into_iter().flatten().map(|(row, cell)| (row.clone(), cell));
        let by_position = cells.as_array().into_iter().flatten().enumerate().map(|(row, cell)| (row.to_string(), cell));
        for (row, cell) in by_key.chain(by_position) {
            rows.entry(row).or_default().fields.extend(plain(cell).map(|text| (key(name), text)));
        }
    }
    rows.into_values().collect()
}

/// Searches `value` for a graph. Unless the document is `known` to be a graph, forms that could be a trace are ignored.
fn find<'a>(value: &'a Json, parent: &'a Json, depth: usize, known: bool) -> Option<Form<'a>> {
    match value {
        Json::Object(_)
            if ["links", "edges", "adjacency"].iter().any(|key| value[key].is_array())
                && (known || value["nodes"].is_array()) =>
        {
            Some(Form::NodeLink(value))
        }
        Json::Object(columns)
            if are_links(columns, known) && columns.values().all(|cells| cells.is_object() || cells.is_array()) =>
        {
            Some(Form::Columns(columns))
        }
        Json::Object(places) => {
            let named: Vec<String> = places.values().take(20).flat_map(neighbours).map(|(name, _)| name).collect();
            let are_places = named.iter().filter(|name| places.contains_key(*name)).count();
            let is_nested = places.values().all(|value| value.is_object() || value.is_array());
            let has_only_numbers = || {
                places.values().all(|row| {
                    row.as_object().is_some_and(|row| row.values().all(|cell| cell.is_number() || cell.is_null()))
                })
            };
            let deeper = || {
                if depth >= DEPTH {
                    return None;
                }
                places.values().take(50).find_map(|inner| find(inner, value, depth + 1, known))
            };
            match is_nested
                && are_places >= 2
                && (are_places * 2 >= named.len() || are_places * 2 >= places.len().pow(2).min(400))
            {
                true => Some(Form::Nested(places)),
                false => deeper()
                    .or_else(|| (known && !named.is_empty() && has_only_numbers()).then_some(Form::Nested(places))),
            }
        }
        Json::Array(rows) => match rows.first()? {
            Json::Object(first) => are_links(first, known).then_some(Form::Links(rows)),
            _ => grid(rows).filter(|cells| matrix::is_unnamed(cells, true)).map(|_| Form::Grid(rows, parent)),
        },
        _ => None,
    }
}

/// Whether the document has a list of `nodes` with only scalar attributes. Nodes with nested data may be a trace.
fn has_bare_nodes(document: &Json) -> bool {
    let is_series = |value: &Json| value.is_object() || value[0].is_array() || value[0].is_object();
    document["nodes"].is_array() && !document["nodes"][0].as_object().is_some_and(|node| node.values().any(is_series))
}

/// Whether the text is a graph. If `head` is truncated, it is closed after its last complete object.
pub fn recognise(head: &str) -> bool {
    let compact: String = head.chars().filter(|c| !c.is_whitespace()).collect();
    let has = |text: &str| compact.starts_with('{') && compact.contains(text);
    let closed = |end: &str| serde_json::from_str(&format!("{}{end}", &head[..=head.rfind("},")?])).ok();
    match serde_json::from_str::<Json>(head) {
        Ok(document) => find(&document, &Json::Null, 0, false).is_some() || has_bare_nodes(&document),
        Err(error) => {
            // The parser also stops early in a text that is nested too deeply.
            let is_cut =
                error.is_eof() || head.matches(['[', '{']).count() > head.matches([']', '}']).count() + limits::NESTING;
            let has_lists = has("\"nodes\":[")
                || has("\"multigraph\":")
                || (has("\"source\":") && has("\"target\":") && (has("\"links\":[") || has("\"edges\":[")));
            is_cut
                && (has_lists
                    || ["}", "]", "}}"]
                        .into_iter()
                        .filter_map(closed)
                        .any(|start: Json| find(&start, &Json::Null, 0, false).is_some()))
        }
    }
}

/// Flattens a node or edge. Attributes may be nested one level, as under `data`. A pair such as `pos` gives `pos.0` and
/// `pos.1`.
fn entry(object: &Json) -> Entry {
    let mut entry = Entry { line: None, fields: plain(object).map(|id| ("id".to_owned(), id)).into_iter().collect() };
    let inner = ["data", "attributes", "properties", "metadata"].into_iter().filter_map(|key| object[key].as_object());
    for (name, value) in inner.chain(object.as_object()).flatten() {
        let pair = value
            .as_array()
            .into_iter()
            .flatten()
            .take(2)
            .enumerate()
            .map(|(at, element)| (format!("{name}.{at}"), element));
        entry
            .fields
            .extend(pair.chain([(name.clone(), value)]).filter_map(|(name, value)| Some((key(&name), plain(value)?))));
    }
    entry
}

fn link(from: &str, to: &str, attributes: &Json) -> Entry {
    let mut link = entry(attributes);
    link.fields.extend([("source".to_owned(), from.to_owned()), ("target".to_owned(), to.to_owned())]);
    link
}

fn node_link(graph: &Json) -> Entries {
    let nodes: Vec<Entry> = list(graph, &["nodes"]).map(entry).collect();
    let mut edges: Vec<Entry> = list(graph, &["links", "edges"]).map(entry).collect();
    for (node, neighbours) in nodes.iter().zip(list(graph, &["adjacency"])) {
        let to_neighbour =
            |to: &Json| link(node.get(&["id"]).unwrap_or_default(), &plain(&to["id"]).unwrap_or_default(), to);
        edges.extend(neighbours.as_array().into_iter().flatten().map(to_neighbour));
    }
    Entries { nodes, edges, directed: graph["directed"] == true, numbered: true }
}

fn nested(places: &Map<String, Json>, draft: &mut Draft<'_>) -> Result<()> {
    places.keys().try_for_each(|name| draft.place(name).map(drop))?;
    let cells =
        || places.iter().flat_map(|(from, row)| neighbours(row).into_iter().map(move |(to, cell)| (from, to, cell)));
    if !cells().any(|(.., cell)| plain(cell).is_some()) {
        draft.format = "adjacency JSON";
        let edges = cells().map(|(from, to, attributes)| link(from, &to, attributes)).collect();
        return Entries { edges, directed: true, ..Entries::default() }.add_to(draft);
    }
    draft.format = matrix::FORMAT;
    draft.matrix = true;
    cells().try_for_each(|(from, to, cell)| {
        let ends = (draft.place(from)?, draft.place(&to)?);
        let text = plain(cell).unwrap_or_else(|| cell.to_string());
        matrix::add_cell(draft, ends, Quantity::PLAIN_DELAY, &text)
    })
}

fn square(rows: &[Json], parent: &Json, draft: &mut Draft<'_>) -> Result<()> {
    draft.format = matrix::FORMAT;
    draft.matrix = true;
    let lists = parent.as_object().into_iter().flatten().filter_map(|(_, value)| value.as_array());
    let names = lists
        .filter(|names| names.len() == rows.len())
        .find_map(|names| names.iter().map(Json::as_str).collect::<Option<Vec<&str>>>());
    for at in 0..rows.len() {
        draft.place(&names.as_ref().map_or((at + 1).to_string(), |names| names[at].to_owned()))?;
    }
    if draft.ids.len() < rows.len() {
        return Err(Error::input(
            format!("the matrix has {} and fewer distinct names", counted(rows.len(), "row")),
            "give each place its own",
        ));
    }
    for (from, (_, cells)) in (0..).zip(grid(rows).unwrap_or_default()) {
        (0..)
            .zip(&cells)
            .try_for_each(|(to, cell)| matrix::add_cell(draft, (from, to), Quantity::PLAIN_DELAY, cell))?;
    }
    Ok(())
}

pub fn read(text: &str, draft: &mut Draft<'_>) -> Result<()> {
    let invalid = |error: serde_json::Error| {
        Error::input(format!("the JSON is not valid: {error}"), "export the graph again").on_line(error.line())
    };
    let count = |byte: u8| memchr::memchr_iter(byte, text.as_bytes()).count();
    let parsed_bytes = BYTES_PER_VALUE * (count(b',') + 2 * count(b'[')) + BYTES_PER_OBJECT * count(b'{');
    decode::ensure_memory(parsed_bytes, 1, "leave out all but the graph, or export it as an edge list")?;
    let document: Json = serde_json::from_str(text).map_err(invalid)?;
    draft.format = "node-link JSON";
    match find(&document, &Json::Null, 0, true) {
        Some(Form::NodeLink(graph)) => node_link(graph).add_to(draft),
        Some(Form::Links(links)) => {
            Entries { edges: links.iter().map(entry).collect(), directed: true, ..Entries::default() }.add_to(draft)
        }
        Some(Form::Columns(columns)) => {
            Entries { edges: transposed(columns), directed: true, ..Entries::default() }.add_to(draft)
        }
        Some(Form::Nested(places)) => nested(places, draft),
        Some(Form::Grid(rows, parent)) => square(rows, parent, draft),
        None => node_link(&document).add_to(draft),
    }
}
