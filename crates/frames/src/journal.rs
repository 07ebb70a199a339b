//! The parts of a job, in a file that only grows.
//!
//! It is a row of [records](crate::record). One that is cut short or damaged ends the journal.

use std::fs::{File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tickwalk_engine::run::{Failure, Part};

use crate::index::Index;
use crate::record::{HEADER, Header, NO_JOB, decode_part, is_intact};
use crate::{Manifest, as_input, cannot};

/// Where a record lies, and in which of the journals that are read together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    journal: usize,
    offset: u64,
    length: usize,
    job: u64,
}

impl Index<Place> {
    fn insert_record(&mut self, record: &[u8], journal: usize, offset: u64) {
        let Header { chunk, piece, is_last, job, .. } = Header::of(record);
        self.insert(&chunk, piece, is_last, Place { journal, offset, length: record.len(), job });
    }
}

/// What a journal holds, up to its first record that is not intact.
#[derive(Default)]
pub(crate) struct Contents {
    pub index: Index<Place>,
    pub length: u64,
}

/// Reads a journal of `job`, and refuses that of another. One that is missing is empty.
pub(crate) fn scan(path: &Path, journal: usize, job: &Manifest) -> Result<Contents, Failure> {
    let (number, takes_unnamed) = (job.job_number(), job.versions.include_format_1());
    let is_own = |named| named == number || (named == NO_JOB && takes_unnamed);
    let scan = || {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        let mut reader = std::io::BufReader::new(file);
        let (mut contents, mut record) = (Contents::default(), Vec::new());
        while let Some(room) = size.checked_sub(contents.length + HEADER as u64) {
            record.resize(HEADER, 0);
            reader.read_exact(&mut record)?;
            let Header { body_length, job, .. } = Header::of(&record);
            if body_length > room {
                break;
            }
            record.resize(HEADER + body_length as usize, 0);
            reader.read_exact(&mut record[HEADER..])?;
            if !is_intact(&record) {
                break;
            } else if !is_own(job) {
                return Ok(None);
            }
            contents.index.insert_record(&record, journal, contents.length);
            contents.length += record.len() as u64;
        }
        Ok::<_, std::io::Error>(Some(contents))
    };
    match scan() {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Contents::default()),
        scanned => {
            scanned.map_err(cannot("read", path)).map_err(as_input)?.ok_or_else(|| foreign(path))
        }
    }
}

pub(crate) fn foreign(path: &Path) -> Failure {
    Failure::input(format!(
        "{} belongs to another job or shard; put the right one back, or run that folder's job again with --overwrite",
        path.display()
    ))
}

/// The finished parts of some journals, in order.
pub(crate) fn read(
    paths: Vec<PathBuf>,
    index: Index<Place>,
) -> impl Iterator<Item = Result<Part, Failure>> + Send {
    let (mut open, mut record) = (None::<(usize, File)>, Vec::new());
    index.into_finished().map(move |Place { journal, offset, length, job }| {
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
        // A shard is not locked while it is merged.
        if Header::of(&record).job != job {
            return Err(foreign(path));
        }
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
    pub fn open(path: PathBuf, job: &Manifest) -> Result<Journal, Failure> {
        let Contents { index, length } = scan(&path, 0, job)?;
        let file = OpenOptions::new().create(true).truncate(false).write(true).open(&path);
        let file = file.and_then(|file| file.set_len(length).map(|()| file));
        Ok(Journal { file: file.map_err(cannot("open", &path))?, path, index, length })
    }

    /// Waits until all of it is on the disk.
    pub fn sync(&self) -> Result<(), Failure> {
        self.file.sync_all().map_err(cannot("write", &self.path))
    }

    /// After a failure, the next record overwrites the torn one.
    pub fn append(&mut self, record: &[u8]) -> Result<(), Failure> {
        let written =
            self.file.seek(SeekFrom::Start(self.length)).and_then(|_| self.file.write_all(record));
        written.map_err(cannot("write", &self.path))?;
        self.index.insert_record(record, 0, self.length);
        self.length += record.len() as u64;
        Ok(())
    }
}
