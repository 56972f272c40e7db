//! Connections in and out, with TLS if the node has certificates.

mod tls;

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::{Stream, StreamExt, stream};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::codegen::http::{Request, Response};
use tonic::transport::server::Connected;
use tonic::transport::{Channel, Endpoint, Server, Uri};
use tower::util::BoxCloneService;

pub(crate) use self::tls::Tls;
pub use self::tls::TlsConfig;
use crate::NodeError;
use crate::host::{self, Accepted, Io};

/// Further connections wait in the system's queue.
const CONNECTIONS_MAX: usize = 4_096;
const STREAMS_PER_CONNECTION_MAX: u32 = 1_024;
/// Eight streams' worth, so that a session which is not being read holds up no other call.
const CLIENT_WINDOW_BYTES: u32 = 8 << 20;
/// One connection carries all the calls that a follower passes on, and a stalled one among them
/// must not use up the window of the rest.
const PEER_STREAMS_MAX: u32 = 16_384;
const PEER_WINDOW_BYTES: u32 = 1 << 30;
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
        let socket =
            host::listen(address).await.map_err(|cause| NodeError::Listen { address, cause })?;
        Ok(Self { socket, audience, tls })
    }

    pub async fn serve(self, handler: Handler, stopping: CancellationToken) -> io::Result<()> {
        let server = match self.audience {
            Audience::Clients => Server::builder()
                .accept_http1(true)
                .max_concurrent_streams(STREAMS_PER_CONNECTION_MAX)
                .initial_connection_window_size(CLIENT_WINDOW_BYTES),
            Audience::Peers => Server::builder()
                .max_concurrent_streams(PEER_STREAMS_MAX)
                .initial_connection_window_size(PEER_WINDOW_BYTES),
        };
        server
            .max_frame_size(FRAME_BYTES)
            .http2_keepalive_interval(Some(Duration::from_secs(2)))
            .http2_keepalive_timeout(Some(Duration::from_secs(5)))
            .serve_with_incoming_shutdown(
                handler,
                self.connections().map(io::Result::Ok),
                stopping.cancelled(),
            )
            .await
            .map_err(io::Error::other)
    }

    /// Handshakes run side by side, so that a client which never finishes its own delays nobody.
    fn connections(self) -> impl Stream<Item = Connection> {
        let Self { socket, audience, tls } = self;
        let places = Arc::new(Semaphore::new(CONNECTIONS_MAX));
        let accepted = stream::unfold(
            (socket, places),
            async |(mut socket, places): (Accepted, Arc<Semaphore>)| {
                let place = Arc::clone(&places).acquire_owned().await.ok()?;
                Some(((accept(&mut socket).await?, place), (socket, places)))
            },
        );
        let secure = move |(socket, _place)| {
            let handshake = tls.as_ref().map(|tls| tls.acceptor(audience));
            async move {
                let Some(handshake) = handshake else {
                    return Some(Connection { io: socket, _place });
                };
                let io =
                    tokio::time::timeout(HANDSHAKE_TIMEOUT, handshake.accept(socket)).await.ok()?;
                let io = io
                    .inspect_err(|error| tracing::debug!(%error, "a TLS handshake failed"))
                    .ok()?;
                Some(Connection { io: Box::new(io), _place })
            }
        };
        accepted.map(secure).buffer_unordered(CONNECTIONS_MAX).filter_map(std::future::ready)
    }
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
pub(crate) fn peer_channel(
    address: &str,
    tls: Option<Tls>,
) -> Result<Channel, tonic::transport::Error> {
    let connect = tower::service_fn(move |uri: Uri| {
        let tls = tls.clone();
        async move {
            let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
            let socket = host::connect(host, uri.port_u16().unwrap_or_default()).await?;
            let io: Box<dyn Io> = match tls {
                Some(tls) => Box::new(tls.connect(host, socket).await?),
                None => socket,
            };
            io::Result::Ok(TokioIo::new(io))
        }
    });
    // Keepalive is what ends a stream to a peer that has gone silent.
    Ok(Endpoint::from_shared(format!("http://{address}"))?
        .connect_timeout(Duration::from_secs(2))
        .http2_keep_alive_interval(Duration::from_secs(1))
        .keep_alive_timeout(Duration::from_secs(3))
        .initial_connection_window_size(PEER_WINDOW_BYTES)
        .keep_alive_while_idle(true)
        .connect_with_connector_lazy(connect))
}

/// An accepted connection, which holds its place among those allowed.
struct Connection {
    io: Box<dyn Io>,
    _place: OwnedSemaphorePermit,
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        parts: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(context)
    }
}
