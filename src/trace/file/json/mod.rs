//! JSON as a table whose header is the keys of the records.

mod document;
mod flatten;
mod records;
mod scalars;
mod series;

pub use document::Document;
pub use records::Records;

use self::records::Cutter;
use crate::decode::HEAD_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// JSON Lines, or an array of records. This form is streamed.
    Records,
    /// A document whose series are nested deeper. This form is held in memory whole.
    Document,
}

fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"//") || line.starts_with(b"#")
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

/// The form of the JSON that starts with `head`, or `None` if the text is not JSON.
pub fn recognise(head: &str) -> Option<Form> {
    let text = after_comments(head);
    let is_array_line = || flatten::elements(text.lines().next().unwrap_or_default()).is_some();
    if !matches!(text.as_bytes(), [b'{', ..] | [b'[', b'{' | b'[' | b' ' | b'\n' | b']', ..]) && !is_array_line() {
        return None;
    }
    let mut cutter = Cutter::new(Box::new(std::io::Cursor::new(text.as_bytes().to_vec())));
    let Ok(Some((_, first))) = cutter.next() else { return Some(Form::Records) };
    let is_alone = matches!(cutter.next(), Ok(None)) && !cutter.is_in_array();
    let first = String::from_utf8_lossy(&first);
    let is_cut = head.len() as u64 >= HEAD_BYTES;
    let found = series::find(&first, &|_| false).unwrap_or_default();
    let holds_series = found.iter().any(|series| series.is_timed && series.len() >= 2);
    // A single invalid object is read as a document, so that the user sees the parser's error message.
    let is_document = holds_series
        || (first.len() * 2 > head.len() && is_cut)
        || (is_alone && (!found.is_empty() || flatten::rows(&first, usize::MAX).is_none()));
    Some(if is_document { Form::Document } else { Form::Records })
}
