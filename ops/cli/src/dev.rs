//! `tamarack dev`.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use tamarack_cluster::local::{self, LocalCluster};
use tamarack_load::traders;
use tamarack_scenario::word;
use tokio::task::JoinSet;

use crate::failure::bad_input;
use crate::serve::Clock;
use crate::{output, signals};

const SAMPLE_LISTINGS: &str = include_str!("sample-listings.csv");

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
        let _lock = local::lock(&self.dir)?;
        let ports = [self.port, self.port + 1, self.port + 2];
        if let Some(port) = ports.into_iter().find(|&port| !local::is_free(port)) {
            bail!(
                "cannot listen on 127.0.0.1:{port}; stop what is there, or choose another --port"
            );
        }
        let mut flags = vec![format!("--clock={}", word(self.clock)).into()];
        // A manual clock is for scenarios, which need a market with no symbols.
        if self.clock != Clock::Manual {
            let file = self.dir.join("listings.csv");
            if !file.exists() {
                let written = fs::write(&file, SAMPLE_LISTINGS);
                written.with_context(|| format!("cannot write {}", file.display()))?;
            }
            flags.extend(["--listings".into(), file.into()]);
        }
        let mut cluster = LocalCluster::new(&self.dir, ports, flags)?;
        let result = tokio::select! {
            () = stop => Ok(()),
            failed = self.serve(&mut cluster) => failed,
        };
        cluster.stop().await;
        result
    }

    async fn serve(&self, cluster: &mut LocalCluster) -> Result<()> {
        cluster.start_all().await?;
        let clock = cluster.client.inspect(Default::default()).await?.clock();
        let dir = self.dir.display();
        if clock != self.clock.into() {
            let clock = word(clock);
            return Err(bad_input(format!(
                "the cluster in {dir} was founded with a {clock} clock; pass --clock {clock}, or another --dir"
            )));
        }
        let (all, first) = (cluster.addresses.join(","), &cluster.addresses[0]);
        output::line(format!("ready {all} data={dir} console=http://{first}/"))?;
        // Dropping it stops them, before the nodes.
        let mut trading = JoinSet::new();
        if self.traders {
            let samples = tamarack_import::listings::parse(SAMPLE_LISTINGS.as_bytes())?;
            trading.spawn(traders::run(cluster.client.clone(), samples, self.seed, output::note));
        }
        match cluster.supervise(output::note).await? {}
    }
}
