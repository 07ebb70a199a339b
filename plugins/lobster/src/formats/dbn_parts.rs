//! The bytes of one DBN file, where several may have been joined.

use std::io::{self, BufRead, Read};

use super::input::Input;

/// It ends where the next file begins. It also tells whether the last record is whole, as the decoder takes half a record
/// for the end.
pub(super) struct Part {
    input: Input,
    /// Of the metadata, or of the present record.
    left: usize,
    /// The first eight bytes, which end with the length of the metadata.
    start: Vec<u8>,
}

impl Part {
    pub fn new(input: Input) -> Part {
        Part { input, left: 0, start: Vec::new() }
    }

    /// The next file, if there is one. It fails if this one has ended within a record.
    pub fn next(&mut self) -> io::Result<Option<Part>> {
        if self.left > 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let is_over = self.input.fill_buf()?.is_empty();
        Ok((!is_over).then(|| Part::new(std::mem::replace(&mut self.input, Box::new(io::empty())))))
    }
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.input.fill_buf()?;
        let bytes = &bytes[..bytes.len().min(buffer.len())];
        let mut length = bytes.len().min(8 - self.start.len());
        if length > 0 {
            self.start.extend(&bytes[..length]);
            self.left = self
                .start
                .get(4..)
                .and_then(<[u8]>::as_array)
                .map_or(0, |size| u32::from_le_bytes(*size) as usize);
        }
        while length < bytes.len() {
            if self.left == 0 {
                // A record starts with a quarter of its length, and none of these has the 272 bytes that `D` would mean.
                if matches!(bytes[length..], [b'D'] | [b'D', b'B', ..]) {
                    break;
                }
                self.left = 4 * usize::from(bytes[length].max(1));
            }
            let taken = self.left.min(bytes.len() - length);
            (length, self.left) = (length + taken, self.left - taken);
        }
        buffer[..length].copy_from_slice(&bytes[..length]);
        self.input.consume(length);
        Ok(length)
    }
}
