//! Which node to try next, and how long to wait first.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tamarack_proto::errors::reason;
use tonic::codegen::http::uri::Authority;
use tonic::transport::{Channel, Endpoint};

use crate::Error;
use crate::error::Failure;

const NODES_MAX: usize = 64;
const PAUSE_MAX: Duration = Duration::from_millis(200);
/// How long a node may stay silent before another is tried. It doubles each time that happens,
/// so that a leader which is only slow is not abandoned for ever.
const PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE_MAX: Duration = Duration::from_secs(16);

/// The nodes that a client knows of.
pub(crate) struct Nodes(Mutex<Known>);

#[derive(Default)]
struct Known {
    addresses: Vec<String>,
    channels: HashMap<String, Channel>,
    leader: usize,
}

impl Nodes {
    pub fn new(addresses: &[String]) -> Result<Self, Error> {
        if !(1..=NODES_MAX).contains(&addresses.len()) {
            return Err(Error::Settings(format!("give from 1 to {NODES_MAX} addresses")));
        }
        let nodes = Self(Mutex::default());
        addresses.iter().try_for_each(|address| nodes.learn(address).map(drop))?;
        Ok(nodes)
    }

    /// Adds a node if it is new, and returns its position.
    pub fn learn(&self, address: &str) -> Result<usize, Error> {
        let address = address.trim();
        let address = address.strip_prefix("http://").unwrap_or(address).trim_end_matches('/');
        let mut known = self.lock();
        if let Some(position) = known.addresses.iter().position(|known| known == address) {
            return Ok(position);
        }
        if known.addresses.len() >= NODES_MAX {
            return Err(Error::Settings(format!("a client follows at most {NODES_MAX} nodes")));
        }
        known.channels.insert(address.to_owned(), endpoint(address)?.connect_lazy());
        known.addresses.push(address.to_owned());
        Ok(known.addresses.len() - 1)
    }

    pub fn addresses(&self) -> Vec<String> {
        self.lock().addresses.clone()
    }

    pub fn channel(&self, position: usize) -> Channel {
        let known = self.lock();
        known.channels[&known.addresses[position]].clone()
    }

    fn lock(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn endpoint(address: &str) -> Result<Endpoint, Error> {
    let endpoint = address
        .parse::<Authority>()
        .ok()
        .filter(|authority| authority.port_u16().is_some() && !authority.host().is_empty())
        .and_then(|authority| Endpoint::from_shared(format!("http://{authority}")).ok())
        .ok_or_else(|| {
            Error::Settings(format!("{address:?} is not an address; write HOST:PORT"))
        })?;
    Ok(endpoint
        .connect_timeout(Duration::from_secs(3))
        .http2_keep_alive_interval(Duration::from_secs(2))
        .keep_alive_timeout(Duration::from_secs(5)))
}

/// One caller's way round the nodes.
pub(crate) struct Route {
    nodes: Arc<Nodes>,
    position: usize,
    /// The last node tried in turn. Hints do not move it, so two stale ones cannot trap us.
    turn: usize,
    followed_hint: bool,
    failures: u32,
    patience: Duration,
    last_failure: String,
}

impl Route {
    /// Starts at the node that last led.
    pub fn new(nodes: &Arc<Nodes>) -> Self {
        let position = nodes.lock().leader;
        Self {
            nodes: Arc::clone(nodes),
            position,
            turn: position,
            followed_hint: false,
            failures: 0,
            patience: PATIENCE,
            last_failure: "no answer".to_owned(),
        }
    }

    pub fn channel(&self) -> Channel {
        self.nodes.channel(self.position)
    }

    pub fn patience(&self) -> Duration {
        self.patience
    }

    pub fn last_failure(&self) -> String {
        self.last_failure.clone()
    }

    pub fn succeeded(&mut self) {
        (self.failures, self.patience, self.followed_hint) = (0, PATIENCE, false);
        "no answer".clone_into(&mut self.last_failure);
    }

    pub fn found_leader(&mut self) {
        self.nodes.lock().leader = self.position;
    }

    /// Chooses the next node, and returns how long to wait before trying it.
    pub fn failed(&mut self, failure: &Failure) -> Duration {
        let addresses = self.nodes.addresses();
        self.last_failure = format!("{}: {}", addresses[self.position], failure.message);
        self.failures += 1;
        if failure.code == tonic::Code::DeadlineExceeded {
            self.patience = (self.patience * 2).min(PATIENCE_MAX);
        }
        let hint = failure.leader.as_ref().filter(|_| !self.followed_hint);
        if let Some(leader) = hint.and_then(|leader| self.nodes.learn(leader).ok()) {
            (self.position, self.followed_hint) = (leader, true);
            return Duration::ZERO;
        }
        if failure.reason != reason::OVERLOADED {
            self.turn = (self.turn + 1) % addresses.len();
            (self.position, self.followed_hint) = (self.turn, false);
        }
        (Duration::from_millis(1) * self.failures).min(PAUSE_MAX)
    }
}
