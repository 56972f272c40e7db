//! The answering side of the peers' service.

use std::future::ready;
use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use openraft::raft::{TransferLeaderRequest, VoteRequest};
use tamarack_proto::raft::v1;
use tamarack_proto::raft::v1::peer_service_server::{PeerService, PeerServiceServer, SERVICE_NAME};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::{Request, Response, Status, Streaming};
use tower::ServiceExt;

use super::consensus::Heartbeat;
use super::peers::MESSAGE_BYTES_MAX;
use super::{Consensus, convert, election, index_of, snapshot_transfer};
use crate::disk::{Disk, DiskSpace};
use crate::host;
use crate::net::{Connection, Handler, Holder};
use crate::replica::Replica;

type Answer<T> = Result<Response<T>, Status>;

pub(crate) struct PeerServer {
    pub consensus: Arc<Consensus>,
    pub replica: Arc<Replica>,
    pub disk: Arc<Disk>,
    pub stopping: CancellationToken,
}

impl PeerServer {
    /// The peers' port also takes the calls that followers pass on, which go to `clients`.
    pub fn beside(self, clients: Handler) -> Handler {
        let peers = PeerServiceServer::new(self).max_decoding_message_size(MESSAGE_BYTES_MAX);
        Handler::new(tower::service_fn(move |request: http::Request<Body>| {
            if !request.uri().path().trim_start_matches('/').starts_with(SERVICE_NAME) {
                return clients.clone().oneshot(request).right_future();
            }
            if let Some(connection) = request.extensions().get::<Arc<Connection>>() {
                connection.is_held_by(|| Holder::Peer);
            }
            peers.clone().oneshot(request).left_future()
        }))
    }

    fn admitted<T>(&self, request: Request<T>) -> Result<T, Status> {
        self.consensus.peers.admit(request.metadata())?;
        Ok(request.into_inner())
    }
}

fn stopped(cause: impl ToString) -> Status {
    Status::unavailable(cause.to_string())
}

#[tonic::async_trait]
impl PeerService for PeerServer {
    type AppendStream = BoxStream<'static, Result<v1::AppendResponse, Status>>;

    type AttendStream = BoxStream<'static, Result<v1::AttendResponse, Status>>;

    async fn attend(&self, request: Request<v1::AttendRequest>) -> Answer<Self::AttendStream> {
        self.admitted(request)?;
        let stopping = self.stopping.clone().cancelled_owned();
        Ok(Response::new(futures_util::stream::pending().take_until(stopping).boxed()))
    }

    async fn get_chain_head(
        &self,
        request: Request<v1::GetChainHeadRequest>,
    ) -> Answer<v1::GetChainHeadResponse> {
        let head = self.replica.journal.head_at(self.admitted(request)?.entry).await?;
        let chain_head = head.map(|head| head.to_bytes()).unwrap_or_default();
        Ok(Response::new(v1::GetChainHeadResponse { chain_head }))
    }

    async fn identify(&self, _: Request<v1::IdentifyRequest>) -> Answer<v1::IdentifyResponse> {
        let (Consensus { raft, peers, config, .. }, replica) = (&*self.consensus, &self.replica);
        Ok(Response::new(v1::IdentifyResponse {
            member: Some(self.consensus.this_member()),
            initialized: replica.is_founded() || raft.is_initialized().await.map_err(stopped)?,
            journal_entries: replica.journal.end().entries,
            cluster_id: peers.cluster_id().unwrap_or_default(),
            time_ns: host::wall_clock().0,
            behaviour_version_max: config.behaviour_version_max,
            short_of_room: self.disk.is_short(),
            restored_head: peers.restored().map(|chain| chain.head.to_bytes()).unwrap_or_default(),
        }))
    }

    async fn vote(&self, request: Request<v1::VoteRequest>) -> Answer<v1::VoteResponse> {
        let request = self.admitted(request)?;
        let asked = VoteRequest {
            vote: convert::decode_vote(request.vote),
            last_log_id: request.last_log_id.map(convert::decode_log_id),
            leadership_transfer: request.leadership_transfer,
        };
        let answer = match request.pre_vote {
            true => election::pre_vote(&self.consensus, &asked),
            false => election::vote(&self.consensus, asked).await.map_err(stopped)?,
        };
        Ok(Response::new(v1::VoteResponse {
            vote: Some(convert::encode_vote(answer.vote)),
            granted: answer.vote_granted,
            last_log_id: answer.last_log_id.map(convert::encode_log_id),
        }))
    }

    async fn append(
        &self,
        request: Request<Streaming<v1::AppendRequest>>,
    ) -> Answer<Self::AppendStream> {
        let (consensus, disk) = (Arc::clone(&self.consensus), Arc::clone(&self.disk));
        let requests = self.admitted(request)?.scan((), move |(), request| {
            let request = request.ok().and_then(|request| convert::decode_append(request).ok());
            // A deposed leader's messages must not put off an election.
            if let Some(request) = &request
                && consensus.metrics(|metrics| request.vote >= metrics.vote)
            {
                let (at, commit_index) = (Instant::now(), index_of(request.leader_commit));
                *consensus.last_heartbeat.lock() =
                    Some(Heartbeat { at, commit_index, leader_suspected: false });
            }
            // Falling behind is better than failing to write, which is fatal.
            ready(
                request.filter(|it| it.entries.is_empty() || disk.space() != DiskSpace::Exhausted),
            )
        });
        let raft = self.consensus.raft.clone();
        let answers = raft.stream_append(requests);
        Ok(Response::new(answers.map(|a| a.map(convert::encode_appended).map_err(stopped)).boxed()))
    }

    async fn install_snapshot(
        &self,
        request: Request<Streaming<v1::InstallSnapshotRequest>>,
    ) -> Answer<v1::InstallSnapshotResponse> {
        if self.disk.is_short() {
            let problem = "this node's disk has too little room for a snapshot";
            return Err(Status::resource_exhausted(problem));
        }
        let vote = snapshot_transfer::receive(&self.consensus, self.admitted(request)?).await?;
        Ok(Response::new(v1::InstallSnapshotResponse { vote: Some(convert::encode_vote(vote)) }))
    }

    async fn read_index(
        &self,
        request: Request<v1::ReadIndexRequest>,
    ) -> Answer<v1::ReadIndexResponse> {
        self.admitted(request)?;
        let index = self.consensus.read_index().await.map_err(stopped)?;
        Ok(Response::new(v1::ReadIndexResponse { index }))
    }

    async fn transfer_leader(
        &self,
        request: Request<v1::TransferLeaderRequest>,
    ) -> Answer<v1::TransferLeaderResponse> {
        let v1::TransferLeaderRequest { from, to, last_log_id } = self.admitted(request)?;
        let last_log_id = last_log_id.map(convert::decode_log_id);
        let handover = TransferLeaderRequest::new(convert::decode_vote(from), to, last_log_id);
        let heard = self.consensus.raft.handle_transfer_leader(handover).await.map_err(stopped)?;
        heard.map_err(|refusal| Status::failed_precondition(refusal.to_string()))?;
        Ok(Response::new(v1::TransferLeaderResponse {}))
    }
}
