//! Databento's market-by-order records, and the choice of one instrument among them.

use std::collections::BTreeSet;

use tickwalk_engine::{Price, Quantity, Side};

/// As many instruments as a refusal lists.
const LISTED: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Record {
    /// At the exchange or, failing that, at the vendor, in nanoseconds.
    pub time: u64,
    /// At the vendor, by which a file is sorted.
    pub received: Option<u64>,
    pub action: u8,
    pub side: Option<Side>,
    /// In units of 1e-9.
    pub price: Option<Price>,
    pub size: Quantity,
    pub order: u64,
    pub flags: u8,
    pub instrument: u32,
    pub publisher: u16,
}

/// The records of a file in one of the vendor's encodings.
pub(super) trait Records: Send + Sync {
    fn read(&mut self) -> Result<Option<Record>, String>;
    /// Of the last record; empty if the file has none.
    fn symbol(&self) -> &str;
    /// An error at the last record.
    fn fault(&self, message: &str) -> String;
}

/// The records of the instrument that is wanted, or of the file's only one.
pub(super) struct Instrument<R> {
    records: R,
    wanted: Option<String>,
    /// The first record of the instrument, and its symbol.
    chosen: Option<(Record, String)>,
    seen: BTreeSet<String>,
    /// The time of the first record of any instrument, snapshots apart.
    pub first_time: Option<u64>,
}

impl<R: Records> Instrument<R> {
    pub fn new(records: R, wanted: Option<&str>) -> Self {
        Instrument {
            records,
            wanted: wanted.map(String::from),
            chosen: None,
            seen: BTreeSet::new(),
            first_time: None,
        }
    }

    #[inline]
    pub fn read(&mut self) -> Result<Option<Record>, String> {
        while let Some(record) = self.records.read()? {
            if self.first_time.is_none() && record.flags & dbn::flags::SNAPSHOT == 0 {
                self.first_time = Some(record.time);
            }
            if self.is_wanted(&record)? {
                return Ok(Some(record));
            }
        }
        if self.chosen.is_none() && !self.seen.is_empty() {
            return Err(self.choose("it has no such instrument"));
        }
        Ok(None)
    }

    /// An error at the last record.
    pub fn fault(&self, message: &str) -> String {
        self.records.fault(message)
    }

    /// An instrument is named by its symbol or its id, and by `/` and its publisher if it has several.
    fn is_wanted(&mut self, record: &Record) -> Result<bool, String> {
        let (symbol, Record { instrument, publisher, .. }) = (self.records.symbol(), *record);
        // An id may change from one day to the next.
        if let Some((first, name)) = &self.chosen
            && first.publisher == publisher
            && if symbol.is_empty() { first.instrument == instrument } else { name == symbol }
        {
            return Ok(true);
        }
        let matches = |wanted: &str| {
            let is_named = |name: &str| name == symbol || name.parse() == Ok(instrument);
            is_named(wanted)
                || wanted
                    .rsplit_once('/')
                    .is_some_and(|(name, from)| is_named(name) && from.parse() == Ok(publisher))
        };
        let (is_named, symbol) = (self.wanted.as_deref().is_none_or(matches), symbol.to_owned());
        self.note(record);
        if is_named && self.chosen.replace((*record, symbol)).is_some() {
            while let Ok(Some(record)) = self.records.read()
                && self.seen.len() <= LISTED
            {
                self.note(&record);
            }
            return Err(self.choose("it has several instruments"));
        }
        Ok(is_named)
    }

    fn note(&mut self, record: &Record) {
        if self.seen.len() <= LISTED {
            let symbol = self.records.symbol();
            let name =
                if symbol.is_empty() { record.instrument.to_string() } else { symbol.into() };
            self.seen.insert(format!("{name}/{}", record.publisher));
        }
    }

    fn choose(&self, why: &str) -> String {
        let names: Vec<_> = self.seen.iter().filter_map(|name| name.rsplit_once('/')).collect();
        let is_shared = |name: &str| names.iter().filter(|other| other.0 == name).count() > 1;
        let shown = names.iter().take(LISTED).map(|&(name, from)| {
            if is_shared(name) { format!("{name}/{from}") } else { name.into() }
        });
        let list = shown.collect::<Vec<_>>().join(", ");
        let more = if names.len() > LISTED { " and more" } else { "" };
        let asked =
            self.wanted.as_ref().map(|wanted| format!("for `{wanted}`, ")).unwrap_or_default();
        self.records.fault(&format!("{asked}{why}; give the `instrument`, one of {list}{more}"))
    }
}
