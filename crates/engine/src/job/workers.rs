//! Spreads replicates over threads.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use tickwalk_scenario::DataFile;

use super::part::{Chunk, Part};
use super::plan::Plan;
use crate::control::{Control, Failure};
use crate::kernel::event_loop::Goal;
use crate::simulation::{Purpose, Simulation};
use crate::tables::Table;

/// A part is handed over once it has this many rows, or has held finished replicates this long.
const PART_ROWS: usize = 1 << 15;
const PART_AGE: Duration = Duration::from_millis(500);
/// A thread publishes its progress only after this many steps, so that threads do not compete for the counter's cache
/// line.
const PROGRESS_STEPS: u64 = 1 << 16;
/// The stack size of a worker thread. It is large enough that Python reaches its limit on recursion before the stack
/// overflows.
pub const STACK_BYTES: usize = 16 << 20;

type Store<'a> = &'a (dyn Fn(Part) -> Result<(), Failure> + Sync);

/// Runs `work` on `threads` threads, this one included, and returns the first failure.
pub(super) fn on_threads(
    threads: usize,
    work: impl Fn() -> Result<(), Failure> + Sync,
) -> Result<(), Failure> {
    std::thread::scope(|scope| {
        // If the operating system refuses more threads, the threads that did start do the work.
        let spawn =
            |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work).ok();
        let others: Vec<_> = (1..threads).map_while(spawn).collect();
        let own = work();
        let others = others
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        let failures: Vec<Failure> = others.chain([own]).filter_map(Result::err).collect();
        // Once one thread fails, the others stop as if interrupted.
        failures
            .into_iter()
            .min_by_key(|failure| matches!(failure, Failure::Interrupted))
            .map_or(Ok(()), Err)
    })
}

impl Plan {
    /// Simulates `chunks`, and gives their parts to `store` as they come. The pieces of one chunk come in
    /// order. After a failure or an interrupt, every finished replicate has still been stored.
    pub fn simulate(
        &self,
        chunks: Vec<Chunk>,
        threads: usize,
        control: &Control,
        store: Store,
    ) -> Result<(), Failure> {
        let threads = self.demand.threads_that_fit(threads);
        let runs = chunks.iter().map(Chunk::runs).sum::<u64>();
        let todo = Mutex::new(chunks.into_iter().filter(|chunk| chunk.runs() > 0).collect());
        let store = &|part| {
            let unchanged = self.files.iter().try_for_each(DataFile::check_unchanged);
            unchanged.map_err(|error| Failure::Run(error.to_string())).and_then(|()| store(part))
        };
        let job = Job {
            plan: self,
            todo,
            threads: threads as u64,
            control,
            store,
            failed: AtomicBool::new(false),
            start: Instant::now(),
        };
        on_threads(runs.min(threads as u64) as usize, || {
            control.host(|| job.work()).inspect_err(|_| job.failed.store(true, Relaxed))
        })
    }
}

struct Job<'a> {
    plan: &'a Plan,
    todo: Mutex<VecDeque<Chunk>>,
    threads: u64,
    control: &'a Control,
    store: Store<'a>,
    failed: AtomicBool,
    start: Instant,
}

