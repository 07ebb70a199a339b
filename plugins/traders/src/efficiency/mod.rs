//! Allocative efficiency, and how near prices come to the equilibrium.

mod summary;
mod units;

use std::collections::BTreeMap;

use summary::Sums;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Source, Trade, decimal};
pub(crate) use units::{Deal, Units};

const NEVER_CLEARED: &str = "Efficiency: some runs ended in a call with no trade; quotes expire before an auction at the end of their period, so hold it a little earlier";
const PART_OF_A_PERIOD: &str = "Efficiency: the run ended within a period, which counts as a whole one; stop after whole periods";

/// The `Efficiency` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct Efficiency {}

table! {
    struct Score in "efficiency" as Runs { efficiency: f64, surplus: f64, trades: i64, losing_trades: i64, alpha: Option<f64> }
}

impl Plugin for Efficiency {
    const NAME: &str = "Efficiency";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("efficiency.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let is_alone = |units: &&Units| {
            let is_own = |source: &Source| {
                units.seats.contains_key(source.name) || source.is_rule || source.enforces_rule
            };
            model.sources().iter().all(is_own)
                && !model.market().has_opening_book()
                && !model.has_warm_up()
        };
        let Some(units) = model.facts::<Units>().next().filter(is_alone).cloned() else {
            return Err(Error::new(
                "Efficiency needs the worth of every unit traded: use it on a market that has GodeSunder \
                 alone or SmithTraders alone, with no opening book or warm-up",
            ));
        };
        let nothing =
            || Error::new("Efficiency has nothing to measure, as no value is above any cost");
        let (greatest, equilibrium) = units.equilibrium().ok_or_else(nothing)?;
        let (table, sums) = (model.table(), Sums::new(&units));
        summary::add(model, sums.clone(), equilibrium);
        let shares = vec![0.0; units.seats.len()];
        let (score, periods, traded) = Default::default();
        let mut tally =
            Tally { units, equilibrium, score, squares: 0.0, periods, traded, period: 0, shares };
        model.observe(Watch::new().trades(), move |batch, output| {
            if batch.trades().iter().try_for_each(|trade| tally.enter(trade, batch)).is_none() {
                return output.fail("a trade was of a unit that has no value or cost; leave out the plugin that sends such orders");
            }
            if batch.is_last() {
                let periods = tally.units.period.map_or(1.0, |period| decimal(batch.time() / period));
                if periods.fract() != 0.0 {
                    output.warn(PART_OF_A_PERIOD);
                }
                if tally.score.trades == 0 && tally.units.period.is_some() && batch.market().is_in_call() {
    output.warn(NEVER_CLEARED);
                }
                let (score, periods) = (tally.score, periods.ceil().max(1.0));
                let alpha = alpha(tally.squares, score.trades as f64, equilibrium);
                output.push(table, Score { efficiency: score.surplus / (greatest * periods), alpha, ..score });
                sums.add(output, &tally, periods as usize);
            }
        });
        Ok(())
    }
}

/// Smith's alpha, from the sum of the squares of some trades' distances from the equilibrium price.
fn alpha(squares: f64, trades: f64, equilibrium: f64) -> Option<f64> {
    (trades > 0.0 && equilibrium > 0.0).then(|| 100.0 * (squares / trades).sqrt() / equilibrium)
}

/// One run so far.
#[derive(Clone)]
struct Tally {
    units: Units,
    equilibrium: f64,
    score: Score,
    squares: f64,
    /// For each of the first periods: its trades, the sum of their prices, and that of their squared distances.
    periods: Vec<[f64; 3]>,
    /// The units that each trader has traded in the period of the latest trade, and that period.
    traded: BTreeMap<Owner, usize>,
    period: usize,
    /// The surplus of each population.
    shares: Vec<f64>,
}

impl Tally {
    /// Returns nothing if a unit has no worth.
    fn enter(&mut self, trade: &Trade, batch: &Batch) -> Option<()> {
        let period = self.units.period.map_or(0, |period| decimal(trade.time / period) as usize);
        if std::mem::replace(&mut self.period, period) != period {
            self.traded.clear();
        }
        for _ in 0..trade.quantity {
            let mut has_loser = false;
            for side in Side::BOTH {
                let party = trade.party(side);
                let gain = (self.units.take(&mut self.traded, batch, party, side)? - trade.price)
                    * side.sign();
                self.shares[self.units.seats.range(..batch.group(party).0).count()] += gain as f64;
                self.score.surplus += gain as f64;
                has_loser |= gain < 0;
            }
            self.score.trades += 1;
            self.score.losing_trades += i64::from(has_loser);
            let square = (trade.price as f64 - self.equilibrium).powi(2);
            self.squares += square;
            if period < summary::PERIODS {
                self.periods.resize(period + 1, [0.0; 3]);
                let [trades, prices, squares] = self.periods[period];
                self.periods[period] =
                    [trades + 1.0, prices + trade.price as f64, squares + square];
            }
        }
        Some(())
    }
}
