//! `tamarack dev`.

mod flow;
mod traders;

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tamarack_proto::v1::{ClockMode, InspectRequest};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use crate::failure::bad_input;
use crate::local_cluster::{self, LocalCluster, NODES, name};
use crate::serve::Clock;
use crate::{output, signals};

const SAMPLE_LISTINGS: &str = include_str!("../sample-listings.csv");
/// Long enough to watch the other two carry on without it.
const RESTART_DELAY: Duration = Duration::from_millis(500);
/// A node that stopped by itself has a cause, which trying again at once will not mend.
const RESTART_DELAY_AFTER_ERROR: Duration = Duration::from_secs(5);

/// Run a three-node cluster on this machine, until Ctrl-C
///
/// Each node is a process of its own, with its data, `node.log` and a `pid` file in DIR/node1 to
/// DIR/node3. A node that dies is started again. Peers use the next three free ports. Each
/// node serves the console to a browser, on its port for clients.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack dev --dir /tmp/market --traders")]
pub struct Dev {
    /// Where the nodes keep their data; a cluster that is there carries on
    #[arg(long, default_value = "tamarack-data")]
    dir: PathBuf,
    /// The first of the three ports for clients
    #[arg(long, default_value_t = 7400, value_parser = clap::value_parser!(u16).range(1..=65_533))]
    port: u16,
    /// The market's clock. Unless it is manual, the symbols of DIR/listings.csv, or samples, are listed
    #[arg(long, value_enum, default_value = "shifted")]
    clock: Clock,
    /// Have simulated traders keep the market moving. They run a manual clock at 30 times real speed
    #[arg(long)]
    traders: bool,
    /// Seeds the traders' random choices
    #[arg(long, value_name = "N", default_value_t = 0, requires = "traders")]
    seed: u64,
}

impl Dev {
    pub async fn run(self) -> Result<()> {
        let stop = signals::stop_requested()?;
        let _claim = self.claim_folder()?;
        let ports = [self.port, self.port + 1, self.port + 2];
        if let Some(port) = ports.into_iter().find(|&port| !local_cluster::is_free(port)) {
            bail!(
                "cannot listen on 127.0.0.1:{port}; stop what is there, or choose another --port"
            );
        }
        let mut cluster = LocalCluster::new(&self.dir, ports, self.clock, self.write_listings()?)?;
        let result = tokio::select! {
            () = stop => Ok(()),
            failed = self.supervise(&mut cluster) => failed,
        };
        cluster.stop().await;
        result
    }

    /// A second `dev` must stop before it starts a node, or it would replace the first's `pid` files.
    fn claim_folder(&self) -> Result<File> {
        let dir = self.dir.display();
        fs::create_dir_all(&self.dir).with_context(|| format!("cannot create {dir}"))?;
        let folder = File::open(&self.dir).with_context(|| format!("cannot open {dir}"))?;
        match folder.try_lock() {
            Ok(()) => Ok(folder),
            Err(TryLockError::WouldBlock) => bail!(
                "another `tamarack dev` is running in {dir}; stop it, or choose another --dir and --port"
            ),
            Err(TryLockError::Error(error)) => bail!("cannot lock {dir}: {error}"),
        }
    }

    fn write_listings(&self) -> Result<Option<PathBuf>> {
        if self.clock == Clock::Manual {
            return Ok(None);
        }
        let file = self.dir.join("listings.csv");
        if !file.exists() {
            fs::write(&file, SAMPLE_LISTINGS)
                .with_context(|| format!("cannot write {}", file.display()))?;
        }
        Ok(Some(file))
    }

    async fn supervise(&self, cluster: &mut LocalCluster) -> Result<()> {
        cluster.start_all().await?;
        let market = cluster.client().inspect(InspectRequest::default()).await?;
        if market.clock() != ClockMode::from(self.clock) {
            let founded = output::word(market.clock().as_str_name(), "CLOCK_MODE_");
            return Err(bad_input(format!(
                "the cluster in {} was founded with a {founded} clock; pass --clock {founded}, or another --dir",
                self.dir.display()
            )));
        }
        output::line(format!(
            "ready {} data={} console=http://127.0.0.1:{}/",
            cluster.addresses(),
            self.dir.display(),
            self.port
        ))?;
        // Dropping it stops them, before the nodes.
        let mut trading = JoinSet::new();
        if self.traders {
            trading.spawn(traders::run(cluster.client().clone(), self.seed));
        }

        let mut restarts: [Option<Instant>; NODES] = Default::default();
        loop {
            sleep(Duration::from_millis(50)).await;
            if let Some((node, status)) = cluster.take_exited() {
                let failed = status.code().is_some_and(|code| code != 0);
                let cause =
                    if failed { format!(": {}", cluster.last_words(node)) } else { String::new() };
                output::note(format!(
                    "{} ended ({status}) and will be started again{cause}",
                    name(node)
                ));
                let delay = if failed { RESTART_DELAY_AFTER_ERROR } else { RESTART_DELAY };
                restarts[node] = Some(Instant::now() + delay);
            }
            for (node, due) in restarts.iter_mut().enumerate() {
                if due.take_if(|due| *due <= Instant::now()).is_some() {
                    cluster.start(node)?;
                }
            }
        }
    }
}
