//! Figures that scenarios declare.

use tickwalk_report::Drawing;

use crate::support::*;

fn drawings(plugins: &str, more: &str) -> Vec<Drawing> {
    let text = scenario(
        20,
        &format!(
            r#"ZeroIntelligence(limit_rate: "$rho", market_rate: 1, window: "$window"), {plugins}"#
        ),
        more,
    );
    let results = tickwalk::Runner::new(registry()).run(&text.parse().unwrap()).unwrap();
    tickwalk_report::drawings(&results).unwrap()
}

const SWEEP: &str = r#"replicates: 40, sweep: [{"window": [2, 5]}, {"rho": [0.1, 0.2, 0.4]}]"#;

#[test]
fn a_plot_leads_and_gives_each_other_axis_its_series() {
    let plot = r#"Plot(table: "comparison", only: {"quantity": "mean_passage_time"}, x: "rho", y: "simulated", error: "std_error",
        theory: "theory", log: ["x", "y"], title: "T <& co>", reference: [(x: 0.3, y: 99, by: 5)], reference_label: "a book")"#;
    let first = drawings(&format!("FirstPassage(), LowTraffic(), {plot}"), SWEEP).remove(0);
    assert_eq!(first.name, "plot_t_co");
    for text in ["T &lt;&amp; co&gt;", "window = 2", "window = 5", ">theory<", ">a book<"] {
        assert_contains(&first.svg, text);
    }
    assert!(!first.svg.contains("rho = ") && first.caption.starts_with("Errors reach"));
}

#[test]
fn a_table_of_events_shows_one_replicate_of_each_point() {
    let plots = r#"Trades(), Plot(table: "trades", x: "time", y: "price", by: "rho"), Plot(table: "trades", x: "time", y: "price", only: {"window": 5})"#;
    let all = drawings(plots, &format!("{SWEEP}, stop: (trades: 20)"));
    assert_eq!(
        [&all[0].name, &all[1].name],
        ["plot_price_against_time", "plot_price_against_time_2"]
    );
    assert_contains(&all[0].svg, "rho = 0.4, window = 2");
    assert!(all[1].svg.contains(">rho = 0.4<") && all[1].caption.contains("first replicate"));
}

#[test]
fn a_plot_with_nothing_to_draw_says_so() {
    let plot = r#"Plot(table: "runs", x: "time", y: "trades", only: {"stop_reason": "never"})"#;
    let first = drawings(plot, &format!("{SWEEP}, stop: (trades: 2)")).remove(0);
    assert!(first.caption.contains("Nothing can be drawn") && !first.svg.contains("NaN"));
}

#[test]
fn a_wrong_table_or_column_is_refused_with_the_nearest() {
    for (settings, hint) in [
        (r#"table: "trade", x: "time", y: "price""#, "`trades`"),
        (r#"table: "trades", x: "time", y: "prize""#, "`price`"),
        (r#"table: "trades", x: "time", y: "price", log: ["price"]"#, r#"["x", "y"]"#),
    ] {
        let text =
            scenario(20, &format!("{AUCTION}, Trades(), Plot({settings})"), "stop: (time: 1)");
        assert_contains(
            &tickwalk::testing::try_run(&registry(), &text).unwrap_err().to_string(),
            hint,
        );
    }
}

#[test]
fn each_classic_s_report_opens_with_its_plot() {
    let classics: Vec<_> =
        tickwalk::examples().filter(|(name, _)| name.starts_with("classics/")).collect();
    assert_eq!(classics.len(), 8);
    for (name, text) in classics {
        let mut scenario: tickwalk::Scenario = text.parse().unwrap();
        scenario.set_replicates(3.try_into().unwrap());
        let results = tickwalk::run(&scenario).unwrap();
        let first = tickwalk_report::drawings(&results).unwrap().remove(0);
        assert!(first.name.starts_with("plot_") && !first.caption.contains("Nothing"), "{name}");
        assert_eq!(results.manifest().warnings, [], "{name}");
    }
}

#[test]
fn a_plot_joins_no_replicates_and_owns_up_to_what_a_log_axis_drops() {
    let plots = r#"Plot(table: "runs", x: "rho", y: "time"), Plot(table: "runs", x: "replicate", y: "time", log: ["x"])"#;
    let all = drawings(plots, &format!("{SWEEP}, stop: (trades: 2)"));
    let caption = |name: &str| &all.iter().find(|drawing| drawing.name == name).unwrap().caption;
    assert_contains(caption("plot_time_against_rho"), "each is a point");
    assert_contains(caption("plot_time_against_replicate"), "leaves out 6 of the values");
}
