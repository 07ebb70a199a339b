//! Running all of a scenario, on threads.
//!
//! A [`Plan`] is a checked scenario. [`Plan::simulate`] turns replicates into [`Part`]s, in any order
//! and on any machine, and [`Plan::assemble`] turns all the parts into tables.

mod assemble;
mod demand;
mod labels;
mod one_run;
mod part;
mod plan;
mod workers;

pub use assemble::{Outcome, Warning};
pub use demand::HeldRows;
pub use one_run::{finish_run, start_run};
pub use part::{Chunk, Part, Totals};
pub use plan::Plan;
pub use workers::STACK_BYTES;
