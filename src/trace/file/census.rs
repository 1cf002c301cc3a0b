//! A compact copy of the rows, used to test which columns name the item.
//!
//! For each row it keeps the time, a few values, and a code for the cell in each candidate column.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::timing::{Rollover, Timing};
use crate::error::Result;
use crate::sorting::Arrange;
use crate::tabular::cells::{Cells, Sink, trimmed};
use crate::tabular::numbers;
use crate::tabular::readings::{self, Reading};
use crate::trace::gaps;
use crate::units::{Time, Value};
use crate::{limits, memory};

/// The census ignores the rows past this many bytes, or past the memory that is free.
const MOST_BYTES: usize = 800_000_000;
const ROWS_BETWEEN_CHECKS: usize = 100_000;
/// Gap codes are looked for among this many of a column's first values.
const VALUES_FOR_GAPS: usize = 100_000;

pub struct Census<'a> {
    timing: &'a Timing,
    rollover: Rollover,
    mark: char,
    times: Vec<Time>,
    pub probes: Vec<Probe>,
    pub labels: Vec<Label>,
    /// The row indices sorted by time. Filled by [`Census::close`].
    order: Vec<u32>,
    is_full: bool,
}

/// A column of values, whose smoothness is measured.
pub struct Probe {
    pub column: usize,
    /// NaN for a gap.
    values: Vec<f64>,
    first_values: Vec<Value>,
}

/// A column that could name items.
pub struct Label {
    pub column: usize,
    codes: Vec<u32>,
    names: IndexSet<Box<[u8]>, FxBuildHasher>,
}

/// The series that result if a given set of columns names the item.
pub struct Split {
    pub series: usize,
    /// The number of rows that repeat the item and time of another row.
    pub collisions: usize,
    /// For each probe, the mean absolute difference between consecutive values of a series.
    pub roughness: Vec<f64>,
    /// The share of rows whose predecessor in time belongs to another series.
    pub interleaving: f64,
    /// The number of times that a series steps against the file's direction of time.
    pub setbacks: usize,
    /// The number of series that have only one row.
    pub lone_rows: usize,
    /// The number of unbroken runs of one series, in the file's order.
    pub blocks: usize,
}

impl Label {
    pub fn distinct(&self) -> usize {
        self.names.len()
    }

    /// Whether the column has more distinct names than the limit on items.
    pub fn is_overfull(&self) -> bool {
        self.names.len() as u64 > limits::ITEMS
    }

    /// Whether the column holds only 0 and 1.
    pub fn is_switch(&self) -> bool {
        self.names.iter().all(|name| matches!(&**name, b"0" | b"1" | b"0.0" | b"1.0" | b""))
    }
}

impl Probe {
    /// The mean absolute deviation from the mean.
    pub fn spread(&self) -> f64 {
        let values = || self.values.iter().filter(|value| !value.is_nan());
        let count = values().count() as f64;
        let mean = values().sum::<f64>() / count;
        values().map(|value| (value - mean).abs()).sum::<f64>() / count
    }
}

impl<'a> Census<'a> {
    /// `probes` and `labels` are indices of columns, and `mark` is the decimal mark.
    pub fn new(timing: &'a Timing, mark: char, probes: &[usize], labels: &[usize]) -> Self {
        let probe = |&column: &usize| Probe { column, values: Vec::new(), first_values: Vec::new() };
        let label = |&column: &usize| Label { column, codes: Vec::new(), names: IndexSet::default() };
        Self {
            timing,
            rollover: Rollover::default(),
            mark,
            times: Vec::new(),
            probes: probes.iter().map(probe).collect(),
            labels: labels.iter().map(label).collect(),
            order: Vec::new(),
            is_full: false,
        }
    }

    /// Sorts the rows by time, and blanks the gap codes. Call after the last row.
    pub fn close(&mut self) {
        self.order = (0..self.times.len() as u32).collect();
        self.order.sort_by_key(|&row| self.times[row as usize]);
        for probe in &mut self.probes {
            for code in gaps::codes(&probe.first_values, &[]) {
                probe.values.iter_mut().filter(|value| **value == code.to_f64()).for_each(|value| *value = f64::NAN);
            }
        }
    }

    pub fn rows(&self) -> usize {
        self.times.len()
    }

