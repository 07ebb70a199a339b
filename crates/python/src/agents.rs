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
    pub hooks: Hooks,
    pub tables: Tables,
}

/// Which of these methods a class has of its own.
#[derive(Clone, Copy, FromPyObject)]
pub(crate) struct Hooks {
    pub at_start: bool,
    pub at_end: bool,
    pub filled: bool,
    pub withdrawn: bool,
}

#[derive(Clone)]
pub(crate) struct Agent {
    class: Arc<Class>,
    instance: Instance,
    name: Arc<str>,
    spare: Spare,
}

/// The Python turn of its last call, unless something has kept that.
#[derive(Default)]
struct Spare(Option<(Py<crate::turn::Turn>, Arc<Loan>)>);

impl Clone for Spare {
    fn clone(&self) -> Spare {
        Spare(None)
    }
}

#[allow(unsafe_code)]
fn is_unshared(turn: &Bound<crate::turn::Turn>) -> bool {
    // SAFETY: the object is alive, and this thread is attached.
    unsafe { pyo3::ffi::Py_REFCNT(turn.as_ptr()) == 1 }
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
        Agent { class, instance: Instance::Unmade, name: name.into(), spare: Spare(None) }
    }

    /// Calls a hook, or tells the engine that there is none.
    fn call_if(&mut self, has_hook: bool, turn: &mut Turn, cause: Cause) {
        if has_hook { self.call(turn, cause) } else { turn.lacks_hook::<Agent>() }
    }

    fn call(&mut self, turn: &mut Turn, cause: Cause) {
        let Class { factory, has_account, tables, .. } = &*self.class;
        let called = factory.with(|factory| {
            let py = factory.py();
            if let Instance::Unmade = self.instance {
                self.instance = Instance::Made(factory.call0()?.unbind());
            }
            let Instance::Made(instance) = &self.instance else { return Ok(()) };
            let instance = instance.bind(py);
            let (lent, loan) = match self.spare.0.take() {
                Some(spare) => spare,
                None => {
                    let (loan, name, tables) =
                        (Arc::new(Loan::new(*has_account)), self.name.clone(), tables.clone());
                    (
                        Py::new(
                            py,
                            crate::turn::Turn {
                                access: Access::Lent(loan.clone()),
                                market: None,
                                name,
                                tables,
                            },
                        )?,
                        loan,
                    )
                }
            };
            let outcome = loan
                .during(turn, || {
                    let turn = &lent;
                    match cause {
                        Cause::Wake => instance.call_method1(intern!(py, "wake"), (turn,)),
                        Cause::Fill(Fill { order, side, price, quantity, .. }) => {
                            let fields = (order.0, side.name(), price, quantity);
                            let fill = factory.call_method1(intern!(py, "fill"), fields)?;
                            instance.call_method1(intern!(py, "filled"), (turn, fill))
                        }
                        // An instance may well have other things by these names, so they are taken from its class.
                        Cause::Start => {
                            instance.get_type().call_method1("at_start", (instance, turn))
                        }
                        Cause::End => instance.get_type().call_method1("at_end", (instance, turn)),
                        Cause::Withdrawal(Withdrawal { order, quantity, reason, .. }) => {
                            let fields = (order.0, quantity, reason.name());
                            let news = factory.call_method1("withdrawal", fields)?;
                            instance.get_type().call_method1("withdrawn", (instance, turn, news))
                        }
                    }
                })
                .map(drop);
            // A turn in another market holds the loan too.
            let is_free = is_unshared(lent.bind(py)) && Arc::strong_count(&loan) == 2;
            self.spare.0 = is_free.then_some((lent, loan));
            outcome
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
        self.call_if(self.class.hooks.filled, turn, Cause::Fill(fill));
    }

    fn withdrawn(&mut self, turn: &mut Turn, withdrawal: Withdrawal) {
        self.call_if(self.class.hooks.withdrawn, turn, Cause::Withdrawal(withdrawal));
    }

    fn at_start(&mut self, turn: &mut Turn) {
        self.call_if(self.class.hooks.at_start, turn, Cause::Start);
    }

    fn at_end(&mut self, turn: &mut Turn) {
        self.call_if(self.class.hooks.at_end, turn, Cause::End);
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        let copy = self.clone();
        (!matches!(copy.instance, Instance::Lost(_))).then(|| Box::new(copy) as _)
    }
}
