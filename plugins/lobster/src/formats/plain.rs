//! Reads the usual row, bare digits between delimiters, in one pass. Any other row is left to [`super::rows`].

use std::ops::Range;

const POWERS_OF_TEN: [i64; 16] = {
    let (mut powers, mut index) = ([1; 16], 1);
    while index < 16 {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

/// The numbers of a plain row.
#[derive(Default)]
pub(crate) struct Plain {
    /// It is empty unless the current row is plain.
    pub wholes: Vec<i64>,
    /// The first cell alone may have decimals.
    pub fraction: f64,
}

impl Plain {
    /// Reads the row that `bytes` starts with, and returns its length without the line end.
    #[inline]
    pub fn read(
        &mut self,
        bytes: &[u8],
        delimiter: u8,
        cells: &mut Vec<Range<usize>>,
    ) -> Option<usize> {
        let (mut whole, mut end) = digits(bytes, 0)?;
        self.fraction = 0.0;
        if bytes[end] == b'.' {
            let (decimals, after) = digits(bytes, end + 1)?;
            self.fraction = decimals as f64 / POWERS_OF_TEN[after - end - 1] as f64;
            end = after;
        }
        let mut start = 0;
        loop {
            self.wholes.push(whole);
            cells.push(start..end);
            if bytes[end] != delimiter {
                return matches!(bytes[end], b'\n' | b'\r').then_some(end);
            }
            start = end + 1;
            let is_negative = *bytes.get(start)? == b'-';
            (whole, end) = digits(bytes, start + usize::from(is_negative))?;
            whole *= 1 - 2 * i64::from(is_negative);
        }
    }
}

/// The number that 1 to 15 digits at `start` make, and the index of the byte after them, which exists.
#[inline(always)]
fn digits(bytes: &[u8], start: usize) -> Option<(i64, usize)> {
    let ([first, second], _) = bytes.get(start..start + 16)?.as_chunks() else { return None };
    match word_digits(*first) {
        (_, 0) => None,
        (high, 8) => {
            let (low, length) = word_digits(*second);
            (length < 8).then(|| (high * POWERS_OF_TEN[length] + low, start + 8 + length))
        }
        (value, length) => Some((value, start + length)),
    }
}

/// The value and the count of the leading digits. It has no branch, as numbers' lengths are hard to predict.
#[inline(always)]
fn word_digits(word: [u8; 8]) -> (i64, usize) {
    const EACH_BYTE: u64 = u64::MAX / 255;
    let values = u64::from_le_bytes(word) ^ (EACH_BYTE * u64::from(b'0'));
    let above_nine = (values.wrapping_add(EACH_BYTE * (128 - 10)) | values) & (EACH_BYTE * 128);
    let length = above_nine.trailing_zeros() / 8;
    // The shift pads with leading zeros. Each step then joins neighbouring groups of digits.
    let ones = values.unbounded_shl(64 - 8 * length);
    let pairs = (ones * 10 + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    ((fours.wrapping_mul(10_000).wrapping_add(fours >> 32) & 0xffff_ffff) as i64, length as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_agree_with_the_standard_parser() {
        for pattern in ["9999999999999999", "1234567890123456", "0007000000900001"] {
            for (length, next) in
                (0..=16).flat_map(|length| (0..=255).map(move |next| (length, next)))
            {
                let bytes = [&pattern.as_bytes()[..length], &[next], &[b'7'; 16]].concat();
                let expected = pattern[..length].parse().ok().filter(|_| length < 16);
                if !u8::is_ascii_digit(&next) {
                    assert_eq!(digits(&bytes, 0), expected.map(|value| (value, length)));
                }
            }
        }
    }
}
