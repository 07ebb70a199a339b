//! Fits `EventChain`. Every cut that depends on a market's scale is a quantile of its data.

mod choices;
mod observe;
mod scaling;

use choices::{by, choice, cuts, list, rows, short};
use observe::{Observed, Observer, Sample};
use scaling::{Factor, Weight, Weights};
use tickwalk_engine::run::{Control, Failure};
use tickwalk_engine::{Axis, Figure, Layer, Mark, Side, Table, intern};
use tickwalk_event_chain::situation::{BEHIND, CANCEL, CLASSES, Feature};
use tickwalk_lobster::Event;
use tickwalk_stats::{quantile, sorted};

use crate::report::{Parameter, Quality, Report};
use crate::session::Session;

const MODEL: &str = "event_chain";
const LEVELS: usize = 10;
const FEWEST_EVENTS: usize = 500;
/// With fewer events or market orders, most cells rest on a handful.
const ENOUGH: [usize; 2] = [5_000, 200];
/// The weights are fitted to at most about so many events, evenly spread.
const MOST_SAMPLES: usize = 200_000;
const AGES: [f64; 13] = [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];
/// Outside its usual depths, a side's orders and cancels behind the best price are tilted by this factor.
const PULL: f64 = 3.0;
const THIRDS: [f64; 2] = [0.33, 0.67];
/// Seconds since something happened, to the other side or to one's own.
const SINCE: [f64; 7] = [-3.0, -0.1, -1e-3, 0.0, 1e-3, 0.1, 3.0];
const FIFTHS: [f64; 4] = [0.2, 0.4, 0.6, 0.8];
/// Narrow at the ends, where a market is pulled back.
const TAILED: [f64; 7] = [0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98];

tickwalk_engine::table! {
    struct Cell in "event_chain" as Pooled { table: &'static str, from: Option<f64>, class: &'static str, weight: f64, observed: i64 }
}

fn factors(samples: &[Sample]) -> Vec<Factor> {
    let quantiles = |feature, shares: &[f64]| {
        (feature, cuts(samples.iter().flat_map(|sample| sample.situation.values(feature)), shares))
    };
    let all = [
        quantiles(Feature::Spread, &TAILED),
        (Feature::Previous, (1..2 * CLASSES.len()).map(|class| class as f64).collect()),
        quantiles(Feature::Wait, &FIFTHS),
        (Feature::Imbalance, FIFTHS.to_vec()),
        quantiles(Feature::Queue, &TAILED),
        quantiles(Feature::OppositeQueue, &TAILED),
        quantiles(Feature::Depth, &TAILED),
        (Feature::LastTrade, SINCE.to_vec()),
        (Feature::Signs, vec![-0.8, -0.4, 0.0, 0.4, 0.8]),
        (Feature::LastMove, SINCE.to_vec()),
        quantiles(Feature::Activity, &FIFTHS),
        quantiles(Feature::Trend, &[0.1, 0.3, 0.5, 0.7, 0.9]),
    ];
    all.into_iter().map(|(feature, cuts)| Factor::new(feature, cuts, samples)).collect()
}

/// Depth may have grown or shrunk all through the data. A chain that learnt only that would leave the depths that the data has.
fn pull_back(depth: &mut Factor) {
    for (row, pull) in [(0, PULL), (depth.cuts.len(), 1.0 / PULL)] {
        depth.weights[row * CLASSES.len() + BEHIND].value *= pull;
        depth.weights[row * CLASSES.len() + CANCEL + 1].value /= pull;
    }
}

