//! Administration: looking after the cluster, and handing out its journal.

use std::sync::Arc;

use futures_util::{FutureExt, StreamExt, TryStreamExt};
use tamarack_machine::Hash;
use tamarack_proto::v1;
use tamarack_store::journal;

use super::{Caller, Error, Responses, Result, roles};
use crate::disk::DiskSpace;
use crate::health::Health;
use crate::raft::{self, ChangeError, Compactor};
use crate::replica::Journal;

pub(crate) struct Administration {
    pub compactor: Compactor,
    pub journal: Journal,
    pub health: Arc<Health>,
    pub pruning: tokio::sync::Mutex<()>,
}

impl Administration {
    pub async fn transfer_leadership(
        &self,
        caller: Caller,
        request: v1::TransferLeadershipRequest,
    ) -> Result<v1::TransferLeadershipResponse> {
        caller.require(roles::OPERATE)?;
        tracing::info!(caller = caller.name(), to = ?request.name, "asked to hand over");
        let leader = raft::transfer_leadership(&self.health.consensus, &request.name).await;
        Ok(v1::TransferLeadershipResponse { name: leader.map_err(|it| self.refusal(it))? })
    }

    pub async fn change_members(
        &self,
        caller: Caller,
        request: v1::ChangeMembersRequest,
    ) -> Result<()> {
        caller.require(roles::OPERATE)?;
        let change = request.change.ok_or_else(|| Error::malformed("change", "it is missing"))?;
        tracing::info!(caller = caller.name(), ?change, "asked to change the members");
        raft::change_members(&self.health.consensus, change).await.map_err(|it| self.refusal(it))
    }

    pub async fn take_snapshot(&self, caller: Caller) -> Result<v1::TakeSnapshotResponse> {
        caller.require(roles::OPERATE)?;
        Ok(v1::TakeSnapshotResponse { index: self.snapshot_within(DiskSpace::Enough).await? })
    }

    /// Deletes old entries, of which the caller shows by their chain head that it has a copy.
    pub async fn prune_journal(
        &self,
        caller: Caller,
        request: v1::PruneJournalRequest,
    ) -> Result<v1::PruneJournalResponse> {
        caller.require(roles::OPERATE)?;
        let (through, head) = (request.through_entry, Hash::from_slice(&request.chain_head));
        let head = head.ok_or_else(|| Error::malformed("chain_head", "it must be 32 bytes"))?;
        let _turn = self.pruning.lock().await;
        let mut first_entry = self.journal.first_entry().await?;
        if through >= first_entry {
            self.flush_acknowledged().await?;
            if self.journal.head_at(through).await? != Some(head) {
                let problem =
                    format!("the copy is not of this journal: they differ at entry {through}");
                return Err(Error::UnsafeChange(problem));
            }
            // A follower is sent the journal up to the newest snapshot, which must not be left behind.
            // Pruning is how a short disk gets space, so this may use the reserve.
            self.snapshot_within(DiskSpace::Short).await?;
            first_entry =
                self.journal.read(move |folder| Ok(journal::prune(folder, through)?)).await?;
            tracing::info!(caller = caller.name(), first_entry, "pruned the journal");
        }
        Ok(v1::PruneJournalResponse { first_entry })
    }

    pub async fn read_journal(
        &self,
        caller: Caller,
        v1::ReadJournalRequest { from_entry }: v1::ReadJournalRequest,
    ) -> Result<Responses<v1::ReadJournalResponse>> {
        caller.require(roles::SEE_CLUSTER)?;
        let claim = caller.quotas.journal_copies.claim(1)?;
        let pieces = self.journal.pieces(from_entry, self.flush_acknowledged().await?).await;
        let pieces = pieces.map_err(Error::unreadable)?.map_err(Error::unreadable);
        tracing::info!(caller = caller.name(), from_entry, "sending the journal");
        // Its start says where it should end, so a reader can tell that it was cut short.
        let pieces = pieces.take_until(async move { (caller.revoked().await, claim) }.map(drop));
        Ok(pieces.map_ok(|piece| v1::ReadJournalResponse { piece: Some(piece) }).boxed())
    }

    /// Waits until the journal's files hold all that was acknowledged, and returns their last entry.
    async fn flush_acknowledged(&self) -> Result<u64> {
        self.health.consensus.catch_up().await.then_some(()).ok_or(Error::NotReady)?;
        Ok(self.journal.flush().await?.entries)
    }

    async fn snapshot_within(&self, needed: DiskSpace) -> Result<u64> {
        if self.health.disk.space() < needed {
            return Err(Error::DiskFull("this node's disk has too little room for a snapshot"));
        }
        Ok(self.compactor.take_snapshot().await?)
    }

    fn refusal(&self, error: ChangeError) -> Error {
        match error {
            ChangeError::NotLeader => Error::not_leader(&self.health),
            ChangeError::UnknownMember(_) => Error::NotFound(error.to_string()),
            ChangeError::Unsafe(problem) => Error::UnsafeChange(problem),
            ChangeError::Incomplete(problem) => Error::IncompleteChange(problem),
        }
    }
}
