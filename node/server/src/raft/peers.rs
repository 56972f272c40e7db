//! How this node reaches its peers, and how it knows that a caller is one.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{TryStreamExt, stream};
use openraft::raft::{VoteRequest, VoteResponse};
use parking_lot::Mutex;
use tamarack_machine::{Chain, Hash};
use tamarack_proto::metadata::CLUSTER as CLUSTER_KEY;
use tamarack_proto::raft::v1::peer_service_client::PeerServiceClient;
use tamarack_proto::raft::v1::{self, AppendRequest, AppendResponse, IdentifyResponse, Member};
use tamarack_store::DataFolder;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Request, Status};

use super::{Types, convert};
use crate::net::{self, Tls};
use crate::replica::Journal;

const NODE_KEY: &str = "tamarack-node";

/// One journal record can hold a whole close, so a peer's message may be as large as gRPC allows.
pub(super) const MESSAGE_BYTES_MAX: usize = u32::MAX as usize;
/// How long a call that moves no data may take.
pub(super) const CALL_TIMEOUT: Duration = Duration::from_secs(2);

/// Each has its own connection, so that a snapshot delays no entry and an entry no heartbeat.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Traffic {
    Log,
    Heartbeat,
    Snapshot,
}

pub(super) type Client = PeerServiceClient<Channel>;

#[derive(Clone)]
pub(crate) struct Peers(Arc<Shared>);

struct Shared {
    folder: Mutex<DataFolder>,
    addresses: BTreeMap<String, String>,
    channels: Mutex<HashMap<(String, Traffic), Channel>>,
    journal: Journal,
    tls: Option<Tls>,
}

impl Peers {
    pub fn new(
        folder: DataFolder,
        addresses: BTreeMap<String, String>,
        journal: Journal,
        tls: Option<Tls>,
    ) -> Self {
        let (folder, channels) = (Mutex::new(folder), Mutex::default());
        Self(Arc::new(Shared { folder, addresses, channels, journal, tls }))
    }

    pub fn cluster_id(&self) -> Option<String> {
        self.0.folder.lock().cluster_id().map(str::to_owned)
    }

    pub(super) fn join(&self, cluster_id: &str) -> io::Result<()> {
        Ok(self.0.folder.lock().join(cluster_id)?)
    }

    /// The journal that this node was given to found a cluster on, if any.
    pub(super) fn restored(&self) -> Option<Chain> {
        self.0.folder.lock().restored()
    }

    /// Makes sure that this data folder never serves again, and returns the error to stop with.
    pub fn condemn(&self, divergence: &str) -> io::Error {
        self.0.folder.lock().condemn(divergence).into()
    }

    pub(super) fn journal(&self) -> &Journal {
        &self.0.journal
    }

    /// The configured address wins over the logged one, so a cluster survives a move.
    pub fn address_of(&self, member: &Member) -> String {
        self.0.addresses.get(&member.name).unwrap_or(&member.peer_address).clone()
    }

    pub(super) fn client(&self, address: &str, traffic: Traffic) -> Result<Client, Status> {
        let channel = match self.0.channels.lock().entry((address.to_owned(), traffic)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => {
                new.insert(net::peer_channel(address, self.0.tls.clone())?).clone()
            }
        };
        Ok(Client::new(channel).max_decoding_message_size(MESSAGE_BYTES_MAX))
    }

    /// For short calls. Its connection is always in use, so an election waits for no handshake.
    pub(super) fn control_client(&self, peer: &Member) -> Result<Client, Status> {
        self.client(&self.address_of(peer), Traffic::Heartbeat)
    }

    pub async fn identify(&self, address: &str) -> Result<IdentifyResponse, Status> {
        let mut client = self.client(address, Traffic::Heartbeat)?;
        within(CALL_TIMEOUT, client.identify(v1::IdentifyRequest {})).await
    }

