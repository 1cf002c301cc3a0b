//! File formats that driftline recognises but does not read. The refusal names the format, and a way to convert it.

use std::io::Read;
use std::path::Path;

use crate::error::Error;
use crate::files;

/// A text format is recognised by this many lines at the start of the file.
const SAMPLED_LINES: usize = 50;

const TO_CSV: &str = "export the table as CSV or Parquet";
const BY_PANDAS: &str = "load it in pandas, and save it with `to_parquet` or `to_csv`";

/// Magic numbers. Each row has a byte offset, the bytes at that offset, the format's name, and the remedy.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (0, b"\xd0\xcf\x11\xe0", "an Excel 97 workbook", "save the sheet as CSV"),
    (4, b"1AY&SY", "packed with bzip2", "unpack it with `bunzip2`, or pack it with gzip or zstd"),
    (0, b"\xfd7zXZ\0", "packed with xz", "unpack it with `unxz`, or pack it with gzip or zstd"),
    (0, b"\x04\x22\x4d\x18", "packed with LZ4", "unpack it with `lz4 -d`, or pack it with gzip or zstd"),
    (0, b"\x1f\x9d", "packed with compress", "unpack it with `gunzip`"),
    (4, b"sNaPpY", "packed with Snappy", "unpack it with `snzip -d`"),
    (0, b"\x1f\x8b", "packed with gzip inside another packing", "unpack it once"),
    (0, b"\x28\xb5\x2f\xfd", "packed with zstd inside another packing", "unpack it once"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it with `7z x`"),
    (0, b"Rar!\x1a\x07", "a RAR archive", "unpack it with `unrar x`"),
    (257, b"ustar\0", "a tar archive", "unpack it with `tar xf`, and name the folder"),
    (257, b"ustar  \0", "a tar archive", "unpack it with `tar xf`, and name the folder"),
    (
        0,
        b"PAR1\x15",
        "Parquet, which is read only as a trace, and only as it was written",
        "save a topology as CSV; unpack a trace that has been packed again",
    ),
    (0, b"PARE\x15", "encrypted Parquet", "save it without encryption"),
    (0, b"ARROW1\0", "an Arrow or Feather file", BY_PANDAS),
    (0, b"FEA1\0", "a Feather file", BY_PANDAS),
    (0, b"\xff\xff\xff\xff", "an Arrow stream", BY_PANDAS),
    (0, b"Obj\x01", "an Avro file", "turn it into JSON Lines with `fastavro FILE`"),
    (0, b"ORC\n", "an ORC file", BY_PANDAS),
    (0, b"\x89HDF", "an HDF5 or NetCDF-4 file", "load it in pandas or xarray, and save it with `to_csv`"),
    (0, b"CDF\x01", "a NetCDF file", "load it in xarray, and save it with `to_dataframe().to_csv`"),
    (0, b"CDF\x02", "a NetCDF file", "load it in xarray, and save it with `to_dataframe().to_csv`"),
    (
        0,
        b"SQLite format 3\0",
        "an SQLite database",
        "export a table with `sqlite3 -header -csv FILE 'select * from TABLE'`",
    ),
    (8, b"DUCK@", "a DuckDB database", "export a table with `COPY TABLE TO 'trace.parquet'`"),
    (0, b"\x93NUMPY", "a NumPy array", "save it with `numpy.savetxt`"),
    (0, b"\x80\x04\x95", "a Python pickle", BY_PANDAS),
    (0, b"\x80\x05\x95", "a Python pickle", BY_PANDAS),
    (0, b"MATLAB 5.0 MAT", "a MATLAB file", "save the table with `writetable`"),
    (0, b"MATLAB 7.3 MAT", "a MATLAB file", "save the table with `writetable`"),
    (0, b"X\n\0\0\0", "an R data file", "save the table with `write.csv`"),
    (0, b"RDX3\n", "an R data file", "save the table with `write.csv`"),
    (0, b"TDSm", "a LabVIEW TDMS file", "load it with npTDMS, and save it with `as_dataframe().to_csv`"),
    (0, b"DBN\x01", "a Databento DBN file", "convert it with `dbn FILE --csv`"),
    (0, b"DBN\x02", "a Databento DBN file", "convert it with `dbn FILE --csv`"),
    (0, b"DBN\x03", "a Databento DBN file", "convert it with `dbn FILE --csv`"),
    (0, b"\xd4\xc3\xb2\xa1", "a packet capture", "export its fields with `tshark -T fields`"),
    (0, b"\n\r\r\n", "a packet capture", "export its fields with `tshark -T fields`"),
    (0, b"%PDF-", "a PDF document", TO_CSV),
    (0, b"version https://git-lfs", "a Git LFS pointer, not the data", "fetch the data with `git lfs pull`"),
];

