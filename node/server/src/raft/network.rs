//! The calling side of the peers' service, behind openraft's network traits.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream, Fuse};
use futures_util::{FutureExt, Stream, StreamExt};
use openraft::errors::{RPCError, ReplicationClosed, StreamingError, Unreachable};
use openraft::network::{
    Backoff, NetBackoff, NetSnapshot, NetStreamAppend, NetTransferLeader, NetVote, RPCOption,
    RaftNetworkFactory,
};
use openraft::raft::{
    AppendEntriesRequest, SnapshotResponse, StreamAppendResult, TransferLeaderRequest,
    TransferLeaderResponse, VoteRequest, VoteResponse,
};
use openraft::type_config::alias::SnapshotOf;
use tamarack_proto::raft::v1::peer_service_client::PeerServiceClient;
use tamarack_proto::raft::v1::{self, Member};
use tokio::time::{Instant, timeout_at};
use tonic::Status;
use tonic::transport::Channel;

use super::convert::{self, Vote};
use super::peers::{CALL_TIMEOUT, Lane, within};
use super::snapshot_data::SnapshotData;
use super::{Peers, Types, snapshot_transfer};

type Rpc<T> = Result<T, RPCError<Types>>;
type Requests = BoxStream<'static, AppendEntriesRequest<Types>>;

/// How long news of a commit waits for an entry to travel with. No acknowledgement waits for it.
const NOTICE_WAIT: Duration = Duration::from_millis(1);

/// The way to one peer.
pub(crate) struct Link {
    pub(super) peers: Peers,
    pub(super) target: u64,
    pub(super) address: String,
    lane: Lane,
}

impl RaftNetworkFactory<Types> for Peers {
    type Network = Link;

    async fn new_client(&mut self, target: u64, member: &Member) -> Link {
        Link { peers: self.clone(), target, address: self.address_of(member), lane: Lane::Log }
    }

    async fn new_heartbeat_client(&mut self, target: u64, member: &Member) -> Link {
        Link { lane: Lane::Heartbeat, ..self.new_client(target, member).await }
    }

    async fn new_snapshot_client(&mut self, target: u64, member: &Member) -> Link {
        Link { lane: Lane::Snapshot, ..self.new_client(target, member).await }
    }
}

impl Link {
    pub(super) fn client(&self) -> Result<PeerServiceClient<Channel>, Status> {
        self.peers.client(&self.address, self.lane)
    }

    async fn ask_vote(
        &self,
        asked: VoteRequest<Types>,
        pre_vote: bool,
        option: RPCOption,
    ) -> Result<VoteResponse<Types>, Status> {
        let request = v1::VoteRequest {
            vote: Some(convert::encode_vote(asked.vote)),
            last_log_id: asked.last_log_id.map(convert::encode_log_id),
            pre_vote,
            leadership_transfer: asked.leadership_transfer,
        };
        let request = self.peers.request(self.target, request);
        let answer = within(option.hard_ttl(), self.client()?.vote(request)).await?;
        let last_log_id = answer.last_log_id.map(convert::decode_log_id);
        Ok(VoteResponse::new(convert::decode_vote(answer.vote), last_log_id, answer.granted))
    }
}

/// Every failure is answered the same way: back off and try again.
fn unreachable<E: From<Unreachable<Types>>>(status: Status) -> E {
    Unreachable::new(&status).into()
}

impl NetBackoff<Types> for Link {
    fn backoff(&self) -> Option<Backoff> {
        None
    }
}

impl NetVote<Types> for Link {
    async fn vote(
        &mut self,
        asked: VoteRequest<Types>,
        option: RPCOption,
    ) -> Rpc<VoteResponse<Types>> {
        self.ask_vote(asked, false, option).await.map_err(unreachable)
    }

    async fn pre_vote(
        &mut self,
        asked: VoteRequest<Types>,
        option: RPCOption,
    ) -> Rpc<VoteResponse<Types>> {
        self.ask_vote(asked, true, option).await.map_err(unreachable)
    }
}

/// A named stream, because tonic cannot prove a closure's general enough.
struct AppendRequests(Requests);

impl Stream for AppendRequests {
    type Item = v1::AppendRequest;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context).map(|request| request.map(convert::encode_append))
    }
}

/// A request with no entries only says what is committed, which the next would say too. Under load
/// that comes soon, and leaving this one out halves the messages.
fn without_needless_notices(requests: Requests) -> Requests {
    let next = async |mut requests: Fuse<Requests>| {
        let mut request = requests.next().await?;
        let due = Instant::now() + NOTICE_WAIT;
        while request.entries.is_empty()
            && let Ok(Some(later)) = timeout_at(due, requests.next()).await
        {
            request = later;
        }
        Some((request, requests))
    };
    stream::unfold(requests.fuse(), next).boxed()
}

impl NetStreamAppend<Types> for Link {
    fn stream_append<'s, S>(
        &'s mut self,
        mut input: S,
        _: RPCOption,
    ) -> BoxFuture<'s, Rpc<BoxStream<'s, Rpc<StreamAppendResult<Types>>>>>
    where
        S: Stream<Item = AppendEntriesRequest<Types>> + Send + Unpin + 'static,
    {
        async move {
            // openraft backs off inside this stream. Connecting first would retry a dead peer flat out.
            let Some(first) = input.next().await else { return Ok(stream::empty().boxed()) };
            let rest = match self.lane {
                Lane::Log => without_needless_notices(input.boxed()),
                _ => input.boxed(),
            };
            let requests = AppendRequests(stream::iter([first]).chain(rest).boxed());
            let request = self.peers.request(self.target, requests);
            let mut client = self.client().map_err(unreachable::<RPCError<Types>>)?;
            match within(CALL_TIMEOUT, client.append(request)).await {
                Ok(answers) => Ok(answers
                    .map(|a| a.map(convert::decode_appended).map_err(unreachable))
                    .boxed()),
                Err(status) => Err(unreachable(status)),
            }
        }
        .boxed()
    }
}

impl NetSnapshot<Types> for Link {
    type SnapshotData = SnapshotData;

    async fn full_snapshot(
        &mut self,
        vote: Vote,
        snapshot: SnapshotOf<Types, SnapshotData>,
        cancel: impl Future<Output = ReplicationClosed> + Send + 'static,
        _: RPCOption,
    ) -> Result<SnapshotResponse<Types>, StreamingError<Types>> {
        tokio::select! {
            biased;
            closed = cancel => Err(closed.into()),
            sent = snapshot_transfer::send(self, vote, snapshot.snapshot) => {
                sent.map(SnapshotResponse::new).map_err(unreachable)
            }
        }
    }
}

impl NetTransferLeader<Types> for Link {
    async fn transfer_leader(
        &mut self,
        handover: TransferLeaderRequest<Types>,
        _: RPCOption,
    ) -> Rpc<TransferLeaderResponse<Types>> {
        let request = v1::TransferLeaderRequest {
            from: Some(convert::encode_vote(*handover.from_leader())),
            to: *handover.to_node_id(),
            last_log_id: handover.last_log_id().copied().map(convert::encode_log_id),
        };
        let request = self.peers.request(self.target, request);
        let told = async { within(CALL_TIMEOUT, self.client()?.transfer_leader(request)).await };
        told.await.map(|_| Ok(())).map_err(unreachable)
    }
}
