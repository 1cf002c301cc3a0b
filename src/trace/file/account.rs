//! How a file was read: the fate of every row, and the part that each column plays. Field names are keys of
//! `inspect --json`.

use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Account {
    pub path: String,
    pub form: String,
    pub time_columns: Vec<String>,
    pub time_form: String,
    /// Why `time_columns` were chosen, if other columns hold times too.
    pub time_choice: Option<&'static str>,
    /// The columns that name the item, with commas between them.
    pub item_column: Option<String>,
    #[serde(skip)]
    pub item_columns: Vec<String>,
    pub value_columns: Vec<String>,
    pub ignored_columns: Vec<String>,
    pub columns: Vec<ColumnAccount>,
    /// The number of readable rows: used + overwritten + empty.
    pub rows: usize,
    pub row_counts: RowCounts,
    /// The number of cells with no value, including the cells that hold a status word.
    pub missing: usize,
    pub status_words: usize,
    pub unreadable: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct ColumnAccount {
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Time,
    Item,
    /// A constant that gives the file's one series its name.
    Label,
    Value,
    /// The unit of the value column.
    Unit,
    OtherTime,
    /// Constant throughout, or within each item.
    Constant,
    RowNumber,
    Empty,
    Ignored,
}

/// What became of the rows. Every row is counted in exactly one field.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct RowCounts {
    pub used: usize,
    /// Rows replaced by a later row with the same item and time.
    pub overwritten: usize,
    /// Rows with a time and no value.
    pub empty: usize,
    /// Titles, headers, comments, blank rows and footers.
    pub skipped: usize,
    pub unreadable: usize,
}

impl RowCounts {
    pub fn total(self) -> usize {
        self.used + self.overwritten + self.empty + self.skipped + self.unreadable
    }
}
