//! Whether the rest of a data folder shows that its log has lost something that was synced. A node
//! that had forgotten votes or entries could undo a commit.

use tamarack_proto::raft::v1::Voters;

use super::chunks::{self, Tail};
use crate::journal::{self, RecordInput};
use crate::{DataFolder, Result, Snapshots, damaged, ensure};

/// A restored cluster is founded on a snapshot at this index, before its log has any entry.
const FOUNDING_INDEX: u64 = 1;

/// Fails if the log that ends in `tail` is known to have been longer.
pub(super) fn check(folder: &DataFolder, tail: &Tail, watermark: Option<u64>) -> Result {
    let advice = "if the other nodes are healthy, empty this node's data folder and it will \
                  rejoin, and otherwise use `tamarack cluster restore`";
    let log = folder.log_folder();
    let lost = |sign: &str| damaged(&log, format!("the log has lost its end: {sign}; {advice}"));
    let missing = watermark.unwrap_or(0).saturating_sub(tail.end);
    ensure!(missing == 0, lost(&format!("{missing} bytes that were synced are missing")));
    ensure!(tail.end > 0 || folder.cluster_id().is_none(), lost("no record is left"));

    let snapshots = Snapshots::open(&folder.snapshot_folder())?;
    let (last, applied) = (tail.last.map_or(0, |id| id.index), applied(folder, &snapshots)?);
    if applied <= last.max(FOUNDING_INDEX) {
        return Ok(());
    }
    // That alone proves nothing. openraft applies what other nodes have committed without waiting
    // for its own fsync (`Engine::next_progress_driven_command`), and a follower that is far behind
    // is sent the journal and a snapshot before its log moves.
    let maybe_synced = !tail.zeroed.is_empty() && watermark.is_none();
    let is_lost = tail.lacks_successor || maybe_synced || is_only_voter(folder, &snapshots)?;
    ensure!(!is_lost, lost(&format!("it stops at entry {last}, and entry {applied} was applied")));
    Ok(())
}

/// The highest index in the log that the journal or a snapshot shows to have been applied.
fn applied(folder: &DataFolder, snapshots: &Snapshots) -> Result<u64> {
    // What was restored has the indexes of another cluster's log.
    let restored = folder.restored().map_or(0, |chain| chain.entries);
    let journalled = journal::last_record(&folder.journal_folder())?
        .filter(|sealed| sealed.after.entries > restored)
        .map(|sealed| RecordInput::of(&sealed.record).log_index);
    Ok(journalled.max(snapshots.generations()?.pop()).unwrap_or(0))
}

/// Such a node commits nothing that its own log has not synced, not even a change of members.
fn is_only_voter(folder: &DataFolder, snapshots: &Snapshots) -> Result<bool> {
    let members = match chunks::last_membership(&folder.log_folder())? {
        None => snapshots.newest(|_| true)?.and_then(|it| it.manifest().membership.clone()),
        logged => logged,
    };
    let alone = [Voters { ids: vec![folder.node_id()] }];
    Ok(members.is_some_and(|members| members.configurations == alone))
}
