//! Sources and traders whose Python class numba has compiled. They run without the GIL.

mod operations;

use std::ffi::c_void;
use std::sync::Arc;

pub(crate) use operations::addresses;
use operations::{Call, Handle};
use pyo3::prelude::*;
use tickwalk::engine::Withdrawal;
use tickwalk::prelude::*;

use crate::agents::Class;

/// A hook, by numba's calling convention. It is given where to put its result and any exception, the state, the turn,
/// and the fields of a fill or a withdrawal. It returns 0 unless it has raised.
type Hook =
    unsafe extern "C" fn(*mut i64, *mut usize, *mut u64, *mut c_void, i64, i64, i64, i64) -> i32;

/// What `_numba.py` has made of a class with its settings.
#[derive(FromPyObject)]
pub(crate) struct Compiled {
    /// The addresses of `wake`, `filled`, `withdrawn`, `at_start` and `at_end`; zero for one that it lacks.
    hooks: [usize; 5],
    /// The attributes of a new instance.
    state: Vec<u64>,
}

#[derive(Clone)]
pub(crate) struct Native {
    /// Its factory keeps the compiled code alive.
    class: Arc<(Class, Compiled)>,
    state: Box<[u64]>,
    name: Arc<str>,
}

impl Native {
    pub fn new(class: Arc<(Class, Compiled)>, name: &str) -> Native {
        Native { state: class.1.state.clone().into(), class, name: name.into() }
    }

    #[allow(unsafe_code)]
    #[inline(always)]
    fn call(&mut self, hook: usize, turn: &mut Turn, [a, b, c, d]: [i64; 4]) {
        let (class, compiled) = &*self.class;
        if compiled.hooks[hook] == 0 {
            return turn.lacks_hook::<Native>();
        }
        let (mut call, mut exception) = (Call::new(turn, class, &self.name), 0);
        let mut handle = Handle::new(&raw mut call);
        // SAFETY: the address is that of a function with this signature, which was compiled for a state of this layout,
        // checks every index, and cannot keep the turn.
        let status = unsafe {
            let hook = std::mem::transmute::<usize, Hook>(compiled.hooks[hook]);
            hook(
                &mut 0,
                &raw mut exception,
                self.state.as_mut_ptr(),
                (&raw mut handle).cast(),
                a,
                b,
                c,
                d,
            )
        };
        if status != 0 {
            let refusal = call.refusal.take();
            fail(turn, class, refusal, exception);
        }
    }
}

/// `exception` is numba's record of it, which only its own code can raise.
#[cold]
fn fail(turn: &mut Turn, class: &Class, refusal: Option<PyErr>, exception: usize) {
    let raised = class.factory.with(|factory| match refusal {
        Some(error) => Err(error),
        None => factory.getattr("compiled")?.call_method1("reraise", (exception,)).map(drop),
    });
    turn.fail(raised.err().unwrap_or_else(|| "its compiled code failed".into()));
}

impl Trader for Native {
    fn wake(&mut self, turn: &mut Turn) {
        self.call(0, turn, [0; 4]);
    }

    fn filled(&mut self, turn: &mut Turn, Fill { order, side, price, quantity, .. }: Fill) {
        self.call(1, turn, [order.0 as i64, side as i64, price, quantity as i64]);
    }

    fn withdrawn(
        &mut self,
        turn: &mut Turn,
        Withdrawal { order, quantity, reason, .. }: Withdrawal,
    ) {
        self.call(2, turn, [order.0 as i64, quantity as i64, reason as i64, 0]);
    }

    fn at_start(&mut self, turn: &mut Turn) {
        self.call(3, turn, [0; 4]);
    }

    fn at_end(&mut self, turn: &mut Turn) {
        self.call(4, turn, [0; 4]);
    }

    fn fork(&self) -> Option<Box<dyn Trader>> {
        Some(Box::new(self.clone()))
    }
}
