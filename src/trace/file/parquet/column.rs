//! One column of a Parquet file, and what its cells mean.

use std::borrow::Cow;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::Result;
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::ColumnDescriptor;

use super::periods::Period;
use crate::text::hex;
use crate::units::{self, Time, Value};

const DAY: i64 = 86_400 * Time::SECOND.0;
/// The Julian day of 1970-01-01. INT96 timestamps count Julian days.
const EPOCH_DAY: i64 = 2_440_588;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    Plain,
    Unsigned,
    Flag,
    /// A 16-bit float.
    Half,
    /// A decimal with the given number of places.
    Decimal(i32),
    /// A timestamp or a date, whose unit is `nanos` nanoseconds. Without `is_utc`, the time is on a local clock.
    Instant {
        nanos: i64,
        is_utc: bool,
    },
    TimeOfDay(i64),
    Period(Period),
    Uuid,
    /// A duration in months, days and milliseconds.
    Interval,
}

/// The non-null cells of one batch.
enum Cells {
    Integers(Vec<i64>),
    Floats(Vec<f32>),
    Doubles(Vec<f64>),
    Bytes(Vec<ByteArray>),
}

pub struct Column {
    pub name: String,
    index: usize,
    meaning: Meaning,
    /// Whether the schema says that the bytes are text. Other bytes may be text too, or binary.
    is_text: bool,
    /// The definition level of a cell that is not null.
    defined: i16,
    reader: Option<ColumnReader>,
    levels: Vec<i16>,
    cells: Cells,
    /// For each row, the index of its cell in `cells`, or `None` for null. Empty if the batch has no nulls.
    places: Vec<Option<u32>>,
}

fn meaning(column: &ColumnDescriptor) -> Meaning {
    let nanos = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1_000,
        TimeUnit::NANOS => 1,
    };
    let in_utc = |nanos| Meaning::Instant { nanos, is_utc: true };
    match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
        (Some(LogicalType::Timestamp(stamp)), ..) => {
            Meaning::Instant { nanos: nanos(&stamp.unit), is_utc: stamp.is_adjusted_to_u_t_c }
        }
        (Some(LogicalType::Uuid), ..) => Meaning::Uuid,
        (_, ConvertedType::INTERVAL, _) => Meaning::Interval,
        (Some(LogicalType::Time(time)), ..) => Meaning::TimeOfDay(nanos(&time.unit)),
        (Some(LogicalType::Float16), ..) => Meaning::Half,
        (_, ConvertedType::TIMESTAMP_MILLIS, _) => in_utc(1_000_000),
        (_, ConvertedType::TIMESTAMP_MICROS, _) => in_utc(1_000),
        (_, ConvertedType::TIME_MILLIS, _) => Meaning::TimeOfDay(1_000_000),
        (_, ConvertedType::TIME_MICROS, _) => Meaning::TimeOfDay(1_000),
        (_, ConvertedType::DATE, _) => in_utc(DAY),
        (_, ConvertedType::DECIMAL, _) => Meaning::Decimal(column.type_scale()),
        (_, ConvertedType::UINT_32 | ConvertedType::UINT_64, _) => Meaning::Unsigned,
        (.., Type::INT96) => in_utc(1),
        (.., Type::BOOLEAN) => Meaning::Flag,
        _ => Meaning::Plain,
    }
}

/// The shortest decimal that converts back to `float`, if its digits stay below `limit`, up to which the float type is
/// exact.
#[inline]
fn short_decimal(float: f64, limit: f64, is_same: impl Fn(f64) -> bool) -> Option<Value> {
    let mut places = 0;
    let mut scale = 1.0;
    while (float * scale).abs() < limit && places <= 12 {
        let digits = (float * scale + 0.5_f64.copysign(float)) as i64;
        if is_same(digits as f64 / scale) {
            return Some(Value::from_digits(digits, places));
        }
        places += 1;
        scale *= 10.0;
    }
    None
}

impl Column {
    /// `places` is set for a column of durations: the decimal places that turn a count into seconds.
    pub fn new(index: usize, column: &ColumnDescriptor, places: Option<i32>, period: Option<Period>) -> Self {
        let stated = places.map(Meaning::Decimal).or(period.map(Meaning::Period));
        let meaning = stated.unwrap_or_else(|| meaning(column));
        // pandas stores an unnamed index under a made-up name, which is dropped.
        let name = Some(column.path().string()).filter(|name| !name.starts_with("__index_level_")).unwrap_or_default();
        // A duration is read in seconds, so any unit in its name is replaced by `s`.
        let is_unit = |word: &str| units::TimeUnit::named(word).is_some_and(|unit| unit.length < Time::SECOND);
        let name = if places.is_some() || meaning == Meaning::Interval {
            name.split('_').filter(|word| !is_unit(word)).chain(["s"]).collect::<Vec<_>>().join("_")
        } else {
            name
        };

        let defined = column.max_def_level();
        let cells = Cells::Integers(Vec::new());
        let is_text = column.converted_type() == ConvertedType::UTF8;
        Self { name, index, meaning, is_text, defined, reader: None, levels: Vec::new(), cells, places: Vec::new() }
    }

