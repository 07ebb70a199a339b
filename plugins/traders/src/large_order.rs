//! A large order, worked evenly over time.

use std::num::NonZeroU32;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Recorded, decimal};
use tickwalk_stats::{Mean, Paired};

/// An order that fills less than this share of itself is warned of.
const FILLED: f64 = 0.95;
const CUT_SHORT: &str =
    "LargeOrder: the run ended before the order's duration, so it has no impact";

/// The `LargeOrder` plugin.
#[derive(Deserialize)]
pub struct LargeOrder {
    side: Side,
    quantity: u32,
    #[serde(default)]
    start: Rate,
    duration: Positive,
    slices: Option<NonZeroU32>,
    follow: Option<Positive>,
    #[serde(default)]
    traders: Population,
}

table! {
    struct Execution in "large_order" as Runs {
        trader: &'static str,
        filled: i64,
        mean_price: Option<f64>,
        start_price: Option<f64>,
        end_price: Option<f64>,
        impact: Option<f64>,
        shortfall: Option<f64>,
    }
}
table! {
    struct Executions in "large_order_summary" as Headline {
        trader: &'static str,
        filled: f64,
        impact: Option<f64>,
        impact_std_error: Option<f64>,
        shortfall: Option<f64>,
        shortfall_std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

table! {
    struct Later in "large_order_later" as Runs { trader: &'static str, impact: Option<f64> }
}
table! {
    struct Decay in "large_order_decay" as Headline {
        trader: &'static str,
        later_impact: Option<f64>,
        later_impact_std_error: Option<f64>,
        decay: Option<f64>,
        decay_std_error: Option<f64>,
        note: Option<&'static str>,
    }
}

impl Plugin for LargeOrder {
    const NAME: &str = "LargeOrder";
    const DOC: &str = include_str!("large_order.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let warm_up = model.warm_up();
        if warm_up.trades.is_some() || warm_up.events.is_some() {
            return Err(Error::new(
                "LargeOrder starts at a set time after the warm-up; end the warm-up by `time` alone",
            ));
        }
        Error::unless(
            self.traders.count() == 1,
            "traders.count",
            "one trader works the order; add the plugin again for another",
        )?;
        // An event at the very end of the warm-up would belong to it.
        let origin = warm_up.time.unwrap_or(0.0);
        let first = decimal(origin + self.start.get()).max(origin.next_up());
        let slices = self.slices.map_or(10, |slices| slices.get().into());
        let worker = Worker {
            side: self.side,
            quantity: self.quantity.into(),
            first,
            gap: self.duration.get() / slices as f64,
            slices,
            sent: 0,
            filled: 0,
        };
        let trader = model.traders(
            "large_order",
            &self.traders.waking_at(first).closed_to_newcomers(),
            move |_, _| worker.clone(),
        );
        self.measure(model, trader);
        summarise(model, trader, self.quantity.into());
        if self.follow.is_some() {
            summarise_decay(model, trader);
        }
        Ok(())
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        if model.facts::<Recorded>().next().is_some() {
            model.warn("a record does not react to it, so its `impact` is little but the record's own move; use a fitted EventChain");
        }
        Ok(())
    }
}

impl LargeOrder {
    fn measure(&self, model: &mut Model, trader: &'static str) {
        // The sample at time 0 comes before the first slice.
        let start = self.start.get().max(f64::MIN_POSITIVE);
        let (end, side) = (decimal(self.start.get() + self.duration.get()), self.side);
        let (table, mut row) = (model.table(), Execution { trader, ..<_>::default() });
        let (mut paid, mut latest) = (0.0, None);
        let (follow, mut later_price) =
            (self.follow.map(|time| (model.table(), decimal(end + time.get()))), None);
        model.observe(Watch::new().trades().quotes(), move |batch, output| {
            // Latency or a call can put fills past the end, and the price is then read just after the last of them.
            let mut last_fill = None;
            for trade in batch.trades() {
                if batch.group(trade.party(side)).0 == trader {
                    row.filled += trade.quantity as i64;
                    paid += trade.quantity as f64 * trade.price as f64;
                    (last_fill, row.end_price) = (Some(trade.step), latest);
                }
            }
            for sample in batch.quotes() {
                latest = Some(sample.quote.mid().unwrap_or(sample.last_price as f64));
                if follow.is_some_and(|(_, time)| sample.time <= time) {
                    later_price = latest;
                }
                if sample.time < start {
                    row.start_price = latest;
                }
                if sample.time <= end || Some(sample.step) <= last_fill {
                    row.end_price = latest;
                }
            }
            if batch.is_last() {
                if batch.time() < end {
                    output.warn(CUT_SHORT);
                    row.end_price = None;
                }
                let mean_price = (row.filled > 0).then(|| paid / row.filled as f64);
                let against =
                    |price: Option<f64>| Some(side.sign() as f64 * (price? - row.start_price?));
                let (impact, shortfall) = (against(row.end_price), against(mean_price));
                output.push(table, Execution { mean_price, impact, shortfall, ..row });
                if let Some((table, time)) = follow {
                    output.push(
                        table,
                        Later {
                            trader,
                            impact: against(later_price).filter(|_| batch.time() >= time),
                        },
                    );
                }
            }
        });
    }
}

/// The decay is the share of the mean impact that has gone.
fn summarise_decay(model: &mut Model, trader: &'static str) {
    let table = model.table();
    model.summarise(move |summary| {
        let at_end = summary
            .rows::<Execution>()
            .into_iter()
            .filter(|run| run.trader == trader)
            .map(|run| run.impact);
        let later = summary
            .rows::<Later>()
            .into_iter()
            .filter(|run| run.trader == trader)
            .map(|run| run.impact);
        let Some(pairs) =
            at_end.zip(later).map(|(at_end, later)| at_end.zip(later)).collect::<Option<Vec<_>>>()
        else {
            let note = Some("some runs ended before `follow` was over; stop later");
            return summary.push(table, Decay { trader, note, ..Decay::default() });
        };
        let mean = |read: &dyn Fn(&(f64, f64)) -> f64| {
            Mean::of(&pairs.iter().map(read).collect::<Vec<_>>(), tickwalk_engine::Tail::LIGHT)
        };
        let (at_end, later) = (mean(&|pair| pair.0), mean(&|pair| pair.1));
        let kept = at_end
            .std_error
            .filter(|error| at_end.value.abs() > 4.0 * error)
            .map(|_| later.value / at_end.value);
        let residual = kept.map(|kept| mean(&|pair| (pair.1 - kept * pair.0) / at_end.value));
        let note = residual
            .map_or(Some("the impact is too near its own error for a decay"), |residual| {
                residual.note
            });
        let row = Decay {
            trader,
            later_impact: Some(later.value),
            later_impact_std_error: later.std_error,
            decay: kept.map(|kept| 1.0 - kept),
            decay_std_error: residual.and_then(|residual| residual.std_error),
            note: later.note.or(note),
        };
        summary.push(table, row);
    });
}

fn summarise(model: &mut Model, trader: &'static str, wanted: f64) {
    let runs = move |summary: &Summary| {
        summary.rows::<Execution>().into_iter().filter(move |run| run.trader == trader)
    };
    let statistic =
        if trader == "large_order" { "impact".into() } else { format!("impact of {trader}") };
    Paired::new(&statistic)
        .add(model, move |summary| runs(summary).map(|run| run.impact).collect());
    let table = model.table();
    model.summarise(move |summary| {
        let runs: Vec<_> = runs(summary).collect();
        let mean = |read: fn(&Execution) -> Option<f64>| {
            let values: Option<Vec<f64>> = runs.iter().map(read).collect();
            values.map(|values| Mean::of(&values, tickwalk_engine::Tail::LIGHT))
        };
        let (impact, shortfall) = (mean(|run| run.impact), mean(|run| run.shortfall));
        let row = Executions {
            trader,
            filled: mean(|run| Some(run.filled as f64)).map_or(0.0, |filled| filled.value),
            impact: impact.map(|mean| mean.value),
            impact_std_error: impact.and_then(|mean| mean.std_error),
            shortfall: shortfall.map(|mean| mean.value),
            shortfall_std_error: shortfall.and_then(|mean| mean.std_error),
            note: [impact, shortfall].into_iter().find_map(|mean| mean?.note),
        };
        if row.filled < FILLED * wanted {
            summary.warn(format!(
                "`{trader}` got under {:.0}% of its shares on average, as the book ran dry, it left or the run ended first, so its \
                 impact is that of `filled` shares; use a smaller quantity, a longer duration or a later stop",
                100.0 * FILLED
            ));
        }
        summary.push(table, row);
    });
    let figure = Figure::across_sweep("impact", "Market impact", "Mean move of the mid (ticks)");
    let layer = Layer::new::<Executions>(Mark::Points, trader, "", "impact");
    model.figure(figure.with(layer.errors("impact_std_error").only("trader", trader)));
}

#[derive(Clone)]
struct Worker {
    side: Side,
    quantity: Quantity,
    first: f64,
    gap: f64,
    slices: u64,
    sent: u64,
    filled: Quantity,
}

impl Trader for Worker {
    fn wake(&mut self, turn: &mut Turn) {
        let due = |slice: u64| decimal(self.first + self.gap * slice as f64).max(self.first);
        // A clock or a market event may wake it too, and it then waits for its time.
        if self.sent == self.slices || turn.now() < due(self.sent) {
            return;
        }
        let account = turn.account();
        let on_their_way: Quantity = account.open_orders().iter().map(|order| order.quantity).sum();
        let target = (self.quantity * (self.sent + 1)).div_ceil(self.slices);
        let wanted = target.saturating_sub(self.filled + on_their_way);
        if wanted > 0 {
            turn.submit(Order::market(self.side, wanted));
        }
        if self.sent + 1 < self.slices {
            turn.wake_at(due(self.sent + 1).max(turn.now()));
        }
        self.sent += 1;
    }

    fn filled(&mut self, _: &mut Turn, fill: Fill) {
        self.filled += if fill.side == self.side { fill.quantity } else { 0 };
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
