//! Hawkes fits. The likelihood splits by target, and each target has one decay for all its kernels. For a
//! given decay it is concave in the base rate and the branching ratios, so Newton's method finds those.

use tickwalk_engine::run::Control;

use crate::data::Stream;
use crate::draft::Draft;
use crate::numerics::{dot, maximise, solve, std_errors};
use crate::report::{Parameter, Quality, Report};
use crate::ron::number;

/// A fitted model that would explode is scaled down to this spectral radius for its scenario.
const TAMED_RADIUS: f64 = 0.98;
/// The share of each estimate by which it is moved to find the errors.
const STEP: f64 = 1e-2;

/// One target's likelihood at one decay. Its rate is a weighted sum of features: its base, and each source's excitation.
struct Features {
    /// A row for each of the target's events.
    rows: Vec<f64>,
    /// The integral of each feature over the whole time.
    integrals: Vec<f64>,
}

impl Features {
    fn new(streams: &[Stream], stream: &Stream, duration: f64, decay: f64) -> Features {
        let (target, width) = (&stream.times, streams.len() + 1);
        let (mut rows, mut integrals) = (vec![1.0; target.len() * width], vec![duration]);
        for (row, base) in rows.chunks_mut(width).zip(stream.base.iter().flatten()) {
            row[0] = base.0;
        }
        for (column, source) in (1..).zip(streams) {
            let (mut earlier, mut excitation, mut since) =
                (source.times.iter().peekable(), 0.0, 0.0);
            for (row, &time) in rows.chunks_mut(width).zip(target) {
                excitation *= fade(decay * (time - since));
                while let Some(event) = earlier.next_if(|&&event| event < time) {
                    excitation += decay * fade(decay * (time - event));
                }
                (row[column], since) = (excitation, time);
            }
            integrals.push(
                source.times.iter().map(|event| 1.0 - fade(decay * (duration - event))).sum(),
            );
        }
        Features { rows, integrals }
    }

    fn rates(&self, weights: &[f64]) -> impl Iterator<Item = (&[f64], f64)> {
        self.rows.chunks(weights.len()).map(|row| (row, dot(row, weights)))
    }

    fn log_likelihood(&self, weights: &[f64]) -> f64 {
        self.rates(weights).map(|(_, rate)| rate.ln()).sum::<f64>() - dot(&self.integrals, weights)
    }

    /// Newton's method, with weights held at zero while the gradient points below it. Returns the
    /// log-likelihood, and whether the steps had become negligible.
    fn climb(&self, weights: &mut Vec<f64>) -> (f64, bool) {
        let mut value = self.log_likelihood(weights);
        for _ in 0..200 {
            let (gradient, information) = self.derivatives(weights);
            let mut free: Vec<usize> =
                (0..weights.len()).filter(|&i| weights[i] > 0.0 || gradient[i] > 0.0).collect();
            let step = loop {
                let entry = |i: usize, j: usize| {
                    information[i.max(j)][i.min(j)] * if i == j { 1.0 + 1e-9 } else { 1.0 }
                };
                let rows =
                    free.iter().map(|&i| free.iter().map(|&j| entry(i, j)).collect()).collect();
                let Some(step) = solve(rows, free.iter().map(|&i| gradient[i]).collect()) else {
                    return (value, false);
                };
                match free.iter().zip(&step).position(|(&i, &step)| weights[i] == 0.0 && step < 0.0)
                {
                    Some(stuck) => _ = free.remove(stuck),
                    None => break step,
                }
            };
            if free.iter().zip(&step).map(|(&i, step)| gradient[i] * step).sum::<f64>() < 1e-7 {
                return (value, true);
            }
            let moved = |halvings: i32| {
                let mut moved = weights.clone();
                for (&i, step) in free.iter().zip(&step) {
                    moved[i] = (moved[i] + step * 0.5f64.powi(halvings)).max(0.0);
                }
                (self.log_likelihood(&moved), moved)
            };
            let Some(better) = (0..60).map(moved).find(|(next, _)| *next > value) else {
                return (value, false);
            };
            (value, *weights) = better;
        }
        (value, false)
    }

    /// The gradient, and the lower triangle of the information.
    fn derivatives(&self, weights: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let mut gradient: Vec<f64> = self.integrals.iter().map(|integral| -integral).collect();
        let mut information: Vec<Vec<f64>> = (0..weights.len()).map(|i| vec![0.0; i + 1]).collect();
        for (row, rate) in self.rates(weights) {
            let inverse = 1.0 / rate;
            for (i, feature) in row.iter().enumerate() {
                gradient[i] += feature * inverse;
                for (sum, other) in information[i].iter_mut().zip(row) {
                    *sum += feature * inverse * inverse * other;
                }
            }
        }
        (gradient, information)
    }
}

fn fade(lifetimes: f64) -> f64 {
    if lifetimes < 60.0 { (-lifetimes).exp() } else { 0.0 }
}

/// The base rate and then a branching ratio for each source, and the decay.
struct Target {
    weights: Vec<f64>,
    decay: f64,
}

