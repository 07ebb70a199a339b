//! The means of the runs' scores.

use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_stats::{Estimate, Mean, Paired, Ratios};

use super::{Score, Tally, Units, alpha};

/// So many periods have rows.
pub(super) const PERIODS: usize = 100;

table! {
    struct Scores in "efficiency_summary" as Headline {
        mean: f64,
        std_error: Option<f64>,
        mean_trades: f64,
        losing_trades: i64,
        note: Option<&'static str>,
        alpha: Option<f64>,
        alpha_std_error: Option<f64>,
        equilibrium_price: f64,
    }
}

table! {
    struct Period in "efficiency_periods" as Pooled { period: i64, trades: f64, mean_price: Option<f64>, alpha: Option<f64>, alpha_std_error: Option<f64> }
}

table! {
    struct Share in "efficiency_shares" as Headline { population: &'static str, traders: i64, share: f64, std_error: Option<f64> }
}

#[derive(Clone)]
pub(super) struct Sums {
    /// With the number of traders in each.
    populations: Vec<(&'static str, i64)>,
    shares: Ratios,
    /// For each period: its trades over the runs that reach it, its prices over those trades, and its alpha over the runs that have one.
    periods: Arc<[[Ratios; 3]]>,
}

impl Sums {
    pub fn new(units: &Units) -> Sums {
        let count = if units.period.is_some() { PERIODS } else { 1 };
        let of_period = |period| {
            ["trades", "prices", "alpha"]
                .map(|name| Ratios::new(&format!("efficiency {name} {period}")))
        };
        Sums {
            populations: units
                .seats
                .iter()
                .map(|(name, seats)| (*name, seats.len() as i64))
                .collect(),
            shares: Ratios::new("efficiency shares"),
            periods: (0..count).map(of_period).collect(),
        }
    }

    /// Adds a run of so many periods.
    pub fn add(&self, output: &mut Output, run: &Tally, periods: usize) {
        self.shares.add(output, run.score.surplus, (0..).zip(run.shares.iter().copied()));
        for (period, sums) in self.periods.iter().enumerate().take(periods) {
            let [trades, prices, squares] = run.periods.get(period).copied().unwrap_or_default();
            sums[0].add(output, 1.0, [(0, trades)]);
            sums[1].add(output, trades, [(0, prices)]);
            alpha(squares, trades, run.equilibrium)
                .inspect(|&alpha| sums[2].add(output, 1.0, [(0, alpha)]));
        }
    }
}

pub(super) fn add(model: &mut Model, sums: Sums, equilibrium_price: f64) {
    let (scores, periods, shares) = (model.table(), model.table(), model.table());
    model.summarise(move |summary| {
        summary.push(scores, Scores { equilibrium_price, ..means(&summary.rows()) });
        for (period, sums) in (1..).zip(sums.periods.iter()) {
            let [Some(trades), price, alpha] =
                sums.map(|sums| sums.judged(summary, None).remove(&0))
            else {
                break;
            };
            let (mean_price, alpha_std_error) =
                (price.map(|price| price.value), alpha.and_then(|alpha| alpha.std_error));
            summary.push(
                periods,
                Period {
                    period,
                    trades: trades.value,
                    mean_price,
                    alpha: alpha.map(|alpha| alpha.value),
                    alpha_std_error,
                },
            );
        }
        for (index, Estimate { value: share, std_error }) in sums.shares.judged(summary, None) {
            let (population, traders) = sums.populations[index as usize];
            summary.push(shares, Share { population, traders, share, std_error });
        }
    });
    Paired::new("efficiency").add(model, |summary| {
        summary.rows::<Score>().iter().map(|run| Some(run.efficiency)).collect()
    });
    let layer = Layer::new::<Scores>(Mark::Points, "simulated", "", "mean").errors("std_error");
    let (title, axis) = ("Allocative efficiency", "Share of the greatest surplus");
    model.figure(Figure::across_sweep("efficiency", title, axis).with(layer));
}

fn means(runs: &[Score]) -> Scores {
    let mean_of = |read: fn(&Score) -> Option<f64>| {
        Mean::of(&runs.iter().filter_map(read).collect::<Vec<_>>(), tickwalk_engine::Tail::LIGHT)
    };
    let (Mean { value: mean, std_error, note, .. }, alpha) =
        (mean_of(|run| Some(run.efficiency)), mean_of(|run| run.alpha));
    Scores {
        mean,
        std_error,
        mean_trades: mean_of(|run| Some(run.trades as f64)).value,
        losing_trades: runs.iter().map(|run| run.losing_trades).sum(),
        note,
        alpha: Some(alpha.value).filter(|alpha| alpha.is_finite()),
        alpha_std_error: alpha.std_error,
        ..Scores::default()
    }
}
