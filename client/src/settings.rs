//! How a client is set up.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::select_ok;
use tokio::time::{Instant, sleep, timeout_at};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};

use crate::Error;
use crate::client::{Client, TIMEOUT_MAX};
use crate::nodes::Nodes;
use crate::transport::Dialer;

const CONNECT_PAUSE: Duration = Duration::from_millis(100);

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
    pub async fn connect(
        addresses: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Error> {
        Self::builder(addresses).connect().await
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
    pub async fn connect(self) -> Result<Client, Error> {
        let client = self.build()?;
        let deadline = Instant::now() + client.timeout;
        let status = loop {
            let nodes = client.nodes.all();
            let asked = nodes.iter().map(|node| client.status_of(node).boxed());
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
    pub fn build(self) -> Result<Client, Error> {
        let dialer = Dialer::new(self.token.as_deref(), self.tls, self.connect)?;
        let nodes = Arc::new(Nodes::new(&self.addresses, dialer)?);
        let Self { timeout, random, .. } = self;
        Ok(Client { nodes, timeout, random, local_reads: false, page_size: 0 })
    }
}
