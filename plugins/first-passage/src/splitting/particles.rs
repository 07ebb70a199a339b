//! Adaptive multilevel splitting, with ties handled as Bréhier, Gazeau, Goudenège, Lelièvre and Rousset (2016) do.
//!
//! A particle is run only until its score beats its own best. Those with the lowest best go on first, so when one of
//! them ends, that is the lowest best of all, and every other stands at its first state above it. No path is stored.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Ensemble, Failure, Simulation};

use super::{ARRIVED, Outcome};
use crate::{Barriers, Watched};

pub(super) struct Search {
    pub particles: usize,
    pub market: &'static str,
    pub barriers: Barriers,
    /// The one that is the target.
    pub barrier: f64,
    /// 1 if the barrier is above.
    pub sign: f64,
    pub stop: Stop,
}

struct Particle {
    simulation: Simulation,
    /// Its least gap so far. It is 0 at the target.
    gap: f64,
    /// The first particle that it descends from.
    lineage: usize,
}

impl Search {
    pub fn run(&self, ensemble: &mut Ensemble) -> Result<Outcome, Failure> {
        let mut particles = Vec::with_capacity(self.particles);
        for lineage in 0..self.particles {
            let simulation = ensemble.start()?;
            if self.price(&simulation)?.and_then(|price| self.barriers.reached(price)).is_some() {
                ensemble.output().warn("Splitting: the price was at or beyond a barrier at time 0; check the barriers against the opening price and the warm-up");
            }
            particles.push(Particle { gap: self.gap(&simulation)?, simulation, lineage });
        }
        // Gaps are not negative, so their bits sort as they do.
        let entry =
            |particles: &[Particle], index: usize| (particles[index].gap.to_bits(), Reverse(index));
        let mut queue: BinaryHeap<_> =
            (0..self.particles).map(|index| entry(&particles, index)).collect();
        let (mut probability, mut levels, mut ended) = (1.0, 0, Vec::new());
        while let Some(level) = queue.peek().map(|furthest| furthest.0).filter(|&level| level > 0) {
            while queue.peek().is_some_and(|furthest| furthest.0 == level)
                && let Some((_, Reverse(index))) = queue.pop()
            {
                if self.improve(ensemble, &mut particles[index])? {
                    queue.push(entry(&particles, index));
                } else {
                    ended.push(index);
                }
            }
            probability *= 1.0 - ended.len() as f64 / self.particles as f64;
            levels += i64::from(!ended.is_empty());
            // All parents are chosen before any child joins them.
            let survivors = queue.as_slice();
            let choose =
                |child| (child, survivors[ensemble.rng().random_range(0..survivors.len())].1.0);
            let families: Vec<_> =
                ended.drain(..).filter(|_| !survivors.is_empty()).map(choose).collect();
            for (child, parent) in families {
                let [own, parent] =
                    particles.get_disjoint_mut([child, parent]).expect("a survivor has not ended");
                (own.gap, own.lineage) = (parent.gap, parent.lineage);
                if own.gap > 0.0 {
                    parent.simulation.fork_into(&mut own.simulation)?;
                    own.simulation.reseed(ensemble.rng().random())?;
                }
                queue.push(entry(&particles, child));
            }
        }
        let mut descendants = vec![0.0f64; self.particles];
        particles.iter().for_each(|particle| descendants[particle.lineage] += 1.0);
        let lineages = (self.particles as f64).powi(2)
            / descendants.iter().map(|count| count * count).sum::<f64>();
        ensemble.retire(particles.into_iter().map(|particle| particle.simulation));
        let lineages = if probability > 0.0 { lineages } else { 0.0 };
        Ok(Outcome { probability, lineages, levels })
    }

    /// Runs a particle until it comes closer than it has been. Returns whether it did so before it ended.
    fn improve(&self, ensemble: &mut Ensemble, particle: &mut Particle) -> Result<bool, Failure> {
        while !particle.simulation.done() {
            // Less is left later, so no price short of this one can be closer.
            let reach = (particle.gap * self.left(&particle.simulation).sqrt()).min(f64::MAX);
            let edge = self.barrier - self.sign * reach;
            let mids =
                if self.sign > 0.0 { f64::NEG_INFINITY..=edge } else { edge..=f64::INFINITY };
            let trades = mids.start().ceil() as Price..=mids.end().floor() as Price;
            let (trades, mids) = match self.barriers.of {
                Watched::Trade => (trades, f64::NEG_INFINITY..=f64::INFINITY),
                Watched::Mid => (Price::MIN..=Price::MAX, mids),
            };
            ensemble.run_within(&mut particle.simulation, trades, mids)?;
            let gap = self.gap(&particle.simulation)?;
            if gap < particle.gap {
                particle.gap = gap;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn price(&self, simulation: &Simulation) -> Result<Option<f64>, Failure> {
        let market = simulation.market_named(self.market)?;
        Ok(match self.barriers.of {
            Watched::Trade => Some(market.last_price() as f64),
            Watched::Mid => market.quote().mid(),
        })
    }

    /// The share of the run that is left, by the nearest of its stops.
    fn left(&self, simulation: &Simulation) -> f64 {
        let counts =
            [(simulation.events(), self.stop.events), (simulation.trades(), self.stop.trades)];
        let used = counts.into_iter().filter_map(|(count, stop)| Some(count as f64 / stop? as f64));
        let used = used.chain(self.stop.time.map(|stop| simulation.now() / stop));
        1.0 - used.fold(0.0, f64::max).min(1.0)
    }

    /// The distance to the target, over the root of what is left: how many standard deviations a random walk would need.
    fn gap(&self, simulation: &Simulation) -> Result<f64, Failure> {
        Ok(match (simulation.stop_reason(), self.price(simulation)?) {
            (Some(ARRIVED), _) => 0.0,
            (None, Some(price)) => {
                ((self.barrier - price) * self.sign).max(0.25) / self.left(simulation).sqrt()
            }
            _ => f64::INFINITY,
        })
    }
}
