//! The rate of a source or of a whole population, and which of its members fires.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use tickwalk_book::{Owner, Side};

use crate::kernel::clock::{Intensity, Pace, RateFn};
use crate::kernel::market::OrderBook;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::random::{Alias, Stream};
use crate::settings::LARGEST;

/// A population this large does not fit the processor's cache, and is drawn this far ahead.
const LARGE_POPULATION: usize = 4096;
pub(crate) const AHEAD: usize = 6;

/// What multiplies each agent's rate: a number drawn at the start of the run, and a factor that systems set.
#[derive(Clone, Default)]
pub(crate) struct Scales {
    /// By slot. Those past the end are 1.
    drawn: Vec<f64>,
    factors: Vec<f64>,
}

impl Scales {
    pub fn new(drawn: Vec<f64>) -> Scales {
        Scales { drawn, factors: Vec::new() }
    }

    pub fn are_drawn(&self) -> bool {
        !self.drawn.is_empty()
    }

    pub fn drawn(&self, id: u32) -> f64 {
        self.drawn.get(id as usize).copied().unwrap_or(1.0)
    }

    pub fn factor(&self, id: u32) -> f64 {
        self.factors.get(id as usize).copied().unwrap_or(1.0)
    }

    pub fn weight(&self, id: u32) -> f64 {
        self.drawn(id) * self.factor(id)
    }

    pub fn set_factor(&mut self, id: u32, factor: f64) {
        self.factors.resize(self.factors.len().max(id as usize + 1), 1.0);
        self.factors[id as usize] = factor;
    }
}

/// One source, or the members of a population, behind one rate.
#[derive(Clone)]
pub(crate) struct GroupRate {
    /// Their slots.
    pub members: Range<u32>,
    /// Who is blamed for a bad rate, and whose lot its timer takes.
    pub owner: Owner,
    pub market: usize,
    pub rate: Intensity,
    /// The bit of [`occupied_sides`] without which its firings are skipped, if any.
    pub needs: usize,
    /// While this stands still, no timer can make the group fire.
    pub pace: Option<Pace>,
    /// The members' relative rates, where they differ.
    shares: Option<Arc<Alias>>,
    /// The sum of those. It multiplies the rate.
    pub weight: f64,
    /// The members who fire next, drawn ahead so that their state can be fetched from memory in time.
    pub ahead: VecDeque<u32>,
}

impl GroupRate {
    pub fn new(
        members: Range<u32>,
        market: usize,
        rate: Intensity,
        needs: Option<Side>,
    ) -> GroupRate {
        let weight = members.len() as f64;
        GroupRate {
            owner: Owner(members.start),
            members,
            market,
            rate,
            needs: needs.map_or(0, |side| 1 << side as usize),
            pace: None,
            shares: None,
            weight,
            ahead: VecDeque::new(),
        }
    }

    /// The rate of one of its members.
    pub fn only(&self, id: u32) -> GroupRate {
        GroupRate { members: id..id + 1, owner: Owner(id), weight: 1.0, ..self.clone() }
    }

    /// Gives each member its own relative rate.
    pub fn reweigh(&mut self, weight_of: impl Fn(u32) -> f64) {
        let shares = Alias::new(self.members.clone().map(|id| (id, weight_of(id))));
        let first = weight_of(self.members.start);
        let is_uneven = self.members.clone().any(|id| weight_of(id) != first);
        self.weight = shares.total;
        self.shares = is_uneven.then(|| Arc::new(shares));
        self.ahead.clear();
    }

    /// The slot of the member who fires.
    #[inline(always)]
    pub fn pick(&mut self, rng: &mut Stream) -> u32 {
        if self.members.len() < LARGE_POPULATION { self.draw(rng) } else { self.pick_ahead(rng) }
    }

    #[inline(never)]
    fn pick_ahead(&mut self, rng: &mut Stream) -> u32 {
        while self.ahead.len() <= AHEAD {
            self.ahead.push_back(self.draw(rng));
        }
        self.ahead.pop_front().unwrap_or_default()
    }

    #[inline(always)]
    fn draw(&self, rng: &mut Stream) -> u32 {
        match &self.shares {
            _ if self.members.len() == 1 => self.members.start,
            Some(shares) => shares.pick(rng),
            None => rng.between(self.members.start.into(), i64::from(self.members.end) - 1) as u32,
        }
    }

    /// Whether it fires while these [`occupied_sides`] have orders.
    #[inline]
    pub fn is_live(&self, sides: usize) -> bool {
        self.needs & !sides == 0
    }

    /// The rate of all members together; zero if it follows the market.
    pub fn constant(&self) -> f64 {
        match self.rate {
            Intensity::Constant(rate) => rate * self.weight,
            Intensity::Following(_) => 0.0,
        }
    }
}

/// A bit for each side of the book that has orders.
#[inline]
pub(crate) fn occupied_sides(market: &OrderBook) -> usize {
    let occupied = |side| usize::from(market.book.order_count(side) != 0);
    (occupied(Side::Buy) | occupied(Side::Sell) << 1 | market.unseen_sides) & 3
}

/// Asks a plugin for a rate that follows a market. A bad one fails the run.
#[inline(always)]
pub(super) fn ask_rate(rate: &RateFn, owner: Owner, market: &OrderBook, run: &mut Run) -> f64 {
    run.progress.culprit = Culprit::Agent(owner);
    let rate = rate(&market.view());
    if (0.0..=LARGEST).contains(&rate) { rate } else { refuse_rate(rate, run) }
}

#[cold]
fn refuse_rate(rate: f64, run: &mut Run) -> f64 {
    run.progress.fail(format!("its rate became {rate:?}; a rate is from 0 to 1e300"));
    0.0
}
