//! Orders of every kind, accounts, latency and the shipped traders.

use std::collections::BTreeMap;

use tickwalk::prelude::*;
use tickwalk_stats::Moments;

use crate::support::*;

fn chaos(seed: u32, self_trades: &str, latency: &str) -> String {
    format!(
        "Scenario(seed: {seed}, warm_up: (events: 200), stop: (events: 4000),
        markets: [Market(max_price: 12, self_trades: {self_trades}, book: [(side: Buy, price: 2, quantity: 9)])],
        plugins: [Chaos(traders: (count: 4, latency: {latency})), {AUCTION}, Cancellations(rate: 0.02), Accounts(), Orders(), Trades(), Quotes()])"
    )
}

#[test]
fn cash_and_shares_are_conserved_under_every_kind_of_order() {
    for (seed, rule) in
        (0..12).zip(["CancelResting", "CancelIncoming", "Allow"].into_iter().cycle())
    {
        let text = chaos(seed, rule, if seed % 2 == 0 { "0" } else { "Exponential(scale: 0.5)" });
        tickwalk::testing::check(&registry(), &text);
        let results = run_text(&text);
        ["cash_change", "position_change"].iter().for_each(|column| {
            assert_eq!(results.integers("accounts", column).iter().sum::<i64>(), 0)
        });
        let total = |action| {
            only(results.integers("orders", "quantity"), &results.texts("orders", "action"), action)
                .iter()
                .sum::<i64>()
        };
        let gone = ["fill", "cancel", "reduce", "expire", "reject"].map(total);
        let resting: i64 = ["bid_depth", "ask_depth"]
            .iter()
            .map(|column| results.integers("quotes", column).pop().unwrap())
            .sum();
        assert!(
            gone.iter().all(|&shares| shares > 0)
                && results.texts("orders", "action").contains(&"miss")
        );
        assert_eq!(total("open") + total("submit"), gone.iter().sum::<i64>() + resting);
        let parties =
            results.texts("trades", "buyer").into_iter().zip(results.texts("trades", "seller"));
        assert_eq!(parties.filter(|(buyer, seller)| buyer == seller).count() > 0, rule == "Allow");
    }
}

/// A trader that does `act` at times 0, 1, 2 and so on.
struct Scripted<F>(F);

impl<F: FnMut(&mut Turn) + Send + Sync + 'static> Trader for Scripted<F> {
    fn wake(&mut self, turn: &mut Turn) {
        (self.0)(turn);
        turn.wake_at(turn.now() + 1.0);
    }
}

#[test]
fn a_reduced_order_keeps_its_place_and_a_replaced_one_loses_it() {
    for (replaces, first_filled) in [(false, 1), (true, 2)] {
        let registry = with_custom(move |model| {
            model.traders("t", &Population::default().waking_at(0.0), move |_, _| {
                Scripted(move |turn: &mut Turn| match turn.now() as u32 {
                    0 | 1 => _ = turn.submit(Order::limit(Side::Buy, 5, 4)),
                    2 if replaces => _ = turn.replace(OrderId(1), Order::limit(Side::Buy, 5, 3)),
                    2 => turn.reduce(OrderId(1), 1),
                    _ => {}
                })
            });
            model.source("taker", Clock::at(3.5), |turn| {
                _ = turn.submit(Order::market(Side::Sell, 1))
            });
        });
        let results =
            tickwalk::testing::run(&registry, &scenario(9, "Custom, Orders()", "stop: (time: 4)"));
        assert_eq!(
            only(results.integers("orders", "order"), &results.texts("orders", "action"), "fill")
                [0],
            first_filled
        );
    }
}

#[derive(Deserialize)]
struct Watcher {
    traders: Population,
}

table! {
    struct Sight in "sights" as Events { time: f64, bid: Option<i64>, bid_depth: i64, in_levels: i64, last_price: i64 }
}

struct Watching(TableId<Sight>);

impl Trader for Watching {
    fn wake(&mut self, turn: &mut Turn) {
        let market = turn.market();
        let in_levels =
            market.levels(Side::Buy, usize::MAX).iter().map(|level| level.1 as i64).sum();
        assert_eq!(
            market.levels(Side::Buy, 1).first().map(|level| level.0),
            market.best(Side::Buy)
        );
        let (bid, bid_depth) = (market.best(Side::Buy), market.quote().bid_depth as i64);
        turn.record(
            self.0,
            Sight { time: turn.now(), bid, bid_depth, in_levels, last_price: market.last_price() },
        );
        turn.submit(Order::limit(Side::Buy, 1, 1).with(Policy::ImmediateOrCancel));
    }
}

impl Plugin for Watcher {
    const NAME: &str = "Watcher";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let table = model.table();
        model.traders("watcher", &self.traders, move |_, _| Watching(table));
        Ok(())
    }
}

fn watched(population: &str) -> Tables {
    let plugins = format!(
        "ZeroIntelligence(limit_rate: 0.8, market_rate: 1, window: 5), Watcher(traders: ({population})), Quotes(), Orders(), Trades()"
    );
    tickwalk::testing::run(
        &registry().with::<Watcher>(),
        &scenario(100_000, &plugins, "stop: (time: 2000)"),
    )
}

