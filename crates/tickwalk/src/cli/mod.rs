//! The program.

mod catalogue;
mod data;
mod new_plugin;
mod run;
mod terminal;
mod validate;
mod writing;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use terminal::{print, say};

use crate::{Failure, Registry, Results};

/// A market simulator that checks itself against exact theory.
#[derive(Parser)]
#[command(
    name = "tickwalk",
    version,
    after_help = "To start: tickwalk run paper/mean-passage-times"
)]
struct Call {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario and write its results
    Run(run::Run),
    /// Read and validate every point of a scenario, and run nothing
    Check(run::Input),
    /// List the installed plugins and laws, or describe one
    Plugins {
        /// A plugin or a law
        name: Option<String>,
    },
    /// List the shipped scenarios, or print one
    Examples {
        /// An example
        name: Option<String>,
    },
    /// Join the shards of a job
    Merge(run::Merge),
    /// Write a results folder's report.html and figures again
    Report {
        /// The results folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Replay recorded order flow into the tables that a simulation has
    Replay(data::Replay),
    /// Fit a model to recorded order flow, and write a scenario for it
    Fit(data::Fit),
    /// Set the stylised facts of two results folders side by side
    Compare(data::Compare),
    /// Write one run's `orders` table as a LOBSTER pair
    Export(data::Export),
    /// Start a crate with a plugin of your own
    NewPlugin(new_plugin::NewPlugin),
    /// Check this program against known answers
    Validate(validate::Validate),
    /// Print a script that completes tickwalk's commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The whole `tickwalk` program, with the plugins of `registry`.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     tickwalk::main(tickwalk::registry()) // add your own: .with::<MyPlugin>()
/// }
/// ```
pub fn main(registry: Registry) -> ExitCode {
    terminal::shorten_panics();
    main_with_args(registry, std::env::args_os()).into()
}

/// Like [`main`], for these arguments, of which the first is the program's name. Returns the exit status:
/// 0; 1 for a run that failed; 2 for a bad call, scenario or data file; 130 after Ctrl-C.
pub fn main_with_args(registry: Registry, arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Call::try_parse_from(arguments) {
        Ok(call) => call.command,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { 2 } else { 0 };
        }
    };

    let outcome = match command {
        Command::Run(call) => call.execute(registry),
        Command::Check(input) => run::check(&input, &registry),
        Command::Plugins { name } => {
            catalogue::plugins(&registry, name.as_deref()).and_then(|text| print(&text))
        }
        Command::Examples { name } => {
            catalogue::examples(name.as_deref()).and_then(|text| print(&text))
        }
        Command::Merge(call) => call.execute(registry),
        Command::Report { folder } => {
            let written =
                Results::load(&folder).and_then(|results| tickwalk_report::write(&results));
            written.and_then(|()| {
                print(&format!("{}\n", folder.join(tickwalk_frames::REPORT).display()))
            })
        }
        Command::Replay(call) => call.execute(registry),
        Command::Fit(call) => call.execute(registry),
        Command::Compare(call) => call.execute(registry),
        Command::Export(call) => call.execute(),
        Command::NewPlugin(call) => call.execute(&registry),
        Command::Validate(call) => call.execute(&registry),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Call::command(), "tickwalk", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    };
    let Err(failure) = outcome else { return 0 };
    say(&format!("error: {failure}"));
    match failure {
        Failure::Input(_) => 2,
        Failure::Interrupted => 130,
        _ => 1,
    }
}