fn fit_target(
    streams: &[Stream],
    stream: &Stream,
    duration: f64,
    report: &mut Report,
    control: &Control,
) -> Target {
    let (events, times) = (stream.name, &stream.times[..]);
    let features = |decay| Features::new(streams, stream, duration, decay);
    let best_at = |decay| {
        let count = times.len() as f64;
        let shares =
            streams.iter().map(|source| 0.5 * count / (streams.len() * source.times.len()) as f64);
        let mut weights = [0.5 * count / duration].into_iter().chain(shares).collect();
        let (value, settled) = features(decay).climb(&mut weights);
        (weights, value, settled)
    };
    // From a tenth of the file to a tenth of a microsecond.
    let peak = maximise((10.0 / duration).ln(), 1e7f64.ln(), 14, 1e-3, |log| {
        if control.is_interrupted() { 0.0 } else { best_at(log.exp()).1 }
    });
    let decay = peak.at.exp();
    let (weights, log_likelihood, settled) = best_at(decay);

    let free: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] > 0.0).collect();
    let is_excited = weights[1..].iter().any(|&weight| weight > 0.0);
    let at: Vec<f64> =
        free.iter().map(|&i| weights[i]).chain(is_excited.then_some(decay)).collect();
    // The decay is moved by up to two steps, and features are costly, so each of those five is built once.
    let around = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|steps| features(decay * (1.0 + steps * STEP)));
    let steps: Vec<f64> = at.iter().map(|value| STEP * value).collect();
    let errors = std_errors(&at, &steps, |moved| {
        let mut weights = weights.clone();
        free.iter().zip(moved).for_each(|(&i, &value)| weights[i] = value);
        let steps = moved.get(free.len()).map_or(0.0, |moved| (moved / decay - 1.0) / STEP);
        around[(steps + 2.0).round() as usize].log_likelihood(&weights)
    });
    let error = |position: Option<usize>| errors.as_ref()?.get(position?).copied();
    let row = |parameter, from, estimate, std_error| Parameter {
        events,
        model: "hawkes",
        parameter,
        from,
        distance: None,
        estimate,
        std_error,
    };
    for (index, &weight) in weights.iter().enumerate() {
        let from = index.checked_sub(1).map(|source| streams[source].name);
        let name = if index == 0 { "base_rate" } else { "branching" };
        report.parameters.push(row(
            name,
            from,
            weight,
            error(free.iter().position(|&i| i == index)),
        ));
    }
    report.parameters.push(row("decay", None, decay, error(Some(free.len()))));

    let uniforms = rescaled(streams, stream, &around[2], &weights, decay);
    let ks_distance = Some(report.check(events, "hawkes", uniforms));
    report.qualities.push(Quality {
        events,
        model: "hawkes",
        rank: None,
        log_likelihood,
        aic: 2.0 * ((weights.len() + 1) as f64 - log_likelihood),
        ks_distance,
        converged: settled && errors.is_some() && (peak.is_inside || !is_excited),
        observations: times.len() as i64,
        equal_times: stream.merged as i64,
    });
    Target { weights, decay }
}

/// By the time-rescaling theorem the integrated rate between events is exponential. These are its
/// distribution function's values.
fn rescaled(
    streams: &[Stream],
    stream: &Stream,
    features: &Features,
    weights: &[f64],
    decay: f64,
) -> impl Iterator<Item = f64> {
    let rows = stream.times.iter().zip(features.rows.chunks(weights.len())).enumerate();
    let integrated = rows.map(|(index, (&time, row))| {
        let spent = (1..).zip(streams).map(|(i, source)| {
            weights[i]
                * (source.times.partition_point(|&event| event < time) as f64 - row[i] / decay)
        });
        weights[0] * stream.base.as_ref().map_or(time, |base| base[index].1) + spent.sum::<f64>()
    });
    let integrated: Vec<f64> = integrated.collect();
    (1..integrated.len()).map(move |index| -(integrated[index - 1] - integrated[index]).exp_m1())
}

pub(crate) fn fit(
    streams: &[Stream],
    duration: f64,
    report: &mut Report,
    draft: &mut Draft,
    control: &Control,
) {
    let targets: Vec<Target> = streams
        .iter()
        .map(|stream| fit_target(streams, stream, duration, report, control))
        .collect();
    let radius = tickwalk_hawkes::spectral_radius(
        targets.iter().map(|target| target.weights[1..].to_vec()).collect(),
    );
    report.parameters.push(Parameter {
        events: "all",
        model: "hawkes",
        parameter: "spectral_radius",
        estimate: radius,
        ..Parameter::default()
    });
    let taming = if radius < 0.999 { 1.0 } else { TAMED_RADIUS / radius };
    if taming < 1.0 {
        report.warnings.push(format!(
            "the fitted process is not stable: its spectral radius is {radius:.3}; the scenario scales its branching \
             ratios down to a radius of {TAMED_RADIUS}, so that it runs"
        ));
    }
    let mut kernels = String::new();
    for (to, Target { weights, decay }) in streams.iter().zip(&targets) {
        draft.set_rate(to.name, weights[0], to.times.len() as f64 / duration);
        for (from, branching) in
            streams.iter().zip(&weights[1..]).filter(|(_, branching)| **branching > 0.0)
        {
            // The fit is of the events that are seen, and the scenario has all. This keeps each kind's mean rate.
            let seen = draft.seen_share(from.name) / draft.seen_share(to.name);
            let (branching, decay) = (number(branching * taming * seen), number(*decay));
            kernels += &format!(
                "            (from: \"{}\", to: \"{}\", branching: {branching}, decay: {decay}),\n",
                from.name, to.name
            );
        }
    }
    if !kernels.is_empty() {
        draft.clocks.push(format!("Hawkes(kernels: [\n{kernels}        ])"));
    }
}
