//! Clusters of `serve` processes, which a test kills and starts, and of `dev`, which looks after
//! its own. Every node ends when the test does, because its standard input closes.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::Signal;
use tamarack_client::Client;
use tamarack_proto::v1::{GetStatusResponse, NodeRole};
use tempfile::TempDir;

use super::{PATIENCE, chain_head, eventually, free_ports, program, signal, tamarack};

pub struct Cluster {
    nodes: [Option<Child>; 3],
    pub dir: TempDir,
    pub port: u16,
    flags: Vec<String>,
    /// Flags that one node gets besides, from its next start.
    pub own_flags: [Vec<String>; 3],
    /// Where one node reaches another, if not directly.
    pub routes: HashMap<(usize, usize), String>,
    /// The hard limit on each node's open files, from its next start.
    pub open_files: Option<u32>,
}

impl Cluster {
    /// Nodes with these flags, none of them started.
    pub fn planned(flags: &[&str]) -> Self {
        let flags = flags.iter().map(|&flag| flag.to_owned()).collect();
        Self {
            nodes: Default::default(),
            dir: TempDir::new().unwrap(),
            port: free_ports(),
            flags,
            own_flags: Default::default(),
            routes: HashMap::new(),
            open_files: None,
        }
    }

    /// A running cluster with a manual clock and no symbols.
    pub async fn fresh() -> Self {
        let mut cluster = Self::planned(&["--clock=manual"]);
        cluster.start_all().await;
        cluster
    }

    /// A running cluster that lists XYZ. Unless `flags` say otherwise, it is open by a real clock.
    pub async fn trading(flags: &[&str]) -> Self {
        let mut cluster = Self::planned_trading(flags);
        cluster.start_all().await;
        cluster
    }

    /// The same, with no node started.
    pub fn planned_trading(flags: &[&str]) -> Self {
        let mut cluster = Self::planned(flags);
        let listings = cluster.dir.path().join("listings.csv");
        fs::write(
            &listings,
            "symbol,previous_close,long_life,market_on_close\nXYZ,10.00,yes,yes\n",
        )
        .unwrap();
        cluster.flags.push(format!("--listings={}", listings.display()));
        if !flags.iter().any(|flag| flag.starts_with("--clock")) {
            cluster.flags.push("--clock=shifted".to_owned());
        }
        cluster
    }

    pub fn address(&self, node: usize) -> String {
        format!("127.0.0.1:{}", self.port + node as u16)
    }

    pub fn addresses(&self) -> String {
        [0, 1, 2].map(|node| self.address(node)).join(",")
    }

    pub fn data_dir(&self, node: usize) -> PathBuf {
        self.dir.path().join(format!("n{node}"))
    }

    pub fn log(&self, node: usize) -> String {
        fs::read_to_string(self.data_dir(node).with_extension("log")).unwrap_or_default()
    }

    pub fn client(&self) -> Client {
        Client::builder(self.addresses().split(',')).timeout(PATIENCE).build().unwrap()
    }

    /// Runs a command of the program on this cluster.
    pub fn command(&self, arguments: &[&str]) -> super::Ran {
        tamarack(&[arguments, &["--cluster", &self.addresses(), "--timeout", "90"]].concat())
    }

