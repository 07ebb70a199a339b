//! The plugins of the wheel that this library is.

use std::sync::OnceLock;

use tickwalk::Registry;

pub(crate) static REGISTRY: OnceLock<Registry> = OnceLock::new();

pub(crate) fn registry() -> Registry {
    REGISTRY.get().cloned().unwrap_or_default()
}
