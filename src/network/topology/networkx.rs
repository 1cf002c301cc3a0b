//! NetworkX's text forms: edge lists with attributes, and adjacency lists of one line or many.

use std::io::Read;
use std::path::Path;

use super::draft::Draft;
use super::entries::{Attributes, Entry, key};
use super::rows::{Sample, number};
use crate::error::{Error, Result};
use crate::tabular::delimited::SPACES;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `a b {'delay': 5}`
    Edges,
    /// `a b c`: a place and its neighbours.
    Adjacency,
    /// `a 2`, and then two rows such as `b {'delay': 5}`.
    Multiline,
}

pub fn form(path: &Path, head: &str, sample: &Sample) -> Option<Form> {
    let rows = || sample.rows.iter().take(50).map(|(_, cells)| cells);
    let has_attributes_at =
        |at: usize| rows().any(|cells| cells.get(at).is_some_and(|cell| cell == "{}" || cell.starts_with("{'")));
    let is_stamped = head.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "));
    let is_ragged = rows().any(|cells| cells.len() != sample.rows[0].1.len());
    let has_only_names = sample.delimiter == SPACES && rows().flatten().all(|cell| number(cell).is_none());
    if has_attributes_at(1) && rows().next().is_some_and(|cells| cells.len() == 2 && cells[1].parse::<usize>().is_ok())
    {
        Some(Form::Multiline)
    } else if has_attributes_at(2) && rows().all(|cells| cells.len() == 2 || cells[2].starts_with('{')) {
        Some(Form::Edges)
    } else {
        let by_name = path.extension().is_some_and(|extension| extension == "adjlist");
        (by_name
            || is_stamped
            || (is_ragged && has_only_names && head.lines().last().is_some_and(|line| !line.trim().contains(' '))))
        .then_some(Form::Adjacency)
    }
}

/// Parses a flat Python dictionary, including NumPy numbers such as `np.float64(5.5)`.
fn attributes(text: &str) -> Result<Entry> {
    let inside =
        if text.is_empty() { Some("") } else { text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) };
    let inside = inside.ok_or_else(|| {
        Error::input("the link's attributes are not between `{` and `}`", "write them as in `a b {'delay': 5}`")
    })?;
    let plain = |text: &str| {
        let text = text.trim();
        let unwrapped = text.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
        unwrapped.unwrap_or(text).trim_matches(['\'', '"']).to_owned()
    };
    let pairs = inside.split(',').filter_map(|pair| pair.split_once(':'));
    Ok(Entry { line: None, fields: pairs.map(|(name, value)| (key(&plain(name)), plain(value))).collect() })
}

pub fn read(form: Form, sample: &Sample, text: Box<dyn Read>, draft: &mut Draft<'_>) -> Result<()> {
    draft.format = if form == Form::Edges { "NetworkX edge list" } else { "NetworkX adjacency list" };
    let mut known = Attributes::default();
    let delimiter = char::from(sample.delimiter).to_string();
    let mut link = |draft: &mut Draft<'_>, from: u32, to: &str, rest: &[&str]| {
        let to = draft.place(to)?;
        let extent = known.extent(&attributes(&rest.join(&delimiter))?, draft)?;
        draft.link((from, to), extent, true);
        Ok(())
    };
    let mut current = 0;
    let mut neighbours_left = 0;
    sample.each_row(text, 0, |_, cells| match (form, cells) {
        (Form::Edges, [from, to, rest @ ..]) => draft.place(from).and_then(|from| link(draft, from, to, rest)),
        (Form::Adjacency, [from, neighbours @ ..]) => {
            let from = draft.place(from)?;
            neighbours.iter().try_for_each(|to| link(draft, from, to, &[]))
        }
        (Form::Multiline, [to, rest @ ..]) if neighbours_left > 0 => {
            neighbours_left -= 1;
            link(draft, current, to, rest)
        }
        (Form::Multiline, [from, count]) if count.parse::<usize>().is_ok() => {
            current = draft.place(from)?;
            neighbours_left = count.parse().unwrap_or(0);
            Ok(())
        }
        _ => Err(Error::input(
            "the row is not in the form of those above",
            "write the file again, with no spaces in names",
        )),
    })?;
    if neighbours_left > 0 {
        return Err(Error::input("the file ends among a place's neighbours", "write the file again"));
    }
    known.check(draft)
}