pub fn refusal(what: &str, remedy: &str) -> Error {
    Error::input(format!("the file is {what}"), remedy)
}

/// The refusal for a binary format, recognised by the first bytes of the decompressed file.
pub fn by_signature(head: &[u8]) -> Option<Error> {
    let is_there = |offset: usize, bytes: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(bytes));
    let found = SIGNATURES.iter().find(|(offset, bytes, ..)| is_there(*offset, bytes));
    found.map(|(_, _, what, remedy)| refusal(what, remedy))
}

/// Whether the text is XML or HTML. A table with headings such as `<DATE>,<OPEN>` differs in that it closes no tag.
pub fn is_markup(head: &str) -> bool {
    let text = head.trim_start();
    let is_header = |line: &str| [">\t<", ">,<", ">;<", "> <"].iter().any(|between| line.contains(between));
    let is_table = text.lines().next().is_some_and(is_header) && !text.contains("</") && !text.contains("/>");
    text.starts_with('<') && !is_table
}

/// The first lines that are neither blank nor comments.
pub fn first_lines(head: &str) -> impl Iterator<Item = &str> + Clone {
    head.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')).take(SAMPLED_LINES)
}

/// The refusal for a text format that holds a trace, but is neither a table nor JSON.
pub fn of_trace(head: &str) -> Option<Error> {
    let count = first_lines(head).count();
    let mostly = |test: &dyn Fn(&str) -> bool| first_lines(head).filter(|line| test(line)).count() * 2 > count;
    let (what, remedy) = if is_markup(head) && head.to_ascii_lowercase().contains("<html") {
        ("an HTML page", "check that the download worked; save a table in it with pandas' `read_html` and `to_csv`")
    } else if is_markup(head) {
        ("XML", "turn its records into a table with pandas' `read_xml` and `to_csv`")
    } else if mostly(&is_line_protocol) {
        ("InfluxDB line protocol", "export the data as CSV, with `influx query --raw`")
    } else if head.lines().any(|line| line.starts_with("# TYPE ")) {
        ("in Prometheus's text format", "save the JSON answer of `/api/v1/query_range` instead")
    } else if mostly(&|line| line.contains("8=FIX")) {
        ("a FIX log", "put each message's time (52), symbol (55) and price (44 or 270) in a CSV file")
    } else if mostly(&is_logged_json) {
        (
            "a log with JSON inside its lines",
            "write one JSON object a line, with the time in it, as `sed` or `jq -R` can",
        )
    } else {
        return None;
    };
    Some(refusal(what, remedy))
}

