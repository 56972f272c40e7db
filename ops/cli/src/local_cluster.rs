//! Three node processes on this machine, for `dev` and `demo`.

use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use clap::ValueEnum;
use rustix::process::{Pid, Signal, kill_process};
use tamarack_client::Client;
use tamarack_proto::v1::{GetStatusResponse, NodeRole};
use tokio::process::{Child, Command};
use tokio::time::{Instant, sleep, timeout};

use crate::serve::Clock;

pub const NODES: usize = 3;
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const START_WAIT_MAX: Duration = Duration::from_secs(300);
const STOP_WAIT_MAX: Duration = Duration::from_secs(5);

pub struct LocalCluster {
    dir: PathBuf,
    clock: Clock,
    listings: Option<PathBuf>,
    client_ports: [u16; NODES],
    peer_ports: [u16; NODES],
    nodes: [Option<Child>; NODES],
    client: Client,
}

/// The first `N` ports from `from` up that nothing listens on.
pub fn free_ports<const N: usize>(from: u16) -> Result<[u16; N]> {
    let candidates = (from..=u16::MAX).chain(1_024..from);
    let free: Vec<u16> = candidates.filter(|&port| is_free(port)).take(N).collect();
    free.try_into().map_err(|_| anyhow!("no port is free on 127.0.0.1"))
}

pub fn is_free(port: u16) -> bool {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
}

pub fn name(node: usize) -> String {
    format!("node{}", node + 1)
}

fn address(port: u16) -> String {
    format!("127.0.0.1:{port}")
}

impl LocalCluster {
    /// Plans the cluster, and starts nothing. Peers use the next free ports above the clients'.
    pub fn new(
        dir: &Path,
        client_ports: [u16; NODES],
        clock: Clock,
        listings: Option<PathBuf>,
    ) -> Result<Self> {
        Ok(Self {
            dir: dir.to_owned(),
            clock,
            listings,
            client_ports,
            peer_ports: free_ports(client_ports[NODES - 1].checked_add(1).unwrap_or(1_024))?,
            nodes: Default::default(),
            client: Client::builder(client_ports.map(address))
                .timeout(Duration::from_secs(120))
                .build()?,
        })
    }

    pub fn client(&self) -> &Client {
        &self.client
    }

    pub fn addresses(&self) -> String {
        self.client_ports.map(address).join(",")
    }

    pub fn data_dir(&self, node: usize) -> PathBuf {
        self.dir.join(name(node))
    }

    /// Starts the nodes that are not running, and waits until all can serve.
    pub async fn start_all(&mut self) -> Result<()> {
        for node in 0..NODES {
            if self.nodes[node].is_none() {
                self.start(node)?;
            }
        }
        let deadline = Instant::now() + START_WAIT_MAX;
        while self.ready().await.is_none() {
            if let Some((node, status)) = self.take_exited() {
                bail!("{} did not start ({status}): {}", name(node), self.last_words(node));
            }
            if Instant::now() > deadline {
                bail!(
                    "the nodes did not become ready; see node.log in {}",
                    self.data_dir(0).display()
                );
            }
            sleep(POLL_INTERVAL).await;
        }
        Ok(())
    }

    pub fn start(&mut self, node: usize) -> Result<()> {
        let dir = self.data_dir(node);
        fs::create_dir_all(&dir).with_context(|| format!("cannot create {}", dir.display()))?;
        let log = File::options().create(true).append(true).open(dir.join("node.log"))?;
        let peers =
            (0..NODES).map(|peer| format!("{}={}", name(peer), address(self.peer_ports[peer])));
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(["serve", "--supervised", "--name", &name(node)])
            .args(["--listen", &address(self.client_ports[node])])
            .args(["--peer-listen", &address(self.peer_ports[node])])
            .args(["--peers", &peers.collect::<Vec<_>>().join(",")])
            .args(
                self.clock.to_possible_value().map(|clock| format!("--clock={}", clock.get_name())),
            )
            .args(self.listings.iter().flat_map(|file| ["--listings".as_ref(), file.as_os_str()]))
            .arg("--data-dir")
            .arg(&dir)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(log)
            // Ctrl-C must reach only us, so that the nodes stop in step.
            .process_group(0)
            .kill_on_drop(true);
        let child = command.spawn().context("cannot start a node")?;
        // Renamed into place, so that nobody reads half of it.
        fs::write(dir.join("pid.new"), format!("{}\n", child.id().unwrap_or_default()))?;
        fs::rename(dir.join("pid.new"), dir.join("pid"))?;
        self.nodes[node] = Some(child);
        Ok(())
    }

