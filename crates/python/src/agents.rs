//! Order sources and traders that are instances of Python classes.

use std::sync::Arc;

use pyo3::prelude::*;
use tickwalk::engine::Withdrawal;
use tickwalk::prelude::*;

use crate::access::{Access, Loan};
use crate::calls::Configured;
use crate::tables::Tables;

pub(crate) struct Agent {
    factory: Configured,
    instance: Instance,
    name: Arc<str>,
    has_account: bool,
    /// Whether its class has an `at_start` and a `withdrawn` of its own.
    hooks: (bool, bool),
    tables: Tables,
}

enum Instance {
    /// It is made at the first turn, so that each run has its own.
    Unmade,
    Made(Py<PyAny>),
    /// Why a fork could not copy it.
    Lost(String),
}

/// What a turn is for.
enum Cause {
    Start,
    Wake,
    Fill(Fill),
    Withdrawal(Withdrawal),
}

impl Agent {
    pub fn new(
        factory: Configured,
        name: &str,
        has_account: bool,
        hooks: (bool, bool),
        tables: Tables,
    ) -> Agent {
        Agent { factory, instance: Instance::Unmade, name: name.into(), has_account, hooks, tables }
    }

    fn call(&mut self, turn: &mut Turn, cause: Cause) {
        let (factory, calls) = &self.factory;
        let called = calls.make(|py| {
            if let Instance::Unmade = self.instance {
                self.instance = Instance::Made(factory.call0(py)?);
            }
            let Instance::Made(instance) = &self.instance else { return Ok(()) };
            let (instance, name, tables) =
                (instance.bind(py), self.name.clone(), self.tables.clone());
            Loan::during(turn, self.has_account, |loan| {
                let turn =
                    crate::turn::Turn { access: Access::Lent(loan), market: None, name, tables };
                match cause {
                    Cause::Wake => instance.call_method1(pyo3::intern!(py, "wake"), (turn,)),
                    Cause::Fill(Fill { order, side, price, quantity, .. }) => {
                        let fill = factory.call_method1(
                            py,
                            pyo3::intern!(py, "fill"),
                            (order.0, side.name(), price, quantity),
                        )?;
                        instance.call_method1(pyo3::intern!(py, "filled"), (turn, fill))
                    }
                    // An instance may well have other things by these names, so they are taken from its class.
                    Cause::Start => instance.get_type().call_method1("at_start", (instance, turn)),
                    Cause::Withdrawal(Withdrawal { order, quantity, reason, .. }) => {
                        let news = factory.call_method1(
                            py,
                            "withdrawal",
                            (order.0, quantity, reason.name()),
                        )?;
                        instance.get_type().call_method1("withdrawn", (instance, turn, news))
                    }
                }
            })
            .map(drop)
        });
        match (called, &self.instance) {
            (Err(words), _) => turn.fail(words),
            (_, Instance::Lost(why)) => turn
                .fail(format!("a fork could not copy it ({why}); give its class a __deepcopy__")),
            _ => {}
        }
    }
}

impl Clone for Agent {
    fn clone(&self) -> Agent {
        let copy = |made: &Py<PyAny>| {
            Python::attach(|py| {
                py.import("copy")?.call_method1("deepcopy", (made,)).map(Bound::unbind)
            })
        };
        let instance = match &self.instance {
            Instance::Unmade => Instance::Unmade,
            Instance::Made(made) => {
                copy(made).map_or_else(|error| Instance::Lost(error.to_string()), Instance::Made)
            }
            Instance::Lost(why) => Instance::Lost(why.clone()),
        };
        Agent {
            factory: self.factory.clone(),
            instance,
            name: self.name.clone(),
            tables: self.tables.clone(),
            ..*self
        }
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

    fn fork(&self) -> Option<Box<dyn Trader>> {
        let copy = self.clone();
        (!matches!(copy.instance, Instance::Lost(_))).then(|| Box::new(copy) as _)
    }
}
