//! State that a binding to another language keeps for a whole run.

use std::any::Any;

/// A binding's state for one run. Each run starts without an attachment.
#[doc(hidden)]
pub trait Attachment: Any + Send + Sync {
    /// A copy for a fork, if one can be made. This must call `copy_traders`. Before that, it may arrange that where a
    /// trader refers to a part of this attachment, the trader's copy will refer to the same part of the attachment's
    /// copy.
    fn fork(&self, copy_traders: &mut dyn FnMut()) -> Option<Box<dyn Attachment>>;
}

/// A run's attachment, if it has one. A clone is empty, and a fork then fills it with [`Attachment::fork`].
#[derive(Default)]
pub(crate) struct Attached(pub Option<Box<dyn Attachment>>);

impl Clone for Attached {
    fn clone(&self) -> Attached {
        Attached(None)
    }
}
