//! A file of any form, as rows of cells.

use std::path::Path;

use csv::ByteRecord;

use super::assignments::Assignments;
use super::json;
use super::logs::{self, Log};
use super::options::{Options, spelled};
#[cfg(feature = "parquet")]
use super::parquet::Parquet;
use crate::error::{Error, ErrorKind, Result};
use crate::tabular::cells::Sink;
use crate::tabular::delimited::{Delimited, Quoting, SPACES};
use crate::tabular::dialect;
use crate::warning::Warning;
use crate::{decode, formats, limits};

enum Source {
    Delimited(Delimited, Option<Assignments>),
    Log(Box<Log>),
    Records(json::Records),
    Document(json::Document),
    #[cfg(feature = "parquet")]
    Parquet(Box<Parquet>),
}

impl Source {
    #[cfg(feature = "parquet")]
    fn parquet(path: &Path, warnings: &mut Vec<Warning>) -> Result<Self> {
        Ok(Self::Parquet(Box::new(Parquet::open(path, warnings)?)))
    }

    #[cfg(not(feature = "parquet"))]
    fn parquet(_: &Path, _: &mut Vec<Warning>) -> Result<Self> {
        let remedy = "turn on driftline's `parquet` feature, or save the table as CSV";
        Err(Error::input("the file is Parquet, which this build cannot read", remedy))
    }
}

pub struct Rows {
    source: Source,
    /// The name of the form, for people.
    pub form: String,
    /// The column that names the item, if the form of the file settles that.
    pub item: Option<&'static str>,
    /// Warnings about the guesses made while opening the file.
    pub warnings: Vec<Warning>,
}

impl Rows {
    pub fn open(path: &Path, options: &Options, quoting: Quoting) -> Result<Self> {
        let mut warnings = Vec::new();
        let mut item = None;
        let (source, form) = if options.line.is_none() && formats::is_parquet(path) {
            (Source::parquet(path, &mut warnings)?, "Parquet".to_owned())
        } else {
            let decoded = decode::open(path, limits::TRACE_BYTES, options.encoding.as_deref())?;
            warnings.extend(decoded.guessed.map(guessed_encoding));
            if let Some(pattern) = &options.line {
                (Source::Log(Box::new(Log::new(decoded.text, pattern)?)), "a log".to_owned())
            } else if options.delimiter.is_none() && logs::is_access_log(&String::from_utf8_lossy(&decoded.head)) {
                item = Some("path");
                (Source::Log(Box::new(Log::of_accesses(decoded.text)?)), "an access log".to_owned())
            } else {
                Self::of_text(decoded, options, quoting, &mut warnings)?
            }
        };
        if options.records.is_some() && !matches!(source, Source::Document(_)) {
            return Err(Error::input(format!("the file is {form}, and has no paths"), "remove `records` (--records)"));
        }
        Ok(Self { source, form, item, warnings })
    }

    fn of_text(
        decoded: decode::Decoded,
        options: &Options,
        quoting: Quoting,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Source, String)> {
        if options.delimiter.is_none() {
            let head = String::from_utf8_lossy(&decoded.head);
            match json::recognise(&head) {
                Some(json::Form::Records) if options.records.is_none() => {
                    return Ok((Source::Records(json::Records::new(decoded.text)?), "JSON records".to_owned()));
                }
                Some(_) => {
                    let document = json::Document::read(decoded.text, options.records.as_deref(), warnings)?;
                    let form = document.describe();
                    return Ok((Source::Document(document), form));
                }
                None => formats::of_trace(&head).map_or(Ok(()), Err)?,
            }
        }
        let delimiter = dialect::delimiter(options.delimiter.as_deref(), &decoded.head)?;
        let assignments = Assignments::find(&decoded.head, delimiter);
        Ok((
            Source::Delimited(Delimited::new(decoded.text, delimiter, quoting), assignments),
            dialect::describe(delimiter),
        ))
    }

    /// Reads the next row into `row`, and returns its line. A header made from JSON keys or a Parquet schema is on line
    /// 0.
    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        match &mut self.source {
            Source::Delimited(text, None) => text.next(row),
            Source::Delimited(text, Some(assignments)) => match assignments.take_header() {
                Some(header) => {
                    *row = header;
                    Ok(Some(0))
                }
                None => text.next(row).inspect(|_| assignments.rewrite(row)),
            },
            Source::Log(log) => log.next(row),
            Source::Records(records) => records.next(row),
            Source::Document(document) => Ok(document.next(row)),
            #[cfg(feature = "parquet")]
            Source::Parquet(parquet) => parquet.next(row),
        }
    }

    /// Hands `sink` all the rows that are left.
    pub fn drain(&mut self, sink: &mut impl Sink) -> Result<()> {
        let mut row = ByteRecord::new();
        match &mut self.source {
            #[cfg(feature = "parquet")]
            Source::Parquet(parquet) => return parquet.drain(sink),
            Source::Delimited(text, None) => {
                while let Some(line) = text.next(&mut row)? {
                    sink.take(line, &row)?;
                }
            }
            Source::Delimited(_, Some(_)) | Source::Log(_) | Source::Records(_) | Source::Document(_) => {
                while let Some(line) = self.next(&mut row)? {
                    sink.take(line, &row)?;
                }
            }
        }
        Ok(())
    }

    /// The number of trailing columns that label a whole JSON series. They never hold values.
    pub fn context_columns(&self) -> usize {
        if let Source::Document(document) = &self.source { document.context_columns() } else { 0 }
    }

    /// Whether semicolons separate the cells, which suggests decimal commas.
    pub fn has_semicolons(&self) -> bool {
        matches!(&self.source, Source::Delimited(text, _) if text.delimiter == b';')
    }

    /// The line of an unclosed quote.
    pub fn stray_quote(&self) -> Option<usize> {
        if let Source::Delimited(text, _) = &self.source { text.stray_quote } else { None }
    }
}

/// Adds a `--line` to start from to the refusal of a file that looks like a log.
pub fn with_hint_for_logs(error: Error, path: &Path, options: &Options) -> Error {
    if options.line.is_some() || error.kind() != ErrorKind::Input {
        return error;
    }
    let Ok(decoded) = decode::open(path, limits::TRACE_BYTES, options.encoding.as_deref()) else { return error };
    let head = String::from_utf8_lossy(&decoded.head);
    // A table starts with its header, and has no free text to cut at spaces.
    let is_table = dialect::delimiter(None, &decoded.head).is_ok_and(|delimiter| delimiter != SPACES)
        && formats::of_trace(&head).is_none()
        && !head.lines().next().is_some_and(logs::has_time);
    match logs::options_to_start_from(&head) {
        Some(start) if !is_table && json::recognise(&head).is_none() => {
            error.or_else_try(&format!("to read it as a log, start from {start}"))
        }
        _ => error,
    }
}

fn guessed_encoding(name: &str) -> Warning {
    Warning::new(
        format!("the file is not UTF-8, and is taken as {name}"),
        format!("if names look wrong, set {}", spelled("encoding", "windows-1252")),
    )
}
