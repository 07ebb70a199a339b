//! Bringing a new simulation to the state of another, by repeating the other's run.

use std::any::Any;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tickwalk_book::Side;

use super::Simulation;
use super::diary::{Deed, Intervention, Position};
use crate::control::Failure;
use crate::kernel::event_loop::{Goal, IfDead};
use crate::kernel::market::OrderBook;
use crate::kernel::trader::Account;

/// Which run a simulation is, all that has been done to it, and where it stands.
#[doc(hidden)]
#[derive(Serialize, Deserialize)]
pub struct Past<D> {
    pub seed: u64,
    pub point: usize,
    pub replicate: u64,
    entries: Vec<(Position, Intervention<D>)>,
    mark: Mark,
}

/// A fingerprint of a run's state. A repeat that has taken another path is very unlikely to have the same one.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Mark {
    position: Position,
    is_done: bool,
    now: f64,
    last_order: u64,
    trades: u64,
    /// A hash of the books and the accounts.
    digest: u64,
}

impl<D> Past<D> {
    fn converted<E>(self, convert: impl Fn(D) -> Option<E>) -> Option<Past<E>> {
        let Past { seed, point, replicate, entries, mark } = self;
        let entries = entries
            .into_iter()
            .map(|(position, entry)| Some((position, entry.converted(&convert)?)));
        Some(Past { seed, point, replicate, entries: entries.collect::<Option<_>>()?, mark })
    }
}

impl Simulation {
    fn mark(&self) -> Mark {
        let last_order = self.state().run.last_order;
        Mark {
            position: self.position(),
            is_done: self.is_done,
            now: self.now(),
            last_order,
            trades: self.trades(),
            digest: self.digest(),
        }
    }

    /// A hash of the books and the accounts. It is a sum of hashes, since a repeat may keep its entities in another
    /// order.
    fn digest(&self) -> u64 {
        let (world, hasher) = (self.world(), BuildHasherDefault::<DefaultHasher>::new());
        let mut sum = std::num::Wrapping(0);
        if let Some(mut accounts) = world.try_query::<&Account>() {
            for account in accounts.iter(world) {
                sum += hasher.hash_one((account.settled_cash(), account.settled_position()));
            }
        }
        if let Some(mut books) = world.try_query::<&OrderBook>() {
            for market in books.iter(world).map(OrderBook::view) {
                sum += hasher.hash_one((market.name(), market.last_price(), market.volume()));
                for order in Side::BOTH.into_iter().flat_map(|side| market.book().orders(side)) {
                    sum += hasher.hash_one((
                        order.id.0,
                        order.side.sign(),
                        order.price,
                        order.quantity,
                    ));
                }
            }
        }
        sum.0
    }

    pub(super) fn past(&self) -> Past<Arc<dyn Deed>> {
        let entries =
            self.diary.oldest_first().map(|(position, entry)| (position, entry.clone())).collect();
        Past {
            seed: self.point.seed,
            point: self.point.number,
            replicate: self.replicate(),
            entries,
            mark: self.mark(),
        }
    }

    /// Repeats `past` in this simulation, which must be at the end of its warm-up. Returns whether the repeat reached
    /// the same state.
    pub(super) fn repeat(&mut self, past: Past<Arc<dyn Deed>>) -> Result<bool, Failure> {
        for (position, intervention) in past.entries {
            self.go_to(position)?;
            if self.steps() != position.steps || self.is_done {
                return Ok(false);
            }
            self.intervene(intervention)?;
        }
        if past.mark.is_done {
            self.run_to(Goal { steps: past.mark.position.steps + 1, ..Goal::END }, None)?;
        } else {
            self.go_to(past.mark.position)?;
        }
        Ok(self.mark() == past.mark)
    }

    fn go_to(&mut self, Position { steps, time }: Position) -> Result<(), Failure> {
        self.run_to(Goal { steps, ..Goal::END }, None)?;
        time.map_or(Ok(()), |_| self.run_to(Goal { if_dead: IfDead::Pause, ..Goal::END }, time))
    }

    /// Returns what `restore` needs to repeat the run so far. Every action of its controlled traders must have been a
    /// deed of type `D`.
    #[doc(hidden)]
    pub fn save<D: Deed + Clone>(&self) -> Result<Past<D>, Failure> {
        self.check_fault()?;
        let past = self.past().converted(|deed| (&*deed as &dyn Any).downcast_ref().cloned());
        past.ok_or_else(|| {
            Failure::input("a closure has acted in the simulation, so it cannot be saved")
        })
    }

    /// Repeats a saved run. `self` must be a new simulation of the same seed, point and replicate.
    #[doc(hidden)]
    pub fn restore<D: Deed>(&mut self, past: Past<D>) -> Result<(), Failure> {
        if self.repeat(
            past.converted(|deed| Some(Arc::new(deed) as _)).expect("every deed converts"),
        )? {
            return Ok(());
        }
        Err(Failure::Run(format!(
            "a saved simulation is restored by repeating it, and {} took another path; tickwalk or a plugin has changed since, \
             or a plugin draws random numbers from elsewhere than its turn",
            self.describe()
        )))
    }
}