impl Job<'_> {
    /// Takes the next chunk from the queue. It has up to `size` replicates if they belong to the point `current`. For a
    /// new point it has one replicate, which shows how long that point's runs take.
    fn take(&self, current: Option<usize>, size: u64) -> Option<Chunk> {
        let mut todo = self.todo.lock().unwrap_or_else(PoisonError::into_inner);
        let is_last = todo.len() == 1;
        let first = todo.front_mut()?;
        let share = if is_last { first.runs().div_ceil(self.threads) } else { first.runs() };
        let size = if current == Some(first.point) { size.min(share) } else { 1 };
        let start = first.replicates.start;
        first.replicates.start += size;
        let taken = Chunk { point: first.point, replicates: start..start + size };
        todo.pop_front_if(|first| first.runs() == 0);
        Some(taken)
    }

    fn work(&self) -> Result<(), Failure> {
        let mut current: Option<(usize, Simulation)> = None;
        let mut size = 1;
        while let Some(chunk) = self.take(current.as_ref().map(|(point, _)| *point), size) {
            current.take_if(|(point, _)| *point != chunk.point);
            let (_, simulation) = match &mut current {
                Some(current) => current,
                none => none.insert((
                    chunk.point,
                    Simulation::unstarted(
                        self.plan.point(chunk.point),
                        Purpose::Job,
                        self.control,
                    )?,
                )),
            };
            let started = Instant::now();
            self.run_chunk(&chunk, simulation)?;
            // Long chunks cost less to hand over, and short ones let all threads finish together.
            let aim = (self.start.elapsed() / 64).clamp(Duration::from_millis(5), PART_AGE);
            let growth = aim.as_secs_f64() / started.elapsed().as_secs_f64().max(1e-9);
            size = ((chunk.runs() as f64 * growth.min(16.0)) as u64).max(1);
        }
        Ok(())
    }

    fn run_chunk(&self, chunk: &Chunk, simulation: &mut Simulation) -> Result<(), Failure> {
        let tables = simulation.output().tables().map(Table::emptied).collect();
        let part = Part::new(chunk.point, chunk.replicates.start, tables);
        let mut worker = Worker { job: self, simulation, part, since: Instant::now(), steps: 0 };
        let outcome = chunk.replicates.clone().try_for_each(|replicate| worker.run(replicate));
        let stored = worker.hand_over();
        outcome.and(stored)
    }
}

struct Worker<'a> {
    job: &'a Job<'a>,
    simulation: &'a mut Simulation,
    /// Finished replicates that have not been handed over. `since` is when the last part was handed over.
    part: Part,
    since: Instant,
    /// Steps that have not been published.
    steps: u64,
}

impl Worker<'_> {
    fn run(&mut self, replicate: u64) -> Result<(), Failure> {
        if self.job.failed.load(Relaxed) {
            return Err(Failure::Interrupted);
        } else if self.simulation.run_ensemble_if_any(replicate)? {
            self.part.absorb(self.simulation.output());
            return self.hand_over();
        }
        let point = self.part.chunk.point;
        self.simulation.restart(replicate)?;
        let (mut pieces, mut counted) = (0, 0);
        loop {
            if self.job.control.is_interrupted() || self.job.failed.load(Relaxed) {
                return Err(Failure::Interrupted);
            }
            self.simulation.advance(Goal::END)?;
            let (is_over, steps) = (self.simulation.done(), self.simulation.steps());
            self.steps += steps - std::mem::replace(&mut counted, steps);
            if is_over {
                break;
            } else if self.simulation.output().height() >= PART_ROWS {
                self.hand_over()?;
                let mut part = Part::new(point, replicate, self.simulation.output().take_tables());
                (part.chunk.replicates.end, part.piece, part.is_last) =
                    (replicate + 1, pieces, false);
                (self.job.store)(part)?;
                pieces += 1;
            }
            self.publish_if_due()?;
        }
        let output = self.simulation.output();
        if output.height() >= PART_ROWS && self.part.chunk.runs() == 0 {
            self.part.absorb_by_moving(output);
        } else {
            self.part.absorb(output);
        }
        self.part.piece = pieces;
        if pieces > 0 || self.part.height() >= PART_ROWS {
            self.hand_over()
        } else {
            self.publish_if_due()
        }
    }

    /// Now and then, publishes progress and hands over what has waited long enough.
    fn publish_if_due(&mut self) -> Result<(), Failure> {
        if self.steps >= PROGRESS_STEPS {
            self.job.control.advance(0, std::mem::take(&mut self.steps));
        }
        if self.part.chunk.runs() > 0 && self.since.elapsed() >= PART_AGE {
            self.hand_over()
        } else {
            Ok(())
        }
    }

    fn hand_over(&mut self) -> Result<(), Failure> {
        let Chunk { point, ref replicates } = self.part.chunk;
        self.job.control.advance(self.part.chunk.runs(), std::mem::take(&mut self.steps));
        self.since = Instant::now();
        if replicates.is_empty() {
            return Ok(());
        }
        let next =
            Part::new(point, replicates.end, self.part.tables.iter().map(Table::emptied).collect());
        (self.job.store)(std::mem::replace(&mut self.part, next))
    }
}
