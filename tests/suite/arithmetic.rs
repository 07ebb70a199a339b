//! Formulas in scenarios.

use tickwalk::Scenario;
use tickwalk::engine::Swept;
use tickwalk::engine::rand::SeedableRng;
use tickwalk::engine::rand::rngs::StdRng;
use tickwalk::prelude::*;

use crate::support::*;

const PARAMS: &str = r#"{"a": 7, "b": 0.1, "max_orders": 3, "expiry": 2, "round": 4, "my rate": 5, "(a)": 9, "twice": "$(2 * a)",
    "law": Fixed(), "huge": 9007199254740993, "loop": "$(loop + 1)"}"#;

fn worked_out(text: &str) -> Result<Swept, String> {
    let scenario: Scenario =
        format!(r#"Scenario(params: {PARAMS}, sweep: [{{"x": [{text:?}]}}])"#).parse().unwrap();
    scenario
        .points()
        .map(|(points, _)| points[0].values[0].clone())
        .map_err(|error| error.to_string())
}

#[test]
fn a_formula_gives_what_one_would_get_on_paper() {
    for (text, whole) in [
        ("$(390 - a)", 383),
        ("$(20 - a - 3 + 1)", 11),
        ("$(84 / a / 2 * 3)", 18),
        ("$(30 * b)", 3),
        ("$(floor(0.3 / b))", 3),
        ("$(1e3 + 1_000 - 2E+1)", 1980),
        ("$(2 * a^2)", 98),
        ("$(-(a^2))", -49),
        ("$((-a)^2)", 49),
        ("$((2^3)^2 - 2^(3^2))", -448),
        ("$(max_orders * expiry * {round} * {my rate})", 120),
        ("$(twice + 1)", 15),
        ("$(round(a / 2) + sqrt(16) + abs(-1) + ceil(b) + log10(1000) + ln(exp(2)))", 15),
        ("$(4e15 + 1)", 4_000_000_000_000_001),
        ("$(a)", 9),
    ] {
        assert_eq!(worked_out(text), Ok(Swept::Integer(whole)), "{text}");
    }
    for (text, number) in [
        ("$(a / 2)", 3.5),
        ("$(3 * b)", 0.3),
        ("$(390 - 389.9)", 0.1),
        ("$(10 / 3)", 10.0 / 3.0),
        ("$(10^-3)", 0.001),
        ("$(.5 * 1e300)", 5e299),
    ] {
        assert_eq!(worked_out(text), Ok(Swept::Float(number)), "{text}");
    }
    assert_eq!(worked_out("$$(a)"), Ok(Swept::Text("$(a)".into())));
}

#[test]
fn a_formula_that_is_wrong_or_unclear_is_refused() {
    for (text, remedy) in [
        ("$(-a^2)", "two ways"),
        ("$(2^3^2)", "two ways"),
        ("$(1 / (1 / (a - 7)))", "no finite result"),
        ("$(sqrt(-b))", "with b = 0.1"),
        ("$(expiri + 1)", "did you mean `expiry`"),
        ("$($a + 1)", "without its `$`"),
        ("$(a) * 2", "within the brackets"),
        ("$a * 2", r#"write "$(a * 2)""#),
        ("$(* 2 3)", "`*` cannot stand there"),
        ("$(2 a)", "`a` cannot stand there"),
        ("$(0,5)", "`,` cannot stand there"),
        ("$(a ** 2)", "a power is written `^`"),
        ("${a*2}", r#"write "$(a*2)""#),
        ("$(-(a)^2)", "two ways"),
        ("$(max(a, 2))", "no function `max`"),
        ("$(round + 1)", "{round}"),
        ("$(law + 1)", "takes only numbers"),
        ("$(huge + 1)", "last digits"),
        ("$(loop)", "refers to itself"),
        ("$()", "cannot stand there"),
    ] {
        assert_contains(&worked_out(text).unwrap_err(), remedy);
    }
}

/// A random formula with as few brackets as the usual rules allow, its value, and the rank of its last operation.
fn drawn(rng: &mut StdRng, depth: u32) -> (String, f64, u8) {
    if depth == 0 || rng.random_bool(0.15) {
        let (text, value) = [("a", 7.0), ("b", 0.1), ("3", 3.0), ("1.7", 1.7), ("-2", -2.0)]
            [rng.random_range(0..5)];
        return (text.into(), value, 2);
    }
    let ((left, a, left_rank), (right, b, right_rank)) =
        (drawn(rng, depth - 1), drawn(rng, depth - 1));
    let choices = [("+", a + b, 0), ("-", a - b, 0), ("*", a * b, 1), ("/", a / b, 1)];
    let (sign, value, rank) = choices[rng.random_range(0..if b.abs() < 1e-3 { 3 } else { 4 })];
    let bracketed = |text: String, needs: bool| if needs { format!("({text})") } else { text };
    let text = format!(
        "{} {sign} {}",
        bracketed(left, left_rank < rank),
        bracketed(right, right_rank <= rank)
    );
    match rng.random_range(0..8) {
        0 => (format!("-({text})"), -value, 2),
        1 => (format!("abs({text})"), value.abs(), 2),
        _ => (text, value, rank),
    }
}

#[test]
fn drawn_formulas_equal_their_trees() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..2000 {
        let (text, expected, _) = drawn(&mut rng, 4);
        let found: f64 = worked_out(&format!("$( {text})")).unwrap().to_string().parse().unwrap();
        assert!(
            (found - expected).abs() <= 1e-9 * (1.0 + expected.abs()),
            "{text} is {expected}, not {found}"
        );
    }
}

#[test]
fn no_jumble_of_tokens_panics() {
    let tokens = [
        "(", ")", "a", "1", "1e", ".", "_", "-", "+", "*", "^", "{", "}", "sqrt", " ", "é", "{a}",
        "π", "²",
    ];
    let mut rng = StdRng::seed_from_u64(1);
    let mut is_valid = || {
        let text: String = (0..rng.random_range(1..8))
            .map(|_| tokens[rng.random_range(0..tokens.len())])
            .collect();
        worked_out(&format!("$({text})")).is_ok()
    };
    assert!((0..5000).filter(|_| is_valid()).count() > 50);
}

#[test]
fn a_formula_stands_wherever_a_number_may() {
    let text = r#"Scenario(seed: "$(n + 1)", replicates: "$(n / 2)", params: {"n": 4},
        sweep: [{"window": Range(from: 1, to: "$(n - 1)", count: "$(n - 1)")}, {"prices": ["$(10 * window)"]}],
        markets: [Market(max_price: "$prices")],
        plugins: [ZeroIntelligence(limit_rate: "$(1 / n)", market_rate: 1, window: "$(window + 1)")], stop: (events: "$(2 * prices)"))"#;
    assert_eq!(run_text(text).integers("runs", "events"), [20, 20, 40, 40, 60, 60]);

    let mut scenario: Scenario = text.parse().unwrap();
    scenario.set("n", 6).unwrap();
    assert_eq!(run_text(&scenario.to_string()).integers("runs", "prices")[11..], [40, 50, 50, 50]);
    scenario.set("n", 5).unwrap();
    assert_contains(
        &scenario.points().unwrap_err().to_string(),
        r#"replicates is 2.5, from "$(n / 2)"; use a whole number"#,
    );
}

#[test]
fn arithmetic_in_the_wrong_form_is_pointed_to_the_right_one() {
    for (fields, remedy) in [
        (r#"params: {"a": 1/3}"#, r#""$(1 / 3)""#),
        (r#"params: {"a": 2 * 3}"#, r#""$(1 / 3)""#),
        (r#"sweep: [{"a": [1, 2], "c": ["$(2 * a)"]}]"#, "an axis of its own"),
    ] {
        assert_contains(
            &format!("Scenario({fields})").parse::<Scenario>().unwrap_err().to_string(),
            remedy,
        );
    }
}
