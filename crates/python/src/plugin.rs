//! Python classes and laws, as plugins of a registry.

use std::sync::Arc;

use pyo3::prelude::*;
use serde::Deserializer;

use tickwalk::prelude::*;
use tickwalk_scenario::read_with;

use crate::agents::Agent;
use crate::calls::{Calls, Configured};
use crate::law::PythonLaw;
use crate::settings::any_settings;
use crate::tables::Tables;

/// Something that `_extend.py` has prepared: its kind, its name in scenarios, and a function that takes
/// its settings as JSON.
#[derive(FromPyObject)]
pub(crate) struct Extension(String, String, Py<PyAny>);

impl Extension {
    pub fn register(self, registry: Registry, calls: &Calls) -> Registry {
        let (Extension(kind, name, configure), calls) = (self, calls.clone());
        let configure = move |settings: &serde_json::Value| {
            let configured = calls.make(|py| configure.call1(py, (settings.to_string(),)));
            configured.map(|made| (Arc::new(made), calls.clone())).map_err(Error::new)
        };
        match kind.as_str() {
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
    /// It describes the class, and calling it makes an instance.
    factory: Option<Configured>,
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
        let described = factory.1.make(|py| factory.0.call_method0(py, "describe")?.extract(py));
        let (name, hooks, tables, (markets, is_own_setting)): (String, _, _, (Vec<String>, bool)) =
            described.map_err(Error::new)?;
        let tables = Tables::declare(tables, model)?;
        if !IS_TRADER {
            let mut agent = Agent::new(factory, &name, false, hooks, tables);
            model.source(&name, Clock::poisson(self.rate), move |turn| agent.wake(turn));
            return Ok(());
        }
        // A class may have a setting `markets` that means something else.
        let exists = |name: &String| model.markets().iter().any(|market| market.name() == name);
        let are_markets = !is_own_setting
            || (markets.iter().all(exists)
                && markets.iter().any(|name| name == model.market().name()));
        let traders = self.traders.limited_to_own_orders().in_markets(if are_markets {
            &markets
        } else {
            &[]
        });
        let (population, is_alone) =
            (traders.name().unwrap_or(&name).to_owned(), traders.count() == 1);
        model.traders(&name, &traders, move |_, member| {
            let name = if is_alone { population.clone() } else { format!("{population}_{member}") };
            Agent::new(factory.clone(), &name, true, hooks, tables.clone())
        });
        Ok(())
    }
}
