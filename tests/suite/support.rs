//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Arc;

use tickwalk::Results;
use tickwalk::engine::Cell;
use tickwalk::polars::prelude::DataType;
use tickwalk::prelude::*;
pub use tickwalk::testing::Tables;
pub use tickwalk_tests::registry;

pub const AUCTION: &str = "ZeroIntelligence(limit_rate: 0.3, market_rate: 1, window: 5)";

/// A scenario on prices 1 to `prices`. `more` holds its other fields.
pub fn scenario(prices: u64, plugins: &str, more: &str) -> String {
    format!("Scenario(markets: [Market(max_price: {prices})], plugins: [{plugins}], {more})")
}

#[track_caller]
pub fn run(prices: u64, plugins: &str, more: &str) -> Tables {
    run_text(&scenario(prices, plugins, more))
}

#[track_caller]
pub fn run_text(text: &str) -> Tables {
    tickwalk::testing::run(&registry(), text)
}

#[track_caller]
pub fn example(name: &str) -> Tables {
    run_text(tickwalk::example(name).unwrap())
}

/// The registry with a plugin `Custom`, which `build` builds.
pub fn with_custom(build: impl Fn(&mut Model) + Send + Sync + 'static) -> Registry {
    type Build = Arc<dyn Fn(&mut Model) + Send + Sync>;
    #[derive(Deserialize)]
    struct Custom {
        #[serde(skip)]
        build: Option<Build>,
    }
    impl Plugin for Custom {
        const NAME: &str = "Custom";

        fn build(&self, model: &mut Model) -> Result<(), Error> {
            self.build.as_ref().unwrap()(model);
            Ok(())
        }
    }
    let build: Build = Arc::new(build);
    registry().with_named("Custom", move |custom: &mut Custom| {
        custom.build = Some(build.clone());
        Ok(())
    })
}

/// The registry with a plugin `Custom`, which adds this rule.
pub fn with_rule(rule: impl tickwalk::engine::Rule + Clone) -> Registry {
    with_custom(move |model| model.rule("custom", rule.clone()))
}

/// A trader who does this when it wakes.
#[derive(Clone)]
pub struct Acting(pub fn(&mut Turn));

impl Trader for Acting {
    fn wake(&mut self, turn: &mut Turn) {
        self.0(turn);
    }
}

/// The registry with a plugin `Traders`, whose `traders` do `act` when they wake.
pub fn with_traders(act: fn(&mut Turn)) -> Registry {
    and_traders(registry(), act)
}

pub fn and_traders(registry: Registry, act: fn(&mut Turn)) -> Registry {
    #[derive(Deserialize)]
    struct Traders {
        traders: Population,
        #[serde(skip)]
        act: Option<fn(&mut Turn)>,
    }
    impl Plugin for Traders {
        const NAME: &str = "Traders";

        fn build(&self, model: &mut Model) -> Result<(), Error> {
            let act = self.act.unwrap();
            model.traders("trader", &self.traders, move |_, _| Acting(act));
            Ok(())
        }
    }
    registry.with_named("Traders", move |traders: &mut Traders| {
        traders.act = Some(act);
        Ok(())
    })
}

/// Reads a population's settings, which may name no law.
pub fn population(settings: &str) -> Population {
    let scenario: tickwalk::Scenario = format!("Scenario(plugins: {settings})").parse().unwrap();
    scenario.points().unwrap().0[0].model.child("plugins").unwrap().read("traders").unwrap()
}

pub trait Columns {
    fn get<C: Cell>(&self, table: &str, column: &str) -> Vec<C>;

    /// With NaN where a value is missing.
    fn floats(&self, table: &str, column: &str) -> Vec<f64> {
        self.get::<Option<f64>>(table, column)
            .into_iter()
            .map(|value| value.unwrap_or(f64::NAN))
            .collect()
    }

    fn integers(&self, table: &str, column: &str) -> Vec<i64> {
        self.get(table, column)
    }

