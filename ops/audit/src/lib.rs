//! Replays and checks a Tamarack journal. It needs no server, and changes nothing on disk.

mod verify;

pub use verify::{AuditError, Progress, Verified, verify};
