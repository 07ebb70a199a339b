//! Scenarios as people save and type them give the clean file's results.

use tickwalk::Scenario;

use crate::bad_input::GOOD;
use crate::support::*;

#[test]
fn every_form_gives_the_clean_result() {
    let typed = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("Trades()", "Trades"),
        ("Trades()", "Trades /* a /* nested */ comment */ ( )"),
        ("1000", "1e3"),
        ("1000", "1_000"),
        ("1000", "Some(1000.0)"),
        ("window: 5", "window /* ticks */ : +5.0"),
        ("\"mu\": 1", "mu: 1"),
        ("// A test.", "#![enable(implicit_some)]"),
        ("Scenario(", "("),
        ("Market(", "("),
        (")\n", ") // the end"),
    ];
    let marked = format!("\u{feff}{GOOD}");
    let saved = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(GOOD, u16::to_le_bytes),
        [&b"// Radivojevi\xe6 \x93quoted\x94\n"[..], GOOD.as_bytes()].concat(),
    ];
    let (sandbox, clean) = (Sandbox::new(), tickwalk::run(&GOOD.parse().unwrap()).unwrap());
    for bytes in
        typed.map(|(old, new)| GOOD.replace(old, new).into_bytes()).into_iter().chain(saved)
    {
        let scenario = Scenario::from_file(sandbox.write("dossier été/my scénario.ron", &bytes));
        assert_same_results(&clean, &tickwalk::run(&scenario.unwrap()).unwrap());
    }
}

#[test]
fn accents_in_a_code_page_are_not_guessed_outside_comments() {
    let bytes: Vec<u8> = GOOD
        .replace("min_price: 1", "name: \"caf~\"")
        .bytes()
        .map(|byte| if byte == b'~' { 0xe9 } else { byte })
        .collect();
    assert_contains(
        &Scenario::from_file(Sandbox::new().write("s.ron", bytes)).unwrap_err().to_string(),
        "save it as UTF-8",
    );
}

#[test]
fn the_scenario_in_the_manifest_repeats_the_run() {
    let mut scenario: Scenario = GOOD.replace("seed: 1,", "").parse().unwrap();
    scenario.set("rho", "[0.3, 0.4, 0.5]").unwrap();
    scenario.set("mu", "(buy: 1, sell: 2)").unwrap();
    scenario.set_replicates(3.try_into().unwrap());
    let first = tickwalk::run(&scenario).unwrap();
    assert_eq!(numbers(&first, "runs", "rho"), [0.3, 0.3, 0.3, 0.4, 0.4, 0.4, 0.5, 0.5, 0.5]);
    assert_same_results(
        &first,
        &tickwalk::run(&first.manifest().scenario.parse().unwrap()).unwrap(),
    );
    assert_ne!(first.manifest().seed, tickwalk::run(&scenario).unwrap().manifest().seed);
}
