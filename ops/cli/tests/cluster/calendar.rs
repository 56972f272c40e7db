//! The trading day, driven by timers in replicated state.

use tamarack_proto::v1::{
    Event, NewOrder, Side, StartScenario, TimeInForce, event, operator_command,
};

use crate::support::*;

/// A day whose close is extended, with the leader killed just before each of `kills`.
async fn events_of_a_close(kills: &[&str]) -> Vec<Event> {
    let mut cluster = Cluster::fresh().await;
    let client = cluster.client();
    // Fixes the seed, which the day's events show.
    accept(&client, operator_command::Kind::StartScenario(StartScenario::default())).await;
    let listings = cluster.dir.path().join("listings.csv");
    std::fs::write(&listings, "symbol,previous_close,market_on_close\nXYZ,10.00,yes\n").unwrap();
    cluster.command(&["market", "list", listings.to_str().unwrap()]).ok();
    let on_close = |order| NewOrder { time_in_force: TimeInForce::Closing.into(), ..order };
    accept(&client, on_close(NewOrder { market: true, ..order("b", Side::Buy, 5_000, "") })).await;
    accept(&client, on_close(order("s", Side::Sell, 5_000, "10.80"))).await;
    for (before, at) in
        [("15:39:59.999", "15:40"), ("15:59:59.999", "16:00"), ("16:09:59.999", "16:10")]
    {
        accept(&client, clock_to(before)).await;
        if kills.contains(&at) {
            cluster.kill_leader().await;
        }
        accept(&client, clock_to(at)).await;
        cluster.start_all().await;
    }
    accept(&client, clock_to("17:00")).await;
    cluster.audit().await;

    let (mut feed, mut events) = (client.events(1).await.unwrap(), Vec::new());
    next_where(&mut feed, |event| matches!(event.kind, Some(event::Kind::Listed(_))).then_some(()))
        .await;
    next_where(&mut feed, |event| {
        events.push(event);
        matches!(events.last()?.kind, Some(event::Kind::DayEnded(_))).then_some(())
    })
    .await;
    events
}

#[tokio::test]
async fn killing_the_leader_just_before_each_step_of_the_close_changes_no_event() {
    let undisturbed = events_of_a_close(&[]).await;
    let count = |wanted: fn(&event::Kind) -> bool| {
        undisturbed.iter().filter(|e| wanted(e.kind.as_ref().unwrap())).count()
    };
    assert_eq!(count(|kind| matches!(kind, event::Kind::Imbalance(_))), 2);
    assert_eq!(count(|kind| matches!(kind, event::Kind::Extended(_))), 1);
    assert_eq!(count(|kind| matches!(kind, event::Kind::Trade(_))), 1);
    assert_eq!(events_of_a_close(&["15:40", "16:00", "16:10"]).await, undisturbed);
}

#[tokio::test]
async fn each_day_gets_a_new_secret_seed_that_matches_the_hash_published_before_it() {
    let cluster = Cluster::trading(&["--clock=manual", "--holidays=2026-01-06"]).await;
    cluster.command(&["market", "advance-clock", "2026-01-12T18:00"]).ok();
    let mut feed = cluster.client().market_data(&[], 1).await.unwrap();
    let (mut dates, mut seeds) = (Vec::new(), std::collections::HashSet::new());
    for _ in 0..5 {
        use tamarack_proto::v1::market_update::Kind::{DayEnded, DayStarted};
        let started = next_where(&mut feed, |update| {
            if let DayStarted(day) = update.kind? { Some(day) } else { None }
        })
        .await;
        let ended =
            next_where(
                &mut feed,
                |update| if let DayEnded(day) = update.kind? { Some(day) } else { None },
            )
            .await;
        assert_eq!(
            tamarack_engine::Seed(ended.seed[..].try_into().unwrap()).hash(),
            started.seed_hash[..]
        );
        assert!(seeds.insert(ended.seed));
        dates.push(started.date);
    }
    assert_eq!(dates, ["2026-01-05", "2026-01-07", "2026-01-08", "2026-01-09", "2026-01-12"]);
}

#[tokio::test]
async fn an_operator_halts_resumes_changes_and_delists_from_the_command_line() {
    let cluster = Cluster::trading(&["--clock=manual"]).await;
    let client = cluster.client();
    let market = |arguments: &[&str]| cluster.command(&[&["market"], arguments].concat());
    let state = async || {
        client
            .inspect(tamarack_proto::v1::InspectRequest { symbol: "XYZ".into(), orders: false })
            .await
            .unwrap()
    };
    accept(&client, NewOrder { market: true, ..order("b", Side::Buy, 100, "") }).await;
    market(&["advance-clock", "10:00"]).ok();
    market(&["force-open", "XYZ"]).ok();
    market(&["halt", "XYZ"]).ok();
    assert_eq!(state().await.statistics.unwrap().phase(), tamarack_proto::v1::Phase::Halted);
    market(&["halt", "XYZ"]).fails(1, "already_halted");
    market(&["halt", "two words"]).fails(2, "printable ASCII");
    market(&["kill-switch", "A"]).ok();
    market(&["kill-switch", "A", "--release"]).ok();
    market(&["resume", "XYZ"]).ok();
    market(&["set-odd-lot-quote", "XYZ", "--bid", "9.99"]).ok();

    let change = cluster.dir.path().join("change.csv");
    std::fs::write(&change, "Symbol;Board lot\nXYZ;10\n").unwrap();
    market(&["change-listings", change.to_str().unwrap()]).ok();
    market(&["change-rules", "edition=2017"]).ok();
    market(&["change-rules", "edition=1999"]).fails(2, "edition");
    market(&["set-calendar", "--holidays", "2026-01-06"]).ok();
    let terms = |market: tamarack_proto::v1::InspectResponse| {
        (market.rules.unwrap().edition(), market.statistics.unwrap().board_lot)
    };
    market(&["advance-clock", "2026-01-06T10:00"]).ok();
    assert_eq!(terms(state().await), (tamarack_proto::v1::Edition::Edition2024, 100));
    market(&["advance-clock", "2026-01-07T10:00"]).ok();
    assert_eq!(terms(state().await), (tamarack_proto::v1::Edition::Edition2017, 10));

    accept(&client, bid("c")).await;
    market(&["delist", "XYZ"]).ok();
    assert_eq!(state().await.statistics, None);
}
