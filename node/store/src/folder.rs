//! A node's data folder: who it belongs to, and where each part lives.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use prost::Message;
use tamarack_proto::raft::v1::Identity;

use crate::error::AtPath;
use crate::{FORMAT_VERSION, StoreError, files};

/// Where the journal of the data folder `root` is. Reading it needs no lock.
pub fn journal_folder(root: &Path) -> PathBuf {
    root.join("journal")
}

/// A data folder, locked against other nodes for as long as this lives.
#[derive(Debug)]
pub struct DataFolder {
    root: PathBuf,
    identity: Identity,
    _lock: File,
}

impl DataFolder {
    /// Opens the folder. A new one gets a node id that no folder has had before.
    pub fn open(root: &Path) -> Result<Self, StoreError> {
        files::create_folder(root)?;
        let lock_path = root.join("lock");
        let lock = File::create(&lock_path).at(&lock_path)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(StoreError::Locked(root.to_owned())),
            Err(TryLockError::Error(error)) => return Err(error).at(&lock_path),
        }
        let mut folder = Self { root: root.to_owned(), identity: Identity::default(), _lock: lock };
        let (path, log) = (folder.identity_path(), folder.log_folder());
        // The log's folder is made just before the identity, so each vouches for the other:
        // a node that kept its id but lost its votes and entries could undo a commit.
        match fs::read(&path) {
            Ok(bytes) => folder.identity = decode_identity(&path, &bytes)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                files::create_folder(&log)?;
                if !files::list(&log)?.is_empty() {
                    return Err(StoreError::damaged(&path, "it is missing, though there is a log"));
                }
                let node_id =
                    getrandom::u64().map_err(|e| io::Error::other(e.to_string())).at(root)?;
                folder.save(Identity {
                    format_version: FORMAT_VERSION,
                    node_id,
                    ..Default::default()
                })?;
            }
            Err(error) => return Err(error).at(&path),
        }
        if folder.cluster_id().is_some() && files::list(&log).unwrap_or_default().is_empty() {
            return Err(StoreError::damaged(
                &log,
                "the log is gone; empty the data folder to rejoin",
            ));
        }
        Ok(folder)
    }

    /// The node's id in Raft.
    pub fn node_id(&self) -> u64 {
        self.identity.node_id
    }

    /// The cluster that the folder belongs to, once it does.
    pub fn cluster_id(&self) -> Option<&str> {
        Some(self.identity.cluster_id.as_str()).filter(|id| !id.is_empty())
    }

    /// Records for good which cluster the folder belongs to. Open the log first.
    pub fn join(&mut self, cluster_id: &str) -> Result<(), StoreError> {
        self.save(Identity { cluster_id: cluster_id.to_owned(), ..self.identity.clone() })
    }

    /// Where the Raft log is.
    pub fn log_folder(&self) -> PathBuf {
        self.root.join("log")
    }

    /// Where the journal is.
    pub fn journal_folder(&self) -> PathBuf {
        journal_folder(&self.root)
    }

    /// Where the snapshots are.
    pub fn snapshot_folder(&self) -> PathBuf {
        self.root.join("snapshots")
    }

    fn identity_path(&self) -> PathBuf {
        self.root.join("identity")
    }

    fn save(&mut self, identity: Identity) -> Result<(), StoreError> {
        let mut bytes = identity.encode_to_vec();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        files::replace(&self.identity_path(), &bytes)?;
        self.identity = identity;
        Ok(())
    }
}

fn decode_identity(path: &Path, bytes: &[u8]) -> Result<Identity, StoreError> {
    let (message, _) = bytes
        .split_last_chunk()
        .filter(|(message, checksum)| crc32fast::hash(message) == u32::from_le_bytes(**checksum))
        .ok_or_else(|| StoreError::damaged(path, "its checksum is wrong"))?;
    let identity = Identity::decode(message).map_err(|error| StoreError::damaged(path, error))?;
    StoreError::check_format(path, identity.format_version)?;
    Ok(identity)
}
