//! Times one broker's orders while another credential does its worst, and then overloads the cluster
//! with clients that time out and resend. It needs Linux.
//!
//! ```sh
//! cargo build --release
//! cargo run --release -p tamarack-faults --example isolation -- target/release/tamarack [ROW]
//! ```

mod bystander;
mod callers;
#[path = "../dev/mod.rs"]
mod dev;
mod loads;
mod overload;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tamarack_client::Client;
use tamarack_proto::v1::*;
use tokio::time::{sleep, timeout};

use self::bystander::Bystander;
use self::callers::Caller;
use self::dev::Result;
use self::loads::Load;

const RUN: Duration = Duration::from_secs(4);

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files })?;
    let is_wanted = |row: &str| std::env::args().nth(2).is_none_or(|wanted| row.contains(&wanted));
    for load in Load::ALL.into_iter().filter(|(load, _)| is_wanted(&format!("{load:?}"))) {
        dev::with_cluster("shifted", async |client, dir| beside(load, client, dir).await).await?;
    }
    if is_wanted("Overload") {
        dev::with_cluster("shifted", async |client, _| overload::measure(client).await).await?;
    }
    Ok(())
}

async fn beside((load, count): (Load, usize), client: Client, dir: &Path) -> Result<()> {
    let operator = callers::secure(client).await?;
    let hog = Caller::new(&operator, "HOG").await?;
    load.prepare(&hog).await?;
    let bystander = Bystander::start(Caller::new(&operator, "QUIET").await?);
    let (term, began) = (callers::term(&operator).await, Instant::now());
    sleep(RUN).await;
    let (usual, began) = (bystander.waits_since(began), Instant::now());
    if let Ok(ended) = timeout(RUN, load.run(count, &hog)).await {
        ended?;
    }
    let waits = bystander.waits_since(began);
    let (elections, peak) = (callers::term(&operator).await - term, peak_mib(dir)?);
    println!("{load:?}: {waits} against {usual}; {elections} elections; peak {peak} MiB");
    Ok(())
}

/// Of the largest node.
fn peak_mib(dir: &Path) -> Result<u64> {
    let peak = |node| -> Result<u64> {
        let pid = fs::read_to_string(dir.join(format!("node{node}/pid")))?;
        let status = fs::read_to_string(format!("/proc/{}/status", pid.trim()))?;
        let kib = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
        Ok(kib.ok_or("no peak")?.parse::<u64>()? >> 10)
    };
    (1..=3).map(peak).try_fold(0, |most, peak| Ok(most.max(peak?)))
}
