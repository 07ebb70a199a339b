//! The rate of a source or of a whole population, and which of its members fires.

use std::ops::Range;
use std::sync::Arc;

use tickwalk_book::{Owner, Side};

use super::crowd::Crowd;
use crate::kernel::clock::{Intensity, Pace, RateFn};
use crate::kernel::market::OrderBook;
use crate::kernel::progress::Culprit;
use crate::kernel::run::Run;
use crate::random::{Alias, Stream};
use crate::settings::LARGEST;

/// A population of `LARGE_POPULATION` members or more does not fit the processor's cache, so the members who fire are
/// drawn `AHEAD` firings in advance.
pub(crate) const LARGE_POPULATION: usize = 2048;
pub(crate) const AHEAD: usize = 8;

/// The slots of the members who fire next.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    ring: [u32; AHEAD],
    next: usize,
}

impl Ahead {
    /// The member who fires after `skipped` others.
    #[inline(always)]
    pub fn upcoming(&self, skipped: usize) -> u32 {
        self.ring[self.next.wrapping_add(skipped) % AHEAD]
    }

    /// Takes out the next member, and adds one to fire last.
    #[inline(always)]
    fn advance(&mut self, last: u32) -> u32 {
        let place = self.next % AHEAD;
        self.next = place + 1;
        std::mem::replace(&mut self.ring[place], last)
    }
}

/// What multiplies each agent's rate: a number drawn as it enters, and a factor that systems set.
#[derive(Clone, Default)]
pub(crate) struct Scales {
    /// Both lists are by slot. A slot past the end of a list has the value 1.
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

    pub fn set(&mut self, id: u32, drawn: f64, factor: f64) {
        for (values, value) in [(&mut self.drawn, drawn), (&mut self.factors, factor)] {
            if value != 1.0 || (id as usize) < values.len() {
                values.resize(values.len().max(id as usize + 1), 1.0);
                values[id as usize] = value;
            }
        }
    }
}

/// What happens to one member of a group. Its [`Scales`] are already the new ones.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Change {
    Enters,
    Rescales,
    Leaves,
}

/// The joint rate of a group: one source, or all the members of a population.
#[derive(Clone)]
pub(crate) struct GroupRate {
    /// The slots of the group's founders, who are its members until it has a `crowd`.
    pub members: Range<u32>,
    crowd: Option<Box<Crowd>>,
    /// Whether the members are traders, who can enter and leave.
    pub is_population: bool,
    /// The owner who is blamed for a bad rate, and whose lot breaks the ties of the group's timer.
    pub owner: Owner,
    pub market: usize,
    pub rate: Intensity,
    /// The bit of [`occupied_sides`] without which its firings are skipped, if any.
    pub needs: usize,
    /// While this pace's factor is zero, no timer can make the group fire.
    pub pace: Option<Pace>,
    /// The members' relative rates, where they differ.
    shares: Option<Arc<Alias>>,
    /// The sum of the members' relative rates. It multiplies `rate`.
    pub weight: f64,
    /// What the present regime multiplies the rate by. It stays 1 if the regime speeds up a timer's own time instead.
    pub speed: f64,
    /// The members who fire next, drawn ahead so that their state can be fetched from memory in time.
    pub ahead: Option<Ahead>,
}

impl GroupRate {
    pub fn new(
        members: Range<u32>,
        owner: Owner,
        market: usize,
        rate: Intensity,
        needs: Option<Side>,
    ) -> GroupRate {
        let weight = members.len() as f64;
        GroupRate {
            owner,
            members,
            crowd: None,
            is_population: false,
            market,
            rate,
            needs: needs.map_or(0, |side| 1 << side as usize),
            pace: None,
            shares: None,
            weight,
            speed: 1.0,
            ahead: None,
        }
    }

    /// The rate of a single member of the group.
    pub fn only(&self, slot: u32, owner: Owner) -> GroupRate {
        GroupRate { members: slot..slot + 1, owner, weight: 1.0, ..self.clone() }
    }

