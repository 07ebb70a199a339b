//! Cases that are drawn at random from laws, sizes and lengths for which the truth is known. Chosen cases test only what
//! someone has thought of.

use statrs::distribution::{Binomial, DiscreteCDF};
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Failure, Registry};

use super::cases::compared;
use super::{Covered, Reach, Rows, Source};
use crate::Lab;

/// The share of a family's intervals with no note that must cover the truth.
const LEAST_COVERED: f64 = 0.85;

/// One kind of estimate, whose cases are drawn.
pub struct Family {
    /// What is estimated, and what varies.
    pub name: &'static str,
    /// A scenario's fields, where `$axis` stands for the axis of trials if it has a sweep of its own.
    draw: fn(&mut Dice) -> (String, Source),
}

/// All the families.
pub const FAMILIES: &[Family] = &[
    Family { name: "passage times under any law of waits", draw: passages },
    Family { name: "positions under any law of sizes", draw: sizes },
    Family { name: "positions from rare fills", draw: rare_fills },
    Family { name: "paired differences", draw: paired },
    Family { name: "traders present", draw: census },
    Family { name: "shares of prices", draw: prices },
    Family { name: "depths of queues", draw: queues },
    Family { name: "depths under regimes", draw: regimes },
    Family { name: "Hawkes rates", draw: hawkes },
    Family { name: "distances from the long run", draw: mixing },
];

impl Family {
    /// Draws `cases`, and simulates each in independent `trials`. Only intervals that come with no note count as given.
    pub fn run(
        &self,
        registry: &Registry,
        seed: u64,
        cases: u64,
        trials: usize,
    ) -> Result<Covered, Failure> {
        let (axis, mut all) =
            (format!(r#"{{"trial": {:?}}}"#, (0..trials).collect::<Vec<_>>()), Covered::default());
        let mut dice = Dice(Stream::from_seed(
            self.name.bytes().fold(seed, |hash, byte| hash.wrapping_mul(31) ^ u64::from(byte)),
        ));
        for _ in 0..cases {
            let (fields, estimate) = (self.draw)(&mut dice);
            let sweep = if fields.contains("$axis") { "" } else { "sweep: [$axis]," };
            let lab = Lab { registry, seed: dice.0.random::<u32>().into(), alteration: None };
            let found = estimate
                .count(&lab.run(&format!("{sweep} {fields}").replace("$axis", &axis))?, false);
            all.trials += found.trials;
            all.given += found.given;
            all.covered += found.covered;
            all.unexplained += found.unexplained;
        }
        // A share of a few intervals says little. From 40 of them on, chance excuses no share that is too low.
        let chance =
            Binomial::new(0.95, all.given as u64).map_or(0.0, |law| law.cdf(all.covered as u64));
        let covers_enough = all.covered as f64 >= LEAST_COVERED * all.given as f64 || chance > 0.01;
        let holds = all.unexplained == 0 && all.given > 0 && covers_enough;
        Ok(Covered { holds, ..all })
    }
}

struct Dice(Stream);

impl Dice {
    /// Uniform on a logarithmic scale, to three digits.
    fn between(&mut self, least: f64, most: f64) -> f64 {
        let value = least * (most / least).powf(self.0.random());
        format!("{value:.2e}").parse().unwrap_or(value)
    }

    fn count(&mut self, least: f64, most: f64) -> f64 {
        self.between(least, most).round()
    }

    fn toss(&mut self) -> bool {
        self.0.random()
    }

    /// A law without its closing bracket, so that a scale may follow, and its mean at scale 1.
    fn law(&mut self) -> (String, f64) {
        let (name, shape) = match self.0.random_range(0..5) {
            0 => return ("Exponential(".into(), 1.0),
            1 => ("Gamma(shape", self.between(0.02, 10.0)),
            2 => ("Weibull(shape", self.between(0.2, 3.0)),
            3 => ("LogNormal(sigma", self.between(0.3, 3.5)),
            _ => ("Pareto(shape", self.between(1.1, 8.0)),
        };
        let mean = match &name[..1] {
            "G" => shape,
            "W" => statrs::function::gamma::gamma(1.0 + 1.0 / shape),
            "L" => (shape * shape / 2.0).exp(),
            _ => shape / (shape - 1.0),
        };
        (format!("{name}: {shape}, "), mean)
    }

    /// Half the time, a plugin that gives a source other waits with the same mean.
    fn renewal(&mut self, source: &str) -> String {
        if self.toss() {
            format!(r#"Renewal(sources: ["{source}"], wait: {})),"#, self.law().0)
        } else {
            String::new()
        }
    }

    /// One long run or many short ones, of about `most` in all, after a warm-up that may be far too short.
    fn lengths(&mut self, unit: &str, most: f64) -> String {
        let replicates = if self.toss() { self.count(1.0, 6.0) } else { self.count(32.0, 100.0) };
        let (warm_up, length) =
            (self.count(most / 1e4, most / 100.0), self.count(most / 30.0, most) / replicates);
        format!(
            "replicates: {replicates}, warm_up: ({unit}: {warm_up}), stop: ({unit}: {})",
            length.ceil()
        )
    }
}

fn mean(table: &'static str, [value, errors, reason]: [&'static str; 3], answer: f64) -> Source {
    Source {
        table,
        rows: Rows::All,
        value,
        reach: Reach::StdError(errors),
        answer: Some(answer),
        reason: Some(reason),
    }
}

/// A market in which T is the sum of so many waits.
fn staircase(dice: &mut Dice, rate: &str) -> (String, f64) {
    let (waits, replicates, law) = (dice.count(1.0, 30.0), dice.count(30.0, 1000.0), dice.law().0);
    let fields = format!(
        "replicates: {replicates}, markets: [Market(max_price: 4, opening_price: 2, book: [(side: Sell, price: 3, quantity: {waits}),
        (side: Sell, price: 4, quantity: 1)])], plugins: [FirstPassage(), MarketOrders(rate: {rate}, buy_share: 1), Renewal(wait: {law}))]"
    );
    (fields, waits + 1.0)
}

