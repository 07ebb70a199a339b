//! Checks against known answers. `tickwalk validate` prints them, and the test suite requires them.

mod auction;
mod classics;
mod coverage;
mod dependence;
mod information;
mod markets;
mod rules;
mod santa_fe;
mod turnover;

pub use coverage::{Coverage, Covered, FAMILIES, Family, coverages};
use tickwalk_engine::testing::{Tables, try_run};
use tickwalk_engine::{Failure, Registry, Scenario};

/// A simulated value may be this many standard errors from its known answer.
const TOLERANCE: f64 = 4.0;

/// One simulated value beside its known answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// What it is.
    pub quantity: String,
    /// The known answer.
    pub theory: f64,
    /// The simulated value.
    pub simulated: f64,
    /// The standard error of their difference.
    pub std_error: f64,
    test: Test,
}

/// What counts as agreement.
#[derive(Clone, Copy, Debug)]
enum Test {
    /// A difference of up to [`TOLERANCE`] standard errors.
    Exact,
    AtLeast,
    /// Being under the answer by more than that many.
    Below,
    /// A difference of up to this much, from a figure that another program gave.
    Within(f64),
}

impl Finding {
    fn new(quantity: impl Into<String>, theory: f64, simulated: f64, std_error: f64) -> Finding {
        Finding { quantity: quantity.into(), theory, simulated, std_error, test: Test::Exact }
    }

    /// The mean of independent values.
    fn mean(quantity: impl Into<String>, theory: f64, values: &[f64]) -> Finding {
        let mean = tickwalk_stats::Moments::of(values).mean_estimate();
        Finding::new(quantity, theory, mean.value, mean.std_error.unwrap_or(f64::NAN))
    }

    /// The same, for an answer that need only be met within a share of itself.
    fn within(self, share: f64) -> Finding {
        let quantity = format!("{}, within {}%", self.quantity, 100.0 * share);
        Finding { quantity, test: Test::Within(share * self.theory.abs()), ..self }
    }

    /// Whether the two agree. A missing value never does.
    pub fn holds(&self) -> bool {
        let (difference, reach) = (self.simulated - self.theory, TOLERANCE * self.std_error);
        match self.test {
            Test::Exact => difference.abs() <= reach,
            Test::AtLeast => difference >= 0.0,
            Test::Below => difference < -reach,
            Test::Within(most) => difference.abs() <= most,
        }
    }
}

/// Runs a scenario, given all its fields but the seed.
struct Lab<'a> {
    registry: &'a Registry,
    seed: u64,
    /// A text to replace in each scenario, and its replacement.
    alteration: Option<(&'a str, &'a str)>,
}

type Findings = Result<Vec<Finding>, Failure>;

impl Lab<'_> {
    fn run(&self, fields: &str) -> Result<Tables, Failure> {
        self.run_whole(&format!("Scenario({fields})"), &[])
    }

    /// Runs a whole scenario, with these values for its parameters.
    fn run_whole(&self, text: &str, values: &[(&str, &str)]) -> Result<Tables, Failure> {
        let mut scenario: Scenario =
            self.alteration.map_or(text.into(), |(from, to)| text.replace(from, to)).parse()?;
        scenario.set_seed(self.seed);
        values.iter().try_for_each(|(name, value)| scenario.set(name, value))?;
        try_run(self.registry, &scenario.to_string())
    }
}

/// A column of numbers, with NaN where one is missing.
fn numbers(tables: &Tables, table: &str, column: &str) -> Vec<f64> {
    let values = tables[table].column::<Option<f64>>(column);
    values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}

/// A column of whole numbers, to be averaged.
fn counts(tables: &Tables, table: &str, column: &str) -> Vec<f64> {
    tables[table].column::<i64>(column).into_iter().map(|count| count as f64).collect()
}

/// The rows of `comparison` for some quantities. `labels` has one for each point.
fn compared(tables: &Tables, quantities: &[&str], labels: &[&str]) -> Vec<Finding> {
    let points = tables["comparison"].column::<i64>("point");
    let names = tables["comparison"].column::<&str>("quantity");
    let [theory, simulated, errors] =
        ["theory", "simulated", "std_error"].map(|column| numbers(tables, "comparison", column));
    let wanted = labels
        .iter()
        .zip(0..)
        .flat_map(|(label, point)| quantities.iter().map(move |quantity| (label, point, quantity)));
    let finding = |(label, point, quantity): (&&str, i64, &&str)| {
        let row = (0..points.len()).find(|&row| (points[row], names[row]) == (point, quantity));
        let at = |column: &[f64]| row.map_or(f64::NAN, |row| column[row]);
        Finding::new(format!("{label}: {quantity}"), at(&theory), at(&simulated), at(&errors))
    };
    wanted.map(finding).collect()
}

