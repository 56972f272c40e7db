//! The plain HTTP port: probes and metrics. It needs no token, and can change nothing.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;
use tokio::sync::Mutex;
use tokio::task::{JoinHandle, JoinSet};

use crate::host::{self, Accepted};
use crate::services::{ClusterView, Readiness};
use crate::{NodeError, net};

/// Beyond this the oldest is dropped, so that idle ones cannot keep a probe out.
const CONNECTIONS_MAX: usize = 128;
/// A connection carries one request, and has this long for all of it.
const CONNECTION_TIME_MAX: Duration = Duration::from_secs(10);
const HEADER_BYTES_MAX: usize = 16 << 10;

/// A node's HTTP port, which is open from before the node recovers until this is dropped.
pub struct Monitor {
    watched: Arc<Watched>,
    _serving: JoinSet<()>,
}

/// What every page is given.
struct Watched {
    node: OnceLock<Weak<ClusterView>>,
    metrics: Box<dyn Fn() -> String + Send + Sync>,
    /// Scrapes take turns, so that they use one thread at most.
    scraping: Mutex<()>,
}

impl Monitor {
    /// Listens. `metrics` gives the text of `/metrics`, and may block.
    pub async fn bind(
        address: SocketAddr,
        metrics: impl Fn() -> String + Send + Sync + 'static,
    ) -> Result<Self, NodeError> {
        let socket = net::listen(address).await?;
        let (node, scraping) = Default::default();
        let watched = Arc::new(Watched { node, metrics: Box::new(metrics), scraping });
        let pages = Router::new()
            .route("/livez", get(async || "alive\n"))
            .route("/startupz", get(startup))
            .route("/readyz", get(readiness))
            .route("/metrics", get(scrape))
            .with_state(Arc::clone(&watched));
        let mut serving = JoinSet::new();
        serving.spawn(serve(socket, pages));
        Ok(Self { watched, _serving: serving })
    }

    /// The node has recovered, so the pages can now tell of it.
    pub(crate) fn watch(&self, node: &Arc<ClusterView>) {
        self.watched.node.get_or_init(|| Arc::downgrade(node));
    }
}

async fn serve(mut socket: Accepted, pages: Router) {
    let mut http = Builder::new(TokioExecutor::new()).http1_only();
    http.http1().keep_alive(false).max_buf_size(HEADER_BYTES_MAX);
    let mut open = VecDeque::<JoinHandle<()>>::new();
    while let Some(io) = net::accept(&mut socket).await {
        open.retain(|connection| !connection.is_finished());
        if open.len() >= CONNECTIONS_MAX {
            open.pop_front().inspect(|oldest| oldest.abort());
        }
        let (http, pages) = (http.clone(), TowerToHyperService::new(pages.clone()));
        open.push_back(tokio::spawn(async move {
            let exchange = http.serve_connection(TokioIo::new(io), pages);
            tokio::time::timeout(CONNECTION_TIME_MAX, exchange).await.ok();
        }));
    }
}

type Verdict = (StatusCode, &'static str);

const RECOVERING: Verdict = (StatusCode::SERVICE_UNAVAILABLE, "replaying its log\n");

async fn startup(State(watched): State<Arc<Watched>>) -> Verdict {
    watched.node.get().map_or(RECOVERING, |_| (StatusCode::OK, "started\n"))
}

async fn readiness(State(watched): State<Arc<Watched>>) -> Verdict {
    let Some(node) = watched.node.get() else { return RECOVERING };
    let cause = match node.upgrade().map_or(Readiness::Stopping, |node| node.readiness()) {
        Readiness::Ready => return (StatusCode::OK, "ready\n"),
        Readiness::AwaitingVote => "taking back its vote\n",
        Readiness::CatchingUp => "catching up\n",
        Readiness::CutOff => "not in touch with a majority\n",
        Readiness::Stopping => "stopping\n",
    };
    (StatusCode::SERVICE_UNAVAILABLE, cause)
}

async fn scrape(State(watched): State<Arc<Watched>>) -> Result<impl IntoResponse, StatusCode> {
    let (_turn, source) = (watched.scraping.lock().await, Arc::clone(&watched));
    let text = host::blocking(move || Ok((source.metrics)())).await;
    let text = text.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
