//! What an operator or an auditor asks: about participants, the cluster, and its journal.

use std::fmt;
use std::time::Duration;

use sha2::{Digest, Sha256};
use tamarack_proto::v1::admin_service_client::AdminServiceClient;
use tamarack_proto::v1::change_members_request::Change;
use tamarack_proto::v1::cluster_service_client::ClusterServiceClient;
use tamarack_proto::v1::journal_service_client::JournalServiceClient;
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::*;
use tonic::Streaming;

use crate::client::Effect::{Reads, Writes};
use crate::client::{Client, random, rpc};
use crate::error::{Result, at_node};

/// A new secret of 256 random bits. The exchange is only ever told its hash, so keep it: even
/// after [`Error::OutcomeUnknown`](crate::Error::OutcomeUnknown) it may be the one that works.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// Draws one from the operating system.
    pub fn generate() -> Result<Self> {
        let words = (0..4).map(|_| Ok(format!("{:016x}", random(|| getrandom::u64().ok())?)));
        // The prefix lets a scanner find one that has leaked.
        Ok(Self(format!("tmk_{}", words.collect::<Result<String>>()?)))
    }

    /// What its holder gives to [`ClientBuilder::token`](crate::ClientBuilder::token).
    pub fn secret(&self) -> &str {
        &self.0
    }

    fn sha256(&self) -> Vec<u8> {
        Sha256::digest(&self.0).to_vec()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// A journal on its way from one node.
pub struct JournalStream {
    timeout: Duration,
    responses: Streaming<ReadJournalResponse>,
}

impl Client {
    /// Creates a credential. A cluster's first must be an operator's, and ends anonymous access.
    pub async fn create_credential(
        &self,
        credential: Credential,
        token: &Token,
    ) -> Result<Outcome> {
        let token_sha256 = token.sha256().into();
        let new = NewCredential { credential: Some(credential), token_sha256 };
        self.submit(Kind::CreateCredential(new)).await
    }

    /// Gives a credential a new token, and ends the streams of the old one.
    pub async fn rotate_token(&self, name: &str, token: &Token) -> Result<Outcome> {
        let rotated = RotatedToken { name: name.to_owned(), token_sha256: token.sha256().into() };
        self.submit(Kind::RotateToken(rotated)).await
    }

    /// Removes a credential, and ends its streams.
    pub async fn revoke_credential(&self, name: &str) -> Result<Outcome> {
        self.submit(Kind::RevokeCredential(name.to_owned())).await
    }

    /// Replaces all of a broker's limits.
    pub async fn set_limits(&self, limits: BrokerLimits) -> Result<Outcome> {
        self.submit(Kind::SetLimits(limits)).await
    }

    /// The credentials and the brokers' limits.
    pub async fn participants(&self) -> Result<ListParticipantsResponse> {
        self.call(Reads, ListParticipantsRequest {}, rpc!(AdminServiceClient.list_participants))
            .await
    }

    /// The market's clock and rules, and a symbol's whole book, hidden orders included.
    pub async fn inspect(&self, request: InspectRequest) -> Result<InspectResponse> {
        self.call(Reads, request, rpc!(AdminServiceClient.inspect)).await
    }

    /// Hands leadership to the voter `name`, or if that is empty to the best placed, and returns
    /// who leads now.
    pub async fn transfer_leadership(&self, name: &str) -> Result<String> {
        let request = TransferLeadershipRequest { name: name.to_owned() };
        Ok(self.call(Writes, request, rpc!(ClusterServiceClient.transfer_leadership)).await?.name)
    }

    /// Adds, promotes or removes a member.
    pub async fn change_members(&self, change: Change) -> Result<()> {
        let request = ChangeMembersRequest { change: Some(change) };
        self.call(Writes, request, rpc!(ClusterServiceClient.change_members)).await.map(drop)
    }

    /// Has the node at `address` take a snapshot, and returns the last log index that it covers.
    pub async fn take_snapshot(&self, address: &str) -> Result<u64> {
        let mut node = ClusterServiceClient::new(self.nodes.learn(address)?.connection.clone());
        let call = node.take_snapshot(TakeSnapshotRequest {});
        Ok(at_node(address, self.timeout, call).await?.get_ref().index)
    }

    /// Has the node at `address` delete the start of its journal, and returns the first entry left.
    pub async fn prune_journal(&self, address: &str, request: PruneJournalRequest) -> Result<u64> {
        let mut node = ClusterServiceClient::new(self.nodes.learn(address)?.connection.clone());
        Ok(at_node(address, self.timeout, node.prune_journal(request)).await?.get_ref().first_entry)
    }

    /// A node's journal from entry `from_entry`, or from its first if that is zero, up to an entry
    /// that covers all that has been acknowledged.
    pub async fn read_journal(&self, from_entry: u64) -> Result<JournalStream> {
        let send = rpc!(JournalServiceClient.read_journal);
        let responses = self.call(Reads, ReadJournalRequest { from_entry }, send).await?;
        Ok(JournalStream { timeout: self.timeout, responses })
    }
}

impl JournalStream {
    /// The next piece, until all have come. After a failure, read again from the next entry needed.
    pub async fn next(&mut self) -> Result<Option<JournalPiece>> {
        let response = at_node("the node", self.timeout, self.responses.message()).await?;
        Ok(response.map(|response| response.piece.unwrap_or_default()))
    }
}
