//! The real program, as three processes on loopback, used as its users would and killed on the way.

mod calendar;
mod command_line;
mod failover;
mod protocol;
mod recovery;
mod scenarios;
mod support;
