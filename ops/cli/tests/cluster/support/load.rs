//! The workload and checker that the simulation uses, on a cluster of real processes.

use std::time::{SystemTime, UNIX_EPOCH};

use tamarack_client::Client;
use tamarack_faults::{Summary, Workload};

use super::{Cluster, PATIENCE, eventually};

pub struct Load {
    pub workload: Workload,
    running: std::thread::JoinHandle<()>,
}

impl Load {
    /// On a thread of its own, so that it goes on while the test blocks.
    pub fn start(cluster: &Cluster) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let entered = runtime.enter();
        let alone =
            |node| Client::builder([cluster.address(node)]).timeout(PATIENCE).build().unwrap();
        let workload = Workload {
            cluster: cluster.client(),
            nodes: (0..3).map(alone).collect(),
            seed: 1,
            pause_ms_max: 20,
            clock: || SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_nanos() as i64,
            stop: Default::default(),
            history: Default::default(),
        };
        drop(entered);
        let shared = workload.clone();
        Self { workload, running: std::thread::spawn(move || runtime.block_on(shared.run())) }
    }

    /// Waits until some more commands have been acknowledged.
    pub async fn progresses(&self) {
        let wanted = self.workload.history().acknowledged() + 30;
        eventually("the load gets through", async || {
            (self.workload.history().acknowledged() >= wanted).then_some(())
        })
        .await;
    }

    /// Ends the load, and holds all that it saw against the three journals.
    pub async fn check(self, cluster: &mut Cluster) -> Summary {
        cluster.start_all().await;
        self.workload.stop.cancel();
        eventually("the load ends", async || self.running.is_finished().then_some(())).await;
        self.running.join().unwrap();
        cluster.audit().await;
        let replicas = [0, 1, 2].map(|node| cluster.data_dir(node));
        tamarack_faults::check(&self.workload.history(), &replicas)
            .unwrap_or_else(|broken| panic!("{broken}"))
    }
}
