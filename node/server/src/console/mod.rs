//! The console: a read-only page, and the stream that keeps it live.
//!
//! It shares the clients' port, and so their TLS, their tokens and the addresses at which every
//! member is known to be reached. A frame is made a few times a second, once for all
//! viewers, and none is made while there are no viewers.

mod cluster;
mod files;
mod frames;
mod history;
mod market;
mod origins;
mod selection;
mod tape;
mod viewers;

use std::convert::Infallible;
use std::io;
use std::sync::Arc;

use futures_util::FutureExt;
use http::request::Parts;
use http::{HeaderValue, Method, Request, StatusCode, Version, header};
use tokio::sync::Semaphore;
use tonic::body::Body;
use tower::ServiceExt;

use self::frames::FramePublisher;
use crate::Config;
use crate::net::Handler;
use crate::services::{Access, ClusterView, Error, Services};

const REQUEST_BYTES_MAX: usize = 16 << 10;

type Response = http::Response<axum::body::Body>;

/// A handler that gives gRPC calls to `grpc` and all else to the console, and the console's task.
pub(crate) fn beside(
    grpc: Handler,
    services: Services,
    config: &Config,
) -> (Handler, impl Future<Output = io::Result<()>> + use<>) {
    let frames = Arc::new(FramePublisher::new(config.name.clone(), services.clone()));
    let console = Arc::new(Console {
        access: services.access,
        cluster: services.cluster,
        frames: Arc::clone(&frames),
        viewers: Arc::new(Semaphore::new(viewers::VIEWERS_MAX)),
        is_enabled: config.console,
        has_tls: config.tls.is_some(),
    });
    let handler = tower::service_fn(move |request: Request<Body>| {
        if is_grpc(&request) {
            return grpc.clone().oneshot(request).left_future();
        }
        let (console, (request, _)) = (Arc::clone(&console), request.into_parts());
        let answer = async move { console.answer(&request).await.map(Body::new) };
        answer.map(Ok::<_, Infallible>).boxed().right_future()
    });
    (Handler::new(handler), frames.run())
}

/// A browser names an origin in every POST, so no site can have its visitors send orders.
fn is_grpc(request: &Request<Body>) -> bool {
    request.version() == Version::HTTP_2
        && request.method() == Method::POST
        && !request.headers().contains_key(header::ORIGIN)
}

struct Console {
    access: Arc<Access>,
    cluster: ClusterView,
    frames: Arc<FramePublisher>,
    /// A permit for each.
    viewers: Arc<Semaphore>,
    is_enabled: bool,
    has_tls: bool,
}

impl Console {
    async fn answer(&self, request: &Parts) -> Response {
        let mut response = self.route(request).await;
        let headers = response.headers_mut();
        for (name, value) in [
            ("cache-control", "no-store"),
            ("cross-origin-opener-policy", "same-origin"),
            ("cross-origin-resource-policy", "same-origin"),
            ("referrer-policy", "no-referrer"),
            ("x-content-type-options", "nosniff"),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }
        if let Some(origin) = origins::of_a_member(&self.origins(), request) {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        }
        if request.version < Version::HTTP_2 {
            // An idle connection would keep a trading client's place.
            headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    /// The origin of every member's console. They are taken to have TLS if this node has, so that a
    /// token is never sent on in the clear.
    fn origins(&self) -> Vec<String> {
        let scheme = if self.has_tls { "https" } else { "http" };
        self.cluster.members().iter().map(|it| format!("{scheme}://{}", it.address)).collect()
    }

    async fn route(&self, request: &Parts) -> Response {
        if !self.is_enabled {
            return text(StatusCode::NOT_FOUND, "this node's console is turned off");
        }
        if size(request) > REQUEST_BYTES_MAX {
            let problem = "the address and headers must be within 16 KiB";
            return text(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, problem);
        }
        match (&request.method, request.uri.path()) {
            (&Method::GET, "/stream") => self.stream(request).await.unwrap_or_else(refusal),
            (&Method::OPTIONS, "/stream") => origins::preflight(),
            (&Method::GET, path) => files::get(&self.origins(), path),
            (&Method::HEAD, path) => files::get(&self.origins(), path).map(|_| Default::default()),
            _ => {
                let problem = "the console is read-only, and the API is gRPC";
                with(text(StatusCode::METHOD_NOT_ALLOWED, problem), "allow", "GET, HEAD")
            }
        }
    }
}

fn size(request: &Parts) -> usize {
    let headers = request.headers.iter().map(|(name, value)| name.as_str().len() + value.len());
    headers.sum::<usize>() + request.uri.path_and_query().map_or(0, |path| path.as_str().len())
}

fn with(mut response: Response, name: &'static str, value: &'static str) -> Response {
    response.headers_mut().insert(name, HeaderValue::from_static(value));
    response
}

fn text(status: StatusCode, line: &str) -> Response {
    let mut response = Response::new(format!("{line}\n").into());
    *response.status_mut() = status;
    with(response, "content-type", "text/plain; charset=utf-8")
}

/// A service's error, as HTTP has it.
fn refusal(error: Error) -> Response {
    error.reason().inspect(|reason| crate::telemetry::refused(reason));
    let say = |code| text(code, &error.to_string());
    match error {
        Error::Malformed { .. } => say(StatusCode::BAD_REQUEST),
        Error::Unauthenticated(_) => {
            with(say(StatusCode::UNAUTHORIZED), "www-authenticate", "Bearer")
        }
        Error::Forbidden { .. } => say(StatusCode::FORBIDDEN),
        Error::Overloaded(_) => with(say(StatusCode::TOO_MANY_REQUESTS), "retry-after", "1"),
        _ => say(StatusCode::SERVICE_UNAVAILABLE),
    }
}
