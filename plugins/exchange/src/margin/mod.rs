//! Forced sales.

mod broker;
mod sale;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use broker::{Broker, Standing, Terms};
use sale::Forced;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{intern, unknown_name};
use tickwalk_stats::{Mean, Paired};

/// The `Margin` plugin.
#[derive(Deserialize)]
pub struct Margin {
    leverage: Positive,
    every: Positive,
    populations: Option<Vec<String>>,
    #[serde(default)]
    across_markets: bool,
    #[serde(default)]
    bankrupt: Bankrupt,
}

/// What becomes of a trader who has no wealth.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
enum Bankrupt {
    #[default]
    Stay,
    Retire,
}

table! {
    struct Called in "margin" as Runs { traders: i64 }
}
table! {
    struct MeanCalled in "margin_summary" as Headline { traders: f64, std_error: Option<f64>, note: Option<&'static str> }
}

impl Plugin for Margin {
    const NAME: &str = "Margin";
    const ROLE: Role = Role::Rule;
    const DOC: &str = include_str!("margin.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let Margin { leverage, every, across_markets, bankrupt, .. } = *self;
        let terms =
            Terms { leverage, every, across_markets, retires: bankrupt == Bankrupt::Retire };
        let (watched, market) = (self.watched(model)?, model.market_entity());
        let (table, forced) = (model.table(), model.shared_clone("margin", |_, _| BTreeMap::new()));
        let penniless = model.populations().into_iter().filter(|all| !all.has_holdings);
        let penniless = Arc::new(penniless.map(|all| all.name).collect());
        model.add_component::<OrderBook>(Broker { terms, watched, penniless, forced, table });
        if terms.retires {
            model.add_component::<Account>(Standing::Unchecked);
        }
        model.system("margin", Clock::every(every).passive(), broker::checks(market));
        summarise(model, forced);
        Ok(())
    }
}

impl Margin {
    fn watched(&self, model: &mut Model) -> Result<Option<Arc<BTreeSet<&'static str>>>, Error> {
        if *model.market().prices().start() < 1 {
            return Err(Error::new(
                "Margin values positions at the last price; give the market a min_price of 1 or more",
            ));
        }
        let all: BTreeSet<_> = model.populations().iter().map(|source| source.name).collect();
        let names = match &self.populations {
            Some(names) => names.iter().map(|name| intern(name)).collect(),
            None => Vec::from_iter(all.iter().copied()),
        };
        if let Some((index, name)) = names.iter().enumerate().find(|(_, name)| !all.contains(*name))
        {
            let remedy = format!("the market has no such traders; {}", unknown_name(name, &all));
            return Err(Error::setting(format!("populations.{index}"), remedy));
        }
        if names.is_empty() {
            model.warn("it has no traders to check; a plain source has no account");
        }
        Ok(self.populations.is_some().then(|| Arc::new(names.into_iter().collect())))
    }
}

fn summarise(model: &mut Model, forced: Forced) {
    let table = model.table();
    model.observe(Watch::new(), move |batch, output| {
        if batch.is_last() {
            let called =
                batch.market().shared(forced).iter().filter(|(_, (_, is_observed))| *is_observed);
            let traders = called.map(|((trader, _), _)| trader).collect::<BTreeSet<_>>().len();
            output.push(table, Called { traders: traders as i64 });
        }
    });
    let counts =
        |summary: &Summary| summary.rows::<Called>().into_iter().map(|run| run.traders as f64);
    Paired::new("traders_called").add(model, move |summary| counts(summary).map(Some).collect());
    let table = model.table();
    model.summarise(move |summary| {
        let counts: Vec<f64> = counts(summary).collect();
        let Mean { value: traders, std_error, note, .. } =
            Mean::of(&counts, tickwalk_engine::Tail::LIGHT);
        summary
            .push(table, MeanCalled { traders, std_error, note: note.filter(|_| traders > 0.0) });
    });
    let layer = Layer::new::<MeanCalled>(Mark::Points, "", "", "traders").errors("std_error");
    model.figure(
        Figure::across_sweep("margin_calls", "Traders with a margin call", "Mean number in a run")
            .with(layer),
    );
}
