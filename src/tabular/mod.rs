//! Reading tables, for both traces and topologies: rows, headings, and the numbers and times in cells.

pub mod cells;
pub mod dates;
pub mod delimited;
pub mod dialect;
pub mod epoch;
pub mod heading;
pub mod numbers;
pub mod pattern;
pub mod readings;
pub mod units;