#[test]
fn a_trader_with_latency_sees_only_the_past_and_acts_only_in_the_future() {
    let results = watched("latency: (to_market: 0.25, from_market: 3)");
    let (times, bids, depths) = (
        results.floats("quotes", "time"),
        results.get::<Option<i64>>("quotes", "bid"),
        results.integers("quotes", "bid_depth"),
    );
    let (sights, prices) = (results.rows::<Sight>(), results.integers("quotes", "last_price"));
    let state_at = |moment: f64| {
        let row = times.partition_point(|&time| time <= moment).max(1) - 1;
        (bids[row], depths[row], depths[row], prices[row])
    };
    let seen = |sight: &Sight| (sight.bid, sight.bid_depth, sight.in_levels, sight.last_price);
    assert!(
        sights.len() > 1500 && sights.iter().all(|sight| seen(sight) == state_at(sight.time - 3.0))
    );
    assert!(sights.iter().filter(|sight| seen(sight) != state_at(sight.time)).count() > 1000);
    results
        .submissions("watcher")
        .iter()
        .zip(&sights)
        .for_each(|(&arrival, sight)| assert_eq!(arrival, sight.time + 0.25));
}

#[test]
fn a_trader_woken_by_a_trade_sees_that_trade_after_its_latency() {
    let results = watched("rate: 0, wake_on: [Trade], latency: 0.1");
    let trades =
        results.floats("trades", "time").into_iter().zip(results.integers("trades", "price"));
    let expected: Vec<_> = trades
        .map(|(time, price)| (time + 0.1, price))
        .filter(|(time, _)| *time <= 2000.0)
        .collect();
    assert_eq!(
        results
            .rows::<Sight>()
            .iter()
            .map(|sight| (sight.time, sight.last_price))
            .collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn each_trader_fires_at_its_own_drawn_rate_on_any_clock() {
    for clock in ["", "Renewal(wait: Gamma(shape: 3))", "SemiMarkov(wait: Fixed())"] {
        let flow = format!(
            "NoiseTraders(traders: (count: 40, rate: Empirical(values: [0.1, 1])), window: 5), Orders(), {clock}"
        );
        let results = run(100_000, &flow, "stop: (time: 4000)");
        let mut counts = BTreeMap::<&str, f64>::new();
        only(results.texts("orders", "source"), &results.texts("orders", "action"), "submit")
            .into_iter()
            .for_each(|name| *counts.entry(name).or_default() += 1.0);
        let expected = |count: f64| if count > 2000.0 { 4000.0 } else { 400.0 };
        counts
            .values()
            .for_each(|&count| assert_agrees(count, expected(count), f64::sqrt(expected(count))));
        assert!(
            counts.len() == 40
                && (8..32).contains(&counts.values().filter(|&&count| count > 2000.0).count())
        );
    }
}

#[test]
fn money_that_overflows_fails_the_run() {
    for observer in ["", "Accounts()"] {
        let text = scenario(
            1_000_000_000_000_000,
            &format!("NoiseTraders(traders: (count: 3), window: 2, size: 1e6), {observer}"),
            "stop: (trades: 5)",
        );
        assert_contains(
            &tickwalk::testing::try_run(&registry(), &text).unwrap_err().to_string(),
            "overflowed 64 bits",
        );
    }
}

#[test]
fn the_budget_constraint_makes_random_traders_efficient() {
    let constrained = example("gode-sunder");
    let free = run_text(
        &tickwalk::example("gode-sunder")
            .unwrap()
            .replace(r#""constrained": true"#, r#""constrained": false"#),
    );
    assert!(constrained.floats("efficiency_summary", "mean")[0] >= 0.95);
    assert_eq!(constrained.integers("efficiency_summary", "losing_trades"), [0]);
    // Unconstrained traders trade every unit: 3225 of value for 2775 of cost, where 1360 could be won.
    free.floats("efficiency", "efficiency")
        .into_iter()
        .for_each(|efficiency| assert_near(efficiency, 450.0 / 1360.0, 1e-12));
    assert!(free.integers("efficiency_summary", "losing_trades")[0] > 0);
}

#[test]
fn fundamentalists_tie_the_price_to_a_value_that_diffuses_as_stated() {
    let traders = |settings: &str| {
        format!(
            "MixedTraders(traders: (count: 50, rate: 0.1), chartist: 0, noise_sd: 0.002, fundamental: ({settings})), Trades()"
        )
    };
    let moved = run(20_000, &traders("value: 12000"), "warm_up: (time: 500), stop: (time: 500)");
    assert!(moved.integers("trades", "price").iter().all(|price| (11_900..12_100).contains(price)));
    let results = run(
        20_000,
        &traders("volatility: 0.01, reversion: 0.5, record: true"),
        "stop: (time: 2000)",
    );
    let (waits, values) =
        (gaps(&results.floats("fundamental", "time")), results.floats("fundamental", "value"));
    let scores = values.windows(2).zip(waits).map(|(pair, wait)| {
        ((pair[1] / 1e4).ln() - (pair[0] / 1e4).ln() * (-0.5 * wait).exp())
            / (0.01 * exponential_cdf(wait).sqrt())
    });
    assert!(fit_p_value(scores.collect(), tickwalk_stats::normal_cdf) > 0.001);
}

#[test]
fn the_shipped_market_of_agents_tracks_its_fundamental_value() {
    let results = example("agents");
    let runs_and_times = |table| {
        results
            .integers(table, "replicate")
            .into_iter()
            .zip(results.floats(table, "time"))
            .collect::<Vec<_>>()
    };
    let (looks, values) = (runs_and_times("fundamental"), results.floats("fundamental", "value"));
    for (trade, price) in runs_and_times("trades")
        .into_iter()
        .zip(results.integers("trades", "price"))
        .filter(|(trade, _)| trade.1 > 10.0)
    {
        assert_near(
            price as f64 / values[looks.partition_point(|look| *look <= trade) - 1],
            1.0,
            0.03,
        );
    }
    assert_eq!(results.warnings(), "");
}

#[test]
fn a_market_maker_keeps_within_its_limit_and_its_skew_sheds_inventory() {
    let positions = |settings: &str| {
        let plugins = format!(
            "ZeroIntelligence(limit_rate: 2, market_rate: 1, window: 12), Cancellations(rate: 0.1), MarketMaker(traders: (rate: 3), {settings}), Accounts()"
        );
        let results = run(100_000, &plugins, "replicates: 100, stop: (time: 500)");
        let positions = only(
            results.integers("accounts", "position_change"),
            &results.texts("accounts", "trader"),
            "market_maker",
        );
        positions.into_iter().map(|position| position as f64).collect::<Vec<_>>()
    };
    assert!(Moments::of(&positions("skew: 0")).sd > 3.0 * Moments::of(&positions("skew: 0.5")).sd);
    assert_eq!(
        positions("skew: 0, size: 3, max_position: 4")
            .into_iter()
            .map(f64::abs)
            .fold(0.0, f64::max),
        4.0
    );
}

#[test]
fn a_large_order_is_worked_evenly_and_measured() {
    let book = "book: [(side: Buy, price: 9, quantity: 1), (side: Sell, price: 11, quantity: 6), (side: Sell, price: 15, quantity: 99)]";
    let results = run_text(&format!(
        "Scenario(markets: [Market(max_price: 20, {book})], warm_up: (time: 5), stop: (time: 10),
        plugins: [LargeOrder(side: Buy, quantity: 12, start: 1, duration: 8, slices: 4), Trades()])"
    ));
    assert_eq!(
        (results.floats("trades", "time"), results.integers("trades", "quantity")),
        (vec![1.0, 3.0, 5.0, 7.0], vec![3; 4])
    );
    assert_eq!(
        ["mean_price", "impact", "shortfall"]
            .map(|column| results.floats("large_order", column)[0]),
        [13.0, 2.0, 3.0]
    );
}

#[test]
fn a_large_order_s_impact_includes_its_late_fills() {
    let book = "book: [(side: Buy, price: 9, quantity: 1), (side: Sell, price: 11, quantity: 6), (side: Sell, price: 15, quantity: 99)]";
    let afterwards = "ScriptedOrders(orders: [(time: 9, side: Sell, quantity: 1, price: 10)])";
    for (latency, rule) in [(0, ""), (4, ""), (0, "Auctions(every: 5)")] {
        let results = run_text(&format!(
            "Scenario(markets: [Market(max_price: 20, {book})], stop: (time: 10), plugins: [
            LargeOrder(side: Buy, quantity: 12, duration: 2, slices: 4, traders: (latency: {latency})), {afterwards}, {rule}])"
        ));
        assert_eq!(results.floats("large_order", "impact"), [2.0], "{latency} {rule}");
    }
}

#[test]
fn pairing_lowers_the_variance_of_the_measured_impact() {
    let differences = |text: &str| {
        let impacts = run_text(text).floats("large_order", "impact");
        Moments::of(
            &(0..200)
                .map(|replicate| impacts[600 + replicate] - impacts[replicate])
                .collect::<Vec<_>>(),
        )
    };
    let text = tickwalk::example("market-impact").unwrap();
    let (start, rest) = text.split_once("Plot(").unwrap();
    let unpaired = format!("{start}{}", &rest[rest.find("],").unwrap()..])
        .replace(r#"paired: ["quantity"],"#, "");
    let (paired, apart) = (differences(text), differences(&unpaired));
    assert!(
        paired.sd.powi(2) < apart.sd.powi(2) / 4.0 && paired.mean > 4.0 * paired.sd / 200f64.sqrt(),
        "{paired:?} {apart:?}"
    );
    assert_agrees(paired.mean, apart.mean, paired.sd.hypot(apart.sd) / 200f64.sqrt());
}
