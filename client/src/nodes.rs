//! The nodes that a client knows of: those that it was given, and those that they named.
//!
//! A named one may be out of reach, as from outside a Kubernetes cluster. The client then asks the
//! nodes that it can reach to pass its calls on.

use std::iter::zip;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_proto::v1::admin_service_client::AdminServiceClient;
use tamarack_proto::v1::{GetStatusRequest, GetStatusResponse, NodeRole};
use tokio::time::Instant;

use crate::error::{Error, Result, at_node};
use crate::transport::{Connection, Dialer};

const NODES_MAX: usize = 64;
const STATUS_TIMEOUT: Duration = Duration::from_secs(2);
pub(crate) const PROBE_INTERVAL: Duration = Duration::from_millis(20);
/// How long a node that has never answered is left alone after it fails.
const OUT_OF_REACH_FOR: Duration = Duration::from_secs(60);

pub(crate) struct Nodes {
    dialer: Arc<Dialer>,
    /// It only grows, so a position always names the same node.
    known: Mutex<Vec<Arc<Node>>>,
    /// The position of the node that last led.
    leader: AtomicUsize,
    last_probe: tokio::sync::Mutex<Option<LeaderProbe>>,
}

/// What the other nodes last said of who leads in place of a silent one.
struct LeaderProbe {
    ended: Instant,
    silent: usize,
    leader: Option<Arc<Node>>,
}

pub(crate) struct Node {
    pub position: usize,
    pub address: String,
    pub connection: Connection,
    /// Until when it is left alone. There is no such time once it has answered, or if it was given.
    retry_at: Mutex<Option<Instant>>,
}

impl Nodes {
    pub fn new(addresses: &[String], dialer: Dialer) -> Result<Self> {
        if !(1..=NODES_MAX).contains(&addresses.len()) {
            return Err(Error::Settings(format!("give from 1 to {NODES_MAX} addresses")));
        }
        let (known, leader, last_probe) = Default::default();
        let nodes = Self { dialer: Arc::new(dialer), known, leader, last_probe };
        for address in addresses {
            nodes.learn(address)?.answered();
        }
        Ok(nodes)
    }

    /// The node at `address`, which is added if it is new.
    pub fn learn(&self, address: &str) -> Result<Arc<Node>> {
        let address = address.trim().trim_start_matches("http://").trim_start_matches("https://");
        let address = address.trim_end_matches('/').to_owned();
        let nodes = &mut lock(&self.known);
        if let Some(node) = nodes.iter().find(|node| node.address == address) {
            return Ok(Arc::clone(node));
        }
        if nodes.len() >= NODES_MAX {
            return Err(Error::Settings(format!("a client follows at most {NODES_MAX} nodes")));
        }
        let (connection, retry_at) = (self.dialer.dial(&address)?, Some(Instant::now()).into());
        let node = Arc::new(Node { position: nodes.len(), address, connection, retry_at });
        nodes.push(Arc::clone(&node));
        Ok(node)
    }

    pub fn learn_members(&self, status: &GetStatusResponse) {
        status.members.iter().for_each(|member| _ = self.learn(&member.address));
    }

    pub fn all(&self) -> Vec<Arc<Node>> {
        lock(&self.known).clone()
    }

    /// The node that last led.
    pub fn leader(&self) -> Arc<Node> {
        self.at(self.leader.load(Ordering::Acquire))
    }

    pub fn set_leader(&self, node: &Node) {
        self.leader.store(node.position, Ordering::Release);
    }

    pub fn at(&self, position: usize) -> Arc<Node> {
        Arc::clone(&lock(&self.known)[position])
    }

    /// The next node in turn that is worth trying. The first was given, so there is always one.
    pub fn after(&self, position: usize) -> Arc<Node> {
        let nodes = lock(&self.known);
        let later = nodes.iter().skip(position + 1).find(|node| !node.is_out_of_reach());
        Arc::clone(later.unwrap_or(&nodes[0]))
    }

    pub fn any_out_of_reach(&self) -> bool {
        lock(&self.known).iter().any(|node| node.is_out_of_reach())
    }

    /// Asks all nodes but `silent` whether one of them now leads. Callers share the answer for a
    /// while, so that many waiting calls do not add to the load that keeps them waiting.
    pub async fn other_leader(&self, silent: &Node, wait: Duration) -> Option<Arc<Node>> {
        let mut latest = self.last_probe.lock().await;
        let is_fresh = |it: &LeaderProbe| it.ended.elapsed() < PROBE_INTERVAL;
        if !latest.as_ref().is_some_and(|it| it.silent == silent.position && is_fresh(it)) {
            let leader = self.probe(silent, wait).await;
            *latest = Some(LeaderProbe { ended: Instant::now(), silent: silent.position, leader });
        }
        latest.as_ref()?.leader.clone()
    }

    async fn probe(&self, silent: &Node, wait: Duration) -> Option<Arc<Node>> {
        let mut others = self.all();
        others.retain(|node| node.position != silent.position && !node.is_out_of_reach());
        let answers = join_all(others.iter().map(|node| node.status(wait))).await;
        let latest_term = answers.iter().flatten().map(|status| status.term).max()?;
        answers.iter().flatten().for_each(|status| self.learn_members(status));
        let mut answered = zip(others, answers).filter_map(|(node, it)| Some((node, it.ok()?)));
        // A deposed leader may still say that it leads, but not in the latest term.
        let (node, GetStatusResponse { leader_address, .. }) =
            answered.find(|(_, it)| it.role() == NodeRole::Leader && it.term == latest_term)?;
        // Two addresses can lead to one node, as when one is a load balancer's.
        (leader_address != silent.address && leader_address == node.address).then_some(node)
    }
}

impl Node {
    /// Asks it for its own status, once.
    pub async fn status(&self, wait: Duration) -> Result<GetStatusResponse> {
        let mut admin = AdminServiceClient::new(self.connection.clone());
        let call = admin.get_status(GetStatusRequest {});
        let status = at_node(&self.address, wait.min(STATUS_TIMEOUT), call).await?;
        self.answered();
        Ok(status.into_inner())
    }

    pub fn answered(&self) {
        *lock(&self.retry_at) = None;
    }

    pub fn failed_to_answer(&self) {
        // A node that has ever answered is down for now, and not beyond our network.
        if let Some(retry_at) = &mut *lock(&self.retry_at) {
            *retry_at = Instant::now() + OUT_OF_REACH_FOR;
        }
    }

    pub fn is_out_of_reach(&self) -> bool {
        lock(&self.retry_at).is_some_and(|retry_at| Instant::now() < retry_at)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
