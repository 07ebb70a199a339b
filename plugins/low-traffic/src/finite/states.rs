//! The states of the capped auction, and the moves between them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use tickwalk_engine::Side;

use crate::auction::Auction;

/// The moves that the limit on a chain's size allows for each state, on average.
pub(super) const MOVES_PER_STATE: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub last: u32,
    /// The resting prices in rising order. The first `bids` of them are bids, and the rest asks.
    pub orders: Vec<u32>,
    bids: u32,
}

pub(super) struct Move {
    pub to: State,
    pub rate: f64,
    pub is_trade: bool,
}

impl State {
    pub fn empty(last: usize) -> State {
        State { last: last as u32, orders: Vec::new(), bids: 0 }
    }

    fn with(&self, side: Side, price: u32) -> State {
        let (below, above) =
            self.orders.split_at(self.orders.partition_point(|&other| other < price));
        let orders = [below, &[price], above].concat();
        State { last: self.last, orders, bids: self.bids + u32::from(side == Side::Buy) }
    }

    /// Orders that are dropped or turned away change nothing, and so are no moves.
    pub fn moves(&self, auction: &Auction, cap: usize) -> impl Iterator<Item = Move> {
        let bids = self.bids as usize;
        let (best_bid, best_ask) =
            (bids.checked_sub(1).map(|at| self.orders[at]), self.orders.get(bids).copied());
        let sides = [(Side::Buy, best_ask), (Side::Sell, best_bid)];
        let sides = sides.into_iter().filter(move |_| self.orders.len() < cap);
        let limits = sides.flat_map(move |(side, opposite)| {
            let prices = auction.room(side, opposite, self.last);
            let rate = auction.limit_rate[side] / prices.len() as f64;
            prices.map(move |price| Move { to: self.with(side, price), rate, is_trade: false })
        });
        let takes = [
            (best_bid.map(|_| bids - 1), auction.market_rate.sell),
            (best_ask.map(|_| bids), auction.market_rate.buy),
        ];
        let trades = takes.into_iter().filter_map(move |(at, rate)| {
            let mut orders = self.orders.clone();
            let last = orders.remove(at?);
            let to = State { last, orders, bids: bids.min(at?) as u32 };
            Some(Move { to, rate, is_trade: true })
        });
        limits.chain(trades).filter(|next| next.rate > 0.0)
    }
}

pub(super) type States = IndexSet<State, FxBuildHasher>;

/// Every state that can be reached from the opening, unless there are more than `most`. The empty books at
/// the opening prices come first.
pub(super) fn list(auction: &Auction, cap: usize, most: usize) -> Option<States> {
    if auction.prices > most.min(i32::MAX as usize) {
        return None;
    }
    let mut states: States = auction.openings().map(|(price, _)| State::empty(price)).collect();
    let (mut done, mut moves) = (0, 0);
    while let Some(state) = states.get_index(done).cloned() {
        for next in state.moves(auction, cap) {
            states.insert(next.to);
            moves += 1;
            if states.len() > most || moves > most.saturating_mul(MOVES_PER_STATE) {
                return None;
            }
        }
        done += 1;
    }
    Some(states)
}
