//! What a node is told when it starts.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use tamarack_calendar::Calendar;
use tamarack_codec::decode;
use tamarack_engine::{Command, Engine, OperatorCommand, Outcome};
use tamarack_machine::BEHAVIOUR_VERSION;
use tamarack_proto::limits::NAME_BYTES_MAX;
use tamarack_proto::v1::{self, ClockMode};

use crate::OperatorToken;

pub(crate) const PEERS_MAX: usize = 16;

/// A node's settings. Start from [`Config::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The node's name, which is one of `peers`.
    pub name: String,
    /// Where it keeps its data.
    pub data_dir: PathBuf,
    /// Where it listens for clients.
    pub listen: SocketAddr,
    /// Where clients are told to reach it; `listen` if not set.
    pub advertise: Option<String>,
    /// Where it listens for peers.
    pub peer_listen: SocketAddr,
    /// Every node's name and peer address, this one's included. The first by name founds the
    /// cluster, once all have answered that they are empty.
    pub peers: BTreeMap<String, String>,
    /// Its certificates. With them, clients need TLS and peers mutual TLS.
    pub tls: Option<TlsConfig>,
    /// Becomes the first credential of a cluster that has none. With it, every call needs a token.
    pub operator_token: Option<OperatorToken>,
    /// Allows listening beyond loopback without both of those.
    pub insecure: bool,
    /// Serves the console to browsers, on the clients' port.
    pub console: bool,
    /// How the market starts. It counts only when the cluster is founded.
    pub market: MarketConfig,
    /// How often a leader tells its followers that it is alive.
    pub heartbeat: Duration,
    /// The longest that a follower waits, once the leader's lease has run out, before it stands.
    pub election_timeout: Duration,
    /// A quote feed's quotes are withdrawn once it has been silent for this long.
    pub quote_timeout: Duration,
    /// A session that asked for cancel-on-disconnect may be without a stream for this long.
    pub disconnect_grace: Duration,
    /// A leader stamps nothing unless its clock is within this of a majority's.
    pub clock_skew_max: Duration,
    /// With less than this free, only cancels are taken. If not set, a tenth of the disk, or 1 GiB
    /// if that is less.
    pub disk_reserve_bytes: Option<u64>,
    /// The newest behaviour that it lets the cluster activate. Holding it back keeps a way back to
    /// an older build.
    pub behaviour_version_max: u32,
    /// How often the leader publishes the chain head.
    pub chain_head_interval: Duration,
    /// A snapshot is taken after this many log entries...
    pub snapshot_entries: u64,
    /// ...or this many bytes of journal, if that is also twice the last snapshot's size.
    pub snapshot_bytes: u64,
}

/// A node's certificates, as PEM files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TlsConfig {
    /// The chain that it shows to clients.
    pub cert: PathBuf,
    /// That chain's private key.
    pub key: PathBuf,
    /// The chain that it shows to peers, as server and as client.
    pub peer_cert: PathBuf,
    /// That chain's private key.
    pub peer_key: PathBuf,
    /// The authorities whose certificates are peers. They must sign no others.
    pub peer_ca: PathBuf,
}

impl TlsConfig {
    /// One certificate for both clients and peers.
    pub fn new(cert: PathBuf, key: PathBuf, peer_ca: PathBuf) -> Self {
        Self { peer_cert: cert.clone(), peer_key: key.clone(), cert, key, peer_ca }
    }
}

/// How a market starts.
#[derive(Clone, Debug, Default)]
pub struct MarketConfig {
    /// How it tells the time; by the wall if not set.
    pub clock: ClockMode,
    /// Its rules.
    pub rules: v1::Rules,
    /// Its calendar.
    pub calendar: v1::Calendar,
    /// Its first symbols.
    pub listings: Vec<v1::Listing>,
}

/// A setting that cannot work.
#[derive(Debug, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct ConfigError {
    setting: &'static str,
    problem: String,
}

pub(crate) fn invalid(setting: &'static str, problem: impl ToString) -> ConfigError {
    ConfigError { setting, problem: problem.to_string() }
}

/// Refuses `$setting` unless the condition holds.
macro_rules! require {
    ($holds:expr, $setting:expr, $problem:literal) => {
        $holds.then_some(()).ok_or_else(|| invalid($setting, format!($problem)))?
    };
}

