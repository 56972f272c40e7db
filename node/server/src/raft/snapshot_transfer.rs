//! Brings up to date a follower that the log can no longer reach.
//!
//! The journal that it lacks goes first, so that no node ever has a snapshot without the history
//! behind it. What arrived of an interrupted transfer is kept, and the next one goes on from there.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;

use tamarack_machine::{Chain, Hash, Machine, Sealed};
use tamarack_proto::v1::install_snapshot_request::Part;
use tamarack_proto::v1::{FinishSnapshot, InstallSnapshotRequest, JournalRecord};
use tamarack_store::Snapshot;
use tamarack_store::journal::JournalReader;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::convert::{self, Vote};
use super::network::Link;
use super::state_machine::with_meta;
use crate::context::Context;
use crate::host;
use crate::journal::Journal;

const CHUNK_BYTES: usize = 1 << 20;

type Parts = mpsc::Sender<InstallSnapshotRequest>;

/// Sends `snapshot`, and returns the follower's vote.
pub(super) async fn send(link: &Link, vote: Vote, snapshot: Snapshot) -> Result<Vote, Status> {
    let follower = link.peers.identify(&link.address).await?;
    let lacking = follower.journal_entries + 1..=snapshot.manifest().journal_entries;
    let (parts, outgoing) = mpsc::channel(2);
    let supply = async move {
        send_journal(link.peers.journal(), lacking, &parts).await?;
        for chunk in snapshot.state().chunks(CHUNK_BYTES) {
            send_part(&parts, Part::Chunk(snapshot.state().slice_ref(chunk))).await?;
        }
        let (vote, manifest) =
            (Some(convert::encode_vote(vote)), Some(snapshot.manifest().clone()));
        send_part(&parts, Part::Finish(FinishSnapshot { vote, manifest })).await
    };
    let mut client = link.client()?;
    let call =
        client.install_snapshot(link.peers.request(link.target, ReceiverStream::new(outgoing)));
    let (answer, ()) = tokio::try_join!(biased; call, supply)?;
    Ok(convert::decode_vote(answer.into_inner().vote))
}

async fn send_part(parts: &Parts, part: Part) -> Result<(), Status> {
    let sent = parts.send(InstallSnapshotRequest { part: Some(part) }).await;
    sent.map_err(|_| Status::aborted("the follower ended the transfer"))
}

async fn send_journal(
    journal: &Journal,
    numbers: RangeInclusive<u64>,
    parts: &Parts,
) -> Result<(), Status> {
    if numbers.is_empty() {
        return Ok(());
    }
    let (folder, first, last) = (journal.folder().to_owned(), *numbers.start(), *numbers.end());
    let mut reader = host::blocking(move || Ok(JournalReader::open(&folder, first)?)).await?;
    while reader.chain().entries < last {
        let records;
        (records, reader) =
            host::blocking(move || Ok((read_some(&mut reader, last)?, reader))).await?;
        for Sealed { before, after, record } in records {
            let record = JournalRecord {
                number: after.entries,
                previous_head: before.head.to_bytes(),
                record,
            };
            send_part(parts, Part::JournalRecord(record)).await?;
        }
    }
    Ok(())
}

fn read_some(reader: &mut JournalReader, last: u64) -> io::Result<Vec<Sealed>> {
    let (mut records, mut bytes) = (Vec::new(), 0);
    while bytes < CHUNK_BYTES && reader.chain().entries < last {
        let sealed =
            reader.read()?.ok_or(io::Error::other("the journal ends before the snapshot"))?;
        bytes += sealed.record.len();
        records.push(sealed);
    }
    Ok(records)
}

/// Receives and installs a snapshot, and returns this node's vote.
pub(super) async fn receive(
    context: &Context,
    mut parts: Streaming<InstallSnapshotRequest>,
) -> Result<Vote, Status> {
    let journal = &context.replica.journal;
    let mut state = Vec::new();
    let finish = loop {
        match parts.message().await?.and_then(|request| request.part) {
            Some(Part::JournalRecord(JournalRecord { number, previous_head, record })) => {
                let head =
                    Hash::from_slice(&previous_head).ok_or_else(|| malformed("a chain head"))?;
                journal
                    .append(Chain { entries: number.saturating_sub(1), head }.seal(record))
                    .await?;
            }
            Some(Part::Chunk(chunk)) => state.extend_from_slice(&chunk),
            Some(Part::Finish(finish)) => break finish,
            None => return Err(malformed("its end")),
        }
    };

    // Checked here, where a bad snapshot fails a call; inside Raft it would stop the node.
    let manifest = finish.manifest.ok_or_else(|| malformed("a manifest"))?;
    let (snapshot, machine) = host::blocking(move || {
        let snapshot =
            Snapshot::checked(manifest, state.into(), Path::new("the leader's snapshot"))?;
        let machine = Machine::restore(snapshot.state()).map_err(io::Error::other)?;
        Ok((snapshot, machine))
    })
    .await?;
    let (ours, needed) = (journal.flush().await?, machine.chain());
    if ours.entries <= needed.entries && ours != needed {
        return Err(Status::failed_precondition("the journal here does not lead to the snapshot"));
    }
    let snapshot = with_meta(snapshot, Some(machine))?;
    let installed = context.raft.install_full_snapshot(convert::decode_vote(finish.vote), snapshot);
    Ok(installed.await.map_err(io::Error::other)?.vote)
}

fn malformed(lacking: &str) -> Status {
    Status::invalid_argument(format!("the transfer lacks {lacking}"))
}
