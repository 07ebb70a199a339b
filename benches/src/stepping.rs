//! Timed systems, single steps and forks.

use std::cell::RefCell;
use std::hint::black_box;

use tickwalk::prelude::*;
use tickwalk::{Runner, Simulation};

use crate::auction::scenario;
use crate::measure::{Row, cpu};

/// A system with the usual parameters, which does next to nothing with them.
#[derive(Deserialize)]
struct Idle;

impl Plugin for Idle {
    const NAME: &str = "Idle";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let system =
            |time: Res<Time>, traders: Query<(&Account, &mut Clock)>, _: ResMut<Actions>| {
                black_box((time.now(), traders.iter().next()));
            };
        model.system("idle", Clock::every(1.0), system);
        Ok(())
    }
}

fn start(scenario: &str) -> RefCell<Simulation> {
    let runner = Runner::new(tickwalk::registry().with::<Idle>());
    let started = scenario
        .parse()
        .map_err(Into::into)
        .and_then(|scenario| runner.simulation(&scenario, 0, 0));
    RefCell::new(started.unwrap_or_else(|failure| panic!("{failure}")))
}

fn run(simulation: &RefCell<Simulation>, by: Stop) {
    simulation.borrow_mut().run(by).unwrap_or_else(|failure| panic!("{failure}"));
}

pub fn systems() -> Vec<Row> {
    const CALLS: u64 = 1_000_000;
    // The traders hardly ever wake, so that the time is the calls' alone.
    let [few, many] = [10, 100_000].map(|count| {
        let traders = format!("NoiseTraders(traders: (count: {count}, rate: 1e-9), window: 10)");
        start(&format!(
            "Scenario(seed: 1, markets: [Market(max_price: 1000)], plugins: [{traders}, Idle()])"
        ))
    });
    let calls = |simulation| {
        run(simulation, Stop::time(CALLS as f64));
        CALLS
    };
    let [few, many] = cpu([&|| calls(&few), &|| calls(&many)]);
    [("A timed system among 10 traders", few), ("A timed system among 100,000 traders", many)]
        .map(|(work, cost)| Row::cost(work, "call", cost, ("a limit of 1 µs", 1000.0), 1.0))
        .into()
}

pub fn forks() -> Vec<Row> {
    const STEPS: u64 = 200_000;
    let text = scenario(0.3, u64::MAX / 4, 1, "");
    let (stepped, forked) = (start(&text), start(&text));
    let spare = RefCell::new(forked.borrow().fork().expect("the auction can be forked"));
    // Forking after each event meets the tape at every length.
    let steps = |simulation: &RefCell<Simulation>, is_forked: bool| {
        for _ in 0..STEPS {
            run(simulation, Stop::events(1));
            if is_forked {
                simulation
                    .borrow()
                    .fork_into(&mut spare.borrow_mut())
                    .expect("the auction can be forked");
            }
        }
        STEPS
    };
    let [step, both] = cpu([&|| steps(&stepped, false), &|| steps(&forked, true)]);
    vec![
        Row::cost(
            "The auction, an event at a time",
            "step",
            step,
            ("a limit of 1 µs", 1000.0),
            1.0,
        ),
        Row::cost(
            "Forking the auction into a spare",
            "fork",
            both - step,
            ("a limit of 5 µs", 5000.0),
            1.0,
        ),
    ]
}
