//! A relay on loopback, which stands for a network link that can be cut, or for a load balancer.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::eventually;

pub struct Relay {
    pub address: String,
    state: watch::Sender<State>,
    connections: Arc<AtomicUsize>,
    _task: JoinSet<()>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Open,
    Cut,
    Closing,
}

impl Relay {
    /// Sends each new connection to the next of `targets`.
    pub async fn to(targets: Vec<String>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let (state, connections) = (watch::Sender::new(State::Open), Arc::new(AtomicUsize::new(0)));
        let (watched, count) = (state.subscribe(), Arc::clone(&connections));
        let mut task = JoinSet::new();
        task.spawn(async move {
            while let Ok((caller, _)) = listener.accept().await {
                let target = &targets[count.fetch_add(1, Ordering::Relaxed) % targets.len()];
                tokio::spawn(carry(caller, target.clone(), watched.clone()));
            }
        });
        Self { address, state, connections, _task: task }
    }

    /// While it is cut nothing passes, and neither end is told.
    pub fn set_cut(&self, cut: bool) {
        self.state.send_replace(if cut { State::Cut } else { State::Open });
    }

    /// Closes its connections and the next few that come, as if the far end had died.
    pub async fn close_connections(&self) {
        let enough = self.connections() + 4;
        self.state.send_replace(State::Closing);
        eventually("the caller tries again", async || (self.connections() >= enough).then_some(()))
            .await;
        self.state.send_replace(State::Open);
    }

    pub fn connections(&self) -> usize {
        self.connections.load(Ordering::Relaxed)
    }
}

async fn carry(
    mut caller: TcpStream,
    target: String,
    mut state: watch::Receiver<State>,
) -> Option<()> {
    let mut copying = std::pin::pin!(async {
        let mut callee = TcpStream::connect(target).await?;
        [&caller, &callee].iter().try_for_each(|socket| socket.set_nodelay(true))?;
        tokio::io::copy_bidirectional(&mut caller, &mut callee).await
    });
    loop {
        if *state.wait_for(|&now| now != State::Cut).await.ok()? == State::Closing {
            return None;
        }
        tokio::select! {
            biased;
            cut = async { state.wait_for(|&now| now != State::Open).await.ok().map(drop) } => cut?,
            _ = &mut copying => return None,
        }
    }
}
