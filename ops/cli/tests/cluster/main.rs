//! The real program, as three processes on loopback, used as its users would and killed on the way.

mod access;
mod audit_guide;
mod backups;
mod bench;
mod calendar;
mod chaos;
mod command_line;
mod console;
mod damage;
mod disconnects;
mod failover;
mod feeds;
mod founding;
mod limits;
mod members;
mod protocol;
mod public_book;
mod recovery;
mod roles;
mod runbook;
mod scenarios;
mod support;
mod telemetry;
mod tls;
mod trading_commands;
mod versions;
