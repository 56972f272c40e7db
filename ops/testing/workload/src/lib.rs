//! Seeded order flow, for demonstrations, benchmarks and tests.
//!
//! A [`Flow`] makes the engine's commands, and a [`Profile`] says how many of each kind, at what
//! prices and with which [`instructions`]. [`to_wire`] and [`write_scenario`] give a flow the other
//! forms that it is needed in. [`Random`] makes every seeded choice outside the engine.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

pub mod demo;
mod flow;
mod forms;
pub mod instructions;
mod profiles;
mod random;

pub use flow::{Flow, Instruction, Profile, Sent, Spread, name, names};
pub use forms::{to_wire, write_scenario};
pub use random::{Random, seeds};
