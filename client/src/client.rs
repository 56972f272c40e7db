//! The client, and its calls that have one answer.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{join_all, select_ok};
use tamarack_proto::limits::RESPONSE_BYTES_MAX;
use tamarack_proto::v1::admin_service_client::AdminServiceClient;
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{
    Command, GetStatusRequest, GetStatusResponse, InspectRequest, InspectResponse, Outcome,
    SubmitRequest,
};
use tokio::time::{Instant, sleep_until, timeout, timeout_at};
use tonic::transport::Channel;
use tonic::{Response, Status};

use crate::error::Failure;
use crate::routing::{Nodes, Route};
use crate::{Error, Session};

const TIMEOUT_MAX: Duration = Duration::from_secs(24 * 60 * 60);
const STATUS_TIMEOUT: Duration = Duration::from_secs(2);

/// The way to a cluster. Clones share their connections.
#[derive(Clone)]
pub struct Client {
    pub(crate) nodes: Arc<Nodes>,
    pub(crate) timeout: Duration,
}

/// A client's settings.
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    addresses: Vec<String>,
    timeout: Duration,
}

impl ClientBuilder {
    /// How long each call may take, retries included. Ten seconds if not set; a day at most.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(TIMEOUT_MAX), ..self }
    }

    /// Waits for any node to answer, and learns the others' addresses from it.
    pub async fn connect(self) -> Result<Client, Error> {
        let client = self.build()?;
        let deadline = Instant::now() + client.timeout;
        let status = loop {
            let count = client.nodes.addresses().len();
            let asked = (0..count).map(|position| client.status_of(position).boxed());
            match timeout_at(deadline, select_ok(asked)).await {
                Ok(Ok((status, _))) => break status,
                Ok(Err(Error::Unavailable { .. }))
                    if Instant::now() + STATUS_TIMEOUT / 10 < deadline =>
                {
                    tokio::time::sleep(STATUS_TIMEOUT / 20).await;
                }
                Ok(Err(error)) => return Err(error),
                Err(_) => return Err(Error::Unavailable { cause: "no node answered".to_owned() }),
            }
        };
        for member in &status.members {
            client.nodes.learn(&member.address).ok();
        }
        Ok(client)
    }

    /// Makes the client without calling any node. It must be inside a Tokio runtime.
    pub fn build(self) -> Result<Client, Error> {
        Ok(Client { nodes: Arc::new(Nodes::new(&self.addresses)?), timeout: self.timeout })
    }
}

impl Client {
    /// Settings for a cluster with nodes at `addresses`, each `HOST:PORT`. One is enough.
    pub fn builder(addresses: impl IntoIterator<Item = impl Into<String>>) -> ClientBuilder {
        let addresses = addresses.into_iter().map(Into::into).collect();
        ClientBuilder { addresses, timeout: Duration::from_secs(10) }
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
        Session::open(self.clone(), name).await
    }

    /// Carries out one command, exactly once. A [`Session`] is faster for many.
    pub async fn submit(&self, command: impl Into<Command>) -> Result<Outcome, Error> {
        self.submit_as(&format!("{:016x}{:016x}", random()?, random()?), command).await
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
        let submit = |channel| {
            let request = request.clone();
            async move { OrderEntryServiceClient::new(channel).submit(request).await }
        };
        Ok(self.call(Effect::Writes, submit).await?.outcome.unwrap_or_default())
    }

    /// The market's clock and rules, and a symbol's whole book, hidden orders included.
    pub async fn inspect(&self, request: InspectRequest) -> Result<InspectResponse, Error> {
        let inspect = |channel| {
            let request = request.clone();
            async move { admin(channel).inspect(request).await }
        };
        self.call(Effect::Reads, inspect).await
    }

    /// Asks the node at `address` for its own status, once.
    pub async fn status(&self, address: &str) -> Result<GetStatusResponse, Error> {
        self.status_of(self.nodes.learn(address)?).await
    }

    /// Asks every known node for its own status, once, and pairs each answer with its address.
    pub async fn statuses(&self) -> Vec<(String, Result<GetStatusResponse, Error>)> {
        let mut statuses = Vec::new();
        loop {
            // Each answer can name nodes that were not known.
            let new = self.nodes.addresses().into_iter().enumerate().skip(statuses.len());
            let asked =
                new.map(async |(position, address)| (address, self.status_of(position).await));
            let answers = join_all(asked).await;
            if answers.is_empty() {
                return statuses;
            }
            for member in answers.iter().flat_map(|(_, status)| status).flat_map(|s| &s.members) {
                self.nodes.learn(&member.address).ok();
            }
            statuses.extend(answers);
        }
    }

    async fn status_of(&self, position: usize) -> Result<GetStatusResponse, Error> {
        let mut node = admin(self.nodes.channel(position));
        let asked = timeout(STATUS_TIMEOUT.min(self.timeout), node.get_status(GetStatusRequest {}));
        let failure = match asked.await {
            Ok(Ok(status)) => return Ok(status.into_inner()),
            Ok(Err(status)) => Failure::from(status),
            Err(_) => Failure::silence(),
        };
        if !failure.is_transient() {
            return Err(failure.refusal());
        }
        let address = &self.nodes.addresses()[position];
        Err(Error::Unavailable { cause: format!("{address}: {}", failure.message) })
    }

    /// Tries one node after another until one answers for good or the deadline passes.
    pub(crate) async fn call<T, F>(
        &self,
        effect: Effect,
        attempt: impl Fn(Channel) -> F,
    ) -> Result<T, Error>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let deadline = Instant::now() + self.timeout;
        let mut route = Route::new(&self.nodes);
        let mut in_doubt = false;
        while Instant::now() < deadline {
            let give_up = deadline.min(Instant::now() + route.patience());
            let failure = match timeout_at(give_up, attempt(route.channel())).await {
                Ok(Ok(response)) => {
                    route.found_leader();
                    return Ok(response.into_inner());
                }
                Ok(Err(status)) => Failure::from(status),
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
            sleep_until(deadline.min(Instant::now() + pause)).await;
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

fn admin(channel: Channel) -> AdminServiceClient<Channel> {
    AdminServiceClient::new(channel).max_decoding_message_size(RESPONSE_BYTES_MAX)
}

pub(crate) fn random() -> Result<u64, Error> {
    getrandom::u64().map_err(|error| Error::Settings(format!("there is no randomness: {error}")))
}
