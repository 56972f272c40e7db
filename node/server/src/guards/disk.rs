//! Watches the room left on the data folder's disk.
//!
//! A ballast file is held while there is enough and deleted when there is not. So even if another
//! program fills the disk at a stroke, there is still room for cancels.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::FallocateFlags;
use tokio::sync::watch;

use crate::{Config, host};

const CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RESERVE_BYTES: u64 = 1 << 30;
const BALLAST_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Room {
    /// Another entry might not fit, so none is taken.
    Exhausted,
    /// Less than the reserve is left, which is for cancels and operators.
    Short,
    Enough,
}

pub(crate) struct Disk {
    folder: PathBuf,
    reserve_bytes: Option<u64>,
    state: watch::Sender<(Room, u64)>,
}

impl Disk {
    /// Looks once, before anything is written.
    pub fn open(config: &Config) -> io::Result<Arc<Self>> {
        let state = watch::Sender::new((Room::Enough, u64::MAX));
        let disk = Self {
            folder: config.data_dir.clone(),
            reserve_bytes: config.disk_reserve_bytes,
            state,
        };
        disk.look()?;
        Ok(Arc::new(disk))
    }

    pub async fn watch(self: Arc<Self>) -> io::Result<()> {
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let disk = Arc::clone(&self);
            host::blocking(move || disk.look()).await?;
        }
    }

    pub fn room(&self) -> Room {
        self.state.borrow().0
    }

    pub fn free_bytes(&self) -> u64 {
        self.state.borrow().1
    }

    fn look(&self) -> io::Result<()> {
        let Some((free, size)) = host::disk_space(&self.folder)? else { return Ok(()) };
        let (ballast, ballast_bytes) = (self.folder.join("ballast"), BALLAST_BYTES.min(size / 16));
        let held = fs::metadata(&ballast).map_or(0, |file| file.len());
        // Counted as free, so that letting it go does not look like room coming back.
        let free = free.saturating_add(held);
        let reserve = self.reserve_bytes.unwrap_or(RESERVE_BYTES.min(size / 10));
        let room = match free {
            _ if free < ballast_bytes / 4 => Room::Exhausted,
            _ if free < reserve.saturating_add(ballast_bytes) => Room::Short,
            _ => Room::Enough,
        };
        if room != Room::Enough && held > 0 {
            fs::remove_file(&ballast)?;
        } else if room == Room::Enough && held == 0 {
            // A file system that cannot do this goes without.
            File::create(&ballast)
                .map(|file| rustix::fs::fallocate(file, FallocateFlags::empty(), 0, ballast_bytes))
                .ok();
        }
        match self.state.send_replace((room, free)).0 {
            before if before == room => {}
            _ if room == Room::Enough => tracing::info!(free, "the disk has room again"),
            _ => {
                tracing::warn!(free, reserve, ?room, folder = %self.folder.display(), "the disk is nearly full")
            }
        }
        Ok(())
    }
}
