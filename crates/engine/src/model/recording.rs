//! Adding stop rules, observers, tables, figures and summaries.

use tickwalk_scenario::Error;

use super::Model;
use crate::kernel::market::{Quote, Trade, Watch};
use crate::kernel::sampling::{Grid, Sampler};
use crate::systems::{AfterBatch, Batch, Observer};
use crate::tables::{
    Column, Figure, Kind, Layer, Output, Row, Summariser, Summary, TableId, intern, is_file_name,
};

impl Model<'_> {
    /// Ends a run at the step in which a trade first meets `condition`, with this `stop_reason`.
    pub fn stop_on_trade(
        &mut self,
        reason: &'static str,
        condition: impl Fn(&Trade) -> bool + Send + Sync + 'static,
    ) {
        self.order_book(self.builder.market)
            .feed
            .audience
            .trade_rules
            .push((reason, Box::new(condition)));
        self.extras.has_stop_rule = true;
        self.extras.stoppers.push(self.builder.index);
    }

    /// Ends a run as soon as its quote meets `condition`, with this `stop_reason`.
    pub fn stop_on_quote(
        &mut self,
        reason: &'static str,
        condition: impl Fn(&Quote) -> bool + Send + Sync + 'static,
    ) {
        self.order_book(self.builder.market)
            .feed
            .audience
            .quote_rules
            .push((reason, Box::new(condition)));
        self.extras.has_stop_rule = true;
        self.extras.stoppers.push(self.builder.index);
    }

    /// Promises that one of the plugin's sources will call [`Turn::stop`](crate::Turn::stop), so that
    /// the scenario needs no `stop`.
    pub fn stops_itself(&mut self) {
        self.extras.has_stop_rule = true;
    }

    /// Adds a table to the results. It exists even if it gets no rows.
    pub fn table<R: Row>(&mut self) -> TableId<R> {
        self.world.resource_mut::<Output>().declare(true).unwrap_or_else(|mistake| {
            self.mistake.get_or_insert(mistake);
            TableId::new(0)
        })
    }

    /// Adds a table of events whose columns are known only at run time.
    #[doc(hidden)]
    pub fn table_of(&mut self, name: &str, columns: Vec<Column>) -> Result<TableId<()>, Error> {
        self.world.resource_mut::<Output>().declare_columns(name, Kind::Events, columns, true)
    }

    /// The names of the tables that have been added so far.
    #[doc(hidden)]
    pub fn table_names(&self) -> Vec<String> {
        self.output().tables().map(|table| table.name().into()).collect()
    }

    /// The names that the columns of `table` may have in the results, including the columns that the sweep adds. It is
    /// `None` if no such table has been added.
    #[doc(hidden)]
    pub fn columns(&self, table: &str) -> Option<impl Iterator<Item = String>> {
        let (table, scenario) =
            (self.output().tables().find(|own| own.name() == table)?, &self.setup.scenario);
        let (own, swept) =
            (table.columns().iter().map(|column| column.name()), scenario.swept_names());
        let renamed: Vec<_> = own
            .clone()
            .filter(|name| swept.contains(name))
            .map(|name| format!("{name}_result"))
            .collect();
        let settings = std::iter::once_with(|| scenario.swept_settings()).flatten();
        let settings =
            settings.flat_map(|setting| [format!("{}_{}", setting.of, setting.name), setting.name]);
        Some(own.chain(swept).chain(["point"]).map(String::from).chain(renamed).chain(settings))
    }

    /// Adds a figure to the report, from tables that have been added already.
    ///
    /// If the market plays a recording whose prices are in units finer than its tick, `(ticks)` in the label of an axis
    /// becomes `(the file's units)`.
    pub fn figure(&mut self, mut figure: Figure) {
        if self.tick() != 1 {
            for axis in figure.x.iter_mut().chain([&mut figure.y]) {
                axis.label = axis.label.replace("(ticks)", "(the file's units)");
            }
        }
        let has = |layer: &Layer, name: &String| {
            self.columns(&layer.table).is_some_and(|mut columns| columns.any(|own| own == *name))
        };
        let unknown = figure
            .layers
            .iter()
            .find_map(|layer| Some((layer, layer.columns().find(|name| !has(layer, name))?)));
        let problem = match unknown {
            Some((layer, column)) => {
                format!("draws `{column}` of the table `{}`, which the model lacks", layer.table)
            }
            None if !is_file_name(&figure.name) => {
                "needs a name in lower-case letters, digits and `_`".into()
            }
            None => return figure.join(&mut self.extras.figures),
        };
        self.mistake.get_or_insert(Error::new(format!("the figure `{}` {problem}", figure.name)));
    }

    /// Adds an observer, which is called after each batch of events with the records that `watch` asks for.
    pub fn observe<F>(&mut self, watch: Watch, observer: F)
    where
        F: FnMut(&Batch, &mut Output) + Clone + Send + Sync + 'static,
    {
        let market = self.builder.market;
        let feed = &mut self.order_book(market).into_inner().feed;
        feed.audience.observers.trades |= watch.trades;
        feed.audience.observers.orders |= watch.orders;
        feed.audience.observers.quotes |= watch.quotes;
        feed.audience.observers.lives |= watch.lives;
        let list = feed.tape.samples.len();
        if let Some(every) = watch.every {
            feed.tape.samples.push(Vec::new());
            self.grids
                .push(Grid::new(every.get(), Sampler::Tape { market, list, levels: watch.levels }));
        }
        let samples = watch.every.map(|_| list);
        let observer = Observer { fresh: Box::new(observer), live: None, market, watch, samples };
        self.systems.after_batch.push(self.owned(AfterBatch::Observer(observer)));
    }

    /// Removes the observers and the times of samples, which only record. Stop rules stay.
    pub(crate) fn drop_observers(&mut self) {
        self.grids.clear();
        self.systems.after_batch.retain(|owned| !matches!(owned.work, AfterBatch::Observer(_)));
        for market in 0..self.markets.len() {
            self.order_book(market).feed.audience.observers = Watch::new();
        }
    }

    /// Adds work that is done once for the point, after all its runs. Summaries run in the order of their plugins'
    /// roles, and each can read the tables of earlier summaries.
    pub fn summarise(&mut self, work: impl FnOnce(&mut Summary) + 'static) {
        let (plugin, market) = (self.builder.name, intern(self.market().name()));
        let is_of_all_markets = self.spans_markets && self.markets.len() > 1;
        self.extras.summarisers.push(Summariser {
            plugin,
            market,
            is_of_all_markets,
            work: Box::new(work),
        });
    }

    /// Does `work` only once, even if the plugin is built for several markets. The summaries that `work` adds read the
    /// rows of every market. If there are several markets, the rows that those summaries write have `all` in the column
    /// `market`. Inside `work`, [`populations`](Self::populations) and [`value_tail`](Self::value_tail) cover every
    /// market too.
    pub fn for_all_markets(&mut self, work: impl FnOnce(&mut Model)) {
        if !self.have_spanned.contains(&self.builder.name) {
            self.have_spanned.push(self.builder.name);
            self.spans_markets = true;
            work(self);
            self.spans_markets = false;
        }
    }
}
