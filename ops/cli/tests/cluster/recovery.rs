//! Nodes come back from their own disks, from the leader's snapshot, or from nothing.

use std::fs;
use std::path::PathBuf;

use rustix::process::Signal;

use crate::support::*;

const OFTEN: &[&str] = &["--snapshot-entries=10"];

/// Enters orders, an entry each, until `node` has discarded its log beyond `index`.
async fn trade_until_purged(cluster: &Cluster, node: usize, index: u64, entered: &mut Vec<String>) {
    let client = cluster.client();
    eventually("the log is purged", async || {
        entered.push(entered.len().to_string());
        accept(&client, bid(entered.len() - 1)).await;
        client.status(&cluster.address(node)).await.ok().filter(|status| status.purged > index)
    })
    .await;
}

/// Makes the cluster depend on `node`, and shows that it has every order and every old report.
async fn rely_on(cluster: &mut Cluster, node: usize, entered: &[String]) {
    cluster.audit().await;
    let alone = tamarack_client::Client::builder([cluster.address(node)])
        .timeout(PATIENCE)
        .build()
        .unwrap();
    let mut reports = alone.reports("A", 2).await.unwrap();
    for sequence in 2..=entered.len() as u64 {
        assert_eq!(reports.next().await.unwrap().sequence, sequence);
    }
    cluster.kill(&[(node + 1) % 3]);
    assert_eq!(open_ids(&cluster.client()).await, entered);
    accept(&cluster.client(), bid("more")).await;
}

fn snapshots(cluster: &Cluster, node: usize) -> Vec<PathBuf> {
    let all = fs::read_dir(cluster.data_dir(node).join("snapshots"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut whole: Vec<_> =
        all.filter(|path| path.extension().is_some_and(|e| e == "sled")).collect();
    whole.sort();
    whole
}

#[tokio::test]
async fn a_follower_that_the_log_has_left_behind_gets_a_snapshot_and_the_journal_before_it() {
    let mut cluster = Cluster::trading(OFTEN).await;
    let (follower, mut entered) = ((cluster.leader().await + 1) % 3, Vec::new());
    let left_at = cluster.status_where(follower, "it answers", |_| true).await.applied;
    cluster.kill(&[follower]);
    for other in [(follower + 1) % 3, (follower + 2) % 3] {
        trade_until_purged(&cluster, other, left_at + 10, &mut entered).await;
    }
    cluster.audit().await;
    assert!(cluster.log(follower).contains("installed a snapshot"));
    cluster.kill(&[follower]);
    rely_on(&mut cluster, follower, &entered).await;
}

#[tokio::test]
async fn a_snapshot_that_will_not_open_costs_only_a_longer_replay() {
    let (mut cluster, mut entered) = (Cluster::trading(OFTEN).await, Vec::new());
    // The leader has never needed a snapshot from anybody, so its log reaches its older one.
    let node = cluster.leader().await;
    trade_until_purged(&cluster, node, 10, &mut entered).await;
    cluster.kill(&[node]);
    fs::write(snapshots(&cluster, node).last().unwrap().join("db"), b"not a database").unwrap();
    rely_on(&mut cluster, node, &entered).await;
    assert!(cluster.log(node).contains("passing over a snapshot"));
}

#[tokio::test]
async fn with_no_sound_snapshot_a_node_stops_and_once_emptied_rejoins_without_founding_anew() {
    let (mut cluster, mut entered) = (Cluster::trading(OFTEN).await, Vec::new());
    trade_until_purged(&cluster, 0, 10, &mut entered).await;
    let cluster_id = cluster.status_where(0, "it answers", |_| true).await.cluster_id;
    cluster.kill(&[0]);
    for snapshot in snapshots(&cluster, 0) {
        fs::write(snapshot.join("db"), b"not a database").unwrap();
    }
    cluster.start(0);
    assert_eq!(cluster.exited(0).await.code(), Some(1));
    assert!(cluster.log(0).lines().last().unwrap().contains(".sled is damaged"));

    fs::remove_dir_all(cluster.data_dir(0)).unwrap();
    cluster.start(0);
    let voting = |status: &tamarack_proto::v1::GetStatusResponse| {
        status.members.len() == 3
            && status.members.iter().all(|member| member.voter)
            && status.role() != tamarack_proto::v1::NodeRole::Learner
    };
    assert_eq!(cluster.status_where(0, "it votes again", voting).await.cluster_id, cluster_id);
    rely_on(&mut cluster, 0, &entered).await;
}

#[tokio::test]
async fn sigterm_stops_each_node_cleanly_in_turn() {
    let mut cluster = Cluster::trading(&[]).await;
    let session = cluster.client().session("s").await.unwrap();
    for id in 0..3 {
        let leader = cluster.leader().await;
        cluster.signal(leader, Signal::TERM);
        session.execute(bid(id)).await.unwrap();
        assert!(cluster.exited(leader).await.success());
        cluster.start_all().await;
    }
    assert_eq!(open_ids(&cluster.client()).await, ["0", "1", "2"]);
}