impl Config {
    /// The defaults: loopback ports 7400 and 7403, and no peers yet.
    pub fn new(name: impl Into<String>, data_dir: impl Into<PathBuf>) -> Self {
        Self {
            name: name.into(),
            data_dir: data_dir.into(),
            listen: ([127, 0, 0, 1], 7400).into(),
            advertise: None,
            peer_listen: ([127, 0, 0, 1], 7403).into(),
            peers: BTreeMap::new(),
            tls: None,
            operator_token: None,
            insecure: false,
            console: true,
            market: MarketConfig::default(),
            heartbeat: Duration::from_millis(40),
            election_timeout: Duration::from_millis(200),
            quote_timeout: Duration::from_secs(5),
            disconnect_grace: Duration::from_secs(1),
            clock_skew_max: Duration::from_millis(100),
            disk_reserve_bytes: None,
            behaviour_version_max: BEHAVIOUR_VERSION,
            chain_head_interval: Duration::from_secs(60),
            snapshot_entries: 100_000,
            snapshot_bytes: 64 << 20,
        }
    }

    /// Finds the first setting that cannot work.
    pub fn check(&self) -> Result<(), ConfigError> {
        self.check_addresses()?;
        let (heartbeat, election) = (self.heartbeat.as_millis(), self.election_timeout.as_millis());
        require!((5..=10_000).contains(&heartbeat), "heartbeat", "must be from 5 ms to 10 s");
        // With fewer, one late heartbeat would start an election.
        let is_patient = (4 * heartbeat..=60_000).contains(&election);
        require!(is_patient, "election timeout", "must be from four heartbeats to a minute");
        for (setting, wait) in [
            ("quote timeout", self.quote_timeout),
            ("disconnect grace", self.disconnect_grace),
            ("chain head interval", self.chain_head_interval),
            ("clock skew", self.clock_skew_max),
        ] {
            let is_in_range = (10..=3_600_000).contains(&wait.as_millis());
            require!(is_in_range, setting, "must be from 10 ms to an hour");
        }
        let is_known = (1..=BEHAVIOUR_VERSION).contains(&self.behaviour_version_max);
        require!(is_known, "behaviour version", "this build has versions 1 to {BEHAVIOUR_VERSION}");
        require!(self.snapshot_entries > 0, "snapshot entries", "must be at least 1");
        require!(self.snapshot_bytes > 0, "snapshot bytes", "must be at least 1");
        self.market.check()
    }

    pub(crate) fn client_address(&self) -> String {
        self.advertise.clone().unwrap_or_else(|| self.listen.to_string())
    }

    fn check_addresses(&self) -> Result<(), ConfigError> {
        let Self { name, peers, listen, .. } = self;
        require!(peers.len() <= PEERS_MAX, "peers", "at most {PEERS_MAX} are allowed");
        require!(
            peers.contains_key(name),
            "peers",
            "must include this node, {name:?}, with the address at which others reach it"
        );
        for (name, address) in peers {
            let is_short = (1..=NAME_BYTES_MAX).contains(&name.len());
            require!(
                is_short && name.bytes().all(|byte| byte.is_ascii_graphic()),
                "peers",
                "{name:?} is not 1 to {NAME_BYTES_MAX} printable characters without spaces"
            );
            require!(is_address(address), "peers", "{address:?} is not HOST:PORT");
            let sharers = peers.values().filter(|other| *other == address).count();
            require!(sharers == 1, "peers", "{address} is given for more than one node");
        }
        match &self.advertise {
            Some(it) => require!(is_address(it), "advertise", "{it:?} is not HOST:PORT"),
            None => require!(
                !listen.ip().is_unspecified(),
                "advertise",
                "clients cannot be sent to {listen}; say where they reach this node"
            ),
        }
        let is_private = listen.ip().is_loopback() && self.peer_listen.ip().is_loopback();
        require!(
            is_private || self.insecure || (self.tls.is_some() && self.operator_token.is_some()),
            "listen",
            "beyond loopback a node needs certificates and an operator's token, or anybody could \
             trade and join the cluster; give both, or pass --insecure"
        );
        Ok(())
    }
}

fn is_address(address: &str) -> bool {
    let authority = address.parse::<http::uri::Authority>();
    authority.is_ok_and(|it| it.port_u16().is_some() && !it.host().is_empty())
}

impl MarketConfig {
    /// Tries the founding on an engine of its own, so that a fault shows before the log has it.
    fn check(&self) -> Result<(), ConfigError> {
        Calendar::from_wire(&self.calendar).map_err(|error| invalid("calendar", error))?;
        let rules = decode::rules(&self.rules).map_err(|error| invalid("rules", error))?;
        let mut engine = Engine::new(rules).map_err(|reason| invalid("rules", reason))?;
        for listing in &self.listings {
            let symbol = &listing.symbol;
            let refused = |cause: &dyn Display| invalid("listings", format!("{symbol:?}: {cause}"));
            let listing = decode::listing(listing).map_err(|error| refused(&error))?;
            let list = Command::Operator(OperatorCommand::List(vec![listing]));
            if let Outcome::Rejected(reason) = engine.apply(&list, &mut Vec::new()) {
                return Err(refused(&reason));
            }
        }
        Ok(())
    }
}
