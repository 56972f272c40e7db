//! The client, and its calls that have one answer.

use std::sync::Arc;
use std::time::Duration;

use futures_util::TryFutureExt;
use futures_util::future::join_all;
use tamarack_proto::limits::RESPONSE_BYTES_MAX;
use tamarack_proto::v1::admin_service_client::AdminServiceClient;
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{
    Command, GetStatusResponse, InspectRequest, InspectResponse, Outcome, SubmitRequest,
};
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::{Response, Status};

use crate::error::Failure;
use crate::nodes::{Node, Nodes};
use crate::routing::Route;
use crate::settings::TIMEOUT_MAX;
use crate::transport::Line;
use crate::{ClientBuilder, Error, Session, SessionOptions};

const STATUS_TIMEOUT: Duration = Duration::from_secs(2);

/// The way to a cluster. Clones share their connections.
///
/// It keeps to the first cluster that answers. After a restore, which founds a new one, its calls
/// are refused with the reason `OTHER_CLUSTER`, since what it knew may have been undone.
#[derive(Clone)]
pub struct Client {
    pub(crate) nodes: Arc<Nodes>,
    pub(crate) timeout: Duration,
    pub(crate) random: fn() -> Option<u64>,
    pub(crate) local_reads: bool,
    pub(crate) page_size: u32,
}

impl Client {
    /// Settings for a cluster with nodes at `addresses`, each `HOST:PORT`. One is enough.
    pub fn builder(addresses: impl IntoIterator<Item = impl Into<String>>) -> ClientBuilder {
        ClientBuilder::new(addresses.into_iter().map(Into::into).collect())
    }

    /// Connects with the default settings.
    pub async fn connect(
        addresses: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Error> {
        Self::builder(addresses).connect().await
    }

    /// The same client, with another limit on how long each call may take.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(TIMEOUT_MAX), ..self.clone() }
    }

    /// Opens the session called `name`, and takes it over from any program that has it open.
    pub async fn session(&self, name: &str) -> Result<Session, Error> {
        self.session_with(name, SessionOptions::default()).await
    }

    /// The same, with options.
    pub async fn session_with(
        &self,
        name: &str,
        options: SessionOptions,
    ) -> Result<Session, Error> {
        Session::open(self.clone(), name, options).await
    }

    /// Carries out one command, exactly once. A [`Session`] is faster for many.
    pub async fn submit(&self, command: impl Into<Command>) -> Result<Outcome, Error> {
        let [high, low] = [random(self.random)?, random(self.random)?];
        self.submit_as(&format!("{high:016x}{low:016x}"), command).await
    }

    /// The same, under a request id of the caller's. After [`Error::OutcomeUnknown`], calling this
    /// again with the same id and command is safe, and tells what happened.
    pub async fn submit_as(
        &self,
        request_id: &str,
        command: impl Into<Command>,
    ) -> Result<Outcome, Error> {
        let request =
            SubmitRequest { request_id: request_id.to_owned(), command: Some(command.into()) };
        let submit =
            |line, request| async move { OrderEntryServiceClient::new(line).submit(request).await };
        Ok(self.call(Effect::Writes, request, submit).await?.outcome.unwrap_or_default())
    }

    /// The market's clock and rules, and a symbol's whole book, hidden orders included.
    pub async fn inspect(&self, request: InspectRequest) -> Result<InspectResponse, Error> {
        self.call(Effect::Reads, request, |line, request| async move {
            admin(line).inspect(request).await
        })
        .await
    }

    /// Asks the node at `address` for its own status, once.
    pub async fn status(&self, address: &str) -> Result<GetStatusResponse, Error> {
        self.status_of(&*self.nodes.learn(address)?).await
    }

    /// Asks every known node for its own status, once, and pairs each answer with its address.
    pub async fn statuses(&self) -> Vec<(String, Result<GetStatusResponse, Error>)> {
        let mut statuses = Vec::new();
        loop {
            // Each answer can name nodes that were not known.
            let new = self.nodes.all().into_iter().skip(statuses.len());
            let answers =
                join_all(new.map(async |node| (node.address.clone(), self.status_of(&node).await)))
                    .await;
            if answers.is_empty() {
                return statuses;
            }
            answers
                .iter()
                .flat_map(|(_, status)| status)
                .for_each(|status| self.nodes.learn_members(status));
            statuses.extend(answers);
        }
    }

    pub(crate) async fn status_of(&self, node: &Node) -> Result<GetStatusResponse, Error> {
        node.status(STATUS_TIMEOUT.min(self.timeout))
            .await
            .map_err(|failure| failure.at(&node.address))
    }

    /// Tries one node after another until one answers for good or the deadline passes.
    pub(crate) async fn call<R: Clone, T, F>(
        &self,
        effect: Effect,
        request: R,
        send: impl Fn(Line, R) -> F,
    ) -> Result<T, Error>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let deadline = Instant::now() + self.timeout;
        let mut route = Route::new(&self.nodes);
        let mut in_doubt = false;
        while Instant::now() < deadline {
            let attempt = route.attempt(send(route.line(), request.clone()).map_err(Failure::from));
            let failure = match timeout_at(deadline, attempt).await {
                Ok(Ok(response)) => {
                    route.found_leader();
                    return Ok(response.into_inner());
                }
                Ok(Err(failure)) => failure,
                Err(_) => Failure::silence(),
            };
            if !failure.is_transient() && !in_doubt {
                return Err(failure.refusal());
            }
            in_doubt |= effect == Effect::Writes && failure.may_have_taken_effect();
            let pause = route.failed(&failure);
            if !failure.is_transient() {
                break;
            }
            if !pause.is_zero() {
                sleep_until(deadline.min(Instant::now() + pause)).await;
            }
        }
        let cause = route.last_failure();
        Err(if in_doubt { Error::OutcomeUnknown { cause } } else { Error::Unavailable { cause } })
    }
}

/// Whether a call that goes unanswered leaves anything in doubt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Reads,
    Writes,
}

pub(crate) fn admin(line: Line) -> AdminServiceClient<Line> {
    AdminServiceClient::new(line).max_decoding_message_size(RESPONSE_BYTES_MAX)
}

pub(crate) fn random(source: fn() -> Option<u64>) -> Result<u64, Error> {
    source().ok_or_else(|| Error::Settings("the system gives no randomness".to_owned()))
}
