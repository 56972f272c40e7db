//! Brokers' limits, the kill switch, and overload.

use std::time::Duration;

use rustix::process::Signal;
use tamarack_proto::v1::AccessRole::Trader;
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{
    BrokerLimits, KillSwitch, NewOrder, OutcomeStatus, RejectReason, Side, SubmitRequest,
    operator_command, report,
};
use tonic::Code;
use tonic_types::StatusExt;

use crate::support::*;

fn request(id: impl ToString, order: NewOrder) -> SubmitRequest {
    SubmitRequest { request_id: id.to_string(), command: Some(order.into()) }
}

#[tokio::test]
async fn each_limit_holds_for_its_broker_alone_and_on_the_next_leader() {
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let limits = BrokerLimits {
        broker: "A".into(),
        order_quantity_max: Some(1_000),
        order_value_max: "5000".into(),
        open_orders_max: Some(1),
        commands_per_second_max: None,
    };
    client.set_limits(limits).await.unwrap();
    accept(&client, bid("first")).await;
    cluster.kill_leader().await;
    let mut reports = client.reports("A", 2).await.unwrap();
    for (order, reason) in [
        (order("large", Side::Buy, 1_100, "1.00"), RejectReason::OrderSizeLimit),
        (order("dear", Side::Buy, 600, "9.90"), RejectReason::OrderValueLimit),
        (bid("second"), RejectReason::OpenOrderLimit),
    ] {
        assert_eq!(client.submit(order.clone()).await.unwrap().reason(), reason);
        let report = reports.next().await.unwrap().kind;
        assert!(matches!(&report, Some(report::Kind::Rejected(it)) if it.reason() == reason));
        accept(&client, NewOrder { broker: "B".into(), ..order }).await;
    }
    let switch = KillSwitch { broker: "A".into(), engaged: true };
    accept(&client, operator_command::Kind::KillSwitch(switch)).await;
    assert_eq!(client.submit(bid("again")).await.unwrap().reason(), RejectReason::BrokerSuspended);
    assert_eq!(open_ids(&client).await, ["large", "dear", "second"]);
}

#[tokio::test]
async fn over_its_rate_a_call_is_refused_and_a_session_slows_down_and_loses_nothing() {
    let cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let rate = |broker: &str, rate| BrokerLimits {
        broker: broker.into(),
        commands_per_second_max: Some(rate),
        ..Default::default()
    };
    client.set_limits(rate("A", 100)).await.unwrap();
    client.set_limits(rate("B", 1)).await.unwrap();

    let (session, mut pending) = (client.session("s").await.unwrap(), Vec::new());
    for id in 0..200 {
        let price = if id % 70 == 69 { "ten" } else { "9.90" };
        pending.push(session.send(order(&id.to_string(), Side::Buy, 100, price)).await);
    }
    let mut accepted = Vec::new();
    for (id, outcome) in pending.into_iter().enumerate() {
        if id % 70 == 69 {
            assert_eq!(refusal(outcome.await), "MALFORMED");
        } else {
            assert_eq!(outcome.await.unwrap().status(), OutcomeStatus::Accepted);
            accepted.push(id.to_string());
        }
    }
    assert_eq!(open_ids(&client).await, accepted);

    let mut ids = 0..;
    let status = eventually("B is over its rate", async || {
        let leader = plain_channel(&cluster.address(cluster.leader().await));
        let order = NewOrder { broker: "B".into(), ..bid("b") };
        let answer = OrderEntryServiceClient::new(leader).submit(request(ids.next()?, order)).await;
        answer.err().filter(|status| status.code() == Code::ResourceExhausted)
    })
    .await;
    assert_eq!(reason_of(&status), "RATE_LIMITED");
    assert!(status.get_details_retry_info().is_some());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_is_refused_and_another_participant_goes_ahead_of_it() {
    // The followers are frozen so that requests pile up, and must not be missed meanwhile.
    let secured = Secured::start(&["--election-timeout-ms=20000"]).await;
    let flood = secured.token("flood", Trader, "A").await;
    let quiet = secured.participant("quiet", Trader, "B").await;
    let (quiet, leader) = (quiet.session("s").await.unwrap(), secured.all_ready().await);
    let followers = [(leader + 1) % 3, (leader + 2) % 3];
    followers.iter().for_each(|&node| secured.cluster.signal(node, Signal::STOP));

    let digits = format!("{:0<64}", "9.9");
    let wordy = NewOrder { price: digits.clone(), stop_price: digits, ..bid("x".repeat(40)) };
    let mut node = OrderEntryServiceClient::new(secured.channel(leader));
    let status = eventually("the flood's queue is full", async || {
        let batches = session_requests(false, vec![wordy.clone().into(); 1_024], 60);
        let mut answers = node.trade(with_token(&flood, batches)).await.unwrap().into_inner();
        let refused = async {
            loop {
                let answer = node.submit(with_token(&flood, request("probe", bid("probe"))));
                if let Ok(answer) = tokio::time::timeout(Duration::from_secs(1), answer).await {
                    return answer.unwrap_err();
                }
            }
        };
        tokio::select! {
            status = refused => Some(status),
            // On a slow machine the stream's wait for a majority ends first. What it queued stays.
            _ = answers.message() => None,
        }
    })
    .await;
    assert_eq!((status.code(), &*reason_of(&status)), (Code::ResourceExhausted, "OVERLOADED"));

    let pending = quiet.send(NewOrder { broker: String::new(), ..bid("patient") }).await;
    followers.iter().for_each(|&node| secured.cluster.signal(node, Signal::CONT));
    assert_eq!(pending.await.unwrap().status(), OutcomeStatus::Accepted);
    eventually("the flood, which came first, is still being logged after it", async || {
        let journal = secured.journal().await;
        let since = journal.iter().rev().take_while(|item| item.caller != "quiet");
        (since.filter(|item| item.caller == "flood").count() >= 10).then_some(())
    })
    .await;
}
