//! The calling side of the peers' service, behind openraft's network traits.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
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
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout, timeout_at};
use tonic::transport::Channel;
use tonic::{Status, Streaming};

use super::convert::{self, Vote};
use super::peers::{CALL_TIMEOUT, Lane, within};
use super::snapshot_data::SnapshotData;
use super::{Peers, Types, snapshot_transfer};

type Rpc<T> = Result<T, RPCError<Types>>;
type Requests = BoxStream<'static, AppendEntriesRequest<Types>>;
/// A follower's answers, and how many it owes.
type Replication = (Streaming<v1::AppendResponse>, Arc<AtomicUsize>);

/// How long news of a commit waits for an entry to travel with. No acknowledgement waits for it.
const NOTICE_WAIT: Duration = Duration::from_millis(1);
/// A follower that takes longer than this over one request has hung.
const ANSWER_WAIT_MAX: Duration = Duration::from_secs(5);

/// The way to one peer.
pub(crate) struct Link {
    pub(super) peers: Peers,
    pub(super) target: u64,
    pub(super) address: String,
    lane: Lane,
    /// Those that have been sent, and whose answers have not been taken.
    heartbeats: JoinSet<Result<v1::AppendResponse, Status>>,
}

impl RaftNetworkFactory<Types> for Peers {
    type Network = Link;

    async fn new_client(&mut self, target: u64, member: &Member) -> Link {
        let (peers, address) = (self.clone(), self.address_of(member));
        Link { peers, target, address, lane: Lane::Log, heartbeats: JoinSet::new() }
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

    /// Sends a heartbeat, and gives the newest answer to this or an earlier one.
    ///
    /// `HeartbeatWorker::do_run` waits only one interval for an answer, so over a longer round trip
    /// it would never get one. Taking an earlier answer makes the leader's last contact look a round
    /// trip more recent than it is. No read or commit rests on that.
    async fn heartbeat(
        &mut self,
        request: v1::AppendRequest,
    ) -> Result<v1::AppendResponse, Status> {
        self.heartbeats.spawn(self.peers.heartbeat(self.target, &self.address, request));
        let first = self.heartbeats.join_next().await;
        let newest = std::iter::from_fn(|| self.heartbeats.try_join_next()).last().or(first);
        newest.and_then(Result::ok).unwrap_or_else(|| Err(Status::aborted("the call was dropped")))
    }

    /// Sends the log, for as long as the follower answers.
    async fn replicate(
        &self,
        requests: Requests,
    ) -> Result<BoxStream<'static, Result<v1::AppendResponse, Status>>, Status> {
        let unanswered = Arc::new(AtomicUsize::new(0));
        let requests = AppendRequests { requests, unanswered: Arc::clone(&unanswered) };
        let request = self.peers.request(self.target, requests);
        let answers = within(CALL_TIMEOUT, self.client()?.append(request)).await?;
        Ok(stream::try_unfold((answers, unanswered), next_answer).boxed())
    }
}

/// Fails if the follower hangs, or ends the stream in the middle. openraft puts off purging the log
/// while a follower has entries in flight (`try_purge_log`), and only an error ends that.
async fn next_answer(
    (mut answers, unanswered): Replication,
) -> Result<Option<(v1::AppendResponse, Replication)>, Status> {
    let is_awaited = || unanswered.load(Ordering::Relaxed) > 0;
    loop {
        let was_awaited = is_awaited();
        match timeout(ANSWER_WAIT_MAX, answers.message()).await.ok().transpose()? {
            Some(Some(answer)) => {
                unanswered.fetch_sub(1, Ordering::Relaxed);
                return Ok(Some((answer, (answers, unanswered))));
            }
            Some(None) if is_awaited() => return Err(Status::aborted("the follower took no more")),
            Some(None) => return Ok(None),
            None if was_awaited => return Err(Status::deadline_exceeded("the follower hangs")),
            None => {}
        }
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
    async fn vote(&mut self, asked: VoteRequest<Types>, _: RPCOption) -> Rpc<VoteResponse<Types>> {
        self.peers.ask_vote(self.target, &self.address, asked, false).await.map_err(unreachable)
    }
}

/// A named stream, because tonic cannot prove a closure's general enough.
struct AppendRequests {
    requests: Requests,
    unanswered: Arc<AtomicUsize>,
}

impl Stream for AppendRequests {
    type Item = v1::AppendRequest;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let request = std::task::ready!(self.requests.poll_next_unpin(context));
        self.unanswered.fetch_add(request.iter().len(), Ordering::Relaxed);
        Poll::Ready(request.map(convert::encode_append))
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
            let answers = match self.lane {
                Lane::Heartbeat => {
                    let answer = self.heartbeat(convert::encode_append(first)).await;
                    Ok(stream::iter([answer]).boxed())
                }
                _ => {
                    let rest = without_needless_notices(input.boxed());
                    self.replicate(stream::iter([first]).chain(rest).boxed()).await
                }
            };
            let answers = answers.map_err(unreachable::<RPCError<Types>>)?;
            Ok(answers.map(|it| it.map(convert::decode_appended).map_err(unreachable)).boxed())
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
        let client = self.peers.client(&self.address, Lane::Heartbeat);
        let told = async { within(CALL_TIMEOUT, client?.transfer_leader(request)).await };
        told.await.map(|_| Ok(())).map_err(unreachable)
    }
}
