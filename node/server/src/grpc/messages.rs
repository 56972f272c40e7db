//! Reads the bodies of calls as whole gRPC messages, and counts requests against their caller.

use std::sync::Arc;

use bytes::{Buf, Bytes};
use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use http::HeaderMap;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use tamarack_proto::limits::REQUEST_BYTES_MAX;
use tokio::sync::{Semaphore, mpsc};
use tonic::Status;
use tonic::body::Body;

use crate::services::{Claim, Error, Quotas, claimed};

/// A flag that says whether the message is compressed, and its length.
pub(super) const PREFIX_BYTES: usize = 5;
/// A call may always have one request as small as this, which the quota of calls bounds.
const SMALL_BYTES: usize = 4 << 10;
/// What a waiting request costs beyond its bytes.
const OVERHEAD_BYTES: usize = 128;
/// How far a stream is read ahead of its service.
const READ_AHEAD_BYTES: usize = 2 << 20;

/// Requests, each with its prefix.
pub(super) type Requests = BoxStream<'static, Result<Bytes, Status>>;

pub(super) struct Messages {
    body: Body,
    /// What is left of the last frame.
    rest: Bytes,
    pub trailers: Option<HeaderMap>,
}

impl Messages {
    pub fn new(body: Body) -> Self {
        Self { body, rest: Bytes::new(), trailers: None }
    }

    /// The next message, with its prefix. `admit` is told the length before any room is made for
    /// it, and what that returns lives as long as the bytes.
    pub async fn next<C: Send + 'static>(
        &mut self,
        admit: impl FnOnce(usize) -> Result<C, Status>,
    ) -> Result<Option<Bytes>, Status> {
        if !self.has_more().await? {
            return Ok(None);
        }
        let mut message = Vec::with_capacity(PREFIX_BYTES);
        self.read(&mut message, PREFIX_BYTES).await?;
        let length = (&message[1..]).get_u32() as usize;
        // Before the memory is taken, since five bytes can announce four gigabytes.
        let claim = admit(length)?;
        message.reserve_exact(length);
        self.read(&mut message, length).await?;
        Ok(Some(claimed(message, claim)))
    }

    async fn read(&mut self, to: &mut Vec<u8>, mut wanted: usize) -> Result<(), Status> {
        while wanted > 0 {
            if !self.has_more().await? {
                return Err(Error::malformed("request", "it ends in the middle").into());
            }
            let part = self.rest.split_to(wanted.min(self.rest.len()));
            to.extend_from_slice(&part);
            wanted -= part.len();
        }
        Ok(())
    }

    async fn has_more(&mut self) -> Result<bool, Status> {
        while self.rest.is_empty() {
            let Some(frame) = self.body.frame().await.transpose()? else { return Ok(false) };
            match frame.into_data() {
                Ok(data) => self.rest = data,
                Err(frame) => self.trailers = frame.into_trailers().ok(),
            }
        }
        Ok(true)
    }
}

pub(super) fn body_of(
    frames: impl Stream<Item = Result<Frame<Bytes>, Status>> + Send + 'static,
) -> Body {
    Body::new(StreamBody::new(frames))
}

/// The request of a call that has one.
pub(super) async fn only_request(body: Body, quotas: &Quotas) -> Result<Requests, Status> {
    let mut messages = Messages::new(body);
    let request = messages.next(|length| admit(quotas, length, true)).await?;
    if messages.has_more().await? {
        return Err(Error::malformed("request", "this call takes only one").into());
    }
    Ok(stream::iter(request.map(Ok)).boxed())
}

