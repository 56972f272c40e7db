//! The console: a read-only page, and the stream that keeps it live.
//!
//! It shares the clients' port, and so their TLS, their tokens and the addresses at which every
//! member is known to be reached. The `board` looks at the node a few times a second, once for all
//! `viewers`, and does nothing while there are none.

mod ask;
mod board;
mod cluster;
mod files;
mod history;
mod market;
mod origins;
mod tape;
mod viewers;

use std::convert::Infallible;
use std::io;
use std::sync::Arc;

use futures_util::FutureExt;
use tonic::body::Body;
use tonic::codegen::http::request::Parts;
use tonic::codegen::http::{self, HeaderValue, Method, Request, StatusCode, Version, header};
use tonic::{Code, Status};
use tower::ServiceExt;

use self::board::Board;
use self::viewers::Viewers;
use crate::context::Context;
use crate::net::Handler;

const REQUEST_BYTES_MAX: usize = 16 << 10;

type Response = http::Response<axum::body::Body>;

/// A handler that gives gRPC calls to `services` and all else to the console, and the console's task.
pub(crate) fn beside(
    services: Handler,
    context: Arc<Context>,
) -> (Handler, impl Future<Output = io::Result<()>>) {
    let board = Arc::new(Board::new(Arc::clone(&context)));
    let viewers = Viewers::new(Arc::clone(&context), Arc::clone(&board));
    let console = Arc::new(Console { context, viewers });
    let handler = tower::service_fn(move |request: Request<Body>| {
        if is_grpc(&request) {
            return services.clone().oneshot(request).left_future();
        }
        let (console, (request, _)) = (Arc::clone(&console), request.into_parts());
        let answer = async move { console.answer(&request).await.map(Body::new) };
        answer.map(Ok::<_, Infallible>).boxed().right_future()
    });
    (Handler::new(handler), board.run())
}

/// A browser names an origin in every POST, so no site can have its visitors send orders.
fn is_grpc(request: &Request<Body>) -> bool {
    request.version() == Version::HTTP_2
        && request.method() == Method::POST
        && !request.headers().contains_key(header::ORIGIN)
}

struct Console {
    context: Arc<Context>,
    viewers: Viewers,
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
        if let Some(origin) = origins::of_a_member(&self.context, request) {
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        }
        if request.version < Version::HTTP_2 {
            // An idle connection would keep a trading client's place.
            headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    async fn route(&self, request: &Parts) -> Response {
        if !self.context.config.console {
            return words(StatusCode::NOT_FOUND, "this node's console is turned off");
        }
        if size(request) > REQUEST_BYTES_MAX {
            let problem = "the address and headers must be within 16 KiB";
            return words(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, problem);
        }
        match (&request.method, request.uri.path()) {
            (&Method::GET, "/stream") => self.viewers.admit(request).await.unwrap_or_else(refusal),
            (&Method::OPTIONS, "/stream") => origins::preflight(),
            (&Method::GET, path) => files::get(&self.context, path),
            (&Method::HEAD, path) => files::get(&self.context, path).map(|_| Default::default()),
            _ => {
                let problem = "the console is read-only, and the API is gRPC";
                let refused = words(StatusCode::METHOD_NOT_ALLOWED, problem);
                with(refused, "allow", "GET, HEAD")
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

fn words(status: StatusCode, text: &str) -> Response {
    let mut response = Response::new(format!("{text}\n").into());
    *response.status_mut() = status;
    with(response, "content-type", "text/plain; charset=utf-8")
}

/// One of the API's refusals, as HTTP has it.
fn refusal(status: Status) -> Response {
    let say = |code| words(code, status.message());
    match status.code() {
        Code::InvalidArgument => say(StatusCode::BAD_REQUEST),
        Code::Unauthenticated => with(say(StatusCode::UNAUTHORIZED), "www-authenticate", "Bearer"),
        Code::PermissionDenied => say(StatusCode::FORBIDDEN),
        Code::ResourceExhausted => with(say(StatusCode::TOO_MANY_REQUESTS), "retry-after", "1"),
        _ => say(StatusCode::SERVICE_UNAVAILABLE),
    }
}
