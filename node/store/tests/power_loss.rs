//! What a power cut leaves of a log opens, and a log that has lost what was synced does not.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use prost::Message;
use tamarack_machine::Chain;
use tamarack_proto::raft::v1::log_entry::Payload;
use tamarack_proto::raft::v1::{LogEntry, LogId, Membership, SnapshotManifest, Vote, Voters};
use tamarack_proto::stored::v1::Record;
use tamarack_store::journal::{self, JournalWriter};
use tamarack_store::{DataFolder, Log, Snapshot, Snapshots, StoreError};
use tempfile::TempDir;

const NODE: u64 = 1;
const ALONE: &[u64] = &[NODE];
const THREE: &[u64] = &[NODE, 2, 3];
const SECTOR: usize = 512;
/// An entry of this size fills a chunk.
const CHUNK: usize = 16 << 20;

/// A stopped node's folder. Entry 0 of its log names the voters.
struct Node {
    folder: DataFolder,
    root: TempDir,
}

impl Node {
    fn new(voters: &[u64]) -> Self {
        let root = TempDir::new().unwrap();
        let mut folder = DataFolder::open(root.path(), NODE).unwrap();
        let mut log = Log::recover(&folder).unwrap();
        folder.join("cluster").unwrap();
        log.save_vote(Vote { term: 1, candidate: NODE, committed: true }).unwrap();
        let configurations = vec![Voters { ids: voters.to_vec() }];
        let members = Payload::Membership(Membership { configurations, ..Default::default() });
        log.append([LogEntry { id: Some(id(0)), payload: Some(members) }].into_iter()).unwrap();
        sync(log);
        Self { folder, root }
    }

    /// Adds and syncs entries of `bytes` each.
    fn append(&self, indexes: Range<u64>, bytes: usize) {
        let mut log = Log::recover(&self.folder).unwrap();
        let payload = Some(Payload::Entry(vec![7; bytes].into()));
        let entry = |index| LogEntry { id: Some(id(index)), payload: payload.clone() };
        log.append(indexes.map(entry)).unwrap();
        sync(log);
    }

    /// The same, as if the power had failed before the sync ended.
    fn append_unsynced(&self, indexes: Range<u64>, bytes: usize) {
        let before = fs::read(self.watermark()).unwrap();
        self.append(indexes, bytes);
        fs::write(self.watermark(), before).unwrap();
    }

    fn journal(&self, log_index: u64) {
        let mut writer =
            JournalWriter::open(&self.folder.journal_folder(), Chain::default()).unwrap();
        let record = Record { log_index, ..Default::default() }.encode_to_vec();
        writer.append(&writer.chain().seal(record.into())).unwrap();
        writer.sync().unwrap();
    }

    fn watermark(&self) -> PathBuf {
        self.root.path().join("watermark")
    }

    /// As the release that kept no watermark left it.
    fn without_watermark(&self) {
        fs::remove_file(self.watermark()).unwrap();
    }

    fn chunks(&self) -> Vec<PathBuf> {
        let all = fs::read_dir(self.folder.log_folder()).unwrap().map(|it| it.unwrap().path());
        let mut chunks: Vec<_> = all.filter(|path| path.extension().is_some()).collect();
        chunks.sort();
        chunks
    }

    fn newest_chunk(&self) -> PathBuf {
        self.chunks().pop().unwrap()
    }

    /// Opens the log, sees that it goes on, and returns the last entry that it had.
    fn recovers(&self) -> u64 {
        let last = Log::recover(&self.folder).unwrap().last().unwrap().index;
        self.append(last + 1..last + 2, 10);
        let log = Log::recover(&self.folder).unwrap();
        assert_eq!(log.read(0..u64::MAX, usize::MAX).unwrap().len() as u64, last + 2);
        last
    }

    #[track_caller]
    fn is_refused(&self, words: &str) {
        let contents = || self.chunks().iter().map(|it| fs::read(it).unwrap()).collect::<Vec<_>>();
        let before = contents();
        for _ in 0..2 {
            let error = Log::recover(&self.folder).err().expect("the log opened");
            assert!(matches!(error, StoreError::Damaged { .. }), "{error}");
            assert!(error.to_string().contains(words), "{error}");
        }
        assert!(contents() == before, "a log that was refused was changed");
    }
}

