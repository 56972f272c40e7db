//! Snapshots in sled: one database for each generation, in chunks, under our own checksum.
//!
//! A generation is written under another name and renamed once every file is synced, because
//! sled's own flush does not promise that. So one that exists was once whole.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use bytes::Bytes;
use prost::Message;
use tamarack_proto::raft::v1::SnapshotManifest;

use crate::error::AtPath;
use crate::{FORMAT_VERSION, StoreError, files};

/// The second is what a node falls back on when the newest will not open.
const GENERATIONS_KEPT: usize = 2;
/// Well under the size at which sled moves a value to a file of its own.
const CHUNK_BYTES: usize = 32 << 10;
const CACHE_BYTES: u64 = 8 << 20;
const MANIFEST_KEY: &[u8] = b"manifest";
const CHUNK_PREFIX: &[u8] = b"state/";
const EXTENSION: &str = "sled";

/// The replicated state at one entry of the log.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    manifest: SnapshotManifest,
    state: Bytes,
}

impl Snapshot {
    /// Completes `manifest` with the format, size and checksum of `state`.
    pub fn new(mut manifest: SnapshotManifest, state: Bytes) -> Self {
        manifest.format_version = FORMAT_VERSION;
        manifest.size = state.len() as u64;
        manifest.checksum = checksum(&manifest, &state);
        Self { manifest, state }
    }

    /// Checks a snapshot that was read from `origin`, a file or a peer.
    pub fn checked(
        manifest: SnapshotManifest,
        state: Bytes,
        origin: &Path,
    ) -> Result<Self, StoreError> {
        StoreError::check_format(origin, manifest.format_version)?;
        if manifest.checksum != checksum(&manifest, &state) {
            return Err(StoreError::damaged(origin, "the snapshot's checksum is wrong"));
        }
        Ok(Self { manifest, state })
    }

    /// What it covers.
    pub fn manifest(&self) -> &SnapshotManifest {
        &self.manifest
    }

    /// The encoded state.
    pub fn state(&self) -> &Bytes {
        &self.state
    }

    /// Its generation: the index of the last log entry that it covers.
    pub fn generation(&self) -> u64 {
        self.manifest.last_applied.map_or(0, |id| id.index)
    }
}

fn checksum(manifest: &SnapshotManifest, state: &[u8]) -> Bytes {
    let manifest = SnapshotManifest { checksum: Bytes::new(), ..manifest.clone() }.encode_to_vec();
    Bytes::copy_from_slice(
        blake3::Hasher::new().update(&manifest).update(state).finalize().as_bytes(),
    )
}

/// A node's snapshots. Clones take turns, because sled lets only one user open a database.
#[derive(Clone, Debug)]
pub struct Snapshots {
    folder: PathBuf,
    turn: Arc<Mutex<()>>,
    latest_bytes: Arc<AtomicU64>,
}

impl Snapshots {
    /// Opens or creates the folder, and clears away what a crash left unfinished.
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        files::create_folder(folder)?;
        for number in files::numbers(folder, "partial")? {
            remove(&files::numbered(folder, number, "partial"))?;
        }
        Ok(Self { folder: folder.to_owned(), turn: Arc::default(), latest_bytes: Arc::default() })
    }

    /// The generations on disk, oldest first.
    pub fn generations(&self) -> Result<Vec<u64>, StoreError> {
        files::numbers(&self.folder, EXTENSION)
    }

    /// The size of the last state that was written since the folder was opened.
    pub fn latest_bytes(&self) -> u64 {
        self.latest_bytes.load(Ordering::Relaxed)
    }

    /// Where a generation is.
    pub fn path(&self, generation: u64) -> PathBuf {
        files::numbered(&self.folder, generation, EXTENSION)
    }

    /// Makes `snapshot` durable, and removes all but the newest two generations.
    pub fn write(&self, snapshot: &Snapshot) -> Result<(), StoreError> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.path(snapshot.generation());
        if path.exists() {
            return Ok(());
        }
        let partial = path.with_extension("partial");
        fill(&partial, snapshot).at(&partial)?;
        files::publish(&partial, &path)?;
        self.latest_bytes.store(snapshot.manifest.size, Ordering::Relaxed);
        for &old in self.generations()?.iter().rev().skip(GENERATIONS_KEPT) {
            // Renamed first, so that a crash part-way leaves no half of a generation.
            let discarded = self.path(old).with_extension("partial");
            fs::rename(self.path(old), &discarded).at(&discarded)?;
            remove(&discarded)?;
        }
        Ok(())
    }

    /// Reads and checks a generation.
    pub fn read(&self, generation: u64) -> Result<Snapshot, StoreError> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.path(generation);
        // Opening what is not there would create it.
        fs::metadata(&path).at(&path)?;
        // sled can panic on damaged files, and a bad snapshot must cost only a longer replay.
        let (manifest, state) = std::panic::catch_unwind(|| load(&path))
            .unwrap_or_else(|_| Err(io::Error::other("sled cannot read it")))
            .map_err(|error| StoreError::damaged(&path, error))?;
        Snapshot::checked(manifest, state.into(), &path)
    }

    /// Takes a damaged generation out of use, and leaves it for an operator to look at.
    pub fn set_aside(&self, generation: u64) -> Result<(), StoreError> {
        let aside = self.path(generation).with_extension("damaged");
        if aside.exists() {
            remove(&aside)?;
        }
        fs::rename(self.path(generation), &aside).at(&aside)
    }
}

fn remove(path: &Path) -> Result<(), StoreError> {
    fs::remove_dir_all(path).at(path)
}

fn fill(path: &Path, snapshot: &Snapshot) -> io::Result<()> {
    with_database(path, |database| {
        for (chunk, number) in snapshot.state.chunks(CHUNK_BYTES).zip(0_u64..) {
            database.insert([CHUNK_PREFIX, &number.to_be_bytes()].concat(), chunk)?;
        }
        database.insert(MANIFEST_KEY, snapshot.manifest.encode_to_vec())?;
        database.flush()?;
        Ok(())
    })
}

fn load(path: &Path) -> io::Result<(SnapshotManifest, Vec<u8>)> {
    with_database(path, |database| {
        let manifest = database.get(MANIFEST_KEY)?.ok_or(io::Error::other("it has no manifest"))?;
        let mut state = Vec::new();
        for chunk in database.scan_prefix(CHUNK_PREFIX).values() {
            state.extend_from_slice(&chunk?);
        }
        Ok((SnapshotManifest::decode(&*manifest)?, state))
    })
}

fn with_database<T>(path: &Path, work: impl FnOnce(&sled::Db) -> io::Result<T>) -> io::Result<T> {
    /// sled's background threads keep a database locked for a moment after it is dropped.
    const UNLOCK_WAIT_MAX: Duration = Duration::from_secs(10);
    let config = sled::Config::new().path(path).cache_capacity(CACHE_BYTES).flush_every_ms(None);
    let started = Instant::now();
    loop {
        match config.open() {
            Err(sled::Error::Io(error))
                if error.to_string().contains("could not acquire lock")
                    && started.elapsed() < UNLOCK_WAIT_MAX =>
            {
                thread::sleep(Duration::from_millis(5));
            }
            opened => return work(&opened?),
        }
    }
}
