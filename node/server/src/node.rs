//! Starts a node's parts in order, watches them, and stops them.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tamarack_store::{DataFolder, Log, StoreError};
use tokio::task::JoinSet;

use crate::context::Context;
use crate::guards::{self, Disk, Survey};
use crate::net::{Audience, Connections, Listener, Tls};
use crate::raft::{self, LogStore, Peers, StateMachine};
use crate::{Config, ConfigError, api, console, host, leader};

/// A running node. Dropping it ends its tasks without a handover.
pub struct Node {
    pub(crate) context: Arc<Context>,
    tasks: JoinSet<io::Result<()>>,
}

/// Why a node could not start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NodeError {
    /// A setting cannot work.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// An address cannot be listened on.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The address.
        address: SocketAddr,
        /// What the operating system said.
        cause: io::Error,
    },
    /// Its data cannot be read or written, or one of its parts failed.
    #[error(transparent)]
    Failed(#[from] io::Error),
}

impl From<StoreError> for NodeError {
    fn from(error: StoreError) -> Self {
        Self::Failed(error.into())
    }
}

impl Node {
    /// Recovers the node from its newest sound snapshot and its log, and starts serving.
    pub async fn start(config: Config) -> Result<Self, NodeError> {
        Self::start_boxed(config).await
    }

    /// Unboxed, the whole server would be compiled anew in each crate that starts a node.
    #[inline(never)]
    fn start_boxed(config: Config) -> BoxFuture<'static, Result<Self, NodeError>> {
        Self::start_parts(config).boxed()
    }

    async fn start_parts(config: Config) -> Result<Self, NodeError> {
        config.check()?;
        let connections = Connections::within(host::raise_open_files_limit())?;
        let (tls, tls_task) = config.tls.as_ref().map(Tls::load).transpose()?.unzip();
        let folder = DataFolder::open(&config.data_dir, u64::from_le_bytes(host::random()?))?;
        let disk = Disk::open(&config)?;
        let log = Log::recover(&folder)?;
        let (machine, journal_task) = StateMachine::recover(&folder, log.purged())?;
        let log = LogStore::new(log);
        let mut tasks = JoinSet::new();
        tasks.spawn(journal_task);
        tls_task.map(|reload| tasks.spawn(reload));

        let (replica, snapshots) = (machine.replica(), machine.snapshots());
        let node_id = folder.node_id();
        let peers = Peers::new(folder, config.peers.clone(), replica.journal.clone(), tls.clone());
        let started = raft::start(node_id, &config, peers.clone(), log, machine).await;
        // If the journal has failed, its error says more than Raft's.
        let raft = started.map_err(|error| failure_of(&mut tasks).unwrap_or(error))?;

        // Listening only now lets callers move on at once while the log is being replayed.
        let clients = Listener::bind(config.listen, Audience::Clients, tls.clone()).await?;
        let peer_listener = Listener::bind(config.peer_listen, Audience::Peers, tls).await?;
        let context = Arc::new(Context::new(config, raft, peers, replica, snapshots, disk));
        let shared = || Arc::clone(&context);
        let services = api::services(shared())?;
        let (with_console, console_task) = console::beside(services.clone(), shared());
        tasks.spawn(console_task);
        let for_peers = raft::peer_service(shared(), services);
        for (listener, handler) in [(clients, with_console), (peer_listener, for_peers)] {
            tasks.spawn(listener.serve(connections.clone(), handler, context.stopping.clone()));
        }
        tasks.spawn(raft::keep_membership(shared()));
        tasks.spawn(raft::call_elections(shared()));
        tasks.spawn(raft::compact(shared()));
        tasks.spawn(leader::run(shared()));
        tasks.spawn(Survey::run(shared()));
        tasks.spawn(Arc::clone(&context.disk).watch());
        tasks.spawn(guards::compare_chains(shared()));
        tasks.spawn(guards::scrub(context.replica.journal.clone()));
        tracing::info!(name = context.config.name, listen = %context.config.listen, "node started");
        Ok(Self { context, tasks })
    }

    /// Serves until `stop` completes, then hands leadership over and stops. If a part fails
    /// first, it stops at once: a node that cannot trust its disk must not go on voting.
    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result<(), NodeError> {
        let failure = tokio::select! {
            biased;
            Some(ended) = self.tasks.join_next() => Some(error_of(ended)),
            () = stop => None,
        };
        if failure.is_none() {
            raft::hand_over(&self.context, &leader::successors(&self.context)).await;
        }
        // A failed journal fails Raft too, and its own error says more.
        let failure = failure.map(|first| match StoreError::within(&first) {
            Some(_) => first,
            None => failure_of(&mut self.tasks)
                .filter(|second| StoreError::within(second).is_some())
                .unwrap_or(first),
        });
        self.context.stopping.cancel();
        self.context.raft.shutdown().await.map_err(io::Error::other)?;
        let synced = self.context.replica.journal.sync().await;
        self.tasks.shutdown().await;
        Ok(failure.map_or(synced.map(drop), Err)?)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.context.stopping.cancel();
    }
}

fn failure_of(tasks: &mut JoinSet<io::Result<()>>) -> Option<io::Error> {
    tasks.try_join_next()?.ok()?.err()
}

fn error_of(ended: Result<io::Result<()>, tokio::task::JoinError>) -> io::Error {
    match ended {
        Ok(Ok(())) => io::Error::other("a task of the node ended early"),
        Ok(Err(error)) => error,
        Err(panic) => panic.into(),
    }
}
