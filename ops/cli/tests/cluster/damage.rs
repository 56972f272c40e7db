//! Bytes change on a disk, and nothing wrong is ever served.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::*;

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let all = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        all.filter(|path| path.extension().is_some_and(|it| it == extension)).collect();
    files.sort();
    files
}

/// Flips a bit just before the first `marker` in the file, or in its middle if that is empty.
fn flip(path: &Path, marker: &[u8]) {
    let mut bytes = fs::read(path).unwrap();
    let at = if marker.is_empty() {
        bytes.len() / 2
    } else {
        bytes.windows(marker.len()).position(|it| it == marker).unwrap()
    };
    bytes[at] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flipped_bit_in_any_kind_of_file_is_healed_or_stops_the_node_and_names_the_file() {
    let mut cluster = Cluster::trading(&[]).await;
    let load = Load::start(&cluster);
    let root = cluster.data_dir(1);
    type Choice = fn(&Path) -> PathBuf;
    let kinds: [(Choice, &[u8], bool); 5] = [
        (|root| files(&root.join("snapshots"), "sled").pop().unwrap().join("db"), b"B0-", true),
        (|root| files(&root.join("journal"), "journal").pop().unwrap(), b"after-snapshot", true),
        (|root| files(&root.join("journal"), "journal").remove(0), b"", false),
        (|root| files(&root.join("log"), "wal").pop().unwrap(), b"after-snapshot", false),
        (|root| root.join("identity"), b"", false),
    ];
    for (round, (choose, marker, heals)) in kinds.into_iter().enumerate() {
        for _ in 0..2 {
            load.progresses().await;
            cluster.client().take_snapshot(&cluster.address(1)).await.unwrap();
        }
        let id = format!("after-snapshot-{round}");
        let alone = tamarack_client::Client::builder([cluster.address(1)])
            .timeout(PATIENCE)
            .build()
            .unwrap();
        accept(&alone, order(&id, tamarack_proto::v1::Side::Buy, 100, "8.00")).await;
        load.progresses().await;
        // It has the order in its journal once it can hand that out.
        tamarack(&[
            "cluster",
            "backup",
            cluster.dir.path().join("backup").to_str().unwrap(),
            "--cluster",
            &cluster.address(1),
        ])
        .ok();
        cluster.kill(&[1]);
        let file = choose(&root);
        flip(&file, if marker == b"after-snapshot" { id.as_bytes() } else { marker });
        if !heals {
            cluster.start(1);
            let last_words = cluster.failure(1).await;
            let named = if file.extension().is_some_and(|it| it == "wal") {
                file.parent().unwrap()
            } else {
                &file
            };
            assert!(last_words.contains(named.to_str().unwrap()), "{last_words}");
            fs::remove_dir_all(&root).unwrap();
        }
        cluster.start_all().await;
        let voting = |status: &tamarack_proto::v1::GetStatusResponse| {
            status.members.len() == 3 && status.role() != tamarack_proto::v1::NodeRole::Learner
        };
        cluster.status_where(1, "it votes", voting).await;
    }
    assert!(
        ["passing over a snapshot", "rewriting the journal's tail"]
            .iter()
            .all(|said| cluster.log(1).contains(said))
    );
    load.check(&mut cluster).await;
}

#[tokio::test]
async fn a_node_whose_log_has_lost_what_it_synced_never_starts_on_that_folder() {
    let mut cluster = Cluster::trading(&[]).await;
    accept(&cluster.client(), bid("a")).await;
    cluster.audit().await;
    let chunk = files(&cluster.data_dir(1).join("log"), "wal").pop().unwrap();
    let before = fs::read(&chunk).unwrap();
    // With one of the others down, the order needs this node's fsync.
    cluster.kill(&[2]);
    accept(&cluster.client(), bid("b")).await;
    cluster.kill(&[1]);
    fs::write(&chunk, before).unwrap();
    for _ in 0..2 {
        cluster.start(1);
        let last_words = cluster.failure(1).await;
        assert!(last_words.contains("the log has lost its end"), "{last_words}");
    }
}

#[tokio::test]
async fn a_damaged_checkpoint_is_deleted_and_its_node_goes_on() {
    let mut cluster = Cluster::trading(&[]).await;
    cluster.kill(&[1]);
    let checkpoint = cluster.data_dir(1).join("journal/00000000000000000001.checkpoint");
    fs::write(&checkpoint, "TAMSTATE, and no state").unwrap();
    cluster.start_all().await;
    eventually("it is gone", async || (!checkpoint.exists()).then_some(())).await;
    cluster.kill(&[0]);
    accept(&cluster.client(), bid("a")).await;
}

#[tokio::test]
async fn a_journal_or_ballast_that_cannot_be_used_is_reported_and_not_taken_for_damage() {
    let mut cluster = Cluster::trading(&[]).await;
    cluster.kill(&[1]);
    let root = cluster.data_dir(1);
    // A folder fails each read, and a link into a folder that is not there cannot be created.
    fs::create_dir(root.join("journal/00000000000000000001.checkpoint")).unwrap();
    fs::remove_file(root.join("ballast")).unwrap();
    std::os::unix::fs::symlink("absent/ballast", root.join("ballast")).unwrap();
    cluster.start_all().await;
    for said in ["cannot check the journal for damage", "cannot hold room in reserve"] {
        eventually(said, async || cluster.log(1).contains(said).then_some(())).await;
    }
    cluster.kill(&[0]);
    accept(&cluster.client(), bid("a")).await;
}

#[tokio::test]
async fn damage_under_a_running_node_is_not_served_and_stops_it() {
    let mut cluster = Cluster::trading(&[]).await;
    accept(&cluster.client(), bid("b")).await;
    cluster.audit().await;
    let segment = files(&cluster.data_dir(2).join("journal"), "journal").remove(0);
    flip(&segment, b"XYZ");
    let copy = cluster.dir.path().join("backup");
    let pulled =
        tamarack(&["cluster", "backup", copy.to_str().unwrap(), "--cluster", &cluster.address(2)]);
    assert!(cluster.failure(2).await.contains(segment.to_str().unwrap()));
    if pulled.code != 0 {
        cluster.command(&["cluster", "backup", copy.to_str().unwrap()]).ok();
    }
    assert_eq!(chain_head(&copy), chain_head(&cluster.data_dir(0)));
}
