//! Regimes: speeds of clocks that change at random.

use std::sync::Arc;

use tickwalk_scenario::Error;

use super::{Builder, Model};
use crate::kernel::agents::Agents;
use crate::kernel::clock::{AnyTimer, Intensity, Timer};
use crate::kernel::scheduler::{GroupRate, RunningTimer};
use crate::random::Key;
use crate::systems::Source;

/// A timer that begins regimes, and the groups whose speeds the regimes set.
pub(super) struct Switch {
    groups: Vec<usize>,
    timer: Arc<dyn AnyTimer>,
    plugin: u32,
}

/// What regimes do to one group.
#[derive(Clone)]
pub(super) struct Speeds {
    pub plugin: Builder,
    /// The factor on the group's speed in each regime.
    pub factors: Vec<f64>,
    /// The mean factor in the long run.
    pub mean: f64,
}

impl Model<'_> {
    /// Makes clocks run at speeds that change from one regime to the next, whatever kind of clock each is. `sources`
    /// pairs each source with its factor in each regime, and `shares` are the regimes' shares of time in the long run.
    ///
    /// `timer` fires no source. Each of its rings returns the regime that begins, and the first ring should be at time
    /// 0.
    pub fn regimes(
        &mut self,
        sources: &[(Source, Vec<f64>)],
        shares: &[f64],
        timer: impl Timer + Clone,
    ) -> Result<(), Error> {
        self.check_at_home(sources.iter().map(|(source, _)| source))?;
        for (source, factors) in sources {
            if factors.len() != shares.len()
                || !factors.iter().all(|factor| (0.0..=1e100).contains(factor))
            {
                return Err(Error::new(format!(
                    "{} gives `{}` the factors {factors:?}; use one from 0 to 1e100 for each of the {} regimes",
                    self.builder.name,
                    source.name,
                    shares.len()
                )));
            }
            let mean = factors.iter().zip(shares).map(|(factor, share)| factor * share).sum();
            let speeds = Speeds { plugin: self.builder, factors: factors.clone(), mean };
            let earlier = self.groups[source.index].timing.regimes.replace(speeds);
            self.note_timing(source, earlier.map(|speeds| speeds.plugin))?;
        }
        let mut groups: Vec<usize> = sources.iter().map(|(source, _)| source.index).collect();
        groups.sort_by_key(|&group| self.groups[group].source.name);
        let switch = Switch { groups, timer: Arc::new(timer), plugin: self.builder.index };
        self.markets[self.builder.market].switches.extend((!sources.is_empty()).then_some(switch));
        self.check_regimes()
    }

    /// Refuses sources that share a timer but not their factors, since a timer can run at only one speed.
    pub(super) fn check_regimes(&self) -> Result<(), Error> {
        let are_alike = |one: &Speeds, other: &Speeds| {
            one.plugin.index == other.plugin.index && one.factors == other.factors
        };
        self.clash_on_one_clock(|timing| timing.regimes.as_ref(), are_alike).map_or(Ok(()), |(sharing, speeds)| {
            Err(Error::new(format!(
                "{sharing}, so {} must give them the same factors; name all of that clock's sources alike in each \
                 regime, or give each source a clock of its own",
                speeds.plugin.name
            )))
        })
    }

    /// `group_of` has each draft's index among the agents' groups.
    pub(super) fn regime_timers(&self, group_of: &[usize], agents: &Agents) -> Vec<RunningTimer> {
        let mut switches: Vec<&Switch> =
            self.markets.iter().flat_map(|market| &market.switches).collect();
        switches.sort_by_key(|switch| group_of[switch.groups[0]]);
        let timer = |switch: &Switch| {
            let factors = |draft: usize| {
                self.groups[draft].timing.regimes.iter().flat_map(|speeds| &speeds.factors)
            };
            let mut speeds = vec![Vec::new(); factors(switch.groups[0]).count()];
            for &draft in &switch.groups {
                speeds
                    .iter_mut()
                    .zip(factors(draft))
                    .for_each(|(all, &factor)| all.push((group_of[draft] as u32, factor)));
            }
            let first = &agents.groups[group_of[switch.groups[0]]];
            let nobody =
                GroupRate::new(0..0, first.owner, first.market, Intensity::Constant(0.0), None);
            let key = first.key.and(Key::named(&["regimes"]));
            RunningTimer::new(switch.timer.clone(), vec![nobody], key, switch.plugin)
                .switching(speeds.into())
        };
        switches.into_iter().map(timer).collect()
    }
}
