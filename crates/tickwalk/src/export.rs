//! One run's orders, as a LOBSTER pair.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tickwalk_engine::Side;
use tickwalk_lobster::{Exporter, OrderRow};

use crate::polars::prelude::{DataFrame, PolarsResult};
use crate::{Failure, Results};

const ROWS_AT_ONCE: usize = 1 << 21;

/// Which run [`export`] writes, and how.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Export {
    /// The point
    #[arg(long, default_value_t = 0)]
    pub point: i64,
    /// The replicate
    #[arg(long, default_value_t = 0)]
    pub replicate: i64,
    /// The market, if there are several
    #[arg(long)]
    pub market: Option<String>,
    /// The levels in the book file, up to 1000
    #[arg(long, default_value_t = 10)]
    pub levels: usize,
    /// What prices are multiplied by; 100 makes a tick one cent, and a replay needs 1
    #[arg(long, default_value_t = 100)]
    pub tick: u32,
    /// Replace the two files if they exist
    #[arg(long)]
    pub overwrite: bool,
}

impl Default for Export {
    fn default() -> Self {
        Export { point: 0, replicate: 0, market: None, levels: 10, tick: 100, overwrite: false }
    }
}

/// Writes `message.csv` and `orderbook.csv` into `folder`, from results that have the `orders` table. Returns
/// their paths.
pub fn export(results: &Results, options: &Export, folder: &Path) -> Result<[PathBuf; 2], Failure> {
    let orders = results.manifest().tables.iter().find(|table| table.name == "orders");
    let orders = orders.ok_or_else(|| {
        Failure::input(
            "an export needs the `orders` table; add Orders() to the scenario, and run it again",
        )
    })?;
    if !(1..=1000).contains(&options.levels) || options.tick == 0 {
        return Err(Failure::input("use 1 to 1000 levels, and a tick of 1 or more"));
    }
    let paths = ["message.csv", "orderbook.csv"].map(|name| folder.join(name));
    if let Some(path) = paths.iter().find(|path| path.exists() && !options.overwrite) {
        return Err(Failure::input(format!(
            "{} exists; choose another folder, or replace it with --overwrite",
            path.display()
        )));
    }
    let unwritable = |error: std::io::Error| {
        Failure::Run(format!("cannot export to {}: {error}", folder.display()))
    };
    let partial = paths.each_ref().map(|path| path.with_extension("csv.partial"));
    let write = || {
        std::fs::create_dir_all(folder).map_err(unwritable)?;
        let [messages, book] = partial
            .each_ref()
            .map(|path| File::create(path).map(BufWriter::new).map_err(unwritable));
        let mut exporter = Exporter::new(messages?, book?, options.levels, options.tick.into());
        let mut market = options.market.clone();
        for first in (0..orders.rows).step_by(ROWS_AT_ONCE) {
            let entered = enter(
                results,
                &results.slice("orders", first, ROWS_AT_ONCE)?,
                options,
                &mut market,
                &mut exporter,
            );
            entered
                .map_err(|error| Failure::input(format!("cannot export: {error}")))?
                .map_err(unwritable)?;
        }
        if exporter.finish().map_err(unwritable)? == 0 {
            let Export { point, replicate, .. } = options;
            return Err(Failure::input(format!(
                "replicate {replicate} of point {point} has no orders there; see --point, --replicate and --market"
            )));
        }
        partial
            .iter()
            .zip(&paths)
            .try_for_each(|(from, to)| std::fs::rename(from, to))
            .map_err(unwritable)
    };
    write().inspect_err(|_| partial.iter().for_each(|path| drop(std::fs::remove_file(path))))?;
    Ok(paths)
}

fn enter(
    results: &Results,
    frame: &DataFrame,
    options: &Export,
    market: &mut Option<String>,
    exporter: &mut Exporter<impl Write>,
) -> PolarsResult<std::io::Result<()>> {
    let column = |name: &str| frame.column(&results.manifest().column_name(name));
    let integers = |name| PolarsResult::Ok(column(name)?.i64()?.iter().collect::<Vec<_>>());
    let texts = |name| {
        PolarsResult::Ok(
            column(name)?.str()?.iter().map(Option::unwrap_or_default).collect::<Vec<_>>(),
        )
    };
    let (points, replicates, markets) =
        (integers("point")?, integers("replicate")?, texts("market")?);
    let (ids, prices, quantities) = (integers("order")?, integers("price")?, integers("quantity")?);
    let (actions, sides) = (texts("action")?, texts("side")?);
    for (row, time) in column("time")?.f64()?.iter().enumerate() {
        if (points[row], replicates[row]) != (Some(options.point), Some(options.replicate))
            || actions[row] == "miss"
        {
            continue;
        }
        if market.get_or_insert_with(|| markets[row].into()) != markets[row] {
            if options.market.is_some() {
                continue;
            }
            return Err(std::io::Error::other(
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
        if let Err(error) = exporter.enter(OrderRow {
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
    Ok(Ok(()))
}
