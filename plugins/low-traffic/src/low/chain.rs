//! The chain of trade prices at low traffic: the paper's equations 1 to 3.

use crate::auction::Auction;
use crate::compare::PassageMoments;
use crate::process::{Band, Move, Process};
use tickwalk_engine::run::Control;
use tickwalk_engine::{FlowPhases, Side};
use tickwalk_zero_intelligence::LIMIT;

pub(crate) struct Chain<'a> {
    pub auction: &'a Auction,
    /// The chances that a step is a bid, and an ask.
    bid: f64,
    ask: f64,
}

impl<'a> Chain<'a> {
    pub fn new(auction: &'a Auction) -> Chain<'a> {
        let total = auction.limit_total();
        Chain { auction, bid: auction.limit_rate.buy / total, ask: auction.limit_rate.sell / total }
    }

    /// The size of the band.
    pub fn entries(&self) -> usize {
        self.auction.prices * (2 * self.auction.window + 1).min(self.auction.prices)
    }

    /// The next price and its probability.
    pub fn row(&self, from: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let Auction { prices, window, .. } = *self.auction;
        let (low, high) = (from.saturating_sub(window), (from + window).min(prices - 1));
        let (bid, ask) = (self.bid / (from - low + 1) as f64, self.ask / (high - from + 1) as f64);
        (low..=high).map(move |to| {
            (to, if to <= from { bid } else { 0.0 } + if to >= from { ask } else { 0.0 })
        })
    }

    pub fn invariant(&self) -> Vec<f64> {
        if self.bid < self.ask {
            let mut mirrored =
                Chain { auction: self.auction, bid: self.ask, ask: self.bid }.invariant();
            mirrored.reverse();
            return mirrored;
        }
        Band::eliminate(self.auction.window, vec![0.0; self.auction.prices], |from| self.row(from))
            .invariant()
    }

    /// The moves from a price that stay inside the barriers, numbered from the first price inside.
    pub fn moves_inside(&self, from: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let (inside, first) = (self.auction.inside.clone(), self.auction.inside.start);
        self.row(from)
            .filter(move |(to, _)| inside.contains(to))
            .map(move |(to, chance)| (to - first, chance))
    }

    /// The chance that the step from `from` ends at a price that `counts`.
    fn chance(&self, from: usize, counts: impl Fn(usize) -> bool) -> f64 {
        self.row(from).filter(|&(to, _)| counts(to)).fold(0.0, |sum, (_, chance)| sum + chance)
    }

    fn exit(&self, from: usize) -> f64 {
        self.chance(from, |to| !self.auction.inside.contains(&to))
    }

    /// Solves with `(1 + shift) I - Q`, where Q is the chain inside the barriers.
    pub fn solver(&self, shift: f64) -> Band {
        let inside = &self.auction.inside;
        let exits = inside.clone().map(|from| self.exit(from) + shift).collect();
        Band::eliminate(self.auction.window, exits, |state| self.moves_inside(inside.start + state))
    }

    /// The mean of `values`, which are for the prices inside, after the first trade. Taking that step apart
    /// lets a run open at a barrier, where it has not traded yet.
    pub fn after_first_step(&self, values: &[f64]) -> f64 {
        self.at_opening(|from| {
            self.moves_inside(from).map(|(to, chance)| chance * values[to]).sum()
        })
    }

    fn at_opening(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.auction.openings().map(|(price, chance)| chance * value(price)).sum()
    }

    /// T is the sum of K exponential waits, where K counts the trades.
    pub fn passage(&self) -> PassageMoments {
        let (solver, inside) = (self.solver(0.0), self.auction.inside.clone());
        let steps = solver.solve(vec![1.0; inside.len()]);
        // E K(K + 1) / 2 solves the same system, with the mean on the right.
        let triangular = solver.solve(steps.clone());
        let mean = 1.0 + self.after_first_step(&steps);
        let second = 2.0 * (mean + self.after_first_step(&triangular));
        let up = |from| self.chance(from, |to| to >= inside.end);
        let upper = solver.solve(inside.clone().map(up).collect());
        let rate = self.auction.limit_total();
        PassageMoments {
            mean: mean / rate,
            sd: (second - mean * mean).sqrt() / rate,
            upper_probability: self.at_opening(up) + self.after_first_step(&upper),
        }
    }

    /// The same prices in continuous time, with the flow's phase as a second coordinate.
    pub fn with_phases(&self, phases: &FlowPhases, control: Control) -> Process {
        let (auction, count) = (self.auction, phases.start.len());
        let mut process = Process::new(auction, Some((auction.window + 1) * count - 1), control);
        let limits = Side::BOTH.map(|side| &phases.firings[LIMIT[side]]);
        let others =
            phases.firings.iter().filter(|(name, _)| ![LIMIT.buy, LIMIT.sell].contains(name));
        let others: Vec<_> = others.map(|(_, rates)| rates).chain([&phases.changes]).collect();
        for (price, phase) in
            (0..auction.prices).flat_map(|price| (0..count).map(move |phase| (price, phase)))
        {
            let moves =
                (0..count).flat_map(|next| {
                    let (bid, ask) = (limits[0][phase][next], limits[1][phase][next]);
                    let trades = Chain { auction, bid, ask }.row(price).map(move |(to, rate)| {
                        Move { to: to * count + next, rate, is_trade: true }
                    });
                    let rate = others.iter().map(|rates| rates[phase][next]).sum();
                    trades.chain((next != phase).then_some(Move {
                        to: price * count + next,
                        rate,
                        is_trade: false,
                    }))
                });
            process.push(price, auction.opening_chance(price) * phases.start[phase], moves);
        }
        process
    }

    /// E exp(-sT).
    pub fn laplace(&self, s: f64) -> f64 {
        let shift = s / self.auction.limit_total();
        let later = self
            .solver(shift)
            .solve(self.auction.inside.clone().map(|from| self.exit(from)).collect());
        (self.at_opening(|from| self.exit(from)) + self.after_first_step(&later)) / (1.0 + shift)
    }
}
