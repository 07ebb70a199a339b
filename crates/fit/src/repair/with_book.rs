//! The same repairs where a book file says what each level holds, so that only who holds it is a guess.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tickwalk_engine::{Price, Quantity, Side};
use tickwalk_lobster::{Event, Files, Message, Rebuilt};

use super::{Ladder, Life, Repaired, Step, moved};
use crate::trading_time::TradingTime;

/// Shares that no message names are split into at most so many orders at a time.
const MOST_NAMELESS: Quantity = 100;

#[derive(Default)]
struct Level {
    /// Oldest first.
    resting: Vec<usize>,
    /// Orders that are named later and were never submitted, each with the earliest message before which it may be born.
    unborn: VecDeque<(usize, usize)>,
}

struct Walk<'a, F> {
    repaired: &'a Repaired<'a>,
    ladder: Ladder,
    levels: FxHashMap<(bool, Price), Level>,
    /// By order. Those past the file's own are nameless.
    left: Vec<Quantity>,
    usual_size: Quantity,
    index: usize,
    now: f64,
    each: F,
}

/// What is known of the book after each message.
pub(crate) trait Shown {
    /// Moves past the first of the messages that are `left`.
    fn advance(&mut self, left: &[Message]) -> Result<(), String>;
    /// A side's best levels, and whether it has no more.
    fn levels(&self, side: Side) -> Option<(Vec<(Price, Quantity)>, bool)>;
}

impl Shown for Files {
    fn advance(&mut self, _: &[Message]) -> Result<(), String> {
        self.read().map(drop)
    }

    fn levels(&self, side: Side) -> Option<(Vec<(Price, Quantity)>, bool)> {
        self.shown(side).map(|(levels, is_whole)| (levels.to_vec(), is_whole))
    }
}

/// The changes that a replay made to its market, with a book file's corrections. They give the book after each instant.
pub(crate) struct Transcript<'a> {
    changes: &'a [Message],
    levels: usize,
    rebuilt: Rebuilt,
    ends_instant: bool,
}

impl<'a> Transcript<'a> {
    pub fn new(changes: &'a [Message], levels: usize) -> Transcript<'a> {
        Transcript { changes, levels, rebuilt: Rebuilt::default(), ends_instant: false }
    }
}

impl Shown for Transcript<'_> {
    fn advance(&mut self, left: &[Message]) -> Result<(), String> {
        self.ends_instant = left.get(1).is_none_or(|next| next.time > left[0].time);
        let due = self.changes.iter().take_while(|change| change.time <= left[0].time).count();
        self.changes
            .split_off(..due)
            .into_iter()
            .flatten()
            .for_each(|change| self.rebuilt.apply(change, None));
        Ok(())
    }

    fn levels(&self, side: Side) -> Option<(Vec<(Price, Quantity)>, bool)> {
        let levels: Vec<_> = self
            .rebuilt
            .book()
            .levels(side)
            .take(self.levels)
            .map(|level| (level.price, level.quantity))
            .collect();
        let is_whole = levels.len() < self.levels;
        self.ends_instant.then_some((levels, is_whole))
    }
}

impl Repaired<'_> {
    /// Like `walk`, where the book is known.
    pub fn walk_with_book(
        &self,
        mut clock: TradingTime,
        mut known: impl Shown,
        each: impl FnMut(&Step, &Ladder),
    ) -> Result<(), String> {
        let submitted = self.messages.iter().filter(|message| message.event == Event::Submit);
        let mut sizes: Vec<_> = submitted.map(|message| message.quantity).collect();
        sizes.sort_unstable();

        let mut walk = Walk {
            repaired: self,
            ladder: Ladder::default(),
            levels: FxHashMap::default(),
            left: vec![0; self.lives.len()],
            usual_size: sizes.get(sizes.len() / 2).copied().unwrap_or(1),
            index: 0,
            now: 0.0,
            each,
        };
        for &(birth, order) in &self.births {
            let Life { side, price, .. } = self.lives[order];
            walk.level(side, price).unborn.push_back((birth, order));
        }
        for (index, (message, named)) in self.messages.iter().zip(&self.named).enumerate() {
            known.advance(&self.messages[index..])?;
            let is_seen = clock.advance(message);
            (walk.index, walk.now) = (index, clock.now());
            let (&Message { event, side, price, quantity, .. }, &Some(order)) = (message, named)
            else {
                continue;
            };
            let unborn = &mut walk.level(side, price).unborn;
            if let Some(position) = unborn.iter().position(|birth| birth.1 == order) {
                unborn.remove(position);
                let shares = self.lives[order].unseen_shares;
                walk.change(order, Event::Submit, (side, price, shares), false);
            }
            // The book is put right before the message, so that a level is there by the time that it comes into view.
            for own in Side::BOTH {
                let Some((mut before, is_whole)) = known.levels(own) else { continue };
                if own == side {
                    let place = before.partition_point(|level| (level.0 - price) * side.sign() > 0);
                    if before.get(place).is_none_or(|level| level.0 != price) {
                        before.insert(place, (price, 0));
                    }
                    before[place].1 = if event == Event::Submit {
                        before[place].1.saturating_sub(quantity)
                    } else {
                        before[place].1 + quantity
                    };
                }
                walk.correct(own, &before, is_whole);
            }
            walk.change(order, event, (side, price, quantity), is_seen);
        }
        Ok(())
    }
}

