//! The states of the capped auction, and the moves between them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use tickwalk_engine::Side;
use tickwalk_engine::run::Control;
use tickwalk_zero_intelligence::{LIMIT, MARKET};

use crate::case::Case;
use crate::process::{Move, Process};

/// The moves that the limit on a chain's size allows for each state, on average.
pub(super) const MOVES_PER_STATE: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    last: u32,
    /// The resting prices in rising order. The first `bids` of them are bids, and the rest asks.
    orders: Vec<u32>,
    bids: u16,
    phase: u16,
}

impl State {
    fn with(&self, side: Side, price: u32) -> State {
        let (below, above) =
            self.orders.split_at(self.orders.partition_point(|&other| other < price));
        State {
            orders: [below, &[price], above].concat(),
            bids: self.bids + u16::from(side == Side::Buy),
            ..*self
        }
    }

    fn without(&self, at: usize) -> State {
        let mut orders = self.orders.clone();
        State { last: orders.remove(at), orders, bids: self.bids.min(at as u16), phase: self.phase }
    }

    /// Each next state, with its rate and whether it is reached by a trade. An order that is idle, dropped or turned away can
    /// change only the phase.
    fn moves(&self, case: &Case, cap: usize) -> Vec<(State, f64, bool)> {
        let (phase, bids, mut moves) =
            (usize::from(self.phase), usize::from(self.bids), Vec::new());
        let best = |side| {
            if side == Side::Buy {
                bids.checked_sub(1)
            } else {
                (bids < self.orders.len()).then_some(bids)
            }
        };
        for next in 0..case.phase_count() {
            let rate = |name: &str| case.phases.firings[name][phase][next];
            let (same, mut idle) =
                (State { phase: next as u16, ..self.clone() }, case.phases.changes[phase][next]);
            for side in Side::BOTH {
                let (opposite, limit) = (best(side.opposite()), rate(LIMIT[side]));
                let prices = case.auction.room(side, opposite.map(|at| self.orders[at]), self.last);
                if self.orders.len() == cap || prices.is_empty() {
                    idle += limit;
                } else if limit > 0.0 {
                    let rate = limit / prices.len() as f64;
                    moves.extend(prices.map(|price| (same.with(side, price), rate, false)));
                }
                match opposite {
                    Some(at) => moves.push((same.without(at), rate(MARKET[side]), true)),
                    None => idle += rate(MARKET[side]),
                }
            }
            moves.extend((next != phase).then_some((same, idle, false)));
        }
        moves.retain(|&(_, rate, _)| rate > 0.0);
        moves
    }
}

/// Every state that can be reached from the opening.
pub(super) struct States {
    all: IndexSet<State, FxBuildHasher>,
    cap: usize,
    pub moves: usize,
}

impl States {
    /// Nothing if there are more than `most`.
    pub fn list(case: &Case, cap: usize, most: usize) -> Option<States> {
        if case.auction.prices > most.min(i32::MAX as usize) {
            return None;
        }
        let phases = || (0..).zip(&case.phases.start).filter(|(_, chance)| **chance > 0.0);
        let empty = |last: usize| {
            phases().map(move |(phase, _)| State {
                last: last as u32,
                orders: Vec::new(),
                bids: 0,
                phase,
            })
        };
        let mut states = States {
            all: case.auction.openings().flat_map(|(price, _)| empty(price)).collect(),
            cap,
            moves: 0,
        };
        let mut done = 0;
        while let Some(state) = states.all.get_index(done) {
            let moves = state.moves(case, cap);
            states.moves += moves.len();
            states.all.extend(moves.into_iter().map(|(to, ..)| to));
            if states.len() > most || states.moves > most.saturating_mul(MOVES_PER_STATE) {
                return None;
            }
            done += 1;
        }
        Some(states)
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn process(&self, case: &Case, control: Control) -> Process {
        let mut process = Process::new(&case.auction, None, control);
        let index =
            |state: &State| self.all.get_index_of(state).expect("the list is closed under moves");
        for state in &self.all {
            let moves = state.moves(case, self.cap).into_iter().map(|(to, rate, is_trade)| Move {
                to: index(&to),
                rate,
                is_trade,
            });
            let chance = case.auction.opening_chance(state.last as usize)
                * case.phases.start[usize::from(state.phase)];
            process.push(
                state.last as usize,
                if state.orders.is_empty() { chance } else { 0.0 },
                moves,
            );
        }
        process
    }

    /// The share of limit orders that the cap turns away, given each state's share of time.
    pub fn cap_share(&self, case: &Case, shares: &[f64]) -> f64 {
        let (mut all, mut turned_away) = (0.0, 0.0);
        for (state, share) in self.all.iter().zip(shares) {
            let rate: f64 = Side::BOTH
                .iter()
                .flat_map(|&side| &case.phases.firings[LIMIT[side]][usize::from(state.phase)])
                .sum();
            all += share * rate;
            turned_away += if state.orders.len() == self.cap { share * rate } else { 0.0 };
        }
        turned_away / all
    }
}
