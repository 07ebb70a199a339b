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
        assert_eq!(figures(&sandbox, "a")[0], figure, "{call}");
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
        assert!(figures(&sandbox, name).contains(&"trade_prices".into()));
        let page = sandbox.read(&format!("{name}/report.html"));
        let data: usize =
            page.split("data-view=\"").skip(1).map(|rest| rest.find('"').unwrap()).sum();
        assert!(page.len() - data < 300_000 && data < 1_500_000, "{data} of {}", page.len());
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
        // The page ends with its own script, which is the same in every report.
        let text = text.rsplit_once("<script>{").map_or(text.as_str(), |parts| parts.0);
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

const CLOCKS: &str = r#"seed: 1, replicates: 40, sweep: [
    {"clock": [SemiMarkov(wait: "$wait"), Renewal(wait: "$wait"), Renewal(sources: ["limit_buy", "limit_sell"], wait: "$wait")]},
    {"wait": [Exponential(), Weibull(shape: 0.5), Weibull(shape: 2)]}, {"rho": [0.2, 0.5]}]"#;

#[test]
fn long_labels_and_missing_theories_hide_no_mean() {
    let plugins = r#"ZeroIntelligence(limit_rate: "$rho", market_rate: 1, window: 5), "$clock", FirstPassage(), LowTraffic()"#;
    let sandbox = Sandbox::with(&scenario(10, plugins, CLOCKS));
    let printed = sandbox.expect(0, "run s.ron --out a");
    let header = printed.lines().find(|line| line.contains("mean_log ")).unwrap();
    assert!(header.contains(" mean ") && header.contains("std_error"), "{header}");
    assert_eq!(printed.matches("] no theory is given").count(), 1, "{printed}");
    let figure = sandbox.read("a/figures/mean_passage_time.svg");
    // One marker is the legend's.
    assert_eq!(figure.matches("m-2.8 0a").count(), 18 + 1);
    assert_contains(
        &sandbox.read("a/report.html"),
        "clock = Renewal(sources: [&quot;limit_buy&quot;, &quot;limit_sell&quot;], wait: \u{2026})",
    );
}

#[test]
fn the_book_is_drawn_with_its_trades_calls_and_halts() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run order-book --replicates 2 --out a");
    assert_eq!(figures(&sandbox, "a")[0], "order_book");
    let figure = sandbox.read("a/figures/order_book.svg");
    ["bids", "asks", "trades", "calls", "halts"]
        .iter()
        .for_each(|label| assert_contains(&figure, &format!(">{label}<")));
    assert!(figure.len() < 200_000 && !figure.contains("NaN"));
}

#[test]
fn a_book_that_stands_still_is_drawn_where_it_is() {
    let orders = "ScriptedOrders(orders: [(time: 0, side: Buy, quantity: 9, price: 10), (time: 4.5, side: Sell, quantity: 1, price: 11)])";
    let sandbox =
        Sandbox::with(&scenario(50, &format!("{orders}, Depth(every: 1)"), "stop: (time: 9)"));
    sandbox.expect(0, "run s.ron --out a");
    let figure = sandbox.read("a/figures/order_book.svg");
    assert_contains(&figure, r##"d="M0-0h10v-1h-10" fill="#0072b2" fill-opacity="0.74""##);
    assert_contains(&figure, r##"d="M5-1h5v-1h-5" fill="#d55e00" fill-opacity="0.14""##);
}

#[test]
fn populations_have_the_means_and_errors_of_their_runs_totals() {
    let plugins = "NoiseTraders(traders: (count: 5, position: 3), window: 4), MarketMaker(), Accounts(), Positions(every: 0.1)";
    let results = run(100, plugins, "replicates: 50, stop: (time: 40)");
    let check = |values: Vec<f64>, table: &str, columns: [&str; 2], row: usize| {
        let totals: Vec<f64> = values.chunks(5).map(|traders| traders.iter().sum()).collect();
        let expected = tickwalk_stats::Moments::of(&totals).mean_estimate();
        assert_near(results.floats(table, columns[0])[row], expected.value, 1e-9);
        assert_near(results.floats(table, columns[1])[row], expected.std_error.unwrap(), 1e-9);
    };
    let of_noise = |values| only(values, &results.texts("accounts", "population"), "noise");
    check(
        of_noise(results.floats("accounts", "profit")),
        "accounts_summary",
        ["profit", "profit_std_error"],
        1,
    );
    let held = results
        .integers("accounts", "position_change")
        .iter()
        .map(|change| (change + 3).abs() as f64)
        .collect();
    check(
        of_noise(held),
        "accounts_summary",
        ["absolute_position", "absolute_position_std_error"],
        1,
    );
    assert_eq!(results.floats("positions_summary", "time")[100..103], [40.0, 0.0, 0.4]);
    check(
        of_noise(results.floats("accounts", "wealth_change")),
        "positions_summary",
        ["wealth_change", "wealth_change_std_error"],
        201,
    );
}

#[test]
fn text_in_place_of_a_file_is_named_and_examples_line_up() {
    let sandbox = Sandbox::new();
    assert_contains(&sandbox.expect(2, r#"run {"seed":1.5}"#), "not JSON");
    let listing = sandbox.expect(0, "examples");
    assert!(tickwalk::examples().all(|(name, _)| listing.contains(&format!("{name}  "))));
}

#[test]
fn a_page_sets_code_apart_and_does_not_take_long_values_for_the_same() {
    let law = |last: u8| format!("Empirical(values: [{}{last}])", "1, ".repeat(60));
    let plugins = r#"ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5), Renewal(wait: "$law"), FirstPassage"#;
    let sweep = format!(r#"sweep: [{{"law": [{}, {}]}}]"#, law(2), law(3));
    let sandbox =
        Sandbox::with(&format!("// Try `a<b` or ` alone.\n{}", scenario(9, plugins, &sweep)));
    sandbox.expect(0, "run s.ron --out a");
    let page = sandbox.read("a/report.html");
    assert_contains(&page, "Try <code>a&lt;b</code> or ` alone.");
    assert_contains(&page, "the rest differs from row to row");
}

#[test]
fn a_page_groups_the_comparison_by_quantity() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "run mean-passage-times --replicates 50 --out a");
    let (page, mut quantities) =
        (sandbox.read("a/report.html"), words(&sandbox.results("a"), "comparison", "quantity"));
    assert_ne!(quantities[0], quantities[1]);
    quantities.truncate(quantities.len() / 35);
    let parts: Vec<_> = page
        .split("<summary>")
        .skip(1)
        .map(|part| part.split("</details>").next().unwrap())
        .collect();
    assert_eq!(
        parts.iter().map(|part| part.split('<').next().unwrap()).collect::<Vec<_>>(),
        quantities
    );
    assert!(parts.iter().all(|part| part.matches("<tr>").count() == 1 + 35));
}
