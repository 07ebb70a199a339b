//! Decides which source fires next. It is exact: there is no time step.
//!
//! Poisson clocks race by Gillespie's direct method. Each market's constant rates form one *pool*,
//! with a table for each way that its sides can be empty. The pools and the rates that follow
//! a book are the leaves of a sum tree. Every other clock is a [`Timer`] with an alarm.

mod queue;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::Resource;
use tickwalk_book::Side;

use crate::clock::{Clock, Dial, Intensity, RateFn, Timer};
use crate::market::Exchange;
use crate::random::{Alias, Draws, Key, Slots, Stream, Weights};
use crate::settings::LARGEST;
use crate::simulation::{Blame, Floor};
pub(crate) use queue::{Alarms, Due, Queue};

pub(crate) type TimerFactory = Arc<dyn Fn() -> Box<dyn Timer> + Send + Sync>;

/// One source, or the members of a population, behind one rate.
#[derive(Clone)]
pub(crate) struct Lane {
    pub sources: Range<u32>,
    pub market: usize,
    pub clock: Clock,
    /// The members' relative rates, where they differ.
    members: Option<Alias>,
    /// The sum of those. It multiplies the clock's rate.
    pub weight: f64,
    /// The members who fire next, drawn ahead so that their state can be fetched from memory in time.
    ahead: VecDeque<u32>,
}

/// A population this large does not fit the processor's cache, and is drawn this far ahead.
const LARGE_POPULATION: usize = 4096;
pub(crate) const AHEAD: usize = 6;

impl Lane {
    pub fn new(sources: Range<u32>, market: usize, clock: Clock) -> Lane {
        Lane {
            weight: sources.len() as f64,
            sources,
            market,
            clock,
            members: None,
            ahead: VecDeque::new(),
        }
    }

    fn reweigh(&mut self, weights: &[f64]) {
        let alias = Alias::new(self.sources.clone().map(|id| (id, weights[id as usize])));
        let first = weights[self.sources.start as usize];
        let uneven = self.sources.clone().any(|id| weights[id as usize] != first);
        self.weight = alias.total;
        self.members = uneven.then_some(alias);
    }

    #[inline(never)]
    fn pick(&mut self, rng: &mut Stream) -> u32 {
        if self.sources.len() < LARGE_POPULATION {
            return self.draw(rng);
        }
        while self.ahead.len() <= AHEAD {
            self.ahead.push_back(self.draw(rng));
        }
        self.ahead.pop_front().unwrap_or_default()
    }

    #[inline]
    fn draw(&self, rng: &mut Stream) -> u32 {
        match &self.members {
            _ if self.sources.len() == 1 => self.sources.start,
            Some(members) => members.pick(rng),
            None => rng.between(self.sources.start.into(), i64::from(self.sources.end) - 1) as u32,
        }
    }

    fn is_live(&self, occupied_sides: usize) -> bool {
        self.clock.needs.is_none_or(|side| occupied_sides >> side as usize & 1 == 1)
    }

    fn constant_rate(&self) -> f64 {
        match self.clock.rate {
            Intensity::Constant(rate) => rate * self.weight,
            Intensity::Following(_) => 0.0,
        }
    }
}

pub(crate) struct TimerSlot {
    fresh: TimerFactory,
    timer: Box<dyn Timer>,
    key: Key,
    rng: Stream,
    lanes: Vec<Lane>,
    rates: Weights,
    plugin: u32,
    /// It is among the timers to be revised, or it is ringing.
    pending: bool,
}

impl TimerSlot {
    pub fn new(fresh: TimerFactory, lanes: Vec<Lane>, key: Key, plugin: u32) -> TimerSlot {
        let (timer, rng, rates) = (fresh(), key.stream(), Weights::zeros(lanes.len()));
        TimerSlot { fresh, timer, key, rng, lanes, rates, plugin, pending: false }
    }

    #[inline]
    fn ask<T>(&mut self, floor: &mut Floor, ask: impl FnOnce(&mut dyn Timer, &mut Dial) -> T) -> T {
        floor.blame = Blame::Plugin(self.plugin);
        let (rng, rates, resolution) = (&mut self.rng, &self.rates, &mut floor.run.resolution);
        ask(&mut *self.timer, &mut Dial { now: floor.run.now, rng, rates, resolution })
    }
}

/// A rate that follows a market, and where it goes.
struct Follower {
    rate: RateFn,
    source: u32,
    timer: Option<u32>,
    /// The leaf in the timer's tree, or in the scheduler's.
    leaf: usize,
    /// What multiplies the rate in the scheduler's tree, by [`occupied_sides`].
    weights: [f64; 4],
}

struct Pool {
    /// Indexed by [`occupied_sides`].
    tables: [Slots; 4],
    sides: usize,
    followers: Vec<Follower>,
}

#[inline]
fn occupied_sides(market: &Exchange) -> usize {
    let occupied = |side| usize::from(market.book.order_count(side) != 0);
    occupied(Side::Buy) | occupied(Side::Sell) << 1
}

