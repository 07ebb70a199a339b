//! Hands each group's rate to a timer, or leaves it to the Poisson clocks.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Model;
use super::size::TIMER_BYTES;
use super::sources::{GroupDraft, Members};
use super::timing::{Claim, ClaimKind, Timing};
use crate::kernel::agents::Agents;
use crate::kernel::clock::{AnyTimer, Intensity, OwnPoisson, OwnWaits, Pace};
use crate::kernel::group::{Group, GroupKind};
use crate::kernel::scheduler::{
    CommonPace, Drivers, GroupRate, PoissonClocks, RunningTimer, Scheduler, Taker, Timers,
};
use crate::random::Key;

impl Model<'_> {
    /// `group_of` has each draft's index among the agents' groups, and `rates` each group's rate.
    pub(super) fn wire_clocks(
        &self,
        group_of: &[usize],
        agents: &mut Agents,
        mut rates: Vec<GroupRate>,
    ) -> Scheduler {
        let common_pace = self.common_pace();
        let own_claims: Vec<Claim> =
            (self.markets.iter().flat_map(|market| market.groups.values()))
                .filter_map(|&draft| self.own_claim(&self.groups[draft], common_pace.is_some()))
                .collect();
        let mut claims: Vec<&Claim> =
            self.markets.iter().flat_map(|market| &market.claims).chain(&own_claims).collect();
        // Timers that excite come last, and take over the rates that no other timer has claimed.
        claims
            .sort_by_key(|claim| (claim.kind == ClaimKind::Excitation, group_of[claim.groups[0]]));
        let (mut timers, mut hearers) = (Vec::new(), vec![Vec::new(); group_of.len()]);
        let mut drivers = vec![Drivers::default(); group_of.len()];
        let mut timed = BTreeSet::new();
        for claim in claims {
            let (first, index) = (group_of[claim.groups[0]], timers.len() as u32);
            let purpose = if timed.insert(first) { "timer" } else { "second timer" };
            let key = agents.groups[first].key.and(Key::named(&[purpose]));
            let take_over = |&draft: &usize| {
                let (group, mut taken) = (group_of[draft], rates[group_of[draft]].clone());
                // Paired runs stay in step only if a source draws at each firing.
                if self.setup.is_paired {
                    taken.needs = 0;
                }
                (rates[group].rate, agents.groups[group].skips_idle) =
                    (Intensity::Constant(0.0), false);
                taken
            };
            let taken: Vec<GroupRate> = claim.groups.iter().map(take_over).collect();
            for (known_as, &draft) in claim.hears.iter().enumerate() {
                hearers[group_of[draft]].push((index, known_as));
            }
            let timer =
                |groups, key| RunningTimer::new(claim.timer.clone(), groups, key, claim.plugin);
            let paced = |groups| {
                let timer = timer(groups, key).at_their_pace();
                let is_switched = self.groups[claim.groups[0]].timing.regimes.is_some();
                if is_switched { timer.with_own_time() } else { timer }
            };
            match claim.kind {
                ClaimKind::Excitation => timers.push(timer(taken, key)),
                ClaimKind::Together => timers.push(paced(taken)),
                ClaimKind::Each => {
                    let slots = taken[0].members.clone();
                    let mut pattern = paced(taken);
                    pattern.member_of = Some(first as u32);
                    for slot in slots.clone() {
                        let agent = &mut agents.all[slot as usize];
                        agent.timer = Some(timers.len() as u32);
                        timers.push(pattern.for_member(
                            slot,
                            agent.seat.owner(),
                            agent.member,
                            slots.len(),
                        ));
                    }
                    drivers[first].each = Some(Box::new(pattern));
                    agents.groups[first].newcomer_bytes += TIMER_BYTES;
                    agents.groups[first].has_own_waits =
                        self.groups[claim.groups[0]].timing.claimed_by.is_none();
                    continue;
                }
            }
            for (known_as, &draft) in claim.groups.iter().enumerate() {
                drivers[group_of[draft]].shared.push((index, known_as));
            }
        }
        timers.extend(self.regime_timers(group_of, agents));
        let timers = Timers::new(timers, hearers, drivers, self.markets.len());
        // The loop for one market would not notice a trader who answers a fill while its pace is zero.
        let closes = |group: &Group| {
            group.kind == GroupKind::Traders
                && matches!(&group.off_clock_warning, Some((Some(pace), _)) if pace.ever_stops())
        };
        let can_use_one_market_loop = self.markets.len() == 1 && !agents.groups.iter().any(closes);
        let bounds = self.thin_sources(group_of, agents, &rates);
        let pace = common_pace.map(|pace| {
            Box::new(CommonPace::new(pace, self.markets.len(), takers(agents, &rates)))
        });
        let clocks = |rates| PoissonClocks::new(rates, &agents.by_market);
        let (mut poisson, exact) = match bounds {
            Some(bounds) => (clocks(bounds), Some(clocks(rates))),
            None => (clocks(rates), None),
        };
        poisson.pace = pace;
        Scheduler::new(poisson, exact, timers, can_use_one_market_loop)
    }

    /// The pace of the Poisson clocks that no timer drives, if they all have the same pace.
    fn common_pace(&self) -> Option<Pace> {
        let mut racing = self.groups.iter().filter(|group| {
            let Timing { claimed_by, excited_by, .. } = group.timing;
            claimed_by.or(excited_by).is_none()
                && group.clock.waits.is_none()
                && group.source.rate != Some(0.0)
        });
        let (_, pace) = racing.clone().next()?.timing.pace.as_ref()?;
        let fits = |group: &GroupDraft| {
            // Only for such a source can idle firings be counted without being simulated.
            let is_plain = matches!(group.members, Members::Source) && group.source.rate.is_some();
            (group.clock.needs.is_none() || is_plain)
                && group.timing.pace.as_ref().is_some_and(|own| own.1.equals(pace))
        };
        (!self.setup.is_paired && racing.all(fits)).then(|| pace.clone())
    }

    /// Switches each thinned source to its trials, unless a timer drives or hears it. Returns a copy of `rates` with
    /// those sources' bounds in place of their exact rates, or `None` if no source was switched.
    fn thin_sources(
        &self,
        group_of: &[usize],
        agents: &mut Agents,
        rates: &[GroupRate],
    ) -> Option<Vec<GroupRate>> {
        let mut bounds = None;
        for (draft, &group) in self.groups.iter().zip(group_of) {
            if let Some((bound, make)) = &draft.thinning
                && matches!(rates[group].rate, Intensity::Following(_))
                && !agents.groups[group].is_heard
            {
                agents.groups[group].make = make.clone();
                bounds.get_or_insert_with(|| rates.to_vec())[group].rate = bound.clone();
            }
        }
        bounds
    }

    /// The timer that an unclaimed group needs, if it cannot be drawn together with the other Poisson clocks.
    fn own_claim(&self, group: &GroupDraft, has_common_pace: bool) -> Option<Claim> {
        let Timing { claimed_by, pace, excited_by, .. } = &group.timing;
        // Under Gillespie's direct method, one changed rate shifts every source's draws, which would undo pairing.
        let stands_apart = if excited_by.is_some() {
            pace.is_some()
        } else {
            self.setup.is_paired || (pace.is_some() && !has_common_pace)
        };
        let (kind, timer): (_, Arc<dyn AnyTimer>) = match &group.clock.waits {
            _ if claimed_by.is_some() => return None,
            Some(law) => (ClaimKind::Each, Arc::new(OwnWaits(law.clone()))),
            None if stands_apart && group.source.rate != Some(0.0) => {
                (ClaimKind::Together, Arc::new(OwnPoisson::default()))
            }
            None => return None,
        };
        Some(Claim {
            groups: vec![group.source.index],
            hears: Vec::new(),
            kind,
            timer,
            plugin: group.builder.index,
        })
    }
}

/// The sources on Poisson clocks whose idle firings a common pace must count. Their `skips_idle` is cleared.
fn takers(agents: &mut Agents, rates: &[GroupRate]) -> Vec<Taker> {
    let all = (0..).zip(&mut agents.groups).zip(rates).filter(|((_, group), _)| group.skips_idle);
    let taker = |((index, group), rate): ((u32, &mut Group), &GroupRate)| {
        group.skips_idle = rate.constant() == 0.0;
        (!group.skips_idle).then_some(Taker {
            group: index,
            market: rate.market,
            needs: rate.needs,
            idle: 0.0,
        })
    };
    all.filter_map(taker).collect()
}
