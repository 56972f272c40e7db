//! A book rebuilt from the public feed, across a failover, is the engine's displayed book.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::Path;
use std::process::Stdio;

use tamarack_client::{Book, Client, Decimal, Feed};
use tamarack_proto::v1::{BookView, InspectRequest, MarketUpdate, Side, market_update};
use tempfile::TempDir;

use crate::support::*;

/// A reader of the whole feed, who misses nothing.
struct Reader {
    feed: Feed<MarketUpdate>,
    book: Book,
    next_sequence: u64,
}

impl Reader {
    async fn read_to(&mut self, sequence: u64) {
        while self.next_sequence < sequence {
            let update = next_where(&mut self.feed, Some).await;
            assert_eq!(update.sequence, self.next_sequence);
            self.book.apply(&update);
            self.next_sequence += 1;
        }
    }

    /// Catches up with a snapshot, and must agree with it order by order.
    async fn check(&mut self, client: &Client, symbol: &str) -> u64 {
        let snapshot = client.book(symbol, BookView::Orders).await.unwrap();
        self.read_to(snapshot.next_sequence).await;
        assert!(self.book == Book::from_snapshot(&snapshot), "at {}", snapshot.next_sequence);
        snapshot.next_sequence
    }
}

/// What each price shows, added up from the engine's own orders.
async fn shown(client: &Client, symbol: &str) -> BTreeMap<(Side, Decimal), u64> {
    let market = client.inspect(InspectRequest { symbol: symbol.into(), orders: true }).await;
    let mut levels = BTreeMap::new();
    for open in market.unwrap().orders.into_iter().filter(|open| open.shown_quantity > 0) {
        let level = (open.order.unwrap().side(), open.working_price.parse().unwrap());
        *levels.entry(level).or_default() += open.shown_quantity;
    }
    levels
}

async fn rebuild(scenario: &Path) {
    let mut cluster = Cluster::fresh().await;
    let (client, leader) = (cluster.client(), cluster.leader().await);
    // Given only the leader, so that the feed is surely cut.
    let at_leader = Client::builder([cluster.address(leader)]).timeout(PATIENCE).connect().await;
    let feed = at_leader.unwrap().market_data(&[], 1).await.unwrap();
    let mut command = program();
    command.arg("run").arg(scenario).args(["--timeout", "90", "--cluster", &cluster.addresses()]);
    // It cannot finish until its output is read, which is after the kill.
    let mut run = command.stdout(Stdio::piped()).spawn().unwrap();
    let symbol =
        next_where(&mut client.market_data(&[], 1).await.unwrap(), |update| match update.kind? {
            market_update::Kind::Listed(listing) => Some(listing.symbol),
            _ => None,
        })
        .await;

    let mut reader = Reader { feed, book: Book::new(&symbol), next_sequence: 1 };
    reader.read_to(200).await;
    let mut joined = client.live_book(&symbol).await.unwrap();
    cluster.kill(&[leader]);
    let after_kill = reader.check(&client, &symbol).await;
    let mut output = run.stdout.take().unwrap();
    tokio::task::spawn_blocking(move || io::copy(&mut output, &mut io::sink()))
        .await
        .unwrap()
        .unwrap();
    assert!(run.wait().unwrap().success());
    assert!(reader.check(&client, &symbol).await > after_kill + 1_000, "the kill came too late");

    let bids = reader.book.bids().map(|level| ((Side::Buy, level.price), level.quantity));
    let offers = reader.book.offers().map(|level| ((Side::Sell, level.price), level.quantity));
    let levels: BTreeMap<_, _> = bids.chain(offers).collect();
    assert!(levels.len() >= 10);
    assert_eq!(levels, shown(&client, &symbol).await);
    while *joined.book() != reader.book {
        let update = tokio::time::timeout(PATIENCE, joined.next()).await.unwrap().unwrap();
        assert!(update.sequence < reader.next_sequence, "a book joined on the way differs");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn generated_flow_gives_the_engines_book_across_a_failover() {
    let dir = TempDir::new().unwrap();
    let flow = dir.path().join("flow.scn");
    fs::write(&flow, tamarack(&["generate", "--commands", "30000", "--seed", "2"]).ok()).unwrap();
    rebuild(&flow).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a long scenario, such as real order flow, named by TAMARACK_TEST_FLOW"]
async fn given_flow_gives_the_engines_book_across_a_failover() {
    rebuild(std::env::var_os("TAMARACK_TEST_FLOW").unwrap().as_ref()).await;
}
