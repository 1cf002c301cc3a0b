//! JSON as a table whose header is the keys of the records.

mod document;
mod flatten;
mod records;
mod scalars;
mod series;

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::{Captures, Regex};

pub use document::Document;
pub use records::Records;

use self::records::Cutter;
use crate::decode::HEAD_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// JSON Lines, or an array of records. This form is streamed.
    Records,
    /// A document whose lists of samples lie inside objects or other arrays. This form is held in memory whole.
    Document,
}

fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"//") || line.starts_with(b"#") || line.starts_with(b"```")
}

fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        match text.split_once('\n') {
            Some((line, rest)) if is_comment(line.as_bytes()) => text = rest,
            _ => return text,
        }
    }
}

/// Replaces `NaN` and `Infinity`, which Python writes but JSON lacks, with empty strings of the same length.
fn without_nans(text: &str) -> Cow<'_, str> {
    static NOT_FINITE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"("(?:[^"\\\n]|\\.)*")|NaN|-?Infinity"#).expect("the pattern is valid"));
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    // The first group matches a whole string, which stays as it is.
    NOT_FINITE.replace_all(text, |found: &Captures<'_>| match found.get(1) {
        Some(string) => string.as_str().to_owned(),
        None => format!("{:1$}", "\"\"", found[0].len()),
    })
}

/// The form of the JSON that starts with `head`, or `None` if the text is not JSON.
pub fn recognise(head: &str) -> Option<Form> {
    let text = after_comments(head);
    let is_array_line = || flatten::elements(text.lines().next().unwrap_or_default()).is_some();
    if !matches!(text.as_bytes(), [b'{', ..] | [b'[', b'{' | b'[' | b' ' | b'\n' | b']', ..]) && !is_array_line() {
        return None;
    }
    let mut cutter = Cutter::new(Box::new(std::io::Cursor::new(text.as_bytes().to_vec())));
    let Ok(Some((_, first))) = cutter.next() else { return Some(Form::Records) };
    let mut rest = std::iter::from_fn(|| cutter.next().transpose());
    let has_more = rest.any(|record| !record.is_ok_and(|(_, text)| is_comment(&text)));
    let is_alone = !has_more && !cutter.is_in_array();
    let first = String::from_utf8_lossy(&first);
    let first = without_nans(&first);
    let is_cut = head.len() as u64 >= HEAD_BYTES;
    let found = series::find(&first, &|_| false).unwrap_or_default();
    // In a record that has its own time, a list is only a series if its times are beyond doubt.
    let is_status = has_more && series::has_own_time(&first);
    let holds_series =
        found.iter().any(|series| series.is_timed && series.len() >= 2 && (!is_status || series.has_named_time()));
    // A single invalid object is read as a document, so that the user sees the parser's error message.
    let is_document = holds_series
        || (first.len() * 2 > head.len() && is_cut)
        || (is_alone && (!found.is_empty() || flatten::rows(&first, usize::MAX).is_none()));
    Some(if is_document { Form::Document } else { Form::Records })
}
