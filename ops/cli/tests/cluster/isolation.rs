//! What one client does to its connections and calls costs nobody else theirs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::{
    Batch, CancelOrder, Command, OpenSession, SubmitRequest, TradeRequest, TradeResponse,
    trade_request::Kind,
};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status, Streaming};

use crate::support::*;

/// An election would end sessions for a reason of its own.
const STEADY: &str = "--election-timeout-ms=20000";

fn open(name: &str) -> TradeRequest {
    let open = OpenSession { name: name.to_owned(), instance: 1, ..Default::default() };
    TradeRequest { kind: Some(Kind::Open(open)) }
}

fn batch(first_sequence: u64, commands: Vec<Command>) -> TradeRequest {
    let batch = Batch { first_sequence, commands, acknowledged: first_sequence - 1 };
    TradeRequest { kind: Some(Kind::Batch(batch)) }
}

/// A session that never reconnects.
struct Bare {
    requests: mpsc::UnboundedSender<TradeRequest>,
    responses: Streaming<TradeResponse>,
    next: u64,
}

impl Bare {
    async fn open(channel: &Channel, name: &str) -> Self {
        eventually("a session opens", async || {
            let (requests, outgoing) = mpsc::unbounded_channel();
            requests.send(open(name)).unwrap();
            let mut node = OrderEntryServiceClient::new(channel.clone());
            let responses = node.trade(UnboundedReceiverStream::new(outgoing)).await;
            let mut responses = responses.ok()?.into_inner();
            responses.message().await.ok()??;
            Some(Self { requests, responses, next: 1 })
        })
        .await
    }

    async fn run(&mut self, commands: Vec<Command>) -> Result<(), Status> {
        let count = commands.len() as u64;
        self.requests.send(batch(self.next, commands)).ok();
        self.next += count;
        self.responses.message().await.map(|answer| drop(answer.unwrap()))
    }

    async fn trade(&mut self) -> Result<(), Status> {
        self.run(vec![bid(self.next).into()]).await
    }
}

#[tokio::test]
async fn idle_connections_neither_use_up_a_nodes_files_nor_keep_a_newcomer_out() {
    let limit = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit }).ok();
    let mut cluster = Cluster::planned_trading(&[STEADY, "--snapshot-entries=10"]);
    cluster.open_files = Some(512);
    cluster.start_all().await;
    let leader = cluster.leader().await;
    let mut earlier = Bare::open(&plain_channel(&cluster.address(leader)), "earlier").await;

    let mut idle = Vec::new();
    for _ in 0..600 {
        let connected = tokio::time::timeout(PATIENCE, TcpStream::connect(cluster.address(leader)));
        idle.push(connected.await.unwrap().unwrap());
    }
    let mut later = Bare::open(&plain_channel(&cluster.address(leader)), "later").await;
    for _ in 0..15 {
        earlier.trade().await.unwrap();
        later.trade().await.unwrap();
    }
    cluster.status_where(leader, "it has written a snapshot", |now| now.snapshot > 20).await;
}

#[tokio::test]
async fn a_node_that_may_open_too_few_files_says_so_and_does_not_start() {
    let mut cluster = Cluster::planned(&[]);
    cluster.open_files = Some(256);
    cluster.start(0);
    assert!(!cluster.exited(0).await.success());
    assert!(cluster.log(0).contains("the limit on open files: is 256"), "{}", cluster.log(0));
}

#[tokio::test]
async fn calls_that_time_out_during_a_stall_do_not_end_a_session_beside_them() {
    let cluster = Cluster::trading(&[STEADY]).await;
    let leader = cluster.leader().await;
    for node in [leader, (leader + 1) % 3] {
        let channel = plain_channel(&cluster.address(node));
        let mut bystander = Bare::open(&channel, &format!("bystander{node}")).await;
        cluster.signal(leader, Signal::STOP);
        let hasty = (0..200).map(async |number| {
            let request = SubmitRequest {
                request_id: format!("{number}"),
                command: Some(bid("hasty").into()),
            };
            let mut node = OrderEntryServiceClient::new(channel.clone());
            tokio::time::timeout(Duration::from_millis(200), node.submit(request)).await.is_err()
        });
        assert!(join_all(hasty).await.contains(&true));
        // Lets the resets leave.
        tokio::task::yield_now().await;
        cluster.signal(leader, Signal::CONT);
        bystander.trade().await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn small_frames_on_a_session_that_is_never_read_do_not_end_another_on_its_connection() {
    /// More than h2 would let wait on a connection, by default.
    const FRAMES: u64 = 30_000;
    let cluster = Cluster::trading(&[STEADY]).await;
    let leader =
        Endpoint::from_shared(format!("http://{}", cluster.address(cluster.leader().await)));
    let channel = leader.unwrap().initial_stream_window_size(1 << 10).connect_lazy();
    let mut bystander = Bare::open(&channel, "bystander").await;

    let sent = Arc::new(AtomicU64::new(0));
    let counted = Arc::clone(&sent);
    let cancels = stream::iter(1..=FRAMES).then(move |number| {
        counted.store(number, Ordering::Relaxed);
        let cancel = CancelOrder { broker: "A".into(), client_order_id: "x".into() };
        // What is ready together would share a frame.
        async move {
            tokio::task::yield_now().await;
            batch(number, vec![cancel.into()])
        }
    });
    let requests = stream::iter([open("unread")]).chain(cancels).chain(stream::pending());
    let _unread = OrderEntryServiceClient::new(channel).trade(requests).await.unwrap();
    while sent.load(Ordering::Relaxed) < FRAMES {
        bystander.trade().await.unwrap();
    }
    bystander.trade().await.unwrap();
}

#[tokio::test]
async fn a_request_beyond_a_limit_is_refused_by_name_on_every_node() {
    let cluster = Cluster::trading(&[STEADY]).await;
    for node in 0..3 {
        let channel = plain_channel(&cluster.address(node));
        let mut session = Bare::open(&channel, &format!("long{node}")).await;
        let refusal = session.run(vec![Command::default(); 100_000]).await.unwrap_err();
        assert_eq!(refusal.message(), "batch.commands: there are more than 4096");
        let mut session = Bare::open(&channel, &format!("large{node}")).await;
        let refusal = session.run(vec![bid("x".repeat(5 << 20)).into()]).await.unwrap_err();
        assert_eq!(refusal.code(), Code::OutOfRange, "{refusal:?}");
    }
}

#[tokio::test]
async fn a_session_through_a_follower_ends_in_a_listed_status_however_the_leader_goes() {
    let mut cluster = Cluster::trading(&[]).await;
    for signal in [Signal::KILL, Signal::TERM, Signal::STOP] {
        let leader = cluster.leader().await;
        let follower = plain_channel(&cluster.address((leader + 1) % 3));
        let mut session = Bare::open(&follower, &signal.as_raw().to_string()).await;
        cluster.signal(leader, signal);
        let ended = loop {
            if let Err(status) = session.trade().await {
                break status;
            }
        };
        assert_eq!(ended.code(), Code::Unavailable, "{ended:?}");
        assert!(["OUTCOME_UNKNOWN", "NOT_LEADER"].contains(&&*reason_of(&ended)), "{ended:?}");
        cluster.restart_with(leader, &[]).await;
    }
}
