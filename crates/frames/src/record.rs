//! A part as bytes.
//!
//! A record is a header of six little-endian 64-bit numbers, a CRC-32 of header and body, and the body. The numbers
//! are the body's length, the point, the first and the end replicate, the piece, and twice the job's number, plus 1
//! for a last piece. The body is the part in postcard's format, compressed by zstd.
//!
//! A record whose job is 0 names none, and is not compressed. Format version 1 stored those, and workers send them.

use tickwalk_engine::run::{Chunk, Failure, Part};

const NUMBERS: usize = 6 * 8;
pub(crate) const HEADER: usize = NUMBERS + 4;
pub(crate) const NO_JOB: u64 = 0;

pub(crate) struct Header {
    pub body_length: u64,
    pub chunk: Chunk,
    pub piece: u64,
    pub job: u64,
    pub is_last: bool,
}

impl Header {
    pub fn of(record: &[u8]) -> Header {
        let (words, _) = record[..NUMBERS].as_chunks::<8>();
        let [body_length, point, start, end, piece, last] =
            std::array::from_fn(|index| u64::from_le_bytes(words[index]));
        let chunk = Chunk { point: point as usize, replicates: start..end };
        Header { body_length, chunk, piece, job: last >> 1, is_last: last & 1 == 1 }
    }
}

fn checksum(record: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&record[..NUMBERS]);
    hasher.update(&record[HEADER..]);
    hasher.finalize().to_le_bytes()
}

pub(crate) fn is_intact(record: &[u8]) -> bool {
    record.len() >= HEADER && record[NUMBERS..HEADER] == checksum(record)
}

/// A part as one record, to send to the process that holds its job.
pub fn encode_part(part: &Part) -> Vec<u8> {
    encode(part, NO_JOB)
}

pub(crate) fn encode(part: &Part, job: u64) -> Vec<u8> {
    let body = Vec::with_capacity(24 * part.height());
    let mut body = postcard::to_extend(part, body).expect("a part is plain data");
    if job != NO_JOB {
        body = zstd::bulk::compress(&body, 1).expect("any bytes can be compressed");
    }
    let Chunk { point, replicates } = &part.chunk;
    let numbers = [
        body.len() as u64,
        *point as u64,
        replicates.start,
        replicates.end,
        part.piece,
        job << 1 | u64::from(part.is_last),
    ];
    let mut record = [numbers.map(u64::to_le_bytes).as_flattened(), &[0; 4], &body].concat();
    let checksum = checksum(&record);
    record[NUMBERS..HEADER].copy_from_slice(&checksum);
    record
}

/// Reverses [`encode_part`].
pub fn decode_part(record: &[u8]) -> Result<Part, Failure> {
    let decode = || match Header::of(record).job {
        NO_JOB => postcard::from_bytes(&record[HEADER..]).ok(),
        _ => postcard::from_bytes(&zstd::decode_all(&record[HEADER..]).ok()?).ok(),
    };
    let part = is_intact(record).then(decode).flatten();
    part.ok_or_else(|| Failure::Run("a stored part is damaged".into()))
}
