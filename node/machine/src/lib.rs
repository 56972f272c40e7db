//! The replicated state machine: log entries in, journal records out.
