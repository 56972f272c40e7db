//! A relay on loopback, which stands for a network link that can be cut, or for a load balancer.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;

pub struct Relay {
    pub address: String,
    open: watch::Sender<bool>,
    connections: Arc<AtomicUsize>,
    _task: JoinSet<()>,
}

impl Relay {
    /// Sends each new connection to the next of `targets`.
    pub async fn to(targets: Vec<String>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let (open, connections) = (watch::Sender::new(true), Arc::new(AtomicUsize::new(0)));
        let (is_open, count) = (open.subscribe(), Arc::clone(&connections));
        let mut task = JoinSet::new();
        task.spawn(async move {
            while let Ok((caller, _)) = listener.accept().await {
                let target = &targets[count.fetch_add(1, Ordering::Relaxed) % targets.len()];
                tokio::spawn(carry(caller, target.clone(), is_open.clone()));
            }
        });
        Self { address, open, connections, _task: task }
    }

    /// While it is cut nothing passes, and neither end is told.
    pub fn set_cut(&self, cut: bool) {
        self.open.send_replace(!cut);
    }

    pub fn connections(&self) -> usize {
        self.connections.load(Ordering::Relaxed)
    }
}

async fn carry(
    mut caller: TcpStream,
    target: String,
    mut is_open: watch::Receiver<bool>,
) -> Option<()> {
    let mut copying = std::pin::pin!(async {
        let mut callee = TcpStream::connect(target).await?;
        [&caller, &callee].iter().try_for_each(|socket| socket.set_nodelay(true))?;
        tokio::io::copy_bidirectional(&mut caller, &mut callee).await
    });
    loop {
        is_open.wait_for(|&open| open).await.ok()?;
        tokio::select! {
            biased;
            cut = async { is_open.wait_for(|&open| !open).await.ok().map(drop) } => cut?,
            _ = &mut copying => return None,
        }
    }
}
