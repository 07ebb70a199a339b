//! Python classes and laws, as plugins of a registry.

use std::sync::Arc;

use pyo3::prelude::*;
use serde::Deserializer;
use tickwalk::prelude::*;
use tickwalk_scenario::read_with;

use crate::agents::{Agent, Class, Hooks};
use crate::calls::{Calls, Configured};
use crate::compiled::{Compiled, Native};
use crate::law::PythonLaw;
use crate::settings::any_settings;
use crate::tables::{Declared, Tables};
use crate::wheel;

/// The wheel's plugins, and these.
pub(crate) fn registry_with(extensions: Vec<Extension>, calls: &Calls) -> Registry {
    let add = |registry, extension: Extension| extension.register(registry, calls);
    extensions.into_iter().fold(wheel::registry(), add)
}

/// Something that `_prepare.py` has prepared: its kind, its name in scenarios, and a function that takes
/// its settings as JSON.
#[derive(FromPyObject)]
pub(crate) struct Extension(String, String, Py<PyAny>);

impl Extension {
    pub fn is_compiled(&self) -> bool {
        self.0.starts_with("compiled")
    }

    fn register(self, registry: Registry, calls: &Calls) -> Registry {
        let (Extension(kind, name, configure), calls) = (self, calls.clone());
        let configure = move |settings: &serde_json::Value| {
            let configured = calls.make(|py| configure.call1(py, (settings.to_string(),)));
            let object = Arc::new(configured.map_err(Error::new)?);
            Ok(Configured { object, calls: calls.clone() })
        };
        match kind.trim_start_matches("compiled ") {
            "law" => registry.with_named_law(&name, move |law: &mut PythonLaw| {
                law.complete(configure(&law.settings)?)
            }),
            "source" => registry.with_named(&name, move |plugin: &mut PythonPlugin<false>| {
                plugin.complete(&configure)
            }),
            _ => registry.with_named(&name, move |plugin: &mut PythonPlugin<true>| {
                plugin.complete(&configure)
            }),
        }
    }
}

struct PythonPlugin<const IS_TRADER: bool> {
    rate: f64,
    traders: Population,
    settings: serde_json::Value,
    /// It has a description's fields as attributes, and calling it makes an instance.
    factory: Option<Configured>,
}

#[derive(FromPyObject)]
struct Description {
    name: String,
    hooks: Hooks,
    compiled: Option<Compiled>,
    tables: Vec<Declared>,
    markets: Vec<String>,
    /// Whether its `__init__` takes that setting.
    takes_markets: bool,
}

impl<'de, const IS_TRADER: bool> Deserialize<'de> for PythonPlugin<IS_TRADER> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read_with(deserializer, |node, label| {
            let own = if IS_TRADER { "traders" } else { "rate" };
            let mut plugin = PythonPlugin {
                rate: 0.0,
                traders: Population::default(),
                settings: any_settings(&node.settings(own), label)?,
                factory: None,
            };
            match node.child(own) {
                Some(traders) if IS_TRADER => plugin.traders = traders.read(own)?,
                Some(rate) => plugin.rate = rate.read::<Rate>(own)?.get(),
                None => Error::unless(IS_TRADER, own, "add `rate: ..`")?,
            }
            Ok(plugin)
        })
    }
}

impl<const IS_TRADER: bool> PythonPlugin<IS_TRADER> {
    /// `make` is given the name of the source, or of a trader.
    fn add<T: Trader + Clone>(
        &self,
        model: &mut Model,
        name: &str,
        markets: &[String],
        make: impl Fn(&str) -> T + Send + Sync + 'static,
    ) {
        if !IS_TRADER {
            let mut source = make(name);
            return model.source(name, Clock::poisson(self.rate), move |turn| source.wake(turn));
        }
        let traders = self.traders.limited_to_own_orders().in_markets(markets);
        let (population, own_name) = (traders.clone(), name.to_owned());
        model.traders(name, &traders, move |_, member| {
            make(&population.trader_name(&own_name, member))
        });
    }

    fn complete(
        &mut self,
        configure: &impl Fn(&serde_json::Value) -> Result<Configured, Error>,
    ) -> Result<(), Error> {
        self.factory = Some(configure(&self.settings)?);
        Ok(())
    }
}

impl<const IS_TRADER: bool> Plugin for PythonPlugin<IS_TRADER> {
    const NAME: &str = "a Python class";

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let factory = self.factory.clone().expect("the registry completes it");
        let Description { name, hooks, compiled, tables, markets, takes_markets } =
            factory.with(|factory| factory.extract()).map_err(Error::new)?;
        let (has_account, tables) = (IS_TRADER, Tables::declare(tables, model)?);
        let class = Class { factory, has_account, hooks, tables };
        // A class may have a setting `markets` that means something else.
        let exists = |name: &String| model.markets().iter().any(|market| market.name() == name);
        let are_markets = !takes_markets
            || (markets.iter().all(exists)
                && markets.iter().any(|name| name == model.market().name()));
        let markets = if are_markets { markets } else { Vec::new() };
        if let Some(compiled) = compiled {
            let class = Arc::new((class, compiled));
            self.add(model, &name, &markets, move |name| Native::new(class.clone(), name));
        } else {
            let class = Arc::new(class);
            self.add(model, &name, &markets, move |name| Agent::new(class.clone(), name));
        }
        Ok(())
    }
}
