//! The replica and its snapshots, behind openraft's state machine trait.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use futures_util::{Stream, StreamExt};
use openraft::storage::{EntryResponder, RaftStateMachine};
use openraft::type_config::alias::StoredMembershipOf;
use openraft::{EntryPayload, RaftSnapshotBuilder};
use prost::Message;
use tamarack_machine::{BEHAVIOUR_VERSION, Chain, FrozenMachine, Machine, Sealed};
use tamarack_proto::raft::v1::{self, SnapshotManifest};
use tamarack_proto::stored::v1::MachineState;
use tamarack_store::journal::{JournalWriter, checkpoints};
use tamarack_store::{DataFolder, Snapshot, Snapshots, StoreError};

use super::convert::{self, LogId, Meta};
use super::snapshot_data::{RaftSnapshot, SnapshotData, SnapshotStore};
use super::{Payload, Types};
use crate::host;
use crate::replica::{Journal, Replica};
use crate::telemetry::{Applied, timed_apply};

/// How many entries are applied in one visit to another thread.
const ENTRIES_AT_ONCE_MAX: usize = 16;

pub(crate) struct StateMachine {
    replica: Arc<Replica>,
    store: SnapshotStore,
    applied: Meta,
}

impl StateMachine {
    /// Starts from the newest sound snapshot, and returns the journal's task too. `purged` is the
    /// last entry that the log has discarded, which a snapshot must therefore cover.
    pub fn recover(
        folder: &DataFolder,
        purged: Option<v1::LogId>,
    ) -> io::Result<(Self, impl Future<Output = io::Result<()>> + use<>)> {
        let purged = purged.map(|id| id.index);
        let snapshots = Snapshots::open(&folder.snapshot_folder())?;
        let (applied, machine) = newest_sound(&snapshots, purged)?;
        if applied.last_log_id.map(|id| id.index) < purged {
            let (path, cause) = (folder.snapshot_folder(), NO_SNAPSHOT.to_owned());
            return Err(StoreError::Damaged { path, cause }.into());
        }
        let writer = JournalWriter::open(&folder.journal_folder(), machine.chain())?;
        let (journal, journal_task) = Journal::new(&folder.journal_folder(), writer);
        let replica = Arc::new(Replica::new(machine, journal));
        let store = SnapshotStore::new(snapshots, applied.clone());
        Ok((Self { replica, store, applied }, journal_task))
    }

    pub fn replica(&self) -> Arc<Replica> {
        Arc::clone(&self.replica)
    }

    pub fn snapshots(&self) -> Snapshots {
        self.store.snapshots.clone()
    }
}

const NO_SNAPSHOT: &str = "no snapshot reaches the start of the log; if the other nodes are \
                           healthy, empty this node's data folder and it will rejoin";

