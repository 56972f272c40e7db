//! Backups, restores, recovery from the loss of two nodes, and archives of old days.

use std::fs;
use std::path::Path;

use tamarack_client::Client;
use tamarack_proto::v1::{NewOrder, TimeInForce, market_update};

use crate::support::*;

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

fn backup(cluster: &Cluster, dir: &Path) -> u64 {
    let done = cluster.command(&["cluster", "backup", text(dir), "--json"]).ok();
    serde_json::from_str::<serde_json::Value>(&done).unwrap()["last_entry"].as_u64().unwrap()
}

fn lose_everything(cluster: &mut Cluster) {
    cluster.kill(&[0, 1, 2]);
    (0..3).for_each(|node| fs::remove_dir_all(cluster.data_dir(node)).unwrap());
}

#[tokio::test]
async fn a_restored_cluster_trades_restarts_and_verifies_and_its_clients_can_tell() {
    let mut cluster = Cluster::trading(&[]).await;
    let (old_client, copy) = (cluster.client(), cluster.dir.path().join("backup"));
    accept(&old_client, bid("first")).await;
    let first_end = backup(&cluster, &copy);
    accept(&old_client, bid("second")).await;
    let second_end = backup(&cluster, &copy);
    accept(&old_client, bid("not-backed-up")).await;
    chain_head(&copy);
    cluster
        .command(&["cluster", "backup", text(&cluster.data_dir(0))])
        .fails(2, "a node's data folder");

    let restore = |cluster: &Cluster, flags: &[&str]| {
        tamarack(
            &[
                &["cluster", "restore", text(&copy), "--data-dir", text(&cluster.data_dir(1))],
                flags,
            ]
            .concat(),
        )
    };
    restore(&cluster, &[]).fails(2, "already holds data");
    for (to_entry, mut open) in [(None, vec!["first", "second"]), (Some(first_end), vec!["first"])]
    {
        lose_everything(&mut cluster);
        restore(&cluster, &["--to-entry=999"]).fails(2, &format!("ends at entry {second_end}"));
        let flag = to_entry.map(|entry| format!("--to-entry={entry}"));
        restore(&cluster, flag.as_deref().as_slice()).ok();
        cluster.start_all().await;
        assert_eq!(refusal(old_client.submit(bid("unaware")).await), "OTHER_CLUSTER");

        let client = cluster.client();
        accept(&client, bid("later")).await;
        open.push("later");
        cluster.kill(&[0, 1, 2]);
        cluster.audit().await;
        assert_eq!(open_ids(&client).await, open);
        let announced = next_where(&mut client.market_data(&[], 1).await.unwrap(), |update| {
            match update.kind? {
                market_update::Kind::Restored(restored) => Some(restored.cluster_id),
                _ => None,
            }
        })
        .await;
        assert_eq!(announced, cluster.status_where(0, "it answers", |_| true).await.cluster_id);
    }
}

#[tokio::test]
async fn a_backup_of_another_history_is_never_added_to() {
    let (one, other) = (Cluster::trading(&[]).await, Cluster::trading(&[]).await);
    let copy = one.dir.path().join("backup");
    backup(&one, &copy);
    let head = chain_head(&copy);
    other.command(&["cluster", "backup", text(&copy)]).fails(2, "another history");
    assert_eq!(chain_head(&copy), head);
}

#[tokio::test]
async fn the_last_node_founds_a_new_cluster_with_all_that_its_log_had() {
    let mut cluster = Cluster::trading(&["--snapshot-entries=4"]).await;
    let ids: Vec<_> = (0..15).map(|id| id.to_string()).collect();
    for id in &ids {
        accept(&cluster.client(), bid(id)).await;
    }
    cluster.audit().await;
    cluster.command(&["cluster", "snapshot"]).ok();
    accept(&cluster.client(), bid("only-in-the-log")).await;
    cluster.audit().await;
    let (survivor, root) = (cluster.dir.path().join("survivor"), cluster.data_dir(2));
    let recover = |from: &Path, flags: &[&str]| {
        tamarack(&[&["cluster", "recover", text(from), "--data-dir", text(&root)], flags].concat())
    };
    recover(&cluster.data_dir(1), &["--accept-data-loss"]).fails(1, "in use");

    cluster.kill(&[0, 1, 2]);
    fs::rename(&root, &survivor).unwrap();
    let last_segment = fs::read_dir(survivor.join("journal"))
        .unwrap()
        .map(|file| file.unwrap().path())
        .max()
        .unwrap();
    let torn = fs::File::options().write(true).open(last_segment).unwrap();
    torn.set_len(torn.metadata().unwrap().len() - 10).unwrap();
    [0, 1].iter().for_each(|&node| fs::remove_dir_all(cluster.data_dir(node)).unwrap());
    recover(&survivor, &[]).fails(2, "--accept-data-loss");
    assert!(
        recover(&survivor, &["--accept-data-loss"]).err.contains("1 entries were only in the log")
    );
    cluster.audit().await;
    accept(&cluster.client(), bid("later")).await;
    assert_eq!(
        open_ids(&cluster.client()).await,
        [&ids[..], &["only-in-the-log".to_owned(), "later".to_owned()]].concat()
    );
}

#[tokio::test]
async fn old_days_are_archived_and_pruned_and_a_new_node_joins_on_what_is_left() {
    let mut cluster = Cluster::trading(&["--clock=manual", "--snapshot-entries=3"]).await;
    let (client, archive) = (cluster.client(), cluster.dir.path().join("archive"));
    for day in ["05", "06", "07", "08"] {
        cluster.command(&["market", "advance-clock", &format!("2026-01-{day}T10:00")]).ok();
        accept(
            &client,
            NewOrder { time_in_force: TimeInForce::GoodTillCancelled.into(), ..bid(day) },
        )
        .await;
    }
    let prune = |cluster: &Cluster, before| {
        cluster.command(&["cluster", "archive", text(&archive), "--before", before, "--prune"])
    };
    prune(&cluster, "soon").fails(2, "--before");
    prune(&cluster, "2026-01-06").ok();
    prune(&cluster, "2026-01-07").ok();
    let first_entry = cluster.status_where(0, "it answers", |_| true).await.first_journal_entry;
    assert!(
        tamarack(&["audit", "verify", text(&archive)])
            .ok()
            .contains(&format!("verified {} entries", first_entry - 1))
    );

    cluster.kill(&[0, 1, 2]);
    fs::remove_dir_all(cluster.data_dir(0)).unwrap();
    cluster.audit().await;
    let newcomer = Client::builder([cluster.address(0)]).timeout(PATIENCE).build().unwrap();
    assert_eq!(open_ids(&newcomer).await, ["05", "06", "07", "08"]);
    assert_eq!(refusal(newcomer.reports("A", 2).await.map(drop)), "PRUNED");
    assert_eq!(newcomer.reports("A", 3).await.unwrap().next().await.unwrap().sequence, 3);

    // A backup now starts from the base, and the archive can still be brought up to date.
    let copy = cluster.dir.path().join("backup");
    assert_eq!(backup(&cluster, &copy), backup(&cluster, &archive));
    assert_eq!(chain_head(&copy), chain_head(&archive));
    lose_everything(&mut cluster);
    tamarack(&["cluster", "restore", text(&copy), "--data-dir", text(&cluster.data_dir(0))]).ok();
    cluster.audit().await;
    assert_eq!(open_ids(&cluster.client()).await, ["05", "06", "07", "08"]);
}
