//! Databento's binary encoding.

use std::io::{self, Read};

use dbn::decode::{DbnDecoder, DbnMetadata, DecodeRecordRef};
use dbn::{MboMsg, SType, Schema, UNDEF_PRICE};
use rustc_hash::FxHashMap;
use tickwalk_engine::Side;

use super::input::{Input, refusal};
use super::mbo::{Record, Records};

/// Counts the bytes, since the decoder takes half a record for the file's end.
struct Counted {
    input: Input,
    bytes: u64,
    /// The first eight, which end with the length of the metadata.
    start: Vec<u8>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        self.bytes += length as u64;
        self.start.extend(buffer[..length].iter().take(8 - self.start.len()));
        Ok(length)
    }
}

pub(super) struct Dbn {
    name: String,
    decoder: DbnDecoder<Counted>,
    symbols: FxHashMap<u32, String>,
    instrument: u32,
    records: u64,
    /// Of the metadata, and of the records so far.
    bytes: u64,
}

impl Dbn {
    pub fn new(name: &str, input: Input) -> Result<Dbn, String> {
        let input = Counted { input, bytes: 0, start: Vec::new() };
        let decoder = DbnDecoder::with_upgrade_policy(input, dbn::VersionUpgradePolicy::AsIs);
        let decoder = decoder.map_err(|error| format!("cannot read {name} as DBN: {error}"))?;
        let metadata = decoder.metadata();
        if let Some(schema) = metadata.schema.filter(|&schema| schema != Schema::Mbo) {
            return Err(refusal(
                name.as_ref(),
                &format!("DBN with the schema {schema}, which has no single orders"),
            ));
        }
        let mut symbols = FxHashMap::default();
        for mapping in &metadata.mappings {
            for interval in &mapping.intervals {
                let (id, symbol) = match metadata.stype_out {
                    SType::InstrumentId => (&interval.symbol, &mapping.raw_symbol),
                    _ => (&mapping.raw_symbol, &interval.symbol),
                };
                symbols.extend(id.parse().map(|id: u32| (id, symbol.clone())));
            }
        }
        // A name such as `ES.c.0` stands for one contract after another, and each has a book of its own.
        if !matches!(
            metadata.stype_in,
            Some(SType::RawSymbol | SType::Parent | SType::InstrumentId)
        ) && symbols.len() > metadata.mappings.len()
        {
            symbols.clear();
        }
        let length =
            decoder.get_ref().start.last_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes));
        let bytes = 8 + u64::from(length);
        Ok(Dbn { name: name.into(), decoder, symbols, instrument: 0, records: 0, bytes })
    }
}

impl Records for Dbn {
    fn read(&mut self) -> Result<Option<Record>, String> {
        loop {
            self.records += 1;
            let record = match self.decoder.decode_record_ref() {
                Ok(Some(record)) => record,
                Ok(None) => break,
                Err(error) => return Err(self.fault(&format!("cannot read on: {error}"))),
            };
            self.bytes += record.as_ref().len() as u64;
            if !record.has::<MboMsg>() {
                continue;
            }
            let Ok(order) = record.try_get::<MboMsg>() else {
                return Err(self.fault("the record is too short"));
            };
            self.instrument = order.hd.instrument_id;
            return Ok(Some(Record {
                time: order.hd.ts_event,
                action: order.action as u8,
                side: match order.side as u8 {
                    b'B' => Some(Side::Buy),
                    b'A' => Some(Side::Sell),
                    _ => None,
                },
                price: Some(order.price).filter(|&price| price != UNDEF_PRICE),
                size: order.size.into(),
                order: order.order_id,
                flags: order.flags.raw(),
                instrument: order.hd.instrument_id,
                publisher: order.hd.publisher_id,
            }));
        }
        if self.bytes == self.decoder.get_ref().bytes {
            Ok(None)
        } else {
            Err(self.fault("the file ends within this record; download it again"))
        }
    }

    fn symbol(&self) -> &str {
        self.symbols.get(&self.instrument).map_or("", String::as_str)
    }

    fn fault(&self, message: &str) -> String {
        format!("{}, record {}: {message}", self.name, self.records)
    }
}
