//! Timing, peak memory, and the rows of the table.

use std::fmt;
use std::time::Instant;

use cpu_time::ProcessTime;
use tickwalk::{Results, Runner};

/// Rivals take turns this many times, and each keeps its best, which sheds the noise of other programs.
const ROUNDS: usize = 5;
pub const CHILD: &str = "--peak-memory-of";

pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

pub struct Row {
    pub work: String,
    pub ours: String,
    pub beside: String,
    pub ratio: f64,
    pub target: Target,
}

impl Row {
    /// Our nanoseconds for each `unit`, as a multiple of another's.
    pub fn cost(work: &str, unit: &str, ours: f64, (other, theirs): (&str, f64), most: f64) -> Row {
        let (shown, beside) =
            (format!("{ours:.1} ns per {unit}"), format!("{other}: {theirs:.1} ns"));
        Row {
            work: work.into(),
            ours: shown,
            beside,
            ratio: ours / theirs,
            target: Target::AtMost(most),
        }
    }

    /// How many times faster we are.
    pub fn speed_up(work: &str, unit: &str, ours: f64, other: (&str, f64), least: f64) -> Row {
        Row {
            ratio: other.1 / ours,
            target: Target::AtLeast(least),
            ..Row::cost(work, unit, ours, other, 0.0)
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Row { work, ours, beside, ratio, target } = self;
        let (target, holds) = match *target {
            Target::AtMost(most) => (format!("at most {most}"), *ratio <= most),
            Target::AtLeast(least) => (format!("at least {least} faster"), *ratio >= least),
        };
        write!(
            f,
            "| {work} | {ours} | {beside} | {ratio:.2} | {target} | {} |",
            if holds { "met" } else { "MISSED" }
        )
    }
}

/// Does some work, and returns how many units it was.
pub type Work<'a> = &'a dyn Fn() -> u64;

fn best<const N: usize>(rivals: [Work; N], seconds: impl Fn(Work) -> (f64, u64)) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        for (best, work) in best.iter_mut().zip(rivals) {
            let (seconds, units) = seconds(work);
            *best = best.min(seconds * 1e9 / units as f64);
        }
    }
    best
}

/// Nanoseconds of CPU time, on all threads, for each unit of work.
pub fn cpu<const N: usize>(rivals: [Work; N]) -> [f64; N] {
    best(rivals, |work| {
        let (start, units) = (ProcessTime::now(), work());
        (start.elapsed().as_secs_f64(), units)
    })
}

/// Nanoseconds on the clock for each unit of work.
pub fn wall<const N: usize>(rivals: [Work; N]) -> [f64; N] {
    best(rivals, |work| {
        let (start, units) = (Instant::now(), work());
        (start.elapsed().as_secs_f64(), units)
    })
}

pub fn runner() -> Runner {
    Runner::new(tickwalk::registry()).threads(1)
}

/// Everything from the text to the DataFrames.
pub fn run_with(runner: &Runner, scenario: &str) -> Results {
    let results = scenario.parse().map_err(Into::into).and_then(|scenario| runner.run(&scenario));
    results.unwrap_or_else(|failure| panic!("{failure}"))
}

/// Runs on one thread, and returns the number of events.
pub fn events(scenario: &str) -> u64 {
    run_with(&runner(), scenario).manifest().totals.events
}

/// An earlier release: what rows call it, and the variable of the environment that names its program.
pub type Release = (&'static str, &'static str);

pub const FIRST: Release = ("the first release", "FIRST_RELEASE");
pub const SECOND: Release = ("the second release", "SECOND_RELEASE");

/// Nanoseconds of CPU time for each event of our scenario and of an earlier release's. Each runs in the program of
/// `tests/released`, which `benches/run` builds from both trees.
pub fn with_release((_, variable): Release, ours: &str, theirs: &str) -> Option<[f64; 2]> {
    let programs = [
        std::env::current_exe().ok()?.with_file_name("tickwalk-released"),
        std::env::var_os(variable)?.into(),
    ];
    let mut best = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        for ((best, program), scenario) in best.iter_mut().zip(&programs).zip([ours, theirs]) {
            let output = std::process::Command::new(program)
                .args(["--time", scenario])
                .output()
                .expect("a new process");
            let cost = String::from_utf8_lossy(&output.stdout).trim().parse();
            *best = best.min(
                cost.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr))),
            );
        }
    }
    Some(best)
}

pub fn folder() -> tempfile::TempDir {
    tempfile::tempdir().expect("a temporary folder")
}

/// Runs a scenario into a folder in a new process. Returns its peak megabytes, which Linux alone tells,
/// and its CPU seconds.
pub fn in_child(scenario: &str) -> (f64, f64) {
    let program = std::env::current_exe().expect("the program's path");
    // A scenario can be too long for an argument.
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, scenario).expect("room for a scenario");
    let output = std::process::Command::new(program)
        .arg(CHILD)
        .arg(file.path())
        .output()
        .expect("a new process");
    let text = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<f64> =
        text.split_whitespace().filter_map(|number| number.parse().ok()).collect();
    assert!(numbers.len() == 2, "{}", String::from_utf8_lossy(&output.stderr));
    (numbers[0], numbers[1])
}

/// The best megabytes and seconds of a small and a large scenario, which take turns. A short run often finds a quiet
/// moment and a long one never does, so each of the small one's turns is the mean of enough runs to last as long.
pub fn in_children(small: &str, large: &str) -> [(f64, f64); 2] {
    let mut best = [(f64::INFINITY, f64::INFINITY); 2];
    for _ in 0..ROUNDS {
        let large = in_child(large);
        let (mut megabytes, mut seconds, mut runs) = (f64::INFINITY, 0.0, 0.0);
        while seconds < large.1 {
            let run = in_child(small);
            (megabytes, seconds, runs) = (megabytes.min(run.0), seconds + run.1, runs + 1.0);
        }
        for (best, turn) in best.iter_mut().zip([(megabytes, seconds / runs), large]) {
            *best = (best.0.min(turn.0), best.1.min(turn.1));
        }
    }
    best
}

pub fn run_as_child(file: &str) {
    let scenario = &std::fs::read_to_string(file).expect("the parent wrote it");
    let (folder, start) = (folder(), ProcessTime::now());
    run_with(&runner().out(folder.path()), scenario);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    println!(
        "{} {}",
        peak.map_or(f64::NAN, |kilobytes: f64| kilobytes * 1024.0 / 1e6),
        start.elapsed().as_secs_f64()
    );
}

/// A row for a limit on peak memory.
pub fn memory_row(work: &str, scenario: &str, limit: f64) -> Row {
    let (megabytes, _) = in_child(scenario);
    let (ours, beside) = (format!("{megabytes:.0} MB"), format!("a limit of {limit} MB"));
    Row { work: work.into(), ours, beside, ratio: megabytes / limit, target: Target::AtMost(1.0) }
}
