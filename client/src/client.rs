//! The client: how it is set up, and how a call that has one answer finds the leader.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::future::{join_all, select_ok};
use futures_util::{FutureExt, TryFutureExt};
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{Command, GetStatusResponse, Outcome, SubmitRequest};
use tokio::time::{Instant, sleep, sleep_until, timeout_at};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Response, Status};

use crate::error::{Error, Failure, Result};
use crate::nodes::{Node, Nodes};
use crate::routing::Route;
use crate::transport::{Connection, Dialer, bearer};

const TIMEOUT_MAX: Duration = Duration::from_secs(24 * 60 * 60);
const CONNECT_PAUSE: Duration = Duration::from_millis(100);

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

/// A client's settings.
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    addresses: Vec<String>,
    timeout: Duration,
    token: Option<String>,
    tls: Option<ClientTlsConfig>,
    connect: fn(Endpoint) -> Channel,
    random: fn() -> Option<u64>,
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
    /// Settings for a cluster with nodes at `addresses`, each `HOST:PORT`. One is enough.
    pub fn builder(addresses: impl IntoIterator<Item = impl Into<String>>) -> ClientBuilder {
        let addresses: Vec<String> = addresses.into_iter().map(Into::into).collect();
        let secure = addresses.iter().any(|address| address.trim().starts_with("https://"));
        ClientBuilder {
            addresses,
            timeout: Duration::from_secs(10),
            token: None,
            tls: secure.then(|| ClientTlsConfig::new().with_native_roots()),
            connect: |endpoint| endpoint.connect_lazy(),
            random: || getrandom::u64().ok(),
        }
    }

    /// Connects with the default settings.
    pub async fn connect(addresses: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        Self::builder(addresses).connect().await
    }

    /// The same client, with another limit on how long each call may take.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(TIMEOUT_MAX), ..self.clone() }
    }

    /// Carries out one command, exactly once. A [`Session`](crate::Session) is faster for many.
    pub async fn submit(&self, command: impl Into<Command>) -> Result<Outcome> {
        // Every attempt carries the same id, so the exchange can tell a retry from a new command.
        let [high, low] = [random(self.random)?, random(self.random)?];
        self.submit_as(&format!("{high:016x}{low:016x}"), command).await
    }

    /// The same, under a request id of the caller's. After [`Error::OutcomeUnknown`], calling this
    /// again with the same id and command is safe, and tells what happened.
    pub async fn submit_as(
        &self,
        request_id: &str,
        command: impl Into<Command>,
    ) -> Result<Outcome> {
        let (request_id, command) = (request_id.to_owned(), Some(command.into()));
        let send = rpc!(OrderEntryServiceClient.submit);
        let answer = self.call(Effect::Writes, SubmitRequest { request_id, command }, send).await?;
        Ok(answer.outcome.unwrap_or_default())
    }

    /// Asks the node at `address` for its own status, once.
    pub async fn status(&self, address: &str) -> Result<GetStatusResponse> {
        self.nodes.learn(address)?.status(self.timeout).await
    }

    /// Asks every known node for its own status, once, and pairs each answer with its address.
    pub async fn statuses(&self) -> Vec<(String, Result<GetStatusResponse>)> {
        let mut statuses = Vec::new();
        loop {
            // Each answer can name nodes that were not known.
            let new = self.nodes.all().into_iter().skip(statuses.len());
            let ask = async |it: Arc<Node>| (it.address.clone(), it.status(self.timeout).await);
            let answers = join_all(new.map(ask)).await;
            if answers.is_empty() {
                return statuses;
            }
            answers.iter().flat_map(|it| &it.1).for_each(|status| self.nodes.learn_members(status));
            statuses.extend(answers);
        }
    }

    /// Tries one node after another until one answers for good or the deadline passes.
    pub(crate) async fn call<R: Clone, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        effect: Effect,
        request: R,
        send: impl Fn(Connection, R) -> F,
    ) -> Result<T> {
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

impl ClientBuilder {
    /// How long each call may take, retries included. Ten seconds if not set; a day at most.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(TIMEOUT_MAX), ..self }
    }

    /// The credential's token, which goes with every call.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }

    /// Uses TLS, and trusts only the authorities in `pem`. To trust the system's instead, start
    /// the addresses with `https://`.
    pub fn ca_certificate(self, pem: impl AsRef<[u8]>) -> Self {
        let tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem));
        Self { tls: Some(tls), ..self }
    }

    /// For the exchange's own simulation, which replaces the network and all randomness.
    #[doc(hidden)]
    pub fn simulated(self, connect: fn(Endpoint) -> Channel, random: fn() -> Option<u64>) -> Self {
        Self { connect, random, ..self }
    }

    /// Waits for any node to answer, and learns the others' addresses from it.
    pub async fn connect(self) -> Result<Client> {
        let client = self.build()?;
        let deadline = Instant::now() + client.timeout;
        let status = loop {
            let nodes = client.nodes.all();
            let asked = nodes.iter().map(|node| node.status(client.timeout).boxed());
            let answer = timeout_at(deadline, select_ok(asked)).await;
            // Giving up before the deadline reports why the nodes failed, and not only that they did.
            let has_time = Instant::now() + 2 * CONNECT_PAUSE < deadline;
            match answer.map_err(|_| Error::Unavailable { cause: "no node answered".to_owned() })? {
                Err(Error::Unavailable { .. }) if has_time => sleep(CONNECT_PAUSE).await,
                answer => break answer?.0,
            }
        };
        client.nodes.learn_members(&status);
        Ok(client)
    }

    /// Makes the client without calling any node. It must be inside a Tokio runtime.
    pub fn build(self) -> Result<Client> {
        let Self { addresses, timeout, token, tls, connect, random } = self;
        let authorization = token.as_deref().map(bearer).transpose()?;
        let dialer = Dialer { authorization, cluster: OnceLock::new(), tls, connect };
        let nodes = Arc::new(Nodes::new(&addresses, dialer)?);
        Ok(Client { nodes, timeout, random, local_reads: false, page_size: 0 })
    }
}

/// Whether a call that goes unanswered leaves anything in doubt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Reads,
    Writes,
}

pub(crate) fn random(source: fn() -> Option<u64>) -> Result<u64> {
    source().ok_or_else(|| Error::Settings("the system gives no randomness".to_owned()))
}
