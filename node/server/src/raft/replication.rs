//! One stream of the log from a leader to a follower.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use futures_util::stream::{self, BoxStream, Fuse};
use futures_util::{Stream, StreamExt};
use openraft::raft::AppendEntriesRequest;
use parking_lot::Mutex;
use tamarack_proto::raft::v1::{AppendRequest, AppendResponse};
use tokio::time::{Instant, timeout, timeout_at};
use tonic::{Status, Streaming};

use super::network::Link;
use super::peers::{CALL_TIMEOUT, within};
use super::{Types, convert};

type Requests = BoxStream<'static, AppendEntriesRequest<Types>>;

/// How long news of a commit waits for an entry to travel with. No acknowledgement waits for it.
const NOTICE_WAIT: Duration = Duration::from_millis(1);
/// A follower that takes longer than this over one request has hung.
const ANSWER_WAIT_MAX: Duration = Duration::from_secs(5);

/// What the two directions of the stream share.
struct Sending(Arc<Mutex<Progress>>);

struct Progress {
    requests: Requests,
    unanswered: usize,
    sender: Waker,
}

/// Ends the sending when it is dropped.
struct Receiving(Arc<Mutex<Progress>>);

/// Sends `first` and then `rest`, for as long as the follower answers and its answers are wanted.
pub(super) async fn replicate(
    link: &Link,
    first: AppendEntriesRequest<Types>,
    rest: Requests,
) -> Result<BoxStream<'static, Result<AppendResponse, Status>>, Status> {
    let requests = stream::iter([first]).chain(without_needless_notices(rest)).boxed();
    let progress = Progress { requests, unanswered: 0, sender: Waker::noop().clone() };
    let receiving = Receiving(Arc::new(Mutex::new(progress)));
    let request = link.peers.request(link.target.id, Sending(Arc::clone(&receiving.0)));
    let answers = within(CALL_TIMEOUT, link.client()?.append(request)).await?;
    let next = async |(mut answers, receiving): (Streaming<_>, Receiving)| {
        Ok(receiving.next(&mut answers).await?.map(|answer| (answer, (answers, receiving))))
    };
    Ok(stream::try_unfold((answers, receiving), next).boxed())
}

/// A request with no entries only says what is committed, which the next would say too. Under load
/// that comes soon, and leaving this one out halves the messages.
fn without_needless_notices(requests: Requests) -> Requests {
    let next = async |mut requests: Fuse<Requests>| {
        let mut request = requests.next().await?;
        let due = Instant::now() + NOTICE_WAIT;
        while request.entries.is_empty()
            && let Ok(Some(later)) = timeout_at(due, requests.next()).await
        {
            request = later;
        }
        Some((request, requests))
    };
    stream::unfold(requests.fuse(), next).boxed()
}

impl Stream for Sending {
    type Item = AppendRequest;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut progress = self.0.lock();
        progress.sender.clone_from(context.waker());
        let request = ready!(progress.requests.poll_next_unpin(context));
        progress.unanswered += usize::from(request.is_some());
        Poll::Ready(request.map(convert::encode_append))
    }
}

impl Receiving {
    /// Fails if the follower hangs, or ends the stream in the middle. openraft puts off purging the
    /// log while a follower has entries in flight (`try_purge_log`), and only an error ends that.
    async fn next(
        &self,
        answers: &mut Streaming<AppendResponse>,
    ) -> Result<Option<AppendResponse>, Status> {
        let is_awaited = || self.0.lock().unanswered > 0;
        loop {
            // An idle stream may be silent for ever: only a whole wait with a request open is a hang.
            let was_awaited = is_awaited();
            match timeout(ANSWER_WAIT_MAX, answers.message()).await.ok().transpose()? {
                Some(Some(answer)) => {
                    let mut progress = self.0.lock();
                    progress.unanswered = progress.unanswered.saturating_sub(1);
                    return Ok(Some(answer));
                }
                Some(None) if is_awaited() => {
                    return Err(Status::aborted("the follower took no more"));
                }
                Some(None) => return Ok(None),
                None if was_awaited => return Err(Status::deadline_exceeded("the follower hangs")),
                None => {}
            }
        }
    }
}

/// hyper goes on sending after the answers are dropped. But all of openraft's streams to a follower
/// draw on one `StreamState`, so an old one would hold its lock and take the next one's requests.
impl Drop for Receiving {
    fn drop(&mut self) {
        let mut progress = self.0.lock();
        progress.requests = stream::empty().boxed();
        progress.sender.wake_by_ref();
    }
}
