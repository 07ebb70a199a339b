//! Ranges, and the columns of swept laws.

use crate::support::*;

fn swept(values: &str) -> Result<Tables, String> {
    let text = scenario(9, AUCTION, &format!(r#"sweep: [{{"x": {values}}}], stop: (events: 1)"#));
    tickwalk::testing::try_run(&registry(), &text).map_err(|failure| failure.to_string())
}

#[test]
fn a_range_gives_the_numbers_that_one_would_write() {
    let floats = |range: &str| swept(range).unwrap().floats("runs", "x");
    assert_eq!(floats("Range(from: 0.1, to: 0.5, count: 5)"), [0.1, 0.2, 0.3, 0.4, 0.5]);
    assert_eq!(floats("Range(from: 0.3, to: -0.1, count: 5)"), [0.3, 0.2, 0.1, 0.0, -0.1]);
    assert_eq!(
        floats("Range(from: 1e-30, to: 1e30, count: 4, log: true)"),
        [1e-30, 1e-10, 1e10, 1e30]
    );
    assert_eq!(floats("Range(from: 1, to: 2, count: 3)"), [1.0, 1.5, 2.0]);
    assert_eq!(
        swept("Range(from: 10, to: 80, count: 4, log: true)").unwrap().integers("runs", "x"),
        [10, 20, 40, 80]
    );

    let mut scenario: tickwalk::Scenario = r#"Scenario(sweep: [{"x": [1]}])"#.parse().unwrap();
    scenario.set("x", "Range(from: 0, to: 4, count: 3)").unwrap();
    assert_contains(&scenario.to_string(), "[0, 2, 4]");
}

#[test]
fn a_bad_range_is_refused() {
    for (range, remedy) in [
        ("Range(from: 1, to: 2, count: 1)", "count is 1; use 2 to 100000"),
        ("Range(from: 1, to: 2, count: 1e15)", "use 2 to 100000"),
        ("Range(from: 1, to: 1, count: 2)", "other than `from`"),
        ("Range(from: 0, to: 1, count: 2, log: true)", "from is 0; with `log`"),
        ("Range(from: 0, to: 1, step: 2)", "no setting `step`"),
        ("linspace(0, 1, 5)", "or Range(from"),
    ] {
        assert_contains(&swept(range).err().unwrap(), remedy);
    }
}

#[test]
fn a_swept_law_gives_its_settings_as_columns() {
    let plugins = format!(r#"{AUCTION}, SemiMarkov(wait: "$wait"), FirstPassage"#);
    let laws = r#""wait": [Weibull(shape: 0.5, scale: 2), Gamma(shape: 4), Exponential(), Uniform(min: 0, max: 3)]"#;
    let results = run(9, &plugins, &format!("sweep: [{{{laws}}}]"));
    assert_eq!(
        results.get::<Option<f64>>("first_passage_summary", "shape"),
        [Some(0.5), Some(4.0), None, None]
    );
    assert_eq!(results.get::<Option<i64>>("runs", "scale"), [Some(2), None, None, None]);
    assert_eq!(results.texts("runs", "wait")[1], "Gamma(shape: 4)");

    let results = run(9, &plugins, &format!(r#"sweep: [{{{laws}, "shape": [7, 7, 7, 7]}}]"#));
    assert_eq!(
        (results.get::<Option<f64>>("runs", "wait_shape")[0], results.integers("runs", "shape")[0]),
        (Some(0.5), 7)
    );
}
