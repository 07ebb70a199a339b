//! Runs a sweep, and summarises it with polars' lazy API: `cargo run --example analysis --features lazy`.

use tickwalk::polars::prelude::*;

const SCENARIO: &str = r#"Scenario(
    seed: 1,
    replicates: 2000,
    sweep: [{"rho": [0.05, 0.1, 0.2]}],
    markets: [Market(min_price: 1, max_price: 40)],
    plugins: [ZeroIntelligence(limit_rate: "$rho", market_rate: 1, window: 5), FirstPassage()],
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let results = tickwalk::run(&SCENARIO.parse()?)?;
    let means = results
        .table("first_passage")?
        .lazy()
        .filter(col("barrier").eq(lit("upper")))
        .group_by([col("rho")])
        .agg([col("time").mean().alias("mean_time"), len().alias("runs")])
        .sort(["rho"], SortMultipleOptions::default())
        .collect()?;
    println!("{means}");
    Ok(())
}
