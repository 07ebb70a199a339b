//! Advancing a simulation, and looking at it.

use bevy_ecs::prelude::{Entity, World};
use tickwalk_scenario::unknown_name;

use super::Simulation;
use super::diary::{Intervention, Position};
use crate::control::Failure;
use crate::decimal::after;
use crate::kernel::attachment::Attachment;
use crate::kernel::event_loop::{Exit, Goal, IfDead};
use crate::kernel::group::Group;
use crate::kernel::market::{OrderBook, View};
use crate::kernel::time::Time;
use crate::model::Assembled;
use crate::random::Key;
use crate::settings::{LARGEST, Stop};
use crate::tables::intern;

impl Simulation {
    /// Advances the run by the time, the trades or the events in `by`, whichever is reached first, or to the end of the
    /// run if that is sooner.
    ///
    /// If it pauses at a time, everything due at that time has happened. If it pauses at a count, the step that reached
    /// the count is complete and traders without latency have heard of that step, so the count may be exceeded. After a
    /// plugin has failed, this and every other method that can fail returns that failure.
    pub fn run(&mut self, by: Stop) -> Result<(), Failure> {
        if let Some(time) = by.time.filter(|time| !(0.0..=LARGEST).contains(time)) {
            return Err(Failure::input(format!("the time to run by is {time:?}; use 0 to 1e300")));
        }
        if by.is_never() && !self.model.has_end && !self.is_done {
            return Err(Failure::input(
                "nothing would end this run; give a time, trades or events to run by",
            ));
        }
        let count = |so_far: u64, more: Option<u64>| {
            more.map_or(u64::MAX, |more| so_far.saturating_add(more))
        };
        let (events, trades) = (count(self.events(), by.events), count(self.trades(), by.trades));
        // The user may yet revive a market that is dead.
        let allows_revival = |group: &Group| {
            let has_lifetime = group.population.as_ref().is_some_and(|all| all.lifetime.is_some());
            group.is_controlled || group.is_dormant() || has_lifetime
        };
        let may_be_revived =
            self.diary.has_turnover || self.state().agents.groups.iter().any(allows_revival);
        if may_be_revived && by.time.is_none() && !by.is_never() && self.position().time.is_some() {
            self.intervene(Intervention::Wait)?;
        }
        let if_dead = if may_be_revived { IfDead::Pause } else { IfDead::End };
        self.run_to(
            Goal { events, trades, if_dead, ..Goal::END },
            by.time.map(|time| after(self.now(), time)),
        )
    }

    /// Ends the run now, with this `stop_reason`, unless it has ended.
    pub fn stop(&mut self, reason: &'static str) -> Result<(), Failure> {
        if self.is_done {
            self.check_fault()
        } else {
            self.intervene(Intervention::Stop(reason.into()))
        }
    }

    /// Restarts the simulation as this replicate, and runs it to the end of its warm-up.
    pub(crate) fn warm_up(&mut self, replicate: u64) -> Result<(), Failure> {
        self.restart(replicate)?;
        while !self.state().run.time.is_observed {
            self.check_interrupt()?;
            self.advance(Goal::END)?;
        }
        self.run_to(Goal { steps: 0, ..Goal::END }, None)
    }

    /// Runs to the end. If nothing would end the run, it is stopped where it is.
    #[doc(hidden)]
    pub fn complete(&mut self) -> Result<(), Failure> {
        if self.model.has_end { self.run(Stop::default()) } else { self.stop("finished") }
    }

    /// Runs to the goal's counts, or to `time`, which counts from the end of the warm-up.
    pub(super) fn run_to(&mut self, mut goal: Goal, time: Option<f64>) -> Result<(), Failure> {
        self.check_fault()?;
        let timeline = &self.state().run.time;
        goal.time = time.map_or(f64::INFINITY, |time| timeline.last_moment(time).max(timeline.now));
        let mut outcome = Ok(());
        while !self.is_done && outcome.is_ok() {
            match self.advance(goal)? {
                Exit::AtTime => {
                    self.pause = Position { steps: self.steps(), time };
                    break;
                }
                Exit::AtCount => break,
                _ => outcome = self.check_interrupt(),
            }
        }
        if outcome.is_err() {
            self.guarded(|Assembled { world, event_loop, .. }| {
                let now = event_loop.state.run.time.now;
                event_loop.enter(world).read_inboxes(now);
            })?;
        }
        self.show_time();
        outcome
    }

    fn check_interrupt(&self) -> Result<(), Failure> {
        if self.control.is_interrupted() { Err(Failure::Interrupted) } else { Ok(()) }
    }

    pub(super) fn position(&self) -> Position {
        let steps = self.steps();
        Position {
            steps,
            time: self.pause.time.filter(|_| self.pause.steps == steps && !self.is_done),
        }
    }

