//! Reads the auction out of a model, and decides which of the theory applies to it.

use nalgebra::{DMatrix, DVector, RowDVector};
use tickwalk_engine::FlowPhases;
use tickwalk_engine::prelude::*;
use tickwalk_first_passage::{Barriers, Watched};
use tickwalk_recorders::{MixingTheory, PriceDistribution};
use tickwalk_semi_markov::MarketClock;
use tickwalk_zero_intelligence::{LIMIT, MARKET, ZeroIntelligence};

use crate::auction::Auction;

/// The waits between firings.
#[derive(Clone)]
pub(crate) enum Waits {
    /// As the rates say.
    Exponential,
    /// Independent ones from one law.
    Of(Law),
    /// Their law depends on the event before. The rates may still give their means.
    ByEvent { has_means: bool },
}

/// An auction, and how it is run and observed.
#[derive(Clone)]
pub(crate) struct Case {
    pub auction: Auction,
    pub phases: FlowPhases,
    pub waits: Waits,
    /// Whether events come in the order that Poisson clocks would give them.
    pub is_independent: bool,
    /// Why the runs do not start from an empty book at the opening price, if they do not.
    pub other_start: Option<&'static str>,
    /// Why the theory of T does not apply, if it does not.
    pub no_passage: Option<&'static str>,
    pub barriers: Option<Barriers>,
    pub observes_prices: bool,
    pub mixing: Option<MixingTheory>,
}

impl Case {
    /// Fails with the reason if the model is not the paper's auction.
    pub fn read(model: &Model) -> Result<Case, String> {
        let flow = plain_flow(model)?;
        let clock = model.facts::<MarketClock>().next();
        let is_timed =
            |plugin: &str| clock.is_none() || plugin != tickwalk_semi_markov::SemiMarkov::NAME;
        let is_independent =
            !model.sources().iter().any(|source| source.timing.is_some_and(is_timed));
        let phases = model.phases_of(&[LIMIT.buy, LIMIT.sell, MARKET.buy, MARKET.sell])?;
        if !phases.has_one_long_run() {
            return Err(
                "the flow can settle into either of two sets of phases, so it has no one long run"
                    .into(),
            );
        }
        let shares = phases.long_run();
        let rates = |names: PerSide<&str>, own: PerSide<Rate>| {
            let mean = |side: Side| {
                shares
                    .iter()
                    .zip(&phases.firings[names[side]])
                    .map(|(share, row)| share * row.iter().sum::<f64>())
                    .sum()
            };
            let rate = |side: Side| if is_independent { own[side].get() } else { mean(side) };
            PerSide { buy: rate(Side::Buy), sell: rate(Side::Sell) }
        };
        let (limit_rate, market_rate) =
            (rates(LIMIT, flow.limit_rate), rates(MARKET, flow.market_rate));
        let grows = |side: Side| {
            limit_rate[side] > 0.0
                && limit_rate[side] >= market_rate[side.opposite()] * (1.0 - 1e-12)
        };
        if limit_rate.buy + limit_rate.sell == 0.0 {
            return Err("it needs limit orders, and their rate is zero".into());
        } else if Side::BOTH.into_iter().any(grows) {
            return Err(
                "it needs rho < 1 on both sides, since otherwise the book grows without end".into(),
            );
        }

        let market = model.market();
        let (lowest, highest) = market.prices().into_inner();
        let prices = (highest - lowest + 1) as usize;
        let barriers = model.facts::<Barriers>().next().copied();
        let number = |price: f64| (price - lowest as f64).clamp(0.0, prices as f64) as usize;
        let inside = barriers
            .map_or(1..prices - 1, |at| number(at.lower.floor() + 1.0)..number(at.upper.ceil()));
        let window = (flow.window.get() as usize).min(prices - 1);
        let opening = market.opening_price().map(|price| (price - lowest) as usize);
        let other_start =
            (market.has_opening_book().then_some("it starts from an empty book")).or(model
                .has_warm_up()
                .then_some("it starts from the opening price, which a warm-up moves"));
        let is_of_mid = barriers.is_some_and(|at| at.of != Watched::Trade);
        let waits = match &phases.waits[..] {
            [] => Waits::Exponential,
            [wait] => Waits::Of(wait.clone()),
            waits => Waits::ByEvent { has_means: waits.iter().all(|wait| wait.mean().is_normal()) },
        };
        Ok(Case {
            auction: Auction { lowest, prices, window, limit_rate, market_rate, opening, inside },
            phases,
            waits,
            is_independent,
            other_start,
            no_passage: is_of_mid
                .then_some("it is a theory of trade prices, not of the mid")
                .or(other_start),
            barriers,
            observes_prices: model.facts::<PriceDistribution>().next().is_some(),
            mixing: model.facts::<MixingTheory>().next().cloned(),
        })
    }

