//! Each mistake gets one message with its place, before anything is simulated.

use tickwalk::Scenario;
use tickwalk::engine::run::Plan;

use crate::support::*;

pub const GOOD: &str = r#"// A test.
Scenario(
    seed: 1,
    params: {"mu": 1},
    sweep: [{"rho": [0.1, 0.2]}],
    markets: [Market(min_price: 1, max_price: 10)],
    plugins: [
        ZeroIntelligence(limit_rate: "$rho", market_rate: "$mu", window: 5),
        Trades(),
    ],
    stop: (events: 1000),
)
"#;

#[track_caller]
fn assert_refused(cases: &[(&str, &str, &str)]) {
    for (old, new, expected) in cases {
        assert!(GOOD.contains(old), "{old}");
        let plan = Scenario::from_text("s.ron", &GOOD.replace(old, new), "")
            .and_then(|scenario| Plan::new(&scenario, &registry()));
        assert_contains(
            &plan.err().unwrap_or_else(|| panic!("{new} is accepted")).to_string(),
            expected,
        );
    }
}

#[test]
fn wrong_names_get_the_one_that_was_meant() {
    assert_refused(&[
        (
            "ZeroIntelligence",
            "ZeroInteligence",
            "s.ron:8:9: there is no plugin `ZeroInteligence`; did you mean `ZeroIntelligence`?",
        ),
        ("Trades", "trades", "s.ron:9:9: there is no plugin `trades`; did you mean `Trades`?"),
        (
            "window",
            "windwo",
            "s.ron:8:66: ZeroIntelligence has no setting `windwo`; did you mean `window`?",
        ),
        ("seed", "Seed", "s.ron:3:5: Scenario has no setting `Seed`; did you mean `seed`?"),
        (
            "\"$rho\"",
            "\"$roh\"",
            "s.ron:8:38: no parameter or swept name is called \"roh\"; did you mean `rho`?",
        ),
        ("events", "event", "did you mean `events`?"),
        ("Market(", "Markt(", "write `Market` here, not `Markt`"),
        ("Trades()", "Trades(every: 1)", "Trades has no setting `every`"),
        ("Trades()", "Trades(market: \"mian\")", "did you mean `main`?"),
        ("Trades()", "FirstPassage(of: mid)", "of is mid; did you mean `Mid`?"),
        ("Trades()", "Renewal(wait: Weibul(shape: 1))", "did you mean `Weibull`?"),
        (
            "Trades()",
            "Renewal(wait: Fixed, sources: [\"limit_by\"])",
            "s.ron:9:40: sources is \"limit_by\"; the market has no such source; did you mean `limit_buy`?",
        ),
    ]);
}

#[test]
fn wrong_values_are_named_with_their_remedy() {
    assert_refused(&[
        ("0.2]", "-2]", "s.ron:5:27: limit_rate (\"$rho\") is -2; use zero or more"),
        ("0.2]", "-2]", "at point 1 (rho = -2.0)"),
        ("\"$mu\",", "NaN,", "s.ron:8:59: market_rate is NaN; use a finite number"),
        ("\"$mu\",", "inf,", "use a finite number"),
        ("\"$mu\",", "1e301,", "from 1e-300 to 1e300"),
        ("\"$mu\",", "1e-400,", "too small to tell from zero"),
        ("\"$mu\",", "\"1\",", "use a number without quotes"),
        ("\"$mu\",", "(buy: 1),", "sell is not set; add `sell: ..`"),
        ("window: 5", "window: 0", "s.ron:8:74: window is 0; use 1 or more"),
        ("window: 5", "window: 2.5", "window is 2.5; use a whole number"),
        (", window: 5", "", "s.ron:8:9: window is not set; add `window: ..`"),
        (
            "10)]",
            "10, opening_price: 11)]",
            "s.ron:6:66: opening_price is 11; use a price from 1 to 10",
        ),
        ("max_price: 10", "max_price: 9223372036854775807", "use a price from -1e15 to 1e15"),
        ("max_price: 10", "max_price: 1e30", "use 9223372036854775807 or less"),
        (
            "10)]",
            "10, book: [(side: Buy, price: 5, quantity: 1), (side: Sell, price: 5, quantity: 1)])]",
            "must be above the best opening bid",
        ),
        ("seed: 1", "replicates: 0", "replicates is 0; use 1 or more"),
        ("seed: 1", "replicates: 1e13", "replicates is 1e13; use 1e12 or fewer"),
        ("seed: 1", "seed: -1", "seed is -1; it cannot be negative"),
        (
            "Trades()",
            "Renewal(wait: Weibull(shape: 0))",
            "s.ron:9:38: shape is 0; use a number from 0.05 to 100",
        ),
        (
            "Trades()",
            "Renewal(wait: Gamma(shape: 1, scale: -1))",
            "scale is -1; use a number above zero",
        ),
        ("Trades()", "Renewal(wait: Empirical(file: \"none.csv\"))", "cannot read none.csv"),
    ]);
}

