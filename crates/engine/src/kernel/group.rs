//! A *group* is either the traders of one population in one market, or a single plain source, timed system or rule.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use tickwalk_book::Owner;

use crate::kernel::clock::{Clock, Pace};
use crate::kernel::messages::Delays;
use crate::kernel::owners::LEAVERS;
use crate::kernel::trader::{Population, Trader};
use crate::random::{Key, Stream};

/// Makes the strategy of a source, or of the trader with this number in its population, for one run.
pub(crate) type MakeStrategy = Arc<dyn Fn(&mut Stream, usize) -> Box<dyn Trader> + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum GroupKind {
    Source,
    Traders,
    System,
}

/// What stays the same about a group throughout a run.
pub(crate) struct Group {
    pub kind: GroupKind,
    pub market: usize,
    pub market_name: &'static str,
    /// The groups that these members form in each of their markets, in the order of their seats. The first is the
    /// members' *home* group, which has their clocks.
    pub family: Arc<[u32]>,
    /// This group's index in `family`.
    pub seat: u32,
    pub name: &'static str,
    /// Whether its first member goes by the group's name, with no number.
    pub has_lone_founder: bool,
    /// The numbers that no newcomer gets, because the name that such a number would give belongs to someone else.
    pub taken_numbers: BTreeSet<u32>,
    /// The owner that stands for the whole group. For a population this is no present member, and it also stands for
    /// all the leavers together.
    pub owner: Owner,
    pub key: Key,
    pub plugin: u32,
    /// The slots of the members that a run starts with.
    pub founders: Range<u32>,
    pub make: MakeStrategy,
    pub population: Option<Population>,
    /// The latency, cash and shares of every member, if none draws any setting.
    pub common_terms: Option<(Delays, i64, i64)>,
    pub clock: Clock,
    /// Whether each member's timer is the one from its own [`Clock::waits`], and not one from a timing plugin.
    pub has_own_waits: bool,
    /// Whether some timer listens to the group's firings.
    pub is_heard: bool,
    /// The warning to give if a member acts in a turn that its clock did not give, with the group's pace if it has one.
    pub off_clock_warning: Option<(Option<Pace>, String)>,
    pub skips_idle: bool,
    /// Whether the group's traders are controlled by a program outside the run.
    pub is_controlled: bool,
    /// False once the group's traders are known not to override `at_start` and `at_end` respectively.
    pub acts_at_start: bool,
    pub acts_at_end: bool,
    /// The longest latency with which a newcomer is likely to see the market.
    pub longest_delay: f64,
    /// The bytes that a newcomer counts for in the budget.
    pub newcomer_bytes: u64,
}

impl Group {
    pub fn is_dormant(&self) -> bool {
        self.population.as_ref().is_some_and(Population::is_dormant)
    }

    /// The key from which the members' streams are made in a run.
    #[inline]
    pub fn key_in(&self, run: Key) -> Key {
        run.and(self.key)
    }

    /// The number in a member's name, unless it has none.
    pub fn number_of(&self, member: u32) -> Option<u32> {
        (member > 0 || !self.has_lone_founder).then_some(member)
    }

    /// The member who would have this name.
    pub fn member_named(&self, name: &str) -> Option<u32> {
        let member = if name == self.name { 0 } else { split_name(name)?.1 };
        (member_name(self.name, self.number_of(member)) == name).then_some(member)
    }
}

/// The name of a source or a trader, made from its group's name and its number.
pub(crate) fn member_name(group: &str, number: Option<u32>) -> String {
    match number {
        None => group.into(),
        Some(LEAVERS) => format!("{group} (left)"),
        Some(number) => format!("{group}_{number}"),
    }
}

/// The group and the number that would give this name.
pub(crate) fn split_name(name: &str) -> Option<(&str, u32)> {
    let (group, number) = name.rsplit_once('_')?;
    let number = number.parse().ok()?;
    (member_name(group, Some(number)) == name).then_some((group, number))
}
