//! Connections in and out, with TLS if the node has certificates.

mod connections;
mod tls;

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, StreamExt, TryFutureExt, stream};
use http::{HeaderMap, Request, Response};
use http_body_util::BodyExt;
use hyper_util::rt::TokioIo;
use tamarack_proto::metadata;
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tonic::body::Body;
use tonic::transport::{Channel, Endpoint, Server, Uri};
use tower::ServiceExt;
use tower::util::BoxCloneService;

use self::connections::Socket;
pub(crate) use self::connections::{Connection, Connections, Holder};
pub(crate) use self::tls::Tls;
use crate::NodeError;
use crate::host::{self, Accepted, Io};

const STREAMS_PER_CONNECTION_MAX: u32 = 1_024;
/// Streams are read as they come, so this holds little. It is large because h2 allows half of it for
/// the small frames that wait, which must cover all the streams that a caller may have held back.
const WINDOW_BYTES: u32 = 256 << 20;
/// h2 closes a connection on which more calls than this were given up before it looked at them. Its
/// default of 20 is reached by one client's timeouts during a stall.
const ABANDONED_STREAMS_MAX: usize = 16_384;
/// How much of a relayed call's answers waits here for a client that is not reading.
const ANSWER_WINDOW_BYTES: u32 = 128 << 10;
/// An entry then takes one system call, where HTTP/2's default would take sixteen.
const FRAME_BYTES: u32 = 256 << 10;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);

/// Answers the calls that come to a port.
pub(crate) type Handler = BoxCloneService<Request<Body>, Response<Body>, Infallible>;

/// Who a port is for. Peers must show a certificate; clients show a token.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Clients,
    Peers,
}

pub(crate) struct Listener {
    socket: Accepted,
    audience: Audience,
    tls: Option<Tls>,
}

impl Listener {
    pub async fn bind(
        address: SocketAddr,
        audience: Audience,
        tls: Option<Tls>,
    ) -> Result<Self, NodeError> {
        Ok(Self { socket: listen(address).await?, audience, tls })
    }

    pub async fn serve(
        self,
        connections: Connections,
        handler: Handler,
        stopping: CancellationToken,
    ) -> io::Result<()> {
        Server::builder()
            .accept_http1(matches!(self.audience, Audience::Clients))
            .max_concurrent_streams(STREAMS_PER_CONNECTION_MAX)
            .initial_connection_window_size(WINDOW_BYTES)
            .http2_max_pending_accept_reset_streams(Some(ABANDONED_STREAMS_MAX))
            .max_frame_size(FRAME_BYTES)
            .http2_keepalive_interval(Some(Duration::from_secs(2)))
            .http2_keepalive_timeout(Some(Duration::from_secs(5)))
            .serve_with_incoming_shutdown(
                counting_calls(handler),
                self.sockets(connections).map(io::Result::Ok),
                stopping.cancelled(),
            )
            .await
            .map_err(io::Error::other)
    }

    /// Handshakes run side by side, so that a client which never finishes its own delays nobody.
    fn sockets(self, connections: Connections) -> impl Stream<Item = Socket> {
        let Self { socket, audience, tls } = self;
        let accepted = stream::unfold(socket, async |mut socket: Accepted| {
            // Lets whichever connection made way for the last one close its file.
            tokio::task::yield_now().await;
            Some((accept(&mut socket).await?, socket))
        });
        let secure = move |io| {
            let socket = connections.admit(io);
            let acceptor = tls.as_ref().map(|tls| tls.acceptor(audience));
            async move {
                let Some(acceptor) = acceptor else { return Some(socket) };
                let handshake = socket.secure(|io| acceptor.accept(io));
                let secured = tokio::time::timeout(HANDSHAKE_TIMEOUT, handshake).await.ok()?;
                secured.inspect_err(|error| tracing::debug!(%error, "a TLS handshake failed")).ok()
            }
        };
        accepted.map(secure).buffer_unordered(usize::MAX).filter_map(std::future::ready)
    }
}

/// Has each connection know whether it is idle. A call lasts until its response's body is dropped.
fn counting_calls(handler: Handler) -> Handler {
    Handler::new(tower::service_fn(move |request: Request<Body>| {
        let call = request.extensions().get::<Arc<Connection>>().map(|it| it.begin_call());
        let keep = move |frame| (frame, &call).0;
        handler.clone().oneshot(request).map_ok(|it| it.map(|body| Body::new(body.map_frame(keep))))
    }))
}

/// The token in a request's `authorization` header.
pub(crate) fn bearer_token(headers: &HeaderMap) -> Option<&[u8]> {
    let header = headers.get(metadata::AUTHORIZATION)?.as_bytes();
    let (scheme, token) = header.split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| token.trim_ascii())
}

pub(crate) async fn listen(address: SocketAddr) -> Result<Accepted, NodeError> {
    host::listen(address).await.map_err(|cause| NodeError::Listen { address, cause })
}

pub(crate) async fn accept(socket: &mut Accepted) -> Option<Box<dyn Io>> {
    loop {
        match socket.next().await? {
            Ok(socket) => return Some(socket),
            Err(error) => {
                // Usually the limit on open files, which only a closing connection can mend.
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

/// A channel to a peer. It connects when first used, and on every reconnect looks the name up
/// again and uses the certificates of the moment.
pub(crate) fn peer_channel(address: &str, tls: Option<Tls>) -> Result<Channel, Status> {
    let connect = tower::service_fn(move |uri: Uri| {
        let tls = tls.clone();
        async move {
            let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
            let socket = host::connect(host, uri.port_u16().unwrap_or_default()).await?;
            let io = if let Some(tls) = tls { tls.connect(host, socket).await? } else { socket };
            io::Result::Ok(TokioIo::new(io))
        }
    });
    let invalid = |_| Status::invalid_argument(format!("{address:?} is not an address"));
    // Keepalive is what ends a stream to a peer that has gone silent.
    Ok(Endpoint::from_shared(format!("http://{address}"))
        .map_err(invalid)?
        .connect_timeout(Duration::from_secs(2))
        .http2_keep_alive_interval(Duration::from_secs(1))
        .keep_alive_timeout(Duration::from_secs(3))
        .initial_stream_window_size(ANSWER_WINDOW_BYTES)
        .initial_connection_window_size(1 << 30)
        // h2 counts each late answer to a call that was given up, and would close at the 1,024th.
        .http2_max_local_error_reset_streams(None)
        .keep_alive_while_idle(true)
        .connect_with_connector_lazy(connect))
}
