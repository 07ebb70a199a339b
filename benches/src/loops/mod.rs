//! Loops that are each written for one model and nothing else, as a researcher would write them by hand.

pub mod agents;
pub mod auction;
pub mod cont_stoikov_talreja;
pub mod renewal;
