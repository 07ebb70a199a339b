//! A simulation that is stepped, looked at and acted on.

use tickwalk::prelude::*;
use tickwalk::{Control, Failure, Runner, Simulation, testing};

use crate::support::*;

const BOOK: &str =
    "book: [(side: Buy, price: 8, quantity: 5), (side: Sell, price: 12, quantity: 5)]";

fn alone(traders: &str, more: &str) -> String {
    format!(
        r#"Scenario(markets: [Market(max_price: 19, {BOOK})], {more}
        plugins: [Controlled(traders: (name: "me", {traders})), Trades(), Orders(), Quotes(every: 1)])"#
    )
}

#[test]
fn every_example_gives_its_job_s_rows_however_it_is_stepped() {
    // A replicate of `Splitting` is no single run.
    for (name, text) in tickwalk::examples().filter(|example| !example.1.contains("Splitting(")) {
        let mut scenario: tickwalk::Scenario = text.parse().unwrap();
        scenario.set_seed(4);
        scenario.set_replicates(1.try_into().unwrap());
        let runner = Runner::new(registry());
        let job = runner.run(&scenario).unwrap();
        let point = job.manifest().points - 1;
        let mut simulation = runner.simulation(&scenario, point, 0).unwrap();
        for by in
            [Stop::events(1), Stop::time(0.3), Stop::trades(7), Stop::time(0.0), Stop::events(2500)]
                .repeat(3)
        {
            simulation.run(by).unwrap();
        }
        let stepped = simulation.fork().unwrap().finish().unwrap();
        // One run has nothing to be paired with.
        for table in job.manifest().tables.iter().filter(|table| table.name != "paired_differences")
        {
            let (whole, own) = (job.table(&table.name).unwrap(), stepped.table(&table.name));
            let rows = numbers(&job, &table.name, "point")
                .iter()
                .filter(|&&row| row == point as f64)
                .count();
            assert!(
                own.map_or(rows == 0, |own| own.equals_missing(&whole.tail(Some(rows)))),
                "{name}: {}",
                table.name
            );
        }
        let page =
            tickwalk_report::html(&stepped, &tickwalk_report::drawings(&stepped).unwrap()).unwrap();
        assert_contains(&page, "as a program stepped it");
        assert!(!tickwalk::summary(&stepped).unwrap().is_empty());
    }
}

#[test]
fn any_replicate_is_the_job_s() {
    let scenario = scenario(20, &format!("{AUCTION}, FirstPassage()"), "seed: 3, replicates: 9")
        .parse()
        .unwrap();
    let runner = Runner::new(registry());
    let alone = runner.simulation(&scenario, 0, 6).unwrap().finish().unwrap();
    assert!(
        alone
            .table("runs")
            .unwrap()
            .equals(&runner.run(&scenario).unwrap().table("runs").unwrap().slice(6, 1))
    );
    assert_contains(
        &runner.simulation(&scenario, 1, 0).unwrap_err().to_string(),
        "the point is 1; use 0 to 0",
    );
}

#[test]
fn it_goes_as_far_as_it_is_told_and_shows_the_market_as_of_then() {
    let text = scenario(
        50,
        &format!("{AUCTION}, Quotes(every: 0.1)"),
        "warm_up: (trades: 40), stop: (time: 300)",
    );
    let depths = run_text(&text).integers("quotes", "bid_depth");
    let mut simulation = testing::simulation(&registry(), &text);
    for (step, &depth) in depths.iter().enumerate() {
        assert_eq!(
            (simulation.now(), simulation.market().quote().bid_depth as i64),
            (step as f64 / 10.0, depth)
        );
        assert_eq!(simulation.world().resource::<Time>().observed(), Some(simulation.now()));
        assert_eq!(simulation.done(), step == 3000);
        simulation.run(Stop::time(0.1)).unwrap();
    }
    let mut simulation = testing::simulation(&registry(), &text);
    simulation.run(Stop::events(17)).unwrap();
    assert_eq!(simulation.events(), 17);
    let trades = simulation.trades();
    simulation.run(Stop::trades(30)).unwrap();
    assert_eq!((simulation.trades(), simulation.stop_reason()), (trades + 30, None));
}

#[test]
fn a_controlled_trader_acts_at_the_pause_and_hears_at_once() {
    let mut simulation = testing::simulation(&registry(), &alone("", "stop: (time: 4),"));
    simulation.run(Stop::time(2.0)).unwrap();
    let mut me = simulation.trader("me").unwrap();
    let id = me.submit(Order::limit(Side::Buy, 12, 7)).unwrap();
    assert_eq!(
        (me.account().position(), me.account().cash(), me.market().best(Side::Buy)),
        (5, -60, Some(12))
    );
    me.cancel(OrderId(1)).unwrap();
    assert_eq!(me.act(|turn| turn.account().open_orders()[0].id).unwrap(), id);
    let results = testing::finish(simulation);
    assert_eq!(
        (results.floats("trades", "time"), results.texts("trades", "buyer")),
        (vec![2.0], vec!["me"])
    );
    assert_eq!(results.integers("quotes", "bid_depth"), [5, 5, 7, 7, 7]);
}

