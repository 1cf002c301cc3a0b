//! Finding the columns of durations.
//!
//! Parquet has no type for a duration. Writers store a count, and give its unit in an attached Arrow schema. The schema
//! is a FlatBuffer, and is read here by hand because Arrow's own reader would double the build time.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::file::metadata::FileMetaData;

/// The id of the duration type in Arrow's schema.
const DURATION: usize = 18;

/// A position in a FlatBuffer.
#[derive(Clone, Copy)]
struct At<'a>(&'a [u8], usize);

impl<'a> At<'a> {
    fn number(self, bytes: usize) -> Option<usize> {
        Some(self.0.get(self.1..)?.get(..bytes)?.iter().rfold(0, |high, &byte| high << 8 | usize::from(byte)))
    }

    fn plus(self, bytes: usize) -> Self {
        Self(self.0, self.1.saturating_add(bytes))
    }

    fn follow(self) -> Option<Self> {
        Some(self.plus(self.number(4)?))
    }

    /// The position of field `index` of the table at this position. `None` if the field has its default value.
    fn field(self, index: usize) -> Option<Self> {
        let offsets = Self(self.0, self.1.checked_add_signed(-(self.number(4)? as i32 as isize))?);
        let slot = Some(4 + 2 * index).filter(|&slot| Some(slot) < offsets.number(2))?;
        offsets.plus(slot).number(2).filter(|&offset| offset > 0).map(|offset| self.plus(offset))
    }

    fn text(self) -> Option<&'a str> {
        str::from_utf8(self.0.get(self.plus(4).1..)?.get(..self.number(4)?)?).ok()
    }
}

/// For each column of durations, the decimal places that turn its counts into seconds.
pub fn places(file: &FileMetaData) -> BTreeMap<String, i32> {
    let entry = file.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "ARROW:schema");
    let message = entry.and_then(|entry| BASE64_STANDARD.decode(entry.value.as_ref()?).ok());
    message.and_then(|message| in_schema(&message, file.schema_descr().num_columns())).unwrap_or_default()
}

fn in_schema(message: &[u8], most: usize) -> Option<BTreeMap<String, i32>> {
    let root = At(message, if message.starts_with(&[0xff; 4]) { 8 } else { 4 }).follow()?;
    let fields = root.field(2)?.follow()?.field(1)?.follow()?;
    let duration = |at: usize| {
        let field = fields
            .plus(4 + 4 * at)
            .follow()
            .filter(|field| field.field(2).and_then(|kind| kind.number(1)) == Some(DURATION))?;
        // Arrow's units are 0 for s, 1 for ms (the default), 2 for µs and 3 for ns.
        let unit =
            field.field(3)?.follow()?.field(0).map_or(Some(1), |unit| unit.number(2)).filter(|&unit| unit < 4)?;
        Some((field.field(0)?.follow()?.text().filter(|name| name.len() < 1_000)?.to_owned(), 3 * unit as i32))
    };
    Some((0..fields.number(4)?.min(most)).filter_map(duration).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The schema that pyarrow writes for a float `x`, a duration `a` in ms and a duration `b` in ns.
    const SCHEMA: &str = "/////8gAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAMAAABsAAAAMAAAAAQAAACw////AAABEhAAAAAUAAAABAAAAAAAAAABAAAAYgAAAKL///8AAAMA2P///wAAARIQAAAAGAAAAAQAAAAAAAAAAQAAAGEAAAAEAAQABAAAABAAFAAIAAYABwAMAAAAEAAQAAAAAAABAxAAAAAYAAAABAAAAAAAAAABAAAAeAAGAAgABgAGAAAAAAACAA==";

    #[test]
    fn finds_the_units_and_survives_damage() {
        let message = BASE64_STANDARD.decode(SCHEMA).unwrap();
        assert_eq!(in_schema(&message, 3), Some(BTreeMap::from([("a".to_owned(), 3), ("b".to_owned(), 9)])));
        for at in 0..message.len() {
            let damaged = [&message[..at], &[0xf0], &message[at + 1..]].concat();
            assert!(in_schema(&damaged, 3).is_none_or(|found| found.len() <= 3));
        }
    }
}
