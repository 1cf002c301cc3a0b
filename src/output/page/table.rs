//! An HTML table that the reader can sort by any column.

use std::fmt::Write;

use crate::experiment::statistics::Estimate;
use crate::text::{clipped, markup};

/// A table stops at this many bytes, so that the page can be sent by mail.
const MOST_BYTES: usize = 700_000;
const MOST_CHARACTERS: usize = 200;

pub enum Cell {
    Text(String),
    /// The number to sort by, and the text to show.
    Number(f64, String),
    Blank,
}

pub struct Column<'a, T> {
    heading: String,
    cell: Box<dyn Fn(&T) -> Cell + 'a>,
}

impl<'a, T> Column<'a, T> {
    pub fn new(heading: &str, cell: impl Fn(&T) -> Cell + 'a) -> Self {
        Self { heading: heading.to_owned(), cell: Box::new(cell) }
    }

    pub fn text(heading: &str, text: impl Fn(&T) -> String + 'a) -> Self {
        Self::new(heading, move |row| Some(text(row)).filter(|text| !text.is_empty()).map_or(Cell::Blank, Cell::Text))
    }

    pub fn number(heading: &str, write: impl Fn(f64) -> String + 'a, number: impl Fn(&T) -> Option<f64> + 'a) -> Self {
        Self::new(heading, move |row| number(row).map_or(Cell::Blank, |number| Cell::Number(number, write(number))))
    }

    pub fn estimate(
        heading: &str,
        write: impl Fn(Estimate) -> String + 'a,
        estimate: impl Fn(&T) -> Estimate + 'a,
    ) -> Self {
        Self::new(heading, move |row| {
            estimate(row).mean.map_or(Cell::Blank, |mean| Cell::Number(mean, write(estimate(row))))
        })
    }
}

/// Returns the HTML, and how many of the rows fitted. An empty column is left out.
pub fn write<T>(id: &str, mut columns: Vec<Column<'_, T>>, rows: &[T]) -> (String, usize) {
    columns.retain(|column| rows.iter().any(|row| !matches!((column.cell)(row), Cell::Blank)));
    let is_text = |column: &Column<'_, T>| rows.iter().any(|row| matches!((column.cell)(row), Cell::Text(_)));
    let classes: Vec<&str> = columns.iter().map(|column| if is_text(column) { " class=text" } else { "" }).collect();
    let mut html = format!("<div class=scroll tabindex=0><table id={id}><thead><tr>");
    for (column, class) in columns.iter().zip(&classes) {
        write!(html, "<th scope=col{class}><button>{}</button>", markup(&clipped(&column.heading, MOST_CHARACTERS)))
            .ok();
    }
    html += "<tbody>\n";
    let mut shown = 0;
    while html.len() < MOST_BYTES
        && let Some(row) = rows.get(shown)
    {
        html += "<tr>";
        for (column, class) in columns.iter().zip(&classes) {
            match (column.cell)(row) {
                Cell::Text(text) => write!(html, "<td{class}>{}", markup(&clipped(&text, MOST_CHARACTERS))),
                Cell::Number(number, text) => write!(html, "<td data-n={number:?}>{}", markup(&text)),
                Cell::Blank => write!(html, "<td{class}>"),
            }
            .ok();
        }
        html.push('\n');
        shown += 1;
    }
    (html + "</table></div>\n", shown)
}
