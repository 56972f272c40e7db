//! Administration: operators' commands, a node's status, and a look at the whole market.

use openraft::ServerState;
use prost::Message;
use tamarack_machine::ListQuery;
use tamarack_proto::v1::admin_service_server::SERVICE_NAME;
use tamarack_proto::v1::{
    GetStatusRequest, GetStatusResponse, InspectRequest, ListParticipantsRequest,
    ListParticipantsResponse, Member, NodeRole, OperateRequest, OperateResponse, SubmitRequest,
};
use tonic::body::Body;
use tonic::codegen::http;
use tonic::{Request, Response};

use super::encoded::{Encoded, Methods, unary};
use super::pages::Page;
use super::{Answer, Api, errors, optional_symbol};
use crate::access::roles;
use crate::guards;

#[derive(Clone)]
pub(super) struct Admin(pub Api);

impl Methods for Admin {
    const SERVICE: &str = SERVICE_NAME;

    async fn call(self, method: &str, call: http::Request<Body>) -> Option<http::Response<Body>> {
        Some(match method {
            "Operate" => unary(self.0, Api::operate, call).await,
            "GetStatus" => unary(self.0, Api::get_status, call).await,
            "Inspect" => unary(self.0, Api::inspect, call).await,
            "ListParticipants" => unary(self.0, Api::list_participants, call).await,
            _ => return None,
        })
    }
}

impl Api {
    async fn operate(self, request: Request<OperateRequest>) -> Answer<OperateResponse> {
        let (caller, OperateRequest { request_id, command }) =
            self.admit(request, roles::OPERATE).await?;
        let request = SubmitRequest { request_id, command: command.map(Into::into) };
        Ok(Response::new(OperateResponse { outcome: self.submit_once(&caller, request).await? }))
    }

    async fn get_status(self, request: Request<GetStatusRequest>) -> Answer<GetStatusResponse> {
        let (caller, GetStatusRequest {}) = self.admit(request, roles::ANY).await?;
        let context = &self.context;
        let metrics = context.metrics(Clone::clone);
        let voters: Vec<u64> = metrics.membership_config.voter_ids().collect();
        let members = metrics.membership_config.nodes().map(|(id, member)| Member {
            name: member.name.clone(),
            address: member.client_address.clone(),
            voter: voters.contains(id),
        });
        let role = match metrics.state {
            ServerState::Leader => NodeRole::Leader,
            ServerState::Follower => NodeRole::Follower,
            ServerState::Candidate => NodeRole::Candidate,
            ServerState::Learner => NodeRole::Learner,
            ServerState::Shutdown => return Err(errors::not_ready()),
        };
        let mut status = GetStatusResponse {
            name: context.config.name.clone(),
            role: role.into(),
            term: metrics.current_term,
            leader_address: context.leader_address().unwrap_or_default(),
            members: members.collect(),
            cluster_id: context.peers.cluster_id().unwrap_or_default(),
            ready: context.is_ready(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            behaviour_version: context.replica.behaviour_version(),
            ..Default::default()
        };
        if caller.may(roles::SEE_CLUSTER) {
            let chain = context.replica.recent.chain();
            (status.journal_entries, status.chain_head) = (chain.entries, chain.head.to_bytes());
            let journal = &context.replica.journal;
            status.first_journal_entry =
                journal.read(|folder| Ok(tamarack_store::journal::first_entry(folder)?)).await?;
            status.warnings = guards::warnings(context);
            [status.applied, status.snapshot, status.purged] =
                [metrics.last_applied, metrics.snapshot, metrics.purged]
                    .map(|id| id.map_or(0, |id| id.index));
        }
        Ok(Response::new(status))
    }

    async fn inspect(self, request: Request<InspectRequest>) -> Answer<Encoded> {
        let (caller, InspectRequest { symbol, orders }) =
            self.admit(request, roles::SEE_CLUSTER).await?;
        if orders {
            caller.require(roles::SEE_HIDDEN, "see hidden orders")?;
        }
        let symbol = optional_symbol(&symbol)?;
        if let Some(symbol) = symbol.filter(|_| orders) {
            return self.list(&caller, false, ListQuery::Inspection(symbol), Page::default()).await;
        }
        let market = self.ask(&caller, false, move |market| market.inspect(symbol, false)).await?;
        Ok(Response::new(Encoded(market.encode_to_vec().into())))
    }

    async fn list_participants(
        self,
        request: Request<ListParticipantsRequest>,
    ) -> Answer<ListParticipantsResponse> {
        let (caller, ListParticipantsRequest {}) = self.admit(request, roles::SEE_CLUSTER).await?;
        let listed = self.ask(&caller, false, |market| {
            let credentials = market.credentials().filter_map(|stored| stored.credential.clone());
            ListParticipantsResponse {
                credentials: credentials.collect(),
                limits: market.limits().cloned().collect(),
            }
        });
        listed.await.map(Response::new)
    }
}
