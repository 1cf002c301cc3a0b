//! GML, as the Topology Zoo and Shadow write it.

use super::draft::Draft;
use super::entries::{self, Entries, Entry};
use crate::error::{Error, Result};
use crate::limits;
use crate::text::quoted;
use crate::units::Time;

/// Words, brackets and strings with their quotes, each with its line.
fn tokens(mut text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut line = 1;
    std::iter::from_fn(move || {
        loop {
            let length = match text.chars().next()? {
                '#' => text.find('\n').unwrap_or(text.len()),
                '"' => text[1..].find('"').map_or(text.len(), |end| end + 2),
                first if first.is_whitespace() || first == '[' || first == ']' => first.len_utf8(),
                _ => text.find(|c: char| c.is_whitespace() || c == '[' || c == ']').unwrap_or(text.len()),
            };
            let token = &text[..length];
            let start = line;
            text = &text[length..];
            line += token.matches('\n').count();
            if !token.starts_with(|c: char| c == '#' || c.is_whitespace()) {
                return Some((start, token));
            }
        }
    })
}

pub fn recognise(text: &str) -> bool {
    let start: Vec<&str> = tokens(text).take(12).map(|(_, token)| token).collect();
    start.windows(2).any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

fn unescape(token: &str) -> String {
    let entities = [("&quot;", "\""), ("&apos;", "'"), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
    let mut parts = token.trim_matches('"').split("&#");
    let first = parts.next().unwrap_or_default().to_owned();
    let numbered = |part: &str| {
        part.split_once(';').and_then(|(code, rest)| Some(format!("{}{rest}", char::from_u32(code.parse().ok()?)?)))
    };
    let text = parts.fold(first, |text, part| text + &numbered(part).unwrap_or_else(|| format!("&#{part}")));
    entities.iter().fold(text, |text, (entity, plain)| text.replace(entity, plain))
}

pub fn read(text: &str, draft: &mut Draft<'_>) -> Result<()> {
    let graph = parse(text)?;
    draft.format = "GML";
    // Only Shadow's graphs have these attributes, and Shadow's default unit is the second.
    if graph.nodes.iter().any(|node| node.get(&["host_bandwidth_up", "host_bandwidth_down"]).is_some()) {
        draft.unit = Time::SECOND;
    }
    graph.add_to(draft)
}

fn parse(text: &str) -> Result<Entries> {
    let mut graph = Entries::default();
    let mut open = Vec::<(usize, String)>::new();
    let mut entry = Entry::default();
    let mut tokens = tokens(text);
    let broken = |line, cause: String| {
        Error::input(cause, "GML is pairs of a key and a value, with lists in `[` and `]`").on_line(line)
    };
    while let Some((line, token)) = tokens.next() {
        if token == "]" {
            let (line, key) = open.pop().ok_or_else(|| broken(line, "a `]` closes nothing".to_owned()))?;
            if open.len() == 1 {
                let entry = Entry { line: Some(line), ..std::mem::take(&mut entry) };
                match &*key {
                    "node" => graph.nodes.push(entry),
                    "edge" => graph.edges.push(entry),
                    _ => {}
                }
            }
            continue;
        }
        let key = entries::key(token);
        let value = tokens.next().map_or("]", |(_, value)| value);
        match (value, open.len()) {
            _ if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                return Err(broken(line, format!("{} is not a key", quoted(token))));
            }
            ("]", _) => return Err(broken(line, format!("{} has no value", quoted(token)))),
            ("[", limits::NESTING..) => {
                return Err(broken(line, format!("lists are nested more than {} deep", limits::NESTING)));
            }
            ("[", _) => open.push((line, key)),
            (_, 1) => graph.directed |= key == "directed" && value == "1",
            (_, 2) => drop(entry.fields.entry(key).or_insert_with(|| unescape(value))),
            _ => {}
        }
    }
    open.pop().map_or(Ok(graph), |(line, key)| Err(broken(line, format!("the list of {} is not closed", quoted(&key)))))
}
