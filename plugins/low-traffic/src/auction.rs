//! Reads the auction out of a model, and decides which of the theory applies to it.

use std::ops::Range;

use tickwalk_engine::prelude::*;
use tickwalk_first_passage::{Barriers, Watched};
use tickwalk_recorders::PriceDistribution;
use tickwalk_semi_markov::{MarketClock, SemiMarkov};
use tickwalk_zero_intelligence::ZeroIntelligence;

/// The paper's auction. Prices are numbered from 0 here.
#[derive(Clone, Debug)]
pub(crate) struct Auction {
    pub lowest: Price,
    pub prices: usize,
    pub window: usize,
    pub limit_rate: PerSide<f64>,
    pub market_rate: PerSide<f64>,
    /// Uniform if there is none.
    pub opening: Option<usize>,
    /// The prices strictly between the barriers.
    pub inside: Range<usize>,
}

impl Auction {
    /// Limit orders per unit of time. At low traffic, each is a trade.
    pub fn limit_total(&self) -> f64 {
        self.limit_rate.buy + self.limit_rate.sell
    }

    /// Firings per unit of time, idle ones included: the paper's 2(lambda + mu).
    pub fn total(&self) -> f64 {
        self.limit_total() + self.market_rate.buy + self.market_rate.sell
    }

    /// Where a limit order may go, given the best `opposite` price and the `last`. That may be nowhere.
    #[inline]
    pub fn room(&self, side: Side, opposite: Option<u32>, last: u32) -> Range<u32> {
        let (anchor, gap) = (opposite.unwrap_or(last), u32::from(opposite.is_some()));
        let window = self.window as u32;
        match side {
            Side::Buy => anchor.saturating_sub(window)..anchor + 1 - gap,
            Side::Sell => anchor + gap..(anchor + window + 1).min(self.prices as u32),
        }
    }

    /// The possible opening prices, with their probabilities.
    pub fn openings(&self) -> impl Iterator<Item = (usize, f64)> {
        let prices = self.opening.map_or(0..self.prices, |price| price..price + 1);
        let chance = 1.0 / prices.len() as f64;
        prices.map(move |price| (price, chance))
    }
}

/// An auction, and how it is run and observed.
pub(crate) struct Case {
    pub auction: Auction,
    pub clock: Option<MarketClock>,
    /// Why the theory of T does not apply, if it does not.
    pub no_passage: Option<&'static str>,
    pub observes_passage: bool,
    pub observes_prices: bool,
}

impl Case {
    /// Fails with the reason if the model is not the paper's auction.
    pub fn read(model: &Model) -> Result<Case, String> {
        let flow = model
            .facts::<ZeroIntelligence>()
            .next()
            .ok_or("it is a theory of ZeroIntelligence, which this market lacks")?;
        let clock = model.facts::<MarketClock>().next().cloned();
        for source in model.sources() {
            if source.is_rule {
                return Err(format!(
                    "it is a theory of plain continuous matching, and this market has {}",
                    source.plugin
                ));
            }
            if source.plugin != ZeroIntelligence::NAME {
                return Err(format!(
                    "it is a theory of ZeroIntelligence alone, and {} sends orders too",
                    source.plugin
                ));
            }
            if let Some(timing) =
                source.timing.filter(|&timing| clock.is_none() || timing != SemiMarkov::NAME)
            {
                return Err(format!(
                    "it needs events in the order of Poisson clocks, which {timing} changes"
                ));
            }
        }
        if !flow.has_unit_sizes() {
            return Err("it needs orders of one share".into());
        }
        let rates = |rates: PerSide<Rate>| PerSide { buy: rates.buy.get(), sell: rates.sell.get() };
        let (limit_rate, market_rate) = (rates(flow.limit_rate), rates(flow.market_rate));
        if limit_rate.buy + limit_rate.sell == 0.0 {
            return Err("it needs limit orders, and their rate is zero".into());
        }
        if Side::BOTH
            .into_iter()
            .any(|side| limit_rate[side] > 0.0 && limit_rate[side] >= market_rate[side.opposite()])
        {
            return Err(
                "it needs rho < 1 on both sides, since otherwise the book grows without end".into(),
            );
        }

        let market = model.market();
        let (lowest, highest) = market.prices().into_inner();
        let prices = (highest - lowest + 1) as usize;
        let barriers = model.facts::<Barriers>().next();
        let number = |price: f64| (price - lowest as f64).clamp(0.0, prices as f64) as usize;
        let inside = barriers
            .map_or(1..prices - 1, |at| number(at.lower.floor() + 1.0)..number(at.upper.ceil()));
        let no_passage = [
            (
                barriers.is_some_and(|at| at.of != Watched::Trade),
                "it is a theory of trade prices, not of the mid",
            ),
            (market.has_opening_book(), "it starts from an empty book"),
            (model.has_warm_up(), "it starts from the opening price, which a warm-up moves"),
        ];
        let auction = Auction {
            lowest,
            prices,
            window: (flow.window.get() as usize).min(prices - 1),
            limit_rate,
            market_rate,
            opening: market.opening_price().map(|price| (price - lowest) as usize),
            inside,
        };
        Ok(Case {
            auction,
            clock,
            no_passage: no_passage.into_iter().find_map(|(fails, why)| fails.then_some(why)),
            observes_passage: barriers.is_some(),
            observes_prices: model.facts::<PriceDistribution>().next().is_some(),
        })
    }

    /// Whether shares of time are as on Poisson clocks, which needs waits that do not depend on the event. Where they
    /// have no mean, that holds for the average over runs, though not within one.
    pub fn keeps_time_shares(&self) -> bool {
        self.clock.as_ref().is_none_or(|clock| clock.wait.is_some())
    }

    /// Like `read`, but tells the user of whatever does not apply, before the run and in `comparison`.
    pub fn read_or_explain(model: &mut Model, name: &'static str) -> Option<Case> {
        let table = model.table::<Comparison>();
        let case = Case::read(model);
        let (quantity, why) = match &case {
            Err(why) => ("all", format!("no theory is given: {why}")),
            Ok(Case { no_passage: Some(why), observes_passage: true, .. }) => {
                ("mean_passage_time", format!("no theory of T is given: {why}"))
            }
            Ok(_) => return case.ok(),
        };
        model.warn(&why);
        model.summarise(move |summary| {
            summary.push(table, Comparison::new(name, quantity, None, None, None).noting(why))
        });
        case.ok()
    }
}
