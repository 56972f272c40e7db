//! What happens to a call before any service sees it. It must be for this cluster and within its
//! caller's quotas, and if only the leader can answer it, a follower passes it on.

use std::convert::Infallible;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::OptionFuture;
use futures_util::{FutureExt, TryStreamExt};
use http_body::Frame;
use http_body_util::BodyExt;
use tamarack_proto::metadata;
use tamarack_proto::raft::v1::Member;
use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{HeaderName, HeaderValue, Request, Response};
use tonic::service::Routes;
use tower::ServiceExt;
use tower::util::BoxCloneService;

use super::lists::Method;
use super::messages::{self, PREFIX_BYTES, Requests, body_of};
use super::{errors, relay};
use crate::access::{Caller, Claim, Quotas, claimed};
use crate::context::Context;
use crate::net::{Connection, Handler, Holder};
use crate::telemetry;

const FOR_THE_LEADER: [&str; 6] = [
    "/tamarack.v1.AdminService/Operate",
    "/tamarack.v1.ClusterService/ChangeMembers",
    "/tamarack.v1.ClusterService/TransferLeadership",
    "/tamarack.v1.OrderEntryService/Submit",
    "/tamarack.v1.OrderEntryService/Trade",
    "/tamarack.v1.QuoteFeedService/PublishQuotes",
];
/// A request of this size takes long enough to decode that it must wait for its caller's turn.
const COSTLY_REQUEST_BYTES: usize = 16 << 10;
/// Shorter answers are bounded well enough by the quota of calls.
const LONG_ANSWER_BYTES: usize = 4 << 10;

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
    let mut response = route(context, routes, request).await.unwrap_or_else(Status::into_http);
    response
        .headers_mut()
        .extend(cluster.map(|id| (HeaderName::from_static(metadata::CLUSTER), id)));
    response
}

async fn route(
    context: Arc<Context>,
    routes: Routes,
    request: Request<Body>,
) -> Result<Response<Body>, Status> {
    let (head, body) = request.into_parts();
    let caller = Caller::name_of(&context, &head.headers);
    let quotas = context.quotas.of(&caller);
    let connection = head.extensions.get::<Arc<Connection>>().cloned().unwrap_or_default();
    connection.is_held_by(|| Holder::Caller(caller.clone()));
    let call = quotas.calls.claim(1)?;

    let method = Method::at(head.uri.path());
    let requests = match method {
        Some(Method { takes_stream: false, .. }) => messages::only_request(body, &quotas).await?,
        _ => messages::read_ahead(body, Arc::clone(&quotas)),
    };
    let request = Request::from_parts(head, requests);
    let response = match leader_for(&context, &request) {
        Some(leader) => relay::pass_on(context, &connection, &leader, request).await?,
        None => {
            let request = request.map(|requests| checked(requests, method, context, caller));
            let Ok(response) =
                telemetry::in_call(&FOR_THE_LEADER, request, |it| routes.oneshot(it)).await;
            response
        }
    };
    Ok(response.map(|body| counted(body, method, quotas, call)))
}

fn leader_for(context: &Context, request: &Request<Requests>) -> Option<Member> {
    let wanted = !request.headers().contains_key(metadata::REDIRECT)
        && FOR_THE_LEADER.contains(&request.uri().path());
    wanted.then(|| context.leader()).flatten().filter(|leader| leader.id != *context.raft.node_id())
}

/// The requests that are safe to decode, which their service does as soon as it is given one.
fn checked(
    requests: Requests,
    method: Option<&'static Method>,
    context: Arc<Context>,
    caller: String,
) -> Body {
    body_of(requests.and_then(move |request: Bytes| {
        let is_costly = request.len() >= COSTLY_REQUEST_BYTES;
        let turn = is_costly.then(|| await_turn(Arc::clone(&context), caller.clone()));
        async move {
            OptionFuture::from(turn).await;
            // A compressed one is refused unread.
            if let Some(method) = method.filter(|_| request[0] == 0) {
                method.check(&request[PREFIX_BYTES..])?;
            }
            Ok(Frame::data(request))
        }
    }))
}

async fn await_turn(context: Arc<Context>, caller: String) {
    let quotas = context.quotas.of(&caller);
    let _first_in_line = quotas.large_request.lock().await;
    context.intake.wants_more_of(&caller).await;
    quotas.take_turn().await;
}

/// Keeps the call's claim to its end, and counts a long answer until it has gone to the socket. A
/// stream needs no such count, since it makes its next answer only when the last has gone.
fn counted(body: Body, method: Option<&Method>, quotas: Arc<Quotas>, call: Claim) -> Body {
    let is_single = method.is_some_and(|method| !method.gives_stream);
    Body::new(body.map_frame(move |frame| {
        let _lasts = &call;
        frame.map_data(|data: Bytes| match data.len() {
            length @ LONG_ANSWER_BYTES.. if is_single => {
                claimed(data, quotas.answer_bytes.count(length))
            }
            _ => data,
        })
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_answer_counts_against_its_caller_until_the_transport_has_let_go_of_it() {
        let quotas = Arc::<Quotas>::default();
        let answer = async |method: &str| {
            let body =
                body_of(futures_util::stream::iter([Ok(Frame::data(vec![0; 50_000].into()))]));
            let (method, call) = (Method::at(method), quotas.calls.count(1));
            counted(body, method, Arc::clone(&quotas), call).frame().await
        };
        let _page = answer("/tamarack.v1.FeedService/StreamEvents").await;
        let book = answer("/tamarack.v1.QueryService/GetBook").await;
        assert_eq!((quotas.calls.used(), quotas.answer_bytes.used()), (0, 50_000));
        drop(book);
        assert_eq!(quotas.answer_bytes.used(), 0);
    }
}
