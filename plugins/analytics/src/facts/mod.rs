//! Stylised facts.

mod estimators;
mod tally;

use estimators::Histogram;
use tally::Tally;
use tickwalk_engine::prelude::*;

const TAIL_SHARE: f64 = 0.05;
/// The shares of time outside any whole wait at which the mean of whole waits, and then their shape, is too biased.
const CUT_MEAN: f64 = 0.01;
const CUT_SHAPE: f64 = 0.1;

/// The `StylisedFacts` plugin.
#[derive(Deserialize)]
pub struct StylisedFacts {
    every: Positive,
    #[serde(default)]
    of: Of,
    lags: Option<usize>,
    tick: Option<Positive>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
enum Of {
    #[default]
    Mid,
    Trade,
}

table! {
    struct Facts in "stylised_facts" as Headline {
        returns: i64,
        return_sd: Option<f64>,
        return_skewness: Option<f64>,
        return_kurtosis: Option<f64>,
        tail_index: Option<f64>,
        mean_spread: Option<f64>,
        two_sided_share: Option<f64>,
        mean_best_quantity: Option<f64>,
        market_orders: i64,
        mean_wait: Option<f64>,
        wait_variation: Option<f64>,
        return_mean: Option<f64>,
        every: f64,
        of: &'static str,
        note: Option<&'static str>,
    }
}
table! {
    struct Lag in "lag_profile" as Pooled {
        lag: i64,
        returns: Option<f64>,
        absolute_returns: Option<f64>,
        trade_signs: Option<f64>,
        return_noise: Option<f64>,
        sign_noise: Option<f64>,
        response: Option<f64>,
    }
}
table! {
    struct Bin in "distributions" as Pooled { quantity: &'static str, value: f64, share: f64, survival: f64 }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Plugin for StylisedFacts {
    const NAME: &str = "StylisedFacts";
    const ROLE: Role = Role::Observer;
    const DOC: &str = include_str!("stylised_facts.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let lags = self.lags.unwrap_or(50);
        Error::unless((1..=10_000).contains(&lags), "lags", "use 1 to 10000")?;
        if *model.market().prices().start() < 1 {
            return Err(Error::new(
                "StylisedFacts takes log returns; give the market a min_price of 1 or more",
            ));
        }
        let tick = self.tick.map_or(1.0, Positive::get);
        if let (None, units @ 2..) = (self.tick, model.tick()) {
            model.warn(format!("a tick is {units} of this market's units of price, and is taken for 1 here; give `tick: {units}`"));
        }
        let has_record = model.facts::<tickwalk_engine::Recorded>().next().is_some();
        let tally = Tally::new(self.of, lags, tick, has_record);
        let mut live = tally.clone();
        let watch = Watch::new().trades().quotes().samples(self.every);
        model.observe(watch, move |batch, output| live.observe(batch, output));
        let (headline, profile, bins) = (model.table(), model.table(), model.table());
        let (every, stop) = (self.every.get(), model.stop());
        let ends_on_a_trade = stop.trades.is_some() && stop.time.is_none() && stop.events.is_none();
        model.summarise(move |summary| {
            let row = facts(summary, &tally, every, ends_on_a_trade);
            summary.push(headline, row);
            summary.extend(profile, lag_profile(summary, &tally));
            for histogram in tally.histograms() {
                summary.extend(bins, distribution(summary, histogram));
            }
        });
        let unit = if tick == 1.0 { "ticks".into() } else { format!("ticks of {tick}") };
        figures(&unit).into_iter().for_each(|figure| model.figure(figure));
        Ok(())
    }
}

fn facts(summary: &mut Summary, tally: &Tally, every: f64, ends_on_a_trade: bool) -> Facts {
    let [returns, signs, waits, spreads, best, clock, gaps] = [
        &tally.returns.powers,
        &tally.signs.powers,
        &tally.waits,
        &tally.spreads,
        &tally.best_quantities,
        &tally.two_sided,
        &tally.missing,
    ]
    .map(|powers| powers.shape(summary));
    if gaps.mean > 0.1 {
        summary.warn("over 10% of returns are left out, as a side of the book was empty or the two crossed; `of: Trade` has none missing");
    }
    // The end of a run is likelier to cut a long wait than a short one.
    let whole = if waits.count > 0.0 { waits.count * waits.mean } else { 0.0 };
    let cut = if ends_on_a_trade || signs.count == 0.0 { 0.0 } else { 1.0 - whole / clock.count };
    if cut > CUT_SHAPE {
        summary.warn("the runs are short beside the waits between market orders, so the distribution of waits lacks the long ones, and wait_variation is left out; run longer");
    }
    let (tail_index, note) =
        tally.return_sizes.tail_index(summary, TAIL_SHARE, Tally::step(summary));
    Facts {
        returns: returns.count as i64,
        return_sd: finite(returns.variance.sqrt()),
        return_skewness: finite(returns.skewness),
        return_kurtosis: finite(returns.kurtosis),
        tail_index: tail_index.and_then(finite),
        mean_spread: finite(spreads.mean),
        two_sided_share: finite(clock.mean),
        mean_best_quantity: finite(best.mean),
        market_orders: signs.count as i64,
        mean_wait: finite(if cut > CUT_MEAN { clock.count / signs.count } else { waits.mean }),
        wait_variation: finite(waits.variance.sqrt() / waits.mean).filter(|_| cut <= CUT_SHAPE),
        return_mean: finite(returns.mean),
        every,
        of: if tally.of == Of::Mid { "Mid" } else { "Trade" },
        note,
    }
}

fn lag_profile(summary: &Summary, tally: &Tally) -> Vec<Lag> {
    let [returns, sizes, signs] = [&tally.returns, &tally.absolute_returns, &tally.signs]
        .map(|series| series.autocorrelations(summary));
    let row = |(index, response): (usize, [f64; 3])| Lag {
        lag: index as i64 + 1,
        returns: finite(returns[index].0),
        absolute_returns: finite(sizes[index].0),
        trade_signs: finite(signs[index].0),
        return_noise: finite(returns[index].1),
        sign_noise: finite(signs[index].1),
        response: finite(response[1]),
    };
    tally.responses.means(summary).into_iter().enumerate().map(row).collect()
}

fn distribution(summary: &Summary, histogram: &Histogram) -> Vec<Bin> {
    let (quantity, weights) = (histogram.name, histogram.weights(summary));
    let total: f64 = weights.iter().map(|bin| bin.1).sum();
    let (mut above, mut bins) = (0.0, Vec::new());
    for (value, weight) in weights.into_iter().rev() {
        above += weight;
        let survival = f64::min(above / total, 1.0);
        bins.push(Bin { quantity, value, share: weight / total, survival });
    }
    bins.reverse();
    bins
}

fn figures(unit: &str) -> [Figure; 6] {
    let lag = |label, column| Layer::new::<Lag>(Mark::Points, label, "lag", column);
    let survival = |quantity| {
        Layer::new::<Bin>(Mark::Line, "", "value", "survival").only("quantity", quantity)
    };
    let memory = |name, title, lags| Figure::new(name, title, lags, "Autocorrelation");
    let tail =
        |name, title, x| Figure::new(name, title, Axis::log(x), Axis::log("Share at or above"));
    let (orders, of_time) = ("Lag (market orders)", Axis::log("Share of time at or above"));
    let (response, spread) =
        (format!("Signed move of the mid ({unit})"), format!("Spread ({unit})"));
    [
        memory("return_memory", "Autocorrelation of returns", "Lag (time steps)")
            .with(lag("returns", "returns").errors("return_noise"))
            .with(lag("absolute returns", "absolute_returns").errors("return_noise")),
        memory("sign_memory", "Autocorrelation of trade signs", orders)
            .with(lag("", "trade_signs").errors("sign_noise")),
        Figure::new("response", "Price response", orders, &*response).with(lag("", "response")),
        tail("return_tail", "Tail of returns", "Absolute log return")
            .with(survival("absolute_return")),
        Figure::new("spread", "Spread", &*spread, of_time).with(survival("spread")),
        tail("waits", "Waits between market orders", "Wait").with(survival("wait")),
    ]
}
