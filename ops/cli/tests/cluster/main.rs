//! The real program, as three processes on loopback, used as its users would and killed on the way.

mod audit_guide;
mod backups;
mod calendar;
mod chaos;
mod command_line;
mod damage;
mod failover;
mod founding;
mod members;
mod protocol;
mod recovery;
mod runbook;
mod scenarios;
mod support;
mod versions;