fn newest_sound(snapshots: &Snapshots, purged: Option<u64>) -> io::Result<(Meta, Machine)> {
    let generations = snapshots.generations()?;
    for (position, &generation) in generations.iter().enumerate().rev() {
        let restored = snapshots.read(generation).and_then(|snapshot| {
            Ok((restore(snapshot.state(), snapshots.path(generation))?, snapshot))
        });
        let older = position.checked_sub(1).map(|older| generations[older]);
        match restored {
            Ok((machine, snapshot)) => {
                return Ok((convert::decode_meta(snapshot.manifest())?, machine));
            }
            // Only if the log still reaches back to the generation before.
            Err(error @ StoreError::Damaged { .. }) if older >= purged => {
                tracing::warn!(%error, "passing over a snapshot; more of the log will be replayed");
                snapshots.set_aside(generation)?;
            }
            Err(error @ StoreError::Damaged { .. }) => {
                return Err(io::Error::other(format!("{error}; {NO_SNAPSHOT}")));
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok((Meta::default(), Machine::new()))
}

/// A state of a later behaviour is sound, and must still be there for the build that can run it.
fn restore(state: &[u8], path: PathBuf) -> Result<Machine, StoreError> {
    Machine::restore(state).map_err(|error| {
        let settings = MachineState::decode_length_delimited(state).map(|state| state.settings);
        match settings {
            Ok(Some(settings)) if settings.behaviour_version > BEHAVIOUR_VERSION => {
                StoreError::Unsuitable { path, problem: format!("cannot be used: {error}") }
            }
            _ => StoreError::Damaged { path, cause: error.to_string() },
        }
    })
}

fn apply_all(replica: &Replica, entries: Vec<EntryResponder<Types>>) -> io::Result<Vec<Sealed>> {
    let mut records = Vec::new();
    for (entry, responder) in entries {
        let began = Instant::now();
        let answer = |replies| {
            if let Some(responder) = responder {
                responder.send(Applied { replies, began });
            }
        };
        match entry.payload {
            EntryPayload::Normal(Payload(bytes)) => {
                records.push(timed_apply(|| replica.apply(entry.log_id.index, bytes, answer))?);
            }
            EntryPayload::Blank | EntryPayload::Membership(_) => answer(Vec::new()),
        }
    }
    Ok(records)
}

impl RaftStateMachine<Types> for StateMachine {
    type SnapshotData = SnapshotData;
    type SnapshotBuilder = SnapshotBuilder;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembershipOf<Types>)> {
        Ok((self.applied.last_log_id, self.applied.last_membership.clone()))
    }

    async fn apply<S>(&mut self, entries: S) -> io::Result<()>
    where
        S: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        let mut groups = entries.ready_chunks(ENTRIES_AT_ONCE_MAX);
        while let Some(group) = groups.next().await {
            let entries = group.into_iter().collect::<io::Result<Vec<_>>>()?;
            for (entry, _) in &entries {
                self.applied.last_log_id = Some(entry.log_id);
                if let EntryPayload::Membership(members) = &entry.payload {
                    self.applied.last_membership =
                        StoredMembershipOf::<Types>::new(Some(entry.log_id), members.clone());
                }
            }
            let replica = self.replica();
            // Matching never runs on the runtime, where a large entry would delay heartbeats.
            for sealed in host::blocking(move || apply_all(&replica, entries)).await? {
                self.replica.journal.append(sealed).await?;
            }
        }
        Ok(())
    }

    async fn get_snapshot_builder(&mut self) -> SnapshotBuilder {
        let replica = self.replica();
        SnapshotBuilder {
            frozen: host::blocking(move || replica.freeze()).await,
            meta: self.applied.clone(),
            journal: self.replica.journal.clone(),
            store: self.store.clone(),
        }
    }

    async fn install_snapshot(&mut self, meta: &Meta, data: SnapshotData) -> io::Result<()> {
        // The journal that leads to it has arrived, and must be durable before the snapshot is.
        self.replica.journal.sync().await?;
        let (replica, store) = (self.replica(), self.store.clone());
        host::blocking(move || {
            let (snapshot, restored) = data.load()?;
            let restored = restored.map_or_else(|| Machine::restore(snapshot.state()), Ok);
            let restored = restored.map_err(io::Error::other)?;
            store.write(&snapshot)?;
            replica.replace(restored)
        })
        .await?;
        self.applied = meta.clone();
        tracing::info!(index = meta.last_log_id.map(|id| id.index), "installed a snapshot");
        Ok(())
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<RaftSnapshot>> {
        self.store.newest()
    }
}

/// Writes out a frozen state while the machine goes on.
pub(crate) struct SnapshotBuilder {
    frozen: io::Result<(FrozenMachine, Chain)>,
    meta: Meta,
    journal: Journal,
    store: SnapshotStore,
}

impl RaftSnapshotBuilder<Types> for SnapshotBuilder {
    type SnapshotData = SnapshotData;

    async fn build_snapshot(&mut self) -> io::Result<RaftSnapshot> {
        let taken = Err(io::Error::other("the snapshot was built already"));
        let (frozen, chain) = std::mem::replace(&mut self.frozen, taken)?;
        let manifest = SnapshotManifest {
            journal_entries: chain.entries,
            chain_head: chain.head.to_bytes(),
            ..convert::encode_meta(&self.meta)
        };
        // Once the snapshot exists the log may be purged, and the journal cannot be made again.
        self.journal.sync().await?;
        let store = self.store.clone();
        let write = move |journal: &Path| {
            let snapshot = Snapshot::new(manifest, frozen.encode().into());
            let stored = store.write(&snapshot)?;
            checkpoints::offer(journal, chain.entries, snapshot.state())?;
            Ok(stored)
        };
        self.journal.read(write).await
    }
}

#[cfg(test)]
mod tests {
    use tamarack_proto::stored::v1::MarketSettings;

    use super::*;

    #[test]
    fn a_snapshot_of_a_later_behaviour_stops_the_node_and_is_not_set_aside() {
        let folder = tempfile::TempDir::new().unwrap();
        let snapshots = Snapshots::open(folder.path()).unwrap();
        let behaviour_version = BEHAVIOUR_VERSION + 1;
        let state = MachineState {
            chain_head: Chain::default().head.to_bytes(),
            settings: Some(MarketSettings { behaviour_version, ..Default::default() }),
            ..Default::default()
        };
        let state = state.encode_length_delimited_to_vec().into();
        snapshots.write(&Snapshot::new(SnapshotManifest::default(), state)).unwrap();
        let error = newest_sound(&snapshots, None).err().unwrap().to_string();
        assert!(error.ends_with("use a newer build"), "{error}");
        assert_eq!(snapshots.generations().unwrap(), [0]);
    }
}
