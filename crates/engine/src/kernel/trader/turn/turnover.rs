//! Entry, exit and deposits, as a turn asks for them.

use super::Turn;
use crate::kernel::market::Standing;
use crate::kernel::run::Leaver;
use crate::kernel::trader::population::MAX_COUNT;

impl Turn<'_> {
    /// Makes the trader leave all its markets once this turn is over. Its orders are then cancelled, including any that
    /// are still on their way, and it has one last turn: [`Trader::at_end`](crate::Trader::at_end).
    ///
    /// # Panics
    /// For a plain source. The engine reports that as a failed run.
    pub fn retire(&mut self) {
        self.retire_for("retired");
    }

    /// Like [`retire`](Self::retire), with a `reason` of your own for the table `lives`.
    pub fn retire_for(&mut self, reason: &'static str) {
        assert!(self.account.is_some(), "only a trader can retire; add it with Model::traders");
        self.run.retire(self.seat.owner(), reason);
    }

    /// Why the trader is leaving, as the table `lives` has it. There is a reason only in the
    /// [last turn](crate::Trader::at_end) of a trader who leaves, and none in any other turn, even at the end of the
    /// run.
    pub fn exit_reason(&self) -> Option<&'static str> {
        self.run.exit_reason
    }

    /// Makes a newcomer join a population of this market, once this turn is over. The run fails if there is no such
    /// population, or it takes no newcomers.
    pub fn spawn(&mut self, population: &str) {
        let waiting = self.run.entrants.len();
        assert!(
            waiting < MAX_COUNT as usize,
            "it spawns over {MAX_COUNT} traders at once; spawn fewer"
        );
        match self.market.populations.open_to_newcomers(population) {
            Ok(group) => self.run.admit(group),
            Err(problem) => self.fail(format!("it cannot spawn a trader: {problem}")),
        }
    }

    /// How a population of this market stands now. Latency does not delay the answer.
    ///
    /// # Panics
    /// Unless the population is [open to transfers](crate::Model::open_to_transfers).
    pub fn standing(&self, population: &str) -> Standing {
        let standing =
            self.market.feed.standings.as_ref().and_then(|all| all.of(population, self.now()));
        standing.unwrap_or_else(|| {
            panic!("it asks about `{population}`; name that in Model::open_to_transfers")
        })
    }

    /// Moves a trader to another population, once this turn is over. The trader leaves with the `reason`, and a
    /// newcomer to the population `to` takes over its cash and shares. `member` picks the trader from the population
    /// `from`, and is any number below that population's [`Standing::members`].
    ///
    /// # Panics
    /// If there is no such member, or either population is not [open to transfers](crate::Model::open_to_transfers).
    pub fn transfer(&mut self, (from, member): (&str, usize), to: &str, reason: &'static str) {
        let (count, _) = (self.standing(from).members, self.standing(to));
        let owner = self.market.feed.standings.as_ref().and_then(|all| all.member(from, member));
        let owner = owner.unwrap_or_else(|| {
            panic!("it transfers member {member} of `{from}`, which has {count}")
        });
        let heir = self.market.populations.open_to_newcomers(to).ok();
        self.run.leavers.push_back(Leaver { owner, reason, heir });
        self.run.progress.leave();
    }

    /// Adds money to the trader's cash in this market, or takes some out if `cash` is negative. A deposit does not
    /// count as profit.
    ///
    /// # Panics
    /// For a plain source, which has no account.
    pub fn deposit(&mut self, cash: i64) {
        self.account();
        if self.account.as_mut().and_then(|account| account.deposit(cash)).is_none() {
            self.run.progress.overflow(self.seat.owner());
        }
    }
}
