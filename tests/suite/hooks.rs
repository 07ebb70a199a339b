//! What traders hear besides their fills.

use tickwalk::engine::Withdrawal;
use tickwalk::prelude::*;

use crate::support::*;

table! {
    struct Heard in "heard" as Events { time: f64, reason: &'static str, quantity: i64, open: i64 }
}

#[derive(Clone)]
struct Silent;

impl Trader for Silent {
    fn wake(&mut self, _: &mut Turn) {}
}

/// It passes each call on to a trader that has no hooks, as a wrapper would.
#[derive(Clone)]
struct Listener(TableId<Heard>, Silent);

impl Trader for Listener {
    fn wake(&mut self, _: &mut Turn) {}

    fn at_start(&mut self, turn: &mut Turn) {
        self.1.at_start(turn);
        turn.submit(Order::limit(Side::Buy, 1000, 1));
        turn.submit(Order::market(Side::Buy, 2));
        let id = turn.submit_for(Order::limit(Side::Buy, 5, 7), 3.0);
        turn.reduce(id, 3);
    }

    fn withdrawn(&mut self, turn: &mut Turn, news: Withdrawal) {
        self.1.withdrawn(turn, news);
        let (time, open) = (turn.now(), turn.account().open_orders().len() as i64);
        turn.record(
            self.0,
            Heard { time, reason: news.reason.name(), quantity: news.quantity as i64, open },
        );
    }
}

#[test]
fn a_trader_hears_of_rejects_cancels_and_expiries_after_its_latency() {
    for latency in [0.0, 0.5] {
        let registry = with_custom(move |model| {
            let table = model.table();
            let traders = population(&format!("(rate: 0, latency: {latency})"));
            model.traders("listener", &traders, move |_, _| Listener(table, Silent));
        });
        let text = scenario(99, "Custom", "replicates: 2, stop: (time: 9)");
        tickwalk::testing::check(&registry, &text);
        let heard = |time, reason, quantity, open| Heard { time, reason, quantity, open };
        let soon = 2.0 * latency;
        let expected = [
            heard(soon, "rejected", 1, 2),
            heard(soon, "cancelled", 2, 1),
            heard(soon, "cancelled", 3, 1),
            heard(3.0 + latency, "expired", 4, 0),
        ];
        assert_eq!(
            tickwalk::testing::run(&registry, &text).rows::<Heard>(),
            [expected; 2].concat()
        );
    }
}

#[test]
fn traders_start_in_a_random_order() {
    struct Taker;
    impl Trader for Taker {
        fn wake(&mut self, _: &mut Turn) {}

        fn at_start(&mut self, turn: &mut Turn) {
            turn.submit(Order::market(Side::Buy, 1));
        }
    }
    let registry = with_custom(|model| {
        model.traders("a", &Population::new(1, 0.0), |_, _| Taker);
        model.traders("b", &Population::new(2, 0.0), |_, _| Taker);
        model.traders("c", &Population::new(2, 1.0), |_, _| Silent);
    });
    let results = tickwalk::testing::run(
        &registry,
        "Scenario(replicates: 3000, plugins: [Custom, Trades], stop: (time: 1),
        markets: [Market(max_price: 9, book: [(side: Sell, price: 5, quantity: 1)])])",
    );
    for name in ["a", "b_0", "b_1"] {
        let wins: Vec<f64> = results
            .texts("trades", "buyer")
            .iter()
            .map(|&buyer| f64::from(buyer == name))
            .collect();
        assert_mean(&wins, 1.0 / 3.0);
    }
}
