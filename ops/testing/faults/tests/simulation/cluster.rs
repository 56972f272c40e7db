//! Real nodes and clients, set up on simulated machines.

use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tamarack_client::Client;
use tamarack_faults::SYMBOL;
use tamarack_proto::v1::{ClockMode, Listing};
use tamarack_server::{Config, Node};
use tamarack_workload::Random;
use tempfile::TempDir;
use tonic::transport::{Channel, Endpoint, Uri};
use turmoil::Sim;

use crate::machines::{Machines, RANDOM, name};

pub const CLIENTS: &str = "clients";
pub const LATENCY_MAX: Duration = Duration::from_millis(10);
const RUN_MAX: Duration = Duration::from_secs(120);

pub struct Cluster {
    pub sim: Sim<'static>,
    pub machines: Machines,
    pub roots: Vec<PathBuf>,
    pub dir: TempDir,
}

impl Cluster {
    /// It takes over the calling thread's clock, network and randomness for good.
    pub fn new(seed: u64, nodes: usize) -> Self {
        Self::adjusted(seed, nodes, |_| {})
    }

    /// The same, with a change to every node's settings.
    pub fn adjusted(seed: u64, nodes: usize, adjust: fn(&mut Config)) -> Self {
        // Each hash map that a thread makes moves its keys on, and the run would then differ.
        std::thread::spawn(start_logging).join().unwrap();
        // Real fsyncs would only cost time, and in memory they cost none.
        let mut named = tempfile::Builder::new();
        let prefix = format!("tamarack-{}-", std::process::id());
        named.prefix(&prefix);
        let dir = named.tempdir_in("/dev/shm").or_else(|_| named.tempdir()).unwrap();
        let roots: Vec<_> = (0..nodes).map(|node| dir.path().join(name(node))).collect();
        let machines = Machines::default();
        RANDOM.set(Random::stream(seed, 300));
        tamarack_server::simulation::simulate(Rc::new(machines.clone()));

        let mut sim = turmoil::Builder::new()
            .rng_seed(seed)
            .tick_duration(LATENCY_MAX / 2)
            .max_message_latency(LATENCY_MAX)
            .tcp_capacity(4_096)
            .simulation_duration(RUN_MAX)
            .build();
        for (node, root) in roots.iter().enumerate() {
            let machine = &mut machines.lock().machines[node];
            (machine.root, machine.runs_node) = (root.clone(), true);
            let machines = machines.clone();
            sim.host(name(node), move || run_machine(machines.clone(), node, seed, adjust));
        }
        Self { sim, machines, roots, dir }
    }
}

async fn run_machine(
    machines: Machines,
    node: usize,
    seed: u64,
    adjust: fn(&mut Config),
) -> turmoil::Result {
    machines.boot(node);
    if machines.lock().machines[node].runs_node {
        let mut config = config(node, &machines, seed);
        adjust(&mut config);
        let root = config.data_dir.clone();
        let ran = async {
            let started = Node::start(config);
            let mut started = std::pin::pin!(started);
            // Its files are open by the time that it first waits.
            let first_poll = futures_util::poll!(&mut started);
            machines.lock().machines[node].disk.started(&root);
            let node = match first_poll {
                std::task::Poll::Ready(node) => node,
                std::task::Poll::Pending => started.await,
            };
            node?.run_until(std::future::pending()).await
        };
        let ended = ran.await;
        machines.lock().stops.push(format!("{} stopped: {ended:?}", name(node)));
    }
    std::future::pending().await
}

fn config(node: usize, machines: &Machines, seed: u64) -> Config {
    let mut config = Config::new(name(node), &machines.lock().machines[node].root);
    config.advertise = Some(client_address(node));
    config.peers = [0, 1, 2, node].map(|peer| (name(peer), peer_address(peer))).into();
    // Small enough that most followers who fall behind need a snapshot.
    config.snapshot_entries = [15, 40, 1_000][seed as usize % 3];
    // Each message costs real time, so there are fewer than by default.
    (config.heartbeat, config.election_timeout) =
        (Duration::from_millis(75), Duration::from_millis(300));
    config.chain_head_interval = Duration::from_secs(1);
    config.market.clock = ClockMode::Wall;
    config.market.listings = vec![Listing {
        symbol: SYMBOL.to_owned(),
        previous_close: "10".to_owned(),
        long_life: true,
        market_on_close: true,
        ..Default::default()
    }];
    config
}

pub fn client_address(node: usize) -> String {
    format!("{}:7400", name(node))
}

pub fn peer_address(node: usize) -> String {
    format!("{}:7403", name(node))
}

pub fn client(nodes: impl IntoIterator<Item = usize>, timeout: Duration) -> Client {
    fn connect(endpoint: Endpoint) -> Channel {
        endpoint.connect_with_connector_lazy(tower::service_fn(async |uri: Uri| {
            turmoil::net::TcpStream::connect(uri.authority().unwrap().to_string())
                .await
                .map(TokioIo::new)
        }))
    }
    let random = || Some(RANDOM.with_borrow_mut(|random| random.between(0..u64::MAX)));
    Client::builder(nodes.into_iter().map(client_address))
        .timeout(timeout)
        .simulated(connect, random)
        .build()
        .unwrap()
}

fn start_logging() {
    if let Ok(filter) = tracing_subscriber::EnvFilter::try_from_env("TAMARACK_LOG") {
        tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_timer(SimulatedTime)
            .with_ansi(false)
            .with_writer(std::io::stderr)
            .try_init()
            .ok();
    }
}

struct SimulatedTime;

impl tracing_subscriber::fmt::time::FormatTime for SimulatedTime {
    fn format_time(
        &self,
        to: &mut tracing_subscriber::fmt::format::Writer<'_>,
    ) -> std::fmt::Result {
        write!(to, "{:>9.3?}", turmoil::sim_elapsed().unwrap_or_default())
    }
}
