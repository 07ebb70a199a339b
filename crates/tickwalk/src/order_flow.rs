//! One run's order flow, read back from its results.

use std::io;

use tickwalk_engine::Side;
use tickwalk_lobster::{Event, Message, OrderRow, Transcriber};

use crate::polars::prelude::{DataFrame, PolarsResult};
use crate::{Failure, Results};

const ROWS_AT_ONCE: usize = 1 << 21;

/// A point, a replicate, and the market if there are several.
pub(crate) type Run<'a> = (i64, i64, Option<&'a str>);

pub(crate) fn has_table(results: &Results, name: &str) -> bool {
    results.manifest().tables.iter().any(|table| table.name == name)
}

/// A row of the `replay` table.
pub(crate) fn replay_fact(results: &Results, name: &str) -> Option<i64> {
    let table = results.table("replay").ok()?;
    let column = |name| table.column(&results.manifest().column_name(name)).ok();
    column("count")?
        .i64()
        .ok()?
        .get(column("quantity")?.str().ok()?.iter().position(|quantity| quantity == Some(name))?)
}

/// Gives each row of a run in `orders`, but for misses, or in `messages`.
pub(crate) fn each_row(
    results: &Results,
    table: &str,
    run: Run,
    mut enter: impl FnMut(OrderRow) -> io::Result<()>,
) -> Result<io::Result<()>, Failure> {
    let rows = results
        .manifest()
        .tables
        .iter()
        .find(|known| known.name == table)
        .map_or(0, |table| table.rows);
    let (mut market, action) =
        (run.2.map(String::from), if table == "orders" { "action" } else { "event" });
    let mut read = |frame: &DataFrame| {
        let column = |name: &str| frame.column(&results.manifest().column_name(name));
        let integers = |name| PolarsResult::Ok(column(name)?.i64()?.iter().collect::<Vec<_>>());
        let texts = |name| {
            PolarsResult::Ok(
                column(name)?.str()?.iter().map(Option::unwrap_or_default).collect::<Vec<_>>(),
            )
        };
        let (points, replicates, markets) =
            (integers("point")?, integers("replicate")?, texts("market")?);
        let (ids, prices, quantities) =
            (integers("order")?, integers("price")?, integers("quantity")?);
        let (actions, sides) = (texts(action)?, texts("side")?);
        for (row, time) in column("time")?.f64()?.iter().enumerate() {
            if (points[row], replicates[row]) != (Some(run.0), Some(run.1))
                || actions[row] == "miss"
            {
                continue;
            }
            if market.get_or_insert_with(|| markets[row].into()) != markets[row] {
                if run.2.is_some() {
                    continue;
                }
                return Err(io::Error::other(
                    "the run has several markets; name one with --market",
                )
                .into());
            }
            let side = if sides[row] == "buy" { Side::Buy } else { Side::Sell };
            let (time, order, quantity) = (
                time.unwrap_or_default(),
                ids[row].unwrap_or_default(),
                quantities[row].unwrap_or_default() as u64,
            );
            if let Err(error) = enter(OrderRow {
                time,
                order,
                action: actions[row],
                side,
                price: prices[row],
                quantity,
            }) {
                return Ok(Err(error));
            }
        }
        PolarsResult::Ok(Ok(()))
    };
    for first in (0..rows).step_by(ROWS_AT_ONCE) {
        let entered = read(&results.slice(table, first, ROWS_AT_ONCE)?);
        if let Err(error) = entered
            .map_err(|error| Failure::input(format!("cannot read the table `{table}`: {error}")))?
        {
            return Ok(Err(error));
        }
    }
    Ok(Ok(()))
}

/// The messages of the first run, as they were recorded or as an exchange would have published them, and their tick.
pub(crate) fn messages(results: &Results) -> Result<(Vec<Message>, i64), String> {
    let (mut messages, run, tick) =
        (Vec::<Message>::new(), (0, 0, None), replay_fact(results, "tick").unwrap_or(1));
    if has_table(results, "messages") {
        let keep = |OrderRow { time, order, action, side, price, quantity }: OrderRow| {
            let event =
                Event::ALL.into_iter().find(|event| event.name() == action).unwrap_or(Event::Cross);
            messages.push(Message::new(
                time,
                event,
                order,
                (side, price.unwrap_or_default(), quantity),
            ));
            Ok(())
        };
        _ = each_row(results, "messages", run, keep).map_err(|failure| failure.to_string())?;
        return Ok((messages, tick));
    } else if !has_table(results, "orders") {
        return Err("it has no `orders` table; add Orders() to its scenario".into());
    }
    // Orders that are open at the start are set up in a halt.
    let (mut transcriber, mut is_halted) = (Transcriber::default(), false);
    let mut keep = |message: Message, _: &_, is_open: bool| {
        messages.extend(
            (std::mem::replace(&mut is_halted, is_open) != is_open)
                .then(|| Message::halt(0.0, is_open)),
        );
        messages.push(message);
        Ok(())
    };
    let entered = each_row(results, "orders", run, |row| transcriber.enter(row, &mut keep))
        .map_err(|failure| failure.to_string())?;
    entered
        .and_then(|()| transcriber.settle(&mut keep))
        .map_err(|_| "its run has calls, stops or unseen shares")?;
    Ok((messages, tick / replay_fact(results, "price_unit").unwrap_or(1).max(1)))
}
