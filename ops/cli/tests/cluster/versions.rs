//! Newer behaviour waits for every member, and stored data of format 1 opens in every later build.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use prost::Message;
use tamarack_client::Client;
use tamarack_proto::raft::v1::Identity;
use tamarack_proto::v1::{InspectRequest, market_update};
use tempfile::TempDir;

use crate::support::*;

#[tokio::test]
async fn a_newer_behaviour_is_activated_only_once_every_member_will_run_it() {
    const OLD: &[&str] = &["--behaviour-version-max=1"];
    let mut cluster = Cluster::planned_trading(&["--chain-head-interval-ms=20"]);
    cluster.own_flags = [OLD; 3].map(|flags| vec![flags[0].to_owned()]);
    cluster.start_all().await;
    let client = cluster.client();
    for node in 0..2 {
        cluster.restart_with(node, &[]).await;
        accept(&client, bid(node)).await;
    }
    // The old one is silent, and that is no consent either.
    cluster.kill(&[2]);
    accept(&client, bid("mixed")).await;
    cluster.audit().await;
    assert_eq!(cluster.status_where(0, "it answers", |_| true).await.behaviour_version, 1);

    accept(&client, order("last-of-version-1", tamarack_proto::v1::Side::Buy, 100, "8.00")).await;
    cluster.restart_with(2, &[]).await;
    let mut before_heads = Vec::new();
    let head =
        next_where(&mut client.market_data(&[], 1).await.unwrap(), |update| match update.kind? {
            market_update::Kind::ChainHead(head) => Some(head.hash),
            market_update::Kind::Displayed(place) => {
                before_heads.push(place.price);
                None
            }
            _ => None,
        })
        .await;
    assert_eq!((head.len(), before_heads.last().unwrap().as_str()), (32, "8.00"));
    for node in 0..3 {
        cluster
            .status_where(node, "it runs the new version", |status| status.behaviour_version == 3)
            .await;
        chain_head(&cluster.data_dir(node));
    }
    tamarack(&[
        "serve",
        "--check",
        "--name=a",
        "--data-dir=a",
        "--peers=a=127.0.0.1:1",
        "--behaviour-version-max=99",
    ])
    .fails(2, "versions 1 to");
}

#[tokio::test]
async fn a_folder_of_a_later_format_is_refused_and_left_alone() {
    let mut cluster = Cluster::planned(&[]);
    let mut identity = Identity { format_version: 999, ..Default::default() }.encode_to_vec();
    identity.extend(crc32fast::hash(&identity).to_le_bytes());
    let file = cluster.data_dir(0).join("identity");
    fs::create_dir(cluster.data_dir(0)).unwrap();
    fs::write(&file, &identity).unwrap();
    cluster.start(0);
    assert!(cluster.failure(0).await.contains("has format version 999"));
    assert_eq!(fs::read(file).unwrap(), identity);
}

fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1")
}

/// A cluster of one, which is all that a fixture needs. It ends when its standard input closes.
fn serve_alone(dir: &Path) -> (Child, String) {
    let port = free_ports();
    let [address, peer] = [port, port + 1].map(|port| format!("127.0.0.1:{port}"));
    let mut command = program();
    command.args(["serve", "--supervised", "--clock=manual", "--name=only", "--listen", &address]);
    command
        .args(["--peer-listen", &peer, "--peers", &format!("only={peer}")])
        .arg("--data-dir")
        .arg(dir);
    (command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap(), address)
}

fn copy_tree(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_tree(&from, &to)
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}

async fn book(client: &Client) -> String {
    let market =
        client.inspect(InspectRequest { symbol: "XYZ".to_owned(), orders: true }).await.unwrap();
    let line = |open: tamarack_proto::v1::OpenOrder| {
        format!(
            "{} {}@{} shown={}\n",
            open.order.unwrap().client_order_id,
            open.open_quantity,
            open.working_price,
            open.shown_quantity
        )
    };
    market.orders.into_iter().map(line).collect()
}

#[tokio::test]
async fn a_data_folder_of_format_1_replays_opens_and_goes_on() {
    let (dir, expected) =
        (TempDir::new().unwrap(), fs::read_to_string(fixture().join("expected.txt")).unwrap());
    copy_tree(&fixture().join("data"), dir.path());
    let head = chain_head(dir.path());
    let (mut node, address) = serve_alone(dir.path());
    let client = Client::builder([&address]).timeout(PATIENCE).connect().await.unwrap();
    assert_eq!(format!("{head}\n{}", book(&client).await), expected);
    tamarack(&["market", "advance-clock", "2026-01-09T18:00", "--cluster", &address]).ok();
    assert!(node.wait().unwrap().success());
    assert_ne!(chain_head(dir.path()), head);
}

/// Only for a new format: a released one's fixture must never change.
#[tokio::test]
#[ignore = "rewrites the fixture"]
async fn write_the_fixture() {
    let data = fixture().join("data");
    fs::remove_dir_all(&data).ok();
    let (mut node, address) = serve_alone(&data);
    let client = Client::builder([&address]).timeout(PATIENCE).connect().await.unwrap();
    tamarack(&["run", fixture().join("days.scn").to_str().unwrap(), "--cluster", &address]).ok();
    for id in ["between-snapshots", "only-in-the-log"] {
        client.take_snapshot(&address).await.unwrap();
        accept(&client, bid(id)).await;
    }
    let book = book(&client).await;
    assert!(node.wait().unwrap().success());
    ["ballast", "lock"].iter().for_each(|file| fs::remove_file(data.join(file)).unwrap());
    fs::write(fixture().join("expected.txt"), format!("{}\n{book}", chain_head(&data))).unwrap();
}
