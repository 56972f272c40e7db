//! Times the close of 3,000 symbols that hold 1,000,000 orders on a cluster, and counts elections.
//!
//! ```sh
//! cargo build --release
//! cargo run --release -p tamarack-faults --example close -- target/release/tamarack
//! ```

mod dev;

use std::io::{self, Write};
use std::time::{Duration, Instant};

use tamarack_client::Client;
use tamarack_faults::Dice;
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{Listing, Listings, NewOrder, OutcomeStatus, Side, TimeInForce};

use self::dev::Result;

const SYMBOLS: u64 = 3_000;
const ORDERS: u64 = 1_000_000;
const MINUTE_NS: i64 = 60_000_000_000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    dev::with_cluster("manual", async |client, _| {
        measure(client.with_timeout(Duration::from_secs(120))).await
    })
    .await
}

async fn measure(client: Client) -> Result<()> {
    let listing = |number| Listing {
        symbol: format!("S{number}"),
        previous_close: "10".to_owned(),
        market_on_close: true,
        ..Default::default()
    };
    client.submit(Kind::List(Listings { listings: (0..SYMBOLS).map(listing).collect() })).await?;
    let seven = client.inspect(Default::default()).await?.time_ns;
    let clock_to =
        |hour: i64, minute| Kind::AdvanceClockToNs(seven + ((hour - 7) * 60 + minute) * MINUTE_NS);
    client.submit(clock_to(15, 0)).await?;

    let (session, mut dice, mut pending) =
        (client.session("close").await?, Dice::new(0, 0), Vec::new());
    for number in 0..ORDERS {
        pending.push(session.send(order(number, &mut dice)).await);
    }
    for outcome in pending {
        (outcome.await?.status() == OutcomeStatus::Accepted)
            .then_some(())
            .ok_or("an order was rejected")?;
    }

    let term = async || {
        client
            .statuses()
            .await
            .into_iter()
            .filter_map(|(_, status)| Some(status.ok()?.term))
            .max()
            .unwrap_or(0)
    };
    for (step, hour, minute) in [("imbalance", 15, 40), ("close", 16, 0), ("expiry", 17, 0)] {
        let (term_before, events_before) =
            (term().await, client.inspect(Default::default()).await?.event_sequence);
        let began = Instant::now();
        session.execute(clock_to(hour, minute)).await?;
        let took = began.elapsed();
        // An election could still come while the followers apply it and all three write it out.
        tokio::time::sleep(Duration::from_secs(3)).await;
        let events = client.inspect(Default::default()).await?.event_sequence - events_before;
        writeln!(
            io::stdout(),
            "{step}: {events} events, acknowledged in {took:.2?}, {} elections",
            term().await - term_before
        )?;
    }
    Ok(())
}

/// A fifth are for the close, at prices that cross; the rest lie either side of $10.
fn order(number: u64, dice: &mut Dice) -> NewOrder {
    let (buys, on_close) = (dice.one_in(2), dice.one_in(5));
    let distance = dice.among(1..if on_close { 5 } else { 30 });
    let cents = if buys == on_close { 1_000 + distance } else { 1_000 - distance };
    NewOrder {
        broker: format!("{:03}", dice.among(2..40)),
        client_order_id: number.to_string(),
        symbol: format!("S{}", number % SYMBOLS),
        side: if buys { Side::Buy } else { Side::Sell }.into(),
        quantity: 100 * dice.among(1..10),
        price: format!("{}.{:02}", cents / 100, cents % 100),
        time_in_force: if on_close { TimeInForce::Closing } else { TimeInForce::Day }.into(),
        ..Default::default()
    }
}