#[test]
fn a_controlled_trader_s_latency_applies() {
    let mut simulation =
        testing::simulation(&registry(), &alone("latency: (to_market: 0.1, from_market: 0.2)", ""));
    simulation.trader("me").unwrap().submit(Order::market(Side::Buy, 5)).unwrap();
    for (traded, known) in [(0, 0), (5, 0), (5, 0), (5, 5)] {
        let me = simulation.trader("me").unwrap();
        assert_eq!((me.account().settled_position(), me.account().position()), (traded, known));
        assert_eq!(me.market().best(Side::Sell).is_none(), known > 0);
        simulation.run(Stop::time(0.1)).unwrap();
    }
}

#[test]
fn a_scenario_with_no_end_is_finished_where_it_stands() {
    let mut simulation = testing::simulation(&registry(), &alone("", ""));
    assert_contains(
        &simulation.run(Stop::default()).unwrap_err().to_string(),
        "nothing would end this run",
    );
    simulation.run(Stop::time(2.5)).unwrap();
    simulation.trader("me").unwrap().submit(Order::market(Side::Sell, 1)).unwrap();
    simulation.run(Stop::time(1.5)).unwrap();
    let results = testing::finish(simulation);
    assert_eq!(
        (results.texts("runs", "stop_reason"), results.floats("runs", "time")),
        (vec!["finished"], vec![4.0])
    );
    assert_eq!(
        (results.integers("quotes", "bid_depth"), results.warnings()),
        (vec![5, 5, 5, 4, 4], String::new())
    );
}

#[test]
fn a_dead_market_ends_as_it_would_unstepped() {
    let dormant = "ZeroIntelligence(limit_rate: 0, market_rate: 1, window: 1), Quotes(every: 1)";
    for (plugins, is_done) in
        [(dormant.to_owned(), true), (format!("{dormant}, Controlled()"), false)]
    {
        let text = scenario(9, &plugins, "stop: (events: 5)");
        let mut simulation = testing::simulation(&registry(), &text);
        simulation.run(Stop::time(7.0)).unwrap();
        assert_eq!(simulation.done(), is_done);
        assert_same_tables(&testing::finish(simulation), &run_text(&text));
    }
}

#[test]
fn the_world_can_be_queried_at_a_pause() {
    let text = scenario(
        99,
        "NoiseTraders(traders: (count: 3), window: 2), Accounts()",
        "stop: (events: 900)",
    );
    let mut simulation = testing::simulation(&registry(), &text);
    simulation.run(Stop::trades(50)).unwrap();
    let mut query = simulation.world().try_query::<(&Name, &Account)>().unwrap();
    let positions: Vec<i64> =
        query.iter(simulation.world()).map(|(_, account)| account.position()).collect();
    simulation.stop("seen").unwrap();
    assert_eq!(testing::finish(simulation).integers("accounts", "position_change"), positions);
}

#[test]
fn mistakes_and_failures_are_errors() {
    let message = |outcome: Result<(), Failure>| outcome.unwrap_err().to_string();
    let mut simulation = testing::simulation(&registry(), &alone("count: 2", "stop: (time: 4),"));
    assert_contains(
        &message(simulation.trader("me_2").map(drop)),
        "no controlled trader `me_2`; did you mean",
    );
    assert_contains(&message(simulation.market_named("mian").map(drop)), "did you mean `main`");
    [-1.0, f64::NAN, f64::INFINITY].iter().for_each(|&time| {
        assert_contains(&message(simulation.run(Stop::time(time))), "use 0 to 1e300")
    });
    let mut broken = simulation.fork().unwrap();
    simulation.run(Stop::time(9.0)).unwrap();
    assert_contains(
        &message(simulation.trader("me_1").unwrap().cancel(OrderId(1))),
        "the run ended at time 4.0",
    );

    let failure = message(broken.trader("me_0").unwrap().act(|turn| turn.wake_at(-1.0)));
    assert_contains(&failure, "Controlled (source `me_0`) failed at time 0.0");
    assert!(
        broken.done()
            && message(broken.run(Stop::events(1))) == failure
            && message(broken.fork().map(drop)) == failure
    );
}

#[test]
fn an_endless_step_can_be_interrupted() {
    let (control, text) =
        (Control::default(), scenario(9, "Cancellations(rate: 1), MarketMaker()", ""));
    let mut simulation: Simulation = Runner::new(registry())
        .control(control.clone())
        .simulation(&text.parse().unwrap(), 0, 0)
        .unwrap();
    control.interrupt();
    assert!(matches!(simulation.run(Stop::trades(1)), Err(Failure::Interrupted)));
}

#[test]
fn time_does_not_go_back_when_a_paused_market_is_found_dead() {
    let mut simulation =
        testing::simulation(&registry(), &scenario(99, "Controlled(), Quotes(every: 1)", ""));
    simulation.run(Stop::time(6.0)).unwrap();
    simulation.run(Stop::trades(1)).unwrap();
    assert_eq!((simulation.now(), simulation.stop_reason()), (6.0, Some("dead")));
    assert_eq!(testing::finish(simulation).floats("quotes", "time").len(), 7);
}
