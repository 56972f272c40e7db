//! Nodes come back from their own disks, from the leader's snapshot, or from nothing.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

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
async fn a_node_that_cannot_write_does_not_call_its_snapshots_damaged() {
    let (mut cluster, mut entered) = (Cluster::trading(OFTEN).await, Vec::new());
    trade_until_purged(&cluster, 0, 10, &mut entered).await;
    cluster.kill(&[0]);
    let sound = snapshots(&cluster, 0);
    // No file can be written beyond its first block, which stands in for a full disk.
    let mut node = Command::new("sh");
    node.args(["-c", r#"trap "" XFSZ; ulimit -f 1; exec "$@""#, "sh"]).arg(program().get_program());
    node.args(["serve", "--supervised", "--name=n0", "--disk-reserve-bytes=1000000000000000"]);
    node.args(["--listen", &cluster.address(0), "--peer-listen", &cluster.address(3)]);
    node.arg(format!("--peers=n0={}", cluster.address(3)));
    let said = node.arg("--data-dir").arg(cluster.data_dir(0)).output().unwrap().stderr;
    let said = String::from_utf8(said).unwrap();
    assert!(said.contains(".sled: ") && said.contains("too large"), "{said}");
    assert!(!said.contains("damaged") && !said.contains("empty this"), "{said}");
    assert_eq!(snapshots(&cluster, 0), sound);
    rely_on(&mut cluster, 0, &entered).await;
}

#[tokio::test]
async fn every_node_starts_on_a_log_and_a_journal_that_end_in_part_of_a_record_and_zeros() {
    let mut cluster = Cluster::trading(&[]).await;
    accept(&cluster.client(), bid("kept")).await;
    cluster.audit().await;
    cluster.kill(&[0, 1, 2]);
    for node in 0..3 {
        // The start of the file's first record serves as the start of an unfinished one.
        for (folder, first_record) in [("log", 0..16), ("journal", 56..76)] {
            let files = fs::read_dir(cluster.data_dir(node).join(folder)).unwrap();
            let newest = files.map(|file| file.unwrap().path()).max().unwrap();
            let bytes = fs::read(&newest).unwrap();
            let mut torn = [&bytes[..], &bytes[first_record]].concat();
            torn.resize(torn.len() + 8_192, 0);
            fs::write(newest, torn).unwrap();
        }
    }
    cluster.start_all().await;
    rely_on(&mut cluster, 0, &["kept".to_owned()]).await;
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
