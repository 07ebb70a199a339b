//! Whole-program and statistical tests. Seeds are fixed, and tolerances are in standard errors.

mod bad_input;
mod clocks;
mod composition;
mod edges;
mod engine;
mod facts;
mod fitting;
mod fixtures;
mod folders;
mod forms;
mod known_answers;
mod latency;
mod laws;
mod manual;
mod paper;
mod program;
mod random_scenarios;
mod repeatability;
mod replay;
mod reports;
mod support;
mod systems;
mod theory;
mod ties;
mod traders;