    /// A node whose process has ended, if there is one that has not been reported yet.
    pub fn take_exited(&mut self) -> Option<(usize, ExitStatus)> {
        let mut nodes = self.nodes.iter_mut().enumerate();
        let (node, status) =
            nodes.find_map(|(node, child)| Some((node, child.as_mut()?.try_wait().ok()??)))?;
        self.nodes[node] = None;
        Some((node, status))
    }

    /// The last line of a node's log.
    pub fn last_words(&self, node: usize) -> String {
        let log = fs::read_to_string(self.data_dir(node).join("node.log")).unwrap_or_default();
        log.lines().last().unwrap_or_default().to_owned()
    }

    pub async fn leader(&self) -> Result<usize> {
        let deadline = Instant::now() + START_WAIT_MAX;
        while Instant::now() < deadline {
            let leads =
                |status: &GetStatusResponse| status.role() == NodeRole::Leader && status.ready;
            if let Some(node) =
                self.statuses().await.iter().position(|s| s.as_ref().is_some_and(leads))
            {
                return Ok(node);
            }
            sleep(POLL_INTERVAL).await;
        }
        bail!("no leader was elected")
    }

    /// Sends SIGKILL to all of `nodes` at once, and waits for them to end.
    pub async fn kill(&mut self, nodes: &[usize]) {
        self.end(nodes, Signal::KILL).await;
    }

    /// Stops all nodes, once their journals agree if that happens soon.
    pub async fn stop(&mut self) {
        let differ =
            |all: Vec<GetStatusResponse>| all.iter().any(|s| s.chain_head != all[0].chain_head);
        let level = async {
            while self.nodes.iter().all(Option::is_some) && self.ready().await.is_none_or(differ) {
                sleep(POLL_INTERVAL).await;
            }
        };
        timeout(STOP_WAIT_MAX / 2, level).await.ok();
        self.end(&[0, 1, 2], Signal::TERM).await;
    }

    async fn end(&mut self, nodes: &[usize], signal: Signal) {
        let ending: Vec<_> =
            nodes.iter().filter_map(|&node| Some((node, self.nodes[node].take()?))).collect();
        for pid in
            ending.iter().filter_map(|(_, child)| Pid::from_raw(child.id()?.try_into().ok()?))
        {
            kill_process(pid, signal).ok();
        }
        let deadline = Instant::now() + STOP_WAIT_MAX;
        for (node, mut child) in ending {
            if tokio::time::timeout_at(deadline, child.wait()).await.is_err() {
                child.kill().await.ok();
            }
            fs::remove_file(self.data_dir(node).join("pid")).ok();
        }
    }

    /// Every node's status, if all are ready and know each other's present addresses.
    async fn ready(&self) -> Option<Vec<GetStatusResponse>> {
        let addresses = self.client_ports.map(address);
        let ready = |status: &GetStatusResponse| {
            status.ready && status.members.iter().all(|member| addresses.contains(&member.address))
        };
        self.statuses().await.into_iter().map(|status| status.filter(ready)).collect()
    }

    async fn statuses(&self) -> Vec<Option<GetStatusResponse>> {
        let mut statuses = Vec::new();
        for port in self.client_ports {
            statuses.push(self.client.status(&address(port)).await.ok());
        }
        statuses
    }
}
