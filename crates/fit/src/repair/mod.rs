//! Rebuilds a book from messages alone, looking ahead for what a file of few levels leaves out.
//!
//! An order that is named but was never submitted is born where its id falls among the submitted ones, or after the last
//! message that it would have stood in the way of. An order that is never closed, though the market later goes through
//! its price, dies once it has left the levels in view. These are the repairs of LOB-Bench's scores.

mod with_book;

use rustc_hash::FxHashMap;
use tickwalk_engine::{Price, Quantity, Side};
use tickwalk_lobster::{Event, Message};

use crate::trading_time::TradingTime;
pub(crate) use with_book::Transcript;

/// How far past the levels in view an order that has to die is looked for.
const LOOKED_AT: usize = 3;

/// The shares at each price. The best level is the last, as most changes are near it.
#[derive(Default)]
pub(crate) struct Ladder([Vec<(Price, Quantity)>; 2]);

impl Ladder {
    pub fn levels(&self, side: Side) -> impl Iterator<Item = (Price, Quantity)> {
        self.0[side as usize].iter().rev().copied()
    }

    /// Returns the level, from 0.
    fn change(&mut self, side: Side, price: Price, shares: Quantity, adds: bool) -> usize {
        let levels = &mut self.0[side as usize];
        let found =
            levels.binary_search_by_key(&(price * side.sign()), |level| level.0 * side.sign());
        let place = found.unwrap_or_else(|place| {
            levels.insert(place, (price, 0));
            place
        });
        let (level, held) = (levels.len() - 1 - place, &mut levels[place].1);
        *held = if adds { held.saturating_add(shares) } else { held.saturating_sub(shares) };
        if *held == 0 {
            levels.remove(place);
        }
        level
    }
}

/// One change to the book.
pub(crate) struct Step {
    /// In trading time, with the order's number for its id, and the shares that really moved.
    pub message: Message,
    /// Whether it is the file's own, and came while the market traded.
    pub is_seen: bool,
    /// From 0.
    pub level: usize,
}

struct Life {
    side: Side,
    price: Price,
    /// What an order that was never submitted must have had.
    unseen_shares: Quantity,
    left: Quantity,
    is_submitted: bool,
    is_closed: bool,
    /// The last message that names it.
    last: usize,
    is_doomed: bool,
}

/// The doomed orders that no message will name again, by whether they are bids and by price.
#[derive(Default)]
struct Ghosts(FxHashMap<(bool, Price), Vec<usize>>);

impl Ghosts {
    fn take(&mut self, side: Side, levels: impl Iterator<Item = (Price, Quantity)>) -> Vec<usize> {
        levels.filter_map(|level| self.0.remove(&(side == Side::Buy, level.0))).flatten().collect()
    }
}

pub(crate) struct Repaired<'a> {
    messages: &'a [Message],
    lives: Vec<Life>,
    /// The order of each message that has one.
    named: Vec<Option<usize>>,
    /// Before which message which order is born, in order.
    births: Vec<(usize, usize)>,
    /// Whether an order was born or died unseen while the file ran.
    has_gaps: bool,
}

/// No order of `side` can rest at a rank above this while `message` happens. A better price has a higher rank.
fn ceiling(message: &Message, side: Side) -> Price {
    let rank = message.price * side.sign();
    match message.event {
        Event::Hidden | Event::Cross | Event::Halt => Price::MAX,
        _ if message.side != side => rank - 1,
        Event::Execute => rank,
        _ => Price::MAX,
    }
}

