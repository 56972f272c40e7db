//! `tamarack audit pull`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use tamarack_cluster::copies;

use crate::connect::Connection;
use crate::failure::bad_input;
use crate::output;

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
        if self.dir.is_file() {
            return Err(bad_input(format!("{} is a file; name a folder", self.dir.display())));
        }
        let client = self.connection.connect().await?;
        let (end, _) = copies::pull(&client, &self.dir, None, &output::progress("copying")).await?;
        let (entries, head) = (end.entries, end.head.to_string());
        if self.json {
            return Ok(output::json(&json!({ "last_entry": entries, "chain_head": head }))?);
        }
        let dir = self.dir.display();
        output::line(format!("{dir} holds the journal through entry {entries}"))?;
        Ok(output::line(format!("chain head {head}"))?)
    }
}
