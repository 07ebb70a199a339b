//! What a plugin is, and the registry that finds one by name.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use tickwalk_scenario::{Error, Node, outline, unknown_name};

use crate::law::{Law, LawPlugin, Laws, Outline, Reader, with_laws};
use crate::model::Model;
use crate::tables::intern;

/// A part of a model: a struct of settings that adds sources, clocks, observers or theory.
///
/// Scenarios may give any plugin a `market` setting as well. The engine takes care of it.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// /// Bids at one price. A scenario writes `Floor(rate: 0.5, price: 90)`.
/// #[derive(Deserialize)]
/// struct Floor {
///     rate: Rate,
///     price: Price,
/// }
///
/// impl Plugin for Floor {
///     const NAME: &str = "Floor";
///
///     fn build(&self, model: &mut Model) -> Result<(), Error> {
///         Error::unless(self.price > 0, "price", "use 1 or more")?;
///         let order = Order::limit(Side::Buy, self.price, 1);
///         model.source("floor", Clock::poisson(self.rate), move |turn| {
///             turn.submit(order);
///         });
///         Ok(())
///     }
/// }
///
/// let registry = Registry::default().with::<Floor>();
/// let scenario = "Scenario(markets: [Market(max_price: 100)], plugins: [Floor(rate: 0.5, price: 90)], stop: (events: 10))";
/// tickwalk_engine::testing::check(&registry, scenario);
/// ```
pub trait Plugin: DeserializeOwned + Send + Sync + 'static {
    /// Its name in a scenario.
    const NAME: &str;
    /// The kind of plugin. It decides when the plugin is built, and for which markets if the scenario has several.
    const ROLE: Role = Role::Flow;
    /// What `tickwalk plugins` shows. The first line is a summary.
    const DOC: &str = "";

    /// Adds to the model. This runs several times for each point, and must do the same each time.
    fn build(&self, model: &mut Model) -> Result<(), Error>;

    /// Looks at the model once every plugin is built, to give a warning or to refuse the model. Reviews run in the
    /// reverse order of [`Role`], so a flow's review comes after those of timing plugins, rules, observers and
    /// comparators.
    fn review(&self, _model: &mut Model) -> Result<(), Error> {
        Ok(())
    }
}

/// The kind of a plugin. Plugins are built in this order, whatever their order in the scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Role {
    /// Adds something that traders can know. It is built for every market, unless the scenario gives it a `market` or a
    /// list of `markets`.
    Information,
    /// Adds sources or traders. A scenario with several markets must say which market the plugin is for.
    Flow,
    /// Takes over the clocks of sources. A scenario with several markets must say which market the plugin is for.
    Timing,
    /// Sets a rule of the exchange. It is built for every market, unless the scenario gives it a `market`.
    Rule,
    /// Records or stops a run. It is built for every market, unless the scenario gives it a `market`.
    Observer,
    /// Puts theory beside what was observed. It is built for every market, unless the scenario gives it a `market`.
    Comparator,
    /// Presents the tables of other plugins. It is built once for all markets, after the plugins of all other roles
    /// have been reviewed. A scenario may list the same report plugin several times.
    Report,
}

pub(crate) trait AnyPlugin: Send + Sync {
    fn build(&self, model: &mut Model) -> Result<(), Error>;
    fn review(&self, model: &mut Model) -> Result<(), Error>;
}

impl<P: Plugin> AnyPlugin for P {
    fn build(&self, model: &mut Model) -> Result<(), Error> {
        Plugin::build(self, model)
    }

    fn review(&self, model: &mut Model) -> Result<(), Error> {
        Plugin::review(self, model)
    }
}

/// A plugin or a law in a registry.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its name in a scenario.
    pub name: &'static str,
    /// Its role. A law has none.
    pub role: Option<Role>,
    /// Its documentation, whose first line is a summary.
    pub doc: &'static str,
    /// A function that lists its settings.
    #[doc(hidden)]
    pub outline: Outline,
}

type Plugins = Arc<BTreeMap<&'static str, (Listing, Reader<Arc<dyn AnyPlugin>>)>>;

/// The plugins and laws that scenarios may name. Adding a plugin or a law replaces any earlier one of the same name.
#[derive(Clone, Default)]
pub struct Registry {
    plugins: Plugins,
    laws: Laws,
}

impl Registry {
    /// Adds a plugin.
    #[must_use]
    pub fn with<P: Plugin>(self) -> Registry {
        self.with_named::<P>(P::NAME, |_| Ok(()))
    }

    /// Adds a plugin under a name that is known only at run time. `complete` is given the plugin once its settings have
    /// been read, to add what a scenario cannot hold.
    #[must_use]
    pub fn with_named<P: Plugin>(
        mut self,
        name: &str,
        complete: impl Fn(&mut P) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Registry {
        let name = intern(name);
        let read: Reader<Arc<dyn AnyPlugin>> = Arc::new(move |node| {
            let mut plugin = node.read::<P>(name)?;
            complete(&mut plugin)?;
            Ok(Arc::new(plugin))
        });
        Arc::make_mut(&mut self.plugins).insert(
            name,
            (Listing { name, role: Some(P::ROLE), doc: P::DOC, outline: outline::<P> }, read),
        );
        self
    }

    /// Adds a law.
    #[must_use]
    pub fn with_law<L: LawPlugin>(self) -> Registry {
        self.with_named_law::<L>(L::NAME, |_| Ok(()))
    }

    /// Like [`with_named`](Self::with_named), for a law.
    #[must_use]
    pub fn with_named_law<L: LawPlugin>(
        mut self,
        name: &str,
        complete: impl Fn(&mut L) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Registry {
        let name = intern(name);
        let read: Reader<Law> = Arc::new(move |node| {
            let mut law = node.read::<L>(name)?;
            complete(&mut law)?;
            Law::named(name, law)
        });
        Arc::make_mut(&mut self.laws).insert(name, ((L::DOC, outline::<L>), read));
        self
    }

    /// The plugins, sorted by role and then by name, followed by the laws.
    pub fn listings(&self) -> Vec<Listing> {
        let mut listings: Vec<_> = self.plugins.values().map(|entry| entry.0).collect();
        listings.sort_by_key(|listing| listing.role);
        listings.extend(self.laws.iter().map(|(name, law)| Listing {
            name,
            role: None,
            doc: law.0.0,
            outline: law.0.1,
        }));
        listings
    }

    /// Reads one item of a scenario's `plugins`.
    pub(crate) fn read(&self, node: &Node) -> Result<(Listing, Arc<dyn AnyPlugin>), Error> {
        let unnamed = || Error::new("a plugin starts with its name, as in Trades()").at(node);
        let name = node.name().ok_or_else(unnamed)?;
        let Some((listing, read)) = self.plugins.get(name) else {
            let hint = unknown_name(name, self.plugins.keys());
            return Err(Error::new(format!("there is no plugin `{name}`; {hint}")).at(node));
        };
        Ok((*listing, with_laws(&self.laws, || read(&node.settings("market")))?))
    }
}
