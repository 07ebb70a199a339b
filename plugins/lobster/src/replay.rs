//! The replay plugin.

use std::sync::Arc;

use tickwalk_engine::DataFile;
use tickwalk_engine::prelude::*;

use crate::tracker::{NAMES, STALE, Tracker, UNKNOWN};
use crate::{Files, Message, Overview};

/// Is shown each message, and the market just before it.
pub type Listener = Arc<dyn Fn(&Message, &View) + Send + Sync>;

/// The `Replay` plugin.
#[derive(Deserialize)]
pub struct Replay {
    messages: DataFile,
    book: Option<DataFile>,
    #[serde(default)]
    check_only: bool,
    #[serde(skip)]
    listener: Option<Listener>,
}

table! {
    struct Count in "replay" as Headline { quantity: &'static str, count: i64 }
}

impl Replay {
    /// Lets a fit follow the replay.
    pub fn listen(&mut self, listener: Listener) {
        self.listener = Some(listener);
    }
}

/// One run's place in the files.
struct Playing {
    files: Files,
    /// The message whose time has come. There is none before the first is read.
    due: Option<Message>,
    tracker: Tracker,
}

impl Plugin for Replay {
    const NAME: &str = "Replay";
    const DOC: &str = include_str!("replay.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (messages, book) = (self.messages.clone(), self.book.clone());
        let open = move || {
            let files = Files::open(messages.path(), book.as_ref().map(DataFile::path))?;
            let unchanged = book.iter().chain([&messages]).try_for_each(DataFile::check);
            unchanged.map(|()| files).map_err(|error| error.to_string())
        };
        // The files are checked in full before the run.
        let overview =
            || open().and_then(|files| files.overview(u64::MAX)).map_err(Error::unplaced);
        let Overview { lowest, highest, .. } =
            *self.messages.read_once(&format!("{:?}", self.book), overview)?;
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

        // The state is taken out of the market for each turn, as the turn borrows all of the market.
        let state = model.shared("replay", move |_, _| {
            Some(Box::new(open().map(|files| Playing {
                files,
                due: None,
                tracker: Tracker::default(),
            })))
        });
        let (listener, corrects) = (self.listener.clone(), !self.check_only);
        model.source("replay", Clock::at(0.0), move |turn| {
            let mut playing = turn.shared(state).take().expect("it is put back after each turn");
            let played = playing
                .as_mut()
                .as_mut()
                .map_err(|error| error.clone())
                .and_then(|playing| playing.step(turn, listener.as_ref(), corrects));
            played.unwrap_or_else(|error| turn.fail(error));
            *turn.shared(state) = Some(playing);
        });
        model.stops_itself();
        model.observe(Watch::new(), move |batch, output| {
            if let Some(Ok(playing)) =
                batch.market().shared(state).as_deref().filter(|_| batch.is_last())
            {
                (0..)
                    .zip(playing.tracker.counts)
                    .for_each(|(key, count)| output.add("replay", key, count as f64));
            }
        });
        let (table, replicates, is_corrected) =
            (model.table(), model.replicates() as f64, self.book.is_some() && corrects);
        let shown = NAMES.len() - if self.book.is_some() { 0 } else { 3 };
        model.summarise(move |summary| {
            let counts: Vec<i64> = summary.sums("replay").values().map(|sum| (sum / replicates) as i64).collect();
            summary.extend(table, NAMES.into_iter().zip(&counts).take(shown).map(|(quantity, &count)| Count { quantity, count }));
            if !is_corrected && counts[UNKNOWN] + counts[STALE] > 0 {
                summary.warn(format!(
                    "{} messages name orders from before the file, and {} orders left unseen, so the book is not always \
                     right; the book file would correct it",
                    counts[UNKNOWN], counts[STALE]
                ));
            }
        });
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        let is_alone = model
            .sources()
            .iter()
            .all(|source| source.plugin == Self::NAME && source.timing.is_none());
        if is_alone && !model.market().has_opening_book() {
            return Ok(());
        }
        Err(Error::new(
            "a replay cannot react to other orders, clocks or rules; give Replay a market of its own, with no opening book",
        ))
    }
}

impl Playing {
    fn step(
        &mut self,
        turn: &mut Turn,
        listener: Option<&Listener>,
        corrects: bool,
    ) -> Result<(), String> {
        if let Some(message) = &self.due {
            listener.inspect(|listener| listener(message, &turn.market()));
            self.tracker.apply(turn, message);
            if let Some(row) = self.files.levels() {
                if corrects {
                    self.tracker.correct(turn, row);
                }
                self.tracker.score(&turn.market(), row);
            }
        }
        self.due = self.files.read()?;
        match self.due {
            Some(message) => turn.wake_at(message.time),
            None => turn.stop("end_of_file"),
        }
        Ok(())
    }
}
