//! How late timers are: from when a held Long Life cancel falls due until its report arrives.

use std::time::Duration;

use anyhow::{Result, bail};
use tamarack_client::{Client, Session};
use tamarack_proto::v1::{CancelOrder, ClockMode, InspectRequest, NewOrder, Side, report};
use tokio::time::{Instant, sleep};

use super::flow::symbol;
use super::market::require;
use super::tally::Tally;

const BROKER: &str = "BENCH-LL";
/// A round's orders are entered over less than their resting time, so that the cluster has nothing
/// else to do when their cancels fall due.
const ROUND_ORDERS: usize = 64;
const GAP: Duration = Duration::from_millis(10);

pub async fn lateness(client: &Client, end: Instant) -> Result<Tally> {
    if client.inspect(InspectRequest::default()).await?.clock() == ClockMode::Manual {
        bail!("no timer falls due while a manual clock stands still; use a cluster without one");
    }
    let (session, mut reports) = (client.session(BROKER).await?, client.reports(BROKER, 0).await?);
    let origin = Instant::now();
    let elapsed_ns = || origin.elapsed().as_nanos() as i64;
    let (mut sent, mut stamped, mut heard) = (Vec::new(), Vec::new(), Vec::new());
    while heard.is_empty() || Instant::now() < end {
        let round_end = heard.len() + ROUND_ORDERS;
        let send = async {
            for number in 0..ROUND_ORDERS {
                sent.push(elapsed_ns());
                enter_and_cancel(&session, number).await?;
                sleep(GAP).await;
            }
            anyhow::Ok(())
        };
        let listen = async {
            while heard.len() < round_end {
                let report = reports.next().await?;
                match report.kind {
                    Some(report::Kind::Accepted(_)) => stamped.push(report.time_ns),
                    Some(report::Kind::Cancelled(_)) => heard.push(elapsed_ns() - report.time_ns),
                    _ => {}
                }
            }
            Ok(())
        };
        tokio::try_join!(send, listen)?;
    }
    // The market's time at `origin`. An order is stamped after it is sent, so each gives a figure
    // that is too high, and even the lowest can only overstate the lateness.
    let origin_ns = stamped.iter().zip(sent).map(|(stamp, sent)| stamp - sent).min().unwrap_or(0);
    let mut tally = Tally::default();
    for heard in heard {
        tally.count(Duration::from_nanos((origin_ns + heard).max(0) as u64));
    }
    Ok(tally)
}

async fn enter_and_cancel(session: &Session, number: usize) -> Result<()> {
    let cancel = CancelOrder { broker: BROKER.to_owned(), client_order_id: number.to_string() };
    let order = NewOrder {
        broker: cancel.broker.clone(),
        client_order_id: cancel.client_order_id.clone(),
        symbol: symbol(0),
        side: Side::Buy.into(),
        quantity: 100,
        price: "24.00".to_owned(),
        long_life: true,
        ..Default::default()
    };
    require(session.execute(order).await?, "enter a Long Life order")?;
    require(session.execute(cancel).await?, "cancel a Long Life order")
}
