//! Writing the columns that the reader chose into the options, so that a later release reads the file alike.

use std::path::PathBuf;

use super::{Options, Recording, read};
use crate::error::Result;
use crate::notation::Texts;
use crate::trace::Samples;
use crate::units::Time;

/// Reads the files, and returns options that state as much of the reading as they can, with the items that those give.
///
/// The warnings are those of the first reading, since stated columns are no longer guesses.
pub fn read_and_pin(paths: &[PathBuf], options: &Options) -> Result<(Options, Recording)> {
    let mut guessed = read(paths, options)?;
    let choices = pinned_options(options, &guessed);
    let expected = outline(&guessed);
    let warnings = std::mem::take(&mut guessed.warnings);
    drop(guessed);
    for pinned in choices {
        if let Ok(recording) = read(paths, &pinned)
            && outline(&recording) == expected
        {
            return Ok((pinned, Recording { warnings, ..recording }));
        }
    }
    Ok((options.clone(), read(paths, options)?))
}

/// The numbers of items and samples, and the span. Names are left out, since stated columns may shorten them.
fn outline(recording: &Recording) -> (usize, usize, Option<(Time, Time)>) {
    let samples = recording.items.values().map(|samples| samples.times.len()).sum();
    (recording.items.len(), samples, Samples::ordered_span_of(recording.items.values()))
}

/// The options with every column stated, and then with fewer. A choice is stated only if all files agree on it.
///
/// Fewer may be needed, since `item: "none"` keeps files apart, and `items` may use a name that `value` would change.
fn pinned_options(options: &Options, recording: &Recording) -> Vec<Options> {
    let agreed = |columns: fn(&super::Account) -> &Vec<String>| {
        let first = columns(&recording.accounts[0]);
        recording.accounts.iter().all(|account| columns(account) == first).then(|| Texts(first.clone()))
    };
    let or_none = |columns: Texts| if columns.is_empty() { Texts(vec!["none".to_owned()]) } else { columns };
    let time = agreed(|account| &account.time_columns).unwrap_or_else(|| options.time.clone());
    let item = agreed(|account| &account.item_columns).map(or_none).or_else(|| options.item.clone());
    let value = agreed(|account| &account.value_columns).unwrap_or_else(|| options.value.clone());
    let timed = Options { time, ..options.clone() };
    let mut choices = vec![
        Options { item: item.clone(), value: value.clone(), ..timed.clone() },
        Options { value, ..timed.clone() },
        Options { item, ..timed },
    ];
    choices.dedup();
    choices
}
