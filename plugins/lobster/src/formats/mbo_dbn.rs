//! Databento's binary encoding.

use std::ops::Range;

use dbn::decode::{DbnDecoder, DbnMetadata, DecodeRecordRef};
use dbn::{MboMsg, SType, Schema, UNDEF_PRICE, UNDEF_TIMESTAMP};
use rustc_hash::FxHashMap;
use tickwalk_engine::Side;

use super::dbn_parts::Part;
use super::input::{Input, refusal};
use super::mbo::{Record, Records};

/// For each id, the times for which it stands for a symbol. Some venues give out their ids anew each day.
type Symbols = FxHashMap<u32, Vec<(Range<i128>, String)>>;

pub(super) struct Dbn {
    name: String,
    decoder: DbnDecoder<Part>,
    symbols: Symbols,
    /// The id and the time of the last record.
    last: (u32, u64),
    records: u64,
}

impl Dbn {
    pub fn new(name: &str, input: Input) -> Result<Dbn, String> {
        Dbn::of_part(name, Part::new(input))
    }

    fn of_part(name: &str, input: Part) -> Result<Dbn, String> {
        let decoder = DbnDecoder::with_upgrade_policy(input, dbn::VersionUpgradePolicy::AsIs);
        let decoder = decoder.map_err(|error| format!("cannot read {name} as DBN: {error}"))?;
        let metadata = decoder.metadata();
        if let Some(schema) = metadata.schema.filter(|&schema| schema != Schema::Mbo) {
            return Err(refusal(
                name.as_ref(),
                &format!("DBN with the schema {schema}, which has no single orders"),
            ));
        }
        let mut symbols = Symbols::default();
        for mapping in &metadata.mappings {
            for interval in &mapping.intervals {
                let (id, symbol) = match metadata.stype_out {
                    SType::InstrumentId => (&interval.symbol, &mapping.raw_symbol),
                    _ => (&mapping.raw_symbol, &interval.symbol),
                };
                let [start, end] = [interval.start_date, interval.end_date]
                    .map(|date| date.midnight().assume_utc().unix_timestamp_nanos());
                id.parse().into_iter().for_each(|id| {
                    symbols.entry(id).or_default().push((start..end, symbol.clone()))
                });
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
        Ok(Dbn { name: name.into(), decoder, symbols, last: (0, 0), records: 0 })
    }
}

impl Records for Dbn {
    fn read(&mut self) -> Result<Option<Record>, String> {
        loop {
            self.records += 1;
            let record = match self.decoder.decode_record_ref() {
                Ok(Some(record)) => record,

                Ok(None) => match self.decoder.get_mut().next() {
                    Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                        return Err(
                            self.fault("the file ends within this record; download it again")
                        );
                    }
                    Ok(Some(part)) => {
                        *self =
                            Dbn { records: self.records - 1, ..Dbn::of_part(&self.name, part)? };
                        continue;
                    }
                    Ok(None) => return Ok(None),
                    Err(error) => return Err(self.fault(&format!("cannot read on: {error}"))),
                },
                Err(error) => return Err(self.fault(&format!("cannot read on: {error}"))),
            };

            if !record.has::<MboMsg>() {
                continue;
            }
            let Ok(order) = record.try_get::<MboMsg>() else {
                return Err(self.fault("the record is too short"));
            };
            let [time, received] = [order.hd.ts_event, order.ts_recv]
                .map(|time| Some(time).filter(|time| (1..UNDEF_TIMESTAMP).contains(time)));
            let Some(time) = time.or(received) else {
                return Err(self.fault("the record has no time"));
            };
            self.last = (order.hd.instrument_id, received.unwrap_or(time));
            return Ok(Some(Record {
                time,
                received,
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
    }

    fn symbol(&self) -> &str {
        let (names, time) = (
            self.symbols.get(&self.last.0).map_or(&[][..], Vec::as_slice),
            i128::from(self.last.1),
        );
        let distance =
            |name: &&(Range<i128>, String)| (name.0.start - time).max(time + 1 - name.0.end).max(0);
        names.iter().min_by_key(distance).map_or("", |name| &name.1)
    }

    fn fault(&self, message: &str) -> String {
        format!("{}, record {}: {message}", self.name, self.records)
    }
}
