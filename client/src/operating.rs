//! Looking after a cluster, and reading its journal.

use futures_util::TryFutureExt;
use tamarack_proto::v1::cluster_service_client::ClusterServiceClient;
use tamarack_proto::v1::journal_service_client::JournalServiceClient;
use tamarack_proto::v1::{
    ChangeMembersRequest, JournalPiece, PruneJournalRequest, ReadJournalRequest,
    ReadJournalResponse, TakeSnapshotRequest, TransferLeadershipRequest,
    change_members_request::Change,
};
use tokio::time::timeout;
use tonic::{Response, Status, Streaming};

use crate::client::Effect;
use crate::error::Failure;
use crate::transport::Line;
use crate::{Client, Error};

/// A journal on its way from one node.
pub struct JournalStream {
    client: Client,
    responses: Streaming<ReadJournalResponse>,
}

impl Client {
    /// Hands leadership to the voter `name`, or if that is empty to the best placed, and returns
    /// who leads now.
    pub async fn transfer_leadership(&self, name: &str) -> Result<String, Error> {
        let request = TransferLeadershipRequest { name: name.to_owned() };
        let send = |line, request| async move {
            ClusterServiceClient::new(line).transfer_leadership(request).await
        };
        Ok(self.call(Effect::Writes, request, send).await?.name)
    }

    /// Adds, promotes or removes a member.
    pub async fn change_members(&self, change: Change) -> Result<(), Error> {
        let send = |line, request| async move {
            ClusterServiceClient::new(line).change_members(request).await
        };
        self.call(Effect::Writes, ChangeMembersRequest { change: Some(change) }, send)
            .await
            .map(drop)
    }

    /// Has the node at `address` take a snapshot, and returns the last log index that it covers.
    pub async fn take_snapshot(&self, address: &str) -> Result<u64, Error> {
        let send = |line| async move {
            ClusterServiceClient::new(line).take_snapshot(TakeSnapshotRequest {}).await
        };
        Ok(self.call_node(address, send).await?.index)
    }

    /// Has the node at `address` delete the start of its journal, and returns the first entry left.
    pub async fn prune_journal(
        &self,
        address: &str,
        request: PruneJournalRequest,
    ) -> Result<u64, Error> {
        let send =
            |line| async move { ClusterServiceClient::new(line).prune_journal(request).await };
        Ok(self.call_node(address, send).await?.first_entry)
    }

    /// A node's journal from entry `from_entry`, or from its first if that is zero, up to an entry
    /// that covers all that has been acknowledged.
    pub async fn read_journal(&self, from_entry: u64) -> Result<JournalStream, Error> {
        let send = |line, request| async move {
            JournalServiceClient::new(line).read_journal(request).await
        };
        let responses = self.call(Effect::Reads, ReadJournalRequest { from_entry }, send).await?;
        Ok(JournalStream { client: self.clone(), responses })
    }

    async fn call_node<T, F>(&self, address: &str, send: impl FnOnce(Line) -> F) -> Result<T, Error>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let sent = send(self.nodes.learn(address)?.line.clone()).map_ok(Response::into_inner);
        self.within_timeout(sent).await.map_err(|failure| failure.at(address))
    }

    async fn within_timeout<T>(
        &self,
        call: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Failure> {
        Ok(timeout(self.timeout, call).await.map_err(|_| Failure::silence())??)
    }
}

impl JournalStream {
    /// The next piece, until all have come. After a failure, read again from the next entry needed.
    pub async fn next(&mut self) -> Result<Option<JournalPiece>, Error> {
        let response = self.client.within_timeout(self.responses.message()).await;
        Ok(response
            .map_err(|failure| failure.at("the node"))?
            .map(|response| response.piece.unwrap_or_default()))
    }
}
