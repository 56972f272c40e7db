//! The client, and its calls that have one answer.

use std::sync::Arc;
use std::time::Duration;

use futures_util::TryFutureExt;
use futures_util::future::join_all;
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{Command, GetStatusResponse, Outcome, SubmitRequest};
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::{Response, Status};

use crate::error::{Error, Failure};
use crate::nodes::{Node, Nodes};
use crate::routing::Route;
use crate::transport::Connection;

pub(crate) const TIMEOUT_MAX: Duration = Duration::from_secs(24 * 60 * 60);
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

/// What sends a request to one method of a service, for [`Client::call`].
macro_rules! rpc {
    ($service:ident.$method:ident) => {
        |connection, request| async move {
            let bytes_max = tamarack_proto::limits::RESPONSE_BYTES_MAX;
            $service::new(connection).max_decoding_message_size(bytes_max).$method(request).await
        }
    };
}
pub(crate) use rpc;

impl Client {
    /// The same client, with another limit on how long each call may take.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(TIMEOUT_MAX), ..self.clone() }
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
        let (request_id, command) = (request_id.to_owned(), Some(command.into()));
        let send = rpc!(OrderEntryServiceClient.submit);
        let answer = self.call(Effect::Writes, SubmitRequest { request_id, command }, send).await?;
        Ok(answer.outcome.unwrap_or_default())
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
            let ask = async |node: Arc<Node>| (node.address.clone(), self.status_of(&node).await);
            let answers = join_all(new.map(ask)).await;
            if answers.is_empty() {
                return statuses;
            }
            answers.iter().flat_map(|it| &it.1).for_each(|status| self.nodes.learn_members(status));
            statuses.extend(answers);
        }
    }

    pub(crate) async fn status_of(&self, node: &Node) -> Result<GetStatusResponse, Error> {
        node.status(STATUS_TIMEOUT.min(self.timeout)).await.map_err(|it| it.at(&node.address))
    }

    /// Tries one node after another until one answers for good or the deadline passes.
    pub(crate) async fn call<R: Clone, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        effect: Effect,
        request: R,
        send: impl Fn(Connection, R) -> F,
    ) -> Result<T, Error> {
        let deadline = Instant::now() + self.timeout;
        let (mut route, mut in_doubt) = (Route::new(&self.nodes), false);
        while Instant::now() < deadline {
            let sent = send(route.connection(), request.clone()).map_err(Failure::from);
            let failure = match timeout_at(deadline, route.attempt(sent)).await {
                Ok(Ok(response)) => {
                    route.found_leader();
                    return Ok(response.into_inner());
                }
                Ok(Err(failure)) => failure,
                Err(_) => Failure::silence(),
            };
            // A refusal says that nothing was carried out, which an earlier attempt may make untrue.
            if !failure.is_transient() && !in_doubt {
                return Err(failure.refusal());
            }
            in_doubt |= effect == Effect::Writes && failure.may_have_taken_effect();
            let pause = route.failed(&failure);
            if !failure.is_transient() {
                break;
            }
            // Tokio's timers tick in milliseconds, so even an empty sleep would slow a redirect.
            if !pause.is_zero() {
                sleep_until(deadline.min(Instant::now() + pause)).await;
            }
        }
        let cause = route.last_failure;
        Err(if in_doubt { Error::OutcomeUnknown { cause } } else { Error::Unavailable { cause } })
    }
}

/// Whether a call that goes unanswered leaves anything in doubt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Reads,
    Writes,
}

pub(crate) fn random(source: fn() -> Option<u64>) -> Result<u64, Error> {
    source().ok_or_else(|| Error::Settings("the system gives no randomness".to_owned()))
}
