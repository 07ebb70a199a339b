//! Estimators and their standard errors, for plugins and tests.

mod batches;
mod sample;

pub use batches::{Batches, Ratios, SerialCheck};
pub use sample::{
    Estimate, Moments, ks_distance, ks_p_value, normal_cdf, quantile, sorted, tail_index,
};