impl<F: FnMut(&Step, &Ladder)> Walk<'_, F> {
    fn level(&mut self, side: Side, price: Price) -> &mut Level {
        self.levels.entry((side == Side::Buy, price)).or_default()
    }

    fn change(
        &mut self,
        order: usize,
        event: Event,
        terms @ (side, price, _): (Side, Price, Quantity),
        is_seen: bool,
    ) {
        let mut message = Message::new(self.now, event, order as i64, terms);
        message.quantity = moved(&message, &mut self.left[order]);
        if message.quantity == 0 {
            return;
        } else if event == Event::Submit {
            self.level(side, price).resting.push(order);
        } else if self.left[order] == 0 {
            self.level(side, price).resting.retain(|&other| other != order);
        }
        let level = self.ladder.change(side, price, message.quantity, event == Event::Submit);
        (self.each)(&Step { message, is_seen, level }, &self.ladder);
    }

    fn correct(&mut self, side: Side, shown: &[(Price, Quantity)], is_whole: bool) {
        let is_in_view = |price: Price| {
            is_whole || shown.last().is_some_and(|last| (price - last.0) * side.sign() >= 0)
        };
        let own = || self.ladder.levels(side).take_while(|level| is_in_view(level.0));
        if own().eq(shown.iter().copied().filter(|level| level.1 > 0)) {
            return;
        }
        let own: Vec<_> = own().collect();
        let at = |levels: &[(Price, Quantity)], price| {
            levels.iter().find(|level| level.0 == price).map_or(0, |level| level.1)
        };
        for &(price, shares) in &own {
            self.remove(side, price, shares.saturating_sub(at(shown, price)));
        }
        for &(price, shares) in shown {
            self.add(side, price, shares.saturating_sub(at(&own, price)));
        }
    }

    /// Orders that no message will name go first, and then those that are named last.
    fn remove(&mut self, side: Side, price: Price, mut shares: Quantity) {
        while shares > 0 {
            let (lives, index) = (&self.repaired.lives, self.index);
            let last = |&order: &usize| {
                lives.get(order).map_or((2, 0), |life| (usize::from(life.last < index), life.last))
            };
            let Some(order) = self.level(side, price).resting.iter().copied().max_by_key(last)
            else {
                return;
            };
            let taken = shares.min(self.left[order]);
            self.change(order, Event::Reduce, (side, price, taken), false);
            if lives.get(order).is_some_and(|life| life.last >= index && !life.is_submitted)
                && self.left[order] == 0
            {
                self.level(side, price).unborn.push_back((index + 1, order));
            }
            shares -= taken;
        }
    }

    fn add(&mut self, side: Side, price: Price, mut shares: Quantity) {
        let (lives, index, size) =
            (&self.repaired.lives, self.index, self.usual_size.max(shares.div_ceil(MOST_NAMELESS)));
        while shares > 0 {
            let unborn = &mut self.level(side, price).unborn;
            let fits = unborn
                .iter()
                .take_while(|birth| birth.0 <= index)
                .position(|birth| lives[birth.1].unseen_shares <= shares);
            let (order, own) = match fits.and_then(|position| unborn.remove(position)) {
                Some((_, order)) => (order, lives[order].unseen_shares),
                None => (self.left.len(), shares.min(size)),
            };
            self.left.extend((order == self.left.len()).then_some(0));
            self.change(order, Event::Submit, (side, price, own), false);
            shares -= own;
        }
    }
}
