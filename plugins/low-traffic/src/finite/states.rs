//! The states of the capped auction, and the moves between them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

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

    /// Orders that are dropped or turned away change nothing, and so are no moves.
    pub fn moves(&self, auction: &Auction, cap: usize) -> impl Iterator<Item = Move> {
        let (bids, window, top) =
            (self.bids as usize, auction.window as u32, auction.prices as u32);
        let (best_bid, best_ask) =
            (bids.checked_sub(1).map(|at| self.orders[at]), self.orders.get(bids).copied());
        let buys = best_ask.map_or(self.last.saturating_sub(window)..self.last + 1, |ask| {
            ask.saturating_sub(window)..ask
        });
        let sells =
            best_bid.map_or(self.last..self.last + window + 1, |bid| bid + 1..bid + window + 1);
        let limits = [
            (buys, auction.limit_rate.buy, 1),
            (sells.start..sells.end.min(top), auction.limit_rate.sell, 0),
        ];
        let limits = limits.into_iter().filter(move |_| self.orders.len() < cap).flat_map(
            move |(prices, rate, is_bid)| {
                let rate = rate / prices.len() as f64;
                prices.map(move |price| {
                    let (below, above) =
                        self.orders.split_at(self.orders.partition_point(|&other| other < price));
                    let orders = [below, &[price], above].concat();
                    Move {
                        to: State { last: self.last, orders, bids: self.bids + is_bid },
                        rate,
                        is_trade: false,
                    }
                })
            },
        );
        let takes = [
            (best_bid.map(|_| bids - 1), auction.market_rate.sell),
            (best_ask.map(|_| bids), auction.market_rate.buy),
        ];
        let trades = takes.into_iter().filter_map(move |(at, rate)| {
            let mut orders = self.orders.clone();
            let last = orders.remove(at?);
            Some(Move {
                to: State { last, orders, bids: bids.min(at?) as u32 },
                rate,
                is_trade: true,
            })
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
