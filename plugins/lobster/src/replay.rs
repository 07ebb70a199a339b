//! The replay plugin.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Book, DataFile, Effect, Source};

use crate::backtest::{self, Backtest, scaled};
use crate::formats::Files;
use crate::message::Message;
use crate::overview::Overview;
use crate::tracker::{CORRECTIONS, INFERRED, LOCKED, NAMES, STALE, Tracker, UNKNOWN};

const CANNOT_REACT: &str = "a replay cannot react to {rule}; give Replay a market of its own, with nothing else but traders, scripted orders and rules that leave its matching alone, such as Fees and Margin";

/// Is shown each message, and the market just before it.
pub type Listener = Arc<dyn Fn(&Message, &View) + Send + Sync>;

/// The `Replay` plugin.
#[derive(Deserialize)]
pub struct Replay {
    messages: DataFile,
    book: Option<DataFile>,
    #[serde(default)]
    check_only: bool,
    instrument: Option<String>,
    tick: Option<std::num::NonZeroU64>,
    #[serde(default)]
    in_ticks: bool,
    #[serde(default)]
    record: bool,
    #[serde(skip)]
    listener: Option<Listener>,
}

table! {
    struct Count in "replay" as Headline { quantity: &'static str, count: i64 }
}
table! {
    struct Recorded in "messages" as Events {
        time: f64,
        event: &'static str,
        order: i64,
        side: &'static str,
        price: i64,
        quantity: i64,
        side_is_inferred: bool,
    }
}

/// What `build` leaves for `review`: the market's tick, and where to say that others trade there.
#[derive(Clone)]
struct Company(Price, Arc<AtomicBool>);

/// How to play the files.
#[derive(Clone)]
struct Player {
    listener: Option<Listener>,
    corrects: bool,
    unit: Price,
    has_company: Arc<AtomicBool>,
    table: Option<TableId<Recorded>>,
}

/// One run's place in the files.
struct Playing {
    files: Files,
    /// The message whose time has come. There is none before the first is read.
    due: Option<Message>,
    tracker: Tracker,
    /// The recorded book, where the market's is not just that.
    record: Book,
    is_observed: bool,
}

impl Plugin for Replay {
    const NAME: &str = "Replay";
    const DOC: &str = include_str!("replay.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (messages, book, instrument) =
            (self.messages.clone(), self.book.clone(), self.instrument.clone());
        let open = move || {
            let files = Files::of_instrument(
                messages.path(),
                book.as_ref().map(DataFile::path),
                instrument.as_deref(),
            )?;
            let unchanged = book.iter().chain([&messages]).try_for_each(DataFile::check_unchanged);
            unchanged.map(|()| files).map_err(|error| error.to_string())
        };
        // The files are checked in full before the run.
        let overview =
            || open().and_then(|files| files.overview(u64::MAX)).map_err(Error::unplaced);
        let mut overview =
            *self.messages.read_once(&format!("{:?}", (&self.book, &self.instrument)), overview)?;
        let tick = self
            .tick
            .map_or(Ok(overview.tick), |tick| tick.get().try_into())
            .ok()
            .filter(|&tick| tick <= overview.highest);
        overview.tick = tick.ok_or_else(|| {
            Error::setting("tick", "that is above the file's prices; give it in the file's units")
        })?;
        let unit = if self.in_ticks { overview.tick } else { 1 };
        let (lowest, highest) =
            (scaled(Side::Buy, overview.lowest, unit), scaled(Side::Sell, overview.highest, unit));
        if !(model.market().prices().contains(&lowest)
            && model.market().prices().contains(&highest))
        {
            return Err(Error::new(format!(
                "the file's prices go from {lowest} to {highest}; widen the market's min_price and max_price"
            )));
        }
        Error::unless(
            self.book.is_some() || !self.check_only,
            "check_only",
            "there is no `book` to check against",
        )?;
        model.describe_prices(overview.tick / unit, overview.opening_price / unit);
        if overview.opens > 60.0 + model.warm_up().time.unwrap_or(0.0) {
            let opens = overview.opens.ceil();
            model.warn(format!("continuous trading begins {opens} s into the file, and statistics over time include the wait; to leave it out, use `--from {opens}` or that `warm_up`"));
        }

        // The state is taken out of the market for each turn, as the turn borrows all of the market.
        let state = model.shared("replay", move |_, _| {
            let mut tracker = Tracker::default();
            tracker.infers_sides = overview.has_fixed_hidden_side;
            Some(Box::new(open().map(|files| Playing {
                files,
                due: None,
                tracker,
                record: Book::default(),
                is_observed: false,
            })))
        });
        let player = Player {
            listener: self.listener.clone(),
            corrects: !self.check_only,
            unit,
            has_company: Arc::default(),
            table: self.record.then(|| model.table()),
        };
        model.publish(Company(overview.tick / unit, player.has_company.clone()));
        model.source("replay", Clock::at(0.0).at_book(), move |turn| {
            let mut playing = turn.shared(state).take().expect("it is put back after each turn");
            let played = match &mut *playing {
                Ok(playing) => player.step(playing, turn),
                Err(error) => Err(error.clone()),
            };
            played.unwrap_or_else(|error| turn.fail(error));
            *turn.shared(state) = Some(playing);
        });
        model.stops_itself();
        model.forbid(Effect::Matching, CANNOT_REACT);
        model.publish(tickwalk_engine::Recorded);
        model.observe(Watch::new(), move |batch, output| {
            if let Some(Ok(playing)) =
                batch.market().shared(state).as_deref().filter(|_| batch.is_last())
            {
                for (key, count) in (0..).zip(playing.tracker.counts) {
                    output.add("replay", key, count as f64);
                }
            }
        });
        let Overview { tick, first_second, .. } = overview;
        self.summarise(
            model,
            [("tick", tick), ("price_unit", unit), ("first_second", first_second)],
        );
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        let (sources, clocked) = (model.sources(), model.clocked_sources());
        let is_welcome = |source: &Source| match source.plugin {
            Self::NAME => source.timing.is_none(),
            _ => {
                let keeps_set_times = source.rate == Some(0.0) && source.timing.is_none();
                keeps_set_times
                    || source.has_accounts
                    || source.enforces_rule
                    || !clocked.iter().any(|other| other.name == source.name)
            }
        };
        let unwelcome = sources.iter().find(|source| !is_welcome(source)).map(|source| {
            source.timing.filter(|_| source.plugin == Self::NAME).unwrap_or(source.plugin)
        });
        if let Some(other) =
            unwelcome.or(model.market().has_opening_book().then_some("the opening book"))
        {
            return Err(Error::new(CANNOT_REACT.replace("{rule}", other)));
        }
        let company = model.facts::<Company>().next().filter(|_| sources.len() > 1).cloned();
        if let Some(Company(tick, has_company)) = company {
            has_company.store(true, Relaxed);
            backtest::watch_orders(model, tick);
            if model.replicates() > 1 {
                model.warn("every replicate has the same record, so standard errors show the traders' own randomness, and not how days differ");
            }
        }
        Ok(())
    }
}

impl Replay {
    /// Lets other code follow the replay.
    pub fn listen(&mut self, listener: Listener) {
        self.listener = Some(listener);
    }

    fn summarise(&self, model: &mut Model, facts: [(&'static str, i64); 3]) {
        let (table, replicates) = (model.table(), model.replicates() as f64);
        let (has_book, is_corrected) =
            (self.book.is_some(), self.book.is_some() && !self.check_only);
        model.summarise(move |summary| {
            let sums = summary.sums("replay");
            let count = |key: usize| sums.get(&(key as i64)).map_or(0, |sum| (sum / replicates) as i64);
            let shown = (0..NAMES.len()).filter(|key| has_book || !(CORRECTIONS..LOCKED).contains(key));
            summary.extend(table, shown.map(|key| (NAMES[key], count(key))).chain(facts).map(|(quantity, count)| Count { quantity, count }));
            if !is_corrected && count(UNKNOWN) + count(STALE) > 0 {
                summary.warn(format!(
                    "{} messages name orders from before the file, and {} orders left unseen, so the book is not always \
                     right; a LOBSTER book file, or a Databento file that starts with a snapshot, would correct it",
                    count(UNKNOWN), count(STALE)
                ));
            }
            if has_book && count(LOCKED) > 0 {
                summary.warn(format!("the book file is locked or crossed in {} rows; there, the orders that cross wait outside the market", count(LOCKED)));
            }
            if count(INFERRED) > 0 {
                summary.warn(format!("the file gives no true side for {} of its hidden trades, so their `aggressor` is inferred from the quotes", count(INFERRED)));
            }
        });
    }
}

impl Player {
    fn step(&self, playing: &mut Playing, turn: &mut Turn) -> Result<(), String> {
        let Playing { files, due, tracker, record, is_observed } = playing;
        if let Some(message) = due {
            if let Some(listener) = &self.listener {
                listener(message, &turn.market());
            }
            let is_shared = self.unit > 1 || self.has_company.load(Relaxed);
            if self.table.is_some()
                && turn.observed_time().is_some()
                && !std::mem::replace(is_observed, true)
            {
                // What a warm-up has left is recorded as set up during a halt.
                let open =
                    tracker.open_orders(if is_shared { record } else { turn.market().book() });
                let halt = |begins| (!open.is_empty()).then(|| Message::halt(0.0, begins));
                for message in halt(true).iter().chain(&open).chain(&halt(false)) {
                    self.record(turn, message, false);
                }
            }
            let (inferred, row) = (tracker.counts[INFERRED], files.row());
            let side = if is_shared {
                let mut backtest = Backtest { turn, record, unit: self.unit };
                tracker.follow(&mut backtest, message, row, self.corrects)
            } else {
                tracker.follow(turn, message, row, self.corrects)
            };
            self.record(turn, &Message { side, ..*message }, tracker.counts[INFERRED] > inferred);
        }
        *due = files.read()?;
        match due {
            Some(message) => turn.wake_at(message.time),
            None => turn.stop("end_of_file"),
        }
        Ok(())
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