/// A model with known answers.
pub struct Check {
    /// A short name.
    pub name: &'static str,
    /// What is checked.
    pub about: &'static str,
    findings: fn(&Lab) -> Findings,
}

impl Check {
    /// Simulates the model with the plugins of `registry`.
    pub fn run(&self, registry: &Registry, seed: u64) -> Result<Vec<Finding>, Failure> {
        (self.findings)(&Lab { registry, seed, alteration: None })
    }

    /// Simulates a wrong model, with `from` replaced by `to` in its scenarios, to see that the check can fail.
    #[doc(hidden)]
    pub fn run_altered(&self, registry: &Registry, seed: u64, from: &str, to: &str) -> Findings {
        (self.findings)(&Lab { registry, seed, alteration: Some((from, to)) })
    }
}

const fn check(name: &'static str, about: &'static str, findings: fn(&Lab) -> Findings) -> Check {
    Check { name, about, findings }
}

/// All the checks.
pub const CHECKS: &[Check] = &[
    check(
        "paper",
        "mean first-passage times, against the paper's own 10,000 runs of each",
        auction::paper,
    ),
    check(
        "low-traffic",
        "prices and passage times at rho = 0.0001, against the exact limit",
        auction::low_traffic,
    ),
    check(
        "finite-traffic",
        "passage times at rho = 0.1, against the exact chain of up to 5 orders",
        auction::finite_traffic,
    ),
    check(
        "splitting",
        "a passage with a chance of one in a billion, against the gambler's ruin",
        auction::splitting,
    ),
    check("queues", "the depth of a side, against the M/M/1 and GI/M/1 queues", auction::queues),
    check(
        "semi-markov",
        "passage times on one clock for the market, against the time-changed chain",
        auction::semi_markov,
    ),
    check(
        "mixing",
        "the price's distance from its long-run law, and the law of T, under four laws of waits",
        dependence::mixing,
    ),
    check(
        "dependent-flows",
        "passages and depths under regimes and under `next`, against the chains with phases",
        dependence::flows,
    ),
    check("hawkes", "the long-run rates of exciting sources", auction::hawkes),
    check(
        "cont-stoikov-talreja",
        "the chance that the mid rises first, against the two-queue chain",
        markets::cont_stoikov_talreja,
    ),
    check(
        "santa-fe",
        "orders far from the mid, against alpha / delta; the spread on four prices, against the exact chain",
        santa_fe::findings,
    ),
    check(
        "immigration-death",
        "the mean and variance of the depth over time, against the Poisson law",
        markets::immigration_death,
    ),
    check(
        "queue-reactive",
        "the size of the first queue, against its birth-death law; how often the reference moves",
        markets::queue_reactive,
    ),
    check(
        "gode-sunder",
        "the efficiency of constrained random traders, against a least value",
        markets::gode_sunder,
    ),
    check("call-auction", "the mean volume of a call, against the exact sum", rules::call_volume),
    check(
        "race",
        "the chance that a stale quote is taken among N equal traders, against (N - 1) / N",
        rules::race,
    ),
    check(
        "newcomers",
        "the traders present under four laws of lifetimes, against the M/G/infinity queue",
        turnover::newcomers,
    ),
    check(
        "fundamental",
        "the variance of a value that diffuses, jumps and reverts, against its formula",
        information::fundamental,
    ),
    check(
        "imitation",
        "how many follow a strategy, against the beta-binomial law; the chance that it takes over",
        information::imitation,
    ),
    check("abides-rmsc04", "a trading day, against seven of ABIDES's", classics::abides),
    check(
        "bristol",
        "the efficiency of three strategies, against the Bristol Stock Exchange's; that ZIP converges",
        classics::bristol,
    ),
    check(
        "wah-wellman",
        "traders' surplus in four designs, against Wellman's group's simulator",
        classics::wah_wellman,
    ),
    check(
        "avellaneda-stoikov",
        "a maker's profit and inventory, against the paper's tables",
        classics::avellaneda_stoikov,
    ),
    check(
        "glosten-milgrom",
        "a learning maker's spreads and profit, against the exact ones",
        classics::glosten_milgrom,
    ),
    check(
        "sniping",
        "the chance that snipers win under three designs, against its formulas",
        classics::sniping,
    ),
    check(
        "kirman",
        "how many traders end as makers, against the beta-binomial law",
        classics::kirman,
    ),
];
