//! An offset up to which the log is known to have been synced, in a file outside the log's folder.
//!
//! `chunked-wal` finds its chunks by listing that folder, so it cannot tell that the newest is lost,
//! or a synced end from an unsynced one.
//!
//! The file is overwritten after each fsync of the log, and is itself fsynced only once for each
//! chunk. A power cut can therefore take it back within the newest chunk, and so can a time under a
//! build that does not keep it. It is then too low, which is still true.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{AtPath, Result, files};

pub(super) struct Watermark {
    path: PathBuf,
    file: File,
    /// Where the log's newest chunk started when the file was last fsynced.
    chunk_start: AtomicU64,
}

impl Watermark {
    /// The offset, unless the file is missing or damaged.
    pub fn read(path: &Path) -> Result<Option<u64>> {
        let Some(bytes) = files::if_found(fs::read(path)).at(path)? else { return Ok(None) };
        let offset = files::checked_number(&bytes);
        if offset.is_none() {
            tracing::warn!(path = %path.display(), "passing over a damaged watermark");
        }
        Ok(offset)
    }

    /// Sets it to `offset`. A file that is there already needs no more room for that.
    pub fn open(path: &Path, chunk_start: u64, offset: u64) -> Result<Self> {
        let bytes = files::with_checksum(&offset.to_le_bytes());
        if !files::exists(path)? {
            files::replace(path, &bytes)?;
        }
        let file = File::options().write(true).open(path).at(path)?;
        file.write_all_at(&bytes, 0).at(path)?;
        file.set_len(bytes.len() as u64).and_then(|()| file.sync_data()).at(path)?;
        Ok(Self { path: path.to_owned(), file, chunk_start: chunk_start.into() })
    }

    /// Records that the log is synced up to `offset`, in the chunk that begins at `chunk_start`.
    pub fn raise(&self, chunk_start: u64, offset: u64) -> Result {
        // It lies within one sector, so overwriting it cannot tear it.
        self.file.write_all_at(&files::with_checksum(&offset.to_le_bytes()), 0).at(&self.path)?;
        if self.chunk_start.swap(chunk_start, Ordering::Relaxed) != chunk_start {
            self.file.sync_data().at(&self.path)?;
        }
        Ok(())
    }
}