#[derive(Resource)]
pub(crate) struct Scheduler {
    /// For picking a leaf, and for picking within it. Apart, they let `run_pool` skip the first.
    leaf_rng: Stream,
    rng: Stream,
    draws: Draws,
    /// The byte that came with the last wait.
    byte: u8,
    /// Whether there is one market, and no rate or timer needs to hear of its events.
    pub is_one_pool: bool,
    /// A lane for each named source or population. One with a timer has rate zero here.
    lanes: Vec<Lane>,
    /// Whether some lane has several members. If not, lanes and sources are numbered alike.
    pub crowded: bool,
    pools: Vec<Pool>,
    /// The lanes of the leaves that come after the pools.
    following: Vec<u32>,
    rates: Weights,
    timers: Vec<TimerSlot>,
    pub alarms: Alarms,
    /// For each lane, the timers that listen to it and the number they know it by.
    listeners: Vec<Vec<(u32, usize)>>,
    to_revise: Vec<u32>,
}

impl Scheduler {
    pub fn new(
        markets: usize,
        lanes: Vec<Lane>,
        timers: Vec<TimerSlot>,
        listeners: Vec<Vec<(u32, usize)>>,
    ) -> Scheduler {
        let tables = || std::array::from_fn(|_| Slots::new(std::iter::empty()));
        let mut pools: Vec<_> = (0..markets)
            .map(|_| Pool { tables: tables(), sides: 0, followers: Vec::new() })
            .collect();
        let mut follow = |lane: &Lane, timer, leaf| {
            let Intensity::Following(rate) = lane.clock.rate.clone() else { return false };
            let source = lane.sources.start;
            let weights =
                std::array::from_fn(|sides| if lane.is_live(sides) { lane.weight } else { 0.0 });
            pools[lane.market].followers.push(Follower { rate, source, timer, leaf, weights });
            true
        };
        let mut following = Vec::new();
        for (index, lane) in (0..).zip(&lanes) {
            if follow(lane, None, markets + following.len()) {
                following.push(index);
            }
        }
        for (timer, slot) in (0..).zip(&timers) {
            for (leaf, lane) in slot.lanes.iter().enumerate() {
                follow(lane, Some(timer), leaf);
            }
        }
        let mut scheduler = Scheduler {
            rng: Key::default().stream(),
            leaf_rng: Key::default().stream(),
            draws: Draws::new(Key::default()),
            byte: 0,
            is_one_pool: markets == 1
                && pools[0].followers.is_empty()
                && listeners.iter().all(Vec::is_empty),
            crowded: lanes.iter().any(|lane| lane.sources.len() != 1),
            rates: Weights::zeros(markets + following.len()),
            alarms: Alarms::new(timers.len()),
            to_revise: Vec::new(),
            lanes,
            pools,
            following,
            timers,
            listeners,
        };
        scheduler.fill_pools();
        scheduler
    }

    fn fill_pools(&mut self) {
        let mut by_market = vec![Vec::new(); self.pools.len()];
        (0..).zip(&self.lanes).for_each(|(index, lane)| by_market[lane.market].push((index, lane)));
        for (pool, lanes) in self.pools.iter_mut().zip(by_market) {
            pool.tables = std::array::from_fn(|sides| {
                let live = lanes.iter().filter(|(_, lane)| lane.is_live(sides));
                Slots::new(live.map(|&(index, lane)| (index, lane.constant_rate())))
            });
        }
    }

    /// Starts a run. `weights` are the sources' relative rates, if any were drawn.
    pub fn start(&mut self, markets: &[&mut Exchange], weights: Option<&[f64]>, floor: &mut Floor) {
        // Named streams take two more numbers into their keys, so these are the scheduler's alone.
        self.rng = floor.key.with(0).stream();
        self.draws = Draws::new(floor.key.with(1));
        self.leaf_rng = floor.key.with(2).stream();
        let timed = self.timers.iter_mut().flat_map(|slot| &mut slot.lanes);
        for lane in self.lanes.iter_mut().chain(timed) {
            lane.ahead.clear();
            weights.inspect(|weights| lane.reweigh(weights));
        }
        if weights.is_some() {
            self.fill_pools();
        }
        self.alarms.clear();
        self.to_revise.clear();
        for slot in &mut self.timers {
            (slot.timer, slot.rng) = ((slot.fresh)(), floor.key.and(slot.key).stream());
            slot.pending = true;
            for (leaf, lane) in slot.lanes.iter().enumerate() {
                slot.rates.set(leaf, lane.constant_rate());
            }
        }
        markets.iter().for_each(|market| self.refresh(market, floor));
        (0..self.timers.len() as u32).for_each(|timer| self.rewind(timer, floor));
    }

    /// When the next Poisson clock fires, if nothing else happens first.
    #[inline(always)]
    pub fn draw_time(&mut self, now: f64) -> f64 {
        let wait;
        (wait, self.byte) = self.draws.next();
        now + wait * (1.0 / self.rates.total())
    }

