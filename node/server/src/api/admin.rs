//! Administration: operators' commands, a node's status, and a look at the whole market.

use openraft::{ReadPolicy, ServerState};
use tamarack_codec::decode;
use tamarack_proto::v1::admin_service_server::AdminService;
use tamarack_proto::v1::{
    GetStatusRequest, GetStatusResponse, InspectRequest, InspectResponse, Member, OperateRequest,
    OperateResponse, Role, SubmitRequest,
};
use tonic::{Request, Response, Status};

use super::{Answer, Api, MAJORITY_WAIT_MAX, errors};

impl Api {
    /// Waits until this node has applied all that was acknowledged before now. It asks a majority
    /// rather than trust a lease, which would rest on clocks.
    async fn catch_up(&self) -> Result<(), Status> {
        let confirmed = self.0.raft.ensure_linearizable(ReadPolicy::ReadIndex);
        match tokio::time::timeout(MAJORITY_WAIT_MAX, confirmed).await {
            Ok(Ok(_)) => Ok(()),
            _ => Err(errors::not_leader(&self.0)),
        }
    }
}

#[tonic::async_trait]
impl AdminService for Api {
    async fn operate(&self, request: Request<OperateRequest>) -> Answer<OperateResponse> {
        let OperateRequest { request_id, command } = request.into_inner();
        let request = SubmitRequest { request_id, command: command.map(Into::into) };
        Ok(Response::new(OperateResponse { outcome: self.submit_once(request).await? }))
    }

    async fn get_status(&self, _: Request<GetStatusRequest>) -> Answer<GetStatusResponse> {
        let context = &self.0;
        let chain = context.replica.recent.chain();
        let metrics = context.metrics(Clone::clone);
        let voters: Vec<u64> = metrics.membership_config.voter_ids().collect();
        let members = metrics.membership_config.nodes().map(|(id, member)| Member {
            name: member.name.clone(),
            address: member.client_address.clone(),
            voter: voters.contains(id),
        });
        let role = match metrics.state {
            ServerState::Leader => Role::Leader,
            ServerState::Follower => Role::Follower,
            ServerState::Candidate => Role::Candidate,
            ServerState::Learner => Role::Learner,
            ServerState::Shutdown => return Err(errors::not_ready()),
        };
        Ok(Response::new(GetStatusResponse {
            name: context.config.name.clone(),
            role: role.into(),
            term: metrics.current_term,
            leader_address: context.leader_address().unwrap_or_default(),
            applied: metrics.last_applied.map_or(0, |id| id.index),
            journal_entries: chain.entries,
            chain_head: chain.head.to_bytes(),
            members: members.collect(),
            cluster_id: context.peers.cluster_id().unwrap_or_default(),
            snapshot: metrics.snapshot.map_or(0, |id| id.index),
            purged: metrics.purged.map_or(0, |id| id.index),
            ready: context.is_ready(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
        }))
    }

    async fn inspect(&self, request: Request<InspectRequest>) -> Answer<InspectResponse> {
        let InspectRequest { symbol, orders } = request.into_inner();
        let symbol = Some(symbol).filter(|symbol| !symbol.is_empty());
        let symbol = symbol.as_deref().map(decode::symbol).transpose();
        let symbol = symbol.map_err(|error| errors::malformed("symbol", &error.problem, None))?;
        self.catch_up().await?;
        let seen =
            self.0.replica.read(move |machine| Some(machine.market()?.inspect(symbol, orders)));
        seen.await?.map(Response::new).ok_or_else(errors::not_ready)
    }
}
