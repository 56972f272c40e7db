//! The machines under the nodes: their clocks, disks, threads and sockets.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, stream};
use tamarack_engine::Timestamp;
use tamarack_server::simulation::{Accepted, Io, Simulator};
use tamarack_workload::Random;
use tokio::runtime::{Handle, Id};
use tokio::time::sleep;
use turmoil::net::{TcpListener, TcpStream};

use crate::disk::{self, Disk};

/// Three found the cluster, and the fourth can be added.
pub const NODES: usize = 4;
/// 15:00 UTC on Tuesday 2026-01-06, when Toronto is trading.
pub const START_NS: i64 = 1_767_711_600_000_000_000;
const LYING_DISK_LAG: Duration = Duration::from_millis(400);

thread_local! {
    /// Where everything on this thread gets its randomness.
    pub static RANDOM: RefCell<Random> = RefCell::new(Random::stream(0, 0));
}

pub fn name(node: usize) -> String {
    format!("n{node}")
}

pub fn true_time_ns() -> i64 {
    START_NS + turmoil::sim_elapsed().unwrap_or_default().as_nanos() as i64
}

#[derive(Default)]
pub struct Machine {
    pub root: PathBuf,
    /// If not, the machine answers but nothing listens.
    pub runs_node: bool,
    /// Its disk and its threads get nothing done.
    pub paused: bool,
    pub clock_error_ns: i64,
    pub disk: Disk,
    pub disk_is_slow: bool,
    /// Its free bytes and its size, if it is not endless.
    pub disk_space: Option<(u64, u64)>,
    /// An fsync says that it is done long before it is.
    pub disk_lies: bool,
    /// Fsyncs end in the order in which they began.
    fsync_turns: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Default)]
pub struct State {
    pub machines: [Machine; NODES],
    /// Each machine has a runtime of its own, which is how a call is traced to it.
    by_runtime: HashMap<Id, usize>,
    /// Why nodes stopped by themselves, which none should.
    pub stops: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Machines(Arc<Mutex<State>>);

impl Machines {
    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Says that the calling runtime is this node's.
    pub fn boot(&self, node: usize) {
        let mut state = self.lock();
        state.by_runtime.insert(Handle::current().id(), node);
        state.machines[node].fsync_turns = Arc::default();
    }

    fn caller(&self) -> usize {
        self.lock().by_runtime[&Handle::current().id()]
    }

    async fn unpaused(&self, node: usize) {
        while self.lock().machines[node].paused {
            sleep(Duration::from_millis(10)).await;
        }
    }
}

impl Simulator for Machines {
    fn wall_clock(&self) -> Timestamp {
        let node = self.caller();
        Timestamp(true_time_ns() + self.lock().machines[node].clock_error_ns)
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        RANDOM.with_borrow_mut(|random| random.fill(bytes));
    }

    fn listen(&self, port: u16) -> BoxFuture<'static, io::Result<Accepted>> {
        let accept = async |listener: TcpListener| {
            let accepted =
                listener.accept().await.map(|(socket, _)| Box::new(socket) as Box<dyn Io>);
            Some((accepted, listener))
        };
        async move {
            Ok(stream::unfold(TcpListener::bind((Ipv4Addr::UNSPECIFIED, port)).await?, accept)
                .boxed())
        }
        .boxed()
    }

    fn connect(&self, host: String, port: u16) -> BoxFuture<'static, io::Result<Box<dyn Io>>> {
        async move { Ok(Box::new(TcpStream::connect((host, port)).await?) as Box<dyn Io>) }.boxed()
    }

    fn sync(&self, folder: &Path) -> BoxFuture<'static, ()> {
        let (machines, node, written) = (self.clone(), self.caller(), disk::written(folder));
        let machine = &mut self.lock().machines[node];
        machine.disk.begin_fsync(folder, &written);
        let (lies, turns) = (machine.disk_lies, Arc::clone(&machine.fsync_turns));
        let takes = RANDOM.with_borrow_mut(|random| {
            random.millis(if machine.disk_is_slow { 10..80 } else { 1..4 })
        });
        let done = tokio::time::Instant::now() + if lies { LYING_DISK_LAG } else { takes };
        let fsync = async move {
            let _turn = turns.lock().await;
            tokio::time::sleep_until(done).await;
            machines.unpaused(node).await;
            machines.lock().machines[node].disk.make_durable(written);
        };
        if !lies {
            return fsync.boxed();
        }
        tokio::spawn(fsync);
        async {}.boxed()
    }

    fn disk_space(&self) -> Option<(u64, u64)> {
        let node = self.caller();
        self.lock().machines[node].disk_space
    }

    fn schedule(&self) -> BoxFuture<'static, ()> {
        let (machines, node) = (self.clone(), self.caller());
        let late = RANDOM.with_borrow_mut(|random| random.one_in(8).then(|| random.millis(1..8)));
        async move {
            match late {
                Some(late) => sleep(late).await,
                None => tokio::task::yield_now().await,
            }
            machines.unpaused(node).await;
        }
        .boxed()
    }
}
