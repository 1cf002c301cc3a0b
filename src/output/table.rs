//! Aligned columns for the terminal.

use unicode_width::UnicodeWidthStr;

use super::DIM;
use crate::text::printable;

/// The longest table in a summary.
pub const FEW_ROWS: usize = 12;

/// Rows under a header. A heading that starts with `>` aligns its column to the right.
pub struct Table {
    right: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<T: AsRef<str>>(header: impl IntoIterator<Item = T>) -> Self {
        let split = |heading: T| {
            (heading.as_ref().starts_with('>'), printable(heading.as_ref().trim_start_matches('>')).into_owned())
        };
        let (right, header) = header.into_iter().map(split).unzip();
        Self { right, rows: vec![header] }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell).into_owned()).collect());
    }
}

/// A table of the first [`FEW_ROWS`] rows, with a last line that says how many are left out.
pub fn first_few<const WIDTH: usize>(
    header: [&str; WIDTH],
    rows: impl ExactSizeIterator<Item = [String; WIDTH]>,
) -> Table {
    let mut table = Table::new(header);
    let more = rows.len().saturating_sub(FEW_ROWS);
    rows.take(FEW_ROWS).for_each(|row| table.row(row));
    if more > 0 {
        table.row([format!("and {more} more in --json")]);
    }
    table
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width = |column: usize| {
            self.rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.right.len()).map(width).collect();
        for (at, row) in self.rows.iter().enumerate() {
            let mut line = String::new();
            for ((cell, width), &right) in row.iter().zip(&widths).zip(&self.right) {
                let padding = " ".repeat(width - cell.width());
                line.extend(if right { ["  ", &padding, cell] } else { ["  ", cell, &padding] });
            }
            match at {
                0 => writeln!(f, "{DIM}{}{DIM:#}", line.trim_end())?,
                _ => writeln!(f, "{}", line.trim_end())?,
            }
        }
        Ok(())
    }
}
