//! What happens to a call before any service sees it. It must be for this cluster and within its
//! caller's quotas, and if only the leader can answer it, a follower passes it on.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::TryStreamExt;
use http::{HeaderValue, Request, Response};
use http_body::Frame;
use http_body_util::BodyExt;
use tamarack_codec::requests::Method;
use tamarack_proto::metadata;
use tonic::Status;
use tonic::body::Body;
use tower::ServiceExt;

use super::messages::{self, PREFIX_BYTES, Requests, body_of};
use super::{Grpc, methods};
use crate::net::{self, Connection, Holder};
use crate::services::{Claim, Error, Quotas, claimed};
use crate::{telemetry, token};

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

impl Grpc {
    pub(super) async fn answer(self: Arc<Self>, request: Request<Body>) -> Response<Body> {
        let cluster =
            self.services.cluster.cluster_id().and_then(|id| HeaderValue::try_from(id).ok());
        let named = request.headers().get(metadata::CLUSTER);
        if named.zip(cluster.as_ref()).is_some_and(|(named, ours)| named != ours) {
            return Status::from(Error::OtherCluster).into_http();
        }
        let mut response = self.route(request).await.unwrap_or_else(Status::into_http);
        cluster.and_then(|id| response.headers_mut().insert(metadata::CLUSTER, id));
        response
    }

    async fn route(&self, request: Request<Body>) -> Result<Response<Body>, Status> {
        let (head, body) = request.into_parts();
        let (uri, token) = (head.uri.clone(), net::bearer_token(&head.headers).map(token::hash));
        let quotas = self.services.access.quotas_of(token);
        let connection = head.extensions.get::<Arc<Connection>>().cloned().unwrap_or_default();
        connection.is_held_by(|| Holder::Caller(quotas.caller.clone()));
        let call = quotas.calls.claim(1)?;

        let method = Method::at(uri.path());
        let requests = match method {
            Some(Method { takes_stream: false, .. }) => {
                messages::only_request(body, &quotas).await?
            }
            _ => messages::read_ahead(body, Arc::clone(&quotas)),
        };
        let may_relay =
            FOR_THE_LEADER.contains(&uri.path()) && !head.headers.contains_key(metadata::REDIRECT);
        let request = Request::from_parts(head, requests);
        let response = if may_relay && let Some(leader) = self.services.cluster.remote_leader() {
            self.relay(&connection, leader, request).await?
        } else {
            let request = request.map(|requests| self.checked(requests, method, &quotas));
            match uri.path().strip_prefix("/tamarack.v1.") {
                Some(name) => {
                    let call = |request| methods::call(&self.services, name, token, request);
                    telemetry::in_call(&FOR_THE_LEADER, request, call).await
                }
                None => {
                    let Ok(response) = self.standard.clone().oneshot(request).await;
                    response
                }
            }
        };
        Ok(response.map(|body| counted(body, method, quotas, call)))
    }

    /// The requests that are safe to decode, which is done as soon as one is given.
    fn checked(
        &self,
        requests: Requests,
        method: Option<&'static Method>,
        quotas: &Arc<Quotas>,
    ) -> Body {
        let shared = (Arc::clone(&self.services.order_entry), Arc::clone(quotas));
        body_of(requests.and_then(move |request: Bytes| {
            let costly = (request.len() >= COSTLY_REQUEST_BYTES).then(|| shared.clone());
            async move {
                if let Some((order_entry, quotas)) = costly {
                    order_entry.await_turn(&quotas).await;
                }
                // A compressed one is refused unread.
                if let Some(method) = method.filter(|_| request[0] == 0) {
                    method.check(&request[PREFIX_BYTES..]).map_err(Error::from)?;
                }
                Ok(Frame::data(request))
            }
        }))
    }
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