/// The requests of a stream, which a task of their own takes from HTTP/2 as they come.
///
/// Flow control would hold a client back with no help from us. But h2 charges each small frame that
/// waits to a budget of the connection's (`Counts::record_data_frame`), and closes the connection
/// when that runs out. So only a few of a caller's streams are held back, and any more are ended.
pub(super) fn read_ahead(body: Body, quotas: Arc<Quotas>) -> Requests {
    let (sender, mut receiver) = mpsc::unbounded_channel();
    tokio::spawn(async move {
        let read = async {
            let (mut messages, window) =
                (Messages::new(body), Arc::new(Semaphore::new(READ_AHEAD_BYTES)));
            let is_first = || window.available_permits() == READ_AHEAD_BYTES;
            while let Some(request) = messages.next(|it| admit(&quotas, it, is_first())).await? {
                // Capped, or a request larger than the window would wait for ever.
                let cost = READ_AHEAD_BYTES.min(request.len() + OVERHEAD_BYTES);
                let is_full = window.available_permits() < cost;
                let _held = is_full.then(|| quotas.held_streams.claim(1)).transpose()?;
                let permit = Arc::clone(&window).acquire_many_owned(cost as u32).await;
                sender.send(Ok((request, permit))).ok();
            }
            Ok::<_, Status>(())
        };
        let ended = tokio::select! {
            biased;
            () = sender.closed() => Ok(()),
            ended = read => ended,
        };
        if let Err(status) = ended {
            sender.send(Err(status)).ok();
        }
    });
    let requests = stream::poll_fn(move |context| receiver.poll_recv(context));
    requests.map_ok(|(request, _permit)| request).boxed()
}

/// `is_first` says that the call has no other request waiting.
fn admit(quotas: &Quotas, length: usize, is_first: bool) -> Result<Claim, Status> {
    match length {
        ..=SMALL_BYTES if is_first => Ok(quotas.request_bytes.count(length)),
        ..=REQUEST_BYTES_MAX => Ok(quotas.request_bytes.claim(length + OVERHEAD_BYTES)?),
        _ => Err(Status::out_of_range(format!(
            "the request has {length} bytes, and may have at most {REQUEST_BYTES_MAX}"
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn body(frames: Vec<Vec<u8>>) -> Body {
        let frames = frames.into_iter().map(|frame| Ok(Frame::data(frame.into())));
        body_of(stream::iter(frames).chain(stream::pending()))
    }

    fn prefix(length: usize) -> Vec<u8> {
        [&[0][..], &(length as u32).to_be_bytes()].concat()
    }

    #[tokio::test]
    async fn messages_come_whole_however_they_are_cut_into_frames() {
        let sent = [[prefix(3), vec![7; 3]].concat(), prefix(0), [prefix(9), vec![8; 9]].concat()];
        for frame_bytes in 1..=sent.concat().len() {
            let frames = sent.concat().chunks(frame_bytes).map(Vec::from).collect();
            let read = read_ahead(body(frames), Arc::default()).take(3).try_collect::<Vec<_>>();
            assert_eq!(read.await.unwrap(), sent);
        }
    }

    #[tokio::test]
    async fn only_so_many_of_a_callers_streams_are_held_back_and_the_next_is_ended() {
        let quotas = Arc::<Quotas>::default();
        let count = 2 * READ_AHEAD_BYTES / OVERHEAD_BYTES;
        let begin = || read_ahead(body(vec![prefix(0).repeat(count)]), Arc::clone(&quotas));
        let mut held: Vec<_> = (0..8).map(|_| begin()).collect();
        while quotas.held_streams.used() < 8 {
            tokio::task::yield_now().await;
        }
        let (holders, ended) = (Arc::strong_count(&quotas), begin());
        // Its task lets go of the quotas when it ends.
        while Arc::strong_count(&quotas) > holders && quotas.held_streams.used() == 8 {
            tokio::task::yield_now().await;
        }
        let last = ended.take(count).collect::<Vec<_>>().await.pop().unwrap();
        assert_eq!(last.unwrap_err().code(), tonic::Code::ResourceExhausted);
        assert!(held.remove(0).take(count).all(async |request| request.is_ok()).await);
    }

    #[tokio::test]
    async fn requests_that_never_finish_arriving_use_up_their_callers_quota_and_no_more() {
        let quotas = Quotas::default();
        let begin = |length| Box::pin(only_request(body(vec![prefix(length)]), &quotas));
        let mut calls: Vec<_> = (0..15).map(|_| begin(REQUEST_BYTES_MAX)).collect();
        for call in &mut calls {
            assert!(futures_util::poll!(call).is_pending());
        }
        let refusal = async |length| begin(length).await.err().unwrap().code();
        assert_eq!(refusal(REQUEST_BYTES_MAX).await, tonic::Code::ResourceExhausted);
        assert_eq!(refusal(REQUEST_BYTES_MAX + 1).await, tonic::Code::OutOfRange);
        drop(calls);
        assert_eq!(quotas.request_bytes.used(), 0);
    }
}
