//! An operator moves leadership and changes the members.

use std::process::{Child, Stdio};

use tamarack_proto::v1::NodeRole;

use crate::support::*;

/// Ends with the test, because its standard input closes.
fn start_fourth(cluster: &Cluster) -> Child {
    let peers = [(0, 3), (1, 4), (2, 5), (3, 7)]
        .map(|(node, port)| format!("n{node}={}", cluster.address(port)));
    let mut command = program();
    command.args(["serve", "--supervised", "--name=n3", "--peers", &peers.join(",")]);
    command.args(["--listen", &cluster.address(6), "--peer-listen", &cluster.address(7)]);
    command
        .arg("--data-dir")
        .arg(cluster.data_dir(3))
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

#[tokio::test]
async fn leadership_goes_where_it_is_sent_unless_nobody_is_there() {
    let mut cluster = Cluster::trading(&[]).await;
    let transfer =
        |cluster: &Cluster, name| cluster.command(&["cluster", "transfer-leadership", name]);
    for name in ["n1", "n1", "n2", "n0"] {
        assert_eq!(transfer(&cluster, name).ok(), format!("{name} leads\n"));
    }
    transfer(&cluster, "n9").fails(1, "no voter named \"n9\" is answering");
    cluster.kill(&[2]);
    transfer(&cluster, "n2").fails(1, "is answering");
    accept(&cluster.client(), bid("b")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_node_takes_the_leaders_place_and_no_removal_may_lose_the_quorum() {
    let mut cluster = Cluster::trading(&["--snapshot-entries=5"]).await;
    let client = cluster.client();
    accept(&client, bid("before")).await;
    let operate =
        |cluster: &Cluster, words: &[&str]| cluster.command(&[&["cluster"], words].concat());
    operate(&cluster, &["add-learner", "n3", &cluster.address(7)]).fails(1, "start it first");
    operate(&cluster, &["promote", "n3"]).fails(1, "no member is named");
    operate(&cluster, &["remove", "n3"]).fails(1, "no member is named");

    let mut fourth = start_fourth(&cluster);
    cluster.status_where(6, "the new node answers", |_| true).await;
    operate(&cluster, &["add-learner", "n4", &cluster.address(7)]).fails(1, "is named \"n3\"");
    operate(&cluster, &["add-learner", "n3", &cluster.address(7)]).ok();
    cluster
        .status_where(6, "it has caught up", |status| {
            status.ready && status.role() == NodeRole::Learner
        })
        .await;
    operate(&cluster, &["promote", "n3"]).ok();

    client.transfer_leadership("n0").await.unwrap();
    operate(&cluster, &["remove", "n0"]).ok();
    cluster.kill(&[0, 1]);
    accept(&client, bid("after")).await;
    operate(&cluster, &["remove", "n2"]).fails(1, "which is no majority");
    operate(&cluster, &["remove", "n1"]).ok();
    let status = cluster.status_where(6, "it has heard", |status| status.members.len() == 2).await;
    assert!(
        status.members.iter().all(|member| member.voter && ["n2", "n3"].contains(&&*member.name))
    );
    assert_eq!(open_ids(&client).await, ["before", "after"]);
    fourth.kill().unwrap();
    fourth.wait().unwrap();
}
