//! The engine's work follows its commands and events, and not the size of the book.
//!
//! Each test plays a scenario at two sizes and compares the steps counted, so none depends on a clock.

mod calls;
mod continuous;
mod dark;
mod harness;
mod mass_cancels;
mod minimum_fills;
mod random_flow;
mod special_session;
