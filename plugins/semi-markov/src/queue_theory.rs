//! Each side of the auction as a queue with one exponential server.

use tickwalk_engine::Sample;
use tickwalk_engine::prelude::*;
use tickwalk_stats::{Batches, Doubt, LongRun, Ratios, Trace};

use crate::queue_law::QueueLaw;

/// The `QueueTheory` plugin.
#[derive(Deserialize)]
#[non_exhaustive]
pub struct QueueTheory {}

const MEAN_DEPTH: PerSide<&str> = PerSide { buy: "mean_bid_depth", sell: "mean_ask_depth" };
const FINDING: PerSide<&str> =
    PerSide { buy: "bid_arrivals_finding_orders", sell: "ask_arrivals_finding_orders" };
const HEAVY: &str = "the waits have no variance, so runs near the long-run value very slowly, and there is no standard error";
/// The name of the sum of the runs' lengths.
const LENGTH: &str = "queue time";
/// The runs must visit the rarest phase this often, as a few long visits can make most of the mean depth.
const FEWEST_CYCLES: f64 = 300.0;
const RARE: &str =
    "the runs enter the flow's rarest regime or phase too seldom for a standard error; run longer";
const DROPPED: &str = "queue runs at a price limit";

impl Plugin for QueueTheory {
    const NAME: &str = "QueueTheory";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("queue_theory.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let table = model.table();
        for side in Side::BOTH {
            match QueueLaw::of(model, side) {
                Ok(law) => compare(model, table, side, law),
                Err(why) => {
                    let why = format!("no theory is given: {why}");
                    model.warn(&why);
                    let row = Comparison::new(Self::NAME, MEAN_DEPTH[side], None, None, None);
                    model.summarise(move |summary| summary.push(table, row.noting(why)));
                }
            }
        }
        Ok(())
    }
}

fn compare(model: &mut Model, table: TableId<Comparison>, side: Side, law: QueueLaw) {
    let theory = [law.mean_depth, law.finding];
    let quantities = [MEAN_DEPTH[side], FINDING[side]];
    let ratios = quantities.map(Ratios::new);
    let long_run =
        LongRun::new(model, MEAN_DEPTH[side]).remembering(law.memory()).remembering(model.memory());
    let is_heavy = model.heaviest_wait_tail().has_variance() == Some(false);
    let (batches, trace) = (Batches::new(model.replicates(), join), long_run.trace());
    let mut queue = Queue { side, batches, trace, open: [0.0; 4], last: None, was_blocked: false };
    let (lowest, highest) = model.market().prices().into_inner();
    let limit = if side == Side::Buy { lowest } else { highest };
    model.observe(Watch::new().quotes(), move |batch, output| {
        batch.quotes().iter().for_each(|sample| queue.enter(sample, limit));
        if batch.is_last() {
            queue.report(batch, output, ratios);
        }
    });
    model.summarise(move |summary| {
        // The longest pauses empty the queue, and most sets of runs have too few of them, even of a fixed length.
        let doubt = if is_heavy { Some(Doubt::HeavyTail) } else { long_run.doubt(summary) };
        let is_rare = summary
            .sums(LENGTH)
            .get(&side.sign())
            .is_some_and(|&length| length < FEWEST_CYCLES * law.cycle);
        let doubt = doubt.or(is_rare.then_some(Doubt::TooShort));
        if doubt == Some(Doubt::Unsettled) {
            summary.warn(Doubt::Unsettled.to_string());
        }
        let is_dropping = summary.sums(DROPPED).contains_key(&side.sign());
        for ((quantity, theory), ratios) in quantities.into_iter().zip(theory).zip(ratios) {
            let found = ratios.judged(summary, doubt).remove(&0);
            let (value, std_error) =
                (found.map(|found| found.value), found.and_then(|found| found.std_error));
            let row = Comparison::new(QueueTheory::NAME, quantity, Some(theory), value, std_error);
            let doubt = doubt.or(std_error.is_none().then_some(Doubt::TooShort));
            let note = |doubt: Doubt| match doubt {
                _ if is_heavy => HEAVY.into(),
                Doubt::TooShort if is_rare => RARE.into(),
                _ => doubt.to_string(),
            };
            let mut notes = Vec::from_iter(doubt.map(note));
            if is_dropping {
                notes.push("the price reached a limit, where orders are dropped".into());
            }
            summary.push(table, if notes.is_empty() { row } else { row.noting(notes.join("; ")) });
        }
    });
}

/// Time, the integral of the depth, arrivals, and arrivals that found orders.
type Totals = [f64; 4];

fn join(first: &mut Totals, second: Totals) {
    first.iter_mut().zip(second).for_each(|(total, more)| *total += more);
}

#[derive(Clone)]
struct Queue {
    side: Side,
    batches: Batches<Totals>,
    trace: Trace<1>,
    open: Totals,
    /// The time and depth of the last change.
    last: Option<(f64, Quantity)>,
    /// Whether the opposite quote has stood at the price limit, which leaves no room for this side's orders.
    was_blocked: bool,
}

impl Queue {
    fn enter(&mut self, sample: &Sample, limit: Price) {
        self.was_blocked |= sample.quote.best(self.side.opposite()) == Some(limit);
        self.advance(sample.time, sample.quote.depth(self.side));
        if self.open[2] as u64 >= self.batches.length() {
            self.batches.close(std::mem::take(&mut self.open));
        }
    }

    fn advance(&mut self, time: f64, depth: Quantity) {
        if let Some((since, before)) = self.last.replace((time, depth)) {
            let arrivals = f64::from(depth > before);
            let finding = if before > 0 { arrivals } else { 0.0 };
            join(&mut self.open, [time - since, (time - since) * before as f64, arrivals, finding]);
            // Parts that ended only at arrivals would all slope down, which looks like a drift in short runs.
            self.trace.add(1, time - since, [(time - since) * before as f64]);
        }
    }

    fn report(&mut self, batch: &Batch, output: &mut Output, ratios: [Ratios; 2]) {
        self.advance(batch.time(), 0);
        for [time, integral, arrivals, finding] in self.batches.finish(self.open) {
            ratios[0].add(output, time, [(0, integral)]);
            ratios[1].add(output, arrivals, [(0, finding)]);
        }
        self.trace.report(batch, output);
        output.add(LENGTH, self.side.sign(), batch.time());
        if self.was_blocked {
            output.add(DROPPED, self.side.sign(), 1.0);
        }
    }
}