    /// Reads a case and lets a theory `fit` it to its own limits. The user is told of whatever does not apply, before the
    /// run and in `comparison`.
    pub fn read_or_explain(
        model: &mut Model,
        name: &'static str,
        fit: impl FnOnce(Case) -> Result<Case, String>,
    ) -> Option<Case> {
        let table = model.table::<Comparison>();
        let case = Case::read(model).and_then(fit);
        let (quantity, why) = match &case {
            Err(why) => ("all", format!("no theory is given: {why}")),
            Ok(Case { no_passage: Some(why), barriers: Some(_), .. }) => {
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

    pub fn phase_count(&self) -> usize {
        self.phases.start.len()
    }

    /// Whether a theory that is too large only warns, and lets the run go on. Scenarios with `SemiMarkov`'s `after` or `next`
    /// have always run beside a comparator, at any size.
    pub fn may_be_left_out(&self) -> bool {
        self.phase_count() > 1 && !self.phases.waits.is_empty() && self.mixing.is_none()
    }

    /// The same order of events with one phase, if it has one. Waits that depend on the event are then lost.
    pub fn without_phases(self) -> Option<Case> {
        if self.phase_count() == 1 || !self.is_independent {
            return self.is_independent.then_some(self);
        }
        let mut phases = FlowPhases::new(vec![1.0]);
        for side in Side::BOTH {
            phases.firings.insert(LIMIT[side], vec![vec![self.auction.limit_rate[side]]]);
            phases.firings.insert(MARKET[side], vec![vec![self.auction.market_rate[side]]]);
        }
        Some(Case { phases, waits: Waits::ByEvent { has_means: false }, ..self })
    }

    /// Whether the rates give the shares of time. Where one law of waits has no mean, that holds for the average over
    /// runs, though not within one.
    pub fn keeps_time_shares(&self) -> bool {
        !matches!(self.waits, Waits::ByEvent { has_means: false })
    }

    /// The rate of firings and changes in the first phase. Under one law of waits, all phases have it.
    pub fn total_rate(&self) -> f64 {
        self.phases.firings.values().chain([&self.phases.changes]).flat_map(|rates| &rates[0]).sum()
    }

    /// About the time between two trades, for a search to start from.
    pub fn guess_time(&self) -> f64 {
        let wait = match &self.waits {
            Waits::Of(wait) => Some(wait.mean()).filter(|mean| mean.is_finite()).or(wait.scale()),
            _ => None,
        };
        wait.map_or(1.0, |wait| wait * self.total_rate()) / self.auction.limit_total()
    }

    /// The chance that a limit order on an empty book is joined by another before it trades. The second number is what
    /// it would be if the first order left the phase as it found it.
    pub fn overlap(&self) -> [f64; 2] {
        let count = self.phase_count();
        let matrix =
            |rates: &Vec<Vec<f64>>| DMatrix::from_fn(count, count, |from, to| rates[from][to]);
        let firings = |name: &str| matrix(&self.phases.firings[name]);
        let joining = (firings(LIMIT.buy) + firings(LIMIT.sell)).column_sum();
        let (shares, mut sums) = (RowDVector::from_vec(self.phases.long_run()), [0.0; 2]);
        for side in Side::BOTH {
            let (own, idle) =
                (firings(LIMIT[side]), firings(MARKET[side]) + matrix(&self.phases.changes));
            let total = &joining + (&idle + firings(MARKET[side.opposite()])).column_sum();
            let chances = (DMatrix::from_diagonal(&total) - idle)
                .lu()
                .solve(&joining)
                .unwrap_or(DVector::repeat(count, 1.0));
            sums[0] += (&shares * &own * &chances).sum();
            sums[1] += (&shares * own.column_sum().component_mul(&chances)).sum();
        }
        sums.map(|sum| sum / (&shares * &joining).sum())
    }
}

fn plain_flow<'m>(model: &'m Model) -> Result<&'m ZeroIntelligence, String> {
    let flow = model
        .facts::<ZeroIntelligence>()
        .next()
        .ok_or("it is a theory of ZeroIntelligence, which this market lacks")?;
    for source in model.sources() {
        if source.is_rule {
            return Err(format!(
                "it is a theory of plain continuous matching, and this market has {}",
                source.plugin
            ));
        } else if source.plugin != ZeroIntelligence::NAME {
            return Err(format!(
                "it is a theory of ZeroIntelligence alone, and {} sends orders too",
                source.plugin
            ));
        }
    }
    flow.has_unit_sizes().then_some(flow).ok_or("it needs orders of one share".into())
}
