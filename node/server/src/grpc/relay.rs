//! Passes a call on to the leader, so that one load-balanced address is enough.

use std::future::ready;
use std::sync::{Arc, OnceLock};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, stream};
use http::{HeaderMap, HeaderValue, Request, Response};
use http_body::Frame;
use tamarack_proto::metadata;
use tonic::body::Body;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tower::ServiceExt;

use super::Grpc;
use super::messages::{Messages, Requests, body_of};
use crate::net::{self, Connection};
use crate::services::ClusterView;

impl Grpc {
    /// The token goes along untouched, for the leader to check.
    pub(super) async fn relay(
        &self,
        connection: &Connection,
        leader: (u64, String),
        mut request: Request<Requests>,
    ) -> Result<Response<Body>, Status> {
        let cluster = self.services.cluster.clone();
        // Two nodes with stale news must not pass a call back and forth.
        request.headers_mut().insert(metadata::REDIRECT, HeaderValue::from_static("1"));
        // A handover is answered by the old leader once it has been replaced.
        let mut replaced = match request.uri().path().ends_with("/TransferLeadership") {
            true => std::future::pending().boxed(),
            false => cluster.clone().leader_replaced(leader.0).boxed(),
        };
        // After a request that this node refuses, the leader still answers those that came before.
        let refusal = Arc::new(OnceLock::new());
        let refused = Arc::clone(&refusal);
        let request = request.map(|requests| {
            body_of(requests.scan((), move |(), request| {
                ready(request.map(Frame::data).map_err(|status| refused.set(status)).ok().map(Ok))
            }))
        });
        let response = tokio::select! {
            biased;
            response = self.channel_to(connection, &leader)?.oneshot(request) => response.ok(),
            () = &mut replaced => None,
        };
        let response = response.ok_or_else(|| cluster.outcome_unknown())?;
        // A refusal has its status in the headers, and no body.
        if response.headers().contains_key(Status::GRPC_STATUS) {
            return Ok(response);
        }
        Ok(response.map(|body| {
            let answers = Answers { cluster, messages: Messages::new(body), replaced, refusal };
            body_of(stream::unfold(Some(answers), async |answers| Some(answers?.next().await)))
        }))
    }

    /// Each client's connection has one of its own to the leader. Whatever a client can do to a
    /// connection, such as use up its streams or its window, then harms nobody else.
    fn channel_to(
        &self,
        connection: &Connection,
        (leader, address): &(u64, String),
    ) -> Result<Channel, Status> {
        let mut relay = connection.relay.lock();
        let channel = match relay.take() {
            Some((to, channel)) if to == *leader => channel,
            _ => net::peer_channel(address, self.tls.clone())?,
        };
        Ok(relay.insert((*leader, channel)).1.clone())
    }
}

/// The leader's answers. Only whole ones are handed on, so that the call can always end in a status.
struct Answers {
    cluster: ClusterView,
    messages: Messages,
    replaced: BoxFuture<'static, ()>,
    refusal: Arc<OnceLock<Status>>,
}

impl Answers {
    async fn next(mut self) -> (Result<Frame<bytes::Bytes>, Status>, Option<Self>) {
        let answer = tokio::select! {
            biased;
            answer = self.messages.next(|_| Ok(())) => answer.ok().flatten(),
            () = &mut self.replaced => None,
        };
        match answer {
            Some(answer) => (Ok(Frame::data(answer)), Some(self)),
            None => (self.trailers().map(Frame::trailers), None),
        }
    }

    fn trailers(self) -> Result<HeaderMap, Status> {
        let said = self.messages.trailers.as_ref().and_then(Status::from_header_map);
        let status = match (said, self.refusal.get()) {
            (None, _) => self.cluster.outcome_unknown().into(),
            (Some(said), Some(refusal)) if said.code() == Code::Ok => refusal.clone(),
            (Some(said), _) => said,
        };
        let mut trailers = HeaderMap::new();
        status.add_header(&mut trailers)?;
        Ok(trailers)
    }
}
