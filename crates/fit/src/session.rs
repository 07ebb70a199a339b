//! A recording as the fits see it: only its trading time, and only the levels that it shows.

use tickwalk_engine::run::{Control, Failure};
use tickwalk_engine::{Level, Price, Side};
use tickwalk_lobster::{Event, Message, Overview, Rebuilt};

use crate::recording::Recording;
use crate::repair::{Repaired, Step};
use crate::trading_time::TradingTime;

pub(crate) struct Session<'a> {
    pub recording: &'a Recording,
    pub overview: Overview,
    repaired: Repaired<'a>,
    clock: TradingTime,
    pub duration: f64,
    pub halted: f64,
    silences: (usize, f64, f64),
    /// How many levels the messages show, if they leave any out.
    pub levels: Option<usize>,
}

pub(crate) fn read(recording: &Recording, control: &Control) -> Result<Vec<Message>, Failure> {
    let (mut files, mut messages) = (recording.open()?, Vec::new());
    while let Some(message) = files.read().map_err(Failure::input)? {
        if control.is_interrupted() {
            return Err(Failure::Interrupted);
        } else if messages.try_reserve(1).is_err() {
            return Err(Failure::Run(format!(
                "there is no room for over {} messages; fit a shorter file",
                messages.len()
            )));
        }
        messages.push(message);
    }
    Ok(messages)
}

/// The market for some time, up to a message.
pub(crate) struct Moment<'a> {
    pub now: f64,
    pub elapsed: f64,
    /// Unless it only sets the book up, or lies beyond the levels in view.
    pub message: Option<&'a Message>,
    pub rebuilt: &'a Rebuilt,
    /// The best price on each side, or the last that it had.
    quotes: [Option<Price>; 2],
    /// The worst price in view on each side, unless all are.
    edges: [Option<Price>; 2],
    tick: Price,
}

impl Moment<'_> {
    /// Ticks from the opposite quote, less one.
    pub fn position(&self, side: Side, price: Price) -> Option<usize> {
        let ticks = (self.quotes[side.opposite() as usize]? - price) * side.sign() / self.tick;
        Some((ticks.max(1) - 1) as usize)
    }

    /// The last position in view.
    pub fn reach(&self, side: Side) -> Option<usize> {
        self.quotes[side.opposite() as usize].and(
            self.edges[side as usize].map_or(Some(usize::MAX), |edge| self.position(side, edge)),
        )
    }

    pub fn is_cut(&self, side: Side) -> bool {
        self.edges[side as usize].is_some()
    }

    fn shows(&self, side: Side, price: Price) -> bool {
        self.edges[side as usize].is_none_or(|edge| (price - edge) * side.sign() >= 0)
    }

    pub fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.rebuilt.book().levels(side).take_while(move |level| self.shows(side, level.price))
    }
}

impl<'a> Session<'a> {
    pub fn new(
        recording: &'a Recording,
        overview: Overview,
        messages: &'a [Message],
    ) -> Session<'a> {
        let repaired = Repaired::new(messages);
        let clock = TradingTime::new(messages, recording.from, recording.to);
        let (end, levels) = (clock.after(messages), overview.levels.or_else(|| repaired.levels()));
        let (duration, halted) = (end.now(), end.halted);
        Session {
            recording,
            overview,
            repaired,
            clock,
            duration,
            halted,
            silences: end.silences,
            levels,
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let (count, start, length) = self.silences;
        let others =
            if count > 1 { format!(", and {} shorter gaps,", count - 1) } else { String::new() };
        let closed = format!(
            "the gap of {length:.0} s with no message, from second {start:.0} on{others} is taken for a closed market and left out of the trading time"
        );
        (count > 0).then_some(closed).into_iter().chain(self.overview.gap_warning())
    }

    /// Whether the book comes from repairs that a book file would make exact.
    pub fn is_guessed(&self) -> bool {
        self.levels.is_some() && self.recording.book.is_none()
    }

    /// Whether its book file shows every level that its messages do.
    pub fn is_covered(&self) -> bool {
        self.overview.levels.is_some()
    }

    /// Gives each change to the book, order by order. `levels` are in view.
    pub fn each_step(&self, levels: usize, mut each: impl FnMut(&Step)) -> Result<(), Failure> {
        if self.is_covered() {
            let files = self.recording.open()?;
            return self
                .repaired
                .walk_with_book(self.clock, files, |step, _| each(step))
                .map_err(Failure::input);
        }
        self.repaired.walk(self.clock, levels, |step, _| each(step));
        Ok(())
    }

    /// Goes through the market from its first message to the end of its trading time.
    pub fn walk(&self, mut each: impl FnMut(&Moment)) -> Result<(), Failure> {
        // The last level of a repaired book is the one that is most often wrong.
        let levels = self.levels.map(|levels| (levels - usize::from(self.is_guessed())).max(1));
        let (mut rebuilt, mut quotes, mut since) = (Rebuilt::default(), [None; 2], None);
        let mut visit = |rebuilt: &Rebuilt, now: f64, message: Option<&Message>| {
            let book = rebuilt.book();
            quotes = Side::BOTH.map(|side| book.best(side).or(quotes[side as usize]));
            let edges = Side::BOTH.map(|side| Some(book.levels(side).nth(levels? - 1)?.price));
            let elapsed = now - since.replace(now).unwrap_or(now);
            let tick = self.overview.tick;
            let moment = Moment { now, elapsed, message: None, rebuilt, quotes, edges, tick };
            let message = message.filter(|message| {
                message.event == Event::Execute || moment.shows(message.side, message.price)
            });
            each(&Moment { message, ..moment });
        };
        if self.is_guessed() {
            self.repaired.walk(self.clock, self.levels.unwrap_or(0), |step, _| {
                visit(&rebuilt, step.message.time, Some(&step.message).filter(|_| step.is_seen));
                rebuilt.apply(&step.message, None);
            });
        } else {
            let (mut files, mut clock) = (self.recording.open()?, self.clock);
            while let Some(message) = files.read().map_err(Failure::input)? {
                let is_seen = clock.advance(&message);
                visit(&rebuilt, clock.now(), Some(&message).filter(|_| is_seen));
                rebuilt.apply(&message, Some(&files));
            }
        }
        visit(&rebuilt, self.duration, None);
        Ok(())
    }
}
