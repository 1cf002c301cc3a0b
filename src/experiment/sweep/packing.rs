//! Packs a whole report into a short text, so that a run and its report are saved on one line.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value as Json;

use crate::measure::report::Report;

/// The report as JSON, compressed with zstd and encoded in base64.
pub fn pack(report: &Report) -> Option<String> {
    let mut packer = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL).ok()?;
    packer.include_checksum(true).ok()?;
    serde_json::to_writer(std::io::BufWriter::new(&mut packer), report as &dyn erased_serde::Serialize).ok()?;
    Some(STANDARD.encode(packer.finish().ok()?))
}

/// `None` if the text is damaged.
pub fn unpack(text: &str) -> Option<Json> {
    let packed = STANDARD.decode(text).ok()?;
    serde_json::from_reader(std::io::BufReader::new(zstd::Decoder::new(&*packed).ok()?)).ok()
}
