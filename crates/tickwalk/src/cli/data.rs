//! `replay`, `fit`, `compare` and `export`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;

use super::terminal::{interruptible, print};
use super::writing::Writing;
use crate::{Events, Failure, FitModel, Recording, Registry, Results};

#[derive(Args)]
struct Files {
    /// A LOBSTER message file, or a Databento market-by-order file (CSV or DBN)
    messages: PathBuf,
    /// LOBSTER's book file, which corrects the levels that it shows
    #[arg(long, value_name = "FILE")]
    book: Option<PathBuf>,
    /// The symbol or id, if a Databento file has several instruments
    #[arg(long, value_name = "NAME")]
    instrument: Option<String>,
    /// The tick, in the file's units of price [default: found from the prices]
    #[arg(long)]
    tick: Option<u64>,
    /// Leave out the time before this, counted from the whole second in which the file starts
    #[arg(long, value_name = "SECONDS")]
    from: Option<f64>,
    /// Leave out the time after this
    #[arg(long, value_name = "SECONDS")]
    to: Option<f64>,
}

impl Files {
    fn recording(&self) -> Recording {
        let mut recording = Recording::new(&self.messages, self.book.as_deref());
        (recording.instrument, recording.tick) = (self.instrument.clone(), self.tick);
        (recording.from, recording.to) = (self.from, self.to);
        recording
    }
}

#[derive(Args)]
pub(super) struct Replay {
    #[command(flatten)]
    files: Files,
    /// Use the book file only to count the rows whose top of book is right
    #[arg(long, requires = "book")]
    check_only: bool,
    /// The seconds over which the stylised facts take returns
    #[arg(long, value_name = "SECONDS", default_value_t = 1.0)]
    every: f64,
    #[command(flatten)]
    writing: Writing,
}

impl Replay {
    pub fn execute(self, registry: Registry) -> Result<(), Failure> {
        let scenario = self.files.recording().replay_scenario(self.every, self.check_only)?;
        let (runner, _) = self.writing.runner(registry, &self.files.messages);
        self.writing.run(runner, &scenario, "To start again in the same folder, add --overwrite")
    }
}

#[derive(Args)]
pub(super) struct Fit {
    /// waits, hawkes, cont-stoikov-talreja or event-chain
    model: FitModel,
    #[command(flatten)]
    files: Files,
    /// all: limit orders, market orders and cancels, by side; market: market orders, as one stream
    #[arg(long, default_value = "all")]
    events: Events,
    /// Keep back this share of the time, at the end, and score the fitted model on it
    #[arg(long, value_name = "SHARE", num_args = 0..=1, default_missing_value = "0.5")]
    hold_out: Option<f64>,
    #[command(flatten)]
    writing: Writing,
}

impl Fit {
    pub fn execute(self, registry: Registry) -> Result<(), Failure> {
        let started = Instant::now();
        let (runner, folder) = self.writing.runner(registry, Path::new("fit"));
        let mut recording = self.files.recording();
        recording.hold_out = self.hold_out;
        let (results, _) =
            runner.control(interruptible()).fit_recording(self.model, self.events, &recording)?;
        self.writing.show(&results, &[], started)?;
        if self.writing.quiet {
            Ok(())
        } else {
            print(&format!(
                "To simulate it: tickwalk run {}\n",
                folder.join("scenario.ron").display()
            ))?;
            if self.model != FitModel::EventChain {
                return Ok(());
            }
            print(&format!(
                "To measure its impact curve: tickwalk run {}\n",
                folder.join("impact.ron").display()
            ))
        }
    }
}

#[derive(Args)]
pub(super) struct Compare {
    /// A results folder with stylised facts
    first: PathBuf,
    /// Another
    second: PathBuf,
    #[command(flatten)]
    writing: Writing,
}

impl Compare {
    pub fn execute(self, registry: Registry) -> Result<(), Failure> {
        let started = Instant::now();
        let (runner, _) = self.writing.runner(registry, Path::new("comparison"));
        self.writing.show(
            &runner.compare(&Results::load(&self.first)?, &Results::load(&self.second)?)?,
            &[],
            started,
        )
    }
}

#[derive(Args)]
#[group(id = "call")]
pub(super) struct Export {
    /// A results folder with the `orders` table
    #[arg(value_name = "DIR")]
    results: PathBuf,
    /// The folder for message.csv and orderbook.csv [default: DIR/lobster]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    options: crate::Export,
}

impl Export {
    pub fn execute(self) -> Result<(), Failure> {
        let folder = self.out.unwrap_or(self.results.join("lobster"));
        let [messages, book] =
            crate::export(&Results::load(&self.results)?, &self.options, &folder)?;
        print(&format!("{}\n{}\n", messages.display(), book.display()))
    }
}
