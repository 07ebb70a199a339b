//! tickwalk's engine and plugin API. It names no plugin and does not link polars.
//!
//! A plugin is a struct of settings with one method, which adds to a [`Model`]:
//!
//! ```
//! use tickwalk_engine::prelude::*;
//!
//! /// Sends one-share market orders on a coin flip.
//! #[derive(Deserialize)]
//! struct NoiseTaker {
//!     rate: Rate,
//! }
//!
//! impl Plugin for NoiseTaker {
//!     const NAME: &str = "NoiseTaker";
//!
//!     fn build(&self, model: &mut Model) -> Result<(), Error> {
//!         model.source("noise", Clock::poisson(self.rate), |turn| {
//!             let side = if turn.rng().random() { Side::Buy } else { Side::Sell };
//!             turn.submit(Order::market(side, 1));
//!         });
//!         Ok(())
//!     }
//! }
//! ```

// Each module uses only the modules above it in this list, and names them by their paths. A test checks both rules.

pub mod math;

mod decimal;

mod memory;

mod settings;

mod control;

mod random;

mod tail;

mod law;

mod tables;

mod kernel;

mod systems;

mod model;

mod plugin;

mod point;

mod simulation;

mod job;

pub mod testing;

pub use control::Failure;
pub use decimal::decimal;
pub use kernel::agents::SourceCount;
pub use kernel::board::Consolidated;
pub use kernel::clock::{Clock, Countdown, Dial, Pace, Timer};
pub use kernel::market::{
    Action, Auction, Effect, Exchange, Incoming, LifeEvent, Market, OrderBook, OrderEvent, Print,
    PrivateWorth, Quote, Rule, Sample, Shared, Standing, Trade, Turnover, ValuePath, View, Watch,
};
pub use kernel::messages::{Fill, Withdrawal, WithdrawalReason};
pub use kernel::time::Time;
pub use kernel::trader::{Account, OpenOrder, Population, Total, Trader, Turn};
pub use law::{Law, LawPlugin};
#[doc(hidden)]
pub use memory::has_room;
pub use model::{FlowPhases, Model, Recorded};
pub use num_complex::Complex64 as Complex;
pub use plugin::{Listing, Plugin, Registry, Role};
pub use random::Stream;
pub use settings::{PerSide, Positive, Rate, Stop};
pub use simulation::{ControlledTrader, Ensemble, Simulation};
pub use systems::{Actions, Batch, Participant, Source};
pub use tables::{
    Axis, Cell, Column, Comparison, Figure, Kind, Layer, Mark, Output, Row, Summary, Table,
    TableId, Values, intern,
};
pub use tail::Tail;
pub use tickwalk_book::{
    Book, Level, Order, OrderId, Owner, Policy, Price, Quantity, Resting, SelfTrade, Side,
};
pub use tickwalk_scenario::{DataFile, Error, Scenario, Swept, unknown_name};
pub use {bevy_ecs, rand, rand_distr};

/// What it takes to run a scenario. This module serves the workspace's own crates, and is no part of the stable
/// interface.
#[doc(hidden)]
pub mod run {
    pub use tickwalk_scenario::printable;

    pub use crate::control::{Control, Failure, panic_message};
    pub use crate::job::{
        Chunk, HeldRows, Outcome, Part, Plan, STACK_BYTES, Totals, Warning, finish_run, start_run,
    };
    pub use crate::kernel::attachment::Attachment;
    pub use crate::simulation::{Deed, Past};
}

/// What most plugins need.
pub mod prelude {
    // Bevy's derive macros look for their crate by this name.
    pub use bevy_ecs;
    pub use bevy_ecs::prelude::{
        Changed, ChildOf, Children, Commands, Component, Entity, Local, Name, Query, Res, ResMut,
        Resource, Single, With, Without,
    };
    pub use rand::RngExt;
    pub use serde::Deserialize;

    pub use crate::{
        Account, Actions, Axis, Batch, Clock, Comparison, Error, Figure, Fill, Law, LawPlugin,
        Layer, Mark, Model, Order, OrderBook, OrderId, Output, Participant, PerSide, Plugin,
        Policy, Population, Positive, Price, Quantity, Rate, Registry, Role, Rule, Side, Stop,
        Stream, Summary, TableId, Time, Trade, Trader, Turn, View, Watch, table,
    };
}
