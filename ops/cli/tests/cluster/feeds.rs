//! Feeds and queries from any node, and gRPC's own conventions.

use std::time::Duration;

use tamarack_client::Client;
use tamarack_proto::v1::feed_service_client::FeedServiceClient;
use tamarack_proto::v1::{
    BookView, Event, StreamEventsRequest, StreamEventsResponse, market_update,
};
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Streaming};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_response::MessageResponse,
};
use tonic_types::StatusExt;

use crate::support::*;

async fn subscribe(node: &Channel, from_sequence: u64) -> Streaming<StreamEventsResponse> {
    let mut node = FeedServiceClient::new(node.clone());
    let open = async || node.stream_events(StreamEventsRequest { from_sequence }).await.ok();
    eventually("the node serves its feed", open).await.into_inner()
}

async fn read_events(node: &Channel, from: u64, through: u64) -> Vec<Event> {
    let (mut pages, mut events) = (subscribe(node, from).await, Vec::new());
    while from + (events.len() as u64) <= through {
        events.extend(pages.message().await.unwrap().unwrap().events);
    }
    events.truncate((through + 1 - from) as usize);
    assert!(events.iter().map(|event| event.sequence).eq(from..=through));
    events
}

async fn latest_event(client: &Client) -> u64 {
    client.inspect(Default::default()).await.unwrap().event_sequence
}