    pub fn start(&mut self, node: usize) {
        let route =
            |peer| self.routes.get(&(node, peer)).cloned().unwrap_or(self.address(peer + 3));
        let peers = [0, 1, 2].map(|peer| format!("n{peer}={}", route(peer))).join(",");
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.data_dir(node).with_extension("log"));
        let mut command = program();
        if let Some(files) = self.open_files {
            command = Command::new("sh");
            command.args(["-c", &format!("ulimit -n {files} && exec \"$@\""), "sh"]);
            command.arg(program().get_program());
        }
        command.args(["serve", "--supervised", "--name", &format!("n{node}"), "--peers", &peers]);
        command.args(["--listen", &self.address(node), "--peer-listen", &self.address(node + 3)]);
        command
            .arg("--data-dir")
            .arg(self.data_dir(node))
            .args(&self.flags)
            .args(&self.own_flags[node]);
        self.nodes[node] =
            Some(command.stdin(Stdio::piped()).stderr(log.unwrap()).spawn().unwrap());
    }

    pub async fn start_all(&mut self) {
        for node in 0..3 {
            if self.nodes[node].is_none() {
                self.start(node);
            }
        }
        for node in 0..3 {
            self.status_where(node, "it is ready", |status| status.ready).await;
        }
    }

    /// Starts again any node that has stopped by itself, as a supervisor would.
    pub fn restart_stopped(&mut self) {
        for node in 0..3 {
            if self.nodes[node].as_mut().is_some_and(|child| child.try_wait().unwrap().is_some()) {
                self.start(node);
            }
        }
    }

    pub fn pid(&self, node: usize) -> u32 {
        self.nodes[node].as_ref().unwrap().id()
    }

    /// Restarts a node with these flags of its own, and waits for the whole cluster.
    pub async fn restart_with(&mut self, node: usize, flags: &[&str]) {
        self.own_flags[node] = flags.iter().map(|&flag| flag.to_owned()).collect();
        self.kill(&[node]);
        self.start_all().await;
    }

    pub fn signal(&self, node: usize, sent: Signal) {
        signal(self.pid(node), sent);
    }

    pub fn kill(&mut self, nodes: &[usize]) {
        nodes.iter().for_each(|&node| self.signal(node, Signal::KILL));
        for &node in nodes {
            self.nodes[node].take().unwrap().wait().unwrap();
        }
    }

    pub async fn exited(&mut self, node: usize) -> ExitStatus {
        let status =
            eventually("a node exits", async || self.nodes[node].as_mut()?.try_wait().unwrap())
                .await;
        self.nodes[node] = None;
        status
    }

    /// Waits for a node to stop by itself, and returns its last words.
    pub async fn failure(&mut self, node: usize) -> String {
        assert_eq!(self.exited(node).await.code(), Some(1));
        self.log(node).lines().rfind(|line| line.starts_with("error:")).unwrap().to_owned()
    }

    pub async fn status_where(
        &self,
        node: usize,
        what: &str,
        holds: impl Fn(&GetStatusResponse) -> bool,
    ) -> GetStatusResponse {
        let client = self.client();
        eventually(what, async || client.status(&self.address(node)).await.ok().filter(&holds))
            .await
    }

    pub async fn leader(&self) -> usize {
        let client = self.client();
        eventually("a node leads", async || {
            for node in (0..3).filter(|&node| self.nodes[node].is_some()) {
                let status = client.status(&self.address(node)).await;
                if status.is_ok_and(|status| status.role() == NodeRole::Leader && status.ready) {
                    return Some(node);
                }
            }
            None
        })
        .await
    }

    pub async fn kill_leader(&mut self) -> usize {
        let leader = self.leader().await;
        self.kill(&[leader]);
        leader
    }

    /// Waits until all three journals replay to one chain head.
    pub async fn audit(&mut self) {
        self.start_all().await;
        eventually("the journals agree", async || {
            let heads = [0, 1, 2].map(|node| chain_head(&self.data_dir(node)));
            (heads[0] == heads[1] && heads[1] == heads[2]).then_some(())
        })
        .await;
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for child in self.nodes.iter_mut().flatten() {
            child.kill().ok();
            child.wait().ok();
        }
        if std::thread::panicking() {
            let logs = [0, 1, 2].map(|node| format!("--- n{node}\n{}", self.log(node))).concat();
            std::io::Write::write_all(&mut std::io::stderr(), logs.as_bytes()).ok();
        }
    }
}

pub struct Dev {
    pub process: Child,
    pub dir: PathBuf,
    pub addresses: String,
    pub ready_line: String,
}

impl Dev {
    /// Starts `dev`, and waits for it to say that it is ready.
    pub fn start(dir: &TempDir, flags: &[&str]) -> Self {
        let port = free_ports();
        let mut command = program();
        command.args(["dev", "--port", &port.to_string()]).arg("--dir").arg(dir.path()).args(flags);
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let addresses = [0, 1, 2].map(|node| format!("127.0.0.1:{}", port + node)).join(",");
        let dev = Self { process, dir: dir.path().to_owned(), addresses, ready_line: line };
        assert!(dev.ready_line.starts_with("ready"), "{:?}", dev.ready_line);
        dev
    }

    pub fn data_dir(&self, node: usize) -> PathBuf {
        self.dir.join(format!("node{}", node + 1))
    }

    pub fn pid(&self, node: usize) -> u32 {
        fs::read_to_string(self.data_dir(node).join("pid")).unwrap().trim().parse().unwrap()
    }

    pub fn members(&self) -> Vec<serde_json::Value> {
        let status = tamarack(&["cluster", "status", "--json", "--cluster", &self.addresses]).out;
        serde_json::from_str::<serde_json::Value>(&status).unwrap()["members"]
            .as_array()
            .unwrap()
            .clone()
    }

    pub fn stop(&mut self, with: Signal) -> ExitStatus {
        signal(self.process.id(), with);
        self.process.wait().unwrap()
    }
}

impl Drop for Dev {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