fn id(index: u64) -> LogId {
    LogId { term: 1, leader: NODE, index }
}

fn sync(mut log: Log) {
    let (done, synced) = mpsc::channel();
    log.sync(move |result| done.send(result).unwrap()).unwrap();
    synced.recv().unwrap().unwrap();
}

fn length(path: &Path) -> usize {
    path.metadata().unwrap().len() as usize
}

fn zero(path: &Path, range: Range<usize>) {
    let mut bytes = fs::read(path).unwrap();
    let end = range.end.min(bytes.len());
    bytes[range.start..end].fill(0);
    fs::write(path, bytes).unwrap();
}

fn shorten(path: &Path, length: usize) {
    fs::File::options().write(true).open(path).unwrap().set_len(length as u64).unwrap();
}

/// Entries 1 and 2 are synced, and 3 to 5 are not. Returns where each of those three ends.
fn with_unsynced_end(bytes: usize) -> (Node, usize, [usize; 3]) {
    let node = Node::new(THREE);
    node.append(1..3, 100);
    let synced = length(&node.newest_chunk());
    node.append_unsynced(3..6, bytes);
    let record = (length(&node.newest_chunk()) - synced) / 3;
    (node, synced, [1, 2, 3].map(|count| synced + count * record))
}

#[test]
fn an_unsynced_end_that_reads_as_zeros_from_any_byte_on_is_dropped() {
    let (node, synced, ends) = with_unsynced_end(3);
    let (chunk, watermark) = (node.newest_chunk(), fs::read(node.watermark()).unwrap());
    let whole = fs::read(&chunk).unwrap();
    for from in synced..whole.len() {
        fs::write(&chunk, &whole).unwrap();
        fs::write(node.watermark(), &watermark).unwrap();
        zero(&chunk, from..whole.len());
        let left = fs::read(&chunk).unwrap();
        let kept = ends.iter().filter(|&&end| left[..end] == whole[..end]).count() as u64;
        let log = Log::recover(&node.folder).unwrap();
        assert_eq!(log.last(), Some(id(2 + kept)), "zeros from byte {from}");
    }
}

#[test]
fn an_unsynced_end_with_any_sector_unwritten_is_dropped_from_there() {
    for sector in 0..7 {
        let (node, synced, ends) = with_unsynced_end(1_000);
        let hole = synced.max(sector * SECTOR)..(sector + 1) * SECTOR;
        zero(&node.newest_chunk(), hole.clone());
        let kept = ends.iter().filter(|&&end| end <= hole.start).count() as u64;
        assert_eq!(node.recovers(), 2 + kept, "sector {sector}");
    }
}

#[test]
fn a_new_chunk_whose_first_record_is_torn_is_dropped() {
    for zeros in [0..usize::MAX, 9..usize::MAX, 0..SECTOR] {
        let node = Node::new(THREE);
        node.append_unsynced(1..2, CHUNK);
        node.append_unsynced(2..4, 1_000);
        zero(&node.newest_chunk(), zeros);
        assert_eq!(node.recovers(), 1);
    }
}

#[test]
fn a_full_chunk_may_be_torn_only_while_the_next_is_unwritten() {
    let node = Node::new(THREE);
    node.append_unsynced(1..2, CHUNK);
    zero(&node.chunks()[0], 8 * SECTOR..16 * SECTOR);
    let [_, next] = node.chunks().try_into().unwrap();
    zero(&next, 9..usize::MAX);
    node.is_refused("a file before the newest");
    shorten(&next, 0);
    assert_eq!(node.recovers(), 0);
}

#[test]
fn a_changed_bit_is_damage_even_beyond_the_watermark() {
    let (node, synced, _) = with_unsynced_end(1_000);
    let mut bytes = fs::read(node.newest_chunk()).unwrap();
    bytes[synced + 500] ^= 1;
    bytes.extend([0; 2 * SECTOR]);
    fs::write(node.newest_chunk(), bytes).unwrap();
    node.is_refused(node.newest_chunk().to_str().unwrap());
}

