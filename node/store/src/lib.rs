//! What a node keeps on disk: its identity, the Raft log, the journal and snapshots.
//!
//! Everything here blocks, and nothing here knows Raft's library or decides when to write.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod backup;
mod error;
mod files;
mod folder;
pub mod journal;
mod log;
mod restore;
mod snapshots;

pub use backup::Backup;
pub use error::StoreError;
use error::{AtPath, Result, damaged, ensure, unsuitable};
pub use folder::{DataFolder, journal_folder};
pub use log::Log;
pub use restore::{Salvaged, restore, salvage};
pub use snapshots::{Snapshot, Snapshots};

/// The format of every file that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;
