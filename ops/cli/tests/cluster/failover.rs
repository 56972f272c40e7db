//! Leaders die and go silent, and clients notice nothing but a pause.

use std::time::Duration;

use rustix::process::Signal;
use tamarack_client::{Error, Pending, Session};
use tamarack_proto::v1::{AmendOrder, CancelOrder, NewOrder, OutcomeStatus, event, report};

use crate::support::*;

async fn send_bids(session: &Session, ids: std::ops::Range<u32>) -> Vec<Pending> {
    let mut pending = Vec::new();
    for id in ids {
        pending.push(session.send(bid(id)).await);
    }
    pending
}

async fn all_accepted(pending: Vec<Pending>) {
    for outcome in pending {
        // A second application would be rejected as a duplicate id.
        assert_eq!(outcome.await.unwrap().status(), OutcomeStatus::Accepted);
    }
}

fn ids(range: std::ops::Range<u32>) -> Vec<String> {
    range.map(|id| id.to_string()).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn commands_and_reports_come_once_each_and_in_order_across_killed_and_frozen_leaders() {
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let session = client.session("s").await.unwrap();
    let mut reports = client.reports("A", 1).await.unwrap();
    for round in 0..4 {
        let (leader, range) = (cluster.leader().await, round * 3_000..(round + 1) * 3_000);
        let mut pending = send_bids(&session, range.clone()).await;
        all_accepted(pending.drain(..1).collect()).await;
        if round % 2 == 0 {
            cluster.kill(&[leader]);
        } else {
            cluster.signal(leader, Signal::STOP);
        }
        all_accepted(pending).await;
        for id in range {
            let report = reports.next().await.unwrap();
            let Some(report::Kind::Accepted(accepted)) = report.kind else { panic!("{report:?}") };
            assert_eq!(
                (report.sequence, accepted.order.unwrap().client_order_id),
                (u64::from(id) + 1, id.to_string())
            );
        }
        if round % 2 == 1 {
            cluster.signal(leader, Signal::CONT);
        }
        cluster.start_all().await;
    }
    assert_eq!(open_ids(&client).await, ids(0..12_000));
    cluster.audit().await;
}

/// Holds an amendment, kills the leader, and lets `pass_time` bring the amendment due.
async fn a_held_amendment_outlives_its_leader(flags: &[&str], pass_time: Option<&str>) {
    let mut cluster = Cluster::trading(flags).await;
    let client = cluster.client();
    if pass_time.is_some() {
        accept(&client, clock_to("10:00")).await;
    }
    let mut events = client.events(1).await.unwrap();
    accept(&client, NewOrder { long_life: true, ..bid("b") }).await;
    let amend = AmendOrder {
        broker: "A".into(),
        client_order_id: "b".into(),
        quantity: Some(300),
        ..Default::default()
    };
    assert_eq!(client.submit(amend).await.unwrap().status(), OutcomeStatus::Pending);
    cluster.kill_leader().await;
    if let Some(time) = pass_time {
        accept(&client, clock_to(time)).await;
    }

    let until = next_where(&mut events, |event| match event.kind? {
        event::Kind::Held(held) => Some(held.until_ns),
        _ => None,
    })
    .await;
    let is_amended = |kind: &Option<event::Kind>| matches!(kind, Some(event::Kind::Amended(_)));
    assert_eq!(
        next_where(&mut events, |event| is_amended(&event.kind).then_some(event.time_ns)).await,
        until
    );
    cluster.start_all().await;
    cluster.kill_leader().await;
    accept(&client, CancelOrder { broker: "A".into(), client_order_id: "b".into() }).await;
    let cancelled = next_where(&mut events, |event| match event.kind? {
        event::Kind::Amended(_) => panic!("amended twice"),
        event::Kind::Cancelled(cancelled) => Some(cancelled.quantity),
        _ => None,
    });
    assert_eq!(cancelled.await, 300);
    cluster.audit().await;
}

#[tokio::test]
async fn a_held_amendment_takes_effect_once_at_its_time_by_a_manual_clock() {
    a_held_amendment_outlives_its_leader(&["--clock=manual"], Some("10:05")).await;
}

#[tokio::test]
async fn an_idle_new_leader_ticks_for_the_amendment_that_the_old_one_owed() {
    a_held_amendment_outlives_its_leader(&["--rules=resting-time=3s"], None).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn no_acknowledged_order_is_missing_after_all_three_nodes_are_killed_at_once() {
    let mut cluster = Cluster::trading(&["--snapshot-entries=5"]).await;
    let client = cluster.client();
    let session = client.session("s").await.unwrap();
    for round in 0..3 {
        let mut pending = send_bids(&session, round * 6_000..(round + 1) * 6_000).await;
        all_accepted(pending.drain(..2_000).collect()).await;
        cluster.kill(&[0, 1, 2]);
        cluster.start_all().await;
        // The session resends only what it has no answer to, so a lost order would stay lost.
        all_accepted(pending).await;
        assert_eq!(open_ids(&client).await, ids(0..(round + 1) * 6_000));
    }
    cluster.audit().await;
}

#[tokio::test]
async fn without_a_majority_nothing_is_acknowledged_and_the_deadline_tells_the_truth() {
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let hasty = client.with_timeout(Duration::from_millis(1_500));
    let session = eventually("a session opens", async || hasty.session("s").await.ok()).await;
    let leader = cluster.leader().await;
    cluster.kill(&[(leader + 1) % 3, (leader + 2) % 3]);

    let in_doubt = session.execute(bid("in-doubt")).await;
    assert!(
        matches!(in_doubt, Err(Error::OutcomeUnknown { .. } | Error::Unavailable { .. })),
        "{in_doubt:?}"
    );
    assert!(matches!(hasty.inspect(Default::default()).await, Err(Error::Unavailable { .. })));
    assert!(matches!(session.execute(bid("never-sent")).await, Err(Error::Unavailable { .. })));
    cluster.kill(&[leader]);
    // A new client, because a call that goes down a connection as it breaks is rightly in doubt.
    let hasty = cluster.client().with_timeout(Duration::from_millis(1_500));
    assert!(matches!(hasty.submit(bid("nobody-there")).await, Err(Error::Unavailable { .. })));

    cluster.start_all().await;
    eventually("the session works again", async || session.execute(bid("later")).await.ok()).await;
    let mut open = open_ids(&client).await;
    if matches!(in_doubt, Err(Error::OutcomeUnknown { .. })) {
        open.retain(|id| id != "in-doubt");
    }
    assert_eq!(open, ["later"]);
}
