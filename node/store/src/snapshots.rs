//! Snapshots in sled: one database for each generation, in chunks, under our own checksum.
//!
//! A generation is written under another name and renamed once every file is synced, because
//! sled's own flush does not promise that. So one that exists was once whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use bytes::Bytes;
use prost::Message;
use tamarack_proto::raft::v1::SnapshotManifest;

use crate::{AtPath, FORMAT_VERSION, Result, StoreError, damaged, ensure, files};

/// The second is what a node falls back on when the newest will not open.
const GENERATIONS_KEPT: usize = 2;
/// Well under the size at which sled moves a value to a file of its own.
const CHUNK_BYTES: usize = 32 << 10;
const CACHE_BYTES: u64 = 8 << 20;
/// Two of sled's segments, which is more than opening a database adds to it.
const PROBE_BYTES: usize = 1 << 20;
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
    pub fn checked(manifest: SnapshotManifest, state: Bytes, origin: &Path) -> Result<Self> {
        StoreError::check_format(origin, manifest.format_version)?;
        let is_sound = manifest.checksum == checksum(&manifest, &state);
        ensure!(is_sound, damaged(origin, "the snapshot's checksum is wrong"));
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
    let hash = blake3::Hasher::new().update(&manifest).update(state).finalize();
    Bytes::copy_from_slice(hash.as_bytes())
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
    pub fn open(folder: &Path) -> Result<Self> {
        files::create_folder(folder)?;
        for number in files::numbers(folder, "partial")? {
            files::remove_tree(&files::numbered(folder, number, "partial"))?;
        }
        Ok(Self { folder: folder.to_owned(), turn: Arc::default(), latest_bytes: Arc::default() })
    }

    /// The generations on disk, oldest first.
    pub fn generations(&self) -> Result<Vec<u64>> {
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
    pub fn write(&self, snapshot: &Snapshot) -> Result {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.path(snapshot.generation());
        // The state at one index is the same whoever made it, so one that is there will do.
        if files::exists(&path)? {
            return Ok(());
        }
        let partial = path.with_extension("partial");
        fill(&partial, snapshot.clone())?;
        files::publish(&partial, &path)?;
        self.latest_bytes.store(snapshot.manifest.size, Ordering::Relaxed);
        for &old in self.generations()?.iter().rev().skip(GENERATIONS_KEPT) {
            // Renamed first, so that a crash part-way leaves no half of a generation.
            let discarded = self.path(old).with_extension("partial");
            fs::rename(self.path(old), &discarded).at(&discarded)?;
            files::remove_tree(&discarded)?;
        }
        Ok(())
    }

    /// Reads and checks a generation. sled writes to a database when it opens it, so this needs a
    /// little room on the disk.
    pub fn read(&self, generation: u64) -> Result<Snapshot> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.path(generation);
        // sled takes a failed read for the end of its log (`LogIter::next`) and erases what follows,
        // and it creates a database that is not there. So every file is read here first.
        files::visit_tree(&path, &read_through)?;
        // sled writes an index of its pages at each opening, and renames it when it is whole. It
        // takes one that a full disk or a crash left unfinished for damage (`read_snapshot`).
        let is_unfinished = |it: &&PathBuf| it.extension().is_some_and(|it| it == "generating");
        files::list(&path)?.iter().filter(is_unfinished).try_for_each(|it| files::remove(it))?;
        let read = load(&path);
        if read.as_ref().is_err_and(StoreError::is_damage) {
            // sled panics on some failures of the system, and only logs others. So the damage is
            // believed only if the system allows all that sled does to open a database.
            let probe = Snapshot::new(SnapshotManifest::default(), vec![1; PROBE_BYTES].into());
            let partial = path.with_extension("partial");
            fill(&partial, probe).and(files::remove_tree(&partial))?;
        }
        read
    }

    /// The newest generation that is not damaged, among those that are `wanted`.
    pub(crate) fn newest(&self, wanted: impl Fn(&Snapshot) -> bool) -> Result<Option<Snapshot>> {
        for generation in self.generations()?.into_iter().rev() {
            match self.read(generation) {
                Ok(snapshot) if wanted(&snapshot) => return Ok(Some(snapshot)),
                Ok(_) => {}
                Err(error) if !error.is_damage() => return Err(error),
                Err(error) => tracing::warn!(%error, "passing over a snapshot"),
            }
        }
        Ok(None)
    }

    /// Takes a damaged generation out of use, and leaves it for an operator to look at.
    pub fn set_aside(&self, generation: u64) -> Result {
        let aside = self.path(generation).with_extension("damaged");
        files::remove_tree(&aside)?;
        fs::rename(self.path(generation), &aside).at(&aside)
    }
}

