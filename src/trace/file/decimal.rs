//! The decimal mark of a table.

use super::kinds::Kind;
use super::options::{Options, spelled};
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::tabular::numbers::{self, Mark};
use crate::tabular::readings;
use crate::text::quoted;
use crate::warning::Warning;

pub fn decimal_mark(
    survey: &Survey,
    options: &Options,
    has_semicolons: bool,
    warnings: &mut Vec<Warning>,
) -> Result<char> {
    let without_unit = |cell| readings::split_unit(cell).map_or(cell, |(number, _)| number);
    let numeric = (0..survey.columns.len()).filter(|&at| survey.columns[at].kind == Kind::Number);
    match (options.decimal.as_deref(), numbers::decimal_mark(numeric.flat_map(|at| survey.cells(at)).map(without_unit)))
    {
        (Some("."), _) => Ok('.'),
        (Some(","), _) => Ok(','),
        (Some(other), _) => Err(Error::input(format!("{} is not a decimal mark", quoted(other)), "use \".\" or \",\"")),
        (None, Mark::Is(mark)) => Ok(mark),
        (None, Mark::Unclear(cell)) if cell.contains(',') => {
            let remedy =
                format!("set {} for thousands, or {} for decimals", spelled("decimal", "."), spelled("decimal", ","));
            Err(Error::input(
                format!("the file does not show whether the comma in {} marks thousands or decimals", quoted(&cell)),
                remedy,
            ))
        }
        (None, Mark::Unclear(cell)) => {
            warnings.extend(has_semicolons.then(|| {
                Warning::new(
                    format!("the point in {} is taken to mark decimals", quoted(&cell)),
                    format!("for thousands, set {}", spelled("decimal", ",")),
                )
            }));
            Ok('.')
        }
    }
}
