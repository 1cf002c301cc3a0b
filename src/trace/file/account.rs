//! How a file was read: the fate of every row, and the part that each column plays. Field names are keys of
//! `inspect --json`.

use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Account {
    pub path: String,
    pub form: String,
    pub time_columns: Vec<String>,
    pub time_form: String,
    /// Why those were taken, if other columns hold times too.
    pub time_choice: Option<&'static str>,
    /// The columns that name the item, with commas between them.
    pub item_column: Option<String>,
    pub value_columns: Vec<String>,
    pub ignored_columns: Vec<String>,
    pub columns: Vec<ColumnAccount>,
    /// The rows that could be read: the used, the overwritten and the empty.
    pub rows: usize,
    pub row_counts: RowCounts,
    /// The cells with no value, those with a status word among them.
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
    /// Of the value.
    Unit,
    OtherTime,
    Constant,
    RowNumber,
    Empty,
    Ignored,
}

/// Every row is counted once.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct RowCounts {
    pub used: usize,
    /// A later row has the same item and time.
    pub overwritten: usize,
    /// It has a time and no value.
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