fn read_through(path: &Path) -> Result {
    let mut file = File::open(path).at(path)?;
    if file.metadata().at(path)?.is_file() {
        io::copy(&mut file, &mut io::sink()).at(path)?;
    }
    Ok(())
}

fn fill(path: &Path, snapshot: Snapshot) -> Result {
    let filled = with_database(path, move |database| {
        // Big-endian numbers make a scan give the chunks in order.
        for (chunk, number) in snapshot.state.chunks(CHUNK_BYTES).zip(0_u64..) {
            database.insert([CHUNK_PREFIX, &number.to_be_bytes()].concat(), chunk)?;
        }
        database.insert(MANIFEST_KEY, snapshot.manifest.encode_to_vec())?;
        database.flush().map(drop)
    });
    filled.map_err(io::Error::from).at(path)
}

fn load(path: &Path) -> Result<Snapshot> {
    let loaded = with_database(path, |database| {
        let mut state = Vec::new();
        for chunk in database.scan_prefix(CHUNK_PREFIX).values() {
            state.extend_from_slice(&chunk?);
        }
        Ok((database.get(MANIFEST_KEY)?, state))
    });
    let (manifest, state) = loaded.map_err(|error| match error {
        // A file that the database refers to and lacks is no failure of the system.
        sled::Error::Io(it) if it.kind() != ErrorKind::NotFound => StoreError::reading(path, it),
        error => damaged(path, error),
    })?;
    let manifest = manifest.ok_or_else(|| damaged(path, "it has no manifest"))?;
    let manifest = SnapshotManifest::decode(&*manifest).map_err(|error| damaged(path, error))?;
    Snapshot::checked(manifest, state.into(), path)
}

/// Opens the database, does `work` and closes it, all on a thread of its own.
///
/// sled can panic on damaged files, and a bad snapshot must cost only a longer replay. After a failed
/// write it can also wait for ever, and the thread is then left behind: closing waits for a buffer
/// that `Log::reserve_inner` never gave back, and `Log::exit_reservation` records a failure in the
/// background without waking whoever waits for that write.
fn with_database<T: Send + 'static>(
    path: &Path,
    work: impl FnOnce(&sled::Db) -> sled::Result<T> + Send + 'static,
) -> sled::Result<T> {
    const CHECK_INTERVAL: Duration = Duration::from_millis(100);
    let config = sled::Config::new().path(path).cache_capacity(CACHE_BYTES).flush_every_ms(None);
    let (watched, (done, ended)) = (config.clone(), mpsc::channel());
    let run = move || match open_database(&config) {
        Ok(database) => {
            let result = work(&database);
            // A success is reported once the database is closed, and a failure before.
            let _still_open = result.is_err().then_some(database);
            done.send(result)
        }
        Err(error) => done.send(Err(error)),
    };
    thread::Builder::new().name("snapshot".to_owned()).spawn(run)?;
    loop {
        match ended.recv_timeout(CHECK_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => watched.global_error()?,
            // Only a panic drops the sender unused.
            Err(_) => return Err(io::Error::new(ErrorKind::InvalidData, "sled panicked").into()),
        }
    }
}

fn open_database(config: &sled::Config) -> sled::Result<sled::Db> {
    /// sled's background threads keep a database locked for a moment after it is dropped.
    const UNLOCK_WAIT_MAX: Duration = Duration::from_secs(10);
    let deadline = Instant::now() + UNLOCK_WAIT_MAX;
    let is_locked = |error: &io::Error| error.to_string().contains("could not acquire lock");
    loop {
        match config.open() {
            Err(sled::Error::Io(error)) if is_locked(&error) && Instant::now() < deadline => {}
            opened => return opened,
        }
        thread::sleep(Duration::from_millis(5));
    }
}
