//! A replica whose state has gone wrong.

use std::fs;
use std::time::Duration;

use prost::Message;
use tamarack_client::Error;
use tamarack_proto::stored::v1::MachineState;
use tamarack_proto::v1::GetStatusResponse;
use tamarack_store::journal::JournalReader;
use tamarack_store::{Snapshot, Snapshots};

use crate::support::*;

/// Stops it and changes its state as a fault in memory would, with every checksum right. Returns
/// how many entries it had.
async fn corrupt_third_node(cluster: &mut Cluster) -> u64 {
    accept(&cluster.client(), bid("a")).await;
    cluster.audit().await;
    cluster.client().take_snapshot(&cluster.address(2)).await.unwrap();
    cluster.kill(&[2]);

    let snapshots = Snapshots::open(&cluster.data_dir(2).join("snapshots")).unwrap();
    let snapshot = snapshots.read(snapshots.generations().unwrap()[0]).unwrap();
    let mut engine = &snapshot.state()[..];
    let mut state = MachineState::decode_length_delimited(&mut engine).unwrap();
    state.event_sequence += 1;
    fs::remove_dir_all(snapshots.path(snapshot.generation())).unwrap();
    let changed = [&state.encode_length_delimited_to_vec(), engine].concat();
    snapshots.write(&Snapshot::new(snapshot.manifest().clone(), changed.into())).unwrap();
    state.journal_entries
}

#[tokio::test]
async fn a_replica_that_disagrees_with_the_majority_stops_for_good_and_says_where() {
    let mut cluster = Cluster::trading(&[]).await;
    let sound_entries = corrupt_third_node(&mut cluster).await;
    for id in ["b", "c", "d"] {
        accept(&cluster.client(), bid(id)).await;
    }
    let mut sound =
        JournalReader::open(&cluster.data_dir(0).join("journal"), sound_entries + 1).unwrap();
    let has_events = |record: &[u8]| {
        !tamarack_proto::stored::v1::Record::decode(record).unwrap().events.is_empty()
    };
    let first = eventually("an entry has events", async || {
        sound.read().unwrap().filter(|it| has_events(&it.record))
    })
    .await;
    for _ in 0..2 {
        cluster.start(2);
        let last_words = cluster.failure(2).await;
        assert!(
            last_words.contains(&format!(
                "differs from the majority's from entry {} on",
                first.after.entries
            )),
            "{last_words}"
        );
    }
    accept(&cluster.client(), bid("e")).await;
}

#[tokio::test]
async fn two_replicas_that_disagree_serve_nothing_until_the_third_decides() {
    let mut cluster = Cluster::trading(&[]).await;
    corrupt_third_node(&mut cluster).await;
    let client = cluster.client();
    accept(&client, bid("b")).await;
    cluster.kill(&[1]);
    cluster.start(2);
    for node in [0, 2] {
        let says = |warning: &String| warning.contains("serves nothing");
        let stands_still = |it: &GetStatusResponse| !it.ready && it.warnings.iter().any(says);
        cluster.status_where(node, "it stands still", stands_still).await;
    }
    let hasty = client.with_timeout(Duration::from_secs(1));
    let mut ids = 0..;
    eventually("an order is turned away", async || {
        let answer = hasty.submit(bid(ids.next()?)).await;
        matches!(answer, Err(Error::Unavailable { .. })).then_some(())
    })
    .await;
    assert!(hasty.with_local_reads().orders("A", "").await.is_err());

    cluster.start(1);
    assert!(cluster.failure(2).await.contains("differs from the majority's"));
    accept(&client, bid("c")).await;
}
