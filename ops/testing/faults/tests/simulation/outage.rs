//! A cluster that is down across the close, or a weekend, comes back as if it had only been idle.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tamarack_faults::SYMBOL;
use tamarack_proto::v1::event::Kind;
use tamarack_proto::v1::{CancelReason, Event, NewOrder, OutcomeStatus, Side, TimeInForce};

use crate::cluster::{Cluster, client};
use crate::machines::{START_NS, name};

const MINUTE_NS: i64 = 60_000_000_000;
const DAY_MINUTES: i64 = 24 * 60;
/// The simulation starts on a Tuesday at 10:00.
const FRIDAY_MIDNIGHT_NS: i64 = START_NS + (3 * DAY_MINUTES - 10 * 60) * MINUTE_NS;

/// Enters orders on a Friday at 15:30, is down until `back` minutes after that day's midnight, and
/// tells all that had happened by the time that it answers again.
fn after_an_outage(back: i64) -> Vec<String> {
    let Cluster { mut sim, machines, dir: _dir, .. } = Cluster::new(0, 3);
    let set_clocks = |minutes: i64| {
        for machine in &mut machines.lock().machines {
            machine.clock_error_ns = FRIDAY_MIDNIGHT_NS + minutes * MINUTE_NS - START_NS;
        }
    };
    set_clocks(15 * 60 + 30);
    sim.client("friday", async {
        enter("closing", Side::Buy, "10.05", TimeInForce::Closing).await;
        enter("day", Side::Sell, "10.02", TimeInForce::Day).await;
        enter("expiring", Side::Buy, "9.00", TimeInForce::Day).await;
        enter("lasting", Side::Buy, "9.10", TimeInForce::GoodTillCancelled).await;
        Ok(())
    });
    sim.run().unwrap();

    set_clocks(back);
    (0..3).for_each(|node| sim.bounce(name(node)));
    let told = Arc::new(Mutex::new(Vec::new()));
    let telling = Arc::clone(&told);
    sim.client("later", async move {
        let client = client(0..3, Duration::from_secs(30));
        let probe = tamarack_proto::v1::CancelOrder {
            broker: "A".to_owned(),
            client_order_id: "lasting".to_owned(),
        };
        assert_eq!(client.submit(probe).await?.status(), OutcomeStatus::Accepted);
        let mut events = client.events(1).await?;
        loop {
            match events.next().await? {
                Event { kind: Some(Kind::Cancelled(it)), .. }
                    if it.reason() == CancelReason::Requested =>
                {
                    return Ok(());
                }
                event => telling.lock().unwrap().extend(tell(event)),
            }
        }
    });
    sim.run().unwrap();
    told.lock().unwrap().split_off(1)
}

async fn enter(id: &str, side: Side, price: &str, time_in_force: TimeInForce) {
    let [broker, client_order_id, symbol, price] = ["A", id, SYMBOL, price].map(str::to_owned);
    let (side, time_in_force) = (side.into(), time_in_force.into());
    let order = NewOrder {
        broker,
        client_order_id,
        symbol,
        side,
        quantity: 100,
        price,
        time_in_force,
        ..Default::default()
    };
    let outcome = client(0..3, Duration::from_secs(30)).submit(order).await.unwrap();
    assert_eq!(outcome.status(), OutcomeStatus::Accepted, "{outcome:?}");
}

fn tell(event: Event) -> Option<String> {
    let what = match event.kind? {
        Kind::Imbalance(imbalance) => format!("imbalance {}", imbalance.quantity),
        Kind::Trade(trade) => format!("trade at {}", trade.price),
        Kind::Cancelled(cancelled) => format!("{} ends", cancelled.order?.client_order_id),
        Kind::DayStarted(day) => format!("{} starts", day.date),
        Kind::DayEnded(day) => format!("{} is over", day.date),
        _ => return None,
    };
    let minutes = (event.time_ns - FRIDAY_MIDNIGHT_NS) / MINUTE_NS % DAY_MINUTES;
    Some(format!("{:02}:{:02} {what}", minutes / 60, minutes % 60))
}

#[test]
fn every_timer_that_an_outage_spans_fires_once_at_its_own_time() {
    let story = [
        "15:40 imbalance 100",
        "16:00 trade at 10.02",
        "17:00 expiring ends",
        "17:00 2026-01-09 is over",
        "07:00 2026-01-12 starts",
    ];
    for (back, told) in [(15 * 60 + 45, 1), (16 * 60 + 5, 2), (3 * DAY_MINUTES + 10 * 60, 5)] {
        assert_eq!(
            std::thread::spawn(move || after_an_outage(back)).join().unwrap(),
            story[..told]
        );
    }
}
