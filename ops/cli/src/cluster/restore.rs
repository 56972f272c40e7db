//! New clusters, made from a backup or from the one node that is left.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use tamarack_store::journal::JournalReader;
use tamarack_store::{Salvaged, journal_folder, restore, salvage};

use super::backups::report;
use crate::output;

/// Prepare one node's folder to found a new cluster from a backup. It needs no cluster
///
/// Then start that node, and the others on empty folders. The new cluster has a new id, by which
/// clients can tell.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack cluster restore backups/tamarack --data-dir data/a")]
pub struct Restore {
    /// The backup
    backup: PathBuf,
    /// The new data folder
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
    /// Stop after this journal entry, and so undo all that followed [default: the last]
    #[arg(long, value_name = "N")]
    to_entry: Option<u64>,
}

/// Prepare a new cluster from the one node that is left, after the others are lost for good
///
/// Stop that node first. Its folder is left as it is. Then start it on the new folder, and the
/// others on empty ones.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tamarack cluster recover data/a --data-dir data/a2 --accept-data-loss"
)]
pub struct Recover {
    /// The surviving node's data folder
    survivor: PathBuf,
    /// The new data folder
    #[arg(long, value_name = "DIR")]
    data_dir: PathBuf,
    /// Commands that only the lost nodes had are lost, although they were acknowledged
    #[arg(long, required = true)]
    accept_data_loss: bool,
}

impl Restore {
    pub fn run(self, json: bool) -> Result<()> {
        let (id, progress) = (node_id()?, replay_progress(&self.backup));
        let end = restore(&self.backup, &self.data_dir, self.to_entry, id, progress)?;
        report("restored", &self.data_dir, end, json)
    }
}

impl Recover {
    pub fn run(self, json: bool) -> Result<()> {
        let (id, progress) = (node_id()?, replay_progress(&self.survivor));
        let Salvaged { end, from_log, .. } = salvage(&self.survivor, &self.data_dir, id, progress)?;
        output::note(format!("{from_log} entries were only in the log, and are now committed"));
        report("recovered", &self.data_dir, end, json)
    }
}

fn node_id() -> Result<u64> {
    getrandom::u64().map_err(|error| anyhow!("the system gives no randomness: {error}"))
}

fn replay_progress(source: &Path) -> impl FnMut(u64) + use<> {
    let end = JournalReader::open(&journal_folder(source), u64::MAX);
    let (progress, total) =
        (output::progress("replaying"), end.map_or(0, |end| end.chain().entries));
    move |entry| progress("replaying", entry, total)
}
