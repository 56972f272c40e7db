//! Real processes are killed, frozen, cut off and starved of disk under load, and the checker then
//! holds all that the clients saw against the journals.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::Signal;
use tamarack_client::{Client, Error};
use tamarack_proto::v1::{
    CancelOrder, GetStatusResponse, NodeRole, Outcome, OutcomeStatus, RejectReason, report,
};

use crate::support::*;

const SNAPSHOTS_OFTEN: &[&str] = &["--snapshot-entries=100"];

/// A cluster whose links all go through relays, each with the two nodes that it joins.
async fn linked(flags: &[&str]) -> (Cluster, Vec<([usize; 2], Relay)>) {
    let (mut cluster, mut links) = (Cluster::planned_trading(flags), Vec::new());
    for (from, to) in [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)] {
        let relay = Relay::to(vec![cluster.address(to + 3)]).await;
        cluster.routes.insert((from, to), relay.address.clone());
        links.push(([from, to], relay));
    }
    cluster.start_all().await;
    (cluster, links)
}

fn isolate(links: &[([usize; 2], Relay)], node: Option<usize>) {
    links
        .iter()
        .for_each(|(ends, relay)| relay.set_cut(node.is_some_and(|node| ends.contains(&node))));
}

/// `TAMARACK_TEST_KILLS` sets how many times.
#[tokio::test(flavor = "multi_thread")]
async fn leaders_are_killed_again_and_again() {
    let kills = std::env::var("TAMARACK_TEST_KILLS").map_or(5, |kills| kills.parse().unwrap());
    let mut cluster = Cluster::trading(SNAPSHOTS_OFTEN).await;
    let load = Load::start(&cluster);
    for _ in 0..kills {
        load.progresses().await;
        cluster.kill_leader().await;
        load.progresses().await;
        cluster.start_all().await;
    }
    let summary = load.check(&mut cluster).await;
    writeln!(std::io::stderr(), "{kills} leaders killed: {summary:?}").unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn leaders_are_frozen_and_cut_off_and_then_all_three_are_killed() {
    let (mut cluster, links) = linked(SNAPSHOTS_OFTEN).await;
    let load = Load::start(&cluster);
    for _ in 0..2 {
        let leader = cluster.leader().await;
        cluster.signal(leader, Signal::STOP);
        load.progresses().await;
        cluster.signal(leader, Signal::CONT);
        cluster.start_all().await;
        isolate(&links, Some(cluster.leader().await));
        load.progresses().await;
        isolate(&links, None);
        cluster.start_all().await;
    }
    cluster.kill(&[0, 1, 2]);
    load.check(&mut cluster).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rolling_restart_under_load_fails_no_call() {
    let mut cluster = Cluster::trading(SNAPSHOTS_OFTEN).await;
    let load = Load::start(&cluster);
    for _ in 0..3 {
        load.progresses().await;
        let leader = cluster.leader().await;
        cluster.signal(leader, Signal::TERM);
        assert!(cluster.exited(leader).await.success());
        cluster.start_all().await;
    }
    let workload = load.workload.clone();
    load.check(&mut cluster).await;
    assert_eq!(workload.history().failed(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_follower_catches_up_although_the_log_is_purged_all_the_while() {
    let mut cluster = Cluster::trading(&["--snapshot-entries=3"]).await;
    let load = Load::start(&cluster);
    let follower = (cluster.leader().await + 1) % 3;
    cluster.kill(&[follower]);
    fs::remove_dir_all(cluster.data_dir(follower)).unwrap();
    for other in [(follower + 1) % 3, (follower + 2) % 3] {
        cluster.status_where(other, "it has purged its log", |status| status.purged > 20).await;
    }
    cluster.start(follower);
    cluster
        .status_where(follower, "it votes again", |status| {
            status.ready && status.role() != NodeRole::Learner
        })
        .await;
    assert!(cluster.log(follower).contains("installed a snapshot"));
    load.check(&mut cluster).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_leader_that_is_cut_off_acknowledges_nothing_and_serves_no_linearizable_read() {
    // Long enough that it is still sure of itself when asked.
    let (cluster, links) = linked(&["--election-timeout-ms=1000"]).await;
    let leader = cluster.leader().await;
    isolate(&links, Some(leader));
    let alone =
        Client::builder([cluster.address(leader)]).timeout(Duration::from_secs(2)).build().unwrap();
    let (written, read) =
        tokio::join!(alone.submit(bid("stranded")), alone.inspect(Default::default()));
    assert!(matches!(written, Err(Error::OutcomeUnknown { .. })), "{written:?}");
    assert!(matches!(read, Err(Error::Unavailable { .. })), "{read:?}");
    accept(&cluster.client(), bid("majority")).await;
    isolate(&links, None);
    assert_eq!(open_ids(&alone.with_timeout(PATIENCE)).await, ["majority"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_follower_that_comes_back_does_not_unseat_the_leader() {
    // Only the follower is quick to lose patience, so a busy machine causes no election.
    let (mut cluster, links) = linked(&[]).await;
    for node in 0..3 {
        cluster.restart_with(node, &["--election-timeout-ms=5000"]).await;
    }
    let leader = cluster.leader().await;
    let follower = (leader + 1) % 3;
    cluster.restart_with(follower, &[]).await;
    let term = cluster.status_where(leader, "it answers", |_| true).await.term;
    isolate(&links, Some(follower));
    cluster.status_where(follower, "it has given up on its leader", |status| !status.ready).await;
    isolate(&links, None);
    cluster.start_all().await;
    accept(&cluster.client(), bid("b")).await;
    let after = cluster.status_where(leader, "it answers", |_| true).await;
    assert_eq!((after.role(), after.term), (NodeRole::Leader, term));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_follower_that_took_its_leader_for_dead_goes_back_to_defending_it() {
    let (mut cluster, links) = linked(&[]).await;
    let link = |ends| &links.iter().find(|(joined, _)| *joined == ends).unwrap().1;
    // Only one is quick to lose patience, so a busy machine causes no election.
    let [leader, alarmed, impatient] = [0, 1, 2];
    for node in [leader, alarmed] {
        cluster.restart_with(node, &["--election-timeout-ms=20000"]).await;
    }
    cluster.client().transfer_leadership("n0").await.unwrap();
    accept(&cluster.client(), bid("first")).await;
    let term = cluster.status_where(leader, "it answers", |_| true).await.term;

    link([alarmed, leader]).close_connections().await;
    accept(&cluster.client(), bid("a")).await;
    cluster.audit().await;
    link([leader, impatient]).set_cut(true);
    link([impatient, leader]).set_cut(true);
    let lost = |now: &GetStatusResponse| !now.ready || now.term > term;
    cluster.status_where(impatient, "it has long been asking for votes", lost).await;
    assert_eq!(cluster.status_where(alarmed, "it answers", |_| true).await.term, term);
}

/// While the disks are short, orders are refused with the cause, and a cancel of `resting` works.
/// `executed` is what the request "resent" got while there was room.
async fn takes_only_cancels(cluster: &Cluster, resting: [&str; 2], executed: Outcome) {
    let client = cluster.client();
    for node in 0..3 {
        let warns =
            |status: &GetStatusResponse| status.warnings.iter().any(|it| it.contains("disk"));
        cluster.status_where(node, "it warns of its disk", warns).await;
    }
    let refused = client.submit(bid("refused")).await;
    assert!(
        matches!(&refused, Err(error) if error.to_string().contains("short of disk")),
        "{refused:?}"
    );
    let resent = client.submit_as("resent", bid("resent")).await.unwrap();
    assert_eq!(resent, executed);
    assert_eq!(refusal(client.submit_as("resent", bid("another")).await), "REQUEST_ID_REUSED");
    let cancel = |id: &str| CancelOrder { broker: "A".to_owned(), client_order_id: id.to_owned() };
    accept(&client, cancel(resting[0])).await;
    let session = client.session("short").await.unwrap();
    let (order, cancel) =
        (session.send(bid("refused")).await, session.send(cancel(resting[1])).await);
    let order = order.await.unwrap();
    assert_eq!(order.reason(), RejectReason::DiskFull);
    let report =
        client.reports("A", order.report_sequence).await.unwrap().next().await.unwrap().kind;
    let Some(report::Kind::Rejected(report)) = report else { panic!("{report:?}") };
    assert_eq!(
        (report.reason(), report.client_order_id.as_str()),
        (RejectReason::DiskFull, "refused")
    );
    assert_eq!(cancel.await.unwrap().status(), OutcomeStatus::Accepted);
}

#[tokio::test]
async fn a_leader_short_of_disk_hands_over_and_a_cluster_short_of_disk_takes_only_cancels() {
    const SHORT: &[&str] = &["--disk-reserve-bytes=1000000000000000000"];
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    cluster.restart_with(0, SHORT).await;
    client.transfer_leadership("n0").await.ok();
    eventually("another node leads", async || {
        Some(cluster.leader().await).filter(|&leader| leader != 0)
    })
    .await;
    for id in ["a", "b", "c"] {
        accept(&client, bid(id)).await;
    }
    let executed = client.submit_as("resent", bid("resent")).await.unwrap();
    cluster.restart_with(1, SHORT).await;
    cluster.restart_with(2, SHORT).await;
    takes_only_cancels(&cluster, ["a", "b"], executed).await;
    cluster.restart_with(1, &[]).await;
    cluster.restart_with(2, &[]).await;
    eventually("orders are taken again", async || client.submit(bid("d")).await.ok()).await;
    assert_eq!(open_ids(&client).await, ["c", "resent", "d"]);
    cluster.audit().await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a small file system of its own, named by TAMARACK_TEST_SMALL_DISK"]
async fn a_disk_that_really_fills_loses_nothing_and_recovers_once_there_is_room() {
    let disk = tempfile::tempdir_in(std::env::var("TAMARACK_TEST_SMALL_DISK").unwrap()).unwrap();
    let mut cluster = Cluster::planned_trading(&[]);
    for node in 0..3 {
        let folder = disk.path().join(node.to_string());
        fs::create_dir(&folder).unwrap();
        std::os::unix::fs::symlink(folder, cluster.data_dir(node)).unwrap();
    }
    cluster.start_all().await;
    let client = cluster.client();
    for id in ["a", "b"] {
        accept(&client, tamarack_proto::v1::NewOrder { price: "8.00".to_owned(), ..bid(id) }).await;
    }
    let executed = client.submit_as("resent", bid("resent")).await.unwrap();
    let load = Load::start(&cluster);
    load.progresses().await;

    // All at one stroke, which can make a write fail before its node has looked at the disk.
    let filler = fs::File::create(disk.path().join("filler")).unwrap();
    let space = rustix::fs::statvfs(disk.path()).unwrap();
    let free = space.f_bavail * space.f_frsize;
    (0..free).rev().step_by(4_096).find(|&bytes| {
        rustix::fs::fallocate(&filler, rustix::fs::FallocateFlags::empty(), 0, bytes + 1).is_ok()
    });
    eventually("each node has let its ballast go", async || {
        cluster.restart_stopped();
        (0..3).all(|node| !cluster.data_dir(node).join("ballast").exists()).then_some(())
    })
    .await;
    cluster.kill(&[0, 1, 2]);
    cluster.start_all().await;
    takes_only_cancels(&cluster, ["a", "b"], executed).await;

    filler.set_len(0).unwrap();
    eventually("orders are taken again", async || client.submit(bid("c")).await.ok()).await;
    load.check(&mut cluster).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs strace, and the right to attach it"]
async fn a_failed_fsync_stops_its_node_and_loses_nothing() {
    let mut cluster = Cluster::trading(&[]).await;
    let load = Load::start(&cluster);
    let leader = cluster.leader().await;
    let mut strace = Command::new("strace");
    strace.args([
        "-f",
        "-o",
        "/dev/null",
        "-e",
        "trace=fsync,fdatasync",
        "-e",
        "inject=fsync,fdatasync:error=EIO",
    ]);
    let mut strace = strace
        .arg("-p")
        .arg(cluster.pid(leader).to_string())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let last_words = cluster.failure(leader).await;
    assert!(last_words.contains("Input/output error"), "{last_words}");
    strace.wait().unwrap();
    load.progresses().await;
    load.check(&mut cluster).await;
}
