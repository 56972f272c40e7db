//! What happens to a call before any service sees it: it must be for this cluster, and if only the
//! leader can answer it, a follower passes it on. So one load-balanced address is enough.

use std::convert::Infallible;
use std::sync::Arc;

use futures_util::FutureExt;
use tamarack_proto::metadata;
use tamarack_proto::raft::v1::Member;
use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{HeaderValue, Request, Response};
use tonic::service::Routes;
use tower::ServiceExt;
use tower::util::BoxCloneService;

use super::errors;
use crate::context::Context;
use crate::net::Handler;
use crate::{raft, telemetry};

const FOR_THE_LEADER: [&str; 6] = [
    "/tamarack.v1.AdminService/Operate",
    "/tamarack.v1.ClusterService/ChangeMembers",
    "/tamarack.v1.ClusterService/TransferLeadership",
    "/tamarack.v1.OrderEntryService/Submit",
    "/tamarack.v1.OrderEntryService/Trade",
    "/tamarack.v1.QuoteFeedService/PublishQuotes",
];

pub(super) fn in_front_of(routes: Routes, context: Arc<Context>) -> Handler {
    let routes = routes.prepare();
    BoxCloneService::new(tower::service_fn(move |request| {
        answer(Arc::clone(&context), routes.clone(), request).map(Ok::<_, Infallible>)
    }))
}

async fn answer(context: Arc<Context>, routes: Routes, request: Request<Body>) -> Response<Body> {
    let cluster = context.peers.cluster_id().and_then(|id| HeaderValue::try_from(id).ok());
    let named = request.headers().get(metadata::CLUSTER);
    if named.zip(cluster.as_ref()).is_some_and(|(named, ours)| named != ours) {
        return errors::other_cluster().into_http();
    }
    let Ok(mut response) = match leader_for(&context, &request) {
        Some(leader) => {
            Ok(pass_on(&context, &leader, request).await.unwrap_or_else(Status::into_http))
        }
        None => telemetry::in_call(&FOR_THE_LEADER, request, |it| routes.oneshot(it)).await,
    };
    response.headers_mut().extend(
        cluster.map(|id| (tonic::codegen::http::HeaderName::from_static(metadata::CLUSTER), id)),
    );
    response
}

fn leader_for(context: &Context, request: &Request<Body>) -> Option<Member> {
    let wanted = !request.headers().contains_key(metadata::REDIRECT)
        && FOR_THE_LEADER.contains(&request.uri().path());
    wanted.then(|| context.leader()).flatten().filter(|leader| leader.id != *context.raft.node_id())
}

/// The token goes along untouched, for the leader to check.
async fn pass_on(
    context: &Context,
    leader: &Member,
    mut request: Request<Body>,
) -> Result<Response<Body>, Status> {
    // Two nodes with stale news must not pass a call back and forth.
    request.headers_mut().insert(metadata::REDIRECT, HeaderValue::from_static("1"));
    // A handover is answered by the old leader once it has been replaced.
    let outlasts_leader = request.uri().path().ends_with("/TransferLeadership");
    let replaced = raft::wait_for_standing(&context.raft, |now| {
        now.current_leader.filter(|&id| id != leader.id)
    });
    tokio::select! {
        biased;
        answer = context.peers.relay(leader)?.oneshot(request) => answer.map_err(|_| errors::outcome_unknown(context)),
        _ = replaced, if !outlasts_leader => Err(errors::outcome_unknown(context)),
    }
}
