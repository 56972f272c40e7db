//! A `tamarack dev` cluster for a benchmark, run by the program that the first argument names.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tamarack_client::Client;
use tamarack_proto::v1::GetStatusResponse;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PORT: &str = "17400";

/// Runs `measure` with a client and the cluster's folder, and then stops the cluster.
pub async fn with_cluster(
    clock: &str,
    measure: impl AsyncFnOnce(Client, &Path) -> Result<()>,
) -> Result<()> {
    let mut dev = Command::new(std::env::args().nth(1).ok_or("name the tamarack program")?);
    let dir = tempfile::tempdir()?;
    dev.args(["dev", "--clock", clock, "--port", PORT, "--dir"]).arg(dir.path());
    let mut dev = dev.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    BufReader::new(dev.stdout.as_mut().ok_or("no output")?).read_line(&mut String::new())?;
    let client = Client::connect([format!("127.0.0.1:{PORT}")]).await;
    let measured = async { measure(client?, dir.path()).await }.await;
    kill_process(Pid::from_child(&dev), Signal::TERM)?;
    dev.wait()?;
    measured
}

/// The answers of the nodes that give one, the latest term's last.
pub async fn statuses(client: &Client) -> Vec<GetStatusResponse> {
    let mut statuses: Vec<_> = client.statuses().await.into_iter().flat_map(|it| it.1).collect();
    statuses.sort_by_key(|status| status.term);
    statuses
}
