//! What shares are worth to one trader, beyond the fundamental value.

use serde::Deserialize;
use tickwalk_book::Side;
use tickwalk_scenario::Error;

use crate::random::Stream;
use crate::settings::Rate;

pub(crate) const NO_PRIVATE_VALUES: &str =
    "it has no private values; add `private_values: (sd: .., max_position: ..)` to its `traders`";

/// The setting `private_values` of a population.
#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct PrivateValues {
    sd: Rate,
    max_position: u32,
}

impl PrivateValues {
    pub fn check(self) -> Result<(), Error> {
        let holds = (1..=1_000_000).contains(&self.max_position);
        Error::unless(holds, "traders.private_values.max_position", "use 1 to 1e6 shares")?;
        Error::unless(self.sd.get() <= 1e15, "traders.private_values.sd", "use 1e15 ticks or fewer")
    }

    /// The memory that one trader's private values take.
    pub fn bytes(self) -> u64 {
        64 + 16 * u64::from(self.max_position)
    }

    pub fn draw(self, rng: &mut Stream) -> Schedule {
        let mut values: Box<[f64]> =
            (0..2 * self.max_position).map(|_| self.sd.get() * rng.normal()).collect();
        values.sort_unstable_by(|a, b| b.total_cmp(a));
        Schedule(values)
    }
}

/// A trader's private value of each share. The first is for the share that it buys when it is as short as it may be,
/// and the last is for the share that makes it as long as it may be.
#[derive(Debug)]
pub(crate) struct Schedule(Box<[f64]>);

impl Schedule {
    fn limit(&self) -> i128 {
        self.0.len() as i128 / 2
    }

    pub fn covers(&self, position: i128) -> bool {
        position.abs() <= self.limit()
    }

    /// The value of the share that the trader would buy or sell next. `None` if the trade would take the trader past
    /// its limit, or further past it.
    pub fn next(&self, side: Side, position: i128) -> Option<f64> {
        let index = position + self.limit() - i128::from(side == Side::Sell);
        (position * i128::from(side.sign()) < self.limit())
            .then(|| self.0[index.clamp(0, 2 * self.limit() - 1) as usize])
    }

    /// The value of a position, counted from a position of zero. Each share past a limit has the value of the last
    /// share within that limit.
    pub fn total(&self, position: i128) -> f64 {
        let (short, long) = self.0.split_at(self.0.len() / 2);
        let within = position.abs().min(self.limit()) as usize;
        let beyond = (position.abs() - within as i128) as f64;
        if position >= 0 {
            long[..within].iter().sum::<f64>() + beyond * long[long.len() - 1]
        } else {
            -short[short.len() - within..].iter().sum::<f64>() - beyond * short[0]
        }
    }
}
