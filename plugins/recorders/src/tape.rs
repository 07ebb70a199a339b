//! Tables that copy the tape.

use tickwalk_engine::Sample;
use tickwalk_engine::prelude::*;

/// The `Trades` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Trades {}

table! {
    struct TradeRow in "trades" as Events {
        time: f64,
        price: i64,
        quantity: i64,
        aggressor: &'static str,
        buyer: &'static str,
        seller: &'static str,
        hidden: bool,
        auction: bool,
    }
}

impl Plugin for Trades {
    const NAME: &str = "Trades";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("trades.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let table = model.table();
        model.observe(Watch::new().trades(), move |batch, output| {
            let rows = batch.trades().iter().map(|trade| TradeRow {
                time: trade.time,
                price: trade.price,
                quantity: trade.quantity as i64,
                aggressor: trade.aggressor.name(),
                buyer: batch.name(trade.party(Side::Buy)),
                seller: batch.name(trade.party(Side::Sell)),
                hidden: trade.hidden,
                auction: trade.auction,
            });
            output.extend(table, rows);
        });
        let layer = Layer::new::<TradeRow>(Mark::Steps, "trades", "time", "price");
        model.figure(
            Figure::new("trade_prices", "Trade prices", "Time", "Price (ticks)").with(layer),
        );
        Ok(())
    }
}

/// The `Orders` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Orders {}

table! {
    struct OrderRow in "orders" as Events {
        time: f64,
        source: &'static str,
        order: i64,
        action: &'static str,
        side: Option<&'static str>,
        price: Option<i64>,
        quantity: i64,
    }
}

impl Plugin for Orders {
    const NAME: &str = "Orders";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("orders.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let table = model.table();
        model.observe(Watch::new().orders(), move |batch, output| {
            let rows = batch.orders().iter().map(|event| OrderRow {
                time: event.time,
                source: batch.name(event.owner),
                order: event.order.0 as i64,
                action: event.action.name(),
                side: event.side.map(Side::name),
                price: event.price,
                // Only a rejected order can be too large for the column.
                quantity: event.quantity.try_into().unwrap_or(i64::MAX),
            });
            output.extend(table, rows);
        });
        Ok(())
    }
}

/// The `Quotes` plugin.
#[derive(Deserialize)]
pub struct Quotes {
    every: Option<Positive>,
}

table! {
    struct QuoteRow in "quotes" as Events {
        time: f64,
        bid: Option<i64>,
        ask: Option<i64>,
        bid_quantity: i64,
        ask_quantity: i64,
        bid_depth: i64,
        ask_depth: i64,
        last_price: i64,
    }
}

fn quote_row(&Sample { time, quote, last_price, .. }: &Sample) -> QuoteRow {
    QuoteRow {
        time,
        bid: quote.bid,
        ask: quote.ask,
        bid_quantity: quote.bid_quantity as i64,
        ask_quantity: quote.ask_quantity as i64,
        bid_depth: quote.bid_depth as i64,
        ask_depth: quote.ask_depth as i64,
        last_price,
    }
}

impl Plugin for Quotes {
    const NAME: &str = "Quotes";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("quotes.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (table, every) = (model.table(), self.every);
        let watch = every.map_or(Watch::new().quotes(), |every| Watch::new().samples(every));
        model.observe(watch, move |batch, output| {
            let samples = if every.is_some() { batch.samples() } else { batch.quotes() };
            output.extend(table, samples.iter().map(quote_row));
        });
        let layers = ["bid", "ask"]
            .map(|column| Layer::new::<QuoteRow>(Mark::Steps, column, "time", column));
        model.figure(layers.into_iter().fold(
            Figure::new("quotes", "Best bid and ask", "Time", "Price (ticks)"),
            Figure::with,
        ));
        Ok(())
    }
}

/// The `SourceCounts` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct SourceCounts {}

table! {
    struct CountRow in "source_counts" as Events {
        source: &'static str,
        events: i64,
        idle: Option<i64>,
    }
}

impl Plugin for SourceCounts {
    const NAME: &str = "SourceCounts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("source_counts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let table = model.table();
        model.observe(Watch::new(), move |batch, output| {
            if batch.is_last() {
                let counts = batch.counts();
                let rows = counts.chunk_by(|a, b| a.source == b.source).map(|members| CountRow {
                    source: members[0].source,
                    events: members.iter().map(|member| member.events as i64).sum(),
                    idle: members.iter().map(|member| Some(member.idle? as i64)).sum(),
                });
                output.extend(table, rows);
            }
        });
        Ok(())
    }
}
