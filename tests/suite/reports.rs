//! Reports and figures.

use crate::support::*;

fn figures(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let page = sandbox.read(&format!("{folder}/report.html"));
    page.split("<figure data-name=\"")
        .skip(1)
        .map(|rest| rest[..rest.find('"').unwrap()].to_owned())
        .collect()
}

#[test]
fn the_paper_s_scenarios_yield_its_figures() {
    let sandbox = Sandbox::new();
    let cases = [
        (
            "figure-1-prices-low-traffic --set events=1e5",
            "price_distribution",
            "low-traffic theory",
        ),
        ("figure-4-log-times-low-traffic --replicates 200", "log_passage_times", "normal fit"),
        ("figure-6-mean-log-times --replicates 50", "mean_log_passage_time", "prices = 70"),
        ("figure-7-gamma-mixture --replicates 200", "passage_time_law", "Gamma mixture"),
        ("mean-passage-times --replicates 50", "mean_passage_time", "prices = 100, window = 25"),
    ];
    for (call, figure, label) in cases {
        sandbox.expect(0, &format!("run {call} --out a --overwrite"));
        assert!(figures(&sandbox, "a").contains(&figure.to_owned()), "{call}");
        assert_contains(&sandbox.read(&format!("a/figures/{figure}.svg")), label);
    }
    let page = sandbox.read("a/report.html");
    assert!(
        !page.contains("NaN") && !page.replace("http://www.w3.org/2000/svg", "").contains("http")
    );
    std::fs::remove_file(sandbox.path("a/report.html")).unwrap();
    sandbox.expect(0, "report a");
    assert_eq!(sandbox.read("a/report.html"), page);
}

#[test]
fn a_report_stays_small_after_many_trades_or_many_points() {
    let sandbox =
        Sandbox::with(&scenario(50, &format!("{AUCTION}, Trades()"), "stop: (trades: 5e5)"));
    let sweep = format!(r#"replicates: 5, sweep: [{{"n": {:?}}}]"#, (0..1000).collect::<Vec<_>>());
    sandbox
        .write("sweep.ron", scenario(10, &format!("{AUCTION}, FirstPassage(), Trades()"), &sweep));
    for name in ["s", "sweep"] {
        sandbox.expect(0, &format!("run {name}.ron --out {name}"));
        assert!(
            figures(&sandbox, name).contains(&"trade_prices".into())
                && sandbox.read(&format!("{name}/report.html")).len() < 300_000
        );
    }
}

#[test]
fn names_from_a_scenario_stay_text_in_pages_figures_and_spreadsheets() {
    let text = r#"// <script>alert(1)</script>
        Scenario(seed: 1, sweep: [{"=cmd": ["<script>", "@SUM(1)", "'quoted", "-1,\"x\""]}], stop: (events: 200),
        markets: [Market(name: "+<img src=x>", max_price: 50)], plugins: [NoiseTraders(traders: (name: "=1+1", count: 3), window: 3), Trades()])"#;
    let sandbox = Sandbox::with(text);
    sandbox.expect(0, "run s.ron --out a --format csv");
    for file in ["a/report.html", "a/figures/trade_prices.svg"] {
        let text = sandbox.read(file);
        assert!(
            text.contains("&lt;script&gt;") && !text.contains("<script") && !text.contains("<img")
        );
    }
    let csv = sandbox.read("a/trades.csv");
    assert!(
        csv.split([',', '\n'])
            .all(|cell| !cell.trim_start_matches('"').starts_with(['=', '+', '-', '@']))
    );
    assert_same_results(&sandbox.results("a"), &tickwalk::run(&text.parse().unwrap()).unwrap());
}

#[test]
fn a_figure_of_the_first_replicate_draws_no_other() {
    let sandbox = Sandbox::with(&scenario(
        50,
        &format!("{AUCTION}, Trades()"),
        "seed: 1, replicates: 200, stop: (time: 0.5)",
    ));
    sandbox.expect(0, "run s.ron --out a");
    assert!(numbers(&sandbox.results("a"), "trades", "replicate")[0] > 0.0);
    assert!(figures(&sandbox, "a").is_empty());
}
