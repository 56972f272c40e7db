//! The journal: every committed entry with its events, hash-chained, in segment files.
//!
//! It only grows, so it can be read while its node writes. The layout is in `format`.

mod format;
mod reader;
mod writer;

use std::path::{Path, PathBuf};

pub use reader::JournalReader;
pub use writer::JournalWriter;

use crate::{StoreError, files};

const EXTENSION: &str = "journal";

/// The number of each segment's first entry, lowest first.
pub fn segments(folder: &Path) -> Result<Vec<u64>, StoreError> {
    files::numbers(folder, EXTENSION)
}

/// The segment whose first entry is `first_number`.
pub fn segment_path(folder: &Path, first_number: u64) -> PathBuf {
    files::numbered(folder, first_number, EXTENSION)
}
