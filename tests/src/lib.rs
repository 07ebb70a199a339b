//! Plugins that only the tests use. They are written as an outside crate's would be.

#[allow(missing_docs)]
#[path = "../../crates/tickwalk/template/src/flow.rs"]
mod template;

mod doorman;
mod supervisor;

use tickwalk::engine::rand::seq::IndexedRandom;
use tickwalk::prelude::*;

#[cfg(doctest)]
#[doc = include_str!("../../docs/writing-plugins.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../../docs/stepping.md")]
struct Stepping;

#[cfg(doctest)]
#[doc = include_str!("../../docs/exchange.md")]
struct Exchange;

#[cfg(doctest)]
#[doc = include_str!("../../docs/entry-and-exit.md")]
struct EntryAndExit;

#[cfg(doctest)]
#[doc = include_str!("../../docs/information.md")]
struct Information;

/// The shipped plugins, the one that `new-plugin` writes, and those of this crate.
pub fn registry() -> Registry {
    tickwalk::registry()
        .with::<template::MyPlugin>()
        .with::<Saboteur>()
        .with::<Chaos>()
        .with::<doorman::Doorman>()
        .with::<Regime>()
        .with::<supervisor::Supervisor>()
        .with_law::<Triangle>()
}

/// Panics now and then.
#[derive(Deserialize)]
struct Saboteur {
    rate: Rate,
}

impl Plugin for Saboteur {
    const NAME: &str = "Saboteur";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        model.source("sabotage", Clock::poisson(self.rate), |_| panic!("a spanner in the works"));
        Ok(())
    }
}

/// Traders who send every kind of request, sensible or not, and check their accounts against their fills.
#[derive(Deserialize)]
struct Chaos {
    traders: Population,
    #[serde(default)]
    markets: Vec<String>,
    /// Whether some orders are stops or icebergs, or hidden.
    #[serde(default)]
    unseen: bool,
    /// Whether they also deposit, leave, and bring others in.
    #[serde(default)]
    restless: bool,
}

#[derive(Default)]
struct Chaotic {
    unseen: bool,
    /// Its population, if it is restless.
    restless: Option<&'static str>,
    markets: Vec<String>,
    sent: Vec<OrderId>,
    cash: i64,
    position: i64,
}

impl Plugin for Chaos {
    const NAME: &str = "Chaos";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (markets, unseen) = (self.markets.clone(), self.unseen);
        let restless =
            self.restless.then(|| tickwalk::engine::intern(self.traders.name().unwrap_or("chaos")));
        let make = move |_: &mut Stream, _| Chaotic {
            restless,
            markets: markets.clone(),
            unseen,
            ..Chaotic::default()
        };
        model.traders("chaos", &self.traders.in_markets(&self.markets), make);
        Ok(())
    }
}

impl Chaotic {
    fn send(&mut self, turn: &mut Turn) {
        let (last_price, rng) = (turn.market().last_price(), turn.rng());
        let (side, quantity) = (Side::BOTH[rng.random_range(0..2)], rng.random_range(0..6));
        let policy = [
            Policy::Rest,
            Policy::Rest,
            Policy::PostOnly,
            Policy::ImmediateOrCancel,
            Policy::FillOrKill,
        ];
        let order = Order::limit(side, last_price + rng.between(-4, 4), quantity)
            .with(policy[rng.random_range(0..5)]);
        let special = [
            order.showing(rng.random_range(0..3)),
            order.with_stop(last_price + rng.between(-2, 2)),
        ];
        let order = if self.unseen && rng.random_bool(0.3) {
            special[rng.random_range(0..2)]
        } else {
            order
        };
        let old = self.sent.iter().rev().nth(rng.random_range(0..4)).copied().unwrap_or(OrderId(0));
        match rng.random_range(0..8) {
            0 => turn.cancel(old),
            1 => turn.reduce(old, quantity),
            2 => self.sent.push(turn.replace(old, order)),
            3 => self.sent.push(turn.submit(Order::market(side, quantity))),
            4 => self.sent.push(turn.submit_for(order, 2.0)),
            _ => self.sent.push(turn.submit(order)),
        }
    }
}

impl Trader for Chaotic {
    fn at_start(&mut self, turn: &mut Turn) {
        (self.cash, self.position) = (turn.total().cash as i64, turn.total().position as i64);
    }

    fn at_end(&mut self, turn: &mut Turn) {
        if self.restless.is_some() {
            self.wake(turn);
        }
    }

    fn wake(&mut self, turn: &mut Turn) {
        match self.restless.map(|population| (population, turn.rng().random_range(0..40))) {
            Some((_, 0)) => turn.retire(),
            Some((population, 1)) => turn.spawn(population),
            Some((_, 2)) => {
                turn.deposit(9);
                self.cash += 9;
            }
            _ => {}
        }
        match self.markets.clone().choose(turn.rng()) {
            Some(market) => self.send(&mut turn.on(market)),
            None => self.send(turn),
        }
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        self.position += fill.side.sign() * fill.quantity as i64;
        self.cash -= fill.side.sign() * fill.quantity as i64 * fill.price;
        assert_eq!(
            (turn.total().cash, turn.total().position),
            (self.cash.into(), self.position.into())
        );
    }
}

/// Bids whose waits depend on a hidden state, which the price gives away: 1 when calm, and 2 when frantic.
#[derive(Deserialize)]
struct Regime {
    calm: Law,
    frantic: Law,
    switch: f64,
}

impl Plugin for Regime {
    const NAME: &str = "Regime";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (laws, switch, mut state) = ([self.calm.clone(), self.frantic.clone()], self.switch, 0);
        model.source("regime", Clock::waits(self.calm.clone()), move |turn| {
            state ^= usize::from(turn.rng().random_bool(switch));
            turn.submit(Order::limit(Side::Buy, 1 + state as Price, 1));
            let wait = laws[state].sample(turn.rng());
            turn.next_wait(wait);
        });
        Ok(())
    }
}

/// The sum of two uniform numbers, with no more than a law must have.
#[derive(Deserialize)]
struct Triangle;

impl LawPlugin for Triangle {
    const NAME: &str = "Triangle";

    fn sample(&self, rng: &mut Stream) -> f64 {
        rng.random::<f64>() + rng.random::<f64>()
    }

    fn mean(&self) -> f64 {
        1.0
    }

    fn variance(&self) -> f64 {
        1.0 / 6.0
    }
}
