//! An array of scalars, parsed lazily.
//!
//! A list of the elements takes up to eight times the memory of the text, and most such arrays are never read.

use std::cell::OnceCell;
use std::fmt;

use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use serde_json::value::RawValue;

#[derive(Clone)]
pub struct Scalars<'a> {
    json: &'a str,
    pub first: &'a str,
    /// The number of elements, which is at least 1.
    pub len: usize,
    cells: OnceCell<Vec<&'a str>>,
}

pub fn is_scalar(json: &str) -> bool {
    !json.starts_with(['{', '['])
}

/// Calls `look` on each element until it returns `false`. Returns whether `json` is an array and `look` accepted every
/// element.
pub fn all_elements<'a>(json: &'a str, look: impl FnMut(&'a str) -> bool) -> bool {
    struct Each<F>(F);

    impl<'a, F: FnMut(&'a str) -> bool> Visitor<'a> for Each<F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_seq<A: SeqAccess<'a>>(mut self, mut elements: A) -> Result<(), A::Error> {
            while let Some(element) = elements.next_element::<&RawValue>()? {
                if !self.0(element.get()) {
                    return Err(A::Error::custom("not accepted"));
                }
            }
            Ok(())
        }
    }

    json.starts_with('[') && serde_json::Deserializer::from_str(json).deserialize_seq(Each(look)).is_ok()
}

impl<'a> Scalars<'a> {
    /// `None` unless `json` is an array of one or more scalars, and of nothing else.
    pub fn of(json: &'a str) -> Option<Self> {
        let first = json.strip_prefix('[')?.trim_start();
        let mut scalars = Self { json, first, len: 0, cells: OnceCell::new() };
        let count = |cell: &'a str| {
            if scalars.len == 0 {
                scalars.first = cell;
            }
            scalars.len += 1;
            is_scalar(cell)
        };
        (is_scalar(first) && all_elements(json, count) && scalars.len > 0).then_some(scalars)
    }

    /// Wraps cells that are already parsed. `cells` must not be empty.
    pub fn listed(cells: Vec<&'a str>) -> Self {
        Self { json: "", first: cells[0], len: cells.len(), cells: cells.into() }
    }

    /// The first `count` cells of an array.
    pub fn leading(&self, count: usize) -> Vec<&'a str> {
        let mut cells = Vec::with_capacity(count.min(self.len));
        all_elements(self.json, |cell| {
            cells.push(cell);
            cells.len() < count
        });
        cells
    }

    /// The cell at index `at`. Any index but 0 parses the whole array, which takes [`Self::bytes_to_list`].
    pub fn get(&self, at: usize) -> &'a str {
        if at == 0 { self.first } else { self.cells.get_or_init(|| self.leading(self.len))[at] }
    }

    pub fn bytes_to_list(&self) -> usize {
        if self.cells.get().is_some() { 0 } else { self.len * size_of::<&str>() }
    }
}
