//! Values arrive as they were written, and leave in a form that is safe to show.

use crate::support::*;

fn simple(market: &str, more: &str) -> String {
    format!(
        "Scenario(markets: [Market({market})], plugins: [{AUCTION}, Trades()], seed: 1, {more})"
    )
}

#[test]
fn raw_strings_attributes_and_suffixes_are_read() {
    let name = format!("a\"{}//\\", "(".repeat(30));
    let plain = run_text(&simple(&format!("name: {name:?}, max_price: 40"), "stop: (time: 50.5)"));
    assert_eq!(plain.texts("trades", "market")[0], name);
    let market = format!("name: r#\"{name}\"#, r#max_price: 0x28u8");
    let text = simple(&market, "stop: (time: 50.5f32)").replace("Trades", "r#Trades");
    for attributes in ["", "#![type = \"Vec<[u8]>\"]\n", "#![enable(implicit_some) /* ] */]"] {
        assert_same_tables(&plain, &run_text(&format!("{attributes}{text}")));
    }
}

#[test]
fn lists_that_go_in_step_are_set_one_after_the_other() {
    let more =
        r#"sweep: [{"a": [1, 2], "b": [1, 2], "c": [5, 6]}], stop: (time: "$a", events: "$b")"#;
    let sandbox = Sandbox::with(&simple("max_price: 40", more));
    sandbox.expect(0, "run s.ron --out a --set c=7 --set a=[1,2,3] --set b=[4,5,6]");
    let swept = ["a", "b", "c"].map(|name| numbers(&sandbox.results("a"), "runs", name));
    assert_eq!(swept, [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0; 3]]);
    let refusal = sandbox.expect(2, "check s.ron --set a=[1,2,3]");
    assert_contains(
        &refusal,
        "a is [1, 2, 3]; lists within an axis go in step, so it needs 2 values",
    );
}

#[test]
fn each_of_very_many_parameters_is_found() {
    let params: String = (1..=100_000).map(|n| format!("\"p{n}\": {n},")).collect();
    let more = format!(r#"params: {{{params}}}, stop: (events: "$p777")"#);
    assert_eq!(run_text(&simple("max_price: 40", &more)).integers("runs", "events"), [777]);
}

#[test]
fn control_characters_are_shown_as_text() {
    let more = r#"params: {"\u{1b}[31m": 1}, sweep: [{"n": ["\u{9b}2J", "b"]}], stop: (events: 9)"#;
    let text = simple(r#"name: "$n", max_price: 40"#, more);
    let sandbox = Sandbox::with(&text.replace("Trades()", "FirstPassage()"));
    sandbox.write("bad.ron", text.replace("\"$n\"", "\"$\u{1b}[2J\""));
    for (status, call) in [(0, "run s.ron"), (0, "check s.ron"), (2, "check bad.ron")] {
        let shown = sandbox.expect(status, call);
        assert_contains(&shown, "\\u{1b}[");
        assert!(!shown.contains(['\u{1b}', '\u{9b}']), "{shown:?}");
    }
}
