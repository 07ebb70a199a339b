//! Copying a simulation, and giving it new random streams.

use std::sync::Arc;

use super::Simulation;
use super::diary::Intervention;
use crate::control::Failure;

impl Simulation {
    /// A copy, which goes on exactly as this one would until either is acted on or [reseeded](Self::reseed).
    ///
    /// It copies the state if every plugin allows that: see [`Trader::fork`](crate::Trader::fork),
    /// [`Model::shared_clone`](crate::Model::shared_clone) and [the world](crate::Model#the-world). Otherwise it
    /// repeats the run so far, which takes as long as the run itself took.
    pub fn fork(&self) -> Result<Simulation, Failure> {
        let mut fork = Simulation::unstarted(&self.point, self.purpose, &self.control)?;
        self.fork_into(&mut fork).map(|()| fork)
    }

    /// Like [`fork`](Self::fork), but overwrites `spare` with the copy. That is much faster if `spare` is an earlier
    /// fork, since its world is reused.
    pub fn fork_into(&self, spare: &mut Simulation) -> Result<(), Failure> {
        self.check_fault()?;
        if !Arc::ptr_eq(&self.point, &spare.point)
            || spare.purpose != self.purpose
            || spare.check_fault().is_err()
            || (spare.model.uses_bevy && spare.model.has_turnover())
        {
            *spare = Simulation::unstarted(&self.point, self.purpose, &self.control)?;
        }
        spare.control = self.control.clone();
        if spare.guarded(|model| model.copy_from(&self.model))?.is_none() {
            // The failed copy may have overwritten part of `spare`. Marking it as used makes the restart build it anew.
            (spare.replicate, spare.model.event_loop.may_have_moved) = (Some(0), true);
            spare.warm_up(self.replicate())?;
            if spare.repeat(self.past())? {
                return Ok(());
            }
            return Err(Failure::Run(format!(
                "a fork had to repeat {}, and took another path; a plugin draws from a stream that the engine did not \
 hand out, or keeps state outside the run",
                self.describe()
            )));
        }
        (spare.replicate, spare.is_done, spare.pause) = (self.replicate, self.is_done, self.pause);
        spare.diary = self.diary.clone();
        spare.show_time();
        Ok(())
    }

    /// Gives the run new random streams from now on. Forks that get one seed at one time get the same streams.
    ///
    /// Poisson and Hawkes clocks draw their next times again. A wait that is under way on any other clock does not
    /// change, and nor do messages that are on their way.
    pub fn reseed(&mut self, seed: u64) -> Result<(), Failure> {
        if let Some(plugin) = self.order_books().find_map(|book| book.shared.keeper_of_a_stream()) {
            return Err(Failure::Run(format!(
                "{plugin} keeps a random stream in its shared state, where no new seed can reach it; it should use \
                 Model::shared_clone and Turn::shared_rng"
            )));
        }
        if self.is_done { self.check_fault() } else { self.intervene(Intervention::Reseed(seed)) }
    }
}