    pub fn open(&mut self, group: &dyn RowGroupReader) -> Result<()> {
        group.get_column_reader(self.index).map(|reader| self.reader = Some(reader))
    }

    /// Reads a batch of up to `rows` rows, and returns the number read.
    pub fn read(&mut self, rows: usize) -> Result<usize> {
        fn read<T: DataType>(
            reader: &mut ColumnReaderImpl<T>,
            rows: usize,
            levels: &mut Vec<i16>,
        ) -> Result<Vec<T::T>> {
            let mut cells = Vec::with_capacity(rows);
            reader.read_records(rows, Some(levels), None, &mut cells).map(|_| cells)
        }
        let levels = &mut self.levels;
        let is_unsigned = self.meaning == Meaning::Unsigned;
        levels.clear();
        self.cells = match &mut self.reader {
            None => Cells::Integers(Vec::new()),
            Some(ColumnReader::BoolColumnReader(reader)) => {
                Cells::Integers(read(reader, rows, levels)?.into_iter().map(i64::from).collect())
            }
            Some(ColumnReader::Int32ColumnReader(reader)) => {
                let widen = |cell: i32| if is_unsigned { i64::from(cell as u32) } else { i64::from(cell) };
                Cells::Integers(read(reader, rows, levels)?.into_iter().map(widen).collect())
            }
            Some(ColumnReader::Int64ColumnReader(reader)) => Cells::Integers(read(reader, rows, levels)?),
            Some(ColumnReader::Int96ColumnReader(reader)) => {
                let nanos = |words: &[u32]| {
                    (i64::from(words[2]) - EPOCH_DAY)
                        .saturating_mul(DAY)
                        .saturating_add(i64::from(words[1]) << 32 | i64::from(words[0]))
                };
                Cells::Integers(read(reader, rows, levels)?.iter().map(|stamp| nanos(stamp.data())).collect())
            }
            Some(ColumnReader::FloatColumnReader(reader)) => Cells::Floats(read(reader, rows, levels)?),
            Some(ColumnReader::DoubleColumnReader(reader)) => Cells::Doubles(read(reader, rows, levels)?),
            Some(ColumnReader::ByteArrayColumnReader(reader)) => Cells::Bytes(read(reader, rows, levels)?),
            Some(ColumnReader::FixedLenByteArrayColumnReader(reader)) if self.meaning == Meaning::Half => {
                let widen =
                    |bytes: &[u8]| bytes.try_into().map_or(f32::NAN, |bytes| half::f16::from_le_bytes(bytes).to_f32());
                Cells::Floats(read(reader, rows, levels)?.iter().map(|cell| widen(cell.data())).collect())
            }
            Some(ColumnReader::FixedLenByteArrayColumnReader(reader)) => {
                Cells::Bytes(read(reader, rows, levels)?.into_iter().map(Into::into).collect())
            }
        };
        self.places.clear();
        if self.levels.len() > self.filled() {
            let mut places = 0..self.filled() as u32;
            self.places
                .extend(self.levels.iter().map(|&level| (level == self.defined).then(|| places.next()).flatten()));
        }
        Ok(self.filled().max(self.levels.len()))
    }

    fn filled(&self) -> usize {
        match &self.cells {
            Cells::Integers(cells) => cells.len(),
            Cells::Floats(cells) => cells.len(),
            Cells::Doubles(cells) => cells.len(),
            Cells::Bytes(cells) => cells.len(),
        }
    }

    /// A lower bound on the size of the batch as text: one byte and one delimiter per cell.
    pub fn batch_bytes(&self) -> u64 {
        let contents =
            if let Cells::Bytes(cells) = &self.cells { cells.iter().map(ByteArray::len).sum() } else { self.filled() };
        (contents + self.filled().max(self.levels.len())) as u64
    }

    #[inline]
    fn place(&self, row: usize) -> Option<usize> {
        if self.places.is_empty() { Some(row) } else { self.places[row].map(|place| place as usize) }
    }

