//! The parts of a job, in a file that only grows.
//!
//! A record is a header of six little-endian 64-bit numbers (the body's length, the point, the first and
//! the end replicate, the piece, and 1 if it is the last piece), a CRC-32 of header and body, and the body:
//! the part in postcard's format. A record that is cut short or damaged ends the journal.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tickwalk_engine::run::{Chunk, Failure, Part};

use crate::cannot;

const NUMBERS: usize = 6 * 8;
const HEADER: usize = NUMBERS + 4;

fn numbers(record: &[u8]) -> [u64; 6] {
    let (words, _) = record[..NUMBERS].as_chunks::<8>();
    std::array::from_fn(|index| u64::from_le_bytes(words[index]))
}

fn checksum(record: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&record[..NUMBERS]);
    hasher.update(&record[HEADER..]);
    hasher.finalize().to_le_bytes()
}

fn is_intact(record: &[u8]) -> bool {
    record.len() >= HEADER && record[NUMBERS..HEADER] == checksum(record)
}

/// A part as one record, to store or to send to another process.
pub fn encode_part(part: &Part) -> Vec<u8> {
    let mut record = Vec::with_capacity(HEADER + 24 * part.height());
    record.resize(HEADER, 0);
    let mut record = postcard::to_extend(part, record).expect("a part is plain data");
    let Chunk { point, replicates } = &part.chunk;
    let numbers = [
        (record.len() - HEADER) as u64,
        *point as u64,
        replicates.start,
        replicates.end,
        part.piece,
        part.is_last.into(),
    ];
    record[..NUMBERS].copy_from_slice(numbers.map(u64::to_le_bytes).as_flattened());
    let checksum = checksum(&record);
    record[NUMBERS..HEADER].copy_from_slice(&checksum);
    record
}

/// Reverses [`encode_part`].
pub fn decode_part(record: &[u8]) -> Result<Part, Failure> {
    let part = is_intact(record).then(|| postcard::from_bytes(&record[HEADER..]).ok()).flatten();
    part.ok_or_else(|| Failure::Run("a stored part is damaged".into()))
}

/// The pieces of each chunk that has been started, by its point and first replicate.
#[derive(Debug)]
pub(crate) struct Index<T>(BTreeMap<(usize, u64), Entry<T>>);

#[derive(Debug)]
struct Entry<T> {
    pieces: Vec<T>,
    /// The end of its replicates, once its last piece has come.
    end: Option<u64>,
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Index(BTreeMap::new())
    }
}

impl<T> Index<T> {
    /// A first piece replaces what an unfinished attempt left.
    pub fn insert(&mut self, chunk: &Chunk, piece: u64, is_last: bool, item: T) {
        let entry = self
            .0
            .entry((chunk.point, chunk.replicates.start))
            .or_insert(Entry { pieces: Vec::new(), end: None });
        if piece == 0 {
            entry.pieces.clear();
        }
        entry.pieces.push(item);
        entry.end =
            (is_last && entry.pieces.len() as u64 == piece + 1).then_some(chunk.replicates.end);
    }

    /// What is left of `work`.
    pub fn missing(&self, work: &[Chunk]) -> Vec<Chunk> {
        let mut missing = Vec::new();
        for &Chunk { point, ref replicates } in work.iter().filter(|chunk| chunk.runs() > 0) {
            let started = self.0.range((point, replicates.start)..(point, replicates.end));
            let finished = started.filter_map(|(&(_, start), entry)| Some(start..entry.end?));
            let mut next = replicates.start;
            for done in finished.chain(std::iter::once(replicates.end..replicates.end)) {
                missing.extend(
                    (next < done.start).then_some(Chunk { point, replicates: next..done.start }),
                );
                next = next.max(done.end);
            }
        }
        missing
    }

    /// The pieces of the finished chunks, in order.
    pub fn into_finished(self) -> impl Iterator<Item = T> {
        self.0.into_values().filter(|entry| entry.end.is_some()).flat_map(|entry| entry.pieces)
    }

    pub fn append(&mut self, other: &mut Index<T>) {
        other.0.retain(|_, entry| entry.end.is_some());
        self.0.append(&mut other.0);
    }
}

/// Where a record lies, and in which of the journals that are read together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    journal: usize,
    offset: u64,
    length: usize,
}

impl<T> Index<T> {
    fn insert_record(&mut self, record: &[u8], item: T) {
        let [_, point, start, end, piece, is_last] = numbers(record);
        self.insert(
            &Chunk { point: point as usize, replicates: start..end },
            piece,
            is_last == 1,
            item,
        );
    }
}

/// Indexes a journal's intact records, and returns their length.
pub(crate) fn scan(path: &Path, journal: usize) -> std::io::Result<(Index<Place>, u64)> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut reader = std::io::BufReader::new(file);
    let (mut index, mut offset, mut record) = (Index::default(), 0, Vec::new());
    while let Some(room) = size.checked_sub(offset + HEADER as u64) {
        record.resize(HEADER, 0);
        reader.read_exact(&mut record)?;
        let Some(body) = Some(numbers(&record)[0]).filter(|&body| body <= room) else { break };
        record.resize(HEADER + body as usize, 0);
        reader.read_exact(&mut record[HEADER..])?;
        if !is_intact(&record) {
            break;
        }
        index.insert_record(&record, Place { journal, offset, length: record.len() });
        offset += record.len() as u64;
    }
    Ok((index, offset))
}

/// The finished parts of some journals, in order.
pub(crate) fn read(
    paths: Vec<PathBuf>,
    index: Index<Place>,
) -> impl Iterator<Item = Result<Part, Failure>> + Send {
    let (mut open, mut record) = (None::<(usize, File)>, Vec::new());
    index.into_finished().map(move |Place { journal, offset, length }| {
        let path = &paths[journal];
        open.take_if(|(current, _)| *current != journal);
        let (_, file) = match &mut open {
            Some(open) => open,
            none => none.insert((journal, File::open(path).map_err(cannot("read", path))?)),
        };
        record.resize(length, 0);
        file.seek(SeekFrom::Start(offset))
            .and_then(|_| file.read_exact(&mut record))
            .map_err(cannot("read", path))?;
        decode_part(&record).map_err(cannot("read", path))
    })
}

/// A journal that is being written.
pub(crate) struct Journal {
    pub path: PathBuf,
    pub index: Index<Place>,
    file: File,
    length: u64,
}

impl Journal {
    /// Opens or creates it, and cuts off a torn end.
    pub fn open(path: PathBuf) -> Result<Journal, Failure> {
        let open = || {
            let file = OpenOptions::new().create(true).truncate(false).write(true).open(&path)?;
            let (index, length) = scan(&path, 0)?;
            file.set_len(length)?;
            Ok::<_, std::io::Error>(Journal { path: path.clone(), index, file, length })
        };
        open().map_err(cannot("open", &path))
    }

    /// After a failure, the next record overwrites the torn one.
    pub fn append(&mut self, record: &[u8]) -> Result<(), Failure> {
        let written =
            self.file.seek(SeekFrom::Start(self.length)).and_then(|_| self.file.write_all(record));
        written.map_err(cannot("write", &self.path))?;
        self.index
            .insert_record(record, Place { journal: 0, offset: self.length, length: record.len() });
        self.length += record.len() as u64;
        Ok(())
    }
}
