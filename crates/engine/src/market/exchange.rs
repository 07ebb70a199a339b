//! A market during a run: it applies requests to its book, and tells everyone who should know.

use std::ops::Range;

use bevy_ecs::prelude::Component;
use rand::RngExt;
use tickwalk_book::{
    Book, Match, Order, OrderId, Owner, Price, Quantity, Remainder, Resting, SelfTrade, Side,
};

use super::Market;
use super::history::{Glance, History};
use super::reports::{Reporter, event};
use super::tape::{Action, Quote, Sample, Tape, Trade};
use super::view::SharedState;
use crate::observer::Watch;
use crate::random::Key;
use crate::simulation::{Floor, Message};
use crate::tables::intern;
use crate::trader::Fill;

/// What a source asks of a market.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    Submit { id: OrderId, order: Order, expiry: f64, replaces: Option<OrderId> },
    Reduce { id: OrderId, by: Quantity },
}

/// What a market tells a trader about one of its orders.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Notice {
    Filled(Fill),
    Withdrawn { id: OrderId, quantity: Quantity },
}

/// A reason to stop, and the test for it.
pub(crate) type StopRule<T> = (&'static str, Box<dyn Fn(&T) -> bool + Send + Sync>);

#[derive(Component)]
pub(crate) struct Exchange {
    pub index: usize,
    pub name: &'static str,
    pub settings: Market,
    pub book: Book,
    pub shared: Vec<SharedState>,
    pub opening_owner: Owner,
    pub last_price: Price,
    /// The last price that an order left on each side. Once a side is empty, that was its best.
    pub last_quotes: [Option<Price>; 2],
    pub history: History,
    pub tape: Tape,
    /// What observers ask for, and what is recorded now: nothing during the warm-up.
    pub wanted: Watch,
    pub(super) recording: Watch,
    /// The last price when observation began.
    pub first_price: Price,
    pub trade_rules: Vec<StopRule<Trade>>,
    pub quote_rules: Vec<StopRule<Quote>>,
    pub wake_on_trades: Vec<Range<u32>>,
    pub wake_on_quotes: Vec<Range<u32>>,
    /// Whether anything needs [`Self::publish`] after each step.
    pub publishes: bool,
    /// Whether that is so, or a step may leave notices for traders.
    pub has_listeners: bool,
    /// Whether anything needs [`Self::report`] for each change to an order.
    reports: bool,
    published: Quote,
    traded: bool,
}

impl Exchange {
    pub fn new(index: usize, settings: Market) -> Exchange {
        Exchange {
            index,
            name: intern(settings.name()),
            settings,
            book: Book::default(),
            shared: Vec::new(),
            opening_owner: Owner(0),
            last_price: 0,
            last_quotes: [None; 2],
            history: History::default(),
            tape: Tape::default(),
            wanted: Watch::default(),
            recording: Watch::default(),
            first_price: 0,
            trade_rules: Vec::new(),
            quote_rules: Vec::new(),
            wake_on_trades: Vec::new(),
            wake_on_quotes: Vec::new(),
            publishes: false,
            has_listeners: false,
            reports: false,
            published: Quote::default(),
            traded: false,
        }
    }

    /// Starts a run in which some trader sees the market `longest_delay` late.
    pub fn open(&mut self, longest_delay: f64, floor: &mut Floor) {
        self.book.clear();
        self.last_price = self.settings.opening_price().unwrap_or_else(|| {
            let key = Key::named(&[self.name, "opening price"]);
            floor.key.and(key).stream().random_range(self.settings.prices())
        });
        for order in &self.settings.book {
            let order = Order::limit(order.side, order.price, order.quantity);
            self.book.submit(
                floor.next_order(),
                self.opening_owner,
                order,
                SelfTrade::Allow,
                |_| {},
            );
        }
        self.shared.iter_mut().for_each(|state| state.restart(floor.key, self.last_price));
        (self.last_quotes, self.traded) = ([None; 2], false);
        self.published = Quote::of(&self.book);
        self.history.restart(longest_delay, self.glance());
        self.tape.grids.iter_mut().for_each(|grid| grid.taken = 0);
        self.record(Watch::default(), floor);
    }

    fn record(&mut self, what: Watch, floor: &Floor) {
        self.recording = Watch { trades: what.trades || !self.trade_rules.is_empty(), ..what };
        let delayed = self.history.longest > 0.0;
        let wakes = !(self.wake_on_trades.is_empty() && self.wake_on_quotes.is_empty());
        self.reports = what.orders || delayed || floor.has_traders;
        self.publishes = what.quotes || delayed || wakes || !self.quote_rules.is_empty();
        self.has_listeners = self.publishes || floor.has_traders;
    }

    /// Ends the warm-up, and puts the market as it stands on the tape.
    pub fn begin_observing(&mut self, floor: &mut Floor) {
        self.tape.clear();
        self.record(self.wanted, floor);
        self.first_price = self.last_price;
        self.published = Quote::of(&self.book);
        if self.recording.orders {
            let resting = Side::BOTH.into_iter().flat_map(|side| self.book.orders(side));
            let opened = resting.map(|order| event(floor, &order, Action::Open, order.quantity));
            self.tape.orders.extend(opened);
        }
        self.announce_quote(floor);
    }

    fn glance(&self) -> Glance {
        Glance { quote: self.published, last_price: self.last_price, last_quotes: self.last_quotes }
    }

    pub fn sample(&self, time: f64, levels: usize, floor: &Floor) -> Sample {
        let side = |side| self.book.levels(side).take(levels).collect();
        let levels = (levels > 0).then(|| Box::new(Side::BOTH.map(side)));
        let (quote, last_price) = (Quote::of(&self.book), self.last_price);
        Sample { time, step: floor.steps, quote, last_price, levels }
    }

    fn announce_quote(&mut self, floor: &mut Floor) {
        if self.recording.quotes {
            let (time, step, last_price) = (floor.observed_time(), floor.steps, self.last_price);
            self.tape.quotes.push(Sample {
                time,
                step,
                quote: self.published,
                last_price,
                levels: None,
            });
        }
        floor.apply_rules(&self.quote_rules, &self.published);
    }

    /// Spreads the news of a step that `cause` made.
    pub fn publish(&mut self, cause: Option<Owner>, floor: &mut Floor) {
        let before = std::mem::replace(&mut self.published, Quote::of(&self.book));
        if before != self.published {
            self.announce_quote(floor);
        }
        if self.history.longest > 0.0 {
            self.history.note_glance(floor.now, self.glance());
        }
        let traded = std::mem::take(&mut self.traded);
        let moved = (before.bid, before.ask) != (self.published.bid, self.published.ask);
        let by_trade = if traded { &self.wake_on_trades[..] } else { &[] };
        let by_quote =
            self.wake_on_quotes.iter().filter(|group| moved && !by_trade.contains(group));
        for source in by_trade.iter().chain(by_quote).cloned().flatten().map(Owner) {
            if Some(source) != cause {
                floor.rouse(source);
            }
        }
    }

    /// Handles the two commonest orders, those that only rest and those that one resting order fills, while
    /// nobody needs a report of them. It leaves every other order untouched.
    #[inline(always)]
    pub fn submit_simply(
        &mut self,
        owner: Owner,
        order: Order,
        floor: &mut Floor,
    ) -> Option<OrderId> {
        if self.reports {
            return None;
        }
        let id = OrderId(floor.last_order + 1);
        if let Some(price) = order.price {
            if !(self.settings.prices().contains(&price) && self.book.try_rest(id, owner, order)) {
                return None;
            }
            floor.check_resting(self.book.resting_orders());
        } else {
            let resting = self.book.try_fill(order)?;
            self.last_quotes[resting.side as usize] = Some(resting.price);
            self.enter_trade(trade(floor, owner, &resting, order.quantity), floor);
        }
        floor.last_order = id.0;
        Some(id)
    }

    /// Returns whether it was a market order that found nothing.
    #[inline(always)]
    pub fn apply(&mut self, owner: Owner, request: Request, floor: &mut Floor) -> bool {
        match request {
            Request::Reduce { id, by } => {
                self.reduce(owner, id, by, floor);
                false
            }
            Request::Submit { id, order, expiry, replaces } => {
                if replaces.is_some_and(|old| !self.reduce(owner, old, Quantity::MAX, floor)) {
                    self.refuse(id, owner, order, floor);
                    return false;
                }
                let rule = if floor.is_trader(owner) {
                    self.settings.self_trades
                } else {
                    SelfTrade::Allow
                };
                let outcome = self.submit(id, owner, order, rule, floor);
                if outcome == Some(Remainder::Rested) && expiry < f64::INFINITY {
                    floor.post(expiry.max(floor.now), Message::Expire { market: self.index, id });
                }
                if outcome.is_none() {
                    floor.notify(owner, Notice::Withdrawn { id, quantity: order.quantity });
                }
                outcome.is_none()
            }
        }
    }

    /// Returns nothing for a market order that found nothing, which leaves no record.
    #[inline(always)]
    fn submit(
        &mut self,
        id: OrderId,
        owner: Owner,
        order: Order,
        rule: SelfTrade,
        floor: &mut Floor,
    ) -> Option<Remainder> {
        match order.price {
            None if self.book.order_count(order.side.opposite()) == 0 => return None,
            Some(price) if !self.settings.prices().contains(&price) => {
                self.refuse(id, owner, order, floor);
                return Some(Remainder::Rejected);
            }
            _ => {}
        }
        let reports = self.reports;
        if reports {
            self.report_incoming(id, owner, order, Action::Submit, order.quantity, floor);
        }
        // The book is borrowed while it matches, so the rest of the market is lent apart from it.
        let Exchange {
            book, tape, history, recording, trade_rules, last_price, last_quotes, ..
        } = self;
        let outcome = book.submit(
            id,
            owner,
            order,
            rule,
            #[inline(always)]
            |met: Match| {
                let Match { resting, traded, .. } = met;
                last_quotes[resting.side as usize] = Some(resting.price);
                if reports {
                    Reporter { tape, history, orders: recording.orders }
                        .matched(id, owner, resting, traded, floor);
                }
                if traded > 0 {
                    *last_price = resting.price;
                    self.traded = true;
                    let trade = trade(floor, owner, &resting, traded);
                    count_trade(trade, tape, recording.trades, trade_rules, floor);
                }
            },
        );
        if outcome.remainder == Remainder::Rested {
            floor.check_resting(self.book.resting_orders());
        }
        if reports && outcome.remaining + u64::from(order.quantity == 0) > 0 {
            self.report_remainder(id, owner, order, outcome.remaining, outcome.remainder, floor);
        }
        Some(outcome.remainder)
    }

    #[inline(always)]
    fn enter_trade(&mut self, trade: Trade, floor: &mut Floor) {
        (self.last_price, self.traded) = (trade.price, true);
        count_trade(trade, &mut self.tape, self.recording.trades, &self.trade_rules, floor);
    }

    /// It appears on the tape as a market order.
    pub fn execute(
        &mut self,
        taker: Owner,
        id: OrderId,
        quantity: Quantity,
        floor: &mut Floor,
    ) -> bool {
        let Some(resting) = self.book.reduce(id, quantity).filter(|_| quantity > 0) else {
            return false;
        };
        let (incoming, traded) = (floor.next_order(), quantity.min(resting.quantity));
        self.report_incoming(
            incoming,
            taker,
            Order::market(resting.side.opposite(), traded),
            Action::Submit,
            traded,
            floor,
        );
        self.reporter().matched(incoming, taker, resting, traded, floor);
        self.last_quotes[resting.side as usize] = Some(resting.price);
        self.enter_trade(trade(floor, taker, &resting, traded), floor);
        true
    }

    pub fn report_hidden_trade(
        &mut self,
        party: Owner,
        aggressor: Side,
        price: Price,
        quantity: Quantity,
        floor: &mut Floor,
    ) {
        let (time, step) = (floor.observed_time(), floor.steps);
        self.enter_trade(
            Trade {
                time,
                step,
                price,
                quantity,
                aggressor,
                taker: party,
                maker: party,
                hidden: true,
            },
            floor,
        );
    }

    /// Returns whether the order still rested.
    pub fn reduce(&mut self, asker: Owner, id: OrderId, by: Quantity, floor: &mut Floor) -> bool {
        let Some(order) = self.book.reduce(id, by) else {
            self.report_miss(asker, id, floor);
            return false;
        };
        let action = if by < order.quantity { Action::Reduce } else { Action::Cancel };
        self.withdrawn(&order, action, by.min(order.quantity), floor);
        true
    }

    pub fn expire(&mut self, id: OrderId, floor: &mut Floor) {
        if let Some(order) = self.book.cancel(id) {
            self.withdrawn(&order, Action::Expire, order.quantity, floor);
        }
    }

    fn withdrawn(
        &mut self,
        order: &Resting,
        action: Action,
        quantity: Quantity,
        floor: &mut Floor,
    ) {
        self.last_quotes[order.side as usize] = Some(order.price);
        if self.reports {
            self.reporter().withdrawn(order, action, quantity, floor);
        }
    }
}

#[inline(always)]
fn trade(floor: &Floor, taker: Owner, resting: &Resting, quantity: Quantity) -> Trade {
    let (time, step, aggressor) = (floor.observed_time(), floor.steps, resting.side.opposite());
    let (price, maker) = (resting.price, resting.owner);
    Trade { time, step, price, quantity, aggressor, taker, maker, hidden: false }
}

#[inline(always)]
fn count_trade(
    trade: Trade,
    tape: &mut Tape,
    record: bool,
    rules: &[StopRule<Trade>],
    floor: &mut Floor,
) {
    // Rules read the trade where it lies on the tape, which saves a copy.
    if record {
        floor.apply_rules(rules, tape.trades.push_mut(trade));
    }
    floor.count_trade();
}
