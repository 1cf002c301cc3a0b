//! Parquet files, a batch of rows at a time. Numbers and times stay typed, and never pass through text.

mod column;
mod durations;
mod periods;

use std::borrow::Cow;
use std::cell::Cell;
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use csv::ByteRecord;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::{FileReader, SerializedFileReader};

use self::column::Column;
use crate::error::{Error, Result};
use crate::progress::Task;
use crate::tabular::cells::{Cells, Sink};
use crate::text::{grouped, listed};
use crate::units::{Time, Value};
use crate::warning::Warning;
use crate::{decode, files, limits};

/// A batch has about this many cells.
const BATCH_CELLS: usize = 16_384;

pub struct Parquet {
    task: Task,
    file: SerializedFileReader<File>,
    columns: Vec<Column>,
    header: Option<ByteRecord>,
    next_group: usize,
    /// The number of rows in the current batch.
    batch: usize,
    /// The number of those rows that have been handed out.
    taken: usize,
    /// The number of rows before the current batch.
    passed: usize,
    /// The size as text of the cells read so far. It has the same limit as a text file.
    unpacked: u64,
}

struct Row<'a> {
    columns: &'a [Column],
    at: usize,
}

/// Runs `decode`, and turns a panic into an error, since the Parquet decoder may panic on a damaged file.
fn guarded<T>(decode: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    thread_local!(static IS_DECODING: Cell<bool> = const { Cell::new(false) });
    static QUIETED: Once = Once::new();
    QUIETED.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_DECODING.get() {
                report(panic);
            }
        }));
    });
    IS_DECODING.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    let cause = match result {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(error)) => error.to_string().replace("Parquet error: ", ""),
        Err(_) => "a page is damaged".to_owned(),
    };
    Err(Error::input(format!("the Parquet file cannot be read: {cause}"), "check that it is whole, or export it again"))
}

/// Refuses a file by its rows and by the memory that decoding takes. Its size says little, since steady values pack to almost nothing.
fn check_size(metadata: &ParquetMetaData) -> Result<()> {
    let groups = metadata.row_groups();
    let rows = groups.iter().fold(0_u64, |rows, group| rows.saturating_add(group.num_rows() as u64));
    if rows > limits::SAMPLES {
        let cause =
            format!("the file has {} rows, and the limit is {} samples", grouped(rows), grouped(limits::SAMPLES));
        return Err(Error::input(cause, "use a part of the file"));
    }
    // One page of each column is unpacked at a time. Only a chunk that packs unusually well can hide a huge page.
    let hidden_bytes = |chunk: &ColumnChunkMetaData| {
        let unpacked = chunk.uncompressed_size() as u64;
        if unpacked / limits::UNPACK_RATIO > chunk.compressed_size() as u64 {
            unpacked.min(limits::TRACE_BYTES)
        } else {
            0
        }
    };
    let largest = groups.iter().map(|group| group.columns().iter().map(hidden_bytes).sum::<u64>()).max();
    decode::ensure_memory(largest.unwrap_or(0) as usize, 1, "write it with smaller row groups")
}

impl Parquet {
    pub fn open(path: &Path, warnings: &mut Vec<Warning>) -> Result<Self> {
        let file = files::open(path, limits::TRACE_BYTES)?;

        let file = guarded(|| SerializedFileReader::new(file))?;
        check_size(file.metadata())?;
        let periods = periods::find(file.metadata().file_metadata())?;
        let mut columns = Vec::new();
        let mut lists = Vec::new();
        let durations = durations::places(file.metadata().file_metadata());
        for (index, description) in file.metadata().file_metadata().schema_descr().columns().iter().enumerate() {
            match description.max_rep_level() {
                0 => columns.push(Column::new(
                    index,
                    description,
                    durations.get(description.name()).copied(),
                    periods.get(description.name()).copied(),
                )),
                _ => lists.push(description.path().parts()[0].clone()),
            }
        }
        lists.dedup();
        if columns.is_empty() && !lists.is_empty() {
            let cause = format!("every column holds lists or maps: {}", listed(&lists, 6));
            return Err(Error::input(cause, "give each element a row, as `explode` or `UNNEST` does"));
        }
        if !lists.is_empty() {
            warnings.push(Warning::without_remedy(format!(
                "columns that hold lists or maps are not read: {}",
                listed(&lists, 6)
            )));
        }
        let header = Some(columns.iter().map(|column| &column.name).collect());
        let task = decode::reading(path, file.metadata().file_metadata().num_rows() as usize);
        Ok(Self { task, file, columns, header, next_group: 0, batch: 0, taken: 0, passed: 0, unpacked: 0 })
    }

    /// The next row as text, and its number.
    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<usize>> {
        if let Some(header) = self.header.take() {
            *row = header;
            return Ok(Some(0));
        }
        if !self.has_row()? {
            return Ok(None);
        }
        row.clear();
        row.extend(self.columns.iter().map(|column| column.bytes(self.taken)));
        self.taken += 1;
        Ok(Some(self.passed + self.taken))
    }

    pub fn drain(&mut self, sink: &mut impl Sink) -> Result<()> {
        while self.has_row()? {
            for at in self.taken..self.batch {
                sink.take(self.passed + at + 1, &Row { columns: &self.columns, at })?;
            }
            self.taken = self.batch;
        }
        Ok(())
    }

    /// Whether there is another row. Reads the next batch if the current one is used up.
    fn has_row(&mut self) -> Result<bool> {
        while self.taken == self.batch {
            self.passed += self.batch;
            self.taken = 0;
            self.task.set_done(self.passed);
            self.batch = guarded(|| self.read_batch())?;
            self.unpacked += self.columns.iter().map(Column::batch_bytes).sum::<u64>();
            if self.unpacked > limits::TRACE_BYTES {
                return Err(decode::unreadable(&decode::too_large(limits::TRACE_BYTES)));
            }
            if self.batch == 0 {
                if self.next_group == self.file.num_row_groups() {
                    return Ok(false);
                }
                guarded(|| self.open_group())?;
            }
        }
        Ok(true)
    }

    fn open_group(&mut self) -> Result<(), ParquetError> {
        let group = self.file.get_row_group(self.next_group)?;
        self.next_group += 1;
        self.columns.iter_mut().try_for_each(|column| column.open(&*group))
    }

    fn read_batch(&mut self) -> Result<usize, ParquetError> {
        let rows = (BATCH_CELLS / self.columns.len().max(1)).max(64);
        let counts = self.columns.iter_mut().map(|column| column.read(rows)).collect::<Result<Vec<_>, _>>()?;
        match counts.windows(2).all(|pair| pair[0] == pair[1]) {
            true => Ok(counts.first().copied().unwrap_or(0)),
            false => Err(ParquetError::General("its columns differ in length".to_owned())),
        }
    }
}

impl Cells for Row<'_> {
    #[inline]
    fn width(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    fn bytes(&self, column: usize) -> Cow<'_, [u8]> {
        self.columns.get(column).map(|column| column.bytes(self.at)).unwrap_or_default()
    }

    fn text(&self, column: usize) -> Cow<'_, str> {
        crate::tabular::cells::trimmed(&self.bytes(column)).to_owned().into()
    }

    #[inline]
    fn plain_number(&self, column: usize) -> Option<Value> {
        self.columns[column].number(self.at)
    }

    #[inline]
    fn plain_count(&self, column: usize, unit: Time) -> Option<Time> {
        self.columns[column].count(self.at, unit)
    }

    #[inline]
    fn plain_instant(&self, column: usize) -> Option<Time> {
        self.columns[column].instant(self.at)
    }
}
