//! Converts RON text to a [`Spec`] and back, and rewords `ron`'s errors for users.

use super::spec::Spec;
use crate::error::Error;
use crate::limits;
use crate::measure::report::FORMAT;
use crate::notation::outline::{self, Span};
use crate::notation::{dialect, write_indented};
use crate::text::{grouped, quoted, suggest};

pub fn parse(text: &str) -> Result<Spec, (Error, Span)> {
    screen(text)?;
    dialect().from_str(&with_capital_nones(text)).map_err(|error| explain(text, &error))
}

/// Replaces users' `none` with RON's `None`. The length is the same, so error positions stay valid.
fn with_capital_nones(text: &str) -> String {
    let mut changed = text.to_owned();
    let mut previous = "";
    for token in outline::tokens(text, 0..text.len()) {
        if (previous, &text[token.clone()]) == (":", "none") {
            changed.replace_range(token.clone(), "None");
        }
        previous = &text[token];
    }
    changed
}

pub fn write(spec: &Spec) -> String {
    format!("Scenario{}\n", write_indented(spec, 3))
}

/// Refuses a text that is empty, too large, too deeply nested or of a later format, before the parser sees it.
fn screen(text: &str) -> Result<(), (Error, Span)> {
    let refuse = |cause: String, remedy: &str, span| Err((Error::input(cause, remedy), span));
    if text.len() as u64 > limits::SCENARIO_BYTES {
        return refuse(
            format!("the scenario is over {} bytes", grouped(limits::SCENARIO_BYTES)),
            "move the traces to files",
            0..0,
        );
    }
    if outline::tokens(text, 0..text.len()).next().is_none() {
        return refuse("the scenario is empty".to_owned(), "`driftline init` writes one to start from", 0..0);
    }
    if let Some((token, _)) = outline::nested_tokens(text, 0..text.len()).find(|&(_, depth)| depth > limits::NESTING) {
        return refuse(
            format!("brackets are nested more than {} deep", limits::NESTING),
            "look for unclosed brackets",
            token,
        );
    }
    // Check the format first. A later format's new fields would otherwise be reported as unknown.
    let (field, found) = outline::descend(text, &["format".to_owned()]);
    match text[field.value.clone()].parse::<u64>() {
        Ok(format) if found == 1 && format != u64::from(FORMAT) => {
            refuse(format!("this version reads format {FORMAT}, not {format}"), "use a newer driftline", field.value)
        }
        _ => Ok(()),
    }
}

fn explain(text: &str, error: &ron::error::SpannedError) -> (Error, Span) {
    use ron::Error as Ron;
    let line = text.split_inclusive('\n').take(error.span.end.line.saturating_sub(1)).map(str::len).sum::<usize>();
    let stop =
        line + text[line..].chars().take(error.span.end.col.saturating_sub(1)).map(char::len_utf8).sum::<usize>();
    let all = || outline::tokens(text, 0..text.len());
    let read = all().take_while(|token| token.start < stop).last().unwrap_or(0..0);
    let ahead = all().find(|token| token.end > stop).unwrap_or(read.clone());
    let word = &text[read.clone()];
    let next = &text[ahead.clone()];
    let (cause, remedy, span) = match &error.code {
        Ron::NoSuchStructField { expected, found, .. } => {
            (format!("unknown field {}", quoted(found)), suggest(found, expected.iter().copied()), read)
        }
        Ron::NoSuchEnumVariant { expected, found, .. } => {
            (format!("unknown name {}", quoted(found)), suggest(found, expected.iter().copied()), read)
        }
        Ron::MissingStructField { field, .. } => {
            (format!("the field `{field}` is missing"), format!("add `{field}: ...`"), ahead)
        }
        Ron::DuplicateStructField { field, .. } => {
            (format!("the field `{field}` is given twice"), "remove one".to_owned(), read)
        }
        Ron::Message(message) => {
            let (cause, remedy) = message.split_once('\n').unwrap_or((message, "correct the value"));
            (cause.to_owned(), remedy.to_owned(), read)
        }
        Ron::ExpectedDifferentStructName { expected, found } => {
            (format!("unknown name {}", quoted(found)), format!("write `{expected}(...)`, or the brackets alone"), read)
        }
        Ron::ExpectedStructLike if word.starts_with(char::is_uppercase) => (
            format!("{} takes brackets", quoted(word)),
            format!("write `{word}(...)`; empty brackets keep its defaults"),
            read,
        ),
        Ron::ExpectedIdentifier if next.starts_with('"') => {
            (format!("{} is in quotes", quoted(next)), "write field names and choices without quotes".to_owned(), ahead)
        }
        Ron::ExpectedString => {
            (format!("{} is not a string", quoted(next)), "put it in double quotes".to_owned(), ahead)
        }
        Ron::ExpectedInteger
        | Ron::IntegerOutOfBounds
        | Ron::InvalidValueForType { .. }
        | Ron::InvalidIntegerDigit { .. } => (
            lowercase(&error.code),
            "write a value of the right kind and size".to_owned(),
            if word == ":" { ahead } else { read },
        ),
        _ if ahead == read && stop >= text.trim_end().len() => {
            ("the scenario ends too early".to_owned(), "close every bracket, string and comment".to_owned(), read)
        }
        other => (
            format!("{}, found {}", lowercase(other), quoted(next)),
            "check the commas, brackets and quotes up to here".to_owned(),
            ahead,
        ),
    };
    (Error::input(cause, remedy), span)
}

fn lowercase(error: &ron::Error) -> String {
    error.to_string().replacen("Expected", "expected", 1)
}
