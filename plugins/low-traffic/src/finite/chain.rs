//! The linear systems of the capped auction. They are set on its jump chain, whose conditioning does not
//! worsen as rho falls.

use tickwalk_engine::run::Control;

use super::{krylov, states};
use crate::auction::Auction;
use crate::compare::PassageMoments;

struct Jump {
    to: u32,
    is_trade: bool,
    /// Whether it is a trade at a barrier.
    ends: bool,
    chance: f64,
}

struct Node {
    last: usize,
    is_full: bool,
    /// The mean stay, in units of the wait for a limit order.
    stay: f64,
    jumps: std::ops::Range<usize>,
}

pub(super) struct Chain<'a> {
    auction: &'a Auction,
    nodes: Vec<Node>,
    jumps: Vec<Jump>,
    control: Control,
}

pub(super) struct LongRun {
    pub per_trade: Vec<f64>,
    pub over_time: Vec<f64>,
    pub cap_share: f64,
}

impl<'a> Chain<'a> {
    pub fn new(auction: &'a Auction, cap: usize, control: Control) -> Chain<'a> {
        let states = states::list(auction, cap, usize::MAX).expect("its size was checked");
        let mut chain = Chain { auction, nodes: Vec::new(), jumps: Vec::new(), control };
        for state in &states {
            let first = chain.jumps.len();
            chain.jumps.extend(state.moves(auction, cap).map(|next| Jump {
                to: states.get_index_of(&next.to).expect("the list is closed under moves") as u32,
                is_trade: next.is_trade,
                ends: next.is_trade && !auction.inside.contains(&(next.to.last as usize)),
                chance: next.rate,
            }));
            let rate: f64 = chain.jumps[first..].iter().map(|jump| jump.chance).sum();
            chain.jumps[first..].iter_mut().for_each(|jump| jump.chance /= rate);
            let (last, is_full, jumps) =
                (state.last as usize, state.orders.len() == cap, first..chain.jumps.len());
            chain.nodes.push(Node { last, is_full, stay: auction.limit_total() / rate, jumps });
        }
        chain
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    fn jumps(&self, node: &Node) -> &[Jump] {
        &self.jumps[node.jumps.clone()]
    }

    fn solve(&self, b: &[f64], apply: impl Fn(&[f64], &mut [f64])) -> Option<Vec<f64>> {
        krylov::solve(b, self.jumps.len(), apply, &self.control)
    }

    /// Solves `(1 + s stay) x = b + Qx`, where Q holds the jumps that do not end a run.
    fn until_the_end(&self, s: f64, b: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
        let discounts: Vec<f64> =
            self.nodes.iter().map(|node| 1.0 / (1.0 + s * node.stay)).collect();
        let b: Vec<f64> = b.zip(&discounts).map(|(b, discount)| b * discount).collect();
        self.solve(&b, |x, product| {
            for (state, node) in self.nodes.iter().enumerate() {
                let onward = self.jumps(node).iter().filter(|jump| !jump.ends);
                product[state] = x[state]
                    - discounts[state]
                        * onward.map(|jump| jump.chance * x[jump.to as usize]).sum::<f64>();
            }
        })
    }

    /// Each state's chance to end the run at once, at a price that `counts`.
    fn ending(&self, counts: impl Fn(usize) -> bool) -> impl Iterator<Item = f64> {
        self.nodes.iter().map(move |node| {
            let ends = self
                .jumps(node)
                .iter()
                .filter(|jump| jump.ends && counts(self.nodes[jump.to as usize].last));
            ends.map(|jump| jump.chance).sum()
        })
    }

    fn at_opening(&self, values: &[f64]) -> f64 {
        self.auction.openings().zip(values).map(|((_, chance), value)| chance * value).sum()
    }

    pub fn passage(&self) -> Option<PassageMoments> {
        let means = self.until_the_end(0.0, self.nodes.iter().map(|node| node.stay))?;
        let products = self.nodes.iter().zip(&means).map(|(node, mean)| 2.0 * node.stay * mean);
        let squares = self.until_the_end(0.0, products)?;
        let upper =
            self.until_the_end(0.0, self.ending(|price| price >= self.auction.inside.end))?;
        let (mean, rate) = (self.at_opening(&means), self.auction.limit_total());
        Some(PassageMoments {
            mean: mean / rate,
            sd: (self.at_opening(&squares) - mean * mean).sqrt() / rate,
            upper_probability: self.at_opening(&upper).clamp(0.0, 1.0),
        })
    }

    /// E exp(-sT).
    pub fn laplace(&self, s: f64) -> Option<f64> {
        let values = self.until_the_end(s / self.auction.limit_total(), self.ending(|_| true))?;
        Some(self.at_opening(&values))
    }

    /// The visits x solve `x - xP + (sum of x) u = u` for any distribution u. Unlike pinning one state, this
    /// does not fail where that state is very rare.
    pub fn long_run(&self) -> Option<LongRun> {
        let empty_like: f64 = self.nodes.iter().map(|node| node.stay.min(1.0)).sum();
        let u: Vec<f64> = self.nodes.iter().map(|node| node.stay.min(1.0) / empty_like).collect();
        let visits = self.solve(&u, |x, product| {
            let total: f64 = x.iter().sum();
            (0..x.len()).for_each(|state| product[state] = x[state] + total * u[state]);
            for (node, visits) in self.nodes.iter().zip(x) {
                self.jumps(node)
                    .iter()
                    .for_each(|jump| product[jump.to as usize] -= visits * jump.chance);
            }
        })?;
        let (mut per_trade, mut over_time) =
            (vec![0.0; self.auction.prices], vec![0.0; self.auction.prices]);
        let mut time_at_cap = 0.0;
        for (node, visits) in self.nodes.iter().zip(visits) {
            let visits = visits.max(0.0);
            over_time[node.last] += visits * node.stay;
            time_at_cap += if node.is_full { visits * node.stay } else { 0.0 };
            for trade in self.jumps(node).iter().filter(|jump| jump.is_trade) {
                per_trade[self.nodes[trade.to as usize].last] += visits * trade.chance;
            }
        }
        let cap_share = time_at_cap / over_time.iter().sum::<f64>();
        let [per_trade, over_time] = [per_trade, over_time].map(|weights| {
            let total: f64 = weights.iter().sum();
            weights.into_iter().map(|weight| weight / total).collect()
        });
        Some(LongRun { per_trade, over_time, cap_share })
    }
}