    fn texts(&self, table: &str, column: &str) -> Vec<&'static str> {
        self.get(table, column)
    }

    /// A column of `comparison`, for one quantity.
    fn compared(&self, quantity: &str, column: &str) -> Vec<f64> {
        only(self.floats("comparison", column), &self.texts("comparison", "quantity"), quantity)
    }

    /// When a source sent its orders.
    fn submissions(&self, source: &str) -> Vec<f64> {
        let rows = self.texts("orders", "source").into_iter().zip(self.texts("orders", "action"));
        only(
            self.floats("orders", "time"),
            &rows.map(|row| row == (source, "submit")).collect::<Vec<_>>(),
            true,
        )
    }
}

impl Columns for Tables {
    fn get<C: Cell>(&self, table: &str, column: &str) -> Vec<C> {
        self[table].column(column)
    }
}

/// The values whose key is `wanted`.
pub fn only<T, K: PartialEq>(values: Vec<T>, keys: &[K], wanted: K) -> Vec<T> {
    values
        .into_iter()
        .zip(keys)
        .filter(|(_, key)| **key == wanted)
        .map(|(value, _)| value)
        .collect()
}

pub fn gaps(times: &[f64]) -> Vec<f64> {
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// Within four standard errors.
#[track_caller]
pub fn assert_agrees(found: f64, expected: f64, std_error: f64) {
    assert_near(found, expected, 4.0 * std_error);
}

#[track_caller]
pub fn assert_mean(values: &[f64], expected: f64) {
    let mean = tickwalk_stats::Moments::of(values).mean_estimate();
    assert_agrees(mean.value, expected, mean.std_error.unwrap());
}

/// The p-value of Kolmogorov and Smirnov's test.
pub fn fit_p_value(values: Vec<f64>, cdf: impl Fn(f64) -> f64) -> f64 {
    let values = tickwalk_stats::sorted(values);
    tickwalk_stats::ks_p_value(tickwalk_stats::ks_distance(&values, cdf), values.len() as f64)
}

pub fn exponential_cdf(x: f64) -> f64 {
    -(-x).exp_m1()
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().into()
}

/// A temporary folder in which the program runs.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// With a scenario in `s.ron`.
    pub fn with(scenario: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("s.ron", scenario);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tickwalk-under-test"));
        command
            .current_dir(self.0.path())
            .args(arguments.split_whitespace())
            .env_remove("RUST_BACKTRACE");
        command
    }

    /// Returns standard output and then standard error.
    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> String {
        expect(status, self.command(arguments).output().unwrap())
    }

    #[track_caller]
    pub fn results(&self, folder: &str) -> Results {
        Results::load(self.path(folder)).unwrap()
    }
}

#[track_caller]
pub fn expect(status: i32, output: Output) -> String {
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}

#[track_caller]
pub fn assert_same_results(a: &Results, b: &Results) {
    assert_same_rows(a, b);
    assert_eq!(a.manifest().warnings, b.manifest().warnings);
}

#[track_caller]
pub fn assert_same_rows(a: &Results, b: &Results) {
    let names = |results: &Results| {
        results.manifest().tables.iter().map(|table| table.name.clone()).collect::<Vec<_>>()
    };
    assert_eq!(names(a), names(b));
    for name in names(a) {
        assert!(a.table(&name).unwrap().equals_missing(&b.table(&name).unwrap()), "{name} differs");
    }
    assert_eq!(a.manifest().totals, b.manifest().totals);
}

#[track_caller]
pub fn assert_same_tables(a: &Tables, b: &Tables) {
    a.tables().for_each(|table| assert!(*table == b[table.name()], "{} differs", table.name()));
    assert_eq!(a.warnings(), b.warnings());
}

/// A numeric column of a DataFrame, with NaN where a value is missing.
pub fn numbers(results: &Results, table: &str, column: &str) -> Vec<f64> {
    let column =
        results.table(table).unwrap().column(column).unwrap().cast(&DataType::Float64).unwrap();
    column.f64().unwrap().iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}

pub fn words(results: &Results, table: &str, column: &str) -> Vec<String> {
    let table = results.table(table).unwrap();
    table
        .column(column)
        .unwrap()
        .str()
        .unwrap()
        .iter()
        .map(|text| text.unwrap_or_default().into())
        .collect()
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}
