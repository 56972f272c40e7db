//! Admits viewers, and sends each the parts of every frame that it may see and has not seen.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use futures_util::StreamExt;
use http::request::Parts;
use serde_json::json;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::frames::{Frame, FramePublisher, Part, part, word};
use super::selection::Selection;
use super::{Console, Response, origins, with};
use crate::services::{Caller, Error, Result, roles};
use crate::{net, token};

pub(super) const VIEWERS_MAX: usize = 128;
/// A viewer who takes nothing for this long is cut off.
const STALL_MAX: Duration = Duration::from_secs(10);

impl Console {
    /// A response that carries a line of JSON for each frame, until the viewer goes or may not stay.
    pub(super) async fn stream(&self, request: &Parts) -> Result<Response> {
        origins::refuse_other_sites(&self.origins(), request)?;
        let selection = Selection::parse(request.uri.query().unwrap_or_default())?;
        let caller =
            self.access.authenticate(net::bearer_token(&request.headers).map(token::hash)).await?;
        if caller.credential.is_none() {
            origins::refuse_other_names(&self.origins(), request)?;
        }
        let claim = caller.quotas.consoles.claim(1)?;
        let full = |_| Error::Overloaded(format!("this node has {VIEWERS_MAX} viewers"));
        let permit = Arc::clone(&self.viewers).try_acquire_owned().map_err(full)?;
        // Held for a second, which limits how fast one caller can come and go.
        let arrival = caller.quotas.new_consoles.claim(1)?;
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_secs(1)).await;
            drop(arrival);
        });

        let (lines, outgoing) = mpsc::channel(1);
        let (cluster, frames) = (self.cluster.clone(), Arc::clone(&self.frames));
        tokio::spawn(async move {
            let _held = (claim, permit);
            tokio::select! {
                biased;
                () = cluster.stopping() => {}
                _ = caller.revoked() => {}
                () = lines.closed() => {}
                _ = send_frames(&frames, &caller, selection, &lines) => {}
            }
        });
        let body = Body::from_stream(ReceiverStream::new(outgoing).map(Ok::<_, Infallible>));
        Ok(with(Response::new(body), "content-type", "application/x-ndjson"))
    }
}

/// A slow viewer skips frames, so nothing queues for it.
async fn send_frames(
    publisher: &FramePublisher,
    caller: &Caller,
    selection: Selection,
    lines: &mpsc::Sender<String>,
) -> Option<Infallible> {
    let (selection, viewer) = (Arc::new(selection), describe(caller));
    let (mut frames, mut sent) = (publisher.watch(&selection), BTreeMap::new());
    loop {
        frames.changed().await.ok()?;
        let frame = Arc::clone(&frames.borrow_and_update());
        let mut news = Vec::new();
        for (name, part) in
            [("viewer", &viewer)].into_iter().chain(visible(&frame, caller, &selection))
        {
            if sent.insert(name, Arc::clone(part)).as_ref() != Some(part) {
                news.push(format!("\"{name}\":{part}"));
            }
        }
        lines.send_timeout(format!("{{{}}}\n", news.join(",")), STALL_MAX).await.ok()?;
    }
}

/// All that decides who sees what.
fn visible<'a>(
    frame: &'a Frame,
    caller: &Caller,
    selection: &Selection,
) -> Vec<(&'static str, &'a Part)> {
    let mut parts = vec![("cluster", Some(&frame.cluster))];
    if caller.may(roles::SEE_CLUSTER) {
        parts.push(("journals", Some(&frame.journals)));
    }
    if caller.may(roles::SEE_MARKET) {
        parts.push(("symbols", frame.lists.get(&selection.find)));
        parts.push(("book", selection.symbol.and_then(|symbol| frame.books.get(&symbol))));
        parts.push(("history", selection.symbol.and_then(|symbol| frame.histories.get(&symbol))));
    }
    parts.into_iter().filter_map(|(name, part)| Some((name, part?))).collect()
}

fn describe(caller: &Caller) -> Part {
    let credential = caller.credential.as_ref();
    part(json!({
        "name": credential.map(|it| &it.name),
        "role": credential.map(|it| word(it.role().as_str_name(), "ACCESS_ROLE_")),
        "sees_market": caller.may(roles::SEE_MARKET),
        "sees_journals": caller.may(roles::SEE_CLUSTER),
    }))
}