#[tokio::test]
async fn every_node_serves_the_same_feed_from_any_sequence_even_after_a_restart() {
    let mut cluster = Cluster::trading(&["--snapshot-entries=5"]).await;
    let client = cluster.client();
    for id in 0..20 {
        accept(&client, bid(id)).await;
    }
    let (leader, last) = (cluster.leader().await, latest_event(&client).await);
    let all = read_events(&plain_channel(&cluster.address(leader)), 1, last).await;

    // What its snapshot covers is then in its journal alone.
    let restarted = (leader + 1) % 3;
    cluster.status_where(restarted, "it has a snapshot", |status| status.snapshot > 10).await;
    cluster.kill(&[restarted]);
    cluster.start_all().await;
    for node in [0, 1, 2].map(|node| plain_channel(&cluster.address(node))) {
        for from in [1, 2, last / 3, last] {
            assert_eq!(read_events(&node, from, last).await, all[from as usize - 1..]);
        }
    }

    let (mut pages, mut heartbeats) =
        (subscribe(&plain_channel(&cluster.address(restarted)), 0).await, 0);
    while heartbeats < 2 {
        let page = pages.message().await.unwrap().unwrap();
        assert!(page.next_sequence > last && page.events.iter().all(|event| event.sequence > last));
        heartbeats += usize::from(page.events.is_empty());
    }

    let snapshot = client.book("XYZ", BookView::Levels).await.unwrap();
    let levels = client.market_data_by(BookView::Levels, &["XYZ"], snapshot.next_sequence);
    let mut levels = levels.await.unwrap();
    accept(&client, bid("one-more")).await;
    let level = next_where(&mut levels, |update| match update.kind? {
        market_update::Kind::Level(level) => Some(level.quantity),
        _ => None,
    });
    assert_eq!((snapshot.levels[0].quantity, level.await), (2_000, 2_100));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reader_who_stops_is_cut_off_with_where_to_resume_while_trading_goes_on() {
    /// What the exchange allows, and a little more. Any reading would end the stall.
    const STALL: Duration = Duration::from_secs(11);
    // A busy machine must not cause an election, which would end the feed for another reason.
    let cluster = Cluster::trading(&["--election-timeout-ms=5000"]).await;
    let client = cluster.client();
    let session = client.session("s").await.unwrap();
    for id in 0..10_000 {
        let pending = session.send(bid(format!("{id:040}"))).await;
        if id % 1_000 == 999 {
            pending.await.unwrap();
        }
    }
    let last = latest_event(&client).await;
    // Feeds that are never read must not hold up the session that shares their connection.
    let mut unread = Vec::new();
    for _ in 0..8 {
        unread.push(client.events(1).await.unwrap());
    }
    let leader =
        Endpoint::from_shared(format!("http://{}", cluster.address(cluster.leader().await)));
    let narrow = leader.unwrap().initial_stream_window_size(16_384).connect_lazy();

    let (status, read_through) = eventually("the reader is cut off", async || {
        let (mut pages, mut read_through) = (subscribe(&narrow, 1).await, 0);
        session.execute(bid("meanwhile")).await.unwrap();
        tokio::time::sleep(STALL).await;
        while read_through < last {
            match pages.message().await {
                Ok(page) => read_through += page?.events.len() as u64,
                Err(status) => return Some((status, read_through)),
            }
        }
        None
    })
    .await;
    assert_eq!((status.code(), &*reason_of(&status)), (Code::ResourceExhausted, "SLOW_READER"));
    let resume = status.get_details_error_info().unwrap().metadata["sequence"].parse().unwrap();
    assert_eq!(resume, read_through + 1);
    read_events(&narrow, resume, last).await;
    session.execute(bid("afterwards")).await.unwrap();
}

async fn health(node: &Channel, service: &str, expected: ServingStatus) {
    eventually("its health is as expected", async || {
        let request = HealthCheckRequest { service: service.into() };
        let answer = HealthClient::new(node.clone()).check(request).await.ok()?;
        (answer.into_inner().status() == expected).then_some(())
    })
    .await;
}

#[tokio::test]
async fn health_is_serving_from_the_moment_that_a_node_says_it_is_ready() {
    let mut cluster = Cluster::planned(&["--election-timeout-ms=20000"]);
    (0..3).for_each(|node| cluster.start(node));
    let checks = (0..3).map(async |node| {
        cluster.status_where(node, "it is ready", |status| status.ready).await;
        let mut health = HealthClient::new(plain_channel(&cluster.address(node)));
        health.check(HealthCheckRequest::default()).await.unwrap().into_inner().status()
    });
    assert_eq!(futures_util::future::join_all(checks).await, [ServingStatus::Serving; 3]);
}

async fn reflect(node: &Channel, question: MessageRequest) -> MessageResponse {
    let request = ServerReflectionRequest { message_request: Some(question), ..Default::default() };
    let mut node = ServerReflectionClient::new(node.clone());
    let answers = node.server_reflection_info(tokio_stream::once(request)).await.unwrap();
    answers.into_inner().message().await.unwrap().unwrap().message_response.unwrap()
}

#[tokio::test]
async fn health_and_reflection_need_no_token_and_a_lone_node_answers_only_local_reads() {
    let mut secured = Secured::start(&[]).await;
    let node = secured.channel(0);
    let listed = reflect(&node, MessageRequest::ListServices(String::new())).await;
    let MessageResponse::ListServicesResponse(listed) = listed else { panic!("{listed:?}") };
    let ours: Vec<_> =
        listed.service.iter().filter(|it| it.name.starts_with("tamarack.")).collect();
    assert!(ours.iter().any(|service| service.name == "tamarack.v1.OrderEntryService"));
    for service in ours {
        health(&node, &service.name, ServingStatus::Serving).await;
        let file = reflect(&node, MessageRequest::FileContainingSymbol(service.name.clone())).await;
        assert!(matches!(file, MessageResponse::FileDescriptorResponse(_)), "{file:?}");
    }

    for detail in ["ErrorInfo", "BadRequest", "RetryInfo"] {
        let symbol = MessageRequest::FileContainingSymbol(format!("google.rpc.{detail}"));
        assert!(matches!(reflect(&node, symbol).await, MessageResponse::FileDescriptorResponse(_)));
    }

    let hasty = secured.operator.with_timeout(Duration::from_secs(1));
    let alone = secured.operator.with_local_reads();
    secured.cluster.kill(&[1, 2]);
    health(&node, "", ServingStatus::NotServing).await;
    health(&node, "liveness", ServingStatus::Serving).await;
    assert!(hasty.symbols().await.is_err());
    assert_eq!(alone.statistics("XYZ").await.unwrap().board_lot, 100);
}
