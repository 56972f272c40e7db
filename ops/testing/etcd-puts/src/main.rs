//! `etcd-puts ADDRESS IN_FLIGHT SECONDS` keeps that many puts of about an order's size in flight
//! at an etcd leader, and prints the rate and latency as JSON.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use hdrhistogram::Histogram;
use tokio::task::JoinSet;
use tonic::client::Grpc;
use tonic::codegen::http::uri::PathAndQuery;
use tonic::transport::{Channel, Endpoint};
use tonic_prost::ProstCodec;

const CONNECTIONS: usize = 4;

#[derive(prost::Message)]
struct PutRequest {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(bytes = "vec", tag = "2")]
    value: Vec<u8>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let [address, in_flight, seconds] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        bail!("usage: etcd-puts ADDRESS IN_FLIGHT SECONDS");
    };
    let mut channels = Vec::new();
    for _ in 0..CONNECTIONS {
        channels.push(Endpoint::from_shared(format!("http://{address}"))?.connect().await?);
    }
    let start = Instant::now();
    let end = start + Duration::from_secs(seconds.parse()?);
    let writers = (0..in_flight.parse()?).zip(channels.iter().cycle());
    let writers: JoinSet<_> = writers.map(|(key, to)| put_until(end, key, to.clone())).collect();

    let mut latencies_us = Histogram::<u64>::new(3)?;
    for latencies in writers.join_all().await {
        latencies?.iter().try_for_each(|it| latencies_us.record(it.as_micros() as u64))?;
    }
    let [p50, p99] = [0.5, 0.99].map(|q| latencies_us.value_at_quantile(q) as f64 / 1_000.0);
    let rate = (latencies_us.len() as f64 / start.elapsed().as_secs_f64()) as u64;
    let figures = serde_json::json!({ "commands_per_second": rate, "p50_ms": p50, "p99_ms": p99 });
    Ok(writeln!(std::io::stdout(), "{figures}")?)
}

async fn put_until(end: Instant, key: u32, channel: Channel) -> Result<Vec<Duration>> {
    let (mut etcd, mut latencies) = (Grpc::new(channel), Vec::new());
    while let sent = Instant::now()
        && sent < end
    {
        let put = PutRequest { key: format!("{key:08}"), value: vec![b'x'; 32] };
        let path = PathAndQuery::from_static("/etcdserverpb.KV/Put");
        etcd.ready().await?;
        etcd.unary(tonic::Request::new(put), path, ProstCodec::<_, ()>::default()).await?;
        latencies.push(sent.elapsed());
    }
    Ok(latencies)
}
