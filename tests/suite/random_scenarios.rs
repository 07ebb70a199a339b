//! Random valid scenarios across all plugins keep every invariant.

use tickwalk::prelude::*;

use crate::dice::*;
use crate::support::*;

/// These cannot join a random market: they need a file, a market to themselves, or a whole job.
const LEFT_OUT: [&str; 4] = ["Efficiency", "EventChain", "Replay", "Splitting"];

/// Whether it has plugins that refuse each other by name.
fn is_refused(text: &str) -> bool {
    (text.contains("GodeSunder") || text.contains("SmithTraders")) && text.contains("SpeedBump")
}

/// The test kit checks the books, and that threads, steps, forks and an added observer change no table.
fn check(text: &str) {
    if is_refused(text) {
        return;
    }
    tickwalk::testing::try_check(&registry(), text)
        .unwrap_or_else(|failure| panic!("{failure}\n{text}"));
    // These use bevy, take samples and read the accounts, which each move the engine to other paths.
    let added = ["Positions(every: 0.7)", "Census(every: 1.3)", "Accounts()"];
    let added = added.iter().filter(|plugin| !text.contains(&plugin[..=plugin.find('(').unwrap()]));
    let added: String = added.map(|plugin| format!("{plugin}, ")).collect();
    let (plain, watched) =
        (run_text(text), run_text(&text.replacen("plugins: [", &format!("plugins: [{added}"), 1)));
    for table in plain.tables() {
        assert!(
            format!("{table:?}") == format!("{:?}", watched[table.name()]),
            "`{}` differs with {added}\n{text}",
            table.name()
        );
    }
    let sum = |column| watched.integers("accounts", column).iter().sum::<i64>();
    assert_eq!((sum("cash_change"), sum("position_change")), (0, 0), "{text}");
}

#[test]
fn every_shipped_plugin_is_drawn() {
    let source = [include_str!("dice.rs"), include_str!("random_scenarios.rs")].concat();
    for listing in tickwalk::registry().listings() {
        let is_drawn = ["\"", "), "]
            .iter()
            .any(|before| source.contains(&format!("{before}{}(", listing.name)));
        assert!(is_drawn != LEFT_OUT.contains(&listing.name), "{}", listing.name);
    }
}

#[test]
fn random_scenarios_of_several_markets_are_repeatable_and_sound() {
    let mut dice = Dice(Stream::from_seed(2));
    for seed in 0..cases(80) {
        let mut plugins = dice.one(&[r#"Chaos(markets: ["b", "a"], unseen: %b, restless: %b, traders: (name: "both", count: %n, arrivals: %z, lifetime: Exponential(scale: 30), latency: {"a": %s, "b": %z})), "#]);
        plugins += &dice.some(
            &[r#"Arbitrageur(markets: ["a", "b"], traders: (count: 2, arrivals: %z, lifetime: %n, latency: %r), size: %n)"#],
            0.3,
        );
        for market in ["a", "b"] {
            let mut own = vec![dice.one(&FLOWS), dice.one(&CLOCKS)];
            own.extend(
                EXTRAS
                    .iter()
                    .chain(&ON_ANY_CLOCK)
                    .chain(&RULES)
                    .map(|plugin| dice.some(&[plugin], 0.15)),
            );
            let is_shared = own.iter().any(|plugin| plugin.contains("SemiMarkov"));
            own.push(dice.some(&[REGIMES], if is_shared { 0.0 } else { 0.2 }));
            for plugin in own.iter().filter(|plugin| !plugin.is_empty()) {
                plugins += &plugin.trim_end_matches(", ").replacen(
                    '(',
                    &format!("(market: \"{market}\", "),
                    1,
                );
                plugins += ", ";
            }
        }
        let placed =
            ["Traders(", "Takers(", "Selection(", "Stoikov(", "Milgrom(", "Maker(", "Snipers("];
        plugins += &placed.iter().fold(dice.informed(0.5), |text, name| {
            text.replace(name, &format!("{name}market: \"a\", "))
        });
        let text = format!(
            r#"Scenario(seed: {seed}, markets: [Market(name: "a", max_price: 30), Market(name: "b", max_price: 12)],
            plugins: [{plugins} {}], {} stop: (time: 100, events: 2500))"#,
            dice.some(&OBSERVERS[..12], 0.4),
            dice.some(&["warm_up: (time: %n)"], 0.3)
        );
        check(&text);
    }
}

#[test]
fn random_scenarios_are_repeatable_sound_and_drawable() {
    let mut dice = Dice(Stream::from_seed(1));
    for seed in 0..cases(300) {
        let plugins = dice.one(&FLOWS)
            + ", "
            + &dice.some(&EXTRAS, 0.2)
            + &dice.informed(0.5)
            + &dice.one(&CLOCKS)
            + &dice.some(&ON_ANY_CLOCK, 0.3)
            + &dice.some(&RULES, 0.15)
            + &dice.some(&OBSERVERS, 0.4);
        let plugins = dice.some(&[REGIMES], if plugins.contains("SemiMarkov") { 0.0 } else { 0.4 })
            + &plugins;
        let market = dice.one(&[
            "3",
            "12, random_opening: true",
            "200, self_trades: Allow",
            "30, book: [(side: Sell, price: 20, quantity: %n)]",
        ]);
        let more = dice.some(
            &[
                "warm_up: (time: %n)",
                "sweep: [{\"label\": [1, 2]}], paired: [\"label\"]",
                "limits: (resting_orders: 30)",
            ],
            0.3,
        );
        let text = format!(
            "Scenario(seed: {seed}, markets: [Market(max_price: {market})], plugins: [{plugins}], {more} stop: (time: 150, events: 2500))"
        );
        check(&text);
        if seed % 10 == 0 && !is_refused(&text) {
            let results = tickwalk::Runner::new(registry()).run(&text.parse().unwrap()).unwrap();
            let page =
                tickwalk_report::html(&results, &tickwalk_report::drawings(&results).unwrap())
                    .unwrap();
            assert!(
                !page.contains("NaN") && !tickwalk::summary(&results).unwrap().is_empty(),
                "{text}"
            );
        }
    }
}
