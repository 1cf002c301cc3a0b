//! Opens a data file as UTF-8 text with `\n` line ends, whatever its compression and encoding.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use flate2::bufread::GzDecoder;

use crate::error::{Error, Result};
use crate::progress::Task;
use crate::text::{grouped, quoted};
use crate::{files, formats, limits, memory};

/// The length of the sample from which a file's encoding and layout are detected.
pub const HEAD_BYTES: u64 = 256 << 10;

/// A file with more than this percentage of NUL bytes is binary.
const BINARY_NUL_PERCENT: usize = 5;

pub struct Decoded {
    /// The first [`HEAD_BYTES`] of the text. Reading `text` gives these bytes again.
    pub head: Vec<u8>,
    pub text: Box<dyn Read>,
    /// The name of the legacy code page, if the encoding had to be guessed.
    pub guessed: Option<&'static str>,
    pub is_packed: bool,
}

pub fn open(path: &Path, limit: u64, encoding: Option<&str>) -> Result<Decoded> {
    let failed = |error: io::Error| unreadable(&error).in_file(path);
    let file = files::open(path, limit)?;
    let packed_bytes = file.metadata().map_err(failed)?.len();
    let mut file =
        BufReader::with_capacity(1 << 16, Counted { file, position: 0, task: reading(path, packed_bytes as usize) });
    let (raw, is_packed): (Box<dyn Read>, _) = match file.fill_buf().map_err(failed)? {
        [0x1f, 0x8b, ..] => (Box::new(Gzip(Some(GzDecoder::new(file)))), true),
        // zstd. The second signature is a skippable frame, which `pzstd` writes first.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            (Box::new(zstd::Decoder::with_buffer(file).map_err(failed)?), true)
        }
        _ => (Box::new(file), false),
    };
    let limit = if is_packed { unpacked_limit(packed_bytes, limit) } else { limit };
    let (head, raw) = peek(raw).map_err(failed)?;
    if let Some(refusal) = formats::by_signature(&head) {
        return Err(refusal.in_file(path));
    }
    let named = |label: &str| {
        Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Error::input(format!("unknown encoding {}", quoted(label)), "name one such as windows-1252"))
    };
    let (encoding, guessed) = match encoding {
        Some(label) => (Some(named(label)?), None),
        None => detect(&head),
    };
    let text = encoding_rs_io::DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(raw);
    let (head, text) = peek(Box::new(Lines { text, limit, total: 0, after_return: false })).map_err(failed)?;
    if head.iter().filter(|&&byte| byte == 0).count() * 100 > BINARY_NUL_PERCENT * head.len() {
        return Err(Error::input("the file is not text", "export it as CSV or JSON").in_file(path));
    }
    Ok(Decoded { head, text, guessed, is_packed })
}

/// Starts the progress bar for reading `path`. The work is complete after `steps` steps.
pub fn reading(path: &Path, steps: usize) -> Task {
    Task::begin(format!("reading {}", path.file_name().unwrap_or_default().display()), steps)
}

/// Checks that `bytes * factor` more bytes fit in memory. `factor` is the parser's overhead for a text held whole.
pub fn ensure_memory(bytes: usize, factor: u64, remedy: &str) -> Result<()> {
    let needed = bytes as u64 * factor;
    memory::ensure(needed).map_err(|shortage| {
        shortage.exceeded(format!("the file needs at least another {}", memory::amount(needed)), remedy)
    })
}

/// The most bytes that a compressed file of `packed_bytes` may expand to. This guards against decompression bombs.
pub fn unpacked_limit(packed_bytes: u64, limit: u64) -> u64 {
    limit.min((packed_bytes * limits::UNPACK_RATIO).max(limits::UNPACK_FREE_BYTES))
}

pub fn too_large(limit: u64) -> io::Error {
    io::Error::other(format!("it unpacks to more than the limit of {} bytes", grouped(limit)))
}

pub fn unreadable(error: &io::Error) -> Error {
    Error::input(format!("cannot read the file: {error}"), "check that it is whole, or use a part of it")
}

/// Reads the first [`HEAD_BYTES`] of `reader`. Returns those bytes, and a reader that starts from the beginning again.
fn peek(mut reader: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    (&mut reader).take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(io::Cursor::new(head).chain(reader))))
}

/// Detects the encoding from the first bytes.
///
/// Returns the encoding, or `None` for UTF-8 and for a file with a byte-order mark. The second value is the encoding's
/// name, if the encoding is only a statistical guess.
fn detect(head: &[u8]) -> (Option<&'static Encoding>, Option<&'static str>) {
    let mostly_zero =
        |from: usize| head.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        _ if Encoding::for_bom(head).is_some() => (None, None),
        (false, true) => (Some(encoding_rs::UTF_16LE), None),
        (true, false) => (Some(encoding_rs::UTF_16BE), None),
        _ if str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none()) => (None, None),
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(head, false);
            let encoding = detector.guess(None, Utf8Detection::Deny);
            (Some(encoding), Some(encoding.name()))
        }
    }
}

/// A file that reports the bytes read from it to the progress bar.
struct Counted {
    file: File,
    /// The position of this reader, since handles to standard input share the file's own position.
    position: u64,
    task: Task,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.position))?;
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        self.task.advance(count);
        Ok(count)
    }
}

/// Unpacks the members of a gzip file in turn. Like `gzip` itself, it ignores zeros that pad the end of the file.
struct Gzip(Option<GzDecoder<BufReader<Counted>>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(count);
            }
            let mut rest = member.into_inner();
            while let padding @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(padding);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

/// Turns `\r\n` and `\r` into `\n`, and fails once more than `limit` bytes have been read.
struct Lines<R> {
    text: R,
    limit: u64,
    total: u64,
    after_return: bool,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.text.read(buffer)?;
            self.total += count as u64;
            if self.total > self.limit {
                return Err(too_large(self.limit));
            }
            if count == 0 || !(self.after_return || memchr::memchr(b'\r', &buffer[..count]).is_some()) {
                return Ok(count);
            }
            let mut kept = 0;
            for at in 0..count {
                let byte = buffer[at];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                let completes_crlf = self.after_return && byte == b'\n';
                self.after_return = byte == b'\r';
                kept += usize::from(!completes_crlf);
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
