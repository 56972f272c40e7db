//! `tamarack audit`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
use tamarack_audit::{AuditError, Verified};

use crate::failure::bad_input;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Audit {
    /// Check the hash chain, run every command again and compare every event
    ///
    /// It only reads, so the node may be running. The last line of a success holds the chain
    /// head; a fault names the first entry that cannot be trusted.
    #[command(after_help = "Example:\n  tamarack audit verify tamarack-data/node1")]
    Verify {
        /// A node's data folder
        dir: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

impl Audit {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Verify { dir, json } => verify(&dir, json),
        }
    }
}

fn verify(dir: &Path, as_json: bool) -> Result<()> {
    let bar = output::progress_bar("replaying");
    let verdict = tamarack_audit::verify(dir, |progress| {
        bar.set_length(progress.total);
        bar.set_position(progress.done);
    });
    drop(bar);
    let Verified { entries, commands, events, chain_head, unfinished_bytes, .. } = match verdict {
        Ok(verified) => verified,
        Err(error @ AuditError::NoJournal(_)) => return Err(bad_input(error)),
        Err(fault) => {
            if as_json {
                output::json(
                    &json!({ "verified": false, "entry": fault.entry(), "fault": fault.to_string() }),
                )?;
            }
            return Err(fault.into());
        }
    };
    if as_json {
        return Ok(output::json(&json!({
            "verified": true,
            "entries": entries,
            "commands": commands,
            "events": events,
            "unfinished_bytes": unfinished_bytes,
            "chain_head": chain_head.to_string(),
        }))?);
    }
    output::line(format!(
        "verified {entries} entries: {commands} commands gave the same {events} events"
    ))?;
    if unfinished_bytes > 0 {
        output::line(format!(
            "{unfinished_bytes} bytes after them are an unfinished write, and were not checked"
        ))?;
    }
    Ok(output::line(format!("chain head {chain_head}"))?)
}
