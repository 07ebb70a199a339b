//! Which of the methods of `Rule` a rule overrides.
//!
//! A default method leaves a mark here when it runs. From the mark, the matcher learns that it need not call that
//! method of that rule again.

use std::any::TypeId;
use std::cell::Cell;

/// A set of hooks. Here a hook is a method of `Rule` that the matcher calls for requests or trades.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Hooks(u8);

thread_local! {
    /// The latest default method that ran, and the type of rule that it ran for. The type is needed because a rule's
    /// own method may delegate to the default method of another rule.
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

    /// Marks that this hook's default method is running, for a rule of type `R`.
    pub fn mark_default<R: ?Sized + 'static>(self) {
        DEFAULT.set(Some((TypeId::of::<R>(), self)));
    }

    /// To be used just after calling `hook` on a rule whose type is `rule`. If the default method ran, drops the hook
    /// from this set and returns true.
    #[inline(always)]
    pub fn drop_if_default(&mut self, hook: Hooks, rule: TypeId) -> bool {
        let is_default = DEFAULT.get() == Some((rule, hook));
        if is_default {
            self.0 &= !hook.0;
        }
        is_default
    }
}
