//! The long-run law of one side's depth, from the clocks of the orders that join it and that take from it.

use nalgebra::{DMatrix, RowDVector};
use tickwalk_engine::prelude::*;
use tickwalk_zero_intelligence::{LIMIT, MARKET, ZeroIntelligence};

use crate::renewal::{Renewal, RenewalWaits};

#[derive(Clone, Copy)]
pub(crate) struct QueueLaw {
    pub mean_depth: f64,
    /// The share of arriving orders that find others.
    pub finding: f64,
    load: f64,
    /// Market orders per unit of time.
    service: f64,
    /// The typical depth of a queue that is not empty.
    reach: f64,
    /// The mean time between visits to the flow's rarest phase.
    pub cycle: f64,
}

impl QueueLaw {
    /// Fails with the reason if no theory holds.
    pub fn of(model: &Model, side: Side) -> Result<QueueLaw, String> {
        let sources = model.sources();
        if let Some(rule) = sources.iter().find(|source| source.is_rule) {
            return Err(format!(
                "it needs plain continuous matching, and this market has {}",
                rule.plugin
            ));
        }
        let flow = model
            .facts::<ZeroIntelligence>()
            .next()
            .filter(|flow| flow.has_unit_sizes() && sources.len() == 4);
        let flow = flow.ok_or("it needs ZeroIntelligence alone, with orders of one share")?;
        let timing = |name: &str| sources.iter().find(|source| source.name == name)?.timing;
        let (arrivals, service) = (LIMIT[side], MARKET[side.opposite()]);
        let waits = model.facts::<RenewalWaits>().find(|waits| waits.source == arrivals);
        match (waits.filter(|_| timing(arrivals) == Some(Renewal::NAME)), timing(service)) {
            (Some(waits), None) => {
                of_renewal(arrivals, &waits.wait, flow.market_rate[side.opposite()].get())
            }
            (waits, Some(timing)) if waits.is_some() || timing == Renewal::NAME => {
                Err(format!("it needs `{service}` on a Poisson clock, and {timing} drives it"))
            }
            _ => of_phases(model, [arrivals, service]),
        }
    }

    /// About how long the depth remembers where it was. For the M/M/1 queue that is half its relaxation time.
    pub fn memory(&self) -> f64 {
        (1.0 + self.load.sqrt()).powi(2) * self.reach / (2.0 * self.service * (1.0 - self.load))
    }
}

fn check_load(arrivals: &str, load: f64) -> Result<f64, String> {
    // Rounding must not let a load of exactly 1 through.
    let problem = || {
        format!(
            "it needs a load above 0 and below 1, and that of `{arrivals}` is {}",
            tickwalk_engine::decimal(load)
        )
    };
    (load > 0.0 && load < 1.0 - 1e-12).then_some(load).ok_or_else(problem)
}

/// The GI/M/1 queue.
fn of_renewal(arrivals: &str, wait: &Law, service: f64) -> Result<QueueLaw, String> {
    let load = check_load(arrivals, 1.0 / (wait.mean() * service))?;
    // A(mu (1 - s)) - s is convex, positive at 0, and negative between the root and 1.
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..45 {
        let s = f64::midpoint(low, high);
        let problem =
            || format!("the law {} gives no Laplace transform or survival function", wait.name());
        if wait.laplace(service * (1.0 - s)).ok_or_else(problem)? > s { low = s } else { high = s }
    }
    Ok(QueueLaw {
        mean_depth: load / (1.0 - high),
        finding: high,
        load,
        service,
        reach: 1.0 + load / (1.0 - high),
        cycle: 0.0,
    })
}

/// With phases the depth is a quasi-birth-death process. Its law is Neuts's matrix-geometric one: the chances of depth k
/// are `shares (I - R) R^k`. Only the means of the waits matter to it.
fn of_phases(model: &Model, [arrivals, service]: [&'static str; 2]) -> Result<QueueLaw, String> {
    let phases = model.phases_of(&[arrivals, service])?;
    if !phases.has_one_long_run() {
        return Err(
            "the flow can settle into either of two sets of phases, so it has no one long run"
                .into(),
        );
    } else if phases.waits.len() > 1 && !phases.waits.iter().all(|wait| wait.mean().is_normal()) {
        return Err(
            "it needs a mean above zero for each of the waits that depend on the event before"
                .into(),
        );
    }
    let count = phases.start.len();
    let matrix = |rates: &Vec<Vec<f64>>| DMatrix::from_fn(count, count, |from, to| rates[from][to]);
    let [up, down, mut level] =
        [&phases.firings[arrivals], &phases.firings[service], &phases.changes].map(matrix);
    level -= DMatrix::from_diagonal(&(&up + &down + &level).column_sum());
    let shares = RowDVector::from_vec(phases.long_run());
    let (arriving, serving) = ((&shares * &up).sum(), (&shares * &down).sum());
    let load = check_load(arrivals, arriving / serving)?;
    let solved = || {
        let ratio = &up * (-(&level + &up * first_passage(&up, &level, &down)?)).try_inverse()?;
        let sum = (DMatrix::identity(count, count) - &ratio).try_inverse()?;
        let busy = &shares * &ratio;
        // The mean of depth (depth + 1) / 2, over the mean depth. Rare deep queues make it large.
        let (mean, triangular) = ((&busy * &sum).sum(), (&busy * &sum * &sum).sum());
        Some((mean, (&busy * &up).sum() / arriving, triangular / mean))
    };
    let (mean_depth, finding, reach) =
        solved().ok_or("the equations of its phases have no solution that can be trusted")?;
    // Under one law of waits, the rates give only the order of events.
    let speed = match &phases.waits[..] {
        [wait] if wait.mean().is_finite() => {
            1.0 / (wait.mean()
                * (up.row(0).sum() + down.row(0).sum() + phases.changes[0].iter().sum::<f64>()))
        }
        _ => 1.0,
    };
    let leaving = |phase: usize| {
        -shares[phase] * (up[(phase, phase)] + down[(phase, phase)] + level[(phase, phase)]) * speed
    };
    let visited = (0..count).filter(|&phase| (1e-12..1.0 - 1e-12).contains(&shares[phase]));
    let cycle = visited.map(|phase| 1.0 / leaving(phase)).fold(0.0, f64::max);
    Ok(QueueLaw { mean_depth, finding, load, service: serving * speed, reach, cycle })
}

/// The chances of each phase when the depth first falls by one, by Latouche and Ramaswami's logarithmic reduction.
fn first_passage(
    up: &DMatrix<f64>,
    level: &DMatrix<f64>,
    down: &DMatrix<f64>,
) -> Option<DMatrix<f64>> {
    let stay = (-level).try_inverse()?;
    let (mut up, mut down) = (&stay * up, &stay * down);
    let (mut passage, mut climb) = (down.clone(), up.clone());
    for _ in 0..80 {
        let stay = (DMatrix::identity(up.nrows(), up.nrows()) - &up * &down - &down * &up)
            .try_inverse()?;
        (up, down) = (&stay * &up * &up, &stay * &down * &down);
        passage += &climb * &down;
        climb *= &up;
        if climb.amax() < 1e-18 {
            return Some(passage);
        }
    }
    None
}
