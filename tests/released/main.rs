//! Checks each scenario file that it is given, and runs it whole. Given `--time` and a scenario's text, it prints
//! the nanoseconds of CPU time for each event.
//!
//! `.ci/release` puts this crate among the plugins of an earlier release, with today's engine under them.
//! `benches/run` builds it on that release's engine too.

// The flow that `new-plugin` wrote needs only the prelude, which the engine has too.
extern crate tickwalk_engine as tickwalk;

#[path = "../../crates/tickwalk/template/src/flow.rs"]
mod template;

use tickwalk::{Registry, testing};

fn main() -> std::io::Result<()> {
    let families = [
        tickwalk_analytics::register,
        tickwalk_book_flows::register,
        tickwalk_first_passage::register,
        tickwalk_hawkes::register,
        tickwalk_laws::register,
        tickwalk_lobster::register,
        tickwalk_low_traffic::register,
        tickwalk_recorders::register,
        tickwalk_semi_markov::register,
        tickwalk_traders::register,
        tickwalk_zero_intelligence::register,
    ];
    let registry =
        families.iter().fold(Registry::default(), |registry, register| register(registry));
    let registry = registry.with::<template::MyPlugin>();
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, scenario] = &arguments[..]
        && flag == "--time"
    {
        let start = cpu_time::ProcessTime::now();
        let events: i64 =
            testing::run(&registry, scenario)["runs"].column::<i64>("events").iter().sum();
        println!("{}", start.elapsed().as_secs_f64() * 1e9 / events as f64);
        return Ok(());
    }
    for path in arguments {
        let scenario = std::fs::read_to_string(&path)?;
        testing::check(&registry, &scenario);
        println!("{path}: {} runs", testing::run(&registry, &scenario)["runs"].height());
    }
    Ok(())
}