    #[inline(always)]
    pub fn number(&self, row: usize) -> Option<Value> {
        let at = self.place(row)?;
        match (&self.cells, self.meaning) {
            (Cells::Integers(cells), Meaning::Plain | Meaning::Flag) => Some(Value::from_digits(cells[at], 0)),
            (Cells::Integers(cells), Meaning::Decimal(places @ 0..=18)) => {
                Some(Value::from_digits(cells[at], places as usize))
            }
            (Cells::Doubles(cells), _) => short_decimal(cells[at], 1e15, |decimal| decimal == cells[at]),
            (Cells::Floats(cells), _) => short_decimal(cells[at].into(), 1e7, |decimal| decimal as f32 == cells[at]),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn count(&self, row: usize, unit: Time) -> Option<Time> {
        match (&self.cells, self.meaning) {
            (Cells::Integers(cells), Meaning::Plain) => cells[self.place(row)?].checked_mul(unit.0).map(Time),
            (Cells::Doubles(cells), _) if unit == Time::SECOND => {
                // Fast path for whole microseconds, which covers times with three or six decimal places.
                let seconds = cells[self.place(row)?];
                let micros = (seconds * 1e6 + 0.5_f64.copysign(seconds)) as i64;
                (seconds.abs() < 4.2e9 && micros as f64 / 1e6 == seconds).then(|| Time(micros * 1_000))
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn instant(&self, row: usize) -> Option<Time> {
        match (&self.cells, self.meaning) {
            (Cells::Integers(cells), Meaning::Instant { nanos, .. }) => {
                cells[self.place(row)?].checked_mul(nanos).map(Time)
            }
            (Cells::Integers(cells), Meaning::Period(period)) => period.start(cells[self.place(row)?]),
            _ => None,
        }
    }

    /// The cell's text, as it would be in a CSV file.
    #[inline]
    pub fn bytes(&self, row: usize) -> Cow<'_, [u8]> {
        match (self.place(row), &self.cells, self.meaning) {
            (None, ..) => Cow::default(),
            (Some(at), Cells::Bytes(cells), Meaning::Plain)
                if self.is_text || str::from_utf8(cells[at].data()).is_ok() =>
            {
                cells[at].data().into()
            }
            (Some(at), ..) => self.written(row, at).into_bytes().into(),
        }
    }

    fn written(&self, row: usize, at: usize) -> String {
        let stamp = |time: Option<Time>, form: &str| {
            let stamp = time.and_then(|time| jiff::Timestamp::from_nanosecond(time.0.into()).ok());
            stamp.map_or_else(|| "a time out of range".to_owned(), |stamp| stamp.strftime(form).to_string())
        };
        match (&self.cells, self.meaning) {
            (Cells::Integers(_), Meaning::Instant { nanos: DAY, .. }) => stamp(self.instant(row), "%F"),
            (Cells::Integers(_), Meaning::Instant { is_utc: true, .. }) => stamp(self.instant(row), "%FT%T%.fZ"),
            (Cells::Integers(_), Meaning::Instant { .. } | Meaning::Period(_)) => stamp(self.instant(row), "%FT%T%.f"),
            (Cells::Integers(cells), Meaning::TimeOfDay(unit)) => stamp(cells[at].checked_mul(unit).map(Time), "%T%.f"),
            (Cells::Integers(cells), Meaning::Flag) => (cells[at] == 1).to_string(),
            (Cells::Integers(cells), Meaning::Unsigned) => (cells[at] as u64).to_string(),
            (Cells::Integers(cells), Meaning::Decimal(places)) => {
                self.number(row).map_or_else(|| format!("{}e-{places}", cells[at]), |value| value.to_string())
            }
            (Cells::Integers(cells), Meaning::Plain | Meaning::Half | Meaning::Uuid | Meaning::Interval) => {
                cells[at].to_string()
            }
            (Cells::Floats(cells), _) => cells[at].to_string(),
            (Cells::Doubles(cells), _) => cells[at].to_string(),
            (Cells::Bytes(cells), Meaning::Decimal(places)) => {
                // Two's complement, with the high byte first.
                let bytes = cells[at].data();
                let sign = if bytes.first().is_some_and(|&byte| byte >= 128) { -1 } else { 0 };
                let digits =
                    bytes.iter().try_fold(sign, |high: i128, &byte| Some(high.checked_mul(256)? | i128::from(byte)));
                digits.map_or_else(|| "1e99".to_owned(), |digits| format!("{digits}e-{places}"))
            }
            (Cells::Bytes(cells), Meaning::Uuid) if let Some(uuid) = as_uuid(cells[at].data()) => uuid,
            (Cells::Bytes(cells), Meaning::Interval) if let Some(seconds) = as_seconds(cells[at].data()) => seconds,
            (Cells::Bytes(cells), _) => format!("x{}", hex(cells[at].data())),
        }
    }
}

fn as_uuid(bytes: &[u8]) -> Option<String> {
    let parts = [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| bytes.get(part).map(hex));
    Some(parts.into_iter().collect::<Option<Vec<_>>>()?.join("-"))
}

/// An interval is three little-endian counts: months, days and milliseconds. A month is taken as 30 days.
fn as_seconds(interval: &[u8]) -> Option<String> {
    let (counts, _) = interval.as_chunks();
    let [months, days, millis] =
        <[[u8; 4]; 3]>::try_from(counts).ok()?.map(|count| i128::from(u32::from_le_bytes(count)));
    Some(format!("{}e-3", (months * 30 + days) * 86_400_000 + millis))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(4096))]
        /// The standard library prints the shortest decimal that gives a float.
        #[test]
        fn a_float_is_the_decimal_that_it_prints_as(digits in -999_999_999_i64..999_999_999, places in 0..10_i32, shift in 0..24) {
            let double: f64 = format!("{}e-{places}", digits >> shift).parse().unwrap();
            let single = double as f32;
            prop_assert_eq!(short_decimal(double, 1e15, |decimal| decimal == double), double.to_string().parse().ok());
            let short = short_decimal(single.into(), 1e7, |decimal| decimal as f32 == single);
            prop_assert!(short.is_none() || short == single.to_string().parse().ok());
        }
    }
}
