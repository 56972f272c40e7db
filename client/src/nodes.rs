//! The nodes that a client knows of: those that it was given, and those that they named.
//!
//! A named one may be out of reach, as from outside a Kubernetes cluster. The client then asks the
//! nodes that it can reach to pass its calls on.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_proto::v1::admin_service_client::AdminServiceClient;
use tamarack_proto::v1::{GetStatusRequest, GetStatusResponse, NodeRole};
use tokio::time::{Instant, timeout};

use crate::Error;
use crate::error::Failure;
use crate::transport::{Connection, Dialer};

const NODES_MAX: usize = 64;
pub(crate) const PROBE_INTERVAL: Duration = Duration::from_millis(20);
/// How long a node that has never answered is left alone after it fails.
const OUT_OF_REACH_FOR: Duration = Duration::from_secs(60);

pub(crate) struct Nodes {
    dialer: Dialer,
    known: Mutex<Known>,
    last_probe: tokio::sync::Mutex<Option<LeaderProbe>>,
}

/// What the other nodes last said of who leads in place of a silent one.
struct LeaderProbe {
    ended: Instant,
    silent: usize,
    leader: Option<Arc<Node>>,
}

#[derive(Default)]
struct Known {
    nodes: Vec<Arc<Node>>,
    leader: usize,
}

pub(crate) struct Node {
    pub position: usize,
    pub address: String,
    pub connection: Connection,
    reach: Mutex<Reach>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// It was given, or has answered.
    Trusted,
    Untried,
    FailedAt(Instant),
}

impl Nodes {
    pub fn new(addresses: &[String], dialer: Dialer) -> Result<Self, Error> {
        if !(1..=NODES_MAX).contains(&addresses.len()) {
            return Err(Error::Settings(format!("give from 1 to {NODES_MAX} addresses")));
        }
        let nodes = Self { dialer, known: Mutex::default(), last_probe: Default::default() };
        for address in addresses {
            nodes.learn(address)?.answered();
        }
        Ok(nodes)
    }

    /// The node at `address`, which is added if it is new.
    pub fn learn(&self, address: &str) -> Result<Arc<Node>, Error> {
        let address = address.trim().trim_start_matches("http://").trim_start_matches("https://");
        let address = address.trim_end_matches('/').to_owned();
        let nodes = &mut self.lock().nodes;
        if let Some(node) = nodes.iter().find(|node| node.address == address) {
            return Ok(Arc::clone(node));
        }
        if nodes.len() >= NODES_MAX {
            return Err(Error::Settings(format!("a client follows at most {NODES_MAX} nodes")));
        }
        let (connection, reach) = (self.dialer.dial(&address)?, Mutex::new(Reach::Untried));
        let node = Arc::new(Node { position: nodes.len(), address, connection, reach });
        nodes.push(Arc::clone(&node));
        Ok(node)
    }

    pub fn learn_members(&self, status: &GetStatusResponse) {
        status.members.iter().for_each(|member| _ = self.learn(&member.address));
    }

    pub fn all(&self) -> Vec<Arc<Node>> {
        self.lock().nodes.clone()
    }

    /// The node that last led.
    pub fn leader(&self) -> Arc<Node> {
        let known = self.lock();
        Arc::clone(&known.nodes[known.leader])
    }

    pub fn set_leader(&self, node: &Node) {
        self.lock().leader = node.position;
    }

    pub fn first(&self) -> Arc<Node> {
        Arc::clone(&self.lock().nodes[0])
    }

    /// The next node in turn that is worth trying. The first was given, so there is always one.
    pub fn after(&self, position: usize) -> Arc<Node> {
        let nodes = &self.lock().nodes;
        let later = nodes.iter().skip(position + 1).find(|node| !node.is_out_of_reach());
        Arc::clone(later.unwrap_or(&nodes[0]))
    }

    pub fn any_out_of_reach(&self) -> bool {
        self.lock().nodes.iter().any(|node| node.is_out_of_reach())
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
        // A deposed leader may still say that it leads, but not in the latest term.
        let leads =
            |it: &GetStatusResponse| it.role() == NodeRole::Leader && it.term == latest_term;
        let mut answered =
            others.into_iter().zip(answers).filter_map(|(it, of)| Some((it, of.ok()?)));
        let (node, GetStatusResponse { leader_address, .. }) = answered.find(|it| leads(&it.1))?;
        // Two addresses can lead to one node, as when one is a load balancer's.
        (leader_address != silent.address && leader_address == node.address).then_some(node)
    }

    fn lock(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Node {
    /// Asks it for its own status, once.
    pub async fn status(&self, wait: Duration) -> Result<GetStatusResponse, Failure> {
        let mut admin = AdminServiceClient::new(self.connection.clone());
        let answer = timeout(wait, admin.get_status(GetStatusRequest {})).await;
        let status = answer.map_err(|_| Failure::silence())??;
        self.answered();
        Ok(status.into_inner())
    }

    pub fn answered(&self) {
        *self.reach() = Reach::Trusted;
    }

    pub fn failed_to_answer(&self) {
        let mut reach = self.reach();
        // A node that has ever answered is down for now, and not beyond our network.
        if *reach != Reach::Trusted {
            *reach = Reach::FailedAt(Instant::now());
        }
    }

    pub fn is_out_of_reach(&self) -> bool {
        matches!(*self.reach(), Reach::FailedAt(at) if at.elapsed() < OUT_OF_REACH_FOR)
    }

    fn reach(&self) -> MutexGuard<'_, Reach> {
        self.reach.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
