//! The paper's closed forms for window 1: the absorbed random walk, and the Gamma mixture built on it.

use std::f64::consts::PI;

use crate::auction::Auction;

const MAX_LISTED_STEPS: usize = 10_000;

/// The number H of price changes until a barrier, as a signed mixture of geometric laws.
pub(crate) struct RandomWalk {
    /// For each odd k: the weight, and 1 - cos(k pi / width).
    modes: Vec<(f64, f64)>,
    /// From the start to either barrier.
    distance: usize,
    change_rate: f64,
    event_rate: f64,
}

impl RandomWalk {
    /// Only for window 1, equal sides, and a start midway between two barriers that can be reached.
    pub fn of(auction: &Auction) -> Option<RandomWalk> {
        let Auction { ref inside, limit_rate, market_rate, .. } = *auction;
        let width = inside.len() + 1;
        let holds = auction.window == 1
            && (limit_rate.buy, market_rate.buy) == (limit_rate.sell, market_rate.sell)
            && (inside.start > 0 && inside.end < auction.prices)
            && 2 * auction.opening? + 1 == inside.start + inside.end;
        let mode = |k: usize| {
            let angle = k as f64 * PI / width as f64;
            let gap = 2.0 * (angle / 2.0).sin().powi(2);
            let sign = if k % 4 == 1 { 1.0 } else { -1.0 };
            (sign * 2.0 / width as f64 * angle.sin() / gap, gap)
        };
        holds.then(|| RandomWalk {
            modes: (1..width).step_by(2).map(mode).collect(),
            distance: width / 2,
            change_rate: limit_rate.buy,
            event_rate: auction.total(),
        })
    }

    /// P(H = 1), P(H = 2) and so on, until under 1e-12 is left. Where the formula is zero but for rounding,
    /// this is exactly zero.
    pub fn probabilities(&self) -> impl Iterator<Item = f64> {
        let mut left = 1.0;
        let listed =
            if self.distance.pow(2) <= 10 * MAX_LISTED_STEPS { MAX_LISTED_STEPS } else { 0 };
        (1..=listed).map_while(move |steps| {
            let is_possible = steps >= self.distance && (steps - self.distance).is_multiple_of(2);
            let terms = self
                .modes
                .iter()
                .map(|(weight, gap)| weight * gap * (1.0 - gap).powi(steps as i32 - 1));
            let probability = if is_possible { terms.sum::<f64>().max(0.0) } else { 0.0 };
            let was_left = left;
            left -= probability;
            (was_left > 1e-12).then_some(probability)
        })
    }

    /// The distribution function of the paper's mixture. A negative binomial number of trials, each of an
    /// exponential length, makes one exponential wait for each change; the paper adds one more event.
    pub fn mixture_cdf(&self, time: f64) -> f64 {
        let last = (-self.event_rate * time).exp();
        let survival = |&(weight, gap): &(f64, f64)| {
            let (rate, ratio) = (self.change_rate * gap, self.change_rate * gap / self.event_rate);
            weight * ((-rate * time).exp() - ratio * last) / (1.0 - ratio)
        };
        (1.0 - self.modes.iter().map(survival).sum::<f64>()).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use tickwalk_engine::PerSide;

    use super::*;

    #[test]
    fn the_mixture_has_the_mean_of_counting_trials() {
        let rho = 0.1;
        let (limit_rate, market_rate) =
            (PerSide { buy: rho, sell: rho }, PerSide { buy: 1.0, sell: 1.0 });
        let auction = Auction {
            lowest: 1,
            prices: 11,
            window: 1,
            limit_rate,
            market_rate,
            opening: Some(5),
            inside: 1..10,
        };
        let walk = RandomWalk::of(&auction).unwrap();
        let midpoints = (0..200_000).map(|step| (f64::from(step) + 0.5) * 0.05);
        let mean: f64 = midpoints.map(|time| (1.0 - walk.mixture_cdf(time)) * 0.05).sum();
        assert!((mean - (25.0 / rho + 1.0 / (2.0 * (1.0 + rho)))).abs() < 1e-6, "{mean}");
    }
}
