//! Changing when sources fire.
//!
//! A source's timing has four layers, which combine freely. The first is its clock, which is either its own or a timer
//! that has *claimed* the source. A *pace* sets how fast that clock runs. *Regimes* change the clock's speed at random.
//! And a timer may *excite* the source, by adding firings.

use std::sync::Arc;

use tickwalk_scenario::Error;

use super::regimes::Speeds;
use super::sources::{GroupDraft, Members};
use super::{Builder, Model};
use crate::kernel::clock::{AnyTimer, Pace, Timer};
use crate::settings::Stop;
use crate::systems::Source;
use crate::tables::intern;
use crate::tail::Tail;

/// A timer, and the groups that it drives and hears.
pub(super) struct Claim {
    pub groups: Vec<usize>,
    pub hears: Vec<usize>,
    pub kind: ClaimKind,
    pub timer: Arc<dyn AnyTimer>,
    pub plugin: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ClaimKind {
    Together,
    /// Each member gets a timer of its own.
    Each,
    Excitation,
}

/// What timing plugins have done to a group.
#[derive(Default)]
pub(super) struct Timing {
    pub claimed_by: Option<Builder>,
    /// Whether the claim gives each member a timer of its own.
    pub has_timer_each: bool,
    pub pace: Option<(Builder, Pace)>,
    pub regimes: Option<Speeds>,
    pub excited_by: Option<Builder>,
    pub wait_tail: Option<Tail>,
    /// The long-run rate of the clock alone, at pace 1. `excited_rate` is the long-run rate of all the firings of an
    /// excited group.
    clock_rate: Option<f64>,
    excited_rate: Option<f64>,
}

impl Timing {
    pub fn new(clock_rate: Option<f64>) -> Timing {
        Timing { clock_rate, ..Timing::default() }
    }
}

impl GroupDraft {
    /// Whether these are traders whose clock is in another market.
    pub(super) fn is_visitor(&self) -> bool {
        !self.siblings.is_empty() && self.siblings.start != self.source.index
    }

    /// Updates the group's `Source`, which is what other plugins see.
    pub(super) fn update_source(&mut self) {
        let Timing { claimed_by, pace, regimes, excited_by, clock_rate, excited_rate, .. } =
            &self.timing;
        let clock = claimed_by.or(self.clock.waits.as_ref().map(|_| self.builder));
        let (paced_by, pace) = pace.as_ref().map(|(plugin, pace)| (*plugin, pace)).unzip();
        self.source.is_paced = pace.is_some();
        let names: Vec<_> =
            [clock, *excited_by, paced_by, regimes.as_ref().map(|speeds| speeds.plugin)]
                .iter()
                .flatten()
                .map(|plugin| plugin.name)
                .collect();
        self.source.timing = (!names.is_empty()).then(|| intern(&names.join(" and ")));
        // Excitation is lost while a source's clock is stopped, so the source's rates then cannot be worked out from a
        // base rate.
        let ever_stops = pace.is_some_and(Pace::ever_stops)
            || regimes.as_ref().is_some_and(|speeds| speeds.factors.contains(&0.0));
        let is_linear = excited_by.is_none() || !ever_stops;
        let is_steady = !self.source.has_turnover;
        let base_rate = clock_rate.filter(|_| is_linear && is_steady).map(|rate| {
            rate * pace.map_or(1.0, Pace::mean) * regimes.as_ref().map_or(1.0, |speeds| speeds.mean)
        });
        self.source.base_rate = base_rate;
        self.source.long_run_rate =
            if excited_by.is_some() { excited_rate.filter(|_| is_steady) } else { base_rate };
    }
}

impl Model<'_> {
    /// Puts `sources` on one timer, which is also told when the sources in `hears` fire. The timer identifies each
    /// source by its index in `sources` or in `hears`. A population counts as one source, with the sum of its members'
    /// rates.
    pub fn claim(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        timer: impl Timer + Clone,
    ) -> Result<(), Error> {
        self.add_claim(sources, hears, ClaimKind::Together, Arc::new(timer))
    }

