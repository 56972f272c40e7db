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
use crate::transport::{Dialer, Line};

const NODES_MAX: usize = 64;
pub(crate) const ENQUIRY_INTERVAL: Duration = Duration::from_millis(20);
/// How long a node that has never answered is left alone after it fails.
const OUT_OF_REACH_FOR: Duration = Duration::from_secs(60);

pub(crate) struct Nodes {
    dialer: Dialer,
    known: Mutex<Known>,
    enquiry: tokio::sync::Mutex<Option<Enquiry>>,
}

/// The latest asking of who leads in place of a silent node.
struct Enquiry {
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
    pub line: Line,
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
        let nodes = Self { dialer, known: Mutex::default(), enquiry: Default::default() };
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
        let (line, reach) = (self.dialer.dial(&address)?, Mutex::new(Reach::Untried));
        let node = Arc::new(Node { position: nodes.len(), address, line, reach });
        nodes.push(Arc::clone(&node));
        Ok(node)
    }

    pub fn learn_members(&self, status: &GetStatusResponse) {
        for member in &status.members {
            self.learn(&member.address).ok();
        }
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
        let mut latest = self.enquiry.lock().await;
        if !latest
            .as_ref()
            .is_some_and(|it| it.silent == silent.position && it.ended.elapsed() < ENQUIRY_INTERVAL)
        {
            let leader = self.enquire(silent, wait).await;
            *latest = Some(Enquiry { ended: Instant::now(), silent: silent.position, leader });
        }
        latest.as_ref()?.leader.clone()
    }

    async fn enquire(&self, silent: &Node, wait: Duration) -> Option<Arc<Node>> {
        let mut others = self.all();
        others.retain(|node| node.position != silent.position && !node.is_out_of_reach());
        let answers = join_all(others.iter().map(|node| node.status(wait))).await;
        let latest_term = answers.iter().flatten().map(|status| status.term).max()?;
        answers.iter().flatten().for_each(|status| self.learn_members(status));
        let leads = |status: &&GetStatusResponse| {
            status.role() == NodeRole::Leader && status.term == latest_term
        };
        let (position, status) = answers
            .iter()
            .enumerate()
            .find_map(|(at, answer)| Some((at, answer.as_ref().ok().filter(leads)?)))?;
        // Two addresses can lead to one node, as when one is a load balancer's.
        (status.leader_address != silent.address
            && status.leader_address == others[position].address)
            .then(|| others.swap_remove(position))
    }

    fn lock(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Node {
    /// Asks it for its own status, once.
    pub async fn status(&self, wait: Duration) -> Result<GetStatusResponse, Failure> {
        let mut admin = AdminServiceClient::new(self.line.clone());
        let status = timeout(wait, admin.get_status(GetStatusRequest {}))
            .await
            .map_err(|_| Failure::silence())??;
        self.answered();
        Ok(status.into_inner())
    }

    pub fn answered(&self) {
        *self.reach() = Reach::Trusted;
    }

    pub fn failed_to_answer(&self) {
        let mut reach = self.reach();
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
