//! One run's order flow, read back from its results.

use std::collections::BTreeMap;

use tickwalk_engine::Side;
use tickwalk_lobster::{Event, Message, OrderRow, Transcriber};

use crate::rows::{Rows, height};
use crate::{Failure, Results};

/// One market in one run of some results.
#[derive(Clone)]
pub(crate) struct OrderFlow<'a> {
    pub results: &'a Results,
    pub point: i64,
    pub replicate: i64,
    /// Without a name, the run must have rows of one market only. Reading them fills it in.
    pub market: Option<String>,
}

impl OrderFlow<'_> {
    /// Its rows of the `replay` table. A simulated market has none.
    pub fn replay_counts(&mut self) -> Result<BTreeMap<String, i64>, Failure> {
        if height(self.results, "replay").is_none() {
            return Ok(BTreeMap::new());
        } else if self.market.is_none() {
            self.each_row("orders", |_| Ok(()))?;
        }
        let rows = Rows::all(self.results, "replay")?;
        let (points, markets) = (rows.integers("point")?, rows.texts("market")?);
        let (names, counts) = (rows.texts("quantity")?, rows.integers("count")?);
        let own = (0..names.len()).filter(|&row| {
            points[row] == Some(self.point) && Some(markets[row]) == self.market.as_deref()
        });
        Ok(own.filter_map(|row| Some((names[row].into(), counts[row]?))).collect())
    }

    /// Gives each of its rows in `orders`, but for misses, or in `messages`.
    pub fn each_row(
        &mut self,
        table: &str,
        mut enter: impl FnMut(OrderRow) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let is_named = self.market.is_some();
        for rows in Rows::pieces(self.results, table) {
            let rows = rows?;
            let (points, replicates) = (rows.integers("point")?, rows.integers("replicate")?);
            let (markets, sides) = (rows.texts("market")?, rows.texts("side")?);
            let (orders, prices) = (rows.integers("order")?, rows.integers("price")?);
            let (times, quantities) = (rows.numbers("time")?, rows.integers("quantity")?);
            let actions = rows.texts(if table == "orders" { "action" } else { "event" })?;
            for (row, action) in actions.into_iter().enumerate() {
                let is_own =
                    points[row] == Some(self.point) && replicates[row] == Some(self.replicate);
                if !is_own || action == "miss" {
                    continue;
                }
                if self.market.get_or_insert_with(|| markets[row].into()) == markets[row] {
                    enter(OrderRow {
                        time: times[row].unwrap_or_default(),
                        order: orders[row].unwrap_or_default(),
                        action,
                        side: if sides[row] == "buy" { Side::Buy } else { Side::Sell },
                        price: prices[row],
                        quantity: quantities[row].unwrap_or_default() as u64,
                    })?;
                } else if !is_named {
                    return Err(Failure::input(
                        "the run has several markets; name one with --market",
                    ));
                }
            }
        }
        Ok(())
    }

    /// Its messages, as they were recorded or as an exchange would have published them, and their tick.
    pub fn messages(&mut self) -> Result<(Vec<Message>, i64), Failure> {
        let counts = self.replay_counts()?;
        let [tick, unit] = ["tick", "price_unit"].map(|name| *counts.get(name).unwrap_or(&1));
        let recorded = self.recorded()?;
        if recorded.is_empty() {
            Ok((self.transcribed()?, tick / unit.max(1)))
        } else {
            Ok((recorded, tick))
        }
    }

    /// If a book file has corrected its replay, all that happened to its market, in the file's units of price.
    pub fn corrected(&mut self) -> Option<Vec<Message>> {
        let counts =
            self.replay_counts().ok().filter(|counts| counts.get("corrections") > Some(&0))?;
        let mut changes = self.transcribed().ok()?;
        changes
            .iter_mut()
            .for_each(|change| change.price *= counts.get("price_unit").unwrap_or(&1));
        Some(changes)
    }

    /// In the file's units of price.
    fn recorded(&mut self) -> Result<Vec<Message>, Failure> {
        let mut messages = Vec::new();
        self.each_row("messages", |OrderRow { time, order, action, side, price, quantity }| {
            let event = Event::ALL.into_iter().find(|event| event.name() == action);
            let terms = (side, price.unwrap_or_default(), quantity);
            messages.push(Message::new(time, event.unwrap_or(Event::Cross), order, terms));
            Ok(())
        })?;
        Ok(messages)
    }

    /// In the market's units of price.
    fn transcribed(&mut self) -> Result<Vec<Message>, Failure> {
        if height(self.results, "orders").is_none() {
            return Err(Failure::input("it has no `orders` table; add Orders() to its scenario"));
        }
        let (mut messages, mut is_halted) = (Vec::new(), false);
        // Orders that are open at the start are set up in a halt.
        let mut keep = |message: Message, _: &_, is_open: bool| {
            if is_halted != is_open {
                is_halted = is_open;
                messages.push(Message::halt(0.0, is_open));
            }
            messages.push(message);
            Ok(())
        };
        let refused = |_| Failure::input("its run has calls, stops or unseen shares");
        let mut transcriber = Transcriber::default();
        self.each_row("orders", |row| transcriber.enter(row, &mut keep).map_err(refused))?;
        transcriber.settle(&mut keep).map_err(refused)?;
        Ok(messages)
    }
}
