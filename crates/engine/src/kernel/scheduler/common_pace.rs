//! A pace that all Poisson clocks share. The clocks then race as they do without a pace, and only the waits are
//! stretched.
//!
//! The race skips market orders that would find nothing. A paced source still reports those idle firings: they are
//! Poisson, so their number is drawn at the end of the run, from the time for which each side was empty.

use rand::RngExt;

use crate::kernel::clock::Pace;
use crate::random::Key;

/// Above this mean, a Poisson count cannot be told from the mean itself.
const LARGEST_MEAN: f64 = 1e18;

#[derive(Clone)]
pub(crate) struct CommonPace {
    pub pace: Pace,
    step: Step,
    markets: Vec<Exposure>,
    /// The sources whose idle firings are skipped.
    takers: Vec<Taker>,
}

/// A stretch of time with one factor, which is above zero.
#[derive(Clone, Copy, Default)]
struct Step {
    start: f64,
    end: f64,
    factor: f64,
    slowness: f64,
}

/// For how long a market has had orders on each set of sides, in the time of a clock at this pace.
#[derive(Clone, Copy, Default)]
struct Exposure {
    lengths: [f64; 4],
    sides: usize,
    since: f64,
}

#[derive(Clone)]
pub(crate) struct Taker {
    pub group: u32,
    pub market: usize,
    /// The bit of the side of the book that the source takes from.
    pub needs: usize,
    /// The expected number of the source's idle firings so far.
    pub idle: f64,
}

impl CommonPace {
    pub fn new(pace: Pace, markets: usize, takers: Vec<Taker>) -> CommonPace {
        CommonPace {
            pace,
            step: Step::default(),
            markets: vec![Exposure::default(); markets],
            takers,
        }
    }

    pub fn restart(&mut self) {
        self.step = Step::default();
        self.markets.fill(Exposure::default());
        self.forget_idle(0.0);
    }

    /// The time at which a wait that starts `now` ends. `wait` is its length at factor 1.
    #[inline(always)]
    pub fn after(&mut self, now: f64, wait: f64) -> f64 {
        let next = now + wait * self.step.slowness;
        if (now >= self.step.start) & (next < self.step.end) {
            next
        } else {
            self.after_break(now, wait)
        }
    }

    #[cold]
    fn after_break(&mut self, now: f64, wait: f64) -> f64 {
        let next = self.pace.time(self.pace.reading(now) + wait).max(now);
        if next < f64::INFINITY
            && let (start, end, factor) = self.pace.step_at(next)
            && factor > 0.0
        {
            self.step = Step { start, end, factor, slowness: 1.0 / factor };
        }
        next
    }

    /// Whether the clocks will never run again.
    pub fn has_ended(&self, now: f64) -> bool {
        self.pace.time(self.pace.reading(now)) == f64::INFINITY
    }

    /// Notes that these sides of a market have orders from `now` on.
    #[inline(always)]
    pub fn note_sides(&mut self, market: usize, sides: usize, now: f64) {
        let (Step { start, end, factor, .. }, own) = (self.step, &mut self.markets[market]);
        own.lengths[own.sides % 4] += if (own.since >= start) & (now < end) {
            (now - own.since) * factor
        } else {
            length_between(&self.pace, own.since, now)
        };
        (own.sides, own.since) = (sides, now);
    }

    /// Counts the idle firings up to `now`, at each group's `rate`. This must come before any rate changes.
    pub fn settle(&mut self, now: f64, rate: impl Fn(u32) -> f64) {
        if self.takers.is_empty() {
            return;
        }
        (0..self.markets.len())
            .for_each(|market| self.note_sides(market, self.markets[market].sides, now));
        for taker in &mut self.takers {
            let lengths = self.markets[taker.market].lengths.into_iter().enumerate();
            let empty =
                lengths.filter(|(sides, _)| taker.needs & !sides != 0).map(|(_, length)| length);
            taker.idle += rate(taker.group) * empty.sum::<f64>();
        }
        self.markets.iter_mut().for_each(|market| market.lengths = [0.0; 4]);
    }

    /// Counts idle firings from `now` on only.
    pub fn forget_idle(&mut self, now: f64) {
        self.markets.iter_mut().for_each(|market| (market.lengths, market.since) = ([0.0; 4], now));
        self.takers.iter_mut().for_each(|taker| taker.idle = 0.0);
    }

    /// Draws the number of each taker's idle firings, and returns it with the taker's group. The firings must be
    /// [settled](Self::settle) first.
    pub fn draw_idle(&self, run: Key) -> impl Iterator<Item = (u32, u64)> {
        let mut rng = run.with(5).stream();
        self.takers.iter().map(move |taker| {
            let law =
                rand_distr::Poisson::new(taker.idle).ok().filter(|_| taker.idle < LARGEST_MEAN);
            (taker.group, law.map_or(taker.idle, |law| rng.sample(law)) as u64)
        })
    }
}

#[cold]
fn length_between(pace: &Pace, from: f64, to: f64) -> f64 {
    (pace.reading(to) - pace.reading(from)).max(0.0)
}
