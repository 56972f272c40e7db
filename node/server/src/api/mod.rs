//! The services that clients call. Whatever is malformed is refused here, before the log.

mod admin;
mod checks;
pub(crate) mod errors;
mod feed;
mod order_entry;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tamarack_machine::Reply;
use tamarack_proto::limits::REQUEST_BYTES_MAX;
use tamarack_proto::stored::v1::{Item, item};
use tamarack_proto::v1::admin_service_server::AdminServiceServer;
use tamarack_proto::v1::feed_service_server::FeedServiceServer;
use tamarack_proto::v1::order_entry_service_server::OrderEntryServiceServer;
use tamarack_proto::v1::{Outcome, SubmitRequest};
use tokio::net::TcpListener;
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Response, Status};

use crate::context::Context;
use crate::leader::NotTaken;

type Answer<T> = Result<Response<T>, Status>;

/// The longest that a call waits for a majority. A leader that is cut off would wait for ever.
const MAJORITY_WAIT_MAX: Duration = Duration::from_secs(10);
const STREAMS_PER_CONNECTION_MAX: u32 = 1_024;

pub(crate) async fn serve(context: Arc<Context>, listener: TcpListener) -> io::Result<()> {
    let api = Api(Arc::clone(&context));
    let order_entry = OrderEntryServiceServer::new(api.clone());
    let admin = AdminServiceServer::new(api.clone());
    let routes = Routes::new(order_entry.max_decoding_message_size(REQUEST_BYTES_MAX))
        .add_service(admin.max_decoding_message_size(REQUEST_BYTES_MAX))
        .add_service(FeedServiceServer::new(api).max_decoding_message_size(REQUEST_BYTES_MAX));
    serve_routes(&context, routes, listener).await
}

pub(crate) async fn serve_routes(
    context: &Context,
    routes: Routes,
    listener: TcpListener,
) -> io::Result<()> {
    Server::builder()
        .max_concurrent_streams(STREAMS_PER_CONNECTION_MAX)
        .http2_keepalive_interval(Some(Duration::from_secs(2)))
        .http2_keepalive_timeout(Some(Duration::from_secs(10)))
        .add_routes(routes)
        .serve_with_incoming_shutdown(
            TcpIncoming::from(listener).with_nodelay(Some(true)),
            context.stopping.cancelled(),
        )
        .await
        .map_err(io::Error::other)
}

#[derive(Clone)]
struct Api(Arc<Context>);

impl Api {
    /// Queues a request at once, so that requests keep their order; the reply comes once it is
    /// committed and applied.
    fn propose(
        &self,
        kind: item::Kind,
    ) -> Result<impl Future<Output = Result<Reply, Status>> + use<>, Status> {
        let context = Arc::clone(&self.0);
        let item = Item { caller: String::new(), kind: Some(kind) };
        let reply = context.intake.submit(item).map_err(|refusal| match refusal {
            NotTaken::NotLeader => errors::not_leader(&context),
            NotTaken::Overloaded => errors::overloaded(),
        })?;
        Ok(async move {
            match tokio::time::timeout(MAJORITY_WAIT_MAX, reply).await {
                Ok(Ok(Reply::Refused(refusal))) => Err(errors::refused(refusal)),
                Ok(Ok(reply)) => Ok(reply),
                Ok(Err(_)) | Err(_) => Err(errors::outcome_unknown(&context)),
            }
        })
    }

    async fn submit_once(&self, request: SubmitRequest) -> Result<Option<Outcome>, Status> {
        checks::name("request_id", &request.request_id)?;
        checks::command(request.command.as_ref())?;
        match self.propose(item::Kind::Request(request))?.await? {
            Reply::Outcomes(outcomes) => Ok(with_advice(outcomes).pop()),
            _ => Err(Status::internal("the reply is not an outcome")),
        }
    }
}

/// The advice is added on the way out, so that its wording is no part of the replicated state.
fn with_advice(mut outcomes: Vec<Outcome>) -> Vec<Outcome> {
    for outcome in &mut outcomes {
        if let Some(reason) = tamarack_engine::RejectReason::from_number(outcome.reason) {
            outcome.advice = reason.advice().to_owned();
        }
    }
    outcomes
}
