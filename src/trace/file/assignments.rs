//! Columns whose cells are `name=value`, where the value is a number or a time.
//!
//! If the name is always the same, the name becomes the column's heading. Otherwise the column is split in two, so that
//! the names can name items.

use csv::ByteRecord;

use crate::tabular::cells::{Cells, cell};
use crate::tabular::dates::is_time;
use crate::tabular::delimited::{Delimited, Quoting};
use crate::tabular::dialect::commonest;
use crate::tabular::readings::{self, Reading};

/// The number of rows at the start of the file that show which columns hold assignments.
const SAMPLED_ROWS: usize = 2_000;

enum Column {
    Plain,
    OneName(String),
    SeveralNames,
}

pub struct Assignments {
    columns: Vec<Column>,
    /// The header that the names make, if the file has none. It is taken when it has been handed out.
    header: Option<ByteRecord>,
}

/// `heat=21.5` as its name and its value.
fn split(cell: &str) -> Option<(&str, &str)> {
    let (name, value) = cell.split_once('=')?;
    let is_name =
        name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c));
    is_name.then(|| (name, value.trim_matches('"')))
}

impl Assignments {
    /// `None` if no column of the delimited text that starts with `head` holds assignments.
    pub fn find(head: &[u8], delimiter: u8) -> Option<Self> {
        if delimiter == b'=' || !head.contains(&b'=') {
            return None;
        }
        let mut text = Delimited::new(Box::new(std::io::Cursor::new(head.to_vec())), delimiter, Quoting::WithinLine);
        let mut row = ByteRecord::new();
        let all_rows = std::iter::from_fn(|| text.next(&mut row).ok()?.map(|_| row.clone()));
        let mut rows: Vec<ByteRecord> = all_rows.filter(|row| !row.is_comment()).take(SAMPLED_ROWS).collect();
        let (width, _) = commonest(rows.iter().map(ByteRecord::len))?;
        rows.retain(|row| row.len() == width);

        let columns: Vec<Column> = (0..width).map(|at| Column::of(&rows, at)).collect();
        let first_column = columns.iter().position(|column| !matches!(column, Column::Plain))?;
        let has_header = split(cell(&rows[0], first_column)).is_none();
        let has_names = columns.iter().any(|column| matches!(column, Column::OneName(_)));
        let header = (has_names && !has_header).then(|| header_of(&columns));
        Some(Self { columns, header })
    }

    pub fn take_header(&mut self) -> Option<ByteRecord> {
        self.header.take()
    }

    /// Replaces each assignment in `row` by its value, or by its name and its value.
    pub fn rewrite(&self, row: &mut ByteRecord) {
        let mut rewritten = ByteRecord::new();
        for at in 0..row.len() {
            let text = cell(row, at);
            match (self.columns.get(at), split(text)) {
                (Some(Column::OneName(expected)), Some((name, value))) if name == expected => rewritten.extend([value]),
                (Some(Column::SeveralNames), Some((name, value))) => rewritten.extend([name, value]),
                // The file's own heading, or a cell without a name.
                (Some(Column::SeveralNames), None) => rewritten.extend(["field", text]),
                _ => rewritten.push_field(&row[at]),
            }
        }
        *row = rewritten;
    }
}

impl Column {
    fn of(rows: &[ByteRecord], at: usize) -> Self {
        let is_value = |text: &str| is_time(text) || matches!(readings::read(text, '.'), Reading::Number(..));
        let assignments = rows.iter().filter_map(|row| split(cell(row, at)));
        let values = assignments.clone().filter(|(_, value)| is_value(value)).count();
        let mut names = assignments.map(|(name, _)| name);
        match names.next() {
            Some(first) if values * 2 > rows.len() => match names.all(|name| name == first) {
                true => Self::OneName(first.to_owned()),
                false => Self::SeveralNames,
            },
            _ => Self::Plain,
        }
    }
}

fn header_of(columns: &[Column]) -> ByteRecord {
    let mut header = ByteRecord::new();
    for (number, column) in (1..).zip(columns) {
        match column {
            Column::Plain => header.extend([format!("column {number}")]),
            Column::OneName(name) => header.extend([name]),
            Column::SeveralNames => header.extend([format!("field {number}"), format!("column {number}")]),
        }
    }
    header
}
