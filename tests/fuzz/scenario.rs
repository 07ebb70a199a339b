//! Any bytes give a plan or an error, and an accepted scenario prints as RON that reads back the same.
#![no_main]

use tickwalk_engine::run::Plan;
use tickwalk_engine::{Registry, Scenario};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let families = [
        tickwalk_analytics::register,
        tickwalk_book_flows::register,
        tickwalk_first_passage::register,
        tickwalk_hawkes::register,
        tickwalk_laws::register,
        tickwalk_recorders::register,
        tickwalk_semi_markov::register,
        tickwalk_traders::register,
        tickwalk_zero_intelligence::register,
    ];
    let registry =
        families.iter().fold(Registry::default(), |registry, register| register(registry));
    let (text, _) = tickwalk_scenario::decode(bytes);
    // The fuzzer must not make up names of files to read.
    if text.contains("file") {
        return;
    }
    match text.parse().and_then(|scenario| Plan::new(&scenario, &registry)) {
        Ok(plan) => {
            let printed = plan.scenario().to_string();
            assert_eq!(
                printed.parse::<Scenario>().map(|again| again.to_string()).ok(),
                Some(printed)
            );
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
