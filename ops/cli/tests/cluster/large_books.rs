//! Work on many orders goes on through many entries, and callers cannot tell.

use std::fs;

use tamarack_client::SessionOptions;
use tamarack_machine::SHARE_ORDERS;
use tamarack_proto::v1::{MassCancel, OutcomeStatus, report};

use crate::support::*;

const MANY: usize = 3 * SHARE_ORDERS;

#[tokio::test]
async fn a_scenario_with_large_books_prints_the_same_through_a_cluster() {
    let bids = |prefix: &str, options: &str| -> String {
        let symbol = |number: usize| ["ONE", "TWO"][number % 2];
        (0..MANY)
            .map(|n| format!("buy {prefix}{n} 100 9 symbol={} {options}\n", symbol(n)))
            .collect()
    };
    let text = [
        "symbol ONE close=10 long-life\nsymbol TWO close=10 long-life\nat 10:00\n",
        &bids("a", "broker=A long-life"),
        &bids("b", "broker=B"),
        &bids("c", "broker=C tif=gtc"),
        "cancel-all broker=A\nsell s1 100 9 symbol=TWO\nwait 2s\nsell s2 100 9 symbol=TWO\n",
        "next-day\nat 10:00\nsell s3 100 9 symbol=TWO\ndelist symbol=ONE\nkill-switch broker=C\n",
        "sell s4 100 9 symbol=TWO\nbook symbol=TWO\n",
    ];
    let mut cluster = Cluster::fresh().await;
    let file = cluster.dir.path().join("large.scn");
    fs::write(&file, text.concat()).unwrap();
    let file = file.to_str().unwrap();
    let alone = tamarack(&["run", file]).ok();
    assert_eq!(alone.matches("reason=expired").count(), MANY - 1);
    assert!(cluster.command(&["run", file]).ok() == alone, "the cluster printed something else");
    cluster.audit().await;
}

#[tokio::test]
async fn a_large_mass_cancel_is_answered_once_it_is_done_and_spares_what_follows_it() {
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let session = client.session("many").await.unwrap();
    for number in 0..MANY {
        session.send(bid(number)).await;
    }
    let cancel = session.send(MassCancel { broker: "A".to_owned(), ..Default::default() }).await;
    let later = session.send(bid(0)).await;
    assert_eq!(cancel.await.unwrap().report_sequence, 2 * MANY as u64);
    assert_eq!(later.await.unwrap().status(), OutcomeStatus::Accepted);
    assert_eq!(open_ids(&client).await, ["0"]);
    cluster.audit().await;
}

/// Nothing is asked of the market meanwhile, so only the leader's own entries can carry it on.
#[tokio::test]
async fn a_large_disconnection_is_finished_under_a_clock_that_stands_still() {
    let cluster = Cluster::trading(&["--clock=manual"]).await;
    let client = cluster.client();
    let tethered = SessionOptions::default().cancel_on_disconnect();
    let session = client.session_with("leaves", tethered).await.unwrap();
    for number in 0..MANY {
        session.send(bid(number)).await;
    }
    session.execute(bid("last")).await.unwrap();
    drop(session);
    let mut reports = client.reports("A", 1).await.unwrap();
    next_where(&mut reports, |report| match report.kind? {
        report::Kind::Cancelled(it) => it.order.filter(|order| order.client_order_id == "last"),
        _ => None,
    })
    .await;
    assert_eq!(open_ids(&client).await, [""; 0]);
}
