//! `tamarack demo`. Everything that it says has happened, it has checked.

mod narrator;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

use anyhow::{Context, Result, bail, ensure};
use tamarack_cluster::local::{LocalCluster, NAMES, free_ports};
use tamarack_scenario::{LocalExchange, Scenario};
use tamarack_store::{journal::segment_path, journal_folder};
use tokio::runtime::{Handle, Runtime};

use self::narrator::Narrator;
use crate::failure::bad_input;
use crate::run::RemoteExchange;
use crate::{output, signals};

/// Take the tour: three nodes trade a day, are killed on the way, and are audited
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack demo --keep demo-day")]
pub struct Demo {
    /// Keep the nodes' data in this new folder, to audit afterwards
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

impl Demo {
    pub fn run(self) -> Result<()> {
        let has_files = |dir: &&Path| dir.read_dir().is_ok_and(|mut all| all.next().is_some());
        if let Some(dir) = self.keep.as_deref().filter(has_files) {
            return Err(bad_input(format!("{} is not empty; name a new folder", dir.display())));
        }
        let started = Instant::now();
        let runtime = Runtime::new()?;
        let scratch = tempfile::Builder::new().prefix("tamarack-demo-").tempdir()?;
        clean_up_on_signal(runtime.handle(), scratch.path())?;
        let dir = self.keep.as_deref().unwrap_or(scratch.path());

        // Away from `dev`'s ports, and from those of another demo that started at the same time.
        let ports = free_ports(20_000 + (std::process::id() % 1_000) as u16 * 10)?;
        let flags = vec!["--clock=manual".into()];
        // A client can be made only inside a runtime.
        let mut cluster = runtime.block_on(async { LocalCluster::new(dir, ports, flags) })?;
        let traded = trade_the_day(runtime.handle(), &mut cluster);
        // The nodes stop whether or not the day went well, and before their journals are read.
        runtime.block_on(cluster.stop());
        traded?;
        audit(&cluster, scratch.path())?;

        let data = self.keep.map_or("deleted".to_owned(), |dir| format!("in {}", dir.display()));
        let seconds = started.elapsed().as_secs_f32();
        heading(format!(
            "Done in {seconds:.1} s. The nodes are stopped, and their data is {data}.\n    \
             `tamarack dev` runs a cluster to keep, and `tamarack run` plays a scenario of your own."
        ))
    }
}

fn heading(text: impl Display) -> Result<()> {
    Ok(output::line(format_args!("\n{text}"))?)
}

fn say(text: impl Display) -> Result<()> {
    Ok(output::line(format_args!("    {text}"))?)
}

/// The nodes stop by themselves when this process ends.
fn clean_up_on_signal(runtime: &Handle, scratch: &Path) -> io::Result<()> {
    let stop = runtime.block_on(async { signals::stop_requested() })?;
    let scratch = scratch.to_owned();
    runtime.spawn(async move {
        stop.await;
        fs::remove_dir_all(scratch).ok();
        std::process::exit(1);
    });
    Ok(())
}

fn trade_the_day(runtime: &Handle, cluster: &mut LocalCluster) -> Result<()> {
    let scenario = Scenario::parse(&tamarack_workload::demo::scenario()?)?;
    runtime.block_on(cluster.start_all())?;
    let addresses = cluster.addresses.join(",");
    output::line(format!(
        "Three nodes are running, each a process with its own disk: {addresses}"
    ))?;
    output::line("Their clock is a manual one, so that a trading day takes seconds.")?;

    let mut exchange = RemoteExchange::open(runtime, cluster.client.clone())?;
    let mut narrator = Narrator::new(runtime, cluster)?;
    tamarack_scenario::run(&scenario, &mut exchange, &mut narrator)?;

    heading("The same day is played on the engine alone, with no cluster and no faults.")?;
    let mut alone = Vec::new();
    tamarack_scenario::run(&scenario, &mut LocalExchange::new(), &mut alone)?;
    let is_same = alone == narrator.transcript;
    ensure!(is_same, "the cluster and the engine alone printed different lines");
    let lines = alone.iter().filter(|&&byte| byte == b'\n').count();
    say(format!("All {lines} lines are the same, byte for byte."))
}

fn audit(cluster: &LocalCluster, scratch: &Path) -> Result<()> {
    heading("An auditor replays each node's journal, and compares every event.")?;
    let mut heads = Vec::new();
    for (node, name) in NAMES.iter().enumerate() {
        let verified = tamarack_audit::verify(&cluster.data_dir(node), |_| ())?;
        say(format!("{name}: {} events, chain head {}", verified.events, verified.chain_head))?;
        heads.push(verified.chain_head);
    }
    ensure!(heads.iter().all(|head| *head == heads[0]), "the nodes' chain heads differ");

    heading("One bit is changed in a copy of a journal.")?;
    let (forgery, original) = (scratch.join("forgery"), journal_folder(&cluster.data_dir(0)));
    let mut bytes = fs::read(segment_path(&original, 1)).context("the journal is empty")?;
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::create_dir_all(journal_folder(&forgery))?;
    fs::write(segment_path(&journal_folder(&forgery), 1), bytes)?;
    match tamarack_audit::verify(&forgery, |_| ()).map_err(|fault| fault.entry()) {
        Err(Some(entry)) => say(format!("The audit fails, and names entry {entry}.")),
        _ => bail!("the audit did not name the changed entry"),
    }
}
