//! Admits viewers, and sends each the parts of every frame that it may see and has not seen.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use futures_util::StreamExt;
use serde_json::json;
use tokio::sync::{Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use tonic::codegen::http::request::Parts;
use tonic::metadata::MetadataMap;

use super::ask::Ask;
use super::board::{Board, Frame, Part, part, word};
use super::{Response, origins, with};
use crate::access::{Caller, roles};
use crate::api::errors;
use crate::context::Context;

const VIEWERS_MAX: usize = 128;
/// A viewer who takes nothing for this long is cut off.
const STALL_MAX: Duration = Duration::from_secs(10);

pub(super) struct Viewers {
    context: Arc<Context>,
    board: Arc<Board>,
    seats: Arc<Semaphore>,
}

impl Viewers {
    pub fn new(context: Arc<Context>, board: Arc<Board>) -> Self {
        Self { context, board, seats: Arc::new(Semaphore::new(VIEWERS_MAX)) }
    }

    /// A response that carries a line of JSON for each frame, until the viewer goes or may not stay.
    pub async fn admit(&self, request: &Parts) -> Result<Response, Status> {
        origins::refuse_other_sites(&self.context, request)?;
        let ask = Ask::parse(request.uri.query().unwrap_or_default())?;
        let metadata = MetadataMap::from_headers(request.headers.clone());
        let caller = Caller::admit(&self.context, &metadata, roles::ANY).await?;
        if matches!(caller, Caller::Anybody) {
            origins::refuse_other_names(&self.context, request)?;
        }
        let quotas = caller.quotas(&self.context);
        let place = quotas.consoles.claim(1)?;
        let seat = Arc::clone(&self.seats).try_acquire_owned();
        let seat =
            seat.map_err(|_| errors::overloaded(&format!("this node has {VIEWERS_MAX} viewers")))?;
        let arrival = quotas.new_consoles.claim(1)?;
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_secs(1)).await;
            drop(arrival);
        });

        let (lines, outgoing) = mpsc::channel(1);
        let (context, board) = (Arc::clone(&self.context), Arc::clone(&self.board));
        tokio::spawn(async move {
            let _held = (place, seat);
            tokio::select! {
                biased;
                () = context.stopping.cancelled() => {}
                _ = caller.revoked(&context) => {}
                () = lines.closed() => {}
                _ = send_frames(&board, &caller, ask, &lines) => {}
            }
        });
        let body = Body::from_stream(ReceiverStream::new(outgoing).map(Ok::<_, Infallible>));
        Ok(with(Response::new(body), "content-type", "application/x-ndjson"))
    }
}

/// A slow viewer skips frames, so nothing queues for it.
async fn send_frames(
    board: &Board,
    caller: &Caller,
    ask: Ask,
    lines: &mpsc::Sender<String>,
) -> Option<Infallible> {
    let (ask, viewer) = (Arc::new(ask), describe(caller));
    let (mut frames, mut sent) = (board.watch(&ask), BTreeMap::new());
    loop {
        frames.changed().await.ok()?;
        let frame = Arc::clone(&frames.borrow_and_update());
        let mut news = Vec::new();
        for (name, part) in [("viewer", &viewer)].into_iter().chain(visible(&frame, caller, &ask)) {
            if sent.insert(name, Arc::clone(part)).as_ref() != Some(part) {
                news.push(format!("\"{name}\":{part}"));
            }
        }
        lines.send_timeout(format!("{{{}}}\n", news.join(",")), STALL_MAX).await.ok()?;
    }
}

/// All that decides who sees what.
fn visible<'a>(frame: &'a Frame, caller: &Caller, ask: &Ask) -> Vec<(&'static str, &'a Part)> {
    let mut parts = vec![("cluster", Some(&frame.cluster))];
    if caller.may(roles::SEE_CLUSTER) {
        parts.push(("journals", Some(&frame.journals)));
    }
    if caller.may(roles::SEE_MARKET) {
        parts.push(("symbols", frame.lists.get(&ask.find)));
        parts.push(("book", ask.symbol.and_then(|symbol| frame.books.get(&symbol))));
        parts.push(("history", ask.symbol.and_then(|symbol| frame.histories.get(&symbol))));
    }
    parts.into_iter().filter_map(|(name, part)| Some((name, part?))).collect()
}

fn describe(caller: &Caller) -> Part {
    let credential = match caller {
        Caller::Anybody => None,
        Caller::Holder { credential, .. } => Some(credential),
    };
    part(json!({
        "name": credential.map(|it| &it.name),
        "role": credential.map(|it| word(it.role().as_str_name(), "ACCESS_ROLE_")),
        "sees_market": caller.may(roles::SEE_MARKET),
        "sees_journals": caller.may(roles::SEE_CLUSTER),
    }))
}
