//! Running a scenario. The `tickwalk` crate wraps this, and plugins need none of it.
//!
//! A [`Plan`] is a checked scenario. [`Plan::simulate`] turns replicates into [`Part`]s, in any order
//! and on any machine, and [`Plan::assemble`] turns all the parts into tables.

mod assemble;
mod control;
mod part;
mod plan;
mod workers;

pub use assemble::{Outcome, Warning};
pub use control::{Control, Failure};
pub use part::{Chunk, Part, Totals};
pub use plan::Plan;
pub(crate) use plan::{Instance, PointPlan};
