//! Forced sales.

use std::collections::BTreeMap;
use std::sync::Arc;

use tickwalk_engine::prelude::*;
use tickwalk_engine::{Owner, Shared, decimal, intern, unknown_name};
use tickwalk_stats::{Moments, Paired, TOO_FEW_RUNS};

/// The `Margin` plugin.
#[derive(Deserialize)]
pub struct Margin {
    leverage: Positive,
    every: Positive,
    populations: Option<Vec<String>>,
}

table! {
    struct MarginCall in "margin_calls" as Events {
        time: f64,
        trader: &'static str,
        population: &'static str,
        position: i64,
        wealth: f64,
        price: i64,
        quantity: i64,
    }
}
table! {
    struct Called in "margin" as Runs { traders: i64 }
}
table! {
    struct MeanCalled in "margin_summary" as Headline { traders: f64, std_error: Option<f64>, note: Option<&'static str> }
}

/// For each trader that has been called, its latest forced order, and whether that came after the warm-up.
type Forced = Shared<BTreeMap<Owner, (OrderId, bool)>>;

impl Plugin for Margin {
    const NAME: &str = "Margin";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("margin.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let (watched, leverage, market) =
            (self.watched(model)?, self.leverage.get(), model.market_entity());
        let (table, forced): (_, Forced) =
            (model.table(), model.shared_clone("margin", |_, _| BTreeMap::new()));
        let check = move |markets: Query<(&OrderBook, &Children)>,
                          traders: Query<(Entity, &Participant, &Account)>,
                          mut actions: ResMut<Actions>| {
            let Ok((book, participants)) = markets.get(market) else { return };
            let (view, price) = (book.view(), book.view().last_price());
            let traders = participants.iter().flat_map(|&entity| traders.get(entity));
            for (entity, who, account) in
                traders.filter(|(_, who, _)| watched.contains(&who.group()))
            {
                let position = account.settled_position();
                let holdings =
                    i128::from(account.settled_cash()) + i128::from(position) * i128::from(price);
                let wealth = holdings as f64 - account.settled_fees();
                let excess = excess(position, price, leverage * wealth);
                if excess == 0 || is_waiting(&view, forced, who.owner(), account, excess) {
                    continue;
                }
                let (owner, side) =
                    (who.owner(), if position > 0 { Side::Sell } else { Side::Buy });
                let row = MarginCall {
                    time: 0.0,
                    trader: who.name(),
                    population: who.group(),
                    position,
                    wealth,
                    price,
                    quantity: excess as i64,
                };
                actions.act_at_once(entity, move |turn| {
                    turn.cancel_all();
                    let (id, time) =
                        (turn.submit(Order::market(side, excess)), turn.observed_time());
                    turn.shared(forced).insert(owner, (id, time.is_some()));
                    turn.record(table, MarginCall { time: time.unwrap_or_default(), ..row });
                });
            }
        };
        model.system("margin", Clock::every(self.every), check);
        summarise(model, forced);
        Ok(())
    }
}

impl Margin {
    fn watched(&self, model: &mut Model) -> Result<Arc<[&'static str]>, Error> {
        if *model.market().prices().start() < 1 {
            return Err(Error::new(
                "Margin values positions at the last price; give the market a min_price of 1 or more",
            ));
        }
        let populations = model.sources().into_iter().filter(|source| source.has_accounts);
        let all: Vec<_> = populations.map(|source| source.name).collect();
        let names = match &self.populations {
            Some(names) => names.iter().map(|name| intern(name)).collect(),
            None => all.clone(),
        };
        for (index, name) in names.iter().enumerate() {
            let remedy = format!("the market has no such traders; {}", unknown_name(name, &all));
            Error::unless(all.contains(name), &format!("populations.{index}"), remedy)?;
        }
        if names.is_empty() {
            model.warn("it has no traders to check; a plain source has no account");
        }
        Ok(names.into())
    }
}

/// Whether a forced order for these shares waits for an auction, and so should keep its place.
fn is_waiting(
    view: &View,
    forced: Forced,
    owner: Owner,
    account: &Account,
    shares: Quantity,
) -> bool {
    let is_open = |&(id, _): &(OrderId, bool)| {
        account.open_orders().iter().any(|open| open.id == id && open.quantity == shares)
    };
    view.is_in_call() && view.shared(forced).get(&owner).is_some_and(is_open)
}

/// The shares by which a position is worth more than is `allowed`.
fn excess(position: i64, price: Price, allowed: f64) -> Quantity {
    position.unsigned_abs().saturating_sub(decimal(allowed / price as f64).floor() as Quantity)
}

fn summarise(model: &mut Model, forced: Forced) {
    let table = model.table();
    model.observe(Watch::new(), move |batch, output| {
        if batch.is_last() {
            let traders = batch.market().shared(forced).values().filter(|last| last.1).count();
            output.push(table, Called { traders: traders as i64 });
        }
    });
    let counts =
        |summary: &Summary| summary.rows::<Called>().into_iter().map(|run| run.traders as f64);
    Paired::new("traders_called").add(model, move |summary| counts(summary).map(Some).collect());
    let table = model.table();
    model.summarise(move |summary| {
        let counts: Vec<f64> = counts(summary).collect();
        let mean = Moments::of(&counts).mean_estimate();
        let is_rare = counts.iter().filter(|&&count| count > 0.0).count() < 30;
        // A cascade may be rare, and then the runs without one say nothing of its size.
        let std_error = mean.std_error.filter(|_| !is_rare);
        let note = (std_error.is_none() && mean.value > 0.0).then_some(TOO_FEW_RUNS);
        summary.push(table, MeanCalled { traders: mean.value, std_error, note });
    });
    let layer = Layer::new::<MeanCalled>(Mark::Points, "", "", "traders").errors("std_error");
    model.figure(
        Figure::across_sweep("margin_calls", "Traders with a margin call", "Mean number in a run")
            .with(layer),
    );
}
