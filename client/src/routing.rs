//! Which node to try next, and how long to wait first.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use crate::error::Failure;
use crate::nodes::{Node, Nodes, PROBE_INTERVAL};
use crate::transport::Connection;

const PAUSE_MAX: Duration = Duration::from_millis(200);
/// What the exchange asks for when it is busy.
const BUSY_PAUSE: Duration = Duration::from_millis(100);
/// How long a node may stay silent before another is tried. It doubles each time that happens,
/// so that a leader which is only slow is not abandoned for ever.
const PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE_MAX: Duration = Duration::from_secs(16);
/// If a node that was given up on answers after all, it is slow, and resending would only slow it
/// more. So the patience that it was given halves only this often.
const PATIENCE_HALF_LIFE: Duration = Duration::from_secs(30);
/// After this much silence, the other nodes are asked whether they have chosen a new leader.
const PROBE_DELAY: Duration = Duration::from_millis(200);

/// One caller's way round the nodes.
pub(crate) struct Route {
    nodes: Arc<Nodes>,
    node: Arc<Node>,
    /// The last node tried in turn. Hints do not move it, so two stale ones cannot trap us.
    turn: usize,
    followed_hint: bool,
    failures: u32,
    pub patience: Duration,
    /// The position of the node that last fell silent, and when the patience last changed.
    slow: Option<(usize, Instant)>,
    pub last_failure: String,
}

impl Route {
    /// Starts at the node that last led.
    pub fn new(nodes: &Arc<Nodes>) -> Self {
        let node = nodes.leader();
        Self {
            nodes: Arc::clone(nodes),
            turn: node.position,
            node,
            followed_hint: false,
            failures: 0,
            patience: PATIENCE,
            slow: None,
            last_failure: "no answer".to_owned(),
        }
    }

    pub fn connection(&self) -> Connection {
        let mut connection = self.node.connection.clone();
        connection.redirect = !self.nodes.any_out_of_reach();
        connection
    }

    /// Completes when a node that has said nothing `since` is no longer worth waiting for: its time
    /// is up, or the others have replaced it.
    pub async fn silence(&self, since: Instant) -> Failure {
        let replaced = async {
            sleep_until(since + PROBE_DELAY).await;
            loop {
                match self.nodes.other_leader(&self.node, PROBE_DELAY).await {
                    Some(leader) => return Failure::superseded(&leader.address),
                    // The longer it has been, the likelier that the leader is only busy.
                    None => sleep(PROBE_INTERVAL.max(since.elapsed() / 8)).await,
                }
            }
        };
        timeout_at(since + self.patience, replaced).await.unwrap_or_else(|_| Failure::silence())
    }

    /// Waits for `work`, unless the node is silent for too long.
    pub async fn attempt<T>(
        &self,
        work: impl Future<Output = Result<T, Failure>>,
    ) -> Result<T, Failure> {
        tokio::select! {
            biased;
            done = work => done,
            failure = self.silence(Instant::now()) => Err(failure),
        }
    }

    pub fn succeeded(&mut self) {
        self.node.answered();
        (self.failures, self.followed_hint) = (0, false);
        match &mut self.slow {
            Some((position, since)) if *position == self.node.position => {
                if since.elapsed() >= PATIENCE_HALF_LIFE {
                    (self.patience, *since) = (PATIENCE.max(self.patience / 2), Instant::now());
                }
            }
            _ => (self.patience, self.slow) = (PATIENCE, None),
        }
        "no answer".clone_into(&mut self.last_failure);
    }

    pub fn found_leader(&mut self) {
        self.node.answered();
        self.nodes.set_leader(&self.node);
    }

    /// Chooses the next node, and returns how long to wait before trying it.
    pub fn failed(&mut self, failure: &Failure) -> Duration {
        self.last_failure = format!("{}: {}", self.node.address, failure.message);
        self.failures += 1;
        // Only the exchange gives reasons, so a failure with none came from the network.
        if failure.reason.is_empty() {
            self.node.failed_to_answer()
        } else {
            self.node.answered()
        }
        if failure.code == tonic::Code::DeadlineExceeded {
            self.patience = (self.patience * 2).min(PATIENCE_MAX);
            self.slow = Some((self.node.position, Instant::now()));
        }
        if failure.is_busy() {
            return BUSY_PAUSE;
        }
        // Two nodes' hints in a row could send us round in a circle. Our own probe's cannot.
        let hint =
            failure.leader.as_ref().filter(|_| !self.followed_hint || failure.reason.is_empty());
        let leader = hint.and_then(|leader| self.nodes.learn(leader).ok());
        if let Some(leader) = leader.filter(|leader| !leader.is_out_of_reach()) {
            (self.node, self.followed_hint) = (leader, true);
            return Duration::ZERO;
        }
        self.followed_hint = false;
        if self.node.is_out_of_reach() {
            // Its fellows are probably out of reach too, so an address that was given goes first.
            self.node = self.nodes.at(0);
        } else {
            self.node = self.nodes.after(self.turn);
            self.turn = self.node.position;
        }
        (Duration::from_millis(1) * self.failures).min(PAUSE_MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Client;

    #[tokio::test]
    async fn patience_outlasts_a_slow_nodes_answer_but_not_another_nodes() {
        let patience_after_an_answer = |addresses: &[&str]| {
            let client = Client::builder(addresses.iter().copied()).build().unwrap();
            let mut route = Route::new(&client.nodes);
            route.failed(&Failure::silence());
            route.succeeded();
            route.patience
        };
        assert_eq!(patience_after_an_answer(&["127.0.0.1:1"]), 2 * PATIENCE);
        assert_eq!(patience_after_an_answer(&["127.0.0.1:1", "127.0.0.1:2"]), PATIENCE);
    }
}
