//! A recording in memory, which can be played from any time without going through all that came before.

use std::sync::Arc;

use tickwalk_engine::{Book, OrderId, Price, Quantity, Side};

use crate::formats::Files;
use crate::message::{Event, Format, Message};
use crate::rebuilt::{Alone, Rebuilt};
use crate::tracker::Tracker;
use crate::venue::{Standing, Venue};

/// Messages between two marks, at least. They are also several times as many as the orders in a mark.
const FEWEST_BETWEEN: usize = 2000;

/// What the recording did to its book, with a book file's corrections, as messages that need no such file.
pub(crate) struct Tape {
    messages: Vec<Message>,
    /// Places among those, each with the orders that rest there.
    marks: Vec<(usize, Vec<Message>)>,
    /// The times at which trading stops and goes on, in turn.
    halts: Vec<f64>,
    first_second: i64,
}

/// A book that notes each change.
#[derive(Default)]
struct Noting {
    book: Alone,
    messages: Vec<Message>,
    now: f64,
    infers_hidden: bool,
}

impl Noting {
    fn note(&mut self, event: Event, order: i64, terms: (Side, Price, Quantity)) -> &mut Message {
        self.messages.push_mut(Message {
            may_cross: true,
            infers_hidden: self.infers_hidden,
            ..Message::new(self.now, event, order, terms)
        })
    }

    fn take(&mut self, id: OrderId, shares: Quantity, event: Event, name: i64) {
        if let Some(order) = self.book.book.reduce(id, shares) {
            let event = if event == Event::Reduce && shares >= order.quantity {
                Event::Delete
            } else {
                event
            };
            self.note(event, name, (order.side, order.price, shares.min(order.quantity)));
        }
    }
}

impl Venue for Noting {
    fn book<T>(&self, look: impl FnOnce(&Book) -> T) -> T {
        self.book.book(look)
    }

    fn rest(&mut self, side: Side, price: Price, shares: Quantity) -> OrderId {
        let id = self.book.rest(side, price, shares);
        self.note(Event::Submit, id.0 as i64, (side, price, shares));
        id
    }

    fn reduce(&mut self, id: OrderId, shares: Quantity) {
        self.take(id, shares, Event::Reduce, id.0 as i64);
    }

    fn execute(&mut self, id: OrderId, shares: Quantity, standing: Standing) {
        let has_place = standing != Standing::Unqueued;
        // An order with no place in a queue must stay unknown.
        self.messages.pop_if(|_| !has_place);
        self.take(id, shares, Event::Execute, if has_place { id.0 as i64 } else { -1 });
        if let Some(last) = self.messages.last_mut().filter(|last| last.event == Event::Execute) {
            last.is_improved |= standing == Standing::Improved;
        }
    }

    fn hidden(&mut self, resting: Side, price: Price, shares: Quantity, is_side_known: bool) {
        self.note(Event::Hidden, 0, (resting, price, shares)).lacks_side = !is_side_known;
    }
}

impl Tape {
    pub fn read(mut files: Files, mut tracker: Tracker, corrects: bool) -> Result<Tape, String> {
        let (mut venue, mut marks, mut halts) =
            (Noting::default(), vec![(0, Vec::new())], Vec::new());
        while let Some(message) = files.read()? {
            let (last, book) = (marks[marks.len() - 1].0, &venue.book.book);
            if venue.messages.len() - last >= FEWEST_BETWEEN.max(4 * book.resting_orders())
                && message.time > venue.now
            {
                let orders = Side::BOTH.into_iter().flat_map(|side| book.orders(side));
                let submits = orders.map(|order| {
                    Message::new(
                        0.0,
                        Event::Submit,
                        order.id.0 as i64,
                        (order.side, order.price, order.quantity),
                    )
                });
                marks.push((venue.messages.len(), submits.collect()));
            }
            if venue.messages.try_reserve(1024).is_err() {
                return Err(format!(
                    "there is no room for over {} messages; use a shorter file",
                    venue.messages.len()
                ));
            }
            let was_halted = halts.len() % 2 == 1;
            halts.extend((message.leaves_halted(was_halted) != was_halted).then_some(message.time));
            (venue.now, venue.infers_hidden) = (message.time, message.infers_hidden);
            venue
                .messages
                .extend(matches!(message.event, Event::Halt | Event::Cross).then_some(message));
            tracker.follow(&mut venue, &message, files.row(), corrects);
        }
        Ok(Tape { messages: venue.messages, marks, halts, first_second: files.first_second() })
    }

    pub fn is_halted(&self, time: f64) -> bool {
        self.halts.partition_point(|&change| change <= time) % 2 == 1
    }

    /// The recording with `start` as its time 0, when the book is set up in a halt.
    pub fn from(self: &Arc<Tape>, start: f64) -> Files {
        let next = self.messages.partition_point(|message| message.time <= start);
        let (mark, orders) = &self.marks[self.marks.partition_point(|mark| mark.0 <= next) - 1];
        let mut rebuilt = Rebuilt::default();
        orders
            .iter()
            .chain(&self.messages[*mark..next])
            .for_each(|message| rebuilt.apply(message, None));
        // The last trade is repeated for its price.
        let last = self.messages[..next]
            .iter()
            .rfind(|message| matches!(message.event, Event::Execute | Event::Hidden));
        let last = last.map(|trade| {
            Message::new(0.0, Event::Hidden, 0, (trade.side, trade.price, trade.quantity))
        });
        let ends = (!self.is_halted(start)).then(|| Message::halt(0.0, false));
        let opening: Vec<_> = [Message::halt(0.0, true)]
            .into_iter()
            .chain(rebuilt.open_orders())
            .chain(last)
            .chain(ends)
            .collect();
        Files::of_format(Excerpt { tape: self.clone(), opening: opening.into_iter(), next, start })
    }
}

struct Excerpt {
    tape: Arc<Tape>,
    opening: std::vec::IntoIter<Message>,
    next: usize,
    start: f64,
}

impl Format for Excerpt {
    fn read(&mut self) -> Result<Option<Message>, String> {
        Ok(self.opening.next().or_else(|| {
            let message = self.tape.messages.get(self.next)?;
            self.next += 1;
            Some(Message { time: message.time - self.start, ..*message })
        }))
    }

    fn first_second(&self) -> i64 {
        self.tape.first_second
    }
}
