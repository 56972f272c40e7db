//! `tamarack cluster status`.

use std::collections::BTreeSet;
use std::io;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use serde_json::{Value, json};
use tamarack_client::Error;
use tamarack_client::proto::{GetStatusResponse, NodeRole};

use crate::connect::Connection;
use crate::output;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// What each address answered.
type Statuses = [(String, Result<GetStatusResponse, Error>)];

pub async fn status(connection: &Connection, wait: bool, as_json: bool) -> Result<()> {
    // It does not wait to connect, because a cluster that is down has a status too.
    let (client, deadline) =
        (connection.builder()?.build()?, Instant::now() + connection.timeout());
    let mut statuses = client.statuses().await;
    while wait && !all_ready(&statuses) && Instant::now() < deadline {
        tokio::time::sleep(POLL_INTERVAL).await;
        statuses = client.statuses().await;
    }
    let members = describe(&statuses);
    if as_json {
        output::json(&json!({ "members": members }))?;
    } else {
        print_table(&members)?;
    }
    if members.iter().any(|member| member["role"] == "leader" && member["ready"] == true) {
        ensure!(!wait || all_ready(&statuses), "not every member became ready in time");
        return Ok(());
    }
    // A node that refuses the call, as for its token, is not down.
    let mut failures = statuses.into_iter().filter_map(|(_, status)| status.err());
    if let Some(refusal) = failures.find(|error| matches!(error, Error::Refused { .. })) {
        return Err(refusal.into());
    }
    match members.iter().map(|member| member["error"].as_str()).collect::<Option<Vec<_>>>() {
        Some(errors) => bail!("no node answered:\n  {}", errors.join("\n  ")),
        None => bail!("no member is leading a majority; the cluster takes no commands"),
    }
}

fn print_table(members: &[Value]) -> io::Result<()> {
    let columns =
        ["name", "address", "role", "term", "applied", "lag", "journal_entries", "chain_head"];
    let cell = |member: &Value, column| match &member[column] {
        Value::String(head) if column == "chain_head" => head.chars().take(16).collect(),
        other => output::cell(other),
    };
    let row = |member: &Value| columns.map(|column| cell(member, column));
    output::table(columns, members.iter().map(row))?;
    for member in members {
        for warning in member["warnings"].as_array().into_iter().flatten().flat_map(Value::as_str) {
            output::line(format!("{}: {warning}", output::cell(&member["name"])))?;
        }
    }
    Ok(())
}

/// By the leader's list of members, in which none may be in the middle of being replaced.
fn all_ready(statuses: &Statuses) -> bool {
    let ready = || statuses.iter().flat_map(|(_, status)| status).filter(|status| status.ready);
    ready().find(|status| status.role() == NodeRole::Leader).is_some_and(|leader| {
        let names: BTreeSet<_> = leader.members.iter().map(|member| &member.name).collect();
        names.len() == leader.members.len()
            && names.iter().all(|&name| ready().any(|status| status.name == *name))
    })
}

/// One object for each member, however many addresses it was reached at.
fn describe(statuses: &Statuses) -> Vec<Value> {
    let answered = || statuses.iter().filter_map(|(_, status)| status.as_ref().ok());
    let furthest = answered().map(|status| status.applied).max().unwrap_or(0);
    let known = || answered().flat_map(|status| &status.members);
    let mut members: Vec<Value> = Vec::new();
    for (asked_at, status) in statuses {
        let member = match status {
            Ok(status) => json!({
                "name": status.name,
                "address": known().find(|m| m.name == status.name).map_or(asked_at, |m| &m.address),
                "role": tamarack_scenario::word(status.role()),
                "ready": status.ready,
                "term": status.term,
                "applied": status.applied,
                "lag": furthest - status.applied,
                "journal_entries": status.journal_entries,
                "chain_head": output::hex(&status.chain_head),
                "first_journal_entry": status.first_journal_entry,
                "snapshot": status.snapshot,
                "purged": status.purged,
                "cluster_id": status.cluster_id,
                "version": status.version,
                "behaviour_version": status.behaviour_version,
                "warnings": status.warnings,
            }),
            Err(error) => json!({
                "name": known().find(|member| member.address == *asked_at).map(|member| &member.name),
                "address": asked_at,
                "role": "unreachable",
                "ready": false,
                "applied": 0,
                "error": match error {
                    Error::Unavailable { cause, .. } => cause.clone(),
                    other => format!("{asked_at}: {other}"),
                },
            }),
        };
        let is_same = |seen: &&mut Value| !seen["name"].is_null() && seen["name"] == member["name"];
        match members.iter_mut().find(is_same) {
            // An answer at any address outweighs silence at another.
            Some(seen) if status.is_ok() => *seen = member,
            Some(_) => {}
            None => members.push(member),
        }
    }
    members.sort_by_key(|member| (member["name"].to_string(), member["address"].to_string()));
    members
}
