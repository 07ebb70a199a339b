//! Order sources and traders that are instances of Python classes.

use std::sync::Arc;

use pyo3::intern;
use pyo3::prelude::*;
use tickwalk::engine::Withdrawal;
use tickwalk::prelude::*;

use crate::access::{Access, Loan};
use crate::calls::Configured;
use crate::shared::deep_copy;
use crate::tables::Tables;

/// What all the agents of one plugin share.
pub(crate) struct Class {
    /// Calling it makes an instance.
    pub factory: Configured,
    pub has_account: bool,
    /// Whether it has these methods of its own.
    pub has_at_start: bool,
    pub has_at_end: bool,
    pub has_withdrawn: bool,
    pub tables: Tables,
}

#[derive(Clone)]
pub(crate) struct Agent {
    class: Arc<Class>,
    instance: Instance,
    name: Arc<str>,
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
    End,
    Wake,
    Fill(Fill),
    Withdrawal(Withdrawal),
}

impl Agent {
    pub fn new(class: Arc<Class>, name: &str) -> Agent {
        Agent { class, instance: Instance::Unmade, name: name.into() }
    }

    fn call(&mut self, turn: &mut Turn, cause: Cause) {
        let Class { factory, has_account, tables, .. } = &*self.class;
        let called = factory.with(|factory| {
            let py = factory.py();
            if let Instance::Unmade = self.instance {
                self.instance = Instance::Made(factory.call0()?.unbind());
            }
            let Instance::Made(instance) = &self.instance else { return Ok(()) };
            let (instance, name, tables) = (instance.bind(py), self.name.clone(), tables.clone());
            Loan::during(turn, *has_account, |loan| {
                let turn =
                    crate::turn::Turn { access: Access::Lent(loan), market: None, name, tables };
                match cause {
                    Cause::Wake => instance.call_method1(intern!(py, "wake"), (turn,)),
                    Cause::Fill(Fill { order, side, price, quantity, .. }) => {
                        let fields = (order.0, side.name(), price, quantity);
                        let fill = factory.call_method1(intern!(py, "fill"), fields)?;
                        instance.call_method1(intern!(py, "filled"), (turn, fill))
                    }
                    // An instance may well have other things by these names, so they are taken from its class.
                    Cause::Start => instance.get_type().call_method1("at_start", (instance, turn)),
                    Cause::End => instance.get_type().call_method1("at_end", (instance, turn)),
                    Cause::Withdrawal(Withdrawal { order, quantity, reason, .. }) => {
                        let fields = (order.0, quantity, reason.name());
                        let news = factory.call_method1("withdrawal", fields)?;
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

impl Clone for Instance {
    fn clone(&self) -> Instance {
        let copy =
            |made: &Py<PyAny>| Python::attach(|py| deep_copy(made.bind(py)).map(Bound::unbind));
        match self {
            Instance::Unmade => Instance::Unmade,
            Instance::Made(made) => {
                copy(made).map_or_else(|error| Instance::Lost(error.to_string()), Instance::Made)
            }
            Instance::Lost(why) => Instance::Lost(why.clone()),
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
        if self.class.has_withdrawn {
            self.call(turn, Cause::Withdrawal(withdrawal));
        }
    }

    fn at_start(&mut self, turn: &mut Turn) {
        if self.class.has_at_start {
            self.call(turn, Cause::Start);
        }
    }

    fn at_end(&mut self, turn: &mut Turn) {
        if self.class.has_at_end {
            self.call(turn, Cause::End);
        }
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        let copy = self.clone();
        (!matches!(copy.instance, Instance::Lost(_))).then(|| Box::new(copy) as _)
    }
}