/// Returns the scenario.
pub(crate) fn fit(
    session: &Session,
    report: &mut Report,
    control: &Control,
) -> Result<String, Failure> {
    let levels = session.levels.unwrap_or(LEVELS).min(LEVELS);
    let (mut events, mut sizes) = (0, Vec::new());
    session.each_step(levels, |step| {
        if step.is_seen && step.level < levels {
            events += 1;
            sizes.extend(
                (step.message.event == Event::Submit).then_some(step.message.quantity as f64),
            );
        }
    })?;
    let sizes = cuts(sizes.into_iter(), &[0.25, 0.5, 0.75, 0.9, 0.98]);
    let mut observer = Observer::new(
        (levels, session.overview.tick),
        [&AGES, &sizes],
        1 + events / MOST_SAMPLES,
        session.duration,
    );
    session.each_step(levels, |step| observer.enter(step))?;
    let mut observed = observer.observed;
    if session.levels.is_some_and(|shown| shown < 2 * LEVELS) && !session.is_covered() {
        report.warnings.push("orders come and go unseen near the levels in play, so the book is partly a guess; a book file of all the file's levels would make it exact".into());
    }
    // A rare wide gap far from the touch is filled before the price gets there, or is levels that no message names. In
    // the chain it would become a spread that the data never had. Gaps that trades cross are real.
    let usual = quantile(&sorted(observed.refills[0].iter().map(|gap| gap.0 as f64)), 0.95)
        .unwrap_or(1.0) as u64;
    observed.refills[0].retain(|gap| gap.0 <= 2 * observed.widest_crossed.max(usual));
    let waits = observed.waits.concat();
    if waits.len() < FEWEST_EVENTS || waits.iter().all(|wait| wait.1 < 1e-9) {
        let name = session.recording.messages.display();
        return Err(Failure::input(format!(
            "{name} has {} events while both sides are quoted, and the chain needs {FEWEST_EVENTS} over some time; use a longer file",
            waits.len()
        )));
    } else if waits.len() < ENOUGH[0] || observed.sweeps.len() < ENOUGH[1] {
        report.warnings.push(format!("the chain rests on {} events, of which {} are market orders, so its tables are rough; use a longer file", waits.len(), observed.sweeps.len()));
    }
    if levels < LEVELS {
        report.warnings.push(format!("the file shows the book only to level {levels}, so the chain has no more in play, and its depth is mostly refilled"));
    }
    let mut weights = Weights::fit(
        &observed.samples,
        factors(&observed.samples),
        [levels, AGES.len() + 2, sizes.len() + 1],
        control,
    );
    weights.factors.iter_mut().filter(|factor| factor.by == Feature::Depth).for_each(pull_back);
    tabulate(&observed, &weights, &sizes, session.duration, report);
    let opening = observed.book.first().map_or(1, |best| best.1.max(1));
    Ok(crate::ron::scenario(
        session,
        &plugin(&observed, &weights, &sizes),
        opening,
        session.duration / 20.0,
    ))
}

fn tabulate(
    observed: &Observed,
    weights: &Weights,
    sizes: &[f64],
    duration: f64,
    report: &mut Report,
) {
    let cell = |table, from, class, weight: &Weight| Cell {
        table,
        from,
        class,
        weight: weight.value,
        observed: weight.observed as i64,
    };
    let mut cells: Vec<_> = CLASSES
        .into_iter()
        .zip(&weights.base.weights)
        .take(CANCEL)
        .map(|(class, weight)| cell("order_weights", None, class, weight))
        .collect();
    let starts = [
        (1..=LEVELS).map(|level| level as f64).collect(),
        [&[AGES[0] / 3.0], &AGES[..]].concat(),
        [&[1.0], sizes].concat(),
    ];
    let figures = [
        ("cancel_levels", "level", "Level".into()),
        ("cancel_ages", "age", Axis::log("Seconds, from")),
        ("cancel_sizes", "size", Axis::log("Shares, from")),
    ];
    for (((table, what, axis), weights), starts) in
        figures.into_iter().zip(&weights.cancels).zip(starts)
    {
        cells.extend(
            weights
                .iter()
                .enumerate()
                .map(|(row, weight)| cell(table, starts.get(row).copied(), "cancel", weight)),
        );
        let layer = Layer::new::<Cell>(Mark::Points, "", "from", "weight").only("table", table);
        report.figures.push(
            Figure::new(table, &format!("Cancels by an order's {what}"), axis, Axis::log("Weight"))
                .with(layer),
        );
    }
    for Factor { by, cuts, weights, .. } in &weights.factors {
        let from = |index: usize| (index / CLASSES.len()).checked_sub(1).map(|row| cuts[row]);
        cells.extend(weights.iter().enumerate().map(|(index, weight)| {
            cell(intern(&format!("{by:?}")), from(index), CLASSES[index % CLASSES.len()], weight)
        }));
    }
    let rate = |(events, waits): (_, &Vec<_>)| Parameter {
        events,
        model: MODEL,
        parameter: "rate",
        estimate: waits.len() as f64 / duration,
        ..Parameter::default()
    };
    report.parameters.extend(CLASSES.into_iter().zip(&observed.waits).map(rate));
    report.qualities.push(Quality {
        events: "all",
        model: MODEL,
        log_likelihood: weights.log_likelihood,
        aic: 2.0 * (cells.len() as f64 - weights.log_likelihood),
        converged: weights.has_settled,
        observations: observed.samples.len() as i64,
        ..Quality::default()
    });
    report.tables.push(Table::from_rows(cells));
}

fn factor(Factor { by, cuts, weights, .. }: &Factor) -> String {
    let label = |row: usize| match (by, row.checked_sub(1)) {
        (Feature::Previous, _) => format!(
            "after {} on the {} side",
            CLASSES[row % CLASSES.len()],
            ["same", "other"][row / CLASSES.len()]
        ),
        (_, Some(cut)) => format!("from {}", short(cuts[cut])),
        (_, None) => String::new(),
    };
    let lines = weights
        .chunks(CLASSES.len())
        .enumerate()
        .map(|(row, weights)| (values(weights), label(row)));
    format!(
        "(by: {by:?}, cuts: {}, rows: {})",
        list(cuts.iter().copied()),
        rows(lines).replace("\n", "\n    ")
    )
}

