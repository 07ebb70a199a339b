//! The exact law of T at low traffic. It is of phase type: P(T > t) = exp(rate t (Q - I)) 1.

use tickwalk_engine::run::Control;

use super::chain::Chain;
use crate::compare::{PassageMoments, TimeLaw};

/// Multiplications that each method may spend.
const STEPPING_BUDGET: f64 = 5e8;
const SERIES_BUDGET: f64 = 2e10;
/// The survival at which stepping stops, which takes about this many times the mean number of steps.
const NEGLIGIBLE: f64 = 1e-12;
const MEANS_TO_NEGLIGIBLE: f64 = 28.0;

pub(crate) struct PassageLaw {
    mean: f64,
    form: Form,
}

enum Form {
    /// P(more than k trades) for each k. Their number by time t is Poisson.
    Stepped { rate: f64, survival: Vec<f64> },
    /// Weeks's expansion of the survival in Laguerre functions of `2 scale t`.
    Series { scale: f64, coefficients: Vec<f64> },
}

impl PassageLaw {
    /// Steps the chain if that is cheap. The series serves wide markets, whose law is smooth.
    pub fn new(chain: &Chain, moments: PassageMoments, control: &Control) -> Option<PassageLaw> {
        let steps =
            moments.mean.max(moments.sd) * chain.auction.limit_total() * MEANS_TO_NEGLIGIBLE;
        let stepped_within = |budget: f64| {
            (steps * step_cost(chain) <= budget).then(|| stepped(chain, control)).flatten()
        };
        let form = stepped_within(STEPPING_BUDGET)
            .or_else(|| series(chain, moments, control))
            .or_else(|| stepped_within(SERIES_BUDGET))?;
        Some(PassageLaw { mean: moments.mean, form })
    }
}

impl TimeLaw for PassageLaw {
    fn cdf(&self, time: f64) -> f64 {
        let survival = match &self.form {
            Form::Stepped { rate, survival } => poisson_average(survival, rate * time),
            Form::Series { scale, coefficients } => laguerre_sum(coefficients, 2.0 * scale * time),
        };
        (1.0 - survival).clamp(0.0, 1.0)
    }

    fn quantile(&self, share: f64) -> f64 {
        // By Markov's inequality it is at most mean / (1 - share).
        let (mut low, mut high) = (self.mean * 1e-15, self.mean / (1.0 - share));
        for _ in 0..42 {
            let middle = low.sqrt() * high.sqrt();
            if self.cdf(middle) < share { low = middle } else { high = middle }
        }
        high
    }
}

fn step_cost(chain: &Chain) -> f64 {
    let (states, width) = (chain.auction.inside.len(), 2 * chain.auction.window + 1);
    (states * width.min(states)).max(1) as f64
}

fn stepped(chain: &Chain, control: &Control) -> Option<Form> {
    let inside = chain.auction.inside.clone();
    let row = |from| -> (usize, Vec<f64>) {
        (
            chain.moves_inside(from).next().map_or(0, |(to, _)| to),
            chain.moves_inside(from).map(|(_, chance)| chance).collect(),
        )
    };
    let rows: Vec<_> = inside.clone().map(row).collect();
    let mut alive = vec![1.0; inside.len()];
    let mut survival = vec![1.0];
    while survival[survival.len() - 1] > NEGLIGIBLE {
        if control.is_interrupted()
            || survival.len() as f64 * step_cost(chain) > 2.0 * SERIES_BUDGET
        {
            return None;
        }
        survival.push(chain.after_first_step(&alive));
        let step = |(first, chances): &(usize, Vec<f64>)| {
            chances.iter().zip(&alive[*first..]).map(|(p, x)| p * x).sum()
        };
        alive = rows.iter().map(step).collect();
    }
    Some(Form::Stepped { rate: chain.auction.limit_total(), survival })
}

