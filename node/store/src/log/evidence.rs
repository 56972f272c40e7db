//! Whether the rest of a data folder shows that its log has lost something that was synced. A node
//! that had forgotten votes or entries could undo a commit.

use tamarack_proto::raft::v1::Voters;

use super::chunks::{self, Tail};
use crate::journal::{self, RecordInput};
use crate::{DataFolder, Result, Snapshots, StoreError};

/// A restored cluster is founded on a snapshot at this index, before its log has any entry.
const FOUNDING_INDEX: u64 = 1;

/// Fails if the log that ends in `tail` is known to have been longer.
pub(super) fn check(folder: &DataFolder, tail: &Tail, watermark: Option<u64>) -> Result {
    let lost = |evidence: String| {
        let cause = format!(
            "the log has lost its end: {evidence}; if the other nodes are healthy, empty this \
             node's data folder and it will rejoin, and otherwise use `tamarack cluster restore`"
        );
        Err(StoreError::damaged(&folder.log_folder(), cause))
    };
    if let Some(synced) = watermark.filter(|&synced| synced > tail.end) {
        return lost(format!("{} bytes that were synced are missing", synced - tail.end));
    }
    if tail.end == 0 && folder.cluster_id().is_some() {
        return lost("no record is left".to_owned());
    }

    let snapshots = Snapshots::open(&folder.snapshot_folder())?;
    let (last, applied) = (tail.last.map_or(0, |id| id.index), applied(folder, &snapshots)?);
    if applied <= last.max(FOUNDING_INDEX) {
        return Ok(());
    }
    // That alone proves nothing. openraft applies what other nodes have committed without waiting
    // for its own fsync (`Engine::next_progress_driven_command`), and a follower that is far behind
    // is sent the journal and a snapshot before its log moves.
    let may_have_been_synced = tail.is_zeroed() && watermark.is_none();
    if tail.lacks_successor || may_have_been_synced || is_only_voter(folder, &snapshots)? {
        return lost(format!("it stops at entry {last}, and entry {applied} was applied"));
    }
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
        None => snapshots.newest_where(|_| true)?.and_then(|it| it.manifest().membership.clone()),
        logged => logged,
    };
    let alone = [Voters { ids: vec![folder.node_id()] }];
    Ok(members.is_some_and(|members| members.configurations == alone))
}
