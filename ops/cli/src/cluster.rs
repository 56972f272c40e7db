//! `tamarack cluster`.

use anyhow::{Result, bail};
use serde_json::{Value, json};
use tamarack_client::Error;
use tamarack_client::proto::GetStatusResponse;

use crate::connect::Connection;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Cluster {
    /// Show each member's role, progress and chain head. Fails if no member is leading
    #[command(after_help = "Example:\n  tamarack cluster status --cluster 127.0.0.1:7400 --json")]
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        connection: Connection,
    },
}

impl Cluster {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Status { json, connection } => status(&connection, json).await,
        }
    }
}

async fn status(connection: &Connection, as_json: bool) -> Result<()> {
    let members = describe(&connection.builder()?.build()?.statuses().await);
    if as_json {
        output::json(&json!({ "members": members }))?;
    } else {
        let columns =
            ["name", "address", "role", "term", "applied", "lag", "journal_entries", "chain_head"];
        let cell = |member: &Value, column| match &member[column] {
            Value::String(head) if column == "chain_head" => head.chars().take(16).collect(),
            other => output::cell(other),
        };
        output::table(
            columns,
            members.iter().map(|member| columns.map(|column| cell(member, column))),
        )?;
    }
    if members.iter().any(|member| member["role"] == "leader" && member["ready"] == true) {
        return Ok(());
    }
    match members.iter().map(|member| member["error"].as_str()).collect::<Option<Vec<_>>>() {
        Some(errors) => bail!("no node answered:\n  {}", errors.join("\n  ")),
        None => bail!("no member is leading a majority; the cluster takes no commands"),
    }
}

/// One object for each member, however many addresses it was reached at.
fn describe(statuses: &[(String, Result<GetStatusResponse, Error>)]) -> Vec<Value> {
    let answered = || statuses.iter().filter_map(|(_, status)| status.as_ref().ok());
    let furthest = answered().map(|status| status.applied).max().unwrap_or(0);
    let known = || answered().flat_map(|status| &status.members);
    let mut members: Vec<Value> = Vec::new();
    for (asked_at, status) in statuses {
        let member = match status {
            Ok(status) => json!({
                "name": status.name,
                "address": known().find(|m| m.name == status.name).map_or(asked_at, |m| &m.address),
                "role": output::word(status.role().as_str_name(), "ROLE_"),
                "ready": status.ready,
                "term": status.term,
                "applied": status.applied,
                "lag": furthest - status.applied,
                "journal_entries": status.journal_entries,
                "chain_head": status.chain_head.iter().map(|byte| format!("{byte:02x}")).collect::<String>(),
                "snapshot": status.snapshot,
                "purged": status.purged,
                "cluster_id": status.cluster_id,
                "version": status.version,
            }),
            Err(error) => json!({
                "name": known().find(|member| member.address == *asked_at).map(|member| &member.name),
                "address": asked_at,
                "role": "unreachable",
                "ready": false,
                "applied": 0,
                "error": match error {
                    Error::Unavailable { cause } => cause.clone(),
                    other => format!("{asked_at}: {other}"),
                },
            }),
        };
        match members
            .iter_mut()
            .find(|seen| !seen["name"].is_null() && seen["name"] == member["name"])
        {
            Some(seen) if status.is_ok() => *seen = member,
            Some(_) => {}
            None => members.push(member),
        }
    }
    members.sort_by_key(|member| (member["name"].to_string(), member["address"].to_string()));
    members
}
