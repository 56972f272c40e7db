//! What a node takes from its machine: the time, randomness, sockets, fsync, and threads for slow
//! work. A simulation replaces all of it, and nothing else.

use std::cell::RefCell;
use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};
use tamarack_engine::Timestamp;
use tamarack_store::{Log, StoreError};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};

/// A connection's two directions.
pub trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// The connections that come to an address.
pub type Accepted = BoxStream<'static, io::Result<Box<dyn Io>>>;

/// Stands in for the machines of all the nodes that run on one thread.
pub trait Simulator {
    /// The calling node's clock.
    fn wall_clock(&self) -> Timestamp;
    /// Fills `bytes` at random.
    fn fill_random(&self, bytes: &mut [u8]);
    /// Listens on a port.
    fn listen(&self, port: u16) -> BoxFuture<'static, io::Result<Accepted>>;
    /// Connects to another machine.
    fn connect(&self, host: String, port: u16) -> BoxFuture<'static, io::Result<Box<dyn Io>>>;
    /// Completes once what the files in `folder` hold now would survive a crash.
    fn sync(&self, folder: &Path) -> BoxFuture<'static, ()>;
    /// The bytes that are free on the calling node's disk, and its size, if it has one.
    fn disk_space(&self) -> Option<(u64, u64)>;
    /// Completes when another thread would have got round to some work.
    fn schedule(&self) -> BoxFuture<'static, ()>;
}

thread_local! {
    static SIMULATOR: RefCell<Option<Rc<dyn Simulator>>> = const { RefCell::new(None) };
}

/// Puts every node that runs on this thread in the hands of `simulator`.
pub fn simulate(simulator: Rc<dyn Simulator>) {
    SIMULATOR.set(Some(simulator));
}

fn simulated<T>(ask: impl FnOnce(&dyn Simulator) -> T) -> Option<T> {
    SIMULATOR.with_borrow(|simulator| simulator.as_deref().map(ask))
}

pub(crate) fn wall_clock() -> Timestamp {
    simulated(|simulator| simulator.wall_clock()).unwrap_or_else(|| {
        let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        Timestamp(since_epoch.as_nanos().try_into().unwrap_or(i64::MAX))
    })
}

pub(crate) fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    if simulated(|simulator| simulator.fill_random(&mut bytes)).is_none() {
        getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    }
    Ok(bytes)
}

pub(crate) async fn listen(address: SocketAddr) -> io::Result<Accepted> {
    if let Some(listening) = simulated(|simulator| simulator.listen(address.port())) {
        return listening.await;
    }
    let listener = TcpListener::bind(address).await?;
    let accepted = stream::poll_fn(move |context| listener.poll_accept(context).map(Some));
    Ok(accepted.map(|accepted| without_delay(accepted?.0)).boxed())
}

/// Looks the name up afresh each time, since a peer's address can change.
pub(crate) async fn connect(host: &str, port: u16) -> io::Result<Box<dyn Io>> {
    match simulated(|simulator| simulator.connect(host.to_owned(), port)) {
        Some(connecting) => connecting.await,
        None => without_delay(TcpStream::connect((host, port)).await?),
    }
}

fn without_delay(socket: TcpStream) -> io::Result<Box<dyn Io>> {
    socket.set_nodelay(true)?;
    Ok(Box::new(socket))
}

/// Runs disk work or a long computation where it cannot delay a heartbeat.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    match simulated(|simulator| simulator.schedule()) {
        Some(turn) => turn.map(|()| work()).await,
        None => tokio::task::spawn_blocking(work).await?,
    }
}

/// The same work, which keeps `turn` until it ends. Blocking work carries on even if its caller gives
/// up, so a turn that the caller held would let abandoned work pile up.
pub(crate) fn holding<T>(turn: impl Send, work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    move || (work(), turn).0
}

/// Tokio's timers tick in whole milliseconds, so the last two are left to a thread.
pub(crate) async fn sleep_exactly(wait: Duration) {
    const LATENESS_MAX: Duration = Duration::from_millis(2);
    if simulated(|_| ()).is_some() {
        return tokio::time::sleep(wait).await;
    }
    let due = Instant::now() + wait;
    if wait > LATENESS_MAX {
        tokio::time::sleep(wait - LATENESS_MAX).await;
    }
    let finish = move || std::thread::sleep(due.saturating_duration_since(Instant::now()));
    tokio::task::spawn_blocking(finish).await.ok();
}

/// Starts an fsync of the log, and calls `done` when it ends.
pub(crate) fn sync_log(
    log: &mut Log,
    done: impl FnOnce(io::Result<()>) + Send + 'static,
) -> Result<(), StoreError> {
    if simulated(|_| ()).is_none() {
        return log.sync(crate::telemetry::timed_fsync(done));
    }
    // The log's own thread must not decide when things happen in a simulation.
    let (written, writing) = std::sync::mpsc::channel();
    log.sync(move |result| drop(written.send(result)))?;
    let result = writing.recv().unwrap_or_else(|stopped| Err(io::Error::other(stopped)));
    log.wait_until_idle()?;
    tokio::spawn(synced(log.folder()).map(|()| done(result)));
    Ok(())
}

/// Follows an fsync of files in `folder`. Only a simulated one has anything left to wait for.
pub(crate) fn synced(folder: &Path) -> impl Future<Output = ()> + use<> {
    futures_util::future::OptionFuture::from(simulated(|simulator| simulator.sync(folder)))
        .map(drop)
}

/// The bytes that are free on the disk that holds `path`, and its size.
pub(crate) fn disk_space(path: &Path) -> io::Result<Option<(u64, u64)>> {
    if let Some(space) = simulated(|simulator| simulator.disk_space()) {
        return Ok(space);
    }
    let disk = rustix::fs::statvfs(path)?;
    Ok(Some(
        [disk.f_bavail, disk.f_blocks].map(|blocks| blocks.saturating_mul(disk.f_frsize)).into(),
    ))
}

/// Lets this process open as many files as the system allows it, and says how many that is.
pub(crate) fn raise_open_files_limit() -> u64 {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    /// Enough for all that a node allows, and within what every system accepts.
    const WANTED: u64 = 10_240;
    if simulated(|_| ()).is_some() {
        return WANTED;
    }
    let Rlimit { current, maximum } = getrlimit(Nofile);
    let (current, wanted) = (current.unwrap_or(u64::MAX), WANTED.min(maximum.unwrap_or(WANTED)));
    let raised =
        current < wanted && setrlimit(Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    if raised { wanted } else { current }
}
