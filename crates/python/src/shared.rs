//! The dict that all Python code of one run shares.

use std::any::Any;
use std::cell::RefCell;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tickwalk_engine::run::Attachment;

use crate::access::Access;

struct Shared(Py<PyDict>);

thread_local! {
    /// What `deepcopy` has copied in the fork that is under way, if its run has such a dict.
    static MEMO: RefCell<Option<Py<PyDict>>> = const { RefCell::new(None) };
}

/// Within a fork, an object that the dict holds too is copied once.
pub(crate) fn deep_copy<'py>(object: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let memo = MEMO.with_borrow(|memo| memo.as_ref().map(|memo| memo.clone_ref(object.py())));
    object.py().import("copy")?.call_method1("deepcopy", (object, memo))
}

impl Attachment for Shared {
    fn fork(&self, copy_traders: &mut dyn FnMut()) -> Option<Box<dyn Attachment>> {
        Python::attach(|py| {
            let outer = MEMO.replace(Some(PyDict::new(py).unbind()));
            let copy =
                deep_copy(self.0.bind(py)).ok().and_then(|copy| copy.cast_into::<PyDict>().ok());
            copy.as_ref().inspect(|_| copy_traders());
            MEMO.set(outer);
            copy.map(|copy| Box::new(Shared(copy.unbind())) as _)
        })
    }
}

fn dict_of(attachment: Option<&dyn Attachment>, py: Python<'_>) -> Option<Py<PyDict>> {
    (attachment? as &dyn Any).downcast_ref::<Shared>().map(|shared| shared.0.clone_ref(py))
}

/// Between steps it can only be read, since a fork that repeats the run would miss a change.
pub(crate) fn shared<'py>(access: &Access, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
    match access {
        Access::Lent(loan) => {
            if let Some(dict) = loan.with(None, |turn| dict_of(turn.attachment().as_deref(), py))? {
                return Ok(dict.into_bound(py).into_any());
            }
            let dict = PyDict::new(py);
            let own = Shared(dict.clone().unbind());
            loan.with(None, |turn| *turn.attachment() = Some(Box::new(own)))?;
            Ok(dict.into_any())
        }
        Access::Controlled(stepped, _) | Access::Onlooker(stepped) => {
            let dict = stepped.with(|simulation| Ok(dict_of(simulation.attachment(), py)))?;
            let dict = dict.unwrap_or_else(|| PyDict::new(py).unbind());
            py.import("types")?.call_method1("MappingProxyType", (dict,))
        }
    }
}
