//! Reading one file: guess from its first rows, read all of it, and check.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::account::{Account, ColumnAccount, Role};
use super::checks::{self, Trust};
use super::collector::Collector;
use super::decimal::decimal_mark;
use super::kinds::Kind;
use super::layout::{Layout, OtherColumns};
use super::naming::{self, Naming};
use super::options::Options;
use super::rows::Rows;
use super::survey::Survey;
use super::tally::Tally;
use super::timing::Timing;
use crate::error::Result;
use crate::notation::Texts;
use crate::tabular::cells::Sink;
use crate::tabular::delimited::Quoting;
use crate::text::{listed, quoted};
use crate::trace::Samples;
use crate::warning::Warning;

/// The survey is in doubt if the share of rows that overwrite each other is this much higher in the whole file.
const MORE_COLLISIONS: f64 = 0.15;

/// The items of one file, each sorted by time.
pub struct Table {
    pub items: Vec<(String, Samples)>,
    /// The unit of each item that has one.
    pub units: FxHashMap<String, String>,
    pub account: Account,
    pub warnings: Vec<Warning>,
}

/// One attempt at a file.
struct Reader<'a> {
    path: &'a Path,
    options: &'a Options,
    quoting: Quoting,
    /// The number of samples in earlier files.
    samples: u64,
}

/// Reads one file, and adds its number of samples to `samples`.
pub fn read(path: &Path, options: &Options, samples: &mut u64) -> Result<Table> {
    let mut reader = Reader { path, options, quoting: Quoting::AcrossLines, samples: *samples };
    let mut rows = reader.open()?;
    let table = match (reader.read(&mut rows), rows.stray_quote()) {
        (Err(_), Some(line)) => {
            reader.quoting = Quoting::WithinLine;
            let mut table = reader.read(&mut reader.open()?)?;
            let finding = format!("a quote on line {line} is not closed, so each line is taken as one row");
            table.warnings.push(Warning::without_remedy(finding));
            table
        }
        (table, _) => table?,
    };
    *samples += table.items.iter().map(|(_, samples)| samples.times.len() as u64).sum::<u64>();
    Ok(table)
}

