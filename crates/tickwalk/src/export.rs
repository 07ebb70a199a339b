//! One run's orders, as a LOBSTER pair.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use tickwalk_lobster::Exporter;

use crate::order_flow::OrderFlow;
use crate::rows::height;
use crate::{Failure, Results};

/// In LOBSTER's units.
const CENT: i64 = 100;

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
    /// Keep only the messages that change those levels, as LOBSTER does
    #[arg(long)]
    pub cut: bool,
    /// What prices are multiplied by; 0 makes a simulation's tick one cent, and gives a replay its file's own
    #[arg(long, default_value_t = 0)]
    pub tick: u32,
    /// Replace the two files if they exist
    #[arg(long)]
    pub overwrite: bool,
}

impl Default for Export {
    fn default() -> Self {
        Export {
            point: 0,
            replicate: 0,
            market: None,
            levels: 10,
            cut: false,
            tick: 0,
            overwrite: false,
        }
    }
}

/// Writes `message.csv` and `orderbook.csv` into `folder`, from results that have the `orders` table. Returns
/// their paths.
pub fn export(results: &Results, options: &Export, folder: &Path) -> Result<[PathBuf; 2], Failure> {
    if height(results, "orders").is_none() {
        return Err(Failure::input(
            "an export needs the `orders` table; add Orders() to the scenario, and run it again",
        ));
    }
    if !(1..=1000).contains(&options.levels) {
        return Err(Failure::input("use 1 to 1000 levels"));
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
        let Export { point, replicate, .. } = *options;
        let mut flow = OrderFlow { results, point, replicate, market: options.market.clone() };
        let tick = match options.tick {
            0 => own_tick(&mut flow)?,
            tick => tick.into(),
        };
        let mut exporter = Exporter::new(messages?, book?, options.levels, tick);
        exporter.cut(options.cut);
        flow.each_row("orders", |row| exporter.enter(row).map_err(unwritable))?;
        if exporter.finish().map_err(unwritable)? == 0 {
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

/// A cent for a simulated market, and for a replay what gives back its file's prices.
fn own_tick(flow: &mut OrderFlow) -> Result<i64, Failure> {
    let counts = flow.replay_counts()?;
    Ok(if counts.is_empty() { CENT } else { *counts.get("price_unit").unwrap_or(&1) })
}
