//! How late timers are: from when a held Long Life cancel falls due until its report arrives.

use std::time::Duration;

use tamarack_client::{Cancel, Client, Decimal, Order, Session};
use tamarack_proto::v1::{ClockMode, report};
use tamarack_workload::Profile;
use tokio::time::{Instant, sleep};

use crate::Tally;
use crate::error::{LoadError, Result, require};

const BROKER: &str = "BENCH-LL";
/// A round's orders are entered over less than their resting time, so that the cluster has nothing
/// else to do when their cancels fall due.
const ROUND_ORDERS: usize = 64;
const GAP: Duration = Duration::from_millis(10);

pub(crate) async fn lateness(client: &Client, end: Instant) -> Result<Tally> {
    if client.inspect(Default::default()).await?.clock() == ClockMode::Manual {
        let problem =
            "no timer falls due while a manual clock stands still; use a cluster without one";
        return Err(LoadError::Market(problem.to_owned()));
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
            Result::Ok(())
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
    heard.iter().for_each(|at| tally.count(Duration::from_nanos((origin_ns + at).max(0) as u64)));
    Ok(tally)
}

async fn enter_and_cancel(session: &Session, number: usize) -> Result<()> {
    let (id, symbol) = (number.to_string(), Profile::load(0, 0).symbols[0]);
    let order = Order::buy(&id, symbol.as_str(), 100, Decimal::new(2_400, 2)).long_life();
    require(session.execute(order.broker(BROKER)).await?, "enter a Long Life order")?;
    require(session.execute(Cancel::of(id).broker(BROKER)).await?, "cancel a Long Life order")
}
