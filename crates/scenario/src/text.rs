//! Text as editors save it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Error;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as Windows-1252.
/// Every kind of line end becomes `\n`. The flag tells whether the code page was a guess.
pub fn decode(bytes: &[u8]) -> (String, bool) {
    let (encoding, mark) = declared(bytes).unwrap_or_else(|| (guessed(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    (with_unix_line_ends(&text), encoding == WINDOWS_1252)
}

/// The encoding that the first bytes give away, and the length of its mark.
fn declared(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

fn guessed(bytes: &[u8]) -> &'static Encoding {
    if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }
}

/// Decodes a file as [`decode`] would, in pieces that end where a line does.
pub(crate) fn pieces(
    path: &Path,
) -> std::io::Result<impl Iterator<Item = std::io::Result<String>> + use<>> {
    let mut file = BufReader::new(File::open(path)?);
    let encoding = declared(file.fill_buf()?).map(|(encoding, _)| encoding);
    let mut input = DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(file);
    let mut bytes = Vec::new();
    let mut next = move || {
        let end = loop {
            let start = bytes.len();
            if input.by_ref().take(1 << 16).read_to_end(&mut bytes)? == 0 {
                break start;
            }
            // A last `\r` may be half of a line end.
            let new = bytes[start..].strip_suffix(b"\r").unwrap_or(&bytes[start..]);
            if let Some(last) = new.iter().rposition(|byte| b"\r\n".contains(byte)) {
                break start + last + 1;
            }
        };
        let (text, _) = guessed(&bytes[..end]).decode_without_bom_handling(&bytes[..end]);
        let piece = (end > 0).then(|| with_unix_line_ends(&text));
        bytes.drain(..end);
        Ok(piece)
    };
    Ok(std::iter::from_fn(move || next().transpose()))
}

pub(crate) fn with_unix_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Reads a file of at most `megabytes`.
pub(crate) fn read_file(path: &Path, megabytes: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take((megabytes << 20) + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::new(format!("cannot read {}: {error}", path.display())))?;
    check_size(path, bytes.len() as u64, megabytes).map(|()| bytes)
}

pub(crate) fn check_size(path: &Path, bytes: u64, megabytes: u64) -> Result<(), Error> {
    if bytes > megabytes << 20 {
        let path = path.display();
        return Err(Error::new(format!(
            "{path} is over the limit of {megabytes} MB for such a file"
        )));
    }
    Ok(())
}
