//! Looking after the cluster, and handing out its journal.

use futures_util::{StreamExt, TryStreamExt};
use tamarack_machine::Hash;
use tamarack_proto::v1::cluster_service_server::ClusterService;
use tamarack_proto::v1::journal_service_server::JournalService;
use tamarack_proto::v1::{
    ChangeMembersRequest, ChangeMembersResponse, PruneJournalRequest, PruneJournalResponse,
    ReadJournalRequest, ReadJournalResponse, TakeSnapshotRequest, TakeSnapshotResponse,
    TransferLeadershipRequest, TransferLeadershipResponse,
};
use tamarack_store::journal;
use tonic::{Request, Response, Status};

use super::{Answer, Api, Responses, errors};
use crate::access::roles;
use crate::guards::Room;
use crate::raft;

#[tonic::async_trait]
impl ClusterService for Api {
    async fn transfer_leadership(
        &self,
        request: Request<TransferLeadershipRequest>,
    ) -> Answer<TransferLeadershipResponse> {
        let (caller, TransferLeadershipRequest { name }) =
            self.admit(request, roles::OPERATE).await?;
        tracing::info!(caller = caller.name(), to = ?name, "asked to hand over");
        Ok(Response::new(TransferLeadershipResponse {
            name: raft::transfer_leadership(&self.context, &name).await?,
        }))
    }

    async fn change_members(
        &self,
        request: Request<ChangeMembersRequest>,
    ) -> Answer<ChangeMembersResponse> {
        let (caller, ChangeMembersRequest { change }) = self.admit(request, roles::OPERATE).await?;
        let change = change.ok_or_else(|| errors::malformed("change", "it is missing", None))?;
        tracing::info!(caller = caller.name(), ?change, "asked to change the members");
        raft::change_members(&self.context, change).await?;
        Ok(Response::new(ChangeMembersResponse {}))
    }

    async fn take_snapshot(
        &self,
        request: Request<TakeSnapshotRequest>,
    ) -> Answer<TakeSnapshotResponse> {
        self.admit(request, roles::OPERATE).await?;
        Ok(Response::new(TakeSnapshotResponse { index: self.snapshot_in(Room::Enough).await? }))
    }

    async fn prune_journal(
        &self,
        request: Request<PruneJournalRequest>,
    ) -> Answer<PruneJournalResponse> {
        let (caller, PruneJournalRequest { through_entry, chain_head }) =
            self.admit(request, roles::OPERATE).await?;
        let head = Hash::from_slice(&chain_head)
            .ok_or_else(|| errors::malformed("chain_head", "it must be 32 bytes", None))?;
        let (_turn, journal) = (self.pruning.lock().await, &self.context.replica.journal);
        let first_entry = journal.read(|folder| Ok(journal::first_entry(folder)?)).await?;
        if through_entry < first_entry {
            return Ok(Response::new(PruneJournalResponse { first_entry }));
        }
        self.context.catch_up().await?;
        journal.flush().await?;
        if journal.head_at(through_entry).await? != Some(head) {
            return Err(errors::unsafe_change(format!(
                "the copy is not of this journal: they differ at entry {through_entry}"
            )));
        }
        // A follower is sent the journal up to the newest snapshot, which must not be left behind.
        // Pruning is how a short disk gets room, so this may use the reserve.
        self.snapshot_in(Room::Short).await?;
        let first_entry =
            journal.read(move |folder| Ok(journal::prune(folder, through_entry)?)).await?;
        tracing::info!(caller = caller.name(), first_entry, "pruned the journal");
        Ok(Response::new(PruneJournalResponse { first_entry }))
    }
}

#[tonic::async_trait]
impl JournalService for Api {
    type ReadJournalStream = Responses<ReadJournalResponse>;

    async fn read_journal(
        &self,
        request: Request<ReadJournalRequest>,
    ) -> Answer<Self::ReadJournalStream> {
        let (caller, ReadJournalRequest { from_entry }) =
            self.admit(request, roles::SEE_CLUSTER).await?;
        let context = self.context.clone();
        let place = caller.quotas(&context).journal_copies.claim(1)?;
        context.catch_up().await?;
        let journal = &context.replica.journal;
        let pieces = journal
            .pieces(from_entry, journal.flush().await?.entries)
            .await
            .map_err(errors::unreadable)?;
        tracing::info!(caller = caller.name(), from_entry, "sending the journal");
        let revoked = async move {
            let _place = place;
            caller.revoked(&context).await
        };
        let responses = pieces
            .map_ok(|piece| ReadJournalResponse { piece: Some(piece) })
            .map_err(errors::unreadable);
        // Its start says where it should end, so a reader can tell that it was cut short.
        Ok(Response::new(responses.take_until(revoked).boxed()))
    }
}

impl Api {
    async fn snapshot_in(&self, needed: Room) -> Result<u64, Status> {
        if self.context.disk.room() < needed {
            return Err(errors::disk_full("this node's disk has too little room for a snapshot"));
        }
        Ok(raft::take_snapshot(&self.context).await?)
    }
}
