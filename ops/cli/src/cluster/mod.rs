//! `tamarack cluster`.

mod backups;
mod status;

use anyhow::{Result, bail, ensure};
use serde_json::json;
use tamarack_client::{Client, Error};
use tamarack_proto::v1::change_members_request::Change;
use tamarack_proto::v1::{Member, NewLearner};

use crate::connect::CallOptions;
use crate::output;

#[derive(clap::Args)]
pub struct Cluster {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    options: CallOptions,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show each member's role, progress and chain head. Fails if no member is leading
    #[command(after_help = "Example:\n  tamarack cluster status --cluster 127.0.0.1:7400 --json")]
    Status {
        /// First wait, up to --timeout, until every member is ready, and fail if one is not
        #[arg(long)]
        wait: bool,
    },
    /// Hand leadership to another voter
    #[command(after_help = "Example:\n  tamarack cluster transfer-leadership node2")]
    TransferLeadership {
        /// Who should lead [default: the voter with most of the log]
        name: Option<String>,
    },
    /// Add a running node with an empty disk, without a vote
    #[command(after_help = "Example:\n  tamarack cluster add-learner node4 127.0.0.1:7407")]
    AddLearner {
        /// Its --name
        name: String,
        /// Where peers reach it
        #[arg(value_name = "HOST:PORT")]
        peer_address: String,
    },
    /// Give a vote to a learner that has caught up
    #[command(after_help = "Example:\n  tamarack cluster promote node4")]
    Promote {
        /// The learner
        name: String,
    },
    /// Remove a member, unless the voters left could not make a majority
    #[command(after_help = "Example:\n  tamarack cluster remove node1")]
    Remove {
        /// The member
        name: String,
    },
    /// Have every member take a snapshot now, which shortens its next restart
    #[command(after_help = "Example:\n  tamarack cluster snapshot")]
    Snapshot,
    Backup(backups::Backup),
    Archive(backups::Archive),
    Restore(backups::Restore),
    Recover(backups::Recover),
}

impl Cluster {
    pub async fn run(self) -> Result<()> {
        let Self { action, options: CallOptions { json, connection } } = self;
        let change = async |change| {
            connection.connect().await?.change_members(change).await?;
            Ok(output::done(json)?)
        };
        match action {
            Action::Status { wait } => status::status(&connection, wait, json).await,
            Action::TransferLeadership { name } => {
                let client = connection.connect().await?;
                let leader = client.transfer_leadership(&name.unwrap_or_default()).await?;
                Ok(output::result(json, format!("{leader} leads"), json!({ "leader": leader }))?)
            }
            Action::AddLearner { name, peer_address } => {
                change(Change::AddLearner(NewLearner { name, peer_address })).await
            }
            Action::Promote { name } => change(Change::Promote(name)).await,
            Action::Remove { name } => {
                // The cluster takes the removal of a stranger for a resend, and says that it is done.
                let members = members(&connection.connect().await?).await?;
                if !members.iter().any(|member| member.name == name) {
                    bail!("no member is named {name:?}; `tamarack cluster status` lists them");
                }
                change(Change::Remove(name)).await
            }
            Action::Snapshot => {
                let client = connection.connect().await?;
                let ask = async |address: &str| client.take_snapshot(address).await;
                on_each_member(&client, "snapshot", json, ask).await
            }
            Action::Backup(backup) => backup.run(&connection, json).await,
            Action::Archive(archive) => archive.run(&connection, json).await,
            Action::Restore(restore) => restore.run(json),
            Action::Recover(recover) => recover.run(json),
        }
    }
}

/// The members by name, as the node that is furthest on knows them.
async fn members(client: &Client) -> Result<Vec<Member>> {
    let statuses = client.statuses().await.into_iter().filter_map(|(_, status)| status.ok());
    let mut members = statuses.max_by_key(|status| status.applied).unwrap_or_default().members;
    members.sort_by(|a, b| a.name.cmp(&b.name));
    // A node that came back empty is listed beside its old self until it has caught up.
    members.dedup_by(|a, b| a.name == b.name);
    ensure!(!members.is_empty(), "no node named any member");
    Ok(members)
}

/// Asks one member at a time, so that only one is busy, and prints each one's answer under `column`.
async fn on_each_member(
    client: &Client,
    column: &str,
    json: bool,
    ask: impl AsyncFn(&str) -> Result<u64, Error>,
) -> Result<()> {
    let (mut rows, mut failures) = (Vec::new(), Vec::new());
    for member in members(client).await? {
        let answer = ask(&member.address).await;
        failures.extend(answer.as_ref().err().map(|error| format!("{}: {error}", member.name)));
        rows.push([json!(member.name), json!(answer.ok())]);
    }
    output::records("members", ["name", column], rows, json)?;
    if failures.is_empty() { Ok(()) } else { bail!("{}", failures.join("\n")) }
}
