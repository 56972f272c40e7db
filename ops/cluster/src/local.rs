//! Three nodes on this machine, each a process of the program that is running.

use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use tamarack_client::Client;
use tamarack_proto::v1::{GetStatusResponse, NodeRole};
use tokio::process::{Child, Command};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::error::{ClusterError::Failed, Result, cannot};

/// The nodes' names, which are also those of their folders.
pub const NAMES: [&str; 3] = ["node1", "node2", "node3"];
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const START_WAIT_MAX: Duration = Duration::from_secs(300);
const STOP_WAIT_MAX: Duration = Duration::from_secs(5);
/// Long enough to watch the other two carry on without it.
const RESTART_DELAY: Duration = Duration::from_millis(500);
/// A node that stopped by itself has a cause, which trying again at once will not mend.
const RESTART_DELAY_AFTER_ERROR: Duration = Duration::from_secs(5);

/// A cluster whose nodes are numbered as in [`NAMES`]. Dropping it kills them.
pub struct LocalCluster {
    /// A client for all three.
    pub client: Client,
    /// Where each serves clients.
    pub addresses: [String; 3],
    peer_addresses: [String; 3],
    dir: PathBuf,
    flags: Vec<OsString>,
    nodes: [Option<Child>; 3],
}

/// The first three ports from `from` up that nothing listens on.
pub fn free_ports(from: u16) -> Result<[u16; 3]> {
    let candidates = (from..=u16::MAX).chain(1_024..from);
    let free: Vec<u16> = candidates.filter(|&port| is_free(port)).take(3).collect();
    free.try_into().map_err(|_| Failed("no port is free on 127.0.0.1".to_owned()))
}

/// Whether nothing listens on this port of the loopback address.
pub fn is_free(port: u16) -> bool {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
}

/// Creates `dir`, and keeps it for as long as the file is open. A second cluster there must stop
/// before it starts a node, or it would replace the first's `pid` files.
pub fn lock(dir: &Path) -> Result<File> {
    fs::create_dir_all(dir).map_err(cannot("create", dir))?;
    let folder = File::open(dir).map_err(cannot("open", dir))?;
    match folder.try_lock() {
        Ok(()) => Ok(folder),
        Err(TryLockError::Error(error)) => Err(cannot("lock", dir)(error)),
        Err(TryLockError::WouldBlock) => Err(Failed(format!(
            "another `tamarack dev` is running in {}; stop it, or choose another --dir and --port",
            dir.display()
        ))),
    }
}

impl LocalCluster {
    /// Plans the cluster, and starts nothing. Peers use the next free ports above the clients'.
    /// Each node's `serve` is also given `flags`.
    pub fn new(dir: &Path, client_ports: [u16; 3], flags: Vec<OsString>) -> Result<Self> {
        let peer_ports = free_ports(client_ports[2].checked_add(1).unwrap_or(1_024))?;
        let [addresses, peer_addresses] =
            [client_ports, peer_ports].map(|ports| ports.map(|port| format!("127.0.0.1:{port}")));
        let client = Client::builder(&addresses).timeout(Duration::from_secs(120)).build()?;
        let (dir, nodes) = (dir.to_owned(), Default::default());
        Ok(Self { client, addresses, peer_addresses, dir, flags, nodes })
    }

    /// Where a node keeps its data, its `node.log` and its `pid` file.
    pub fn data_dir(&self, node: usize) -> PathBuf {
        self.dir.join(NAMES[node])
    }

    /// Starts the nodes that are not running, and waits until all can serve.
    pub async fn start_all(&mut self) -> Result<()> {
        (0..3).try_for_each(|node| self.start(node))?;
        let deadline = Instant::now() + START_WAIT_MAX;
        while self.ready().await.is_none() {
            if let Some((node, status, cause)) = self.take_exited() {
                return Err(Failed(format!("{} did not start ({status}): {cause}", NAMES[node])));
            }
            if Instant::now() > deadline {
                let dir = self.data_dir(0).display().to_string();
                return Err(Failed(format!(
                    "the nodes did not become ready; see node.log in {dir}"
                )));
            }
            sleep(POLL_INTERVAL).await;
        }
        Ok(())
    }

