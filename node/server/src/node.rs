//! Starts a node's parts in order, watches them, and stops them.

use std::io;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tamarack_store::{DataFolder, Log, StoreError};
use tokio::task::JoinSet;

use crate::disk::Disk;
use crate::health::{self, Health};
use crate::leader::Leader;
use crate::net::{Audience, Connections, Listener, Tls};
use crate::raft::{self, Compactor, Consensus, LogStore, PeerServer, Peers, StateMachine};
use crate::services::{
    Access, Administration, ClusterView, OrderEntry, Queries, Services, Subscriptions,
};
use crate::{Config, Monitor, NodeError, console, gauges, grpc, host, replica, telemetry};

type Tasks = JoinSet<io::Result<()>>;

/// A running node. Dropping it ends its tasks without a handover.
pub struct Node {
    leader: Leader,
    cluster: Arc<ClusterView>,
    tasks: Tasks,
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
        let mut tasks = Tasks::new();
        tls_task.map(|reload| tasks.spawn(reload));
        let (leader, compactor) = recover(config, tls.clone(), &mut tasks).await?;
        let Leader { consensus, replica, health, .. } = leader.clone();
        let (config, services) = (&consensus.config, services(&leader, &compactor));

        // Listening only now lets callers move on at once while the log is being replayed.
        let clients = Listener::bind(config.listen, Audience::Clients, tls.clone()).await?;
        let peers = Listener::bind(config.peer_listen, Audience::Peers, tls.clone()).await?;
        let grpc = grpc::handler(services.clone(), tls)?;
        let (for_clients, console_task) = console::beside(grpc.clone(), services.clone(), config);
        tasks.spawn(console_task);
        let (disk, stopping) = (Arc::clone(&health.disk), health.stopping.clone());
        let for_peers =
            PeerServer { consensus: consensus.clone(), replica, disk, stopping }.beside(grpc);
        for (listener, handler) in [(clients, for_clients), (peers, for_peers)] {
            tasks.spawn(listener.serve(connections.clone(), handler, health.stopping.clone()));
        }
        replicate(&leader, &compactor, &mut tasks);
        if let Some(meter) = telemetry::meter() {
            gauges::observe(meter, leader.clone(), compactor);
        }
        tracing::info!(name = config.name, listen = %config.listen, "node started");
        Ok(Self { leader, cluster: Arc::new(services.cluster), tasks })
    }

    /// Has the probes of `monitor` tell of this node.
    pub fn report_to(&self, monitor: &Monitor) {
        monitor.watch(&self.cluster);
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
            raft::hand_over(&self.leader.consensus, &self.leader.successors()).await;
        }
        // A failed journal fails Raft too, and its own error says more.
        let failure = failure.map(|first| match StoreError::within(&first) {
            Some(_) => first,
            None => failure_of(&mut self.tasks)
                .filter(|second| StoreError::within(second).is_some())
                .unwrap_or(first),
        });
        self.leader.health.stopping.cancel();
        self.leader.consensus.raft.shutdown().await.map_err(io::Error::other)?;
        // After Raft, so that nothing more is applied, and before the task that writes it ends.
        let synced = self.leader.replica.journal.sync().await;
        self.tasks.shutdown().await;
        Ok(failure.map_or(synced.map(drop), Err)?)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.leader.health.stopping.cancel();
    }
}

/// Opens the data folder, and has Raft apply what its log holds as committed.
pub(crate) async fn recover(
    config: Config,
    tls: Option<Tls>,
    tasks: &mut Tasks,
) -> Result<(Leader, Compactor), NodeError> {
    let folder = DataFolder::open(&config.data_dir, u64::from_le_bytes(host::random()?))?;
    // First, since a full disk may have to give up its ballast before anything can be written.
    let disk = Disk::open(&config)?;
    let log = Log::recover(&folder)?;
    let (machine, journal_task) = StateMachine::recover(&folder, log.purged())?;
    tasks.spawn(journal_task);
    let (id, replica, snapshots) = (folder.node_id(), machine.replica(), machine.snapshots());
    let peers = Peers::new(folder, config.peers.clone(), replica.journal.clone(), tls);
    let started = Consensus::start(id, config, peers, LogStore::new(log), machine).await;
    // If the journal has failed, its error says more than Raft's.
    let consensus = Arc::new(started.map_err(|error| failure_of(tasks).unwrap_or(error))?);
    let health = Arc::new(Health::new(consensus.clone(), replica.clone(), disk));
    let compactor = Compactor { consensus: consensus.clone(), snapshots };
    Ok((Leader { consensus, replica, health, proposals: Arc::default() }, compactor))
}

/// Starts the tasks that make the node a member of its cluster.
pub(crate) fn replicate(leader: &Leader, compactor: &Compactor, tasks: &mut Tasks) {
    let Leader { consensus, replica, health, .. } = leader;
    tasks.spawn(raft::keep_membership(consensus.clone()));
    tasks.spawn(raft::call_elections(consensus.clone()));
    tasks.spawn(compactor.clone().run(replica.clone(), health.disk.clone()));
    tasks.spawn(leader.clone().run());
    tasks.spawn(raft::monitor_peers(consensus.clone()));
    tasks.spawn(health.disk.clone().watch());
    tasks.spawn(health::compare_chains(health.clone()));
    tasks.spawn(replica::scrub(replica.journal.clone()));
}

/// Hands each service the parts that it needs.
pub(crate) fn services(leader: &Leader, compactor: &Compactor) -> Services {
    let Leader { consensus, replica, health, proposals } = leader.clone();
    let (compactor, journal, pruning) =
        (compactor.clone(), replica.journal.clone(), Default::default());
    Services {
        access: Access::new(consensus.clone(), replica.participants()).into(),
        order_entry: OrderEntry::new(proposals, replica.clone(), health.clone()).into(),
        subscriptions: Subscriptions { replica: replica.clone(), health: health.clone() },
        queries: Queries::new(replica.clone(), health.clone()).into(),
        administration: Administration { compactor, journal, health: health.clone(), pruning }
            .into(),
        cluster: ClusterView { consensus, replica, health },
    }
}

fn failure_of(tasks: &mut Tasks) -> Option<io::Error> {
    tasks.try_join_next()?.ok()?.err()
}

fn error_of(ended: Result<io::Result<()>, tokio::task::JoinError>) -> io::Error {
    match ended {
        Ok(Ok(())) => io::Error::other("a task of the node ended early"),
        Ok(Err(error)) => error,
        Err(panic) => panic.into(),
    }
}