impl<'a> Repaired<'a> {
    pub fn new(messages: &'a [Message]) -> Repaired<'a> {
        let mut all = Repaired {
            messages,
            lives: Vec::new(),
            named: Vec::with_capacity(messages.len()),
            births: Vec::new(),
            has_gaps: false,
        };
        // By id: its latest order. By rising id: the first message with one so high.
        let (mut latest, mut highest) =
            (FxHashMap::<i64, usize>::default(), Vec::<(i64, usize)>::new());
        // For each side, the messages whose ceiling is below that of all since. A halted book may cross.
        let (mut lowest, mut is_halted) = (<[Vec<(Price, usize)>; 2]>::default(), false);
        for (index, message @ &Message { event, order: id, side, price, quantity, .. }) in
            messages.iter().enumerate()
        {
            is_halted = message.leaves_halted(is_halted);
            if matches!(event, Event::Hidden | Event::Cross | Event::Halt) {
                all.named.push(None);
                continue;
            }
            let (before, is_submitted) = (latest.get(&id).copied(), event == Event::Submit);
            let goes_on = |&order: &usize| {
                !is_submitted
                    && !all.lives[order].is_closed
                    && (all.lives[order].side, all.lives[order].price) == (side, price)
            };
            let order = before.filter(goes_on).unwrap_or(all.lives.len());
            if order == all.lives.len() {
                let left = if is_submitted { quantity } else { 0 };
                all.lives.push(Life {
                    side,
                    price,
                    unseen_shares: 0,
                    left,
                    is_submitted,
                    is_closed: false,
                    last: index,
                    is_doomed: false,
                });
                latest.insert(id, order);
                if !is_submitted {
                    let (stack, later) =
                        (&lowest[side as usize], highest.partition_point(|seen| seen.0 < id));
                    let in_the_way = stack
                        [..stack.partition_point(|low| low.0 < price * side.sign())]
                        .last()
                        .map(|low| low.1);
                    let after = in_the_way
                        .max(before.map(|before| all.lives[before].last))
                        .map_or(0, |last| last + 1);
                    all.births
                        .push((highest.get(later).map_or(index, |seen| seen.1).max(after), order));
                    all.has_gaps |= later > 0;
                } else if highest.last().is_none_or(|seen| seen.0 < id) {
                    highest.push((id, if highest.is_empty() { 0 } else { index }));
                }
            }
            let life = &mut all.lives[order];
            if !is_submitted {
                life.unseen_shares =
                    life.unseen_shares.saturating_add(quantity.saturating_sub(life.left));
                life.left = life.left.saturating_sub(quantity);
                life.is_closed = event == Event::Delete || (life.left == 0 && life.is_submitted);
            }
            life.last = index;
            all.named.push(Some(order));
            for (side, stack) in Side::BOTH.into_iter().zip(&mut lowest).filter(|_| !is_halted) {
                let ceiling = ceiling(message, side);
                stack.truncate(stack.partition_point(|low| low.0 < ceiling));
                stack.push((ceiling, index));
            }
        }
        for life in all.lives.iter_mut().filter(|life| !life.is_closed && life.left > 0) {
            let stack = &lowest[life.side as usize];
            life.is_doomed = stack
                .get(stack.partition_point(|low| low.1 <= life.last))
                .is_some_and(|low| low.0 < life.price * life.side.sign());
            all.has_gaps |= life.is_doomed;
        }
        all.births.sort_unstable();
        all
    }

    /// How many levels the file shows at least, if it leaves any out. Only orders that it follows from start to end are
    /// counted, as those are sure to be there.
    pub fn levels(&self) -> Option<usize> {
        let (mut ladder, mut left) = (Ladder::default(), vec![0; self.lives.len()]);
        let levels = self.messages.iter().zip(&self.named).filter_map(|(message, &order)| {
            let order = order
                .filter(|&order| self.lives[order].is_submitted && self.lives[order].is_closed)?;
            let shares = moved(message, &mut left[order]);
            Some(
                1 + ladder.change(
                    message.side,
                    message.price,
                    shares,
                    message.event == Event::Submit,
                ),
            )
        });
        if self.has_gaps { levels.max() } else { None }
    }

    /// Gives each change with the book after it. `levels` are in view.
    pub fn walk(
        &self,
        mut clock: TradingTime,
        levels: usize,
        mut each: impl FnMut(&Step, &Ladder),
    ) {
        let (mut ladder, mut left, mut births) =
            (Ladder::default(), vec![0; self.lives.len()], self.births.iter().peekable());
        let mut ghosts = Ghosts::default();
        for (index, message) in self.messages.iter().enumerate() {
            let (is_seen, now) = (clock.advance(message), clock.now());
            let mut change = |ladder: &mut Ladder, order: usize, event, shares, is_seen| {
                let Life { side, price, .. } = self.lives[order];
                let mut message = Message::new(now, event, order as i64, (side, price, shares));
                message.quantity = moved(&message, &mut left[order]);
                if message.quantity > 0 {
                    let level =
                        ladder.change(side, price, message.quantity, event == Event::Submit);
                    each(&Step { message, is_seen, level }, ladder);
                }
            };
            for side in Side::BOTH {
                if ghosts.0.is_empty() || clock.is_halted() {
                    break;
                }
                let passed = ladder
                    .levels(side)
                    .take_while(|level| level.0 * side.sign() > ceiling(message, side));
                for order in ghosts.take(side, passed) {
                    change(&mut ladder, order, Event::Delete, 0, false);
                }
            }
            while let Some(&(_, order)) = births.next_if(|birth| birth.0 == index) {
                change(&mut ladder, order, Event::Submit, self.lives[order].unseen_shares, false);
            }
            let Some(order) = self.named[index] else { continue };
            change(&mut ladder, order, message.event, message.quantity, is_seen);

            if self.lives[order].is_doomed && self.lives[order].last == index {
                ghosts.0.entry((message.side == Side::Buy, message.price)).or_default().push(order);
            }
            if !ghosts.0.is_empty() {
                let beyond = ladder.levels(message.side).skip(levels).take(LOOKED_AT);
                for order in ghosts.take(message.side, beyond) {
                    change(&mut ladder, order, Event::Delete, 0, false);
                }
            }
        }
    }
}

/// Applies a message to what is `left` of its order, and returns the shares that came or went.
fn moved(message: &Message, left: &mut Quantity) -> Quantity {
    let before = *left;
    *left = match message.event {
        Event::Submit => message.quantity,
        Event::Delete => 0,
        _ => before.saturating_sub(message.quantity),
    };
    before.abs_diff(*left)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_are_born_and_die_where_the_file_cannot_see() {
        let rows = [
            (1, 10, 100),
            (1, 20, 102),
            (1, 30, 101),
            (3, 25, 99),
            (3, 20, 102),
            (4, 30, 101),
            (4, 15, 98),
        ];
        let message = |(time, (event, order, price)): (u8, (usize, _, _))| {
            Message::new(time.into(), Event::ALL[event - 1], order, (Side::Buy, price, 5))
        };
        let messages: Vec<_> = (0..).zip(rows).map(message).collect();
        let repairs = |levels| {
            let mut found = Vec::new();
            Repaired::new(&messages).walk(
                TradingTime::new(&messages, None, None),
                levels,
                |Step { message, is_seen, .. }, _| {
                    found.extend((!is_seen).then_some((
                        message.time,
                        message.event,
                        message.price,
                    )));
                },
            );
            found
        };
        // The bid at 100 dies as it leaves the view, or else just before the trade below it.
        assert_eq!(
            repairs(2),
            [(1.0, Event::Submit, 98), (2.0, Event::Submit, 99), (2.0, Event::Delete, 100)]
        );
        assert_eq!(repairs(9)[2], (6.0, Event::Delete, 100));
        assert_eq!(Repaired::new(&messages).levels(), Some(2));
    }
}