    /// Gives a source, or each member of a population, a timer of its own.
    pub fn claim_each(&mut self, source: &Source, timer: impl Timer + Clone) -> Result<(), Error> {
        self.add_claim(std::slice::from_ref(source), &[], ClaimKind::Each, Arc::new(timer))
    }

    /// Like [`claim`](Self::claim), for a timer that adds firings on top of the sources' own.
    ///
    /// The timer must also fire each source at its [`Dial::rate`](crate::Dial::rate). For a source on a plain Poisson
    /// clock, that is the clock's rate. For a source whose clock goes on firing by itself, it is zero. The timer works
    /// in the run's time, which no pace changes, and its rings for a source are lost while the source's
    /// [pace](Self::pace) is zero.
    pub fn excite(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        timer: impl Timer + Clone,
    ) -> Result<(), Error> {
        self.add_claim(sources, hears, ClaimKind::Excitation, Arc::new(timer))
    }

    /// Makes the clocks of `sources` run at a pace, whatever kind of clock each is.
    pub fn pace(&mut self, sources: &[Source], pace: &Pace) -> Result<(), Error> {
        self.check_at_home(sources)?;
        if sources.len() == self.clocked_sources().len() {
            for visitor in self.sources() {
                if self.groups[visitor.index].is_visitor() {
                    self.warn(format!(
                        "`{}` has its clock in another market, and trades here whatever this does",
                        visitor.name
                    ));
                }
            }
        }
        for source in sources {
            let timing = &mut self.groups[source.index].timing;
            let earlier = timing.pace.replace((self.builder, pace.clone()));
            self.note_timing(source, earlier.map(|(plugin, _)| plugin))?;
        }
        self.check_paces()
    }

    /// Says how often each member of a source that this plugin has claimed or excited fires in the long run. For a
    /// claimed source, give the rate at pace 1, and the engine applies any pace.
    pub fn set_long_run_rate(&mut self, source: &Source, rate: f64) {
        let group = &mut self.groups[source.index];
        if group.timing.excited_by.is_some_and(|plugin| plugin.index == self.builder.index) {
            group.timing.excited_rate = Some(rate);
        } else {
            group.timing.clock_rate = Some(rate);
        }
        group.update_source();
    }

    /// Why a source's mean rate from the warm-up to the stop may not be its [long-run rate](Source::long_run_rate).
    pub fn rate_caveat(&self, source: &Source) -> Option<String> {
        let mut here = self.here().groups.values().map(|&group| &self.groups[group]);
        if let Some(system) = here.find(|group| matches!(group.members, Members::System(_))) {
            return Some(format!("the system `{}` may change rates", system.source.name));
        }
        if let Some(speeds) = &self.groups[source.index].timing.regimes {
            return Some(format!(
                "{} changes the rate of `{}` at random",
                speeds.plugin.name, source.name
            ));
        }
        let (plugin, pace) = self.groups[source.index].timing.pace.as_ref()?;
        let length =
            |phase: Stop| phase.time.filter(|_| phase.trades.is_none() && phase.events.is_none());
        let start = if self.has_warm_up() { length(self.warm_up()) } else { Some(0.0) };
        (!pace.is_typical(start, length(self.stop()))).then(|| {
            format!("under {} it needs a stop by time after whole periods, or a warm-up past the last step", plugin.name)
        })
    }

