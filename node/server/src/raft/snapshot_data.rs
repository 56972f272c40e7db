//! A snapshot on its way through openraft.
//!
//! openraft asks for the newest one at each attempt to reach a follower that is far behind, even a
//! dead one, and applies nothing meanwhile. So it gets a name, and the bytes are read only to send.

use std::io;
use std::sync::Arc;

use openraft::type_config::alias::SnapshotOf;
use parking_lot::Mutex;
use tamarack_machine::Machine;
use tamarack_store::{Snapshot, Snapshots, StoreError};

use super::convert::{self, Meta};
use super::{Types, index_of};

pub(super) type RaftSnapshot = SnapshotOf<Types, SnapshotData>;

pub(crate) enum SnapshotData {
    /// One of this node's generations.
    Stored(SnapshotStore, u64),
    /// One that has been checked and not yet stored, with its state.
    Arrived(Snapshot, Box<Machine>),
}

/// A node's snapshots, and which is the newest.
#[derive(Clone)]
pub(crate) struct SnapshotStore {
    pub snapshots: Snapshots,
    /// Or the damage that was found in it, which then stops Raft.
    newest: Arc<Mutex<Result<Meta, String>>>,
}

impl SnapshotData {
    pub fn arrived(snapshot: Snapshot, machine: Machine) -> io::Result<RaftSnapshot> {
        let meta = convert::decode_meta(snapshot.manifest())?;
        Ok(RaftSnapshot { meta, snapshot: Self::Arrived(snapshot, Box::new(machine)) })
    }

    /// The snapshot, and its state if that is at hand. It blocks.
    pub fn load(self) -> io::Result<(Snapshot, Option<Machine>)> {
        match self {
            Self::Arrived(snapshot, machine) => Ok((snapshot, Some(*machine))),
            Self::Stored(store, generation) => {
                let read = store.snapshots.read(generation);
                match &read {
                    Err(damage @ StoreError::Damaged { .. }) => {
                        *store.newest.lock() = Err(damage.to_string());
                    }
                    // openraft only tries again.
                    Err(error) => tracing::warn!(%error, "cannot read a snapshot"),
                    Ok(_) => {}
                }
                Ok((read?, None))
            }
        }
    }
}

impl SnapshotStore {
    pub fn new(snapshots: Snapshots, newest: Meta) -> Self {
        Self { snapshots, newest: Arc::new(Mutex::new(Ok(newest))) }
    }

    /// Makes `snapshot` durable. It blocks.
    pub fn write(&self, snapshot: &Snapshot) -> io::Result<RaftSnapshot> {
        let meta = convert::decode_meta(snapshot.manifest())?;
        self.snapshots.write(snapshot)?;
        // One from the leader can overtake one that was being built.
        if let Ok(newest) = &mut *self.newest.lock()
            && newest.last_log_id <= meta.last_log_id
        {
            newest.clone_from(&meta);
        }
        Ok(self.named(meta))
    }

    pub fn newest(&self) -> io::Result<Option<RaftSnapshot>> {
        let meta = self.newest.lock().clone().map_err(io::Error::other)?;
        Ok(meta.last_log_id.is_some().then(|| self.named(meta)))
    }

    fn named(&self, meta: Meta) -> RaftSnapshot {
        RaftSnapshot {
            snapshot: SnapshotData::Stored(self.clone(), index_of(meta.last_log_id)),
            meta,
        }
    }
}