impl Reader<'_> {
    fn open(&self) -> Result<Rows> {
        Rows::open(self.path, self.options, self.quoting)
    }

    /// Gives `sink` every row of data. `rows` must be positioned just after the surveyed rows.
    fn feed(survey: &Survey, rows: &mut Rows, sink: &mut impl Sink) -> Result<()> {
        survey.rows.iter().try_for_each(|(line, row)| sink.take(*line, row))?;
        rows.drain(sink)
    }

    fn feed_again(&self, sink: &mut impl Sink) -> Result<()> {
        let mut rows = self.open()?;
        Self::feed(&Survey::new(&mut rows, self.options)?, &mut rows, sink)
    }

    fn timing(&self, survey: &Survey, mark: char, warnings: &mut Vec<Warning>) -> Result<Timing> {
        let mut timing = Timing::new(survey, self.options, mark, warnings)?;
        let mut surveyed = survey.rows.iter();
        let mut again = None;
        timing.settle_order(|row| match (surveyed.next(), &mut again) {
            (Some((line, cells)), _) => {
                row.clone_from(cells);
                Ok(Some(*line))
            }
            (None, _) if survey.is_whole => Ok(None),
            (None, Some(rows)) => Rows::next(rows, row),
            (None, again) => again.insert(Rows::open(self.path, self.options, Quoting::WithinLine)?).next(row),
        })?;
        timing.refine(survey, mark, self.options)?;
        Ok(timing)
    }

    fn stated_naming(&self, survey: &Survey, rows: &Rows) -> Result<Option<Naming>> {
        let implied = rows.item.map(|name| Texts(vec![name.to_owned()]));
        let Some(names) = self.options.item.as_ref().or(implied.as_ref()) else { return Ok(None) };
        let is_none = names.0.iter().all(|name| name == "none" || name.is_empty());
        let columns = if is_none { Vec::new() } else { survey.find_all(&names.0, &[',', '+'])? };
        Ok(Some(Naming { columns, ..Naming::default() }))
    }

    fn read(&self, rows: &mut Rows) -> Result<Table> {
        let survey = Survey::new(rows, self.options)?;
        let options = self.options;
        let mut warnings = std::mem::take(&mut rows.warnings);
        let mark = decimal_mark(&survey, options, rows.has_semicolons(), &mut warnings)?;
        let timing = self.timing(&survey, mark, &mut warnings)?;
        let other_columns = OtherColumns::new(&survey, &timing, options, mark)?;
        let (mut layout, tally) = self.collect(&survey, &timing, &other_columns, rows)?;

        layout.values.retain(|at| !tally.idle_columns.contains(at));
        let role = |at: usize| match other_columns.role(&layout, at, tally.changed_columns.contains(&at)) {
            Role::Ignored if tally.idle_columns.contains(&at) => Role::Constant,
            role => role,
        };
        let roles = (0..survey.columns.len()).map(role);
        let account = self.account(&survey, &timing, &layout, roles, &tally, rows.form.clone());
        warnings.extend(self.unread_columns(&survey, &account));
        let trust = Trust {
            time: !options.time.is_empty(),
            item: options.item.is_some() || rows.item.is_some(),
            is_unit_unknown: timing.is_bare_count(),
        };
        let signs = checks::weigh(&tally.items, tally.names, &account, trust)?;
        let warnings = [warnings, layout.naming.warnings, tally.warnings, signs].concat();
        Ok(Table { items: tally.items, units: tally.units, account, warnings })
    }

    /// Names the columns that change and are not read, unless the user has ruled them out.
    fn unread_columns(&self, survey: &Survey, account: &Account) -> Option<Warning> {
        let is_open = |kind: Kind| match kind {
            Kind::Text => self.options.item.is_none(),
            _ => self.options.value.is_empty(),
        };
        let columns = survey.columns.iter().zip(&account.columns);
        let unread =
            columns.filter(|(column, read)| read.role == Role::Ignored && !column.is_context && is_open(column.kind));
        let names: Vec<String> = unread.map(|(column, _)| quoted(&column.name)).collect();
        let remedy = "to use one, or to confirm the reading, set `item` (--item) and `value` (--value)";
        (!names.is_empty())
            .then(|| Warning::new(format!("columns that change are not read: {}", listed(&names, 8)), remedy))
    }

    /// Collects the samples by the layout that the survey suggests. If the rest of the file casts doubt on that layout,
    /// the item columns are chosen again from all rows.
    fn collect(
        &self,
        survey: &Survey,
        timing: &Timing,
        other_columns: &OtherColumns<'_>,
        rows: &mut Rows,
    ) -> Result<(Layout, Tally)> {
        let mut census = other_columns.census();
        survey.rows.iter().try_for_each(|(line, row)| census.take(*line, row))?;
        census.close();
        let stated = self.stated_naming(survey, rows)?;
        let is_open = stated.is_none() && !survey.is_whole;
        let layout = other_columns.lay_out(stated.unwrap_or_else(|| other_columns.name_by(&census)));

        // In a file that is sorted by item, the survey sees only the first item. So constant columns are watched for a
        // change.
        let mut unused = if is_open { other_columns.candidates() } else { Vec::new() };
        unused.retain(|at| layout.naming.is_label || !layout.naming.columns.contains(at));
        let watched: Vec<usize> = unused.iter().copied().filter(|&at| naming::is_worth_watching(survey, at)).collect();
        let mut collector = Collector::new(survey, timing, &layout, self.options, &watched, self.samples);
        Self::feed(survey, rows, &mut collector)?;
        let tally = Tally::new(collector.collected, survey, timing, &layout, self.options)?;

        let is_used = |key: &usize| layout.naming.columns.contains(&census.labels[*key].column);
        let surveyed = census.split(&(0..census.labels.len()).filter(is_used).collect::<Vec<_>>());
        let share = |count: usize, rows: usize| count as f64 / rows.max(1) as f64;
        let collides_more =
            share(tally.counts.overwritten, tally.rows) > share(surveyed.collisions, census.rows()) + MORE_COLLISIONS;
        // White noise steps by about 1.4 times its spread, and a smooth series by far less.
        let are_noise =
            census.probes.iter().zip(&surveyed.roughness).all(|(probe, &step)| step >= probe.spread() / 2.0);
        let is_in_doubt = watched.iter().any(|at| tally.changed_columns.contains(at))
            || unused
                .iter()
                .any(|&at| collides_more || naming::is_undecided(survey, at, are_noise && census.probes.len() > 1));
        if !is_in_doubt {
            return Ok((layout, tally));
        }
        let revised = other_columns.lay_out(self.name_by_all_rows(other_columns)?);
        if revised.naming.columns == layout.naming.columns {
            return Ok((revised, tally));
        }
        drop(tally);
        let mut collector = Collector::new(survey, timing, &revised, self.options, &[], self.samples);
        self.feed_again(&mut collector)?;
        let tally = Tally::new(collector.collected, survey, timing, &revised, self.options)?;
        Ok((revised, tally))
    }

    fn name_by_all_rows(&self, other_columns: &OtherColumns<'_>) -> Result<Naming> {
        let mut census = other_columns.census();
        self.feed_again(&mut census)?;
        census.close();
        Ok(other_columns.name_by(&census))
    }

    fn account(
        &self,
        survey: &Survey,
        timing: &Timing,
        layout: &Layout,
        roles: impl Iterator<Item = Role>,
        table: &Tally,
        form: String,
    ) -> Account {
        let names = |columns: &[usize]| columns.iter().map(|&at| survey.columns[at].name.clone()).collect::<Vec<_>>();
        let columns: Vec<_> = survey
            .columns
            .iter()
            .zip(roles)
            .map(|(column, role)| ColumnAccount { name: column.name.clone(), role })
            .collect();
        let is_ignored =
            |column: &&ColumnAccount| !matches!(column.role, Role::Time | Role::Item | Role::Label | Role::Value);
        Account {
            path: self.path.display().to_string(),
            form,
            time_columns: names(&timing.columns),
            time_form: timing.describe(),
            time_choice: timing.reason,
            item_column: (!layout.naming.columns.is_empty()).then(|| names(&layout.naming.columns).join(",")),
            item_columns: names(&layout.naming.columns),
            value_columns: names(&layout.values),
            ignored_columns: columns.iter().filter(is_ignored).map(|column| column.name.clone()).collect(),
            columns,
            rows: table.rows,
            row_counts: table.counts,
            missing: table.missing,
            status_words: table.status_words,
            unreadable: table.counts.unreadable,
        }
    }
}
