//! tickwalk, with a plugin added.

mod flow;

/// The shipped plugins, and this crate's.
pub fn registry() -> tickwalk::Registry {
    tickwalk::registry().with::<flow::MyPlugin>()
}

#[cfg(feature = "python")]
tickwalk_python::module!(my_plugin, registry());
