//! One seed's run: three or four machines, their clients, an operator, and a nemesis.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tamarack_client::Client;
use tamarack_faults::{History, Summary, Violation, Workload, check};
use tamarack_proto::v1::NewLearner;
use tamarack_proto::v1::change_members_request::Change;
use tamarack_workload::Random;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::cluster::{CLIENTS, Cluster, client, peer_address};
use crate::machines::{NODES, name, true_time_ns};
use crate::nemesis::Nemesis;
use crate::sabotage::Sabotage;

const FAULTS_LAST: Duration = Duration::from_secs(4);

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

pub fn simulate(seed: u64, sabotage: Sabotage) -> Result<Summary, Failure> {
    let Cluster { mut sim, machines, roots, dir: _dir } = Cluster::new(seed, nodes(seed));
    let (stop, history) = (CancellationToken::new(), Arc::<Mutex<History>>::default());
    for machine in &mut machines.lock().machines {
        // Only a disk that is slower than the network leaves much unsynced when the power fails.
        machine.disk_is_slow = seed % 4 == 3;
        machine.disk_lies = sabotage == Sabotage::AcknowledgeBeforeFsync;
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
    let mut random = Random::stream(seed, 400);
    let mut changes = vec![
        Change::Remove(name(random.between(0..3))),
        Change::Promote(name(3)),
        Change::AddLearner(NewLearner { name: name(3), peer_address: peer_address(3) }),
    ];
    changes.truncate(if nodes(seed) == NODES { 3 } else { 0 });
    loop {
        sleep(random.millis(100..700)).await;
        match changes.last() {
            Some(change) if operator.change_members(change.clone()).await.is_ok() => {
                drop(changes.pop())
            }
            None if random.one_in(3) => drop(operator.transfer_leadership("").await),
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
