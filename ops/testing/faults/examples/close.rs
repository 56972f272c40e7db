//! Times the close of 3,000 symbols that hold 1,000,000 orders on a cluster, and counts elections.
//!
//! ```sh
//! cargo build --release
//! cargo run --release -p tamarack-faults --example close -- target/release/tamarack
//! ```

mod dev;

use std::time::{Duration, Instant};

use tamarack_client::Client;
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{Listing, Listings, OutcomeStatus};
use tamarack_workload::{Flow, Profile, Random, Spread, instructions, names, to_wire};

use self::dev::Result;

const SYMBOLS: u64 = 3_000;
const ORDERS: usize = 1_000_000;
const MINUTE_NS: i64 = 60_000_000_000;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    dev::with_cluster("manual", async |client, _| measure(client).await).await
}

async fn measure(client: Client) -> Result<()> {
    let client = client.with_timeout(Duration::from_secs(120));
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

    // A fifth are for the close, mostly at prices that cross. The rest lie either side of $10.
    let profile = Profile {
        symbols: names("S", 0..SYMBOLS),
        brokers: names("0", 2..40),
        depth: Spread(1..=29, 1),
        kinds: vec![(20, instructions::on_close)],
        ..Profile::plain().behind_the_quote()
    };
    let (session, mut pending) = (client.session("close").await?, Vec::new());
    for command in Flow::new(profile, Random::new(0)).take(ORDERS) {
        pending.push(session.send(to_wire(command)).await);
    }
    for outcome in pending {
        if outcome.await?.status() != OutcomeStatus::Accepted {
            return Err("an order was rejected".into());
        }
    }

    let term = async || dev::statuses(&client).await.pop().map_or(0, |status| status.term);
    let sequence = async || client.inspect(Default::default()).await.map(|it| it.event_sequence);
    for (step, hour, minute) in [("imbalance", 15, 40), ("close", 16, 0), ("expiry", 17, 0)] {
        let (term_before, events_before, began) = (term().await, sequence().await?, Instant::now());
        session.execute(clock_to(hour, minute)).await?;
        let took = began.elapsed();
        // An election could still come while the followers apply it and all three write it out.
        tokio::time::sleep(Duration::from_secs(3)).await;
        let (events, elections) = (sequence().await? - events_before, term().await - term_before);
        println!("{step}: {events} events, acknowledged in {took:.2?}, {elections} elections");
    }
    Ok(())
}
