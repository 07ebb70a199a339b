//! Help for testing plugins, without polars. Everything here panics with a clear message on failure.
//!
//! ```
//! # use tickwalk_engine::prelude::*;
//! # #[derive(Deserialize)]
//! # struct Bidder;
//! # impl Plugin for Bidder {
//! #     const NAME: &str = "Bidder";
//! #     fn build(&self, model: &mut Model) -> Result<(), Error> {
//! #         model.source("bid", Clock::poisson(1.0), |turn| _ = turn.submit(Order::limit(Side::Buy, 1, 1)));
//! #         Ok(())
//! #     }
//! # }
//! let registry = Registry::default().with::<Bidder>();
//! let scenario = "Scenario(markets: [Market(max_price: 9)], plugins: [Bidder()], stop: (events: 50))";
//! tickwalk_engine::testing::check(&registry, scenario);
//! let results = tickwalk_engine::testing::run(&registry, scenario);
//! assert_eq!(results["runs"].column::<i64>("events"), [50]);
//! ```

mod audit;
mod holdings;
mod stepping;

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::sync::Mutex;

use tickwalk_scenario::Scenario;

use crate::control::{Control, Failure};
use crate::job::{Chunk, Part, Plan, finish_run, start_run};
use crate::plugin::Registry;
use crate::simulation::Simulation;
use crate::tables::{Row, Table};

/// The results of a test run. Index it by a table's name.
#[derive(Clone, Debug)]
pub struct Tables {
    tables: BTreeMap<String, Table>,
    warnings: Vec<String>,
}

impl Tables {
    /// The rows of `R`'s table.
    pub fn rows<R: Row>(&self) -> Vec<R> {
        self[R::TABLE].rows().collect()
    }

    /// Every table, by name.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.values()
    }

    /// The warnings, a line each.
    pub fn warnings(&self) -> String {
        self.warnings.join("\n")
    }
}

impl std::ops::Index<&str> for Tables {
    type Output = Table;

    fn index(&self, name: &str) -> &Table {
        self.tables.get(name).unwrap_or_else(|| panic!("there is no table `{name}`"))
    }
}

/// Runs a scenario on every core. Its seed is 1 unless it has one.
#[track_caller]
pub fn run(registry: &Registry, scenario: &str) -> Tables {
    or_panic(try_run(registry, scenario))
}

/// Like [`run`], for a scenario that may be refused or fail.
pub fn try_run(registry: &Registry, scenario: &str) -> Result<Tables, Failure> {
    let plan = Plan::new(&seeded(scenario)?, registry)?;
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    execute(&plan, vec![plan.chunks()], threads)
}

/// Starts the first replicate of a scenario's first point, to be stepped. Its seed is 1 unless it has one.
#[track_caller]
pub fn simulation(registry: &Registry, scenario: &str) -> Simulation {
    or_panic(
        seeded(scenario)
            .and_then(|scenario| start_run(&scenario, registry, (0, 0), &Control::default())),
    )
}

/// Runs a simulation to its end.
#[track_caller]
pub fn finish(simulation: Simulation) -> Tables {
    or_panic(finish_run(simulation).and_then(|(plan, part)| assemble(&plan, vec![part], 1)))
}

/// Runs three replicates of each point, and checks what every plugin must keep to:
///
/// - the same seed gives the same tables, on one thread or two;
/// - a replicate is the same alone as after others, so nothing leaks between them;
/// - observing a run does not change it, and nor does stepping it;
/// - a fork goes on as its original does, and leaves that alone;
/// - times never go back, the book never crosses, trades are at resting prices, and every share sent is
///   filled, withdrawn, rejected or still resting;
/// - each trader's cash and shares are what it entered with, deposited and traded, and nobody trades after leaving.
#[track_caller]
pub fn check(registry: &Registry, scenario: &str) {
    or_panic(try_check(registry, scenario));
}

/// Like [`check`], but returns the failure in place of panicking.
pub fn try_check(registry: &Registry, scenario: &str) -> Result<(), Failure> {
    let mut scenario = seeded(scenario)?;
    scenario.set_replicates(NonZeroU64::new(3).expect("three is not zero"));
    let plan = || Plan::new(&scenario, registry);
    let all = plan()?.chunks();
    let alone = |chunk: &Chunk| {
        let point = chunk.point;
        chunk
            .replicates
            .clone()
            .rev()
            .map(move |first| vec![Chunk { point, replicates: first..first + 1 }])
    };
    let first = execute(&plan()?, vec![all.clone()], 1)?;
    let same = |other: Tables, fault: &str| {
        let differs = |table: &&Table| !is_same(table, &other[table.name()]);
        first.tables().find(differs).map_or(Ok(()), |table| {
            Err(Failure::Run(format!("`{}` differs {fault}", table.name())))
        })
    };
    same(
        execute(&plan()?, vec![all.clone()], 1)?,
        "between two runs with one seed; draw only from the streams that the engine hands out, and \
         keep no state in statics",
    )?;
    same(
        execute(&plan()?, all.iter().flat_map(alone).collect(), 1)?,
        "when a replicate runs alone, so state leaks between replicates; keep it in the closure or in \
         Model::shared, not behind an Arc",
    )?;
    same(execute(&plan()?, vec![all.clone()], 2)?, "on two threads")?;
    let mut audited = plan()?;
    audited.add_observer("the audit", audit::Audit);
    same(execute(&audited, vec![all.clone()], 1)?, "when the run is observed")?;
    let plan = plan()?;
    all.iter().try_for_each(|chunk| stepping::check(plan.point(chunk.point)))
}

fn is_same(a: &Table, b: &Table) -> bool {
    // Debug text, so that NaN equals NaN.
    a == b || format!("{a:?}") == format!("{b:?}")
}

fn seeded(text: &str) -> Result<Scenario, Failure> {
    let mut scenario: Scenario = text.parse()?;
    scenario.set_seed(scenario.seed()?.unwrap_or(1));
    Ok(scenario)
}

/// Simulates each round of chunks in new worlds, and assembles the results of all rounds.
fn execute(plan: &Plan, rounds: Vec<Vec<Chunk>>, threads: usize) -> Result<Tables, Failure> {
    let (control, parts) = (Control::default(), Mutex::new(Vec::new()));
    for chunks in rounds {
        plan.simulate(chunks, threads, &control, &|part| {
            parts.lock().expect("pushing does not panic").push(part);
            Ok(())
        })?;
    }
    assemble(plan, parts.into_inner().expect("pushing does not panic"), threads)
}

fn assemble(plan: &Plan, mut parts: Vec<Part>, threads: usize) -> Result<Tables, Failure> {
    parts.sort_by_key(|part| (part.chunk.point, part.chunk.replicates.start, part.piece));
    let mut tables: BTreeMap<_, _> =
        plan.tables().into_iter().map(|table| (table.name.clone(), table)).collect();
    let outcome = plan.assemble(
        parts.into_iter().map(Ok),
        true,
        threads,
        &Control::default(),
        &mut |rows| {
            tables.entry(rows.name.clone()).and_modify(|table| table.extend(&rows));
            Ok(())
        },
    )?;
    Ok(Tables { tables, warnings: outcome.warnings.iter().map(ToString::to_string).collect() })
}

#[track_caller]
fn or_panic<T>(result: Result<T, Failure>) -> T {
    match result {
        Ok(value) => value,
        Err(failure) => panic!("{failure}"),
    }
}
