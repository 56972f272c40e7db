//! Watches the space left on the data folder's disk.
//!
//! A ballast file is held while there is enough and deleted when there is not. So even if another
//! program fills the disk at a stroke, there is still room for cancels.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::fs::FallocateFlags;
use tamarack_store::StoreError;
use tokio::sync::watch;

use crate::{Config, host};

const CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RESERVE_BYTES: u64 = 1 << 30;
const BALLAST_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum DiskSpace {
    /// Another entry might not fit, so none is taken.
    Exhausted,
    /// Less than the reserve is left, which is for cancels and operators.
    Short,
    Enough,
}

pub(crate) struct Disk {
    folder: PathBuf,
    reserve_bytes: Option<u64>,
    state: watch::Sender<(DiskSpace, u64)>,
    /// The last attempt to make the ballast failed, which has been logged.
    lacks_ballast: AtomicBool,
}

impl Disk {
    /// Measures once, before anything is written.
    pub fn open(config: &Config) -> io::Result<Arc<Self>> {
        let state = watch::Sender::new((DiskSpace::Enough, u64::MAX));
        let disk = Self {
            folder: config.data_dir.clone(),
            reserve_bytes: config.disk_reserve_bytes,
            state,
            lacks_ballast: AtomicBool::new(false),
        };
        disk.measure()?;
        Ok(Arc::new(disk))
    }

    pub async fn watch(self: Arc<Self>) -> io::Result<()> {
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let disk = Arc::clone(&self);
            host::blocking(move || disk.measure()).await?;
        }
    }

    pub fn space(&self) -> DiskSpace {
        self.state.borrow().0
    }

    /// Whether less than the reserve is free.
    pub fn is_short(&self) -> bool {
        self.space() != DiskSpace::Enough
    }

    pub fn free_bytes(&self) -> u64 {
        self.state.borrow().1
    }

    fn measure(&self) -> io::Result<()> {
        let measured = host::disk_space(&self.folder).map_err(at(&self.folder))?;
        let Some((free, size)) = measured else { return Ok(()) };
        let (ballast, ballast_bytes) = (self.folder.join("ballast"), BALLAST_BYTES.min(size / 16));
        let held = match fs::metadata(&ballast) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => 0,
            file => file.map_err(at(&ballast))?.len(),
        };
        // Counted as free, so that letting it go does not look like room coming back.
        let free = free.saturating_add(held);
        let reserve = self.reserve_bytes.unwrap_or(RESERVE_BYTES.min(size / 10));
        let space = match free {
            _ if free < ballast_bytes / 4 => DiskSpace::Exhausted,
            _ if free < reserve.saturating_add(ballast_bytes) => DiskSpace::Short,
            _ => DiskSpace::Enough,
        };
        if space != DiskSpace::Enough && held > 0 {
            fs::remove_file(&ballast).map_err(at(&ballast))?;
        } else if space == DiskSpace::Enough && held == 0 {
            self.make_ballast(&ballast, ballast_bytes);
        }
        match self.state.send_replace((space, free)).0 {
            before if before == space => {}
            _ if space == DiskSpace::Enough => tracing::info!(free, "the disk has room again"),
            _ => {
                tracing::warn!(free, reserve, room = ?space, folder = %self.folder.display(), "the disk is nearly full")
            }
        }
        Ok(())
    }

    /// A node can do without, as on a file system that cannot allocate room in advance.
    fn make_ballast(&self, path: &Path, bytes: u64) {
        let made = File::create(path)
            .and_then(|file| Ok(rustix::fs::fallocate(file, FallocateFlags::empty(), 0, bytes)?));
        let was_logged = self.lacks_ballast.swap(made.is_err(), Ordering::Relaxed);
        if let Err(error) = made.map_err(at(path))
            && !was_logged
        {
            tracing::warn!(%error, "cannot hold room in reserve for cancels");
        }
    }
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> StoreError {
    |cause| StoreError::Io { path: path.to_owned(), cause }
}
