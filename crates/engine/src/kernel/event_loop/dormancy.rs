//! Telling that a market is dead although timers still run.
//!
//! A *passive* timer is one whose plugin has promised that it cannot bring a dead market back to life. A timer that
//! switches regimes is passive once every clock that any of its regimes starts has run to no effect.

use super::Stepper;
use super::goal::IfDead;
use crate::kernel::messages::Message;

impl Stepper<'_> {
    /// Whether all the timers and messages that are left are passive. Call this only while no Poisson clock runs.
    /// `first_timer` is the timer that rings next, if it rings before any message is due.
    #[inline(never)]
    pub(super) fn is_all_passive(&mut self, first_timer: Option<u32>) -> bool {
        let Stepper { run, agents, markets, scheduler, .. } = self;
        let is_spent = |timer| {
            scheduler.timers.switches(timer)
                || scheduler
                    .timers
                    .sole_owner(timer)
                    .is_some_and(|system| run.passive.is_spent(system, &run.progress))
        };
        if first_timer.is_some_and(|timer| !is_spent(timer)) {
            return false;
        }
        let is_void = run.mail.later.heads().all(|(party, message)| {
            match (message, agents.find(party.owner)) {
                (Message::Rule { is_passive: true }, Some(place)) => {
                    !markets.get_quietly(agents.seat(place).market as usize).awaits_auction()
                }
                (_, place) => place.is_none() && message.is_personal(),
            }
        });
        is_void
            && scheduler.timers.running().all(is_spent)
            && scheduler.timers.are_regimes_spent(run.progress.events)
    }

    /// Whether a passive timer that is due at `time` must ring although only passive things are left, because someone
    /// may act later.
    pub(super) fn must_go_on_to(&self, time: f64) -> bool {
        let (goal, has_end) = (self.goal, self.run.time.end < f64::INFINITY);
        let is_controlled = self.agents.groups.iter().any(|group| group.is_controlled);
        let is_before_pause = time <= goal.time && goal.time < f64::INFINITY;
        let is_repeating = goal.steps < u64::MAX;
        (has_end && time <= self.run.time.end && (is_controlled || !self.run.time.is_observed))
            || (is_before_pause && (goal.if_dead == IfDead::GoOn || is_controlled))
            || is_repeating
    }
}
