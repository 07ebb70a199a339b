//! The table that every plugin writes to which ends a call.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Auction, Exchange};

table! {
    pub(crate) struct AuctionRow in "auctions" as Events {
        time: f64,
        price: Option<i64>,
        quantity: i64,
        surplus: i64,
        duration: f64,
    }
}

pub(crate) fn record(exchange: &mut Exchange, table: TableId<AuctionRow>, auction: Auction) {
    let Auction { price, quantity, surplus, duration, .. } = auction;
    let time = exchange.observed_time().unwrap_or_default();
    exchange
        .record(table, AuctionRow { time, price, quantity: quantity as i64, surplus, duration });
}

/// Marks the auctions on the path of prices.
pub(crate) fn figure() -> Figure {
    let layer = Layer::new::<AuctionRow>(Mark::Points, "auctions", "time", "price");
    Figure::new("trade_prices", "Trade prices", "Time", "Price (ticks)").with(layer)
}
