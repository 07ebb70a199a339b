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

/// One trader sends so many stop orders, and then cancels them all.
fn with_open_orders(count: u64) -> u64 {
    let simulation =
        start("Scenario(seed: 1, markets: [Market(max_price: 2000)], plugins: [Controlled()])");
    let act = |deed: fn(&mut Turn, u64)| {
        let mut simulation = simulation.borrow_mut();
        let done = simulation
            .trader("controlled")
            .and_then(|mut me| me.act(move |turn| deed(turn, count)));
        done.unwrap_or_else(|failure| panic!("{failure}"));
    };
    act(|turn, count| {
        (0..count as i64)
            .for_each(|n| _ = turn.submit(Order::market(Side::Sell, 1).with_stop(900 + n % 50)))
    });
    act(|turn, _| turn.cancel_all());
    run(&simulation, Stop::time(1.0));
    count
}

pub fn open_orders() -> Vec<Row> {
    let [few, many] = cpu([&|| with_open_orders(10_000), &|| with_open_orders(100_000)]);
    vec![Row::cost("100,000 open orders of one trader", "order", many, ("10,000", few), 1.2)]
}
