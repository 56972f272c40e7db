//! Makes a data folder from which a new cluster can be founded: out of a backup, or out of all that
//! the last node of a cluster has. What it reads is left as it was.

use std::fs;
use std::path::{Path, PathBuf};

use tamarack_machine::{Chain, Machine};
use tamarack_proto::raft::v1::log_entry::Payload;

use crate::folder::{DataFolder, identity_path, journal_folder};
use crate::journal::{JournalReader, JournalWriter, RecordInput, checkpoints, replay_record};
use crate::{AtPath, Log, Result, Snapshot, Snapshots, damaged, ensure, files, unsuitable};

/// What was saved of a cluster's last node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Salvaged {
    /// Where the new cluster starts.
    pub end: Chain,
    /// How many of those entries were only in the log, and may never have been committed.
    pub from_log: u64,
}

/// Fills the new data folder `root` with the journal in `source`, up to entry `last` or to its end.
/// Every entry is executed again on the way, and `progress` is told of each.
pub fn restore(
    source: &Path,
    root: &Path,
    last: Option<u64>,
    node_id: u64,
    progress: impl FnMut(u64),
) -> Result<Chain> {
    let mut copy = Restoration::begin(source, root)?;
    let first = copy.machine.chain().entries;
    copy.take_journal(last.unwrap_or(u64::MAX), progress)?;
    let reached = copy.machine.chain().entries;
    if let Some(last) = last {
        let because = |why| format!("{why}, so it cannot be restored to entry {last}");
        ensure!(last >= first, unsuitable(source, because(format!("starts after entry {first}"))));
        ensure!(last == reached, unsuitable(source, because(format!("ends at entry {reached}"))));
    }
    copy.finish(root, node_id)
}

/// The same from a stopped node's folder, with every entry that its log has beyond its journal:
/// any of them may have been acknowledged.
pub fn salvage(
    source: &Path,
    root: &Path,
    node_id: u64,
    progress: impl FnMut(u64),
) -> Result<Salvaged> {
    let is_node = files::exists(&identity_path(source))?;
    ensure!(is_node, unsuitable(source, "is not a node's data folder; a backup is for `restore`"));
    let survivor = DataFolder::open(source, node_id)?;
    let log = Log::recover(&survivor)?;
    let snapshots = Snapshots::open(&survivor.snapshot_folder())?;
    let mut copy = Restoration::begin(source, root)?;
    let damage = match copy.take_journal(u64::MAX, progress) {
        Err(error) if !error.is_damage() => return Err(error),
        copied => copied.err(),
    };

    // The log has all that follows a snapshot, so only the journal before one must be sound.
    let journalled = copy.machine.chain().entries;
    let purged = log.purged().map_or(0, |id| id.index);
    let spans_gap = |snapshot: &Snapshot| {
        snapshot.generation() >= purged && snapshot.manifest().journal_entries <= journalled
    };
    if purged > copy.log_index && snapshots.newest(spans_gap)?.is_none() {
        let gap = damaged(&survivor.journal_folder(), "it ends before the log starts");
        return Err(damage.unwrap_or(gap));
    }
    if let Some(damage) = damage {
        tracing::warn!(%damage, "taking the rest of the journal from the log");
    }
    let end = log.last().map_or(0, |id| id.index + 1);
    for index in copy.log_index.max(purged) + 1..end {
        let payload = log.read(index..index + 1, 0)?.pop().and_then(|entry| entry.payload);
        // Raft's own entries are no part of a journal.
        if let Some(Payload::Entry(entry)) = payload {
            let sealed = copy.machine.replay(index, entry);
            copy.writer.append(&sealed.map_err(|error| damaged(log.folder(), error))?)?;
        }
    }
    copy.finish(root, node_id).map(|end| Salvaged { end, from_log: end.entries - journalled })
}

/// A journal under construction, which gets its name only when it is whole.
struct Restoration {
    source: PathBuf,
    partial: PathBuf,
    writer: JournalWriter,
    machine: Machine,
    log_index: u64,
}

impl Restoration {
    fn begin(source: &Path, root: &Path) -> Result<Self> {
        let problem = "has no journal; name a backup or a node's data folder";
        ensure!(files::exists(&journal_folder(source))?, unsuitable(source, problem));
        let is_used = files::exists(&identity_path(root))? || files::exists(&journal_folder(root))?;
        ensure!(!is_used, unsuitable(root, "already holds data; name a new or empty folder"));
        let (source, partial) = (journal_folder(source), root.join("journal.partial"));
        // An earlier try may have been interrupted.
        files::remove_tree(&partial)?;
        let mut writer = JournalWriter::open(&partial, Chain::default())?;
        let mut machine = Machine::new();
        // A journal that was pruned starts from its base, and so must the copy.
        if let Some(base) = checkpoints::base(&source)? {
            machine = checkpoints::restore(&source, base)?;
            writer.start_from(machine.chain(), &checkpoints::read(&source, base)?)?;
        }
        Ok(Self { source, partial, writer, machine, log_index: 0 })
    }

    fn take_journal(&mut self, last: u64, mut progress: impl FnMut(u64)) -> Result {
        let mut reader = JournalReader::open(&self.source, self.machine.chain().entries + 1)?;
        while reader.chain().entries < last
            && let Some(stored) = reader.read()?
        {
            let number = stored.after.entries;
            replay_record(&mut self.machine, &stored)
                .map_err(|mismatch| damaged(&self.source, format!("entry {number}: {mismatch}")))?;
            self.writer.append(&stored)?;
            self.log_index = RecordInput::of(&stored.record).log_index;
            progress(number);
        }
        Ok(())
    }

    fn finish(mut self, root: &Path, node_id: u64) -> Result<Chain> {
        let end = self.writer.chain();
        let is_whole = self.machine.market().is_some() && self.machine.chain() == end;
        ensure!(is_whole, unsuitable(&self.source, "holds no market that can be restored"));
        self.writer.sync()?;
        // The node hands this state to Raft as its first snapshot, without replaying again.
        checkpoints::write(&self.partial, end.entries, &self.machine.freeze().encode())?;
        // The journal gets its name last, because a folder with a journal and no identity is refused.
        let mut folder = DataFolder::open(root, node_id)?;
        folder.mark_restored(end)?;
        fs::rename(&self.partial, folder.journal_folder()).at(&self.partial)?;
        files::sync(root).map(|()| end)
    }
}
