//! A compact copy of the rows, used to test which columns name the item.
//!
//! For each row it keeps the time, one value, and a code for the cell in each candidate column.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::timing::{Rollover, Timing};
use crate::error::Result;
use crate::limits;
use crate::tabular::cells::{Cells, Sink};
use crate::tabular::readings::{self, Reading};
use crate::units::Time;

/// The census ignores the rows past this number of cells.
const MOST_CELLS: usize = 200_000_000;

pub struct Census<'a> {
    timing: &'a Timing,
    rollover: Rollover,
    /// The index of the value column, and its decimal mark.
    value: Option<(usize, char)>,
    times: Vec<Time>,
    values: Vec<f64>,
    pub labels: Vec<Label>,
    /// The row indices sorted by time. Filled by [`Census::close`].
    order: Vec<u32>,
}

pub struct Label {
    pub column: usize,
    codes: Vec<u32>,
    names: IndexSet<Box<[u8]>, FxBuildHasher>,
}

/// The series that result if a given set of columns names the item.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    pub series: usize,
    /// The number of rows that repeat the item and time of another row.
    pub collisions: usize,
    /// The mean absolute difference between consecutive values of a series.
    pub roughness: f64,
    /// The share of rows whose predecessor in time belongs to another series.
    pub interleaving: f64,
}

impl Label {
    pub fn distinct(&self) -> usize {
        self.names.len()
    }

    /// Whether the column has more distinct names than the limit on items.
    pub fn is_overfull(&self) -> bool {
        self.names.len() as u64 > limits::ITEMS
    }
}

impl<'a> Census<'a> {
    pub fn new(timing: &'a Timing, value: Option<(usize, char)>, columns: &[usize]) -> Self {
        let labels =
            columns.iter().map(|&column| Label { column, codes: Vec::new(), names: IndexSet::default() }).collect();
        Self {
            timing,
            rollover: Rollover::default(),
            value,
            times: Vec::new(),
            values: Vec::new(),
            labels,
            order: Vec::new(),
        }
    }

    /// Sorts the rows by time. Call after the last row.
    pub fn close(&mut self) {
        self.order = (0..self.times.len() as u32).collect();
        self.order.sort_by_key(|&row| self.times[row as usize]);
    }

    pub fn rows(&self) -> usize {
        self.times.len()
    }

    /// Groups the rows by the columns `keys`, which are indices into [`Census::labels`].
    pub fn split(&self, keys: &[usize]) -> Split {
        let mut series_of = vec![0_u32; self.rows()];
        let mut series = 1;
        for &key in keys {
            let mut known = FxHashMap::default();
            for (of_row, &code) in series_of.iter_mut().zip(&self.labels[key].codes) {
                let next = known.len() as u32;
                *of_row = *known.entry((*of_row, code)).or_insert(next);
            }
            series = known.len().max(1);
        }
        let mut latest = vec![(None, f64::NAN); series];
        let mut collisions = 0;
        let mut travelled = 0.0;
        let mut steps = 0;
        let mut switches = 0;
        let mut before = None;
        for &row in &self.order {
            let own = series_of[row as usize];
            let time = self.times[row as usize];
            let value = self.values[row as usize];
            let (last_time, last_value) = &mut latest[own as usize];
            collisions += usize::from(last_time.replace(time) == Some(time));
            switches += usize::from(before.replace(own).is_some_and(|before| before != own));
            if !value.is_nan() {
                let step = (value - std::mem::replace(last_value, value)).abs();
                if !step.is_nan() {
                    travelled += step;
                    steps += 1;
                }
            }
        }
        let interleaving = switches as f64 / self.rows().max(1) as f64;
        Split { series, collisions, roughness: travelled / f64::from(steps), interleaving }
    }
}

impl Sink for Census<'_> {
    fn take(&mut self, _: usize, row: &impl Cells) -> Result<()> {
        let has_room = self.rows() * (self.labels.len() + 4) < MOST_CELLS;
        let is_whole = has_room
            && self
                .labels
                .iter()
                .map(|label| label.column)
                .chain(self.value.map(|value| value.0))
                .all(|at| at < row.width());
        let Some(time) = is_whole.then(|| self.timing.read(row).ok()).flatten() else { return Ok(()) };
        self.times.push(self.timing.cycle().map_or(time, |cycle| self.rollover.carry(time, cycle)));
        let value = self.value.and_then(|(at, mark)| {
            let plain = if mark == '.' { row.plain_number(at) } else { None };
            plain.or_else(|| match readings::read(&row.text(at), mark) {
                Reading::Number(value, _) => Some(value),
                _ => None,
            })
        });
        self.values.push(value.map_or(f64::NAN, |value| value.units() as f64));
        for label in self.labels.iter_mut().filter(|label| !label.is_overfull()) {
            let bytes = row.bytes(label.column);
            let name = bytes.trim_ascii();
            let code = label.names.get_index_of(name).unwrap_or_else(|| label.names.insert_full(name.into()).0);
            label.codes.push(code as u32);
        }
        Ok(())
    }
}