fn passages(dice: &mut Dice) -> (String, Source) {
    let (fields, answer) = staircase(dice, "1");
    (fields, mean("first_passage_summary", ["mean", "std_error", "caution"], answer))
}

fn paired(dice: &mut Dice) -> (String, Source) {
    let ((fields, waits), rate) = (staircase(dice, r#""$rate""#), dice.between(1.1, 3.0));
    let estimate =
        mean("paired_differences", ["difference", "std_error", "note"], waits / rate - waits);
    let fields = format!(r#"{fields}, sweep: [$axis, {{"rate": [1, {rate}]}}], paired: ["rate"]"#);
    (fields, Source { rows: Rows::Paired("passage_time"), ..estimate })
}

/// One trader sells to so many orders in a run, on average.
fn seller(dice: &mut Dice, orders: f64, (size, mean_size): (String, f64)) -> (String, Source) {
    let fields = format!(
        r#"replicates: {}, markets: [Market(max_price: 9)], stop: (time: 1), plugins: [Accounts(), MarketOrders(rate: {orders}, buy_share: 1, size: {size}),
        ScriptedOrders(orders: [(time: 0, trader: "a", side: Sell, quantity: 1e12, price: 5)])]"#,
        dice.count(30.0, 1000.0)
    );
    (
        fields,
        mean("accounts_summary", ["position", "position_std_error", "note"], -orders * mean_size),
    )
}

fn sizes(dice: &mut Dice) -> (String, Source) {
    // At this scale, rounding to whole shares does not count.
    let (orders, (law, mean)) = (dice.between(0.3, 100.0), dice.law());
    seller(dice, orders, (format!("{law}scale: {})", 1e4 / mean), 1e4))
}

fn rare_fills(dice: &mut Dice) -> (String, Source) {
    let orders = dice.between(1e-3, 1.0);
    seller(dice, orders, ("1".into(), 1.0))
}

fn census(dice: &mut Dice) -> (String, Source) {
    let (arrivals, lifetime) = (dice.between(3e-3, 10.0), dice.between(0.1, 10.0));
    let fields = format!(
        "replicates: {}, markets: [Market(max_price: 9)], stop: (time: 1), plugins: [Census(every: 1, lives: false),
        NoiseTraders(traders: (count: 0, rate: 0.1, arrivals: {arrivals}, lifetime: Exponential(scale: {lifetime})), window: 3)]",
        dice.count(30.0, 300.0)
    );
    let answer = -arrivals * lifetime * (-1.0 / lifetime).exp_m1();
    (
        fields,
        Source {
            rows: Rows::Later,
            ..mean("census_summary", ["traders", "std_error", "note"], answer)
        },
    )
}

/// At low traffic and window 1, every price is as likely.
fn prices(dice: &mut Dice) -> (String, Source) {
    let (prices, lengths) = (dice.count(3.0, 12.0), dice.lengths("trades", 3e4));
    let fields = format!(
        "{lengths}, markets: [Market(max_price: {prices}, opening_price: {})], plugins: [PriceDistribution(),
        ZeroIntelligence(limit_rate: 1e-6, market_rate: 1, window: 1)]",
        dice.count(1.0, prices)
    );
    let [value, errors] = if dice.toss() {
        ["trade_share", "trade_share_std_error"]
    } else {
        ["time_share", "time_share_std_error"]
    };
    let estimate = mean("price_distribution", [value, errors, ""], 1.0 / prices);
    (
        fields,
        Source {
            rows: Rows::Numbered("price", dice.count(1.0, prices) as i64),
            reason: None,
            ..estimate
        },
    )
}

