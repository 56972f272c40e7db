//! The answering side of the peers' service.

use std::future::ready;
use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt};
use openraft::raft::{TransferLeaderRequest, VoteRequest};
use tamarack_proto::raft::v1;
use tamarack_proto::raft::v1::peer_service_server::{PeerService, PeerServiceServer, SERVICE_NAME};
use tonic::body::Body;
use tonic::codegen::http;
use tonic::{Request, Response, Status, Streaming};
use tower::ServiceExt;

use super::peers::MESSAGE_BYTES_MAX;
use super::{convert, election, snapshot_transfer};
use crate::context::Context;
use crate::guards::Room;
use crate::host;
use crate::net::{Connection, Handler, Holder};

type Answer<T> = Result<Response<T>, Status>;

/// The peers' port also takes the calls that followers pass on, which go to `clients`.
pub(crate) fn peer_service(context: Arc<Context>, clients: Handler) -> Handler {
    let peers = PeerServiceServer::new(Peer(context)).max_decoding_message_size(MESSAGE_BYTES_MAX);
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

struct Peer(Arc<Context>);

impl Peer {
    fn admitted<T>(&self, request: Request<T>) -> Result<T, Status> {
        self.0.peers.admit(request.metadata())?;
        Ok(request.into_inner())
    }
}

fn stopped(cause: impl ToString) -> Status {
    Status::unavailable(cause.to_string())
}

#[tonic::async_trait]
impl PeerService for Peer {
    type AppendStream = BoxStream<'static, Result<v1::AppendResponse, Status>>;

    type AttendStream = BoxStream<'static, Result<v1::AttendResponse, Status>>;

    async fn attend(&self, request: Request<v1::AttendRequest>) -> Answer<Self::AttendStream> {
        self.admitted(request)?;
        let stopping = self.0.stopping.clone().cancelled_owned();
        Ok(Response::new(futures_util::stream::pending().take_until(stopping).boxed()))
    }

    async fn get_chain_head(
        &self,
        request: Request<v1::GetChainHeadRequest>,
    ) -> Answer<v1::GetChainHeadResponse> {
        let head = self.0.replica.journal.head_at(self.admitted(request)?.entry).await?;
        Ok(Response::new(v1::GetChainHeadResponse {
            chain_head: head.map(|head| head.to_bytes()).unwrap_or_default(),
        }))
    }

    async fn identify(&self, _: Request<v1::IdentifyRequest>) -> Answer<v1::IdentifyResponse> {
        let Context { raft, peers, replica, config, disk, .. } = &*self.0;
        Ok(Response::new(v1::IdentifyResponse {
            member: Some(self.0.member()),
            initialized: replica.is_founded() || raft.is_initialized().await.map_err(stopped)?,
            journal_entries: replica.journal.end().entries,
            cluster_id: peers.cluster_id().unwrap_or_default(),
            time_ns: host::wall_clock().0,
            behaviour_version_max: config.behaviour_version_max,
            short_of_room: disk.room() != Room::Enough,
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
            true => election::pre_vote(&self.0, &asked),
            false => election::vote(&self.0, asked).await.map_err(stopped)?,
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
        let context = Arc::clone(&self.0);
        let requests = self.admitted(request)?.scan((), move |(), request| {
            let request = request.ok().and_then(|request| convert::decode_append(request).ok());
            if let Some(request) = &request
                && context.metrics(|metrics| request.vote >= metrics.vote)
            {
                context.note_leader(request.leader_commit.map_or(0, |id| id.index));
            }
            // Falling behind is better than failing to write, which is fatal.
            ready(request.filter(|request| {
                request.entries.is_empty() || context.disk.room() != Room::Exhausted
            }))
        });
        let raft = self.0.raft.clone();
        let answers = raft.stream_append(requests);
        Ok(Response::new(answers.map(|a| a.map(convert::encode_appended).map_err(stopped)).boxed()))
    }

    async fn install_snapshot(
        &self,
        request: Request<Streaming<v1::InstallSnapshotRequest>>,
    ) -> Answer<v1::InstallSnapshotResponse> {
        if self.0.disk.room() != Room::Enough {
            return Err(Status::resource_exhausted(
                "this node's disk has too little room for a snapshot",
            ));
        }
        let vote = snapshot_transfer::receive(&self.0, self.admitted(request)?).await?;
        Ok(Response::new(v1::InstallSnapshotResponse { vote: Some(convert::encode_vote(vote)) }))
    }

    async fn read_index(
        &self,
        request: Request<v1::ReadIndexRequest>,
    ) -> Answer<v1::ReadIndexResponse> {
        self.admitted(request)?;
        Ok(Response::new(v1::ReadIndexResponse { index: super::read_index(&self.0).await? }))
    }

    async fn transfer_leader(
        &self,
        request: Request<v1::TransferLeaderRequest>,
    ) -> Answer<v1::TransferLeaderResponse> {
        let v1::TransferLeaderRequest { from, to, last_log_id } = self.admitted(request)?;
        let last_log_id = last_log_id.map(convert::decode_log_id);
        let handover = TransferLeaderRequest::new(convert::decode_vote(from), to, last_log_id);
        let heard = self.0.raft.handle_transfer_leader(handover).await.map_err(stopped)?;
        heard.map_err(|refusal| Status::failed_precondition(refusal.to_string()))?;
        Ok(Response::new(v1::TransferLeaderResponse {}))
    }
}