    /// Gives `fire` the sources of Poisson events, until the deadline. It
    /// makes the draws of [`Self::draw_time`] and [`Self::draw_source`], for a scheduler that
    /// [is one pool](Self::is_one_pool). A time at or past the horizon is left in `floor.drawn`.
    #[inline(always)]
    pub fn run_pool<const CROWDED: bool>(
        &mut self,
        market: &mut Exchange,
        floor: &mut Floor,
        mut fire: impl FnMut(u32, Option<&VecDeque<u32>>, &mut Exchange, &mut Floor),
    ) {
        let Scheduler { pools, draws, rng, lanes, .. } = self;
        let tables = &pools[0].tables;
        while floor.steps < floor.deadline {
            let table = &tables[occupied_sides(market)];
            // The general loop draws nothing while no clock runs.
            if table.total == 0.0 {
                break;
            }
            let (wait, byte) = draws.next();
            let next = floor.now + wait * table.mean_wait;
            if next >= floor.horizon {
                (floor.drawn, self.byte) = (Some(next), byte);
                break;
            }
            floor.now = next;
            let lane = table.pick(byte, rng);
            if CROWDED {
                let lane = &mut lanes[lane as usize];
                fire(lane.pick(rng), Some(&lane.ahead), market, floor);
            } else {
                fire(lane, None, market, floor);
            }
        }
        self.refresh(market, floor);
    }

    /// Whether any Poisson clock is running.
    pub fn is_ticking(&self) -> bool {
        self.rates.total() > 0.0
    }

    /// The total rate now or, if that is more, with every side occupied.
    pub fn busy_rate(&self) -> f64 {
        self.pools.iter().map(|pool| pool.tables[3].total).sum::<f64>().max(self.rates.total())
    }

    /// Whose Poisson clock that was.
    #[inline(always)]
    pub fn draw_source(&mut self) -> u32 {
        let leaf = self.rates.pick(&mut self.leaf_rng);
        let lane = match self.pools.get(leaf) {
            Some(pool) => pool.tables[pool.sides % 4].pick(self.byte, &mut self.rng),
            None => self.following[leaf - self.pools.len()],
        };
        if self.crowded { self.lanes[lane as usize].pick(&mut self.rng) } else { lane }
    }

    /// Brings every rate that depends on a market up to date.
    #[inline(always)]
    pub fn refresh(&mut self, market: &Exchange, floor: &mut Floor) {
        let pool = &mut self.pools[market.index];
        pool.sides = occupied_sides(market);
        self.rates.stage(market.index, pool.tables[pool.sides].total);
        if !pool.followers.is_empty() {
            self.follow(market, floor);
        }
        self.rates.commit();
        if !self.to_revise.is_empty() {
            self.revise(floor);
        }
    }

    #[inline]
    fn follow(&mut self, market: &Exchange, floor: &mut Floor) {
        let Pool { followers, sides, .. } = &self.pools[market.index];
        for &Follower { ref rate, source, timer, leaf, ref weights } in followers {
            floor.blame = Blame::Source(source);
            let rate = rate(&market.view());
            if !(0.0..=LARGEST).contains(&rate) {
                return floor.fail(format!("its rate became {rate:?}; a rate is from 0 to 1e300"));
            }
            let Some(timer) = timer else {
                self.rates.stage(leaf, rate * weights[*sides % 4]);
                continue;
            };
            let slot = &mut self.timers[timer as usize];
            let rate = rate * slot.lanes[leaf].weight;
            if rate != slot.rates.get(leaf) {
                slot.rates.set(leaf, rate);
                if !std::mem::replace(&mut slot.pending, true) {
                    self.to_revise.push(timer);
                }
            }
        }
    }

    /// Tells the timers that listen to a lane that it fired.
    pub fn announce(&mut self, lane: u32, floor: &mut Floor) {
        for &(timer, known_as) in &self.listeners[lane as usize] {
            let slot = &mut self.timers[timer as usize];
            slot.ask(floor, |timer, dial| timer.hear(dial, known_as));
            if !std::mem::replace(&mut slot.pending, true) {
                self.to_revise.push(timer);
            }
        }
    }

    fn revise(&mut self, floor: &mut Floor) {
        while let Some(timer) = self.to_revise.pop() {
            let due = self.alarms.get(timer).time();
            let time =
                self.timers[timer as usize].ask(floor, |timer, dial| timer.revise(dial, due));
            self.set_alarm(timer, time, floor);
        }
    }

    /// Rings a timer, and returns the source that fires. [`Self::rewind`] must follow.
    #[inline]
    pub fn ring(&mut self, timer: u32, floor: &mut Floor) -> Option<u32> {
        let slot = &mut self.timers[timer as usize];
        slot.pending = true;
        let lane = slot.ask(floor, |timer, dial| timer.ring(dial))?;
        let lane = &mut slot.lanes[lane];
        (lane.weight > 0.0).then(|| lane.pick(&mut slot.rng))
    }

    #[inline]
    pub fn rewind(&mut self, timer: u32, floor: &mut Floor) {
        let time = self.timers[timer as usize].ask(floor, |timer, dial| timer.schedule(dial));
        self.set_alarm(timer, time, floor);
    }

    #[inline]
    fn set_alarm(&mut self, timer: u32, time: f64, floor: &mut Floor) {
        self.timers[timer as usize].pending = false;
        let due = floor.due(time);
        self.alarms.set(timer, due);
    }
}