    /// Starts each node again when it ends, and says so to `report`.
    pub async fn supervise(&mut self, report: impl Fn(String)) -> Result<Infallible> {
        let mut restarts = [None; 3];
        loop {
            sleep(Duration::from_millis(50)).await;
            if let Some((node, status, cause)) = self.take_exited() {
                // A node that a signal ended has no exit code, and logged no cause.
                let (delay, cause) = match status.code() {
                    None | Some(0) => (RESTART_DELAY, String::new()),
                    Some(_) => (RESTART_DELAY_AFTER_ERROR, format!(": {cause}")),
                };
                report(format!(
                    "{} ended ({status}) and will be started again{cause}",
                    NAMES[node]
                ));
                restarts[node] = Some(Instant::now() + delay);
            }
            for (node, due) in restarts.iter_mut().enumerate() {
                if due.take_if(|due| *due <= Instant::now()).is_some() {
                    self.start(node)?;
                }
            }
        }
    }

    /// Waits until a node leads.
    pub async fn leader(&self) -> Result<usize> {
        let deadline = Instant::now() + START_WAIT_MAX;
        while Instant::now() < deadline {
            let statuses = self.ready_statuses().await;
            let role = |node: usize| statuses[node].as_ref().map(GetStatusResponse::role);
            match (0..3).find(|&node| role(node) == Some(NodeRole::Leader)) {
                Some(node) => return Ok(node),
                None => sleep(POLL_INTERVAL).await,
            }
        }
        Err(Failed("no leader was elected".to_owned()))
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

    fn start(&mut self, node: usize) -> Result<()> {
        if self.nodes[node].is_some() {
            return Ok(());
        }
        let dir = self.data_dir(node);
        fs::create_dir_all(&dir).map_err(cannot("create", &dir))?;
        let peers = [0, 1, 2].map(|peer| format!("{}={}", NAMES[peer], self.peer_addresses[peer]));
        let spawn = || -> std::io::Result<Child> {
            let child = Command::new(std::env::current_exe()?)
                .args(["serve", "--supervised", "--name", NAMES[node], "--peers", &peers.join(",")])
                .args(["--listen", &self.addresses[node]])
                .args(["--peer-listen", &self.peer_addresses[node], "--data-dir"])
                .arg(&dir)
                .args(&self.flags)
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(File::options().create(true).append(true).open(dir.join("node.log"))?)
                // Ctrl-C must reach only us, so that the nodes stop in step.
                .process_group(0)
                .kill_on_drop(true)
                .spawn()?;
            // Renamed into place, so that nobody reads half of it.
            fs::write(dir.join("pid.new"), format!("{}\n", child.id().unwrap_or_default()))?;
            fs::rename(dir.join("pid.new"), dir.join("pid")).map(|()| child)
        };
        let child = spawn().map_err(|cause| Failed(format!("cannot start a node: {cause}")))?;
        self.nodes[node] = Some(child);
        Ok(())
    }

    /// A node that has ended since this was last asked, and the last line of its log.
    fn take_exited(&mut self) -> Option<(usize, ExitStatus, String)> {
        let exited = |node: usize| Some((node, self.nodes[node].as_mut()?.try_wait().ok()??));
        let (node, status) = (0..3).find_map(exited)?;
        self.nodes[node] = None;
        let log = fs::read_to_string(self.data_dir(node).join("node.log")).unwrap_or_default();
        Some((node, status, log.lines().last().unwrap_or_default().to_owned()))
    }

    async fn end(&mut self, nodes: &[usize], signal: Signal) {
        let pid = |&node: &usize| Pid::from_raw(self.nodes[node].as_ref()?.id()?.try_into().ok()?);
        nodes.iter().filter_map(pid).for_each(|pid| _ = kill_process(pid, signal));
        let deadline = Instant::now() + STOP_WAIT_MAX;
        for &node in nodes {
            let Some(mut child) = self.nodes[node].take() else { continue };
            if timeout_at(deadline, child.wait()).await.is_err() {
                child.kill().await.ok();
            }
            fs::remove_file(self.data_dir(node).join("pid")).ok();
        }
    }

    /// Every node's status, if all are ready and know each other's present addresses.
    async fn ready(&self) -> Option<Vec<GetStatusResponse>> {
        let is_current = |status: &GetStatusResponse| {
            status.members.iter().all(|member| self.addresses.contains(&member.address))
        };
        self.ready_statuses().await.into_iter().map(|status| status.filter(is_current)).collect()
    }

    async fn ready_statuses(&self) -> Vec<Option<GetStatusResponse>> {
        let mut statuses = Vec::new();
        for address in &self.addresses {
            statuses.push(self.client.status(address).await.ok().filter(|status| status.ready));
        }
        statuses
    }
}
