//! Order sources and traders that are Python classes.

use std::sync::Arc;

use pyo3::prelude::*;
use serde::Deserializer;
use tickwalk::prelude::*;
use tickwalk_scenario::read_with;

use crate::calls::Calls;
use crate::law::PythonLaw;
use crate::settings::any_settings;
use crate::turn::lend;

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

/// A Python object that its settings have been given to.
pub(crate) type Configured = (Arc<Py<PyAny>>, Calls);

struct PythonPlugin<const IS_TRADER: bool> {
    rate: f64,
    traders: Population,
    settings: serde_json::Value,
    /// Its `name` is the source's, and calling it makes an instance.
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
        let name: String =
            factory.1.make(|py| factory.0.getattr(py, "name")?.extract(py)).map_err(Error::new)?;
        let mut agent = Agent { factory, instance: None, has_account: IS_TRADER };
        if IS_TRADER {
            model.traders(&name, &self.traders.limited_to_own_orders(), move |_, _| agent.clone());
        } else {
            model.source(&name, Clock::poisson(self.rate), move |turn| agent.wake(turn));
        }
        Ok(())
    }
}

/// Its instance is made at its first turn, so that each run has its own.
#[derive(Clone)]
struct Agent {
    factory: Configured,
    instance: Option<Arc<Py<PyAny>>>,
    has_account: bool,
}

impl Agent {
    fn call(&mut self, turn: &mut Turn, fill: Option<Fill>) {
        let called = self.factory.1.make(|py| {
            let instance = match &mut self.instance {
                Some(instance) => instance,
                none => none.insert(self.factory.0.call0(py)?.into()),
            };
            lend(py, turn, self.has_account, |turn| match fill {
                None => instance.call_method1(py, pyo3::intern!(py, "wake"), (turn,)),
                Some(Fill { order, side, price, quantity, .. }) => {
                    let fill = self.factory.0.call_method1(
                        py,
                        pyo3::intern!(py, "fill"),
                        (order.0, side.name(), price, quantity),
                    )?;
                    instance.call_method1(py, pyo3::intern!(py, "filled"), (turn, fill))
                }
            })
            .map(drop)
        });
        called.unwrap_or_else(|words| turn.fail(words));
    }
}

impl Trader for Agent {
    fn wake(&mut self, turn: &mut Turn) {
        self.call(turn, None);
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        self.call(turn, Some(fill));
    }
}
