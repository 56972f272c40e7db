//! Sessions that are offered three times what the cluster can take, and that give up on a stream and
//! resend whenever an answer is late.

use std::cell::Cell;
use std::collections::VecDeque;

use prost::Message;
use prost::bytes::Bytes;
use tamarack_proto::SliceCodec;
use tamarack_proto::limits::SESSION_WINDOW;
use tokio::sync::mpsc;
use tokio::time::timeout_at;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Streaming, client::Grpc};

use super::*;

const BATCH: u64 = 1_024;
const CREDENTIALS: usize = 8;
const RUN: Duration = Duration::from_secs(8);
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Tally {
    acknowledged: Cell<u64>,
    resends: Cell<u64>,
}

pub async fn measure(client: Client) -> Result<()> {
    let operator = callers::secure(client).await?;
    let mut traders = Vec::new();
    for number in 0..CREDENTIALS {
        traders.push(Caller::new(&operator, &format!("T{number}")).await?);
    }
    let bystander = Bystander::start(Caller::new(&operator, "QUIET").await?);
    let (term, began) = (callers::term(&operator).await, Instant::now());
    sleep(Duration::from_secs(1)).await;
    let usual = bystander.waits_since(began);

    let (best, _) = run(&traders, "calm", 4, Duration::from_secs(60)).await?;
    // What arrives at three times that rate, in the time that a client waits.
    let outstanding = 3.0 * best * PATIENCE.as_secs_f64();
    let sessions = (outstanding / SESSION_WINDOW as f64).ceil() as usize;
    let (overloaded, resends) = run(&traders, "storm", sessions, PATIENCE).await?;
    sleep(Duration::from_secs(1)).await;
    let calm = Instant::now();
    sleep(Duration::from_secs(1)).await;
    let (percent, after) = (100.0 * overloaded / best, bystander.waits_since(calm));
    let elections = callers::term(&operator).await - term;
    println!(
        "Overload: {overloaded:.0} commands a second on {sessions} sessions with {resends} resends, \
         {percent:.0}% of {best:.0}; in the second second after it {after} against {usual}; {elections} elections"
    );
    Ok(())
}

/// Runs `count` sessions that each `wait` so long for an answer. Returns the commands acknowledged in
/// each second, and how often a session began again.
async fn run(traders: &[Caller], name: &str, count: usize, wait: Duration) -> Result<(f64, u64)> {
    let tally = Tally::default();
    let trading = traders.iter().cycle().take(count).enumerate();
    let trading = trading.map(|(at, trader)| trade(trader, format!("{name}{at}"), wait, &tally));
    timeout(RUN, try_join_all(trading)).await.ok().transpose()?;
    Ok((tally.acknowledged.get() as f64 / RUN.as_secs_f64(), tally.resends.get()))
}

/// A `TradeRequest` or a `TradeResponse`, with its parts left encoded. Making three times what the
/// cluster takes would otherwise cost more processor than the cluster has.
#[derive(Message)]
struct Encoded {
    #[prost(bytes = "bytes", optional, tag = "1")]
    open: Option<Bytes>,
    #[prost(bytes = "bytes", optional, tag = "2")]
    batch: Option<Bytes>,
}

/// Keeps its window full, for ever.
async fn trade(trader: &Caller, name: String, patience: Duration, tally: &Tally) -> Result<()> {
    let mut node = Grpc::new(trader.connect()?);
    let commands = trader.churn(&name, "BIG", BATCH as usize);
    let commands = Batch { commands, ..Default::default() }.encode_to_vec();
    let open = Bytes::from(OpenSession { name, instance: 1, ..Default::default() }.encode_to_vec());
    let mut acknowledged = 0;
    loop {
        let (requests, outgoing) = mpsc::unbounded_channel();
        requests.send(Encoded { open: Some(open.clone()), batch: None })?;
        let request = trader.request(UnboundedReceiverStream::new(outgoing));
        let path = "/tamarack.v1.OrderEntryService/Trade".parse()?;
        node.ready().await?;
        let mut answers: Streaming<Encoded> =
            node.streaming(request, path, SliceCodec::default()).await?.into_inner();
        // Each request has a deadline of its own: first the opening's, then the batches'.
        let (mut deadlines, mut sent) = (VecDeque::from([Instant::now() + patience]), acknowledged);
        while let Some(deadline) = deadlines.pop_front()
            && let Ok(Ok(Some(answer))) = timeout_at(deadline.into(), answers.message()).await
        {
            if answer.batch.is_some() {
                acknowledged += BATCH;
                tally.acknowledged.update(|count| count + BATCH);
            }
            while sent < acknowledged + SESSION_WINDOW as u64 {
                // Joined messages decode as one, so the commands are encoded only once.
                let before = Batch { first_sequence: sent + 1, ..Default::default() };
                let after = Batch { acknowledged, ..Default::default() };
                let batch =
                    [&before.encode_to_vec()[..], &commands, &after.encode_to_vec()].concat();
                requests.send(Encoded { open: None, batch: Some(batch.into()) }).ok();
                deadlines.push_back(Instant::now() + patience);
                sent += BATCH;
            }
        }
        tally.resends.update(|count| count + 1);
    }
}
