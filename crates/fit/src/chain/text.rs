//! The fitted chain, as the RON of its plugin.

use tickwalk_event_chain::situation::{CANCEL, CLASSES, Feature};

use super::choices::{self, by, choice, commented_rows, list, rows, short};
use super::observe::{AGES, Observed, Sweep, memory};
use super::scaling::{Factor, Weight, Weights};

const THIRDS: [f64; 2] = [0.33, 0.67];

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
        commented_rows(lines).replace("\n", "\n    ")
    )
}

fn values(weights: &[Weight]) -> String {
    list(weights.iter().map(|weight| weight.value))
}

pub(super) fn plugin(
    observed: &Observed,
    weights: &Weights,
    size_cuts: &[f64],
    duration: f64,
) -> String {
    let Observed { waits, sizes, distances, sweeps, refills, book, .. } = observed;
    let or_one = |values: &[_]| choice(values, 1);
    let named = |laws: Vec<String>, first: usize| {
        let laws = laws.into_iter().map(|law| law.replace("\n", "\n    "));
        commented_rows(laws.zip(CLASSES[first..].iter().map(|class| class.to_string())))
    };
    let (within, through): (Vec<&Sweep>, Vec<_>) =
        sweeps.iter().partition(|sweep| sweep.cleared == 0);
    // Levels and ticks are drawn apart, so a limit at the very ticks of the data would cut half the sweeps short.
    let touched = through.iter().map(|sweep| {
        ((sweep.cleared + u64::from(sweep.shares.0 > 0)) as f64, (2 * sweep.ticks, u64::MAX))
    });
    let levels = book.iter().filter(|level| level.1 != 0).map(|(side, price, sizes)| {
        let sizes = list(sizes.iter().map(|&size| size as f64));
        format!("(side: {side:?}, price: {price}, sizes: {sizes})")
    });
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
            // Where the mid is further than usual from its slow average, both sides lean against it. The pull is assumed.
            resilience: (memory: {memory}, usual_stretch: {stretch}, pull: 0.5),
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
        factors = rows(weights.factors.iter().map(factor)),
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
        memory = short(memory(duration)),
stretch = short((observed.stretch / duration).sqrt().max(1.0)),
book = rows(levels),
    )
}
