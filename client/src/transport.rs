//! Connections, and the metadata that goes with every call.

use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use opentelemetry::trace::TraceContextExt;
use tamarack_proto::metadata;
use tonic::body::Body;
use tonic::codegen::Service;
use tonic::codegen::http::uri::Authority;
use tonic::codegen::http::{HeaderValue, Request, Response};
use tonic::transport::{Channel, ClientTlsConfig, Endpoint};

use crate::{Error, Result};

/// A page of a feed then takes one system call, where HTTP/2's default would take eight.
const FRAME_BYTES: u32 = 256 << 10;

/// Opens a client's connections, and holds what they share.
pub(crate) struct Dialer {
    pub authorization: Option<HeaderValue>,
    /// The first cluster to answer. Naming it in every later call is what notices a restore.
    pub cluster: OnceLock<HeaderValue>,
    pub tls: Option<ClientTlsConfig>,
    pub connect: fn(Endpoint) -> Channel,
}

/// The way to one node.
#[derive(Clone)]
pub(crate) struct Connection {
    channel: Channel,
    dialer: Arc<Dialer>,
    /// Whether a node that does not lead should say where the leader is, or pass the call on.
    pub redirect: bool,
}

/// The header that carries `token`.
pub(crate) fn bearer(token: &str) -> Result<HeaderValue> {
    let unfit = |_| Error::Settings("the token is not one line of printable ASCII".into());
    let mut value = HeaderValue::try_from(format!("Bearer {}", token.trim())).map_err(unfit)?;
    // That keeps it out of debug output and of HTTP/2's table of headers.
    value.set_sensitive(true);
    Ok(value)
}

impl Dialer {
    pub fn dial(self: &Arc<Self>, address: &str) -> Result<Connection> {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        let is_whole = |it: &Authority| it.port_u16().is_some() && !it.host().is_empty();
        let unfit = || Error::Settings(format!("{address:?} is not an address; write HOST:PORT"));
        let authority = address.parse().ok().filter(is_whole).ok_or_else(unfit)?;
        let mut endpoint = Endpoint::from_shared(format!("{scheme}://{authority}"))
            .map_err(|_| unfit())?
            // A feed that is not being read must not use up the window of the other calls.
            .initial_connection_window_size(1 << 30)
            // h2 counts each late answer to a call that timed out, and would close at the 1,024th.
            .http2_max_local_error_reset_streams(None)
            .max_frame_size(FRAME_BYTES)
            .connect_timeout(Duration::from_secs(3))
            .http2_keep_alive_interval(Duration::from_secs(1))
            .keep_alive_timeout(Duration::from_secs(3));
        if let Some(tls) = &self.tls {
            let unfit = |it| Error::Settings(format!("the TLS settings cannot be used: {it:?}"));
            endpoint = endpoint.tls_config(tls.clone()).map_err(unfit)?;
        }
        Ok(Connection { channel: (self.connect)(endpoint), dialer: self.clone(), redirect: true })
    }
}

impl Service<Request<Body>> for Connection {
    type Response = Response<Body>;
    type Error = tonic::transport::Error;
    type Future = BoxFuture<'static, Result<Self::Response, Self::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.channel.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        let dialer = Arc::clone(&self.dialer);
        for (key, value) in [
            (metadata::AUTHORIZATION, dialer.authorization.clone()),
            (metadata::CLUSTER, dialer.cluster.get().cloned()),
            (metadata::REDIRECT, self.redirect.then(|| HeaderValue::from_static("1"))),
            ("traceparent", traceparent()),
        ] {
            value.map(|value| request.headers_mut().insert(key, value));
        }
        let note_cluster = move |response: &Response<Body>| {
            if let Some(cluster) = response.headers().get(metadata::CLUSTER) {
                dialer.cluster.get_or_init(|| cluster.clone());
            }
        };
        self.channel.call(request).map(|answer| answer.inspect(note_cluster)).boxed()
    }
}

/// The program's current OpenTelemetry span, if it has one, in the W3C's notation.
fn traceparent() -> Option<HeaderValue> {
    opentelemetry::Context::map_current(|context| {
        let span = context.span();
        let ids = Some(span.span_context()).filter(|ids| ids.is_valid())?;
        let (trace, span, sampled) = (ids.trace_id(), ids.span_id(), u8::from(ids.is_sampled()));
        format!("00-{trace}-{span}-{sampled:02x}").try_into().ok()
    })
}
