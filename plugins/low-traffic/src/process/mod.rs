//! A Markov chain in continuous time, each of whose states has a last price. Both theories are such a chain.
//!
//! Its linear systems are set on the jump chain, whose conditioning does not worsen as rho falls.

mod band;
mod inversion;
mod krylov;
mod reduced;

use std::ops::Range;

pub(crate) use band::Band;
pub(crate) use inversion::{Inverter, time_of_fall};
pub(crate) use reduced::{MOST_STATES, Reduced};
use tickwalk_engine::run::Control;

use crate::auction::Auction;
use crate::compare::PassageMoments;

/// A band is solved with this rate of dying where the exact system is singular. Its elimination loses no digits by that.
const TINY: f64 = 1e-280;

pub(crate) struct Move {
    pub to: usize,
    pub rate: f64,
    pub is_trade: bool,
}

struct Jump {
    to: u32,
    is_trade: bool,
    rate: f64,
}

struct Node {
    last: usize,
    /// The sum of the rates of its jumps.
    rate: f64,
    jumps: Range<usize>,
}

/// Whether a trade at a barrier ends the chain.
#[derive(Clone, Copy, PartialEq)]
enum Barriers {
    End,
    Ignore,
}

pub(crate) struct Process {
    auction: Auction,
    nodes: Vec<Node>,
    /// Rates are in units of that of limit orders.
    jumps: Vec<Jump>,
    start: Vec<f64>,
    /// How far a jump may go in the order of states, if that is short enough to eliminate them.
    reach: Option<usize>,
    control: Control,
}

pub(crate) struct LongRun {
    /// The share of time in each state.
    pub states: Vec<f64>,
    pub per_trade: Vec<f64>,
    pub over_time: Vec<f64>,
}

