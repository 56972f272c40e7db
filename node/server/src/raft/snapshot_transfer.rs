//! Brings up to date a follower that the log can no longer reach.
//!
//! The journal that it lacks goes first, so that no node ever has a snapshot without the history
//! behind it. What arrived of an interrupted transfer is kept, and the next one goes on from there.

use std::io;
use std::path::Path;
use std::pin::pin;
use std::time::Duration;

use futures_util::TryStreamExt;
use tamarack_machine::Machine;
use tamarack_proto::raft::v1::install_snapshot_request::Part;
use tamarack_proto::raft::v1::{FinishSnapshot, InstallSnapshotRequest};
use tamarack_store::Snapshot;
use tamarack_store::journal::JournalReceiver;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::Consensus;
use super::convert::{self, Vote};
use super::network::Link;
use super::snapshot_data::SnapshotData;
use crate::host;

const CHUNK_BYTES: usize = 1 << 20;
/// Either end holds the snapshot in memory, so neither waits for ever on one that has hung.
const PART_WAIT_MAX: Duration = Duration::from_secs(60);

type Parts = mpsc::Sender<InstallSnapshotRequest>;

/// Sends `snapshot`, and returns the follower's vote.
pub(super) async fn send(link: &Link, vote: Vote, snapshot: SnapshotData) -> Result<Vote, Status> {
    let follower = link.peers.identify(&link.peers.address_of(&link.target)).await?;
    if follower.short_of_room || follower.member.is_none_or(|member| member.id != link.target.id) {
        let problem = "the follower has no room, or is another node now";
        return Err(Status::failed_precondition(problem));
    }
    let (snapshot, _) = host::blocking(move || snapshot.load()).await?;
    let (has, needs) = (follower.journal_entries, snapshot.manifest().journal_entries);
    let (parts, outgoing) = mpsc::channel(2);
    let supply = async move {
        if has < needs {
            let mut pieces = pin!(link.peers.journal().pieces(has + 1, needs).await?);
            while let Some(piece) = pieces.try_next().await? {
                send_part(&parts, Part::Journal(piece)).await?;
            }
        }
        for chunk in snapshot.state().chunks(CHUNK_BYTES) {
            send_part(&parts, Part::Chunk(snapshot.state().slice_ref(chunk))).await?;
        }
        let (vote, manifest) =
            (Some(convert::encode_vote(vote)), Some(snapshot.manifest().clone()));
        send_part(&parts, Part::Finish(FinishSnapshot { vote, manifest })).await
    };
    let mut client = link.client()?;
    let call =
        client.install_snapshot(link.peers.request(link.target.id, ReceiverStream::new(outgoing)));
    let (answer, ()) = tokio::try_join!(biased; call, supply)?;
    Ok(convert::decode_vote(answer.into_inner().vote))
}

async fn send_part(parts: &Parts, part: Part) -> Result<(), Status> {
    let sent = parts.send_timeout(InstallSnapshotRequest { part: Some(part) }, PART_WAIT_MAX).await;
    sent.map_err(|_| Status::aborted("the follower ended the transfer, or hangs"))
}

/// Receives and installs a snapshot, and returns this node's vote.
pub(super) async fn receive(
    consensus: &Consensus,
    mut parts: Streaming<InstallSnapshotRequest>,
) -> Result<Vote, Status> {
    let journal = consensus.peers.journal();
    let (mut history, mut state) = (JournalReceiver::default(), Vec::new());
    let finish = loop {
        let next = tokio::time::timeout(PART_WAIT_MAX, parts.message()).await;
        match next.map_err(|_| malformed("its end"))??.and_then(|request| request.part) {
            // Stored as it comes, so that a transfer which is cut short is not lost.
            Some(Part::Journal(piece)) => {
                for part in history.take(piece).map_err(io::Error::from)? {
                    journal.store(part).await?;
                }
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
    let snapshot = SnapshotData::arrived(snapshot, machine)?;
    let installed =
        consensus.raft.install_full_snapshot(convert::decode_vote(finish.vote), snapshot);
    Ok(installed.await.map_err(io::Error::other)?.vote)
}

fn malformed(lacking: &str) -> Status {
    Status::invalid_argument(format!("the transfer lacks {lacking}"))
}
