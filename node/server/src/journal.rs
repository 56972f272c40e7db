//! Writes the journal behind the machine, so that no acknowledgement waits for it.

use std::io;
use std::path::{Path, PathBuf};

use futures_util::{Stream, stream};
use tamarack_machine::{Chain, Sealed};
use tamarack_proto::v1::JournalPiece;
use tamarack_store::StoreError;
use tamarack_store::journal::{JournalSender, JournalWriter, Received};
use tokio::sync::{mpsc, oneshot};

use crate::host;

/// A disk that falls this many records behind slows the machine down.
const QUEUE_MAX: usize = 64;

/// The way to the task that writes the journal.
#[derive(Clone)]
pub(crate) struct Journal {
    folder: PathBuf,
    jobs: mpsc::Sender<Job>,
}

enum Job {
    Store(Received),
    Flush(oneshot::Sender<Chain>),
    Sync(oneshot::Sender<Chain>),
}

impl Journal {
    /// The handle, and the task that does its work. The task ends at its first failure.
    pub fn new(
        folder: PathBuf,
        mut writer: JournalWriter,
    ) -> (Self, impl Future<Output = io::Result<()>>) {
        let (jobs, mut queue) = mpsc::channel(QUEUE_MAX);
        let task = async move {
            loop {
                let mut jobs = Vec::new();
                if queue.recv_many(&mut jobs, QUEUE_MAX).await == 0 {
                    return Ok(());
                }
                writer = host::blocking(move || Ok(work(writer, jobs)?)).await?;
            }
        };
        (Self { folder, jobs }, task)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub async fn append(&self, sealed: Sealed) -> io::Result<()> {
        self.store(Received::Record(sealed)).await
    }

    /// Stores what has arrived of the leader's journal.
    pub async fn store(&self, part: Received) -> io::Result<()> {
        self.jobs.send(Job::Store(part)).await.map_err(|_| stopped())
    }

    /// Entries `from` to `last`, which must have been flushed, in pieces for another machine.
    pub async fn pieces(
        &self,
        from: u64,
        last: u64,
    ) -> io::Result<impl Stream<Item = io::Result<JournalPiece>> + use<>> {
        let folder = self.folder.clone();
        let sender = host::blocking(move || Ok(JournalSender::open(&folder, from, last)?)).await?;
        Ok(stream::try_unfold(sender, |mut sender| {
            host::blocking(move || Ok(sender.next_piece()?.map(|piece| (piece, sender))))
        }))
    }

    /// Waits until readers can see all that was appended, and returns the journal's end.
    pub async fn flush(&self) -> io::Result<Chain> {
        self.ask(Job::Flush).await
    }

    /// Waits until all that was appended is durable, and returns the journal's end.
    pub async fn sync(&self) -> io::Result<Chain> {
        self.ask(Job::Sync).await
    }

    async fn ask(&self, job: fn(oneshot::Sender<Chain>) -> Job) -> io::Result<Chain> {
        let (done, answer) = oneshot::channel();
        self.jobs.send(job(done)).await.map_err(|_| stopped())?;
        answer.await.map_err(|_| stopped())
    }
}

fn work(mut writer: JournalWriter, jobs: Vec<Job>) -> Result<JournalWriter, StoreError> {
    for job in jobs {
        let waiting = match job {
            Job::Store(part) => writer.receive(&part).map(|()| None),
            Job::Flush(waiting) => writer.flush().map(|()| Some(waiting)),
            Job::Sync(waiting) => writer.sync().map(|()| Some(waiting)),
        };
        if let Some(waiting) = waiting? {
            waiting.send(writer.chain()).ok();
        }
    }
    writer.flush()?;
    Ok(writer)
}

fn stopped() -> io::Error {
    io::Error::other("the journal has stopped")
}
