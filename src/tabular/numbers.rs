//! Numbers as people and spreadsheets write them.

use crate::units::Value;

const MISSING: [&str; 22] = [
    "", "na", "n/a", "nan", "-nan", "null", "none", "nil", "mm", "-", "--", "---", "?", ".", "#n/a", "<na>", "\\n",
    "missing", "—", "–", "nat", "n.a.",
];

/// What instruments write when they have no reading.
pub const SENTINELS: [Value; 5] = [
    Value::new(-9_999, 0),
    Value::new(-99_999, 1),
    Value::new(-9_999, 1),
    Value::new(-99_999, 0),
    Value::new(-999_999, 0),
];

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
}

/// The cell without its currency and percent signs, with a plain minus in front, and with plain spaces between digit
/// groups.
fn normalized(cell: &str) -> String {
    let negated = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or_else(|| cell.strip_suffix('-'));
    let (cell, sign) = negated.map_or((cell, ""), |inner| (inner, "-"));
    let codes = ["USD", "EUR", "GBP", "CHF", "JPY", "US$", "R$"];
    let cell = codes.iter().find_map(|code| cell.strip_prefix(code).or(cell.strip_suffix(code))).unwrap_or(cell);
    let is_sign = |c: char| "$£¥%".contains(c) || ('\u{20a0}'..='\u{20bf}').contains(&c);
    let plain = |c: char| match c {
        '−' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '’' | '\'' => ' ',
        other => other,
    };
    let cell: String = cell.chars().filter(|&c| !is_sign(c)).map(plain).collect();
    cell.trim().strip_prefix('-').map_or_else(|| format!("{sign}{}", cell.trim()), |rest| format!("-{}", rest.trim()))
}

/// Reads a number whose decimal mark is `mark`. Digit groups must have valid lengths, so `1,23` is not 123.
pub fn parse(cell: &str, mark: char) -> Option<Value> {
    let cell = normalized(cell);
    let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    let groups: Vec<&str> = whole.split([' ', ',', '.']).collect();
    let grouped = match &groups[..] {
        [first, middle @ .., last] => {
            let first = first.trim_start_matches(['-', '+']);
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && middle.iter().all(|group| (2..=3).contains(&group.len()))
                && last.len() == 3
        }
        _ => true,
    };
    let point = if cell.contains(mark) { "." } else { "" };
    grouped.then(|| format!("{}{point}{fraction}", groups.concat()).parse().ok()).flatten()
}

/// The decimal mark that a set of cells shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark {
    Is(char),
    /// No cell settles the mark. The given cell reads as a different number with each mark.
    Unclear(String),
}

pub fn decimal_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Mark {
    let mut points = 0;
    let mut commas = 0;
    let mut unclear = None;
    for cell in cells.filter(|cell| cell.contains([',', '.'])) {
        match (parse(cell, '.'), parse(cell, ',')) {
            (Some(_), None) => points += 1,
            (None, Some(_)) => commas += 1,
            (Some(_), Some(_)) if unclear.is_none_or(|first: &str| cell.contains(',') && !first.contains(',')) => {
                unclear = Some(cell)
            }
            _ => {}
        }
    }
    match unclear {
        Some(cell) if points + commas == 0 => Mark::Unclear(cell.to_owned()),
        _ => Mark::Is(if commas > points { ',' } else { '.' }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_dressed_numbers() {
        for (cell, mark) in [
            ("-$1,234.50", '.'),
            ("(1,234.5)", '.'),
            ("1.234,5-", ','),
            ("−1.234,5 €", ','),
            ("-1\u{a0}234,50", ','),
            ("-1'234.5 CHF", '.'),
            ("-1,2345E3", ','),
        ] {
            assert_eq!(parse(cell, mark), Some(Value::new(-12_345, 1)), "{cell}");
        }
        assert_eq!(["1,5", "12 34", "1.2.3", "0,123", "abc", "$"].map(|cell| parse(cell, '.')), [None; 6]);
    }

    #[test]
    fn one_telling_cell_settles_the_mark() {
        assert_eq!(decimal_mark(["1,234", "7"].into_iter()), Mark::Unclear("1,234".to_owned()));
        assert_eq!(decimal_mark(["1,234", "7,5"].into_iter()), Mark::Is(','));
        assert_eq!(decimal_mark(["1,234", "7.5"].into_iter()), Mark::Is('.'));
    }
}
