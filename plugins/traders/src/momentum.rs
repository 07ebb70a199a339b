//! Traders who follow the crossing of two moving averages.

use std::collections::VecDeque;

use tickwalk_engine::prelude::*;

use crate::{at_quote, one};

/// The `MomentumTraders` plugin.
#[derive(Deserialize)]
#[serde(default)]
pub struct MomentumTraders {
    traders: Population,
    short: u16,
    long: u16,
    size: Law,
    policy: Policy,
}

impl Default for MomentumTraders {
    fn default() -> Self {
        MomentumTraders {
            traders: Population::default(),
            short: 20,
            long: 50,
            size: one(),
            policy: Policy::ImmediateOrCancel,
        }
    }
}

impl Plugin for MomentumTraders {
    const NAME: &str = "MomentumTraders";
    const DOC: &str = include_str!("momentum.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let MomentumTraders { short, long, policy, .. } = *self;
        Error::unless(short > 0, "short", "use 1 or more")?;
        Error::unless(long > short, "long", format!("use more than `short`, which is {short}"))?;
        Error::unless(
            policy != Policy::PostOnly,
            "policy",
            "their orders take the quote, and would all be rejected; use another",
        )?;
        let (size, lengths) = (self.size.clone(), [short, long].map(usize::from));
        model.declare_sizes(&self.size, &[self.traders.name().unwrap_or("momentum")]);
        model.traders("momentum", &self.traders, move |_, _| Follower {
            lengths,
            size: size.clone(),
            policy,
            mids: VecDeque::new(),
            sums: [0; 2],
        });
        Ok(())
    }
}

#[derive(Clone)]
struct Follower {
    lengths: [usize; 2],
    size: Law,
    policy: Policy,
    /// Twice each mid, newest first, and the sums of those in each average.
    mids: VecDeque<Price>,
    sums: [i128; 2],
}

impl Trader for Follower {
    fn wake(&mut self, turn: &mut Turn) {
        let Some(mid) = turn.market().quote().mid() else { return };
        self.mids.push_front((2.0 * mid) as Price);
        for (sum, length) in self.sums.iter_mut().zip(self.lengths) {
            *sum += i128::from(self.mids[0] - self.mids.get(length).unwrap_or(&0));
        }
        let [short, long] = self.lengths;
        self.mids.truncate(long);
        let trend = self.sums[0] * long as i128 - self.sums[1] * short as i128;
        if self.mids.len() == long && trend != 0 {
            let (side, quantity) =
                (if trend > 0 { Side::Buy } else { Side::Sell }, self.size.sample_size(turn.rng()));
            at_quote(turn, side, quantity).map(|order| turn.submit(order.with(self.policy)));
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