fn values(weights: &[Weight]) -> String {
    list(weights.iter().map(|weight| weight.value))
}

fn plugin(observed: &Observed, weights: &Weights, size_cuts: &[f64]) -> String {
    let Observed { waits, sizes, distances, sweeps, refills, book, .. } = observed;
    let or_one = |values: &[_]| choice(values, 1);
    let named = |laws: Vec<String>, first: usize| {
        rows(
            laws.into_iter()
                .map(|law| law.replace("\n", "\n    "))
                .zip(CLASSES[first..].iter().map(|class| class.to_string())),
        )
    };
    let (within, through): (Vec<&observe::Sweep>, Vec<_>) =
        sweeps.iter().partition(|sweep| sweep.cleared == 0);
    // Levels and ticks are drawn apart, so a limit at the very ticks of the data would cut half the sweeps short.
    let touched = through.iter().map(|sweep| {
        ((sweep.cleared + u64::from(sweep.shares.0 > 0)) as f64, (2 * sweep.ticks, u64::MAX))
    });
    let level = |(side, price, sizes): &(Side, i64, Vec<u64>)| {
        (
            format!(
                "(side: {side:?}, price: {price}, sizes: {})",
                list(sizes.iter().map(|&size| size as f64))
            ),
            String::new(),
        )
    };
    format!(
        "        EventChain(
            // The classes are {classes}.
            order_weights: {base},
            // An order's chance of being cancelled: by its level, its age in seconds (last: refilled), and its size.
            cancel_levels: {cancel_levels},
            cancel_ages: (cuts: {age_cuts},\n                weights: {cancel_ages}),
            cancel_sizes: (cuts: {size_cuts}, weights: {cancel_sizes}),
            // Each multiplies the six classes by one of its rows.
            factors: {factors},
            // The wait after each class, by the wait before it.
            waits: {waits},
            limit_sizes: {sizes},
            // A limit order's ticks from its own best price, by the spread.
            inside: {inside},
            behind: {behind},
            // The levels that a market order clears, by the best queue, and its shares if it clears none.
            cleared: {cleared},
            taken: {taken},
            // Its shares after those levels, and its limit in ticks past the best, by the levels that it touches.
            left_over: {left_over},
            reach: {reach},
            // A level that comes into play from behind.
            refill: (\n                gap: {gap},\n                orders: {orders},\n                size: {size},\n            ),
            // The recorded book, halfway through.
            book: {book},
        ),
",
        classes = CLASSES.join(", "),
        base = values(&weights.base.weights[..CANCEL]),
        cancel_levels = values(&weights.cancels[0]),
        age_cuts = list(AGES),
        cancel_ages = values(&weights.cancels[1]),
        size_cuts = list(size_cuts.iter().copied()),
        cancel_sizes = values(&weights.cancels[2]),
        factors = rows(weights.factors.iter().map(|own| (factor(own), String::new()))),
        waits = named(waits.iter().map(|own| by(&if own.is_empty() { waits.concat() } else { own.clone() }, &THIRDS, choices::waits)).collect(), 0),
        sizes = named(sizes.iter().map(|sizes| choice(sizes, 1)).collect(), 1),
        inside = by(&distances[0], &[0.25, 0.5, 0.75], or_one),
        behind = by(&distances[1], &THIRDS, or_one),
        cleared = by(&sweeps.iter().map(|sweep| (sweep.queue, (sweep.cleared.min(100), u64::MAX))).collect::<Vec<_>>(), &[0.1, 0.2, 0.4, 0.6, 0.8, 0.95], |values| choice(values, 0)),
        taken = by(&within.iter().map(|sweep| (sweep.queue, sweep.shares)).collect::<Vec<_>>(), &[0.2, 0.4, 0.6, 0.8, 0.95], or_one),
        left_over = choice(&through.iter().map(|sweep| sweep.shares).collect::<Vec<_>>(), 0),
        reach = by(&touched.filter(|sweep| sweep.0 > 1.0).collect::<Vec<_>>(), &[0.5, 0.9], or_one),
        gap = choice(&refills[0], 1),
        orders = choice(&refills[1].iter().map(|orders| (orders.0.min(10_000), orders.1)).collect::<Vec<_>>(), 1),
        size = choice(if refills[2].is_empty() { &sizes[1] } else { &refills[2] }, 1),
        book = rows(book.iter().filter(|level| level.1 > 0).map(level)),
    )
}