fn normalised(mut weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

impl Process {
    pub fn new(auction: &Auction, reach: Option<usize>, control: Control) -> Process {
        let (nodes, jumps, start) = Default::default();
        Process { auction: auction.clone(), nodes, jumps, start, reach, control }
    }

    /// Adds a state, with its chance at the start.
    pub fn push(&mut self, last: usize, chance: f64, moves: impl Iterator<Item = Move>) {
        let (first, unit) = (self.jumps.len(), self.auction.limit_total());
        let jump =
            |Move { to, rate, is_trade }| Jump { to: to as u32, is_trade, rate: rate / unit };
        self.jumps.extend(moves.filter(|next| next.rate > 0.0).map(jump));
        let rate = self.jumps[first..].iter().map(|jump| jump.rate).sum();
        self.nodes.push(Node { last, rate, jumps: first..self.jumps.len() });
        self.start.push(chance);
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    fn jumps(&self, node: &Node) -> &[Jump] {
        &self.jumps[node.jumps.clone()]
    }

    /// The price at which a jump ends a run, if it does.
    fn ending(&self, jump: &Jump) -> Option<usize> {
        Some(self.nodes[jump.to as usize].last)
            .filter(|price| jump.is_trade && !self.auction.inside.contains(price))
    }

    /// A state's rate of ending the run, at a price that `counts`.
    fn ending_rate(&self, node: &Node, counts: impl Fn(usize) -> bool) -> f64 {
        let ends = self.jumps(node).iter().filter(|jump| self.ending(jump).is_some_and(&counts));
        ends.map(|jump| jump.rate).sum()
    }

    /// Each state's jumps that do not end the chain, as its target and rate.
    fn onward(&self, state: usize, barriers: Barriers) -> impl Iterator<Item = (usize, f64)> {
        let goes_on =
            move |jump: &&Jump| barriers == Barriers::Ignore || self.ending(jump).is_none();
        self.jumps(&self.nodes[state])
            .iter()
            .filter(goes_on)
            .map(|jump| (jump.to as usize, jump.rate))
    }

    /// The row `x` times the generator A.
    fn apply(&self, x: &[f64], barriers: Barriers) -> Vec<f64> {
        let mut product: Vec<f64> =
            self.nodes.iter().zip(x).map(|(node, x)| -node.rate * x).collect();
        for (state, x) in x.iter().enumerate() {
            self.onward(state, barriers).for_each(|(to, rate)| product[to] += x * rate);
        }
        product
    }

    /// Solves `x (shift - A) = b`. With `Barriers::Ignore` and a shift of zero, the visits y solve `y - yP + (sum of y) b = b`
    /// instead. Unlike pinning one state, that does not fail where the state is very rare.
    fn solve(&self, shift: f64, barriers: Barriers, b: &[f64]) -> Option<Vec<f64>> {
        let stays: Vec<f64> =
            self.nodes.iter().map(|node| 1.0 / (node.rate + shift.max(TINY))).collect();
        let chances = |state: usize| {
            let stay = stays[state];
            self.onward(state, barriers).map(move |(to, rate)| (to, rate * stay))
        };
        let visits = if let Some(reach) = self.reach {
            let ending = |node| {
                if barriers == Barriers::End { self.ending_rate(node, |_| true) } else { 0.0 }
            };
            let exits = self
                .nodes
                .iter()
                .zip(&stays)
                .map(|(node, stay)| (ending(node) + shift.max(TINY)) * stay);
            Band::eliminate(reach, exits.collect(), chances).solve_left(b.to_vec())
        } else {
            let all = (0..self.len()).flat_map(|from| {
                chances(from).map(move |(to, chance)| (from as u32, to as u32, chance))
            });
            let (all, is_singular): (Vec<_>, _) =
                (all.collect(), shift == 0.0 && barriers == Barriers::Ignore);
            let apply = |y: &[f64], product: &mut [f64]| {
                product.copy_from_slice(y);
                if is_singular {
                    krylov::add(product, y.iter().sum(), b);
                }
                all.iter().for_each(|&(from, to, chance)| {
                    product[to as usize] -= y[from as usize] * chance
                });
            };
            krylov::solve(b, all.len(), apply, &self.control)?
        };
        Some(visits.iter().zip(stays).map(|(visits, stay)| visits * stay).collect())
    }

    /// The chance to end at a price that `counts`, given the time spent in each state.
    fn ending_chance(&self, times: &[f64], counts: impl Fn(usize) -> bool + Copy) -> f64 {
        self.nodes
            .iter()
            .zip(times)
            .map(|(node, time)| time * self.ending_rate(node, counts))
            .sum::<f64>()
            .clamp(0.0, 1.0)
    }

    pub fn passage(&self) -> Option<PassageMoments> {
        let times = self.solve(0.0, Barriers::End, &self.start)?;
        let mean = Some(times.iter().sum::<f64>())
            .filter(|mean| mean * TINY < 1e-30)
            .unwrap_or(f64::INFINITY);
        let later = self.solve(0.0, Barriers::End, &normalised(times.clone()))?;
        let unit = self.auction.limit_total();
        Some(PassageMoments {
            mean: mean / unit,
            sd: mean.sqrt() * (2.0 * later.iter().sum::<f64>() - mean).sqrt() / unit,
            upper_probability: self.ending_chance(&times, |price| price >= self.auction.inside.end),
        })
    }

    /// E exp(-sT).
    pub fn laplace(&self, s: f64) -> Option<f64> {
        let times = self.solve(s / self.auction.limit_total(), Barriers::End, &self.start)?;
        Some(self.ending_chance(&times, |_| true))
    }

    /// Adds up what the states of each price hold.
    fn by_price(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.auction.prices];
        self.nodes.iter().zip(values).for_each(|(node, value)| sums[node.last] += value);
        sums
    }

    pub fn long_run(&self) -> Option<LongRun> {
        // Any law will do here. One that is near the answer is solved soonest.
        let empty_like =
            || normalised(self.nodes.iter().map(|node| (1.0 / node.rate).min(1.0)).collect());
        let guess = if self.reach.is_some() { self.start.clone() } else { empty_like() };
        let times = self.solve(0.0, Barriers::Ignore, &guess)?;
        let states = normalised(times.iter().map(|time| time.max(0.0)).collect());
        let mut trades = vec![0.0; self.len()];
        for (node, share) in self.nodes.iter().zip(&states) {
            let jumps = self.jumps(node).iter().filter(|jump| jump.is_trade);
            jumps.for_each(|jump| trades[jump.to as usize] += share * jump.rate);
        }
        Some(LongRun {
            per_trade: normalised(self.by_price(&trades)),
            over_time: self.by_price(&states),
            states,
        })
    }
}
