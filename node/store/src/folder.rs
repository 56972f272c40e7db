//! A node's data folder: who it belongs to, and where each part lives.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use prost::Message;
use tamarack_machine::{Chain, Hash};
use tamarack_proto::raft::v1::Identity;

use crate::error::AtPath;
use crate::{FORMAT_VERSION, Log, StoreError, files};

/// Where the journal of the data folder `root` is. Reading it needs no lock.
pub fn journal_folder(root: &Path) -> PathBuf {
    root.join("journal")
}

pub(crate) fn identity_path(root: &Path) -> PathBuf {
    root.join("identity")
}

/// A data folder, locked against other nodes for as long as this lives.
#[derive(Debug)]
pub struct DataFolder {
    root: PathBuf,
    identity: Identity,
    _lock: File,
}

impl DataFolder {
    /// Opens the folder. A new one gets `new_node_id`, which no folder may have had before.
    pub fn open(root: &Path, new_node_id: u64) -> Result<Self, StoreError> {
        files::create_folder(root)?;
        let lock = files::lock(root)?;
        let mut folder = Self { root: root.to_owned(), identity: Identity::default(), _lock: lock };
        let (path, log) = (folder.identity_path(), folder.log_folder());
        // The log's folder is made just before the identity, so each vouches for the other:
        // a node that kept its id but lost its votes and entries could undo a commit.
        match fs::read(&path) {
            Ok(bytes) => folder.identity = decode_identity(&path, &bytes)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                if Log::exists(&log)? {
                    return Err(StoreError::damaged(&path, "it is missing, though there is a log"));
                }
                if files::exists(&journal_folder(root))? {
                    let problem = "has a journal but is no node's folder; use `tamarack cluster restore` to start from it";
                    return Err(StoreError::unsuitable(root, problem));
                }
                // One that was left when the folder was emptied says nothing of the new log.
                let watermark = folder.watermark_path();
                files::if_found(fs::remove_file(&watermark)).at(&watermark)?;
                files::create_folder(&log)?;
                folder.save(Identity {
                    format_version: FORMAT_VERSION,
                    node_id: new_node_id,
                    ..Default::default()
                })?;
            }
            Err(error) => return Err(error).at(&path),
        }
        if folder.cluster_id().is_some() && !Log::exists(&log)? {
            return Err(StoreError::damaged(
                &log,
                "the log is gone; empty the data folder to rejoin",
            ));
        }
        if folder.identity.divergence.is_empty() { Ok(folder) } else { Err(folder.diverged()) }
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

    /// The end of the journal that it was given to found a cluster on, if it was.
    pub fn restored(&self) -> Option<Chain> {
        Some(Chain {
            entries: self.identity.restored_entries,
            head: Hash::from_slice(&self.identity.restored_head)?,
        })
    }

    pub(crate) fn mark_restored(&mut self, end: Chain) -> Result<(), StoreError> {
        self.save(Identity {
            restored_entries: end.entries,
            restored_head: end.head.to_bytes(),
            ..self.identity.clone()
        })
    }

    /// Records that the folder must not be opened again, and returns the error that says why.
    pub fn condemn(&mut self, divergence: &str) -> StoreError {
        divergence.clone_into(&mut self.identity.divergence);
        if let Err(error) = self.save(self.identity.clone()) {
            tracing::error!(%error, "cannot record the divergence; the next start must find it again");
        }
        self.diverged()
    }

    fn diverged(&self) -> StoreError {
        StoreError::Diverged {
            path: self.root.clone(),
            divergence: self.identity.divergence.clone(),
        }
    }

    /// Where the Raft log is.
    pub fn log_folder(&self) -> PathBuf {
        self.root.join("log")
    }

    pub(crate) fn watermark_path(&self) -> PathBuf {
        self.root.join("watermark")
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
        identity_path(&self.root)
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