    /// Groups the rows by the columns `keys`, which are indices into [`Census::labels`].
    pub fn split(&self, keys: &[usize]) -> Split {
        let (series_of, series) = self.group(keys);
        let in_time = || self.order.iter().map(|&row| (row as usize, series_of[row as usize] as usize));
        let mut latest = vec![None; series];
        let collisions = in_time().filter(|&(row, own)| latest[own].replace(self.times[row]) == Some(self.times[row]));
        let switches = in_time().zip(in_time().skip(1)).filter(|((_, one), (_, next))| one != next).count();
        let roughness = |probe: &Probe| {
            let mut latest = vec![f64::NAN; series];
            let values = in_time().map(|(row, own)| (probe.values[row], own)).filter(|(value, _)| !value.is_nan());
            let steps = values.map(|(value, own)| (value - std::mem::replace(&mut latest[own], value)).abs());
            let (sum, count) =
                steps.filter(|step| !step.is_nan()).fold((0.0, 0.0), |(sum, count), step| (sum + step, count + 1.0));
            sum / count
        };
        let mut sizes = vec![0_u32; series];
        series_of.iter().for_each(|&own| sizes[own as usize] += 1);
        Split {
            series,
            lone_rows: sizes.iter().filter(|&&size| size == 1).count(),
            collisions: collisions.count(),
            roughness: self.probes.iter().map(roughness).collect(),
            interleaving: switches as f64 / self.rows().max(1) as f64,
            setbacks: self.setbacks(&series_of, series),
            blocks: series_of.chunk_by(|one, next| one == next).count(),
        }
    }

    /// How far apart the means of `probe` typically are for two neighbouring numbers in the label `key`.
    ///
    /// If the label is a reading that the probe follows, neighbours are close. If it is an id, they are not.
    pub fn gap_between_neighbours(&self, key: usize, probe: &Probe) -> f64 {
        let label = &self.labels[key];
        let mut totals = vec![(0.0, 0.0); label.distinct()];
        for (&code, value) in label.codes.iter().zip(&probe.values).filter(|(_, value)| !value.is_nan()) {
            let (sum, count) = &mut totals[code as usize];
            *sum += value;
            *count += 1.0;
        }
        let numbers = label.names.iter().map(|name| numbers::parse(trimmed(name), self.mark));
        let mut means: Vec<(Option<Value>, f64)> = numbers
            .zip(totals)
            .filter(|(_, (_, count))| *count > 0.0)
            .map(|(number, (sum, count))| (number, sum / count))
            .collect();
        means.arrange_by_key(|(number, _)| *number);
        let mut gaps: Vec<f64> = means.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs()).collect();
        gaps.arrange_by(f64::total_cmp);
        gaps.get(gaps.len() / 2).copied().unwrap_or(0.0)
    }

    /// The number of each row's series, and the number of series.
    fn group(&self, keys: &[usize]) -> (Vec<u32>, usize) {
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
        (series_of, series)
    }

    fn setbacks(&self, series_of: &[u32], series: usize) -> usize {
        let mut latest = vec![None; series];
        let mut forwards = 0;
        let mut backwards = 0;
        for (&time, &own) in self.times.iter().zip(series_of) {
            let before = latest[own as usize].replace(time).unwrap_or(time);
            forwards += usize::from(time > before);
            backwards += usize::from(time < before);
        }
        forwards.min(backwards)
    }

    fn has_room(&mut self) -> bool {
        if !self.is_full && self.rows() > 0 && self.rows().is_multiple_of(ROWS_BETWEEN_CHECKS) {
            let bytes = self.rows() * (16 + 8 * self.probes.len() + 4 * self.labels.len());
            self.is_full = bytes > MOST_BYTES || memory::ensure(bytes as u64).is_err();
        }
        !self.is_full
    }
}

impl Sink for Census<'_> {
    fn take(&mut self, _: usize, row: &impl Cells) -> Result<()> {
        let is_whole = self.labels.iter().all(|label| label.column < row.width())
            && self.probes.iter().all(|probe| probe.column < row.width());
        if !is_whole || !self.has_room() {
            return Ok(());
        }
        let Ok(time) = self.timing.read(row) else { return Ok(()) };
        self.times.push(self.timing.cycle().map_or(time, |cycle| self.rollover.carry(time, cycle)));
        for probe in &mut self.probes {
            let plain = if self.mark == '.' { row.plain_number(probe.column) } else { None };
            let value = plain.or_else(|| match readings::read(&row.text(probe.column), self.mark) {
                Reading::Number(value, _) => Some(value),
                _ => None,
            });
            probe.values.push(value.map_or(f64::NAN, Value::to_f64));
            if probe.first_values.len() < VALUES_FOR_GAPS {
                probe.first_values.extend(value);
            }
        }
        for label in self.labels.iter_mut().filter(|label| !label.is_overfull()) {
            let bytes = row.bytes(label.column);
            let name = bytes.trim_ascii();
            let code = label.names.get_index_of(name).unwrap_or_else(|| label.names.insert_full(name.into()).0);
            label.codes.push(code as u32);
        }
        Ok(())
    }
}
