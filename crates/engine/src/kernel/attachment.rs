//! State that a binding to another language keeps for a whole run.

use std::any::Any;

/// Each run starts without one.
#[doc(hidden)]
pub trait Attachment: Any + Send + Sync {
    /// A copy for a fork, if one can be made. It must call `copy_traders`, and may first see to it that traders who
    /// refer to parts of it will refer to those of the copy.
    fn fork(&self, copy_traders: &mut dyn FnMut()) -> Option<Box<dyn Attachment>>;
}

/// A clone is empty, and a fork then fills it.
#[derive(Default)]
pub(crate) struct Attached(pub Option<Box<dyn Attachment>>);

impl Clone for Attached {
    fn clone(&self) -> Attached {
        Attached(None)
    }
}