#[test]
fn scenarios_that_cannot_work_are_refused() {
    assert_refused(&[
        ("stop: (events: 1000),", "", "s.ron:2:1: stop is not set; nothing would end a run"),
        ("events: 1000", "events: 0", "use limits above zero"),
        ("events: 1000", "time: 1e300", "use a shorter time"),
        ("Trades()", "Trades(), Trades()", "Trades is given twice"),
        (
            "Trades()",
            "ZeroIntelligence(limit_rate: 1, market_rate: 1, window: 1)",
            "adds a source called `limit_buy`",
        ),
        ("Trades()", "FirstPassage(of: Mid)", "it could reach neither barrier"),
        (
            "Trades()",
            "Renewal(wait: Fixed), SemiMarkov(wait: Fixed)",
            "SemiMarkov claims the clock of `limit_buy`, which Renewal has already claimed",
        ),
        (
            "Trades()",
            "Cancellations(rate: 1), Renewal(wait: Fixed(scale: 1))",
            "count in integrated rate",
        ),
        ("Trades()", "Renewal(wait: Pareto(shape: 1), stationary: true)", "no stationary state"),
        (
            "Trades()",
            r#"Hawkes(kernels: [(from: "limit_buy", to: "market_buy", branching: 4, decay: 1), (from: "market_buy", to: "limit_buy", branching: 0.36, decay: 1)])"#,
            "spectral radius 1.2000",
        ),
        (
            "10)]",
            "10), Market(name: \"b\", max_price: 5)]",
            "there are several, so name one of main, b",
        ),
        ("[0.1, 0.2]}", "[0.1, 0.2], \"n\": [1]}", "it needs 2 values, not 1"),
        ("\"rho\": [", "\"point\": [", "cannot be swept"),
        ("\"mu\": 1", "\"mu\": \"$mu\"", "refers to itself"),
    ]);
}

#[test]
fn what_is_past_a_limit_is_refused_at_once() {
    let axis = |name: &str| format!("{{\"{name}\": {:?}}}", (0..100).collect::<Vec<_>>());
    let doubling: String =
        (0..40).map(|level| format!("\"p{level}\": [\"$p{0}\", \"$p{0}\"], ", level + 1)).collect();
    assert_refused(&[
        ("seed: 1", &format!("seed: {}", "[".repeat(100_000)), "nested more than 24 deep"),
        ("// A test.", &"// padding\n".repeat(800_000), "over the limit of 8 MB"),
        (
            "0.2]}",
            &format!("0.2]}}, {}, {}, {}", axis("a"), axis("b"), axis("c")),
            "over 100000 points",
        ),
        ("\"mu\": 1", &format!("{doubling}\"p40\": 1, \"mu\": \"$p0\""), "never ends"),
        ("Trades()", "FiniteTraffic(max_orders: 9, max_states: 1e4)", "over 10000 states"),
        (
            "10)],\n    plugins: [",
            "1e9)], plugins: [LowTraffic(),",
            "LowTraffic cannot solve 1000000000 prices",
        ),
        (
            "Trades()",
            "NoiseTraders(traders: (count: 1e9), window: 1)",
            "count is 1e9; use 10000000 or fewer",
        ),
    ]);
    let too_many_rows = tickwalk::Runner::new(registry()).max_rows(100).run(&GOOD.parse().unwrap());
    assert_contains(&too_many_rows.unwrap_err().to_string(), "over 100 rows");
}

#[test]
fn habits_from_other_languages_are_named() {
    assert_refused(&[
        ("\"$mu\"", "\u{201c}$mu\u{201d}", "s.ron:8:59: this is a curly quote"),
        ("\"$mu\"", "'$mu'", "double quotes"),
        ("\"$mu\"", "$mu", "put a parameter in quotes"),
        ("\"$mu\"", "0,3", "this comma splits a number"),
        ("\"$mu\"", "\u{2212}1", "typographic dash"),
        ("1000", "1,000", "this comma splits a number"),
        ("[0.1, 0.2]", "[0,1, 0,2]", "`0,1` could be one number or two"),
        ("window: 5", "window = 5", "s.ron:8:73: write `:` between a name and its value"),
        ("seed: 1", "seed = 1", "s.ron:3:10: write `:`"),
        ("seed: 1,", "seed: 1, # why", "s.ron:3:14: comments start with `//`"),
        ("// A test.", "# A test.", "s.ron:1:1: comments start with `//`"),
        ("seed: 1,", "seed: 1", "a comma is missing"),
        ("seed: 1,", "seed:\u{a0}1,", "no-break"),
        ("seed: 1,", "seed: 1, seed: 2,", "s.ron:3:14: `seed` is given twice"),
        ("Trades(),", "Trades(,", "s.ron:9:15: this `(` is still open"),
        ("Scenario(", "scenario(", "as in Scenario("),
        (GOOD, "{\"seed\": 1, \"plugins\": [{\"a\": null}]}", "this looks like JSON"),
        (GOOD, "seed = 1\n[[markets]]\nmax_price = 5\n", "this looks like TOML"),
        (GOOD, "[scenario]\nseed = 1\n", "this looks like TOML"),
        (GOOD, "seed: 1\nmarkets:\n  - max_price: 5\n", "YAML"),
        (GOOD, "// only this\n", "there is nothing here"),
    ]);
}

#[test]
fn a_name_that_changes_nothing_gets_a_warning() {
    assert_contains(
        &run_text(&GOOD.replace("\"$rho\"", "0.1")).warnings(),
        "nothing in the scenario uses \"$rho\"",
    );
}