/// The refusal for a text format that holds a network, but has no reader.
pub fn of_topology(head: &str) -> Option<Error> {
    let first = first_lines(head).next()?;
    let begins = |starts: &[&str]| starts.iter().any(|start| first.to_ascii_lowercase().starts_with(start));
    let by_networkx = |reader: &str| format!("load it with NetworkX's `{reader}`, and save it with `write_graphml`");
    let as_edges = |what: &str| format!("save {what} as rows of `from,to,delay_ms` or `from,to,km`");
    let is_dot = |line: &str| {
        ["graph", "digraph", "strict"].contains(&line.split([' ', '{']).next().unwrap_or_default())
            && line.contains('{')
    };
    let (what, remedy) = if begins(&["?sndlib"]) || (is_markup(head) && head.contains("sndlib.zib.de/network")) {
        ("an SNDlib network", as_edges("its links") + ", or take TopoHub's GML of it")
    } else if begins(&["topology: ("]) {
        ("BRITE's output", as_edges("columns 2, 3 and 5 of its edges"))
    } else if first_lines(head).all(is_as_relationship) && (head.contains("|-1") || head.starts_with('#')) {
        (
            "a list of CAIDA's AS relationships, which has no delays",
            "keep its first two columns, with `cut -d'|' -f1,2`, and set `fallback`".to_owned(),
        )
    } else if is_inet(head) {
        ("Inet's output, with coordinates above its links", as_edges("the links alone"))
    } else if first_lines(head).find(|line| !line.starts_with("//")).is_some_and(is_dot) {
        ("a Graphviz DOT graph", "convert it with `gv2gml`".to_owned())
    } else if is_markup(head) && head.contains("<gexf") {
        ("a GEXF graph", by_networkx("read_gexf"))
    } else if begins(&["*vertices", "*network"]) {
        ("a Pajek network", by_networkx("read_pajek"))
    } else if begins(&["%%matrixmarket"]) {
        ("in Matrix Market format", as_edges("its entries, without the line of sizes,"))
    } else if first_lines(head).any(|line| line.starts_with("p sp ") || line.starts_with("p edge ")) {
        ("a DIMACS graph", as_edges("its arcs"))
    } else {
        return None;
    };
    Some(refusal(what, &remedy))
}

/// Whether the line is a CAIDA AS relationship, such as `64500|64501|-1`. A fourth cell may name the source.
fn is_as_relationship(line: &str) -> bool {
    let cells: Vec<&str> = line.split('|').collect();
    matches!(cells[..], [one, two, "0" | "-1"] | [one, two, "0" | "-1", _] if [one, two].iter().all(|number| number.parse::<u32>().is_ok()))
}

/// Whether the text is Inet's output: a line with the counts of nodes and links, then `id x y` for each node.
fn is_inet(head: &str) -> bool {
    let mut rows = first_lines(head)
        .map(|line| line.split_whitespace().map(str::parse).collect::<Result<Vec<usize>, _>>().unwrap_or_default());
    let Some(&[nodes, links]) = rows.next().as_deref() else { return false };
    let numbered = rows.take(nodes).enumerate().filter(|(at, row)| row.len() == 3 && row[0] == *at).count();
    nodes > 2 && numbered == nodes.min(SAMPLED_LINES - 1) && head.lines().count() > (links + 1).min(1_000)
}

/// Whether the line is in InfluxDB's line protocol, such as `vat,probe=P7 heat=20.25 1717495200000000000`.
fn is_line_protocol(line: &str) -> bool {
    let Some((rest, time)) = line.rsplit_once(' ') else { return false };
    let has_fields = rest.split_once(' ').is_some_and(|(_, fields)| fields.contains('='));
    line.starts_with(char::is_alphabetic)
        && has_fields
        && time.len() >= 10
        && time.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the line is a log message that ends in a JSON object. JSON in a table's cell differs: it follows a tab, a
/// semicolon or a bar, or has its quotes doubled.
fn is_logged_json(line: &str) -> bool {
    line.split_once("{\"").is_some_and(|(before, after)| {
        !before.is_empty() && !before.ends_with(['\t', ';', '|']) && !after.starts_with('"') && after.contains("\":")
    })
}

pub fn is_parquet(path: &Path) -> bool {
    let mut magic = [0; 5];
    let is_read = files::open(path, u64::MAX).is_ok_and(|mut file| file.read_exact(&mut magic).is_ok());
    is_read && magic.starts_with(b"PAR1") && magic[4] < b' ' && !magic[4].is_ascii_whitespace()
}