fn queue(dice: &mut Dice, load: f64, timing: &str) -> (String, Source) {
    let fields = format!(
        "{}, markets: [Market(max_price: 1e9)], plugins: [{timing} QueueTheory(),
        ZeroIntelligence(limit_rate: (buy: {load}, sell: 0.01), market_rate: 1, window: 5)]",
        dice.lengths("time", 1e5)
    );
    (fields, compared(if dice.toss() { "mean_bid_depth" } else { "bid_arrivals_finding_orders" }))
}

fn queues(dice: &mut Dice) -> (String, Source) {
    let (load, timing) = (1.0 - dice.between(0.04, 0.9), dice.renewal("limit_buy"));
    queue(dice, load, &timing)
}

fn regimes(dice: &mut Dice) -> (String, Source) {
    let (factor, ends) = (dice.between(1.5, 10.0), dice.between(1e-3, 1.0));
    let share = dice.between(0.01, 0.5);
    let timing = format!(
        r#"Regimes(factors: [{{}}, {{"limit_buy": {factor}}}], rates: [[0, {}], [{ends}, 0]]),"#,
        ends * share / (1.0 - share)
    );
    let load = dice.between(0.05, 0.7) / (1.0 + share * (factor - 1.0));
    queue(dice, load, &timing)
}

fn hawkes(dice: &mut Dice) -> (String, Source) {
    let (branching, decay, timing) =
        (1.0 - dice.between(0.1, 0.9), dice.between(0.01, 10.0), dice.renewal("market"));
    let (replicates, warm_up, length) =
        (dice.count(30.0, 100.0), dice.between(1.0, 300.0), dice.between(3.0, 100.0));
    let fields = format!(
        r#"replicates: {replicates}, warm_up: (time: {warm_up}), stop: (time: {length}), markets: [Market(max_price: 9)],
        plugins: [MarketOrders(rate: 1), {timing} Hawkes(kernels: [(from: "market", to: "market", branching: {branching}, decay: {decay})])]"#
    );
    (fields, compared("rate_market"))
}

fn mixing(dice: &mut Dice) -> (String, Source) {
    let (prices, time) = (dice.count(4.0, 40.0), dice.between(1e6, 5e7));
    let fields = format!(
        "replicates: {}, stop: (time: {time}), markets: [Market(max_price: {prices}, opening_price: {})], plugins: [Mixing(times: [{time}]),
        LowTraffic(), ZeroIntelligence(limit_rate: 1e-6, market_rate: 1, window: {})]",
        dice.count(10.0, 1000.0),
        dice.count(1.0, prices),
        dice.count(1.0, 4.0)
    );
    (
        fields,
        Source {
            table: "mixing",
            rows: Rows::All,
            value: "distance",
            reach: Reach::Bounds,
            answer: None,
            reason: None,
        },
    )
}
