//! Starts the program and waits for things to be so.

mod links;
mod load;
mod nodes;
mod orders;
mod secured;
mod viewer;
mod wire;

use std::io::Write;
use std::net::TcpListener;
use std::process::{Command, Output, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

pub use links::Relay;
pub use load::Load;
pub use nodes::{Cluster, Dev};
pub use orders::*;
pub use secured::Secured;
pub use viewer::Viewer;
pub use wire::*;

/// Only ever reached by a test that is failing, so it can be generous.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub fn program() -> Command {
    Command::new(env!("CARGO_BIN_EXE_tamarack"))
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

pub fn tamarack(arguments: &[&str]) -> Ran {
    tamarack_with_input(arguments, b"")
}

pub fn tamarack_with_input(arguments: &[&str], input: &[u8]) -> Ran {
    let mut command = program();
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A program that refuses its arguments never reads.
    child.stdin.take().unwrap().write_all(input).ok();
    let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: status.code().unwrap(), out: text(stdout), err: text(stderr) }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(self, code: i32, words: &str) {
        assert!(self.code == code && self.err.contains(words), "exit {}: {}", self.code, self.err);
    }
}

/// The first of ten free ports. They lie below those that the system gives to outgoing
/// connections, so none is taken while its node is down.
pub fn free_ports() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    loop {
        let block =
            std::process::id().wrapping_mul(37).wrapping_add(TAKEN.fetch_add(1, Ordering::Relaxed));
        let first = 10_000 + (block % 1_000) as u16 * 10;
        if (first..first + 10).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok()) {
            return first;
        }
    }
}

pub async fn eventually<T>(what: &str, mut look: impl AsyncFnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look().await {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

pub fn signal(pid: u32, signal: rustix::process::Signal) {
    let pid = rustix::process::Pid::from_raw(pid as i32).unwrap();
    rustix::process::kill_process(pid, signal).unwrap();
}

pub fn is_running(pid: u32) -> bool {
    rustix::process::test_kill_process(rustix::process::Pid::from_raw(pid as i32).unwrap()).is_ok()
}

/// The last line of a successful `audit verify`.
pub fn chain_head(dir: &std::path::Path) -> String {
    tamarack(&["audit", "verify", dir.to_str().unwrap()]).ok().lines().last().unwrap().to_owned()
}
