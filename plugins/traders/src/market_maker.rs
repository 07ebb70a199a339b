//! An inventory-aware market maker.

use tickwalk_engine::prelude::*;
use tickwalk_engine::{OpenOrder, Withdrawal, WithdrawalReason, intern};

use crate::{need_value, one, passive_tick};

/// The `MarketMaker` plugin.
#[derive(Clone, Deserialize)]
#[serde(default)]
pub struct MarketMaker {
    traders: Population,
    half_spread: Law,
    skew: Law,
    size: Law,
    max_position: Option<u32>,
    follow: Option<String>,
    follow_value: bool,
}

impl Default for MarketMaker {
    fn default() -> Self {
        MarketMaker {
            traders: Population::default(),
            half_spread: one(),
            skew: Law::constant(0.1),
            size: one(),
            max_position: None,
            follow: None,
            follow_value: false,
        }
    }
}

impl Plugin for MarketMaker {
    const NAME: &str = "MarketMaker";
    const DOC: &str = include_str!("market_maker.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        Error::unless(
            self.half_spread.mean() > 0.0,
            "half_spread",
            "use more than zero, or its quotes would meet",
        )?;
        let laws = self.clone();
        model.declare_sizes(&self.size, &[]);
        let markets = self.follow.as_ref().map(|other| [model.market().name(), other].map(intern));
        let traders = markets.map_or(self.traders.clone(), |markets| {
            self.traders.in_markets(&markets).waking_on_quotes()
        });
        let make = move |rng: &mut Stream, _| Maker {
            markets,
            half_spread: laws.half_spread.sample(rng),
            skew: laws.skew.sample(rng),
            size: laws.size.sample_size(rng),
            max_position: laws.max_position.map_or(i64::MAX, i64::from),
            quotes: [None; 2],
        };
        if self.follow_value {
            need_value(model, Self::NAME)?;
            Error::unless(
                self.follow.is_none(),
                "follow",
                "it can follow one thing; leave out this, or `follow_value`",
            )?;
            let make = move |rng: &mut Stream, member| ValueMaker {
                maker: make(rng, member),
                last_refusal: f64::NEG_INFINITY,
            };
            model.traders("market_maker", &traders.waking_on_news(), make);
        } else {
            model.traders("market_maker", &traders, make);
        }
        Ok(())
    }
}

#[derive(Clone)]
struct Maker {
    /// Its own market and the one that it follows, if it follows one.
    markets: Option<[&'static str; 2]>,
    half_spread: f64,
    skew: f64,
    size: Quantity,
    max_position: i64,
    /// Its latest order on each side.
    quotes: [Option<OrderId>; 2],
}

impl Maker {
    /// Its latest order on a side, if that is still open.
    fn open_quote(&self, turn: &Turn, side: Side) -> Option<OpenOrder> {
        let id = self.quotes[side as usize]?;
        turn.account().open_orders().iter().find(|open| open.id == id).copied()
    }

    /// Quotes around `followed`, or else around the others' mid.
    fn quote(&mut self, turn: &mut Turn, followed: Option<f64>) {
        // Centring on its own quotes would make it chase them.
        let others = Side::BOTH.map(|side| turn.best_of_others(side));
        let mid = match others {
            [Some(bid), Some(ask)] if bid < ask => (bid + ask) as f64 / 2.0,
            _ => turn.market().last_price() as f64,
        };
        let position = turn.account().position();
        let centre = followed.unwrap_or(mid) - self.skew * position as f64;
        // The side that retreats goes first, so that the other does not run into it.
        let bid = self.open_quote(turn, Side::Buy).and_then(|open| open.price);
        let is_falling = bid.is_some_and(|bid| bid as f64 >= centre);
        for side in if is_falling { [Side::Buy, Side::Sell] } else { [Side::Sell, Side::Buy] } {
            // Stepping back from the opposite quote keeps a post-only order from being rejected.
            let (wanted, sign) =
                (centre - side.sign() as f64 * self.half_spread, side.sign() as f64);
            let behind =
                others[side.opposite() as usize].map_or(wanted, |opposite| opposite as f64 - sign);
            let price =
                passive_tick(&turn.market(), side, sign * (sign * wanted).min(sign * behind));
            let room = self.max_position.saturating_sub(position.saturating_mul(side.sign())).max(0)
                as Quantity;
            let order = Order::limit(side, price, self.size.min(room)).with(Policy::PostOnly);
            self.quotes[side as usize] = match self.open_quote(turn, side) {
                Some(open) if open.price == order.price && open.quantity <= room => Some(open.id),
                Some(open) if room == 0 => {
                    turn.cancel(open.id);
                    None
                }
                Some(open) => Some(turn.replace(open.id, order)),
                None => (room > 0).then(|| turn.submit(order)),
            };
        }
    }
}

impl Trader for Maker {
    fn wake(&mut self, turn: &mut Turn) {
        let Some([own, other]) = self.markets else { return self.quote(turn, None) };
        let mid = turn.on(other).market().mid_or_last();
        self.quote(&mut turn.on(own), Some(mid));
    }

    fn filled(&mut self, turn: &mut Turn, _: Fill) {
        self.wake(turn);
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}

/// A maker who centres on the fundamental value.
#[derive(Clone)]
struct ValueMaker {
    maker: Maker,
    /// When it last tried again after a rejection. Once an instant is enough, and more could go on for ever.
    last_refusal: f64,
}

impl Trader for ValueMaker {
    fn at_start(&mut self, turn: &mut Turn) {
        self.wake(turn);
    }

    fn wake(&mut self, turn: &mut Turn) {
        self.maker.quote(turn, Some(turn.value()));
    }

    fn filled(&mut self, turn: &mut Turn, _: Fill) {
        self.wake(turn);
    }

    /// A new quote is rejected if the one that it replaces has been taken meanwhile.
    fn withdrawn(&mut self, turn: &mut Turn, withdrawal: Withdrawal) {
        if withdrawal.reason == WithdrawalReason::Rejected
            && std::mem::replace(&mut self.last_refusal, turn.now()) < turn.now()
        {
            self.wake(turn);
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
