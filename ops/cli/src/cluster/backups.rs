//! Copies of the journal: backups, and archives of old days.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use tamarack_machine::{Chain, Sealed};
use tamarack_proto::v1::PruneJournalRequest;
use tamarack_store::journal::{self, JournalReader, RecordInput};
use tamarack_store::journal_folder;

use super::on_each_member;
use crate::connect::Connection;
use crate::failure::bad_input;
use crate::{journal_copy, output};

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
        let end = journal_copy::pull(&connection.connect().await?, &self.dir).await?;
        report("backed up", &self.dir, end, json)
    }
}

impl Archive {
    pub async fn run(self, connection: &Connection, json: bool) -> Result<()> {
        let Some(date) = tamarack_calendar::parse_date(&self.before) else {
            return Err(bad_input(format!("--before: write {:?} as 2026-12-01", self.before)));
        };
        let client = connection.connect().await?;
        let is_kept =
            |sealed: &Sealed| RecordInput::of(&sealed.record).days().any(|day| day.date >= date.0);
        let (end, met) = journal_copy::pull_until(&client, &self.dir, is_kept).await?;
        if !self.prune {
            return report("archived", &self.dir, end, json);
        }
        let bar = output::progress_bar("verifying");
        tamarack_audit::verify(&self.dir, |progress| {
            bar.set_length(progress.total);
            bar.set_position(progress.done);
        })?;
        drop(bar);
        // The folder may have been filled further on another occasion.
        let days = day_starts(&self.dir)?;
        let through = match days.iter().find(|sealed| is_kept(sealed)) {
            Some(first_kept) => first_kept.before,
            None if met => end,
            None => days.last().map(|today| today.before).unwrap_or_default(),
        };
        let request = PruneJournalRequest {
            through_entry: through.entries,
            chain_head: through.head.to_bytes(),
        };
        on_each_member(&client, "first_journal_entry", json, async |address| {
            client.prune_journal(address, request.clone()).await
        })
        .await
    }
}

/// The records that log a day, each of which starts a segment.
fn day_starts(dir: &Path) -> Result<Vec<Sealed>> {
    let (folder, mut starts) = (journal_folder(dir), Vec::new());
    for first in journal::segments(&folder)? {
        let record = JournalReader::open(&folder, first)?.read()?;
        starts.extend(
            record.filter(|sealed| RecordInput::of(&sealed.record).days().next().is_some()),
        );
    }
    Ok(starts)
}

/// Tells where the journal in `dir` now ends.
pub fn report(done: &str, dir: &Path, end: Chain, json: bool) -> Result<()> {
    let text = format!(
        "{done} through entry {} in {}\nchain head {}",
        end.entries,
        dir.display(),
        end.head
    );
    Ok(output::result(
        json,
        text,
        json!({ "last_entry": end.entries, "chain_head": end.head.to_string() }),
    )?)
}
