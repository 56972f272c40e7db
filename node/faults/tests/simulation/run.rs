//! One seed's run: three or four machines, their clients, an operator, and a nemesis.

use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tamarack_client::Client;
use tamarack_faults::{Dice, History, SYMBOL, Summary, Violation, Workload, check};
use tamarack_proto::v1::change_members_request::Change;
use tamarack_proto::v1::{ClockMode, Listing, NewLearner};
use tamarack_server::{Config, Node};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tonic::transport::{Channel, Endpoint, Uri};

use crate::machines::{DICE, Machines, NODES, name, true_time_ns};
use crate::nemesis::{LATENCY_MAX, Nemesis};
use crate::sabotage::Sabotage;

pub const CLIENTS: &str = "clients";
const FAULTS_LAST: Duration = Duration::from_secs(4);
const RUN_MAX: Duration = Duration::from_secs(120);

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Broken(#[from] Violation),
    #[error("{0}")]
    Other(String),
}

fn nodes(seed: u64) -> usize {
    if seed % 5 < 2 { NODES } else { 3 }
}

/// On a thread of its own, since a simulator holds its thread, and a panic is one seed's failure.
pub fn run(seed: u64, sabotage: Sabotage) -> Result<Summary, Failure> {
    if let Ok(filter) = tracing_subscriber::EnvFilter::try_from_env("TAMARACK_LOG") {
        tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_timer(SimulatedTime)
            .with_ansi(false)
            .try_init()
            .ok();
    }
    let ran = std::thread::spawn(move || simulate(seed, sabotage)).join();
    ran.unwrap_or_else(|_| Err(Failure::Other("something panicked".to_owned())))
}

fn simulate(seed: u64, sabotage: Sabotage) -> Result<Summary, Failure> {
    // Real fsyncs would only cost time, and in memory they cost none.
    let dir = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let roots: Vec<_> = (0..nodes(seed)).map(|node| dir.path().join(name(node))).collect();
    let (machines, stop, history) =
        (Machines::default(), CancellationToken::new(), Arc::<Mutex<History>>::default());
    DICE.set(Dice::new(seed, 300));
    tamarack_server::simulation::simulate(Rc::new(machines.clone()));

    let mut sim = turmoil::Builder::new()
        .rng_seed(seed)
        .tick_duration(Duration::from_millis(5))
        .max_message_latency(LATENCY_MAX)
        .tcp_capacity(4_096)
        .simulation_duration(RUN_MAX)
        .build();
    for (node, root) in roots.iter().enumerate() {
        let machine = &mut machines.lock().machines[node];
        (machine.root, machine.runs_node, machine.disk_lies) =
            (root.clone(), true, sabotage == Sabotage::AcknowledgeBeforeFsync);
        let machines = machines.clone();
        sim.host(name(node), move || Box::pin(run_machine(machines.clone(), node, seed)));
    }
    sim.client(CLIENTS, run_clients(seed, sabotage, stop.clone(), Arc::clone(&history)));

    let mut nemesis = Nemesis::new(machines.clone(), roots.len(), seed, sabotage);
    let mut trading = false;
    let finished = loop {
        if sim.elapsed() < FAULTS_LAST {
            trading = trading || history.lock().unwrap().acknowledged() > 0;
            nemesis.act(&mut sim, trading);
        } else if !stop.is_cancelled() {
            nemesis.heal(&mut sim);
            stop.cancel();
        }
        match sim.step() {
            Ok(false) => {}
            ended => break ended,
        }
    };
    drop(sim);

    let replicas: Vec<_> = roots.into_iter().filter(|root| root.join("journal").exists()).collect();
    let checked = check(&history.lock().unwrap(), &replicas);
    if let (Some(stop), Ok(_) | Err(Violation::Stuck)) = (machines.lock().stops.first(), &checked) {
        return Err(Failure::Other(stop.clone()));
    }
    let summary = checked?;
    finished
        .map(|_| summary)
        .map_err(|_| Failure::Other("not every member became ready again".to_owned()))
}

async fn run_machine(machines: Machines, node: usize, seed: u64) -> turmoil::Result {
    machines.boot(node);
    if machines.lock().machines[node].runs_node {
        let config = config(node, &machines, seed);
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
        ..Default::default()
    }];
    config
}

fn client_address(node: usize) -> String {
    format!("{}:7400", name(node))
}

fn peer_address(node: usize) -> String {
    format!("{}:7403", name(node))
}

fn client(nodes: impl IntoIterator<Item = usize>, timeout: Duration) -> Client {
    fn connect(endpoint: Endpoint) -> Channel {
        endpoint.connect_with_connector_lazy(tower::service_fn(async |uri: Uri| {
            turmoil::net::TcpStream::connect(uri.authority().unwrap().to_string())
                .await
                .map(TokioIo::new)
        }))
    }
    let random = || Some(DICE.with_borrow_mut(|dice| dice.among(0..u64::MAX)));
    Client::builder(nodes.into_iter().map(client_address))
        .timeout(timeout)
        .simulated(connect, random)
        .build()
        .unwrap()
}

async fn run_clients(
    seed: u64,
    sabotage: Sabotage,
    stop: CancellationToken,
    history: Arc<Mutex<History>>,
) -> turmoil::Result {
    // With the short one, deadlines pass and outcomes are left unknown.
    let timeout = Duration::from_millis(if seed.is_multiple_of(2) { 700 } else { 5_000 });
    let (cluster, nodes) = (
        client(0..3, timeout),
        (0..self::nodes(seed)).map(|node| client([node], timeout)).collect(),
    );
    let workload = Workload {
        cluster,
        nodes,
        seed,
        pause_ms_max: 200,
        clock: true_time_ns,
        stop: stop.clone(),
        history,
    };
    let operator = client(0..self::nodes(seed), Duration::from_secs(2));
    tokio::join!(biased; workload.run(), stop.run_until_cancelled(operate(&operator, seed)), sabotage.while_trading(&operator));
    while !has_settled(&operator).await {
        sleep(Duration::from_millis(100)).await;
    }
    Ok(())
}

/// Hands leadership about, and replaces a founder with the fourth node if there is one.
async fn operate(operator: &Client, seed: u64) {
    let mut dice = Dice::new(seed, 400);
    let mut changes = vec![
        Change::Remove(name(dice.among(0..3) as usize)),
        Change::Promote(name(3)),
        Change::AddLearner(NewLearner { name: name(3), peer_address: peer_address(3) }),
    ];
    changes.truncate(if nodes(seed) == NODES { 3 } else { 0 });
    loop {
        sleep(dice.millis(100..700)).await;
        match changes.last() {
            Some(change) if operator.change_members(change.clone()).await.is_ok() => {
                drop(changes.pop())
            }
            None if dice.one_in(3) => drop(operator.transfer_leadership("").await),
            _ => {}
        }
    }
}

/// Whether every member is ready, a wiped one has been replaced, and all have one journal.
async fn has_settled(operator: &Client) -> bool {
    let statuses: Vec<_> =
        operator.statuses().await.into_iter().filter_map(|(_, status)| status.ok()).collect();
    let Some(furthest) = statuses.iter().max_by_key(|status| status.applied) else { return false };
    let is_level = |name: &str| {
        statuses
            .iter()
            .any(|it| it.name == name && it.ready && it.chain_head == furthest.chain_head)
    };
    let mut names: Vec<_> = furthest.members.iter().map(|member| &member.name).collect();
    names.sort();
    names.is_sorted_by(|a, b| a < b) && names.into_iter().all(|name| is_level(name))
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
