//! Which days the market trades, and when, in Toronto.
//!
//! The leader resolves each day to instants and logs them, so replay never depends on this crate.
//! The zone data is the copy bundled with `jiff`, never the host's.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod calendar;
mod toronto;

pub use calendar::{Calendar, CalendarError, DAYS_DUE_MAX, scenario_start, shift_to_open};
pub use toronto::{
    date_of, format_date, format_time, format_timestamp, parse_date, parse_time, resolve,
};
