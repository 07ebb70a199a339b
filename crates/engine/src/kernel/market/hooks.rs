//! Which of a rule's methods are its own.
//!
//! The default of a method leaves a mark here, from which the matcher learns that it need not call it again.

use std::any::TypeId;
use std::cell::Cell;

/// A set of the methods that orders pass through.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Hooks(u8);

thread_local! {
    /// The latest default that ran. The type tells a rule's own from that of another rule to which it passed the call.
    static DEFAULT: Cell<Option<(TypeId, Hooks)>> = const { Cell::new(None) };
}

impl Hooks {
    pub const ADMITS: Hooks = Hooks(1);
    pub const BAND: Hooks = Hooks(2);
    pub const ALLOCATE: Hooks = Hooks(4);
    pub const FEES: Hooks = Hooks(8);
    pub const TRADED: Hooks = Hooks(16);
    pub const HOLD: Hooks = Hooks(32);
    pub const ALL: Hooks = Hooks(u8::MAX);

    #[inline(always)]
    pub fn has(self, hook: Hooks) -> bool {
        self.0 & hook.0 != 0
    }

    pub fn of_all(sets: impl Iterator<Item = Hooks>) -> Hooks {
        Hooks(sets.fold(0, |all, set| all | set.0))
    }

    /// The default of this hook runs, for a rule of type `R`.
    pub fn mark_default<R: ?Sized + 'static>(self) {
        DEFAULT.set(Some((TypeId::of::<R>(), self)));
    }

    /// Follows a call of `hook` on a rule of this type. Drops it from the set, and returns true, if it was the default.
    #[inline(always)]
    pub fn drop_if_default(&mut self, hook: Hooks, rule: TypeId) -> bool {
        let is_default = DEFAULT.get() == Some((rule, hook));
        if is_default {
            self.0 &= !hook.0;
        }
        is_default
    }
}