    fn add_claim(
        &mut self,
        sources: &[Source],
        hears: &[Source],
        kind: ClaimKind,
        timer: Arc<dyn AnyTimer>,
    ) -> Result<(), Error> {
        self.check_at_home(sources.iter().chain(hears))?;
        for source in sources {
            let GroupDraft { timing, clock, .. } = &mut self.groups[source.index];
            if kind == ClaimKind::Excitation {
                let earlier = timing.excited_by.replace(self.builder);
                self.note_timing(source, earlier)?;
                continue;
            }
            let (earlier, was_adjustable) =
                (timing.claimed_by.replace(self.builder), clock.is_adjustable);
            (timing.clock_rate, timing.wait_tail) = (None, None);
            timing.has_timer_each = kind == ClaimKind::Each;
            self.note_timing(source, earlier)?;
            if was_adjustable {
                self.warn(format!(
                    "it replaces the waits that `{}` chooses for itself",
                    source.name
                ));
            }
        }
        let indices = |sources: &[Source]| sources.iter().map(|source| source.index).collect();
        let (groups, hears, plugin) = (indices(sources), indices(hears), self.builder.index);
        let claim = Claim { groups, hears, kind, timer, plugin };
        self.markets[self.builder.market].claims.extend((!sources.is_empty()).then_some(claim));
        if sources.len() > 1 {
            self.check_paces().and_then(|()| self.check_regimes())
        } else {
            Ok(())
        }
    }

    /// Updates a source's description after this plugin has set one layer of its timing. It fails if an `earlier`
    /// plugin had set the same layer.
    pub(super) fn note_timing(
        &mut self,
        source: &Source,
        earlier: Option<Builder>,
    ) -> Result<(), Error> {
        let (plugin, name) = (self.builder.name, source.name);
        if let Some(other) = earlier {
            return Err(Error::new(format!(
                "{plugin} claims the clock of `{name}`, which {} has already claimed; a source has one \
                 clock, so take it out of one of them",
                other.name
            )));
        }
        self.groups[source.index].update_source();
        if self.groups[source.index].clock.timetable.is_some() {
            self.warn(format!("`{name}` keeps times of its own, which this does not move or stop"));
        }
        Ok(())
    }

    pub(super) fn check_at_home<'s>(
        &self,
        sources: impl IntoIterator<Item = &'s Source>,
    ) -> Result<(), Error> {
        let Some(visitor) = sources
            .into_iter()
            .map(|source| &self.groups[source.index])
            .find(|group| group.is_visitor())
        else {
            return Ok(());
        };
        let home = self.setup.markets[self.groups[visitor.siblings.start].builder.market].name();
        Err(Error::new(format!(
            "`{}` has its clock in the market `{home}`; name it in a timing plugin there",
            visitor.source.name
        )))
    }

    /// Refuses sources that share a timer but not their pace, since a timer can run at only one pace.
    fn check_paces(&self) -> Result<(), Error> {
        let clash =
            self.clash_on_one_clock(|timing| timing.pace.as_ref(), |one, other| one.1.is(&other.1));
        clash.map_or(Ok(()), |(sharing, (paced_by, _))| {
            Err(Error::new(format!(
                "{sharing}, so one {} must apply to both or to neither; leave out its `sources`",
                paced_by.name
            )))
        })
    }

    /// Finds a source that has some `setting`, and shares its timer with a source that lacks the setting or differs in
    /// it. Returns a clause that names the two sources, and the setting.
    pub(super) fn clash_on_one_clock<T>(
        &self,
        setting: impl Fn(&Timing) -> Option<&T>,
        are_alike: impl Fn(&T, &T) -> bool,
    ) -> Option<(String, &T)> {
        let mut shared =
            self.here().claims.iter().filter(|claim| claim.kind == ClaimKind::Together);
        shared.find_map(|claim| {
            let groups = || claim.groups.iter().map(|&group| &self.groups[group]);
            let (first, own) = groups().find_map(|group| Some((group, setting(&group.timing)?)))?;
            let other = groups()
                .find(|group| !setting(&group.timing).is_some_and(|other| are_alike(own, other)))?;
            let (timer, [first, other]) =
                (first.timing.claimed_by?.name, [first, other].map(|group| group.source.name));
            Some((format!("`{first}` and `{other}` share one clock under {timer}"), own))
        })
    }
}
