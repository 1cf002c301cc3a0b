//! The options of `File(...)`, on the command line.

use clap::Args;

use crate::network::topology;
use crate::notation::{Delay, Number, Texts};
use crate::trace::file::Options;
use crate::units::Time;

#[derive(Args)]
#[command(next_help_heading = "Reading a trace")]
pub struct TraceOptions {
    /// Where in a JSON document the records lie, such as data.result.*.values
    #[arg(long, value_name = "PATH")]
    records: Option<String>,
    /// Read a log by this regular expression, whose named groups are the columns
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    line: Option<String>,
    /// The column or columns of the time, by heading or as #1
    #[arg(long, value_name = "COL")]
    time: Vec<String>,
    /// The column or columns that name the item, or `none`
    #[arg(long, value_name = "COL")]
    item: Vec<String>,
    /// The column or columns of values
    #[arg(long, value_name = "COL")]
    value: Vec<String>,
    /// What else stands for no value; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// day-first, month-first, or a strftime pattern
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,
    /// The unit of numeric times: ns, us, ms, s, m, h, d, or spreadsheet for day numbers
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The decimal mark: . or ,
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// One character, `tab` or `spaces`
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<String>,
    /// Such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Keep only these items
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    items: Vec<String>,
    /// Start this long after the first sample, or at this date and time
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// End this long after the first sample, or at this date and time
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// Multiply every value by this
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = |text: &str| text.parse().map(Number))]
    scale: Option<Number>,
}

impl TraceOptions {
    pub fn is_for_a_log(&self) -> bool {
        self.line.is_some()
    }

    pub fn for_paths(self, paths: Vec<String>) -> Options {
        Options {
            path: Texts(paths),
            records: self.records,
            line: self.line,
            time: Texts(self.time),
            item: Some(Texts(self.item)).filter(|item| !item.is_empty()),
            value: Texts(self.value),
            missing: Texts(self.missing),
            time_format: self.time_format,
            time_unit: self.time_unit,
            decimal: self.decimal,
            delimiter: self.delimiter,
            encoding: self.encoding,
            items: Texts(self.items),
            from: self.from,
            until: self.until,
            scale: self.scale,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Reading a topology")]
pub struct TopologyOptions {
    /// The column or attribute that gives the delay
    #[arg(long, value_name = "NAME")]
    delay: Option<String>,
    /// The unit of delays that give none [default: ms]
    #[arg(long, value_name = "UNIT")]
    unit: Option<String>,
    /// Whether delays are there and back [default: true for a matrix]
    #[arg(long, value_name = "BOOL")]
    round_trip: Option<bool>,
    /// The delay of links with no delay, length or coordinates
    #[arg(long, value_name = "TIME", value_parser = |text: &str| Time::parse(text).map(Delay))]
    fallback: Option<Delay>,
}

impl TopologyOptions {
    pub fn for_path(self, path: String) -> topology::Options {
        topology::Options {
            path,
            delay: self.delay,
            unit: self.unit,
            round_trip: self.round_trip,
            fallback: self.fallback,
        }
    }
}
