//! Traders who change strategy.

use tickwalk::prelude::*;

use crate::support::*;

/// Makers earn the spread, which takers pay.
fn rivals(intensity: f64) -> String {
    format!(
        r#"Traders(traders: (name: "taker", count: 10)), MarketMaker(traders: (name: "maker", count: 10), half_spread: 3, size: 9),
           Selection(populations: ["maker", "taker"], rate: 2, intensity: {intensity}, mutation: 0.2, memory: 10)"#
    )
}

fn with_takers() -> Registry {
    with_traders(|turn| {
        let side = Side::BOTH[turn.rng().random_range(0..2)];
        turn.submit(Order::market(side, 1));
    })
}

#[test]
fn a_positive_intensity_favours_the_more_profitable() {
    let makers = |intensity| {
        let text = scenario(
            9999,
            &format!("{}, Census(every: 200, lives: false), Accounts()", rivals(intensity)),
            "replicates: 100, stop: (time: 200)",
        );
        let tables = tickwalk::testing::run(&with_takers(), &text);
        let [maker, taker] = tables.floats("accounts_summary", "profit")[..] else { panic!() };
        assert!(maker > 0.0 && taker < 0.0);
        tables
            .integers("census", "traders")
            .into_iter()
            .skip(2)
            .step_by(4)
            .map(|count| count as f64)
            .collect::<Vec<_>>()
    };
    assert_mean(&makers(0.0), 10.0);
    let favoured = tickwalk_stats::Moments::of(&makers(0.2)).mean_estimate();
    assert!(favoured.value > 10.0 + 8.0 * favoured.std_error.unwrap(), "{favoured:?}");
}

#[test]
fn holdings_pass_to_the_newcomer_and_are_counted_once() {
    let plugins =
        rivals(0.1).replace("count: 10", "count: 10, position: 7, cash: 100, latency: 0.2");
    let plugins = format!(
        "{plugins}, Fees(taker: 0.5), Census(every: 1), Accounts(), Positions(every: 1), Trades()"
    );
    for stop in ["time: 100", "events: 701", "trades: 300"] {
        let text = scenario(9999, &plugins, &format!("stop: ({stop})"));
        tickwalk::testing::check(&with_takers(), &text);
        let tables = tickwalk::testing::run(&with_takers(), &text);
        let sum = |table, column| tables.floats(table, column).iter().sum::<f64>();
        assert!(tables["lives"].height() > 25);
        assert!(tables.integers("census", "traders").chunks(2).all(|pair| pair[0] + pair[1] == 20));
        assert!(
            tables
                .integers("positions", "position")
                .chunks(20)
                .all(|all| all.iter().sum::<i64>() == 140)
        );
        assert_eq!(sum("accounts_summary", "position"), 140.0);
        let rise = tables.integers("trades", "price").last().unwrap() - 5000;
        assert_eq!(sum("accounts", "wealth_change") + sum("accounts", "fees"), 140.0 * rise as f64);
        assert_eq!(sum("accounts", "profit") + sum("accounts", "fees"), 0.0);
    }
}

table! {
    struct Rank in "ranks" as Events { profit: f64 }
}

#[test]
fn a_population_s_profit_is_its_mean_gain_in_wealth() {
    let registry = with_custom(|model| {
        let table = model.table();
        let traders = population("(count: 4, position: 3, latency: 0.1)");
        model.traders("own", &traders, |_, member| {
            Acting(
                [
                    |turn: &mut Turn| _ = turn.submit(Order::market(Side::Buy, 1)),
                    |turn: &mut Turn| _ = turn.submit(Order::limit(Side::Sell, 30, 1)),
                ][member % 2],
            )
        });
        model.open_to_transfers(&["own".into()], "", 5.0.try_into().unwrap()).unwrap();
        model.source("look", Clock::every(1.0), move |turn| {
            turn.record(table, Rank { profit: turn.standing("own").profit })
        });
    });
    let plugins = format!(
        "{AUCTION}, Custom(), Fees(taker: 0.25), Auctions(calls: [(from: 0, to: 2.5)], period: 10), Positions(every: 1)"
    );
    let tables = tickwalk::testing::run(&registry, &scenario(60, &plugins, "stop: (time: 200)"));
    let wealth: Vec<f64> = tables
        .floats("positions", "wealth")
        .chunks(4)
        .map(|all| all.iter().sum::<f64>() / 4.0)
        .collect();
    let profits = tables.floats("ranks", "profit");
    assert!(profits.len() == 200 && profits.iter().filter(|profit| **profit != 0.0).count() > 100);
    for (time, profit) in (1usize..).zip(profits) {
        assert_near(profit, wealth[time] - wealth[time.saturating_sub(5)], 1e-9);
    }
}
