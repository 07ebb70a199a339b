//! The native half of tickwalk's Python package.
//!
//! [`module!`] makes a wheel of any crate into that whole package, with more plugins.

// Each module uses only those above it.
mod errors;

mod forked;
mod wheel;

mod calls;

mod settings;

mod tables;

mod deeds;
mod stepped;

mod access;

mod market_data;
mod shared;
mod turn;

mod agents;

mod compiled;
mod law;

mod plugin;

mod context;

mod task;

mod results;

mod job;

mod request;

mod simulation;

use std::ffi::{CString, OsString};

#[doc(hidden)]
pub use pyo3;

use pyo3::prelude::*;
use tickwalk::Registry;

use crate::errors::raised;
use crate::wheel::{REGISTRY, registry};

/// Makes this crate's library a Python module with all of the `tickwalk` package's functions, and the plugins
/// of a registry. The name must be the library's.
///
/// ```text
/// tickwalk_python::module!(my_plugin, tickwalk::registry().with::<MyPlugin>());
/// ```
#[macro_export]
macro_rules! module {
    ($name:ident, $registry:expr) => {
        #[$crate::pyo3::pymodule(crate = "tickwalk_python::pyo3")]
        fn $name(
            module: &$crate::pyo3::Bound<'_, $crate::pyo3::types::PyModule>,
        ) -> $crate::pyo3::PyResult<()> {
            $crate::embed(module, $registry)
        }
    };
}

#[cfg(feature = "module")]
#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    fill(module, tickwalk::registry())
}

fn fill(module: &Bound<'_, PyModule>, registry: Registry) -> PyResult<()> {
    REGISTRY.get_or_init(|| registry);
    forked::IMPORTER.get_or_init(std::process::id);
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<request::Request>()?;
    module.add_class::<job::Job>()?;
    module.add_class::<results::Results>()?;
    module.add_class::<turn::Turn>()?;
    module.add_class::<turn::OpenOrder>()?;
    module.add_class::<market_data::Print>()?;
    module.add_class::<market_data::Indicative>()?;
    module.add_class::<market_data::Consolidated>()?;
    module.add_class::<simulation::Starter>()?;
    module.add_class::<simulation::Simulation>()?;
    module.add_function(wrap_pyfunction!(task::simulate_chunks, module)?)?;
    module.add_function(wrap_pyfunction!(catalogue, module)?)?;
    module.add_function(wrap_pyfunction!(compiled::addresses, module)?)?;
    module.add_function(wrap_pyfunction!(examples, module)?)?;
    module.add_function(wrap_pyfunction!(example, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}

macro_rules! sources {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../python/tickwalk/", $name, ".py")))),*] };
}

/// The Python half, each file after those that it imports.
const SOURCES: &[(&str, &str)] = &sources!(
    "_settings",
    "_extend",
    "_saving",
    "_ladder",
    "_results",
    "_hooks",
    "_numba_calls",
    "_numba_turn",
    "_numba_state",
    "_numba_guards",
    "_numba_passes",
    "_numba_errors",
    "_numba",
    "_compiled",
    "_prepare",
    "_ron",
    "_outline",
    "_scenario",
    "plugins",
    "_progress",
    "_arguments",
    "_lease",
    "_cluster",
    "_run",
    "_simulation",
    "_data",
    "_catalogue",
    "envs",
    "_parallel",
    "__init__"
);

/// The optional library that files need, by the start of their names.
const NEEDS: [(&str, &str); 3] =
    [("_numba", "numba"), ("envs", "gymnasium"), ("_parallel", "pettingzoo")];

/// Makes `module` a package, from the Python source that is built into this library.
#[doc(hidden)]
pub fn embed(module: &Bound<'_, PyModule>, registry: Registry) -> PyResult<()> {
    let (py, package) = (module.py(), module.name()?.to_string());
    let modules = py.import("sys")?.getattr("modules")?;
    let submodule = |name: &str| {
        let submodule = PyModule::new(py, &format!("{package}.{name}"))?;
        submodule.setattr("__package__", &package)?;
        modules.set_item(submodule.name()?, &submodule)?;
        module.setattr(name, &submodule).map(|()| submodule)
    };
    modules.set_item(&package, module)?;
    fill(&submodule("_native")?, registry)?;
    for &(name, source) in SOURCES {
        // A package of one file cannot put off a part until it is imported.
        let needs = NEEDS.iter().find(|(start, _)| name.starts_with(start));
        if let Some((_, library)) = needs
            && py.import("importlib.util")?.call_method1("find_spec", (library,))?.is_none()
        {
            continue;
        }
        let target = submodule(if name == "__init__" { "_api" } else { name })?;
        py.run(&CString::new(source)?, Some(&target.dict()), None)?;
        // A wheel's package has only what is added to its library.
        if name == "envs" {
            module.add(name, target)?;
        }
    }
    let api = module.getattr("_api")?;
    api.getattr("__all__")?
        .extract::<Vec<String>>()?
        .iter()
        .try_for_each(|name| module.add(name, api.getattr(name)?))
}

/// As JSON, each plugin's and law's name, whether it is a law, its documentation and its settings; and a market's.
#[pyfunction]
fn catalogue() -> String {
    let entry = |listing: tickwalk_engine::Listing| {
        serde_json::json!([listing.name, listing.role.is_none(), listing.doc, (listing.outline)()])
    };
    let plugins: Vec<_> = registry().listings().into_iter().map(entry).collect();
    serde_json::json!({ "plugins": plugins, "market": tickwalk_scenario::outline::<tickwalk_engine::Market>() }).to_string()
}

#[pyfunction]
fn examples() -> Vec<&'static str> {
    tickwalk::examples().map(|(name, _)| name).collect()
}

#[pyfunction]
fn example(name: &str) -> PyResult<&'static str> {
    tickwalk::example(name).map_err(raised)
}

#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    forked::with_polars(py, || tickwalk::main_with_args(registry(), arguments))
}
