//! The API as a client written from the schema alone would meet it.

use tamarack_client::Error;
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{
    Batch, NewOrder, OpenSession, OutcomeStatus, RejectReason, Side, SubmitRequest, TradeRequest,
    report, trade_request::Kind, trade_response,
};
use tonic::transport::Channel;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::support::*;

async fn order_entry(cluster: &Cluster, node: usize) -> OrderEntryServiceClient<Channel> {
    OrderEntryServiceClient::connect(format!("http://{}", cluster.address(node))).await.unwrap()
}

fn submit(id: &str, order: NewOrder) -> SubmitRequest {
    SubmitRequest { request_id: id.to_owned(), command: Some(order.into()) }
}

fn detail(status: &Status, key: &str) -> Option<String> {
    status.get_details_error_info()?.metadata.remove(key)
}

#[tokio::test]
async fn a_follower_says_where_the_leader_is() {
    let cluster = Cluster::trading(&[]).await;
    eventually("a follower names the leader", async || {
        let leader = cluster.leader().await;
        let mut follower = order_entry(&cluster, (leader + 1) % 3).await;
        let mut request = tonic::Request::new(submit("r", bid("b")));
        request.metadata_mut().insert(tamarack_proto::metadata::REDIRECT, 1.into());
        let status = follower.submit(request).await.err()?;
        assert_eq!(status.code(), Code::Unavailable);
        (detail(&status, "leader")? == cluster.address(leader)).then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_request_id_gives_the_first_outcome_on_the_next_leader_too() {
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let first = client.submit_as("r", bid("b")).await.unwrap();
    assert_eq!(first.status(), OutcomeStatus::Accepted);
    cluster.kill_leader().await;
    assert_eq!(client.submit_as("r", bid("b")).await.unwrap(), first);
    assert_eq!(
        client.submit_as("r2", bid("b")).await.unwrap().reason(),
        RejectReason::DuplicateOrderId
    );
    let reused = client.submit_as("r", bid("c")).await;
    assert!(
        matches!(&reused, Err(Error::Refused { reason, .. }) if reason == "REQUEST_ID_REUSED"),
        "{reused:?}"
    );
}

#[tokio::test]
async fn a_session_answers_a_resend_and_ends_at_a_gap() {
    let cluster = Cluster::trading(&[]).await;
    let batch = |first_sequence, ids: &[&str]| {
        Kind::Batch(Batch {
            first_sequence,
            commands: ids.iter().map(|id| bid(id).into()).collect(),
            acknowledged: 0,
        })
    };
    let open = Kind::Open(OpenSession { name: "s".to_owned(), instance: 1, ..Default::default() });
    let requests = [open, batch(1, &["a", "b"]), batch(2, &["b", "c"]), batch(9, &["z"])];
    let (statuses, ending) = eventually("one leader hears it all", async || {
        let stream =
            tokio_stream::iter(requests.clone().map(|kind| TradeRequest { kind: Some(kind) }));
        let mut node = order_entry(&cluster, cluster.leader().await).await;
        let (mut answers, mut statuses) = (node.trade(stream).await.ok()?.into_inner(), Vec::new());
        loop {
            match answers.message().await.map(|answer| answer.unwrap().kind.unwrap()) {
                Ok(trade_response::Kind::Opened(_)) => {}
                Ok(trade_response::Kind::Outcomes(batch)) => {
                    statuses.extend(batch.outcomes.iter().map(|o| o.status()))
                }
                Err(ending) => {
                    return (ending.code() != Code::Unavailable).then_some((statuses, ending));
                }
            }
        }
    })
    .await;
    assert_eq!(statuses, [OutcomeStatus::Accepted; 4]);
    assert_eq!(
        (ending.code(), detail(&ending, "sequence")),
        (Code::FailedPrecondition, Some("4".to_owned()))
    );
    assert_eq!(open_ids(&cluster.client()).await, ["a", "b", "c"]);
}

#[tokio::test]
async fn what_is_malformed_is_refused_before_the_log_and_its_field_is_named() {
    let cluster = Cluster::trading(&[]).await;
    let mut node = order_entry(&cluster, 0).await;
    for (field, request) in [
        ("command.new_order.price", submit("r", order("b", Side::Buy, 100, "1e3"))),
        ("command.new_order.price", submit("r", order("b", Side::Buy, 100, "10.0000001"))),
        ("command.new_order.side", submit("r", NewOrder { side: 7, ..bid("b") })),
        ("command.new_order.client_order_id", submit("r", bid("two\nlines"))),
        ("request_id", submit("", bid("b"))),
        ("command", SubmitRequest { request_id: "r".to_owned(), command: None }),
    ] {
        let status = node.submit(request).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument);
        assert_eq!(status.get_details_bad_request().unwrap().field_violations[0].field, field);
    }
    let huge = node.submit(submit("r", bid("x".repeat(5 << 20)))).await.unwrap_err();
    assert_eq!(huge.code(), Code::OutOfRange, "{huge:?}");
    assert!(open_ids(&cluster.client()).await.is_empty());
}

#[tokio::test]
async fn one_malformed_command_fails_alone_and_the_session_goes_on() {
    let cluster = Cluster::trading(&[]).await;
    let session = cluster.client().session("s").await.unwrap();
    let mut pending = Vec::new();
    for order in [bid("a"), order("bad", Side::Buy, 100, "ten"), bid("b"), bid(""), bid("c")] {
        pending.push(session.send(order).await);
    }
    let mut refused = Vec::new();
    for outcome in pending {
        refused.push(matches!(outcome.await, Err(Error::Refused { .. })));
    }
    assert_eq!(refused, [false, true, false, true, false]);
    assert_eq!(open_ids(&cluster.client()).await, ["a", "b", "c"]);
}

#[tokio::test]
async fn a_second_program_with_the_same_session_name_stops_the_first() {
    let cluster = Cluster::trading(&[]).await;
    let first = cluster.client().session("s").await.unwrap();
    first.execute(bid("a")).await.unwrap();
    let second = cluster.client().session("s").await.unwrap();
    second.execute(bid("b")).await.unwrap();
    assert!(first.execute(bid("c")).await.is_err());
    let later = first.execute(bid("d")).await;
    assert!(
        matches!(&later, Err(Error::Refused { reason, .. }) if reason == "SESSION_TAKEN_OVER"),
        "{later:?}"
    );
    assert_eq!(open_ids(&cluster.client()).await, ["a", "b"]);
}

#[tokio::test]
async fn each_broker_gets_only_its_own_side_of_a_trade() {
    let cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    accept(&client, NewOrder { anonymous: true, ..bid("secret") }).await;
    accept(&client, NewOrder { broker: "B".to_owned(), ..order("s", Side::Sell, 100, "9.90") })
        .await;
    let mut reports = client.reports("B", 1).await.unwrap();
    let reports = [reports.next().await.unwrap(), reports.next().await.unwrap()];
    let Some(report::Kind::Fill(fill)) = &reports[1].kind else { panic!("{reports:?}") };
    assert_eq!(
        (reports[1].sequence, fill.quantity, &*fill.price, &*fill.contra_broker),
        (2, 100, "9.90", "001")
    );
    assert!(!format!("{reports:?}").contains("secret"));
}
