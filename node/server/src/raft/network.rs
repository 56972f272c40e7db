//! The calling side of the peers' service, behind openraft's network traits.

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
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
use tamarack_proto::raft::v1::{self, Member};
use tokio::task::JoinSet;
use tonic::Status;

use super::convert::{self, Vote};
use super::peers::{CALL_TIMEOUT, Client, Traffic, within};
use super::snapshot_data::{RaftSnapshot, SnapshotData};
use super::{Peers, Types, replication, snapshot_transfer};

type Rpc<T> = Result<T, RPCError<Types>>;
type Appended = Result<v1::AppendResponse, Status>;

/// The way to one peer.
pub(crate) struct Link {
    pub(super) peers: Peers,
    pub(super) target: Member,
    traffic: Traffic,
    /// Those that have been sent, and whose answers have not been taken.
    heartbeats: JoinSet<Appended>,
}

impl RaftNetworkFactory<Types> for Peers {
    type Network = Link;

    async fn new_client(&mut self, id: u64, member: &Member) -> Link {
        let (peers, target) = (self.clone(), Member { id, ..member.clone() });
        Link { peers, target, traffic: Traffic::Log, heartbeats: JoinSet::new() }
    }

    async fn new_heartbeat_client(&mut self, target: u64, member: &Member) -> Link {
        Link { traffic: Traffic::Heartbeat, ..self.new_client(target, member).await }
    }

    async fn new_snapshot_client(&mut self, target: u64, member: &Member) -> Link {
        Link { traffic: Traffic::Snapshot, ..self.new_client(target, member).await }
    }
}

impl Link {
    pub(super) fn client(&self) -> Result<Client, Status> {
        self.peers.client(&self.peers.address_of(&self.target), self.traffic)
    }

    /// Sends a heartbeat, and gives the newest answer to this or an earlier one.
    ///
    /// `HeartbeatWorker::do_run` waits only one interval for an answer, so over a longer round trip
    /// it would never get one. Taking an earlier answer makes the leader's last contact look a round
    /// trip more recent than it is. No read or commit rests on that.
    async fn heartbeat(&mut self, request: v1::AppendRequest) -> Appended {
        self.heartbeats.spawn(self.peers.heartbeat(&self.target, request));
        let first = self.heartbeats.join_next().await;
        let newest = std::iter::from_fn(|| self.heartbeats.try_join_next()).last().or(first);
        newest.and_then(Result::ok).unwrap_or_else(|| Err(Status::aborted("the call was dropped")))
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
        self.peers.ask_vote(&self.target, asked, false).await.map_err(unreachable)
    }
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
            let answers = match self.traffic {
                Traffic::Heartbeat => {
                    let answer = self.heartbeat(convert::encode_append(first)).await;
                    Ok(stream::iter([answer]).boxed())
                }
                _ => replication::replicate(self, first, input.boxed()).await,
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
        snapshot: RaftSnapshot,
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
        let request = self.peers.request(self.target.id, request);
        let client = self.peers.control_client(&self.target);
        let told = async { within(CALL_TIMEOUT, client?.transfer_leader(request)).await };
        told.await.map(|_| Ok(())).map_err(unreachable)
    }
}
