//! The connections that a node has accepted, and which of them makes way when it has too many.
//!
//! Turning newcomers away would let whoever came first lock everybody else out. So the holder of
//! the most connections loses one instead.

use std::collections::BTreeMap;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_util::sync::CancellationToken;
use tonic::transport::Channel;
use tonic::transport::server::Connected;

use crate::ConfigError;
use crate::host::Io;

const CONNECTIONS_MAX: usize = 4_096;
/// For the log, snapshots, readers of the journal, calls to peers and the port for probes.
const FILES_RESERVED: u64 = 448;
const FILES_MIN: u64 = 512;
/// One that has sent nothing by then is closed. HTTP/2's pings find those that die later.
const FIRST_BYTE_WAIT_MAX: Duration = Duration::from_secs(10);

type IoPoll<T> = Poll<io::Result<T>>;

#[derive(Clone)]
pub(crate) struct Connections(Arc<Mutex<Table>>);

struct Table {
    max: usize,
    /// By their numbers, so the oldest is first.
    open: BTreeMap<u64, Arc<Connection>>,
    accepted: u64,
}

/// What the calls that come over a connection know of it.
#[derive(Default)]
pub(crate) struct Connection {
    holder: OnceLock<Holder>,
    /// Each call in progress holds a clone.
    calls: Arc<()>,
    evicted: CancellationToken,
    /// The leader to which its calls are passed on, and the way there.
    pub relay: Mutex<Option<(u64, Channel)>>,
}

/// Who made a connection's first call.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Holder {
    /// Another node, whose connections go last.
    Peer,
    /// A credential's name, or the empty one.
    Caller(String),
}

impl Connections {
    /// As many as a process that may open `files` can afford.
    pub fn within(files: u64) -> Result<Self, ConfigError> {
        if files < FILES_MIN {
            let problem =
                format!("is {files}; raise it to {FILES_MIN} or more, as with `ulimit -n`");
            return Err(crate::config::invalid("the limit on open files", problem));
        }
        // On a follower, each may have a second for the calls that it passes on.
        let max = ((files - FILES_RESERVED) / 2).min(CONNECTIONS_MAX as u64) as usize;
        if max < CONNECTIONS_MAX {
            let connections = max;
            tracing::warn!(files, connections, "the limit on open files allows few connections");
        }
        Ok(Self(Arc::new(Mutex::new(Table { max, open: BTreeMap::new(), accepted: 0 }))))
    }

    pub(super) fn admit(&self, io: Box<dyn Io>) -> Socket {
        let (mut table, connection) = (self.0.lock(), Arc::<Connection>::default());
        if table.open.len() >= table.max
            && let Some(evicted) = table.choose_victim().and_then(|it| table.open.remove(&it))
        {
            evicted.evicted.cancel();
        }
        table.accepted += 1;
        let number = table.accepted;
        table.open.insert(number, Arc::clone(&connection));
        Socket {
            io,
            evicted: connection.evicted.clone().cancelled_owned().boxed(),
            silence: Some(tokio::time::sleep(FIRST_BYTE_WAIT_MAX).boxed()),
            entry: Entry { connections: self.clone(), number, connection },
        }
    }
}

impl Table {
    /// Of the holder with the most, the oldest that is idle, or else the newest. Those that have
    /// made no call count as one holder's.
    fn choose_victim(&self) -> Option<u64> {
        let mut counts = BTreeMap::new();
        for connection in self.open.values() {
            *counts.entry(connection.holder.get()).or_insert(0) += 1;
        }
        let (most, _) = counts.into_iter().max_by_key(|&(it, n)| (it != Some(&Holder::Peer), n))?;
        let mut theirs = self.open.iter().filter(|(_, it)| it.holder.get() == most);
        let idle = theirs.clone().find(|(_, it)| Arc::strong_count(&it.calls) == 1);
        idle.or_else(|| theirs.next_back()).map(|(&number, _)| number)
    }
}

impl Connection {
    pub fn is_held_by(&self, holder: impl FnOnce() -> Holder) {
        self.holder.get_or_init(holder);
    }

    /// The connection is not idle until what this returns is dropped.
    pub(super) fn begin_call(&self) -> Arc<()> {
        Arc::clone(&self.calls)
    }
}