/// The mean of `values[K]` for a Poisson K, taking values past the end as zero.
fn poisson_average(values: &[f64], mean: f64) -> f64 {
    let spread = 9.0 * mean.sqrt() + 30.0;
    if mean - spread > values.len() as f64 || mean.is_infinite() {
        return 0.0;
    }
    // Weights relative to the mode's, which needs no factorials and cannot underflow.
    let mode = mean as usize;
    let value = |k: usize| values.get(k).copied().unwrap_or(0.0);
    let (mut sum, mut total) = (value(mode), 1.0);
    let mut weight = 1.0;
    for k in mode + 1..mode + spread as usize {
        weight *= mean / k as f64;
        (sum, total) = (sum + weight * value(k), total + weight);
    }
    weight = 1.0;
    for k in (mode.saturating_sub(spread as usize)..mode).rev() {
        weight *= (k + 1) as f64 / mean;
        (sum, total) = (sum + weight * value(k), total + weight);
    }
    sum / total
}

/// With A = rate (I - Q), coefficient k is `2 scale (A + scale)^-1 C^k 1` at the opening price, where
/// `C = I - 2 scale (A + scale)^-1`. Laguerre functions lie within ±1, so the error is at most the sum of
/// the coefficients left out. All of them add up to 1.
fn series(chain: &Chain, moments: PassageMoments, control: &Control) -> Option<Form> {
    let inside = &chain.auction.inside;
    let start = chain.auction.opening.filter(|price| inside.contains(price))? - inside.start;
    let scale = 6.0 / moments.sd;
    let shift = scale / chain.auction.limit_total();
    let solver = chain.solver(shift);
    let mut power = vec![1.0; inside.len()];
    let mut coefficients = Vec::new();
    while coefficients.len() as f64 * step_cost(chain) < SERIES_BUDGET / 4.0
        && coefficients.len() < 20_000
        && !control.is_interrupted()
    {
        let solved = solver.solve(power.clone());
        coefficients.push(2.0 * shift * solved[start]);
        power.iter_mut().zip(solved).for_each(|(x, solved)| *x -= 2.0 * shift * solved);
        let has_settled = coefficients
            .last_chunk::<30>()
            .is_some_and(|last| last.iter().all(|c| c.abs() < 1e-10));
        if has_settled && power[start].abs() < 1e-9 {
            return Some(Form::Series { scale, coefficients });
        }
    }
    None
}

/// The sum of `c[k] exp(-x / 2) L_k(x)`. The polynomials overflow where the exponential underflows, so
/// the two are kept apart.
fn laguerre_sum(coefficients: &[f64], x: f64) -> f64 {
    if x > 20.0 * coefficients.len() as f64 {
        return 0.0;
    }
    let (mut previous, mut current, mut sum, mut log_scale) = (0.0, 1.0, 0.0, -x / 2.0);
    for (k, coefficient) in (0..).map(f64::from).zip(coefficients) {
        sum += coefficient * current;
        (previous, current) = (current, ((2.0 * k + 1.0 - x) * current - k * previous) / (k + 1.0));
        if f64::abs(current) > 1e100 {
            (previous, current, sum) = (previous * 1e-100, current * 1e-100, sum * 1e-100);
            log_scale += 1e100f64.ln();
        }
    }
    sum * log_scale.exp()
}

#[cfg(test)]
mod tests {
    use tickwalk_engine::PerSide;

    use super::*;
    use crate::auction::Auction;

    #[test]
    fn the_series_agrees_with_stepping() {
        for (sell, opening) in [(0.02, 150), (0.02, 90), (0.05, 60)] {
            let auction = Auction {
                lowest: 1,
                prices: 300,
                window: 4,
                limit_rate: PerSide { buy: 0.02, sell },
                market_rate: PerSide { buy: 1.0, sell: 1.0 },
                opening: Some(opening),
                inside: 1..299,
            };
            let chain = Chain::new(&auction);
            let moments = chain.passage();
            let forms = [
                stepped(&chain, &Control::default()),
                series(&chain, moments, &Control::default()),
            ];
            let [slow, fast] =
                forms.map(|form| PassageLaw { mean: moments.mean, form: form.unwrap() });
            for time in
                [0.01, 0.1, 0.5, 0.9, 1.0, 2.0, 5.0, 100.0].map(|means| means * moments.mean)
            {
                assert!((slow.cdf(time) - fast.cdf(time)).abs() < 1e-8, "{sell} {opening} {time}");
            }
        }
    }
}
