//! What the exchange does when a trader or a quote feed goes away, and not when only a leader does.

use std::time::Duration;

use tamarack_client::{Client, SessionOptions};
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{AwayQuote, NewOrder, OutcomeStatus, RejectReason, event, report};

use crate::support::*;

async fn only_open(client: &Client, ids: &[&str]) {
    eventually("orders are cancelled", async || (open_ids(client).await == ids).then_some(()))
        .await;
}

#[tokio::test]
async fn a_disconnect_cancels_its_sessions_orders_and_a_failover_does_not() {
    let mut cluster = Cluster::trading(&["--clock=manual"]).await;
    let client = cluster.client();
    accept(&client, clock_to("10:00")).await;
    let tethered = SessionOptions::default().cancel_on_disconnect();
    client.session("free").await.unwrap().execute(bid("free")).await.unwrap();
    let stays = client.session_with("stays", tethered).await.unwrap();
    stays.execute(bid("stays")).await.unwrap();

    let leaves = client.session_with("leaves", tethered).await.unwrap();
    leaves.execute(NewOrder { long_life: true, ..bid("long") }).await.unwrap();
    leaves.execute(bid("plain")).await.unwrap();
    drop(leaves);
    only_open(&client, &["free", "stays", "long"]).await;
    let mut reports = client.reports("A", 1).await.unwrap();
    let held = next_where(&mut reports, |report| match report.kind? {
        report::Kind::Held(held) => held.order,
        _ => None,
    });
    assert_eq!(held.await.client_order_id, "long");
    accept(&client, clock_to("10:01")).await;
    assert_eq!(open_ids(&client).await, ["free", "stays"]);

    // This one never looks for the new leader, so its cancel marks the end of the allowance.
    let leader = cluster.leader().await;
    let mut node = OrderEntryServiceClient::new(plain_channel(&cluster.address(leader)));
    let _answers = node.trade(session_requests(true, vec![bid("lost").into()], 1)).await.unwrap();
    only_open(&client, &["free", "stays", "lost"]).await;
    cluster.kill(&[leader]);
    only_open(&client, &["free", "stays"]).await;
    drop(stays);
    only_open(&client, &["free"]).await;
}

#[tokio::test]
async fn quotes_stand_while_their_feed_lives_come_back_after_an_outage_and_go_with_it() {
    let mut cluster = Cluster::trading(&["--clock=manual", "--quote-timeout-ms=30000"]).await;
    let client = cluster.client();
    accept(&client, clock_to("10:00")).await;
    let quote = |symbol: &str, bid: &str| AwayQuote {
        symbol: symbol.into(),
        bid: bid.into(),
        offer: "10.02".into(),
    };
    let away_bid = async || client.statistics("XYZ").await.unwrap().away.unwrap_or_default().bid;
    let publisher = client.quote_publisher(Duration::from_millis(20)).await.unwrap();
    let outcomes = publisher.publish(vec![quote("XYZ", "9.98"), quote("NOPE", "1")]).await.unwrap();
    assert_eq!(outcomes[0].status(), OutcomeStatus::Accepted);
    assert_eq!(outcomes[1].reason(), RejectReason::UnknownSymbol);
    cluster.kill_leader().await;
    assert_eq!(away_bid().await, "9.98");

    // To the exchange, a minute passes without a heartbeat.
    let mut events = client.events(0).await.unwrap();
    accept(&client, clock_to("10:01")).await;
    let withdrawn = next_where(&mut events, |event| match event.kind? {
        event::Kind::QuotesWithdrawn(withdrawn) => Some(withdrawn.symbols),
        _ => None,
    });
    assert_eq!(withdrawn.await, ["XYZ"]);
    eventually("the quote is sent again", async || (away_bid().await == "9.98").then_some(()))
        .await;

    assert_eq!(refusal(publisher.publish(vec![quote("XYZ", "nine")]).await), "MALFORMED");
    eventually("the stale quote goes", async || away_bid().await.is_empty().then_some(())).await;
}

#[tokio::test]
async fn an_idle_leader_withdraws_the_quotes_of_a_feed_that_has_stopped() {
    let cluster = Cluster::trading(&["--quote-timeout-ms=300"]).await;
    let client = cluster.client();
    let mut events = client.events(1).await.unwrap();
    let arguments = ["quotes", "--cluster", &cluster.addresses()];
    let ran = tamarack_with_input(&arguments, b"\nXYZ 9.98\nXYZ ten -\nNOPE 1 2\nXYZ 9.98 -\r\n");
    assert!(
        ["line 2", "line 3", "line 4"].iter().all(|line| ran.err.contains(line)),
        "{}",
        ran.err
    );
    ran.fails(1, "3 of the quotes");
    next_where(&mut events, |event| match event.kind? {
        event::Kind::QuotesWithdrawn(withdrawn) => (withdrawn.symbols == ["XYZ"]).then_some(()),
        _ => None,
    })
    .await;
    assert_eq!(client.statistics("XYZ").await.unwrap().away.unwrap_or_default().bid, "");
}
