//! Quotes five prices a side in BIRCH on `tamarack dev`, and watches them reach a local book.
//! The exchange cancels them a second after this program ends, however it ends.
#![allow(clippy::print_stdout)]

use tamarack_client::proto::OutcomeStatus;
use tamarack_client::{Client, Decimal, Order, SessionOptions};

const DEPTH: usize = 5;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let cluster = std::env::var("TAMARACK_CLUSTER").unwrap_or("127.0.0.1:7400".into());
    let client = Client::connect(cluster.split(',')).await?;
    let options = SessionOptions::default().cancel_on_disconnect();
    let session = client.session_with("make-market", options).await?;
    let last: Decimal = client.statistics("BIRCH").await?.last.parse()?;
    let mut live = client.live_book("BIRCH").await?;

    // All are sent before any is answered, so they share a round trip.
    let mut pending = Vec::new();
    for step in 1..=DEPTH {
        let away = Decimal::new(step as i64, 2);
        let bid = Order::buy(format!("bid{step}"), "BIRCH", 500, last - away);
        let offer = Order::sell(format!("offer{step}"), "BIRCH", 500, last + away);
        for order in [bid, offer] {
            pending.push(session.send(order.broker("042").post_only()).await);
        }
    }
    for outcome in pending {
        let outcome = outcome.await?;
        if outcome.status() == OutcomeStatus::Rejected {
            return Err(outcome.advice.into());
        }
    }

    while live.book().offers().count() < DEPTH {
        live.next().await?;
    }
    for (bid, offer) in live.book().bids().zip(live.book().offers()) {
        println!("{} at {} | {} at {}", bid.quantity, bid.price, offer.quantity, offer.price);
    }
    Ok(())
}
