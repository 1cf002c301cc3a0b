//! The error type, and how an error is shown to the user.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::text::printable;

/// The most bytes that an excerpt underlines, and the most that it shows after the underline.
const EXCERPT_BYTES: usize = 200;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scenario, a file that it names, or an option is wrong.
    Input,
    /// The run broke down, or a result could not be saved.
    Failure,
    /// The user stopped the work.
    Interrupted,
}

/// A failure with its cause and, where known, its place and remedy. `Display` shows all three.
#[derive(Clone)]
#[non_exhaustive]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    cause: String,
    remedy: Option<String>,
    origin: Option<String>,
    line: Option<usize>,
    /// The text of the faulty line, and the byte range to underline in that text.
    excerpt: Option<(String, Range<usize>)>,
    out_of_memory: bool,
}

pub(crate) fn panic_message(panic: &(dyn std::any::Any + Send)) -> &str {
    let said = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    said.unwrap_or("no reason given")
}

impl Error {
    fn new(kind: ErrorKind, cause: String, remedy: Option<String>) -> Self {
        Self(Box::new(Details { kind, cause, remedy, origin: None, line: None, excerpt: None, out_of_memory: false }))
    }

    pub(crate) fn input(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause.into(), Some(remedy.into()))
    }

    pub(crate) fn failure(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(ErrorKind::Failure, cause.into(), Some(remedy.into()))
    }

    pub(crate) fn out_of_memory(cause: String, remedy: String) -> Self {
        let mut error = Self::failure(cause, remedy);
        error.0.out_of_memory = true;
        error
    }

    pub(crate) fn remedy(&self) -> Option<&str> {
        self.0.remedy.as_deref()
    }

    /// Whether the work ran out of memory, and so might succeed with fewer runs in parallel.
    pub(crate) fn is_out_of_memory(&self) -> bool {
        self.0.out_of_memory
    }

    /// Aborts the run from inside a protocol's handler, which has no way to return an error. The node's actor catches
    /// the unwind and reports this error.
    pub(crate) fn end_run(self) -> ! {
        std::panic::resume_unwind(Box::new(self))
    }

    /// Adds another way out to the remedy.
    pub(crate) fn or_else_try(mut self, alternative: &str) -> Self {
        self.0.remedy =
            Some(self.0.remedy.map_or(alternative.to_owned(), |remedy| format!("{remedy}; or {alternative}")));
        self
    }

    /// Prefixes the cause with the node at which the error happened.
    pub(crate) fn at_node(mut self, node: &str) -> Self {
        self.0.cause = format!("at {node}, {}", self.0.cause);
        self
    }

    /// An internal error, which no input should be able to cause.
    pub(crate) fn bug(cause: impl Into<String>) -> Self {
        Self::failure(cause, "this is a fault in driftline; please report it with the scenario")
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted".to_owned(), None)
    }

    pub(crate) fn cannot_write(path: &Path, cause: impl fmt::Display) -> Self {
        let cause = format!("cannot write {}: {cause}", path.display());
        Self::failure(cause, "check that the folder is writable and that the disk has room")
    }

    /// Sets the file that the error is about, unless the error already names one.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.origin.get_or_insert_with(|| path.display().to_string());
        self
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Underlines the byte range `span` of `text`. `origin` names the file or flag that the text came from.
    pub(crate) fn pointing(mut self, origin: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\n', '\r']).map_or(text.len(), |at| start + at);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end).min(start + EXCERPT_BYTES));
        let shown = |range: Range<usize>| printable(&text[range].replace('\t', " ")).into_owned();
        let before = shown(line_start..start);
        let marked = shown(start..end);
        let after = shown(end..text.floor_char_boundary(line_end.min(end + EXCERPT_BYTES)));
        let underline = before.len()..before.len() + marked.len();
        self.0.origin = Some(origin.to_owned());
        self.0.excerpt = Some((before + &marked + &after, underline));
        self.on_line(text[..start].matches('\n').count() + 1)
    }

    /// Whether the error already names a file.
    pub(crate) fn is_placed(&self) -> bool {
        self.0.origin.is_some()
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, in one line and without the place.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    pub(crate) fn render(&self, renderer: &Renderer) -> String {
        let Details { cause, remedy, origin, line, excerpt, .. } = &*self.0;
        let mut group = Group::with_title(Level::ERROR.primary_title(printable(cause)));
        if let Some(origin) = origin.as_deref().map(printable) {
            group = match (line, excerpt) {
                (Some(line), Some((text, underline))) => {
                    let mark = AnnotationKind::Primary.span(underline.clone());
                    group.element(Snippet::source(text).line_start(*line).path(origin).annotation(mark))
                }
                (Some(line), None) => group.element(Origin::path(origin).line(*line)),
                (None, _) => group.element(Origin::path(origin)),
            };
        }
        if let Some(remedy) = remedy {
            group = group.element(Level::HELP.message(printable(remedy)));
        }
        renderer.render(&[group])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.render(&Renderer::plain());
        f.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

/// The same as `Display`, because `main` and `unwrap` print this form.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
