//! Copies of the journal: backups, and archives of old days.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use tamarack_cluster::copies;
use tamarack_machine::Chain;
use tamarack_proto::v1::PruneJournalRequest;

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

/// Tells where the journal in `dir` now ends.
pub fn report(done: &str, dir: &Path, end: Chain, json: bool) -> Result<()> {
    let (entry, head) = (end.entries, end.head.to_string());
    let text = format!("{done} through entry {entry} in {}\nchain head {head}", dir.display());
    Ok(output::result(json, text, json!({ "last_entry": entry, "chain_head": head }))?)
}
