//! A cluster is founded once, knows its own, and can be reached through any one address.

use std::fs;

use tamarack_client::Client;
use tamarack_proto::raft::v1::peer_service_client::PeerServiceClient;
use tamarack_proto::raft::v1::{IdentifyRequest, VoteRequest};
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{OutcomeStatus, SubmitRequest};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use crate::support::*;

async fn health(cluster: &Cluster, node: usize, service: &str) -> ServingStatus {
    HealthClient::new(plain_channel(&cluster.address(node)))
        .check(HealthCheckRequest { service: service.to_owned() })
        .await
        .unwrap()
        .into_inner()
        .status()
}

/// Waits until the first node has asked after the third many times, and shows that it waits on.
async fn does_not_found(cluster: &Cluster, third: &Relay) {
    let asked = third.connections() + 6;
    eventually("it has asked again and again", async || {
        (third.connections() > asked).then_some(())
    })
    .await;
    let status = cluster.status_where(0, "it answers", |_| true).await;
    assert!(status.cluster_id.is_empty() && !status.ready, "{status:?}");
    assert_eq!(health(cluster, 0, "liveness").await, ServingStatus::Serving);
    assert_eq!(health(cluster, 0, "").await, ServingStatus::NotServing);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_empty_disk_founds_only_when_every_peer_says_that_it_is_empty_too() {
    let mut cluster = Cluster::planned_trading(&[]);
    let third = Relay::to(vec![cluster.address(5)]).await;
    cluster.routes.insert((0, 2), third.address.clone());
    cluster.start(0);
    cluster.start(1);
    does_not_found(&cluster, &third).await;
    cluster.start_all().await;
    accept(&cluster.client(), bid("b")).await;
    cluster.audit().await;
    let founded = cluster.status_where(0, "it answers", |_| true).await.cluster_id;

    cluster.kill(&[0, 1, 2]);
    fs::remove_dir_all(cluster.data_dir(0)).unwrap();
    cluster.start(0);
    cluster.start(1);
    does_not_found(&cluster, &third).await;
    cluster.start_all().await;
    for node in 0..3 {
        assert_eq!(cluster.status_where(node, "it answers", |_| true).await.cluster_id, founded);
    }
    assert_eq!(open_ids(&cluster.client()).await, ["b"]);
    eventually("it is healthy", async || {
        (health(&cluster, 0, "").await == ServingStatus::Serving).then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_peer_refuses_a_call_for_another_cluster_or_another_node() {
    let cluster = Cluster::fresh().await;
    let mut peer =
        PeerServiceClient::connect(format!("http://{}", cluster.address(3))).await.unwrap();
    let it = peer.identify(IdentifyRequest {}).await.unwrap().into_inner();
    let id = it.member.unwrap().id;
    let mut ask = async |cluster_id: &str, node_id: u64| {
        let mut request = tonic::Request::new(VoteRequest { pre_vote: true, ..Default::default() });
        request.metadata_mut().insert("tamarack-cluster", cluster_id.parse().unwrap());
        request.metadata_mut().insert("tamarack-node", node_id.into());
        peer.vote(request).await.map(drop).map_err(|refusal| refusal.message().to_owned())
    };
    assert_eq!(ask(&it.cluster_id, id).await, Ok(()));
    assert!(ask("another", id).await.unwrap_err().contains("another cluster"));
    assert!(ask(&it.cluster_id, id ^ 1).await.unwrap_err().contains("not the node"));
}

#[tokio::test]
async fn a_plain_grpc_call_works_on_every_node() {
    let cluster = Cluster::trading(&[]).await;
    for node in 0..3 {
        let mut entry =
            OrderEntryServiceClient::connect(format!("http://{}", cluster.address(node)))
                .await
                .unwrap();
        let request =
            SubmitRequest { request_id: node.to_string(), command: Some(bid(node).into()) };
        let answer =
            eventually("it is answered", async || entry.submit(request.clone()).await.ok()).await;
        assert_eq!(answer.into_inner().outcome.unwrap().status(), OutcomeStatus::Accepted);
    }
    assert_eq!(open_ids(&cluster.client()).await, ["0", "1", "2"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn one_load_balanced_address_is_enough_though_the_nodes_own_cannot_be_reached() {
    let mut cluster = Cluster::planned_trading(&[]);
    for node in 0..3 {
        // Nothing listens on the last ports of the cluster's block.
        cluster.own_flags[node] = vec![format!("--advertise={}", cluster.address(7 + node))];
    }
    cluster.start_all().await;
    let mut entered = Vec::new();
    for first in 0..3 {
        let balancer =
            Relay::to((first..first + 3).map(|node| cluster.address(node % 3)).collect()).await;
        let client =
            Client::builder([&balancer.address]).timeout(PATIENCE).connect().await.unwrap();
        let session = client.session("s").await.unwrap();
        for _ in 0..2 {
            entered.push(entered.len().to_string());
            assert_eq!(
                session.execute(bid(entered.len() - 1)).await.unwrap().status(),
                OutcomeStatus::Accepted
            );
            cluster.start_all().await;
            cluster.kill_leader().await;
        }
        assert_eq!(open_ids(&client).await, entered);
        cluster.start_all().await;
    }
}
