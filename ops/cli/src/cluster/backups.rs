//! Copies of the journal: backups, archives of old days, and the new clusters made from them.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use serde_json::json;
use tamarack_cluster::copies;
use tamarack_machine::Chain;
use tamarack_proto::v1::PruneJournalRequest;
use tamarack_store::journal::JournalReader;
use tamarack_store::{Salvaged, journal_folder, restore, salvage};

use super::on_each_member;
use crate::connect::Connection;
use crate::failure::bad_input;
use crate::output;

/// Copy all that the cluster has acknowledged, while it trades
///
/// A folder that holds an earlier backup gets only what it lacks. The copy is then replayed, to add
/// checkpoints, so that `tamarack audit` reads it as quickly as a node's folder. It holds hidden
/// orders and today's seed, so guard it.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack cluster backup backups/tamarack")]
pub struct Backup {
    /// Where the copy goes
    dir: PathBuf,
}

/// Copy the journal's old days to a folder, and if asked then delete them from the nodes
///
/// Use the same folder each time, and it grows into the whole history.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack cluster archive archive --before 2026-12-01 --prune")]
pub struct Archive {
    /// Where the copy goes
    dir: PathBuf,
    /// The first day to leave out. The day in progress is never deleted
    #[arg(long, value_name = "DATE")]
    before: String,
    /// Once the copy has been verified, delete those days from every node. Feeds cannot resume
    /// from them afterwards
    #[arg(long)]
    prune: bool,
}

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

impl Backup {
    pub async fn run(self, connection: &Connection, json: bool) -> Result<()> {
        let client = connection.connect().await?;
        let (end, _) = copies::pull(&client, &self.dir, None, &output::progress("copying")).await?;
        report("backed up", &self.dir, end, json)
    }
}

impl Archive {
    pub async fn run(self, connection: &Connection, json: bool) -> Result<()> {
        let Some(date) = tamarack_calendar::parse_date(&self.before) else {
            return Err(bad_input(format!("--before: write {:?} as 2026-12-01", self.before)));
        };
        let client = connection.connect().await?;
        let pulled =
            copies::pull(&client, &self.dir, Some(date.0), &output::progress("copying")).await?;
        if !self.prune {
            return report("archived", &self.dir, pulled.0, json);
        }
        // Once the nodes have pruned, this copy is all that is left of those days.
        let progress = output::progress("verifying");
        tamarack_audit::verify(&self.dir, move |at| progress("verifying", at.done, at.total))?;
        let Chain { entries, head } = copies::prunable(&self.dir, date.0, pulled)?;
        let request = PruneJournalRequest { through_entry: entries, chain_head: head.to_bytes() };
        let prune = async |address: &str| client.prune_journal(address, request.clone()).await;
        on_each_member(&client, "first_journal_entry", json, prune).await
    }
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

/// Tells where the journal in `dir` now ends.
fn report(done: &str, dir: &Path, end: Chain, json: bool) -> Result<()> {
    let (entry, head) = (end.entries, end.head.to_string());
    let text = format!("{done} through entry {entry} in {}\nchain head {head}", dir.display());
    Ok(output::result(json, text, json!({ "last_entry": entry, "chain_head": head }))?)
}
