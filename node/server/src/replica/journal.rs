//! Writes the journal behind the machine, so that no acknowledgement waits for it.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, stream};
use tamarack_machine::{Chain, Hash, Sealed};
use tamarack_proto::v1::JournalPiece;
use tamarack_store::StoreError;
use tamarack_store::journal::{self, JournalSender, JournalWriter, Received};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, timeout_at};

use crate::host;

/// A disk that falls this many records behind slows the machine down.
const QUEUE_MAX: usize = 64;
/// Records that come closer together than this share one visit to another thread.
const WRITE_INTERVAL: Duration = Duration::from_millis(5);
/// Enough for replicas to compare heads without reading their disks.
const HEADS_KEPT: usize = 8_192;

/// The way to the task that writes the journal.
#[derive(Clone)]
pub(crate) struct Journal {
    folder: Arc<Path>,
    jobs: mpsc::Sender<Job>,
    /// The latest points that readers can see, oldest first.
    written: watch::Receiver<VecDeque<Chain>>,
    /// An entry that a reader found damaged.
    suspect: watch::Sender<u64>,
}

enum Job {
    Store(Received),
    Flush(oneshot::Sender<Chain>),
    Sync(oneshot::Sender<Chain>),
}

impl Journal {
    /// The handle, and the task that does its work. The task ends at its first failure.
    pub fn new(
        folder: &Path,
        mut writer: JournalWriter,
    ) -> (Self, impl Future<Output = io::Result<()>> + use<>) {
        let (jobs, mut queue) = mpsc::channel(QUEUE_MAX);
        let (publish, written) = watch::channel([writer.chain()].into());
        let task = async move {
            let mut due = Instant::now();
            loop {
                let jobs = gather(&mut queue, due).await;
                if jobs.is_empty() {
                    return Ok(());
                }
                due = Instant::now() + WRITE_INTERVAL;
                let points;
                (writer, points) = host::blocking(move || work(writer, jobs)).await?;
                publish.send_modify(|written: &mut VecDeque<Chain>| {
                    written.extend(points);
                    written.drain(..written.len().saturating_sub(HEADS_KEPT));
                });
            }
        };
        (Self { folder: folder.into(), jobs, written, suspect: watch::Sender::new(0) }, task)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The end of what readers can see.
    pub fn end(&self) -> Chain {
        self.written.borrow().back().copied().unwrap_or_default()
    }

    pub fn suspect(&self) -> watch::Receiver<u64> {
        self.suspect.subscribe()
    }

    pub async fn append(&self, sealed: Sealed) -> io::Result<()> {
        self.store(Received::Record(sealed)).await
    }

    /// Stores what has arrived of the leader's journal.
    pub async fn store(&self, part: Received) -> io::Result<()> {
        self.jobs.send(Job::Store(part)).await.map_err(|_| stopped())
    }

    /// Waits until readers can see all that was appended, and returns the journal's end.
    pub async fn flush(&self) -> io::Result<Chain> {
        self.ask(Job::Flush).await
    }

    /// Waits until all that was appended is durable, and returns the journal's end.
    pub async fn sync(&self) -> io::Result<Chain> {
        let end = self.ask(Job::Sync).await?;
        host::synced(&self.folder).await;
        Ok(end)
    }

    /// Reads from the journal's folder on another thread, and reports any damage that it meets.
    pub async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
    ) -> io::Result<T> {
        let folder = Arc::clone(&self.folder);
        host::blocking(move || read(&folder)).await.inspect_err(|error| {
            match StoreError::within(error) {
                Some(StoreError::Journal { number, .. }) => _ = self.suspect.send_replace(*number),
                // The caller may only pass it on to a client or a peer.
                Some(StoreError::Io { .. }) => tracing::warn!(%error, "cannot use the journal"),
                _ => {}
            }
        })
    }

    /// The oldest entry that pruning has left.
    pub async fn first_entry(&self) -> io::Result<u64> {
        self.read(|folder| Ok(journal::first_entry(folder)?)).await
    }

    /// The chain head after `entry`, if the journal has it.
    pub async fn head_at(&self, entry: u64) -> io::Result<Option<Hash>> {
        let kept = {
            let written = self.written.borrow();
            written.binary_search_by_key(&entry, |chain| chain.entries).map(|at| written[at]).ok()
        };
        // The disk is read only for an entry that has left memory, or is still queued.
        let chain = match kept {
            None if entry <= self.flush().await?.entries => {
                self.read(move |folder| Ok(journal::chain_at(folder, entry)?)).await?
            }
            kept => kept,
        };
        Ok(chain.map(|chain| chain.head))
    }

    /// Entries `from` to `last`, which must have been flushed, in pieces for another machine.
    pub async fn pieces(
        &self,
        from: u64,
        last: u64,
    ) -> io::Result<impl Stream<Item = io::Result<JournalPiece>> + use<>> {
        let sender = self.read(move |folder| Ok(JournalSender::open(folder, from, last)?)).await?;
        let next = async |(journal, mut sender): (Self, JournalSender)| {
            let (piece, sender) = journal.read(move |_| Ok((sender.next_piece()?, sender))).await?;
            Ok(piece.map(|piece| (piece, (journal, sender))))
        };
        Ok(stream::try_unfold((self.clone(), sender), next))
    }

    async fn ask(&self, job: fn(oneshot::Sender<Chain>) -> Job) -> io::Result<Chain> {
        let (done, answer) = oneshot::channel();
        self.jobs.send(job(done)).await.map_err(|_| stopped())?;
        answer.await.map_err(|_| stopped())
    }
}

/// Waits for a job, and takes more until `due`, unless somebody is waiting for one of them. It
/// returns none only once the journal has been dropped.
async fn gather(queue: &mut mpsc::Receiver<Job>, due: Instant) -> Vec<Job> {
    let mut jobs = Vec::new();
    queue.recv_many(&mut jobs, QUEUE_MAX).await;
    while (1..QUEUE_MAX).contains(&jobs.len())
        && jobs.iter().all(|job| matches!(job, Job::Store(_)))
        && Instant::now() < due
        && let Ok(Some(job)) = timeout_at(due, queue.recv()).await
    {
        jobs.push(job);
    }
    jobs
}

/// Returns each point that the journal has newly reached.
fn work(mut writer: JournalWriter, jobs: Vec<Job>) -> io::Result<(JournalWriter, Vec<Chain>)> {
    let mut points = Vec::new();
    for job in jobs {
        let before = writer.chain();
        let waiting = match job {
            Job::Store(part) => writer.receive(&part).map(|()| None),
            Job::Flush(waiting) => writer.flush().map(|()| Some(waiting)),
            Job::Sync(waiting) => writer.sync().map(|()| Some(waiting)),
        };
        if let Some(waiting) = waiting? {
            waiting.send(writer.chain()).ok();
        }
        points.extend(Some(writer.chain()).filter(|&after| after != before));
    }
    // The points are published next, and a reader that sees one expects it in the file.
    writer.flush()?;
    Ok((writer, points))
}

fn stopped() -> io::Error {
    io::Error::other("the journal has stopped")
}
