//! Order sources and traders that are Python classes.

use std::sync::Arc;

use pyo3::prelude::*;
use serde::Deserializer;
use tickwalk::engine::Withdrawal;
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
        let hooks =
            factory.1.make(|py| factory.0.getattr(py, "hooks")?.extract(py)).map_err(Error::new)?;
        let mut agent = Agent { factory, instance: None, has_account: IS_TRADER, hooks };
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
    /// Whether its class has an `at_start` and a `withdrawn` of its own.
    hooks: (bool, bool),
}

/// What a turn is for.
enum Cause {
    Start,
    Wake,
    Fill(Fill),
    Withdrawal(Withdrawal),
}

impl Agent {
    fn call(&mut self, turn: &mut Turn, cause: Cause) {
        let called = self.factory.1.make(|py| {
            let instance = match &mut self.instance {
                Some(instance) => instance,
                none => none.insert(self.factory.0.call0(py)?.into()),
            };
            lend(py, turn, self.has_account, |turn| match cause {
                // An instance may well have other things by these names, so they are taken from its class.
                Cause::Start => instance
                    .bind(py)
                    .get_type()
                    .call_method1("at_start", (&**instance, turn))
                    .map(Bound::unbind),
                Cause::Withdrawal(Withdrawal { order, quantity, reason, .. }) => {
                    let news = self.factory.0.call_method1(
                        py,
                        "withdrawal",
                        (order.0, quantity, reason.name()),
                    )?;
                    instance
                        .bind(py)
                        .get_type()
                        .call_method1("withdrawn", (&**instance, turn, news))
                        .map(Bound::unbind)
                }
                Cause::Wake => instance.call_method1(py, pyo3::intern!(py, "wake"), (turn,)),
                Cause::Fill(Fill { order, side, price, quantity, .. }) => {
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
        self.call(turn, Cause::Wake);
    }

    fn filled(&mut self, turn: &mut Turn, fill: Fill) {
        self.call(turn, Cause::Fill(fill));
    }

    fn withdrawn(&mut self, turn: &mut Turn, withdrawal: Withdrawal) {
        if self.hooks.1 {
            self.call(turn, Cause::Withdrawal(withdrawal));
        }
    }

    fn at_start(&mut self, turn: &mut Turn) {
        if self.hooks.0 {
            self.call(turn, Cause::Start);
        }
    }
}
