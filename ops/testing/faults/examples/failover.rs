//! Measures the time from a fault in the leader to the next acknowledgement.
//!
//! ```sh
//! cargo build --release
//! cargo run --release -p tamarack-faults --example failover -- target/release/tamarack
//! ```

mod dev;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tamarack_client::{Client, Session};
use tamarack_proto::v1::{CancelOrder, NodeRole};
use tokio::time::sleep;

use self::dev::Result;

const TRIALS: usize = 10;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    dev::with_cluster("shifted", measure).await
}

async fn measure(client: Client, dir: &Path) -> Result<()> {
    let session = client.session("failover").await?;
    let signals = [Signal::KILL, Signal::STOP, Signal::TERM];
    for (fault, signal) in ["process dies", "goes silent", "hands over"].into_iter().zip(signals) {
        let mut pauses = Vec::new();
        for _ in 0..TRIALS {
            let pid = fs::read_to_string(dir.join(steady_leader(&client).await).join("pid"))?;
            let pid = Pid::from_raw(pid.trim().parse()?).ok_or("no pid")?;
            let pause = longest_pause(&session, || kill_process(pid, signal)).await;
            kill_process(pid, Signal::CONT).ok();
            pauses.push(pause?.as_secs_f64() * 1e3);
        }
        pauses.sort_by(f64::total_cmp);
        let median = pauses[TRIALS / 2 - 1].midpoint(pauses[TRIALS / 2]);
        let (least, most) = (pauses[0], pauses[TRIALS - 1]);
        println!("the leader {fault}: median {median:.0} ms, from {least:.0} to {most:.0}");
    }
    Ok(())
}

/// The longest wait for an acknowledgement just after `fault`. A signal takes a moment to act, so
/// the very next one could still be the old leader's.
async fn longest_pause(
    session: &Session,
    fault: impl FnOnce() -> rustix::io::Result<()>,
) -> Result<Duration> {
    let command = CancelOrder { broker: "007".to_owned(), client_order_id: "none".to_owned() };
    session.execute(command.clone()).await?;
    let began = Instant::now();
    fault()?;
    let (mut last, mut longest) = (began, Duration::ZERO);
    while last - began < Duration::from_millis(300) {
        session.execute(command.clone()).await?;
        (longest, last) = (longest.max(last.elapsed()), Instant::now());
    }
    Ok(longest)
}

/// The leader's name, once all three have been ready for a while.
async fn steady_leader(client: &Client) -> String {
    let mut ready_in_a_row = 0;
    loop {
        sleep(Duration::from_millis(100)).await;
        let mut ready = dev::statuses(client).await;
        ready.retain(|status| status.ready);
        ready_in_a_row = if ready.len() == 3 { ready_in_a_row + 1 } else { 0 };
        match ready.into_iter().find(|status| status.role() == NodeRole::Leader) {
            Some(leader) if ready_in_a_row > 3 => return leader.name,
            _ => {}
        }
    }
}
