//! What happens in one run: time, messages, markets, traders and the loop that drives them.
//!
//! The kernel knows nothing of plugins, scenarios or threads. Each module uses only the modules listed above it.

pub(crate) mod time;

pub(crate) mod agenda;

pub(crate) mod tickets;

pub(crate) mod queue;

pub(crate) mod budget;
pub(crate) mod log;

pub(crate) mod messages;

pub(crate) mod mail;

pub(crate) mod inbox;

pub(crate) mod progress;

pub(crate) mod trials;

pub(crate) mod passive;

pub(crate) mod attachment;
pub(crate) mod board;
pub(crate) mod run;

pub(crate) mod market;

pub(crate) mod clock;

pub(crate) mod storage;

pub(crate) mod trader;

pub(crate) mod scheduler;

pub(crate) mod owners;

pub(crate) mod group;

pub(crate) mod agent;

pub(crate) mod agents;

pub(crate) mod sampling;

pub(crate) mod event_loop;
