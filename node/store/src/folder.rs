//! A node's data folder: who it belongs to, and where each part lives.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use prost::Message;
use raft_log::chunked_wal::Config;
use tamarack_machine::{Chain, Hash};
use tamarack_proto::raft::v1::Identity;

use crate::{AtPath, FORMAT_VERSION, Result, StoreError, damaged, ensure, files, unsuitable};

/// Where the journal of the data folder `root` is. Reading it needs no lock.
pub fn journal_folder(root: &Path) -> PathBuf {
    root.join("journal")
}

pub(crate) fn identity_path(root: &Path) -> PathBuf {
    root.join("identity")
}

/// The offset at which each chunk of the log in `folder` starts, and its file, oldest first.
pub(crate) fn log_chunks(folder: &Path) -> Result<Vec<(u64, PathBuf)>> {
    let paths = if files::exists(folder)? { files::list(folder)? } else { Vec::new() };
    let start = |path: &Path| Config::parse_chunk_file_name(path.file_name()?.to_str()?).ok();
    let mut chunks: Vec<_> = paths.into_iter().filter_map(|it| Some((start(&it)?, it))).collect();
    chunks.sort();
    Ok(chunks)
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
    pub fn open(root: &Path, new_node_id: u64) -> Result<Self> {
        files::create_folder(root)?;
        let lock = files::lock(root)?;
        let mut folder = Self { root: root.to_owned(), identity: Identity::default(), _lock: lock };
        let (path, log) = (identity_path(root), folder.log_folder());
        // The log's folder is made just before the identity, so each vouches for the other:
        // a node that kept its id but lost its votes and entries could undo a commit.
        let has_log = || log_chunks(&log).map(|chunks| !chunks.is_empty());
        if let Some(bytes) = files::if_found(fs::read(&path)).at(&path)? {
            let message = files::checked(&bytes);
            let message = message.ok_or_else(|| damaged(&path, "its checksum is wrong"))?;
            folder.identity = Identity::decode(message).map_err(|error| damaged(&path, error))?;
            StoreError::check_format(&path, folder.identity.format_version)?;
        } else {
            ensure!(!has_log()?, damaged(&path, "it is missing, though there is a log"));
            let problem = "has a journal but is no node's folder; use `tamarack cluster restore` to start from it";
            ensure!(!files::exists(&journal_folder(root))?, unsuitable(root, problem));
            // One that was left when the folder was emptied says nothing of the new log.
            let watermark = folder.watermark_path();
            files::if_found(fs::remove_file(&watermark)).at(&watermark)?;
            files::create_folder(&log)?;
            let (format_version, node_id) = (FORMAT_VERSION, new_node_id);
            folder.save(Identity { format_version, node_id, ..Default::default() })?;
        }
        // A node opens its log before it joins, so only one that has not joined may lack it.
        let gone = "the log is gone; empty the data folder to rejoin";
        ensure!(folder.cluster_id().is_none() || has_log()?, damaged(&log, gone));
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
    pub fn join(&mut self, cluster_id: &str) -> Result {
        self.save(Identity { cluster_id: cluster_id.to_owned(), ..self.identity.clone() })
    }

    /// The end of the journal that it was given to found a cluster on, if it was.
    pub fn restored(&self) -> Option<Chain> {
        let head = Hash::from_slice(&self.identity.restored_head)?;
        Some(Chain { entries: self.identity.restored_entries, head })
    }

    pub(crate) fn mark_restored(&mut self, end: Chain) -> Result {
        let (restored_entries, restored_head) = (end.entries, end.head.to_bytes());
        self.save(Identity { restored_entries, restored_head, ..self.identity.clone() })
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
        let (path, divergence) = (self.root.clone(), self.identity.divergence.clone());
        StoreError::Diverged { path, divergence }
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

    fn save(&mut self, identity: Identity) -> Result {
        let bytes = files::with_checksum(&identity.encode_to_vec());
        files::replace(&identity_path(&self.root), &bytes)?;
        self.identity = identity;
        Ok(())
    }
}