    /// Sends a request without entries in a call of its own, so its answer can be to no other.
    pub(super) fn heartbeat(
        &self,
        peer: &Member,
        request: AppendRequest,
    ) -> impl Future<Output = Result<AppendResponse, Status>> + use<> {
        let client = self.control_client(peer);
        let request = self.request(peer.id, stream::iter([request]));
        within(CALL_TIMEOUT, async move {
            // Read to the end, since a call that is dropped before it is reset.
            let mut answers: Vec<_> =
                client?.append(request).await?.into_inner().try_collect().await?;
            let unanswered = || Status::unavailable("the peer ended the call");
            answers.pop().map(tonic::Response::new).ok_or_else(unanswered)
        })
    }

    pub(super) fn ask_vote(
        &self,
        peer: &Member,
        asked: VoteRequest<Types>,
        pre_vote: bool,
    ) -> impl Future<Output = Result<VoteResponse<Types>, Status>> + use<> {
        let client = self.control_client(peer);
        let request = v1::VoteRequest {
            vote: Some(convert::encode_vote(asked.vote)),
            last_log_id: asked.last_log_id.map(convert::encode_log_id),
            pre_vote,
            leadership_transfer: asked.leadership_transfer,
        };
        let request = self.request(peer.id, request);
        async move {
            let answer = within(CALL_TIMEOUT, client?.vote(request)).await?;
            let last_log_id = answer.last_log_id.map(convert::decode_log_id);
            Ok(VoteResponse::new(convert::decode_vote(answer.vote), last_log_id, answer.granted))
        }
    }

    pub(super) async fn read_index(&self, leader: &Member) -> Result<u64, Status> {
        let request = self.request(leader.id, v1::ReadIndexRequest {});
        Ok(within(CALL_TIMEOUT, self.control_client(leader)?.read_index(request)).await?.index)
    }

    /// A peer's chain head after `entry`, if it answers and has that entry.
    pub async fn chain_head(&self, peer: &Member, entry: u64) -> Option<Hash> {
        let mut client = self.control_client(peer).ok()?;
        let request = self.request(peer.id, v1::GetChainHeadRequest { entry });
        Hash::from_slice(
            &within(CALL_TIMEOUT, client.get_chain_head(request)).await.ok()?.chain_head,
        )
    }

    /// Completes when a connection to `peer` ends. Fails if none can be made.
    pub(super) async fn await_disconnection(&self, peer: &Member) -> Result<(), Status> {
        let mut client = self.control_client(peer)?;
        let request = self.request(peer.id, v1::AttendRequest {});
        within(CALL_TIMEOUT, client.attend(request)).await?.message().await.ok();
        Ok(())
    }

    /// Addresses `message` to one node of this cluster.
    pub(super) fn request<T>(&self, target: u64, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Some(Ok(cluster)) = self.cluster_id().map(|id| id.parse()) {
            request.metadata_mut().insert(CLUSTER_KEY, cluster);
        }
        request.metadata_mut().insert(NODE_KEY, target.into());
        request
    }

    /// Refuses a call that was meant for another node or cluster. An empty node joins the first
    /// cluster that calls it by its id, which only asking it could have revealed.
    pub(super) fn admit(&self, metadata: &MetadataMap) -> Result<(), Status> {
        let text = |key| metadata.get(key).and_then(|value| value.to_str().ok());
        let mut folder = self.0.folder.lock();
        if text(NODE_KEY).and_then(|id| id.parse().ok()) != Some(folder.node_id()) {
            return Err(Status::failed_precondition("this is not the node that the call names"));
        }
        // The id is written to disk, so its length is bounded.
        match (folder.cluster_id(), text(CLUSTER_KEY).filter(|id| (1..=64).contains(&id.len()))) {
            (Some(ours), Some(theirs)) if ours == theirs => Ok(()),
            (None, Some(theirs)) => {
                folder.join(theirs).map_err(|e| Status::internal(e.to_string()))
            }
            _ => Err(Status::failed_precondition("this node belongs to another cluster")),
        }
    }
}

/// openraft's deadlines are advice, so the transport enforces them.
pub(super) async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<tonic::Response<T>, Status>>,
) -> Result<T, Status> {
    let answer = tokio::time::timeout(limit, call).await;
    Ok(answer.map_err(|_| Status::deadline_exceeded("the peer did not answer"))??.into_inner())
}