#[test]
fn a_log_that_has_lost_anything_synced_is_refused_for_good() {
    let losses: [fn(&Path); 6] = [
        |chunk| zero(chunk, SECTOR..2 * SECTOR),
        |chunk| zero(chunk, length(chunk) - 100..usize::MAX),
        |chunk| zero(chunk, 0..usize::MAX),
        |chunk| shorten(chunk, length(chunk) - 1),
        |chunk| shorten(chunk, 0),
        |chunk| fs::remove_file(chunk).unwrap(),
    ];
    let node = Node::new(THREE);
    node.append(1..2, CHUNK);
    node.append(2..5, 1_000);
    let chunk = node.newest_chunk();
    let whole = fs::read(&chunk).unwrap();
    for lose in losses {
        lose(&chunk);
        node.is_refused("bytes that were synced are missing");
        fs::write(&chunk, &whole).unwrap();
    }
    assert_eq!(node.recovers(), 4);
}

#[test]
fn a_damaged_watermark_is_made_again() {
    let node = Node::new(THREE);
    let sound = fs::read(node.watermark()).unwrap();
    fs::write(node.watermark(), [0xff; 40]).unwrap();
    drop(Log::recover(&node.folder).unwrap());
    assert_eq!(fs::read(node.watermark()).unwrap(), sound);
}

#[test]
fn a_watermark_that_is_left_in_an_emptied_folder_does_not_count() {
    let (old, root) = (Node::new(THREE), TempDir::new().unwrap());
    fs::copy(old.watermark(), root.path().join("watermark")).unwrap();
    assert_eq!(Log::recover(&DataFolder::open(root.path(), 9).unwrap()).unwrap().last(), None);
}

#[test]
fn without_a_watermark_the_journal_shows_a_lost_file_or_a_hole() {
    let node = Node::new(THREE);
    node.append(1..2, CHUNK);
    node.append(2..5, 1_000);
    node.journal(4);
    node.without_watermark();
    zero(&node.newest_chunk(), SECTOR..2 * SECTOR);
    node.is_refused("it stops at entry 1, and entry 4 was applied");
    fs::remove_file(node.newest_chunk()).unwrap();
    node.is_refused("it stops at entry 1, and entry 4 was applied");
}

#[test]
fn without_a_watermark_a_members_emptied_log_is_refused() {
    let node = Node::new(THREE);
    node.without_watermark();
    shorten(&node.newest_chunk(), 0);
    node.is_refused("no record is left");
}

#[test]
fn an_only_voter_cannot_have_applied_what_its_log_lacks() {
    let snapshot = |node: &Node| {
        let manifest = SnapshotManifest { last_applied: Some(id(3)), ..Default::default() };
        let snapshots = Snapshots::open(&node.folder.snapshot_folder()).unwrap();
        snapshots.write(&Snapshot::new(manifest, "state".into())).unwrap();
    };
    for apply in [|node: &Node| node.journal(3), snapshot] {
        let node = Node::new(ALONE);
        node.append(1..3, 100);
        apply(&node);
        node.is_refused("it stops at entry 2, and entry 3 was applied");
    }
}

#[test]
fn one_of_several_voters_may_have_journalled_what_its_log_never_synced() {
    let (node, synced, _) = with_unsynced_end(1_000);
    node.journal(5);
    zero(&node.newest_chunk(), synced + 50..usize::MAX);
    assert_eq!(node.recovers(), 2);

    // As in the middle of a transfer from the leader.
    node.journal(900);
    node.without_watermark();
    assert_eq!(node.recovers(), 3);
}

#[test]
fn a_journals_unsynced_end_with_any_sector_unwritten_is_written_again() {
    let seal = |chain: &mut Chain, byte| {
        let sealed = chain.seal(vec![byte; 700].into());
        *chain = sealed.after;
        Some(sealed)
    };
    let records: Vec<_> = (1..5).scan(Chain::default(), seal).collect();
    let folder = TempDir::new().unwrap();
    let segment = journal::segment_path(folder.path(), 1);
    let write = || {
        let mut writer = JournalWriter::open(folder.path(), Chain::default()).unwrap();
        records.iter().for_each(|record| writer.append(record).unwrap());
        writer.flush().unwrap();
        fs::read(&segment).unwrap()
    };
    let (whole, header) = (write(), 56);
    for start in (0..whole.len()).step_by(SECTOR) {
        zero(&segment, start.max(header)..start + SECTOR);
        assert!(write() == whole, "a hole at byte {start}");
    }
}
