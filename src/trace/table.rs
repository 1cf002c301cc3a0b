//! Reading `time,item,value` files.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use super::Samples;
use crate::error::{Error, Result};
use crate::text::{grouped, quoted};
use crate::units::{Time, Value};
use crate::{files, limits};

/// Reads a table with the columns `time` (in seconds), `item` and `value`, in any order.
pub fn read(path: &Path) -> Result<BTreeMap<String, Samples>> {
    let file = files::open(path, limits::TRACE_BYTES)?;
    let mut text = encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(file);
    let mut head = Vec::new();
    (&mut text).take(1024).read_to_end(&mut head).map_err(|error| files::unreadable(path, &error))?;
    let delimiter = head.iter().copied().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(head.chain(text));
    read_rows(reader).map_err(|error| error.in_file(path))
}

fn read_rows(mut reader: csv::Reader<impl Read>) -> Result<BTreeMap<String, Samples>> {
    let header = reader.headers().map_err(unreadable)?.clone();
    let column = |name: &str| {
        header.iter().position(|cell| cell.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let cause =
                if header.is_empty() { "the file is empty".to_owned() } else { format!("no column is named `{name}`") };
            Error::input(cause, "begin the file with the line `time,item,value`").on_line(1)
        })
    };
    let columns = [
        column("time")?,
        column("item")?,
        column("value").or_else(|error| if header.len() == 2 { Ok(usize::MAX) } else { Err(error) })?,
    ];
    let (mut items, mut count) = (BTreeMap::<String, Samples>::new(), 0);
    let mut row = csv::StringRecord::new();
    while reader.read_record(&mut row).map_err(unreadable)? {
        if row.iter().all(str::is_empty) {
            continue;
        }
        let line = row.position().map_or(0, |position| position.line() as usize);
        let (time, item, value) = sample(&row, columns, header.len()).map_err(|error| error.on_line(line))?;
        items.entry(item.to_owned()).or_default().push(time, value);
        count += 1;
        if count > limits::SAMPLES || items.len() as u64 > limits::ITEMS {
            let cause =
                format!("the limits are {} samples and {} items", grouped(limits::SAMPLES), grouped(limits::ITEMS));
            return Err(Error::input(cause, "use a part of the file").on_line(line));
        }
    }
    if items.is_empty() {
        return Err(Error::input("the file has no samples", "add rows such as `0,IBM,181.85`"));
    }
    Ok(items)
}

fn sample(row: &csv::StringRecord, [time, item, value]: [usize; 3], width: usize) -> Result<(Time, &str, Value)> {
    if row.len() != width || row[item].is_empty() || row.as_slice().len() > limits::ROW_BYTES {
        return Err(Error::input(
            format!("the row does not fill the header's {width} columns"),
            "mend or remove the row",
        ));
    }
    let number = |what: &str, cell: &str| {
        let error = |cause| Error::input(format!("the {what} {} {cause}", quoted(cell)), "write it like 12.5");
        cell.parse::<Value>().map_err(error)
    };
    let time = Time::from_exact_secs(number("time", &row[time])?)
        .ok_or_else(|| Error::input("the time is too large", "give times in seconds"))?;
    Ok((time, &row[item], row.get(value).map_or(Ok(time.exact_secs()), |cell| number("value", cell))?))
}

fn unreadable(error: csv::Error) -> Error {
    let line = error.position().map_or(1, |position| position.line() as usize);
    Error::input(format!("cannot read the row: {error}"), "save the file as UTF-8 text").on_line(line)
}
