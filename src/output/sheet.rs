//! CSV files in which users' text stays text.

use std::fmt::Display;

pub struct Sheet(csv::Writer<Vec<u8>>);

/// A spreadsheet that splits at semicolons or tabs may also start a cell after one of these characters.
const OTHER_SEPARATORS: [char; 4] = [';', '\t', '\n', '\r'];

/// A user's text as a cell. An apostrophe is inserted wherever a spreadsheet could see the start of a formula.
pub fn text(text: &str) -> String {
    if text.starts_with('-') && text.parse::<f64>().is_ok_and(f64::is_finite) {
        return text.to_owned();
    }
    let mut cell = String::from(if text.starts_with(['\t', '\r']) { "'" } else { "" });
    for part in text.split_inclusive(OTHER_SEPARATORS) {
        if part.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@']) {
            cell.push('\'');
        }
        cell.push_str(part);
    }
    cell
}

/// A number as a cell, or a blank cell if the number is unknown.
pub fn cell(number: Option<f64>) -> String {
    number.map_or_else(String::new, |number| number.to_string())
}

impl Sheet {
    pub fn new<T: AsRef<str>>(header: impl IntoIterator<Item = T>) -> Self {
        let mut sheet = Self::headless();
        sheet.row(header.into_iter().map(|heading| text(heading.as_ref())));
        sheet
    }

    pub fn headless() -> Self {
        Self(csv::Writer::from_writer(Vec::new()))
    }

    /// Adds a row. Any user's text among `cells` must already have been escaped with [`text`].
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        self.0.write_record(cells.into_iter().map(|cell| cell.to_string())).expect("rows are as wide as the header");
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner().expect("writing to memory succeeds")
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn formulas_are_defused_and_numbers_are_not() {
        let cells = ["=1+1", "@SUM(A1)", " +x", "-2+3", "-2.5", "plain"].map(super::text);
        assert_eq!(cells, ["'=1+1", "'@SUM(A1)", "' +x", "'-2+3", "-2.5", "plain"]);
    }

    #[test]
    fn a_formula_after_another_separator_is_defused_too() {
        let cells = ["a;=1+1", "a\t@b; +c", "a\n=1", "a;\"=1", "a;b=1"].map(super::text);
        assert_eq!(cells, ["a;'=1+1", "a\t'@b;' +c", "a\n'=1", "a;'\"=1", "a;b=1"]);
    }
}
