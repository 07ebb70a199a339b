//! The replay plugin.

use std::sync::{Arc, OnceLock};

use tickwalk_engine::prelude::*;
use tickwalk_engine::{DataFile, Effect, Source};

use crate::backtest::{self, scaled};
use crate::excerpt::Tape;
use crate::formats::Files;

use crate::overview::Overview;
use crate::player::{Listener, Player, Playing, Surroundings};
use crate::tracker::{CORRECTIONS, INFERRED, LOCKED, NAMES, STALE, Tracker, UNKNOWN};

const CANNOT_REACT: &str = "a replay cannot react to {rule}; give Replay a market of its own, with nothing else but traders, scripted orders and rules that leave its matching alone, such as Fees and Margin";

/// The key of the sum of doubtful fills, after the tracker's counts.
const DOUBTFUL: usize = NAMES.len();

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
    starts: Option<Starts>,
    #[serde(skip)]
    listener: Option<Listener>,
}

table! {
    struct Count in "replay" as Headline { quantity: &'static str, count: i64 }
}
table! {
    struct Start in "replay_start" as Runs { time: f64 }
}

/// The times in the file between which a run may begin.
#[derive(Clone, Copy, Deserialize)]
struct Starts {
    #[serde(default)]
    from: Rate,
    to: Rate,
}

/// What `build` leaves for `review`.
#[derive(Clone)]
struct Built {
    /// In the market's units.
    tick: Price,
    /// The recording's first second and last, on its own clock.
    span: (i64, i64),
    draws_starts: bool,
    surroundings: Arc<OnceLock<Surroundings>>,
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
            .filter(|&tick| tick <= overview.highest.max(-overview.lowest).max(1));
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
        overview.gap_warning().into_iter().for_each(|warning| model.warn(warning));
        if self.starts.is_none() && overview.opens > 60.0 + model.warm_up().time.unwrap_or(0.0) {
            let opens = overview.opens.ceil();
            model.warn(format!("continuous trading begins {opens} s into the file, and statistics over time include the wait; to leave it out, use `--from {opens}` or that `warm_up`"));
        }

        let tracker = move || {
            let mut tracker = Tracker::default();
            tracker.infers_sides = overview.has_fixed_hidden_side;
            tracker
        };
        let read = || {
            open()
                .and_then(|files| Tape::read(files, tracker(), !self.check_only))
                .map_err(Error::unplaced)
        };
        let key = format!("{:?}", (&self.book, &self.instrument, self.check_only));
        let excerpts = self
            .starts
            .map(|starts| {
                Ok::<_, Error>((
                    starts.range(model, &overview)?,
                    self.messages.read_once(&key, read)?,
                ))
            })
            .transpose()?;
        // The state is taken out of the market for each turn, as the turn borrows all of the market.
        let state = model.shared("replay", move |mut rng, _| {
            let Some(((from, to), tape)) = &excerpts else {
                return Some(Box::new(open().map(|files| Playing::new(files, tracker(), 0.0))));
            };
            let mut times =
                std::iter::repeat_with(|| from + (to - from) * rng.random::<f64>()).take(1000);
            let start = times.find(|&time| !tape.is_halted(time)).unwrap_or(*from);
            Some(Box::new(Ok(Playing::new(tape.from(start), Tracker::default(), start))))
        });
        let player = Player {
            opens: if overview.opens_by_auction && self.starts.is_none() {
                overview.opens
            } else {
                0.0
            },
            listener: self.listener.clone(),
            corrects: !self.check_only,
            unit,
            surroundings: Arc::default(),
            table: self.record.then(|| model.table()),
        };
        let Overview { tick, first_second, end, .. } = overview;
        let (span, surroundings) =
            ((first_second, first_second + end.ceil() as i64), player.surroundings.clone());
        model.publish(Built {
            tick: tick / unit,
            span,
            draws_starts: self.starts.is_some(),
            surroundings: surroundings.clone(),
        });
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
        let starts = self.starts.map(|_| model.table());
        model.observe(Watch::new(), move |batch, output| {
            if let Some(Ok(playing)) =
                batch.market().shared(state).as_deref().filter(|_| batch.is_last())
            {
                for (key, count) in (0..)
                    .zip(playing.tracker.counts.into_iter().chain([playing.record.doubtful_fills]))
                {
                    output.add("replay", key, count as f64);
                }
                starts.into_iter().for_each(|table| {
                    output.push(table, Start { time: playing.start + batch.warm_up_time() })
                });
            }
        });
        self.summarise(model, [tick, unit, first_second], surroundings);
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
        let Some(own) = model.facts::<Built>().next().cloned() else { return Ok(()) };
        let has_company = sources.len() > 1;
        _ = own.surroundings.set(Surroundings { has_company, delay: delay(model, &own)? });
        if has_company {
            backtest::watch_orders(model, own.tick);
            if model.replicates() > 1 && own.draws_starts {
                model.warn("the replicates are parts of one record and may overlap, so standard errors do not show how days differ");
            } else if model.replicates() > 1 {
                model.warn("every replicate has the same record, so standard errors show the traders' own randomness, and not how days differ");
            }
        }
        Ok(())
    }
}

/// Recordings that overlap in time share the time 0 of the earliest. Returns the seconds from that to this one's start.
fn delay(model: &mut Model, own: &Built) -> Result<i64, Error> {
    let mut spans: Vec<_> = model.all_facts::<Built>().map(|built| built.span).collect();
    Error::unless(
        spans.len() == 1 || !own.draws_starts,
        "starts",
        "several replays would start at different times; use one, or leave it out",
    )?;
    spans.sort_unstable();
    let mut shared = spans[0];
    for span in spans.iter().take_while(|span| span.0 <= own.span.0) {
        shared = if span.0 <= shared.1 { (shared.0, shared.1.max(span.1)) } else { *span };
    }
    if shared.0 != spans[0].0 {
        model.warn("its recording does not overlap in time with another market's, yet both are played from time 0");
    }
    Ok(own.span.0 - shared.0)
}

impl Starts {
    fn range(self, model: &Model, overview: &Overview) -> Result<(f64, f64), Error> {
        let (from, to) = (self.from.get().max(overview.opens), self.to.get());
        let remedy =
            format!("use a time from {from} to {}, in seconds from the file's start", overview.end);
        Error::unless((from..=overview.end).contains(&to), "starts.to", remedy)?;
        let remedy =
            "the book is set up at the start of the warm-up; add one, such as `warm_up: (time: 1)`";
        Error::unless(model.has_warm_up(), "starts", remedy)?;
        Ok((from, to))
    }
}

impl Replay {
    /// Lets other code follow the replay.
    pub fn listen(&mut self, listener: Listener) {
        self.listener = Some(listener);
    }

    fn summarise(
        &self,
        model: &mut Model,
        [tick, unit, first_second]: [i64; 3],
        surroundings: Arc<OnceLock<Surroundings>>,
    ) {
        let (table, replicates) = (model.table(), model.replicates() as f64);
        let (has_book, is_corrected) =
            (self.book.is_some(), self.book.is_some() && !self.check_only);
        model.summarise(move |summary| {
            let sums = summary.sums("replay");
            let count = |key: usize| sums.get(&(key as i64)).map_or(0, |sum| (sum / replicates) as i64);
            let Surroundings { delay, .. } = surroundings.get().copied().unwrap_or_default();
            let facts = [("tick", tick), ("price_unit", unit), ("first_second", first_second - delay)];
            let facts = facts.into_iter().chain([("doubtful_fills", count(DOUBTFUL))]);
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