    /// Whether it has one member, and has never had another.
    pub fn is_lone(&self) -> bool {
        self.crowd.is_none() && self.members.len() == 1
    }

    /// Applies a change to one member. The group's `weight` must then be set from [`Self::totals`].
    pub fn apply(&mut self, slot: u32, change: Change, scales: &Scales) {
        if self.is_lone() && change == Change::Rescales {
            return;
        }
        let crowd = self.crowd.get_or_insert_with(|| {
            let mut crowd = Box::new(Crowd::new());
            self.members.clone().for_each(|id| crowd.set(id, scales.drawn(id), scales.factor(id)));
            (self.shares, self.ahead) = Default::default();
            crowd
        });
        match change {
            Change::Leaves => crowd.remove(slot),
            _ => crowd.set(slot, scales.drawn(slot), scales.factor(slot)),
        }
    }

    /// The sum of the members' drawn rates, and the sum of each drawn rate times its factor.
    pub fn totals(&self, scales: &Scales) -> (f64, f64) {
        match &self.crowd {
            Some(crowd) => crowd.totals(),
            None if self.is_lone() => {
                (scales.drawn(self.members.start), scales.weight(self.members.start))
            }
            None => (self.weight, self.weight),
        }
    }

    /// The factor that all members have: NaN if their factors differ, and `None` if there are no members.
    pub fn common_factor(&self, scales: &Scales) -> Option<f64> {
        match &self.crowd {
            Some(crowd) => crowd.common_factor(),
            None => self.members.clone().next().map(|first| scales.factor(first)),
        }
    }

    /// Gives the founders the relative rates that they have drawn.
    pub fn weigh_founders(&mut self, scales: &Scales) {
        let weight_of = |id| scales.drawn(id);
        let shares = Alias::new(self.members.clone().map(|id| (id, weight_of(id))));
        let first = weight_of(self.members.start);
        let is_uneven = self.members.clone().any(|id| weight_of(id) != first);
        self.weight = shares.total;
        self.shares = is_uneven.then(|| Arc::new(shares));
        self.ahead = None;
    }

    /// The slot of the member who fires.
    #[inline(always)]
    pub fn pick(&mut self, rng: &mut Stream) -> u32 {
        if let Some(crowd) = &self.crowd {
            crowd.pick(rng)
        } else if self.members.end - self.members.start < LARGE_POPULATION as u32 {
            self.draw(rng)
        } else {
            self.pick_ahead(rng)
        }
    }

    #[inline(never)]
    fn pick_ahead(&mut self, rng: &mut Stream) -> u32 {
        if self.ahead.is_none() {
            self.draw_ahead(rng);
        }
        let last = self.draw(rng);
        self.ahead.as_mut().map_or(last, |ahead| ahead.advance(last))
    }

    #[cold]
    fn draw_ahead(&mut self, rng: &mut Stream) {
        self.ahead = Some(Ahead { ring: std::array::from_fn(|_| self.draw(rng)), next: 0 });
    }

    #[inline(always)]
    fn draw(&self, rng: &mut Stream) -> u32 {
        let (first, count) = (self.members.start, self.members.end - self.members.start);
        match &self.shares {
            _ if count == 1 => first,
            Some(shares) => shares.pick(rng),
            None => first + rng.between(0, i64::from(count) - 1) as u32,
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
            Intensity::Constant(rate) => rate * self.weight * self.speed,
            Intensity::Following(_) => 0.0,
        }
    }
}

/// A bit for each side of the book that has orders.
#[inline]
pub(crate) fn occupied_sides(market: &OrderBook) -> usize {
    let occupied = |side| usize::from(market.book.order_count(side) != 0);
    (occupied(Side::Buy) | occupied(Side::Sell) << 1 | market.sides_that_may_trade) & 3
}

/// Asks a plugin for a rate that follows a market. A rate that is out of range fails the run.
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
