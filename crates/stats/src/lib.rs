//! Estimators and their standard errors, for plugins and tests.

mod batches;
mod long_run;
mod mean;
mod paired;
mod ratios;
mod sample;

pub use batches::Batches;
pub use long_run::{Doubt, LongRun, Trace};
pub use mean::Mean;
pub use paired::Paired;
pub use ratios::{Ratios, SerialCheck};
pub use sample::{
    DOMINATED, Estimate, Moments, TOO_FEW_RUNS, dominance_note, ks_distance, ks_p_value,
    normal_cdf, quantile, share_interval, sorted, tail_index,
};
