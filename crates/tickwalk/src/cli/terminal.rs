//! Output, progress and Ctrl-C.

use std::io::{ErrorKind, Write};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use tickwalk_engine::run::printable;
use tickwalk_report::grouped;

use crate::{Control, Failure};

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
pub(super) fn print(text: &str) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(printable(text).as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nobody left to tell.
pub(super) fn say(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", printable(line));
}

/// A plugin's panic becomes an error with its point and seed, so the hook need only add the place.
pub(super) fn shorten_panics() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|wanted| wanted == "0") {
        std::panic::set_hook(Box::new(|panic| say(&panic.to_string().replace('\n', " "))));
    }
}

/// The first Ctrl-C stops the job between batches. The second ends the process at once.
pub(super) fn interruptible() -> Control {
    let control = Control::default();
    let shared = control.clone();
    // Without the handler Ctrl-C kills the process, which a results folder also survives.
    let _ = ctrlc::set_handler(move || {
        if shared.is_interrupted() {
            std::process::exit(130);
        }
        shared.interrupt();
    });
    control
}

/// Shows a bar while `work` runs, if standard error is a terminal.
pub(super) fn with_progress<T>(runs: u64, control: &Control, work: impl FnOnce() -> T) -> T {
    let template = "{spinner} [{bar:30}] {human_pos}/{human_len} runs, {msg}, {elapsed}";
    let style = ProgressStyle::with_template(template)
        .expect("the template is valid")
        .progress_chars("=> ");
    let bar = ProgressBar::new(runs).with_style(style);
    let (done, waiting) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while waiting.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout)
            {
                bar.set_position(control.replicates());
                let is_simulating = control.replicates() < runs;
                bar.set_message(if is_simulating {
                    format!("{} steps", grouped(control.steps()))
                } else {
                    "writing results".into()
                });
            }
            bar.finish_and_clear();
        });
        let _done = done;
        work()
    })
}
