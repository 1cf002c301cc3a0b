//! Latency matrices and edge lists.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::{Draft, Entry};
use crate::decode::Decoded;
use crate::error::{Error, Result};
use crate::text::quoted;
use crate::trace::file::{Rows, is_missing, is_time, parse_number};
use crate::units::Value;

type Row = (usize, Vec<String>);

/// The rows that are not blank or comments. Names in a Rocketfuel list have commas, so spaces are tried first.
fn rows(bytes: &[u8]) -> Result<Vec<Row>> {
    let split = |delimiter| {
        let decoded = Decoded {
            head: bytes[..bytes.len().min(1 << 18)].to_vec(),
            text: Box::new(std::io::Cursor::new(bytes.to_vec())),
            guessed: None,
        };
        let (mut source, mut row, mut rows) = (Rows::new(decoded, delimiter)?.0, csv::ByteRecord::new(), Vec::new());
        while let Some(line) = source.next(&mut row)? {
            let cells: Vec<String> = row.iter().map(|cell| String::from_utf8_lossy(cell).trim().to_owned()).collect();
            rows.extend(
                (cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with('#')).then_some((line, cells)),
            );
        }
        // Of the titles and headers above the first number, only the last can name columns.
        rows.retain(|(_, cells): &Row| cells.len() > 1);
        let first_data = rows
            .iter()
            .position(|(_, cells)| cells.iter().filter(|cell| number(cell).is_some()).count() * 3 >= cells.len());
        Ok(rows.split_off(first_data.unwrap_or(0).saturating_sub(1)))
    };
    let first_line = bytes
        .split(|&byte| byte == b'\n')
        .find(|line| !line.trim_ascii().is_empty() && !line.starts_with(b"#"))
        .unwrap_or_default();
    let words: Vec<&str> = str::from_utf8(first_line).unwrap_or_default().split_whitespace().collect();
    split(
        matches!(words[..], [_, _, last] if last.parse::<Value>().is_ok() && !words[0].ends_with(','))
            .then_some("spaces"),
    )
}

fn number(cell: &str) -> Option<Value> {
    parse_number(cell, if cell.contains('.') { '.' } else { ',' })
}

/// The names over the columns, if the rows begin with the same ones.
fn matrix_names(rows: &[Row]) -> Option<Vec<&str>> {
    let mut names: Vec<&str> = rows.first()?.1.iter().map(String::as_str).collect();
    while names.pop_if(|name| name.is_empty()).is_some() {}
    let essence =
        |name: &str| name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect::<String>();
    let starts: BTreeMap<String, &str> = rows[1..].iter().map(|(_, cells)| (essence(&cells[0]), &*cells[0])).collect();
    let names = names.get(usize::from(!starts.contains_key(&essence(names.first()?)))..)?;
    let known = names.iter().filter(|name| starts.contains_key(&essence(name))).count();
    let as_in_rows = || names.iter().map(|name| starts.get(&essence(name)).copied().unwrap_or(name)).collect();
    (known >= 2 && known + 1 >= starts.len() && starts.len() == rows.len() - 1).then(as_in_rows)
}

fn is_bare_matrix(rows: &[Row]) -> bool {
    rows.len() >= 2
        && rows.iter().enumerate().all(|(at, (_, cells))| {
            cells.len() == rows.len() && (is_missing(&cells[at]) || number(&cells[at]) == Some(Value::ZERO))
        })
}

fn has_edge_header(rows: &[Row]) -> bool {
    let is_ends = |from: &str, to: &str| {
        [("source", "target"), ("from", "to"), ("src", "dst")].contains(&(&from.to_lowercase(), &to.to_lowercase()))
    };
    matches!(rows.first().map(|row| &row.1[..]), Some([from, to, _]) if is_ends(from, to))
}

pub fn recognise(path: &Path, head: &[u8]) -> bool {
    let is_name = |cell: &String| number(cell).is_none() && !is_time(cell);
    let is_edge = |(_, cells): &Row| matches!(&cells[..], [from, to, delay] if is_name(from) && is_name(to) && number(delay).is_some());
    let by_name = path
        .extension()
        .is_some_and(|extension| ["intra", "edges", "edgelist"].iter().any(|known| extension == *known));
    by_name
        || rows(head).is_ok_and(|rows| {
            matrix_names(&rows).is_some()
                || is_bare_matrix(&rows)
                || has_edge_header(&rows)
                || (!rows.is_empty() && rows.iter().take(20).all(is_edge))
        })
}

fn entry<const COUNT: usize>(line: usize, fields: [(&str, &str); COUNT]) -> Entry {
    Entry {
        line: Some(line),
        fields: fields.into_iter().map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
    }
}

pub fn parse(bytes: &[u8]) -> Result<Draft> {
    let rows = rows(bytes)?;
    if let Some(names) = matrix_names(&rows) {
        return matrix(&names, rows[1..].iter().map(|(line, cells)| (*line, &*cells[0], &cells[1..])));
    }
    if is_bare_matrix(&rows) {
        let numbers: Vec<String> = (1..=rows.len()).map(|number| number.to_string()).collect();
        return matrix(
            &numbers.iter().map(String::as_str).collect::<Vec<_>>(),
            rows.iter().zip(&numbers).map(|((line, cells), name)| (*line, &**name, &cells[..])),
        );
    }
    let (mut draft, mut seen) = (Draft { format: "edge list", directed: true, ..Draft::default() }, BTreeSet::new());
    for (line, cells) in &rows[usize::from(has_edge_header(&rows))..] {
        let ([from, to] | [from, to, _]) = &cells[..] else {
            return Err(Error::input(
                "the row is not two places and a delay",
                "give GML, GraphML, node-link JSON, an edge list, or a matrix with the same names down and across",
            )
            .on_line(*line));
        };
        draft
            .nodes
            .extend([from, to].into_iter().filter(|name| seen.insert(*name)).map(|name| entry(*line, [("id", name)])));
        draft.edges.push(entry(
            *line,
            [("source", from), ("target", to), ("latency", cells.get(2).map_or("", |delay| delay))],
        ));
    }
    Ok(draft)
}

/// A cell that is missing, zero or negative is a gap.
fn matrix<'a>(names: &[&str], rows: impl Iterator<Item = (usize, &'a str, &'a [String])>) -> Result<Draft> {
    let nodes = names.iter().map(|name| entry(1, [("id", name)])).collect();
    let mut draft = Draft { format: "latency matrix", nodes, edges: Vec::new(), directed: true, matrix: true };
    for (line, from, cells) in rows {
        if cells.len() < names.len() || cells[names.len()..].iter().any(|cell| !cell.is_empty()) {
            return Err(Error::input(
                format!("the row has {} delays for {} places", cells.len(), names.len()),
                "leave a gap as an empty cell",
            )
            .on_line(line));
        }
        for (to, cell) in names.iter().zip(cells).filter(|(to, cell)| **to != from && !is_missing(cell)) {
            let delay = match number(cell) {
                Some(delay) if delay <= Value::ZERO => continue,
                Some(delay) => delay.to_string(),
                None if cell.ends_with('s') => cell.clone(),
                None => {
                    return Err(Error::input(
                        format!("{} is not a delay", quoted(cell)),
                        "leave a gap as an empty cell",
                    )
                    .on_line(line));
                }
            };
            draft.edges.push(entry(line, [("source", from), ("target", to), ("latency", &delay)]));
        }
    }
    Ok(draft)
}
