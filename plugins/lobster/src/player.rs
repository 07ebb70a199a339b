//! Plays a recording's messages into a run's market.

use std::sync::Arc;
use std::sync::OnceLock;

use tickwalk_engine::decimal;
use tickwalk_engine::prelude::*;

use crate::backtest::{Backtest, Record};
use crate::formats::Files;
use crate::message::Message;
use crate::tracker::{INFERRED, Tracker};

/// Is shown each message, and the market just before it.
pub type Listener = Arc<dyn Fn(&Message, &View) + Send + Sync>;

table! {
    pub(crate) struct Recorded in "messages" as Events {
        time: f64,
        event: &'static str,
        order: i64,
        side: &'static str,
        price: i64,
        quantity: i64,
        side_is_inferred: bool,
    }
}

/// What is known only once every plugin is built.
#[derive(Clone, Copy, Default)]
pub(crate) struct Surroundings {
    /// Whether others act in the market.
    pub has_company: bool,
    /// The seconds by which another market's recording starts earlier.
    pub delay: i64,
}

/// How to play the files.
#[derive(Clone)]
pub(crate) struct Player {
    pub listener: Option<Listener>,
    pub corrects: bool,
    pub unit: Price,
    /// Until this time on the file's clock, orders only gather for the opening auction.
    pub opens: f64,
    pub surroundings: Arc<OnceLock<Surroundings>>,
    pub table: Option<TableId<Recorded>>,
}

/// One run's place in the files.
pub(crate) struct Playing {
    files: Files,
    /// The message whose time has come. There is none before the first is read.
    due: Option<Message>,
    pub tracker: Tracker,
    /// Where the market's book is not just the recorded one.
    pub record: Record,
    /// The time in the file at which the run began.
    pub start: f64,
    is_halted: bool,
    is_observed: bool,
}

impl Playing {
    pub fn new(files: Files, tracker: Tracker, start: f64) -> Playing {
        Playing {
            files,
            due: None,
            tracker,
            record: Record::default(),
            start,
            is_halted: false,
            is_observed: false,
        }
    }
}

impl Player {
    /// Alone, each message is a step. Among traders, all of one instant are, so that nobody can act within a sweep.
    pub fn step(&self, playing: &mut Playing, turn: &mut Turn) -> Result<(), String> {
        let Surroundings { has_company, delay } =
            self.surroundings.get().copied().unwrap_or_default();
        if has_company {
            playing.record.begin_instant();
            if playing.due.is_none() {
                playing.record.set_closed(turn, self.opens > 0.0 || delay > 0);
            }
            turn.hold_stops(true);
        }
        loop {
            let played =
                playing.due.inspect(|message| self.play(message, playing, turn, has_company));
            playing.due = playing.files.read()?;
            if !has_company
                || played.zip(playing.due).is_none_or(|(played, next)| next.time != played.time)
            {
                break;
            }
            turn.show_market();
        }
        if has_company {
            turn.hold_stops(false);
        }
        match playing.due {
            Some(message) if delay == 0 => turn.wake_at(message.time),
            Some(message) => turn.wake_at(decimal(message.time + delay as f64)),
            None => turn.stop("end_of_file"),
        }
        Ok(())
    }

    #[inline(always)]
    fn play(&self, message: &Message, playing: &mut Playing, turn: &mut Turn, has_company: bool) {
        let Playing { files, tracker, record, is_halted, is_observed, .. } = playing;
        if let Some(listener) = &self.listener {
            listener(message, &turn.market());
        }
        let is_shared = self.unit > 1 || has_company;
        if self.table.is_some()
            && turn.observed_time().is_some()
            && !std::mem::replace(is_observed, true)
        {
            // What a warm-up has left is recorded as set up during a halt.
            let open =
                tracker.open_orders(if is_shared { &record.book } else { turn.market().book() });
            let halt = |begins| (!open.is_empty()).then(|| Message::halt(0.0, begins));
            for message in halt(true).iter().chain(&open).chain(&halt(false)) {
                self.record(turn, message, false);
            }
        }
        if has_company {
            *is_halted = message.leaves_halted(*is_halted);
            record.set_closed(turn, *is_halted || message.time < self.opens);
        }
        let (inferred, row) = (tracker.counts[INFERRED], files.row());
        let side = if is_shared {
            tracker.follow(
                &mut Backtest {
                    turn,
                    record,
                    unit: self.unit,
                    infers_hidden: message.infers_hidden,
                },
                message,
                row,
                self.corrects,
            )
        } else {
            tracker.follow(turn, message, row, self.corrects)
        };
        self.record(turn, &Message { side, ..*message }, tracker.counts[INFERRED] > inferred);
    }

    #[inline]
    fn record(&self, turn: &mut Turn, message: &Message, side_is_inferred: bool) {
        if let Some(table) = self.table
            && let Some(time) = turn.observed_time()
        {
            let Message { event, order, side, price, quantity, .. } = *message;
            let (event, side, quantity) = (event.name(), side.name(), quantity as i64);
            let row = Recorded { time, event, order, side, price, quantity, side_is_inferred };
            turn.record(table, row);
        }
    }
}