/// A connection's place in the table.
struct Entry {
    connections: Connections,
    number: u64,
    connection: Arc<Connection>,
}

impl Drop for Entry {
    fn drop(&mut self) {
        self.connections.0.lock().open.remove(&self.number);
    }
}

/// An accepted socket, whose reads and writes fail once it has had to make way.
pub(super) struct Socket {
    io: Box<dyn Io>,
    evicted: BoxFuture<'static, ()>,
    /// Until its first byte.
    silence: Option<BoxFuture<'static, ()>>,
    entry: Entry,
}

impl Socket {
    /// Puts TLS between the socket and its users.
    pub async fn secure<S: Io + 'static, F: Future<Output = io::Result<S>>>(
        mut self,
        handshake: impl FnOnce(Box<dyn Io>) -> F,
    ) -> io::Result<Self> {
        let evicted = &self.entry.connection.evicted;
        self.io =
            Box::new(evicted.run_until_cancelled(handshake(self.io)).await.ok_or_else(closed)??);
        Ok(self)
    }

    /// Runs a read or a write, and has its task woken if the connection is evicted meanwhile.
    fn unless_evicted<T>(
        &mut self,
        cx: &mut Context,
        transfer: impl FnOnce(Pin<&mut dyn Io>, &mut Context) -> IoPoll<T>,
    ) -> IoPoll<T> {
        if self.entry.connection.evicted.is_cancelled() {
            return Poll::Ready(Err(closed()));
        }
        match transfer(Pin::new(&mut *self.io), cx) {
            Poll::Pending => self.evicted.poll_unpin(cx).map(|()| Err(closed())),
            done => done,
        }
    }
}

fn closed() -> io::Error {
    io::ErrorKind::ConnectionAborted.into()
}

impl Connected for Socket {
    type ConnectInfo = Arc<Connection>;

    fn connect_info(&self) -> Arc<Connection> {
        Arc::clone(&self.entry.connection)
    }
}

impl AsyncRead for Socket {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context, buffer: &mut ReadBuf) -> IoPoll<()> {
        let read = self.unless_evicted(cx, |io, cx| io.poll_read(cx, buffer));
        match (read, &mut self.silence) {
            (Poll::Pending, Some(silence)) => silence.poll_unpin(cx).map(|()| Err(closed())),
            (read, silence) => {
                *silence = None;
                read
            }
        }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> IoPoll<usize> {
        self.unless_evicted(cx, |io, cx| io.poll_write(cx, bytes))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        parts: &[io::IoSlice],
    ) -> IoPoll<usize> {
        self.unless_evicted(cx, |io, cx| io.poll_write_vectored(cx, parts))
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> IoPoll<()> {
        self.unless_evicted(cx, |io, cx| io.poll_flush(cx))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> IoPoll<()> {
        self.unless_evicted(cx, |io, cx| io.poll_shutdown(cx))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_holder_of_the_most_makes_way_and_its_idle_connections_go_first() {
        let connections = Connections::within(FILES_MIN).unwrap();
        connections.0.lock().max = 8;
        let open = |holder: Option<Holder>| {
            let socket = connections.admit(Box::new(tokio::io::empty()));
            holder.inspect(|holder| socket.entry.connection.is_held_by(|| holder.clone()));
            socket
        };
        let caller = |name: &str| Some(Holder::Caller(name.to_owned()));
        let peers = [0; 4].map(|_| open(Some(Holder::Peer)));
        let (quiet, hog) = (open(caller("quiet")), [0; 3].map(|_| open(caller("hog"))));
        let _busy = [0, 2].map(|at| hog[at].entry.connection.begin_call());
        let is_evicted = |socket: &Socket| socket.entry.connection.evicted.is_cancelled();

        let first = open(None);
        assert_eq!(hog.each_ref().map(is_evicted), [false, true, false]);
        let second = open(None);
        assert_eq!(hog.each_ref().map(is_evicted), [false, true, true]);
        let _third = open(None);
        assert_eq!([&first, &second, &quiet].map(is_evicted), [true, false, false]);
        assert!(!peers.iter().any(is_evicted));
    }
}
