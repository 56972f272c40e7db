//! `tamarack audit pull`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use tamarack_store::journal::{self, checkpoints};

use crate::connect::Connection;
use crate::{journal_copy, output};

const CHECKPOINT_BYTES: u64 = 128 << 20;

/// Copy a cluster's journal into a folder, with an auditor's token
///
/// Run again, it adds only what the folder lacks, and fails if the cluster's history no longer
/// continues the copy.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack audit pull journal-copy --token-file auditor.token")]
pub struct Pull {
    /// A new folder, or an earlier copy
    dir: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Pull {
    pub async fn run(self) -> Result<()> {
        let end = journal_copy::pull(&self.connection.connect().await?, &self.dir).await?;
        add_checkpoints(&self.dir)?;
        let (entries, head) = (end.entries, end.head.to_string());
        if self.json {
            return Ok(output::json(&json!({ "entries": entries, "chain_head": head }))?);
        }
        let dir = self.dir.display();
        Ok(output::line(format!(
            "{dir} holds the journal through entry {entries}\nchain head {head}"
        ))?)
    }
}

/// A node's checkpoints are not sent, and without any every question would replay from the start.
fn add_checkpoints(dir: &Path) -> Result<()> {
    let (folder, bar) = (tamarack_store::journal_folder(dir), output::progress_bar("replaying"));
    let latest = checkpoints::list(&folder)?.pop().unwrap_or(0);
    let mut segments = journal::segments(&folder)?;
    segments.retain(|&first| first > latest);
    bar.set_length(segments.len() as u64);
    let mut bytes = 0;
    for first in bar.wrap_iter(segments.into_iter()) {
        if bytes >= CHECKPOINT_BYTES {
            let state = journal::state_at(&folder, first - 1)?.freeze().encode();
            checkpoints::write(&folder, first - 1, &state)?;
            bytes = 0;
        }
        bytes += journal::segment_path(&folder, first).metadata()?.len();
    }
    Ok(())
}