    pub(super) fn present(&self) -> Time {
        let timeline = &self.state().run.time;
        self.position().time.map_or(timeline.present(), |time| timeline.at_observed(time))
    }

    pub(super) fn show_time(&mut self) {
        *self.model.world.resource_mut() = self.present();
    }

    /// Does something to the run, at the present time.
    pub(super) fn intervene(&mut self, intervention: Intervention) -> Result<(), Failure> {
        self.intervene_with(
            intervention.clone(),
            |Assembled { world, event_loop, systems, .. }, key| {
                let now = event_loop.state.run.time.now;
                match intervention {
                    Intervention::Turn(place, deed) => {
                        event_loop.enter(world).act(place, false, |turn| _ = deed.apply(turn))
                    }
                    Intervention::Spawn(group) => _ = systems.admit(group, event_loop, world),
                    Intervention::Retire(slot) => {
                        event_loop.enter(world).send_away(slot, "retired")
                    }
                    Intervention::Reseed(seed) => {
                        event_loop.enter(world).reseed(key.with(seed).with(now.to_bits()))
                    }
                    Intervention::Wait => {}
                    Intervention::Stop(reason) => {
                        event_loop.state.run.progress.halt(intern(&reason))
                    }
                }
            },
        )
    }

    /// Does `work` at the present time, and writes `intervention` in the diary. The two must do the same. `work` is
    /// also given the key of the replicate's first streams.
    pub(super) fn intervene_with<T>(
        &mut self,
        intervention: Intervention,
        work: impl FnOnce(&mut Assembled, Key) -> T,
    ) -> Result<T, Failure> {
        self.check_fault()?;
        if let Some(reason) = self.stop_reason() {
            let now = self.now();
            return Err(Failure::input(format!(
                "the run ended at time {now:?} (`{reason}`); step it in shorter steps, or stop it later"
            )));
        }
        let position = self.position();
        if position.time.is_some() {
            self.run_to(Goal { if_dead: IfDead::GoOn, ..Goal::END }, position.time)?;
        }
        let (now, key) = (self.present().now(), self.first_key());
        let mut diary = std::mem::take(&mut self.diary);
        let outcome = self.guarded(|model| {
            let run = &mut model.event_loop.state.run;
            run.time.now = now.max(run.time.now);
            diary.note(position, intervention, &mut run.progress);
            work(model, key)
        });
        self.diary = diary;
        let outcome = outcome?;
        self.pause = Position::default();
        self.run_to(Goal { steps: 0, ..Goal::END }, None).map(|()| outcome)
    }

    /// The present time, counted from the end of the warm-up, as times in tables are.
    pub fn now(&self) -> f64 {
        self.present().observed().unwrap_or_default()
    }

    /// The events so far.
    pub fn events(&self) -> u64 {
        self.state().run.progress.events
    }

    /// The trades so far, in all markets.
    pub fn trades(&self) -> u64 {
        self.state().run.progress.trades
    }

    /// Why the run ended, if it has.
    pub fn stop_reason(&self) -> Option<&'static str> {
        self.state().run.progress.stop
    }

    /// The scenario's first market.
    pub fn market(&self) -> View<'_> {
        self.view_of(self.order_books().next().expect("a scenario has a market"), 0.0)
    }

    /// The markets' names, in the scenario's order.
    #[doc(hidden)]
    pub fn market_names(&self) -> Vec<&'static str> {
        self.order_books().map(|book| book.name).collect()
    }

    /// The market with this name.
    pub fn market_named(&self, name: &str) -> Result<View<'_>, Failure> {
        self.order_books()
            .find(|book| book.name == name)
            .map(|book| self.view_of(book, 0.0))
            .ok_or_else(|| {
                let hint = unknown_name(name, self.order_books().map(|book| book.name));
                Failure::input(format!("there is no market `{name}`; {hint}"))
            })
    }

    pub(super) fn view_of<'a>(&self, book: &'a OrderBook, delay: f64) -> View<'a> {
        book.delayed_view(delay, self.moment())
    }

    /// The present time, counted from the start of the warm-up.
    pub(super) fn moment(&self) -> f64 {
        self.present().now().max(self.state().run.time.now)
    }

    pub(super) fn order_books(&self) -> impl Iterator<Item = &OrderBook> {
        self.model.event_loop.markets().map(|entity| self.order_book(entity))
    }

    pub(super) fn order_book(&self, market: Entity) -> &OrderBook {
        self.model.world.get(market).expect("a market keeps its OrderBook")
    }

    #[doc(hidden)]
    pub fn attachment(&self) -> Option<&dyn Attachment> {
        self.state().run.attached.0.as_deref()
    }

    /// The bevy world, as [systems see it](crate::Model#the-world). `World::try_query` makes a query from it.
    pub fn world(&self) -> &World {
        &self.model.world
    }
}
