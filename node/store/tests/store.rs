//! What is written is read back, and damage is found wherever it falls.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use tamarack_machine::{Chain, Sealed};
use tamarack_proto::raft::v1::{LogEntry, LogId, SnapshotManifest, Vote, log_entry};
use tamarack_store::journal::{self, JournalReader, JournalWriter};
use tamarack_store::{DataFolder, Log, Snapshot, Snapshots, StoreError};
use tempfile::TempDir;

fn records(count: u8, bytes: usize) -> Vec<Sealed> {
    let seal = |chain: &mut Chain, number| {
        let sealed = chain.seal(vec![number; bytes].into());
        *chain = sealed.after;
        Some(sealed)
    };
    (1..=count).scan(Chain::default(), seal).collect()
}

fn journal_of(records: &[Sealed]) -> TempDir {
    let folder = TempDir::new().unwrap();
    append(folder.path(), Chain::default(), records).unwrap();
    folder
}

fn append(folder: &Path, synced: Chain, records: &[Sealed]) -> Result<(), StoreError> {
    let mut writer = JournalWriter::open(folder, synced)?;
    records.iter().try_for_each(|record| writer.append(record))?;
    writer.flush()
}

fn read_from(folder: &Path, number: u64) -> Result<Vec<Sealed>, StoreError> {
    let mut reader = JournalReader::open(folder, number)?;
    std::iter::from_fn(|| reader.read().transpose()).collect()
}

fn faulty_entry<T>(result: Result<T, StoreError>) -> u64 {
    match result.err() {
        Some(StoreError::Journal { number, .. }) => number,
        other => panic!("expected a fault in the journal, got {other:?}"),
    }
}

fn flip(path: &Path, position: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[position] ^= 0x10;
    fs::write(path, bytes).unwrap();
}

fn largest_file(folder: &Path) -> PathBuf {
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.is_file()).max_by_key(|path| path.metadata().unwrap().len()).unwrap()
}

const HEADER_BYTES: usize = 56;
const FRAME_BYTES: usize = 12 + 10 + 32;

#[test]
fn a_change_to_any_byte_of_a_journal_names_its_entry() {
    let folder = journal_of(&records(3, 10));
    let segment = journal::segment_path(folder.path(), 1);
    assert_eq!(segment.metadata().unwrap().len() as usize, HEADER_BYTES + 3 * FRAME_BYTES);
    for position in 0..HEADER_BYTES + 3 * FRAME_BYTES {
        flip(&segment, position);
        let entry = 1 + position.saturating_sub(HEADER_BYTES) / FRAME_BYTES;
        assert_eq!(faulty_entry(read_from(folder.path(), 1)), entry as u64, "byte {position}");
        flip(&segment, position);
    }
}

#[test]
fn a_tail_torn_anywhere_is_written_again_to_the_same_bytes() {
    let records = records(3, 10);
    let folder = journal_of(&records);
    let segment = journal::segment_path(folder.path(), 1);
    let whole = fs::read(&segment).unwrap();
    for length in HEADER_BYTES + FRAME_BYTES..whole.len() {
        for filler in [0, whole.len() - length] {
            fs::write(&segment, [&whole[..length], &vec![0; filler]].concat()).unwrap();
            append(folder.path(), records[0].after, &records[1..]).unwrap();
            assert_eq!(fs::read(&segment).unwrap(), whole, "cut at {length}");
        }
    }
}

#[test]
fn a_journal_that_does_not_reach_its_snapshot_is_refused() {
    let records = records(4, 10);
    let folder = journal_of(&records[..2]);
    assert_eq!(faulty_entry(JournalWriter::open(folder.path(), records[3].after)), 3);
}

#[test]
fn another_history_cannot_be_appended() {
    let folder = journal_of(&records(2, 10));
    assert_eq!(faulty_entry(append(folder.path(), Chain::default(), &records(3, 11))), 2);
}

#[test]
fn reading_starts_anywhere_and_crosses_segments_until_one_is_missing() {
    let records = records(7, 9 << 20);
    let folder = journal_of(&records);
    assert_eq!(journal::segments(folder.path()).unwrap(), [1, 3, 5, 7]);
    for first in [1, 4, 7, 8] {
        assert!(read_from(folder.path(), first).unwrap() == records[first as usize - 1..]);
    }
    fs::remove_file(journal::segment_path(folder.path(), 3)).unwrap();
    assert_eq!(faulty_entry(read_from(folder.path(), 1)), 3);
}

#[test]
fn a_reader_follows_a_journal_that_grows() {
    let records = records(2, 10);
    let folder = journal_of(&records[..1]);
    let mut reader = JournalReader::open(folder.path(), 2).unwrap();
    assert_eq!(reader.read().unwrap(), None);
    append(folder.path(), Chain::default(), &records).unwrap();
    assert_eq!(reader.read().unwrap().as_ref(), Some(&records[1]));
}

fn id(index: u64) -> LogId {
    LogId { term: 1, leader: 9, index }
}

fn snapshot(index: u64) -> Snapshot {
    let state: Vec<u8> = (0..300_000_u64).map(|n| (n * index % 251) as u8).collect();
    Snapshot::new(
        SnapshotManifest { last_applied: Some(id(index)), ..Default::default() },
        state.into(),
    )
}

#[test]
fn the_newest_two_snapshots_are_kept_whole() {
    let folder = TempDir::new().unwrap();
    let snapshots = Snapshots::open(folder.path()).unwrap();
    [5, 20, 100].into_iter().for_each(|index| snapshots.write(&snapshot(index)).unwrap());
    assert_eq!(snapshots.generations().unwrap(), [20, 100]);
    assert!(snapshots.read(20).unwrap() == snapshot(20));
    assert!(snapshots.read(100).unwrap() == snapshot(100));
    assert!(snapshots.read(5).is_err());
}

#[test]
fn a_damaged_snapshot_is_not_returned() {
    let folder = TempDir::new().unwrap();
    let snapshots = Snapshots::open(folder.path()).unwrap();
    snapshots.write(&snapshot(7)).unwrap();
    let file = largest_file(&snapshots.path(7));
    let mut bytes = fs::read(&file).unwrap();
    bytes.iter_mut().step_by(4_096).skip(1).for_each(|byte| *byte ^= 1);
    fs::write(file, bytes).unwrap();
    assert!(matches!(snapshots.read(7), Err(StoreError::Damaged { .. })));
}

fn entry(index: u64) -> LogEntry {
    LogEntry { id: Some(id(index)), payload: Some(log_entry::Payload::Entry(vec![7; 100].into())) }
}

fn log_of(entries: u64) -> TempDir {
    let folder = TempDir::new().unwrap();
    let mut log = Log::open(folder.path()).unwrap();
    log.save_vote(Vote { term: 1, candidate: 9, committed: true }).unwrap();
    log.append((0..entries).map(entry)).unwrap();
    let (done, synced) = mpsc::channel();
    log.sync(move |result| done.send(result).unwrap()).unwrap();
    synced.recv().unwrap().unwrap();
    folder
}

#[test]
fn the_log_drops_a_torn_tail_and_keeps_what_was_whole() {
    let folder = log_of(3);
    let chunk = largest_file(folder.path());
    let bytes = fs::read(&chunk).unwrap();
    fs::write(&chunk, &bytes[..bytes.len() - 20]).unwrap();
    let log = Log::open(folder.path()).unwrap();
    assert_eq!(log.vote().unwrap().candidate, 9);
    assert_eq!(log.read(0..9, usize::MAX).unwrap(), [entry(0), entry(1)]);
    assert_eq!(log.read(0..9, 1).unwrap(), [entry(0)]);
}

#[test]
fn a_log_that_lacks_its_first_file_is_refused() {
    let folder = log_of(3);
    let first = largest_file(folder.path());
    // After a torn tail, the log goes on in a new file.
    let bytes = fs::read(&first).unwrap();
    fs::write(&first, &bytes[..bytes.len() - 20]).unwrap();
    Log::open(folder.path()).unwrap().append([entry(2)].into_iter()).unwrap();
    assert_eq!(Log::open(folder.path()).unwrap().last(), Some(id(2)));

    fs::remove_file(first).unwrap();
    let error = Log::open(folder.path()).err().unwrap().to_string();
    assert_eq!(
        error,
        format!("{} is damaged: no file in it holds entry 0", folder.path().display())
    );
}

#[test]
fn no_changed_byte_of_the_log_passes_for_a_torn_tail() {
    let folder = log_of(2);
    let chunk = largest_file(folder.path());
    let whole = fs::read(&chunk).unwrap();
    for position in 0..whole.len() {
        flip(&chunk, position);
        assert!(Log::open(folder.path()).is_err(), "byte {position} went unnoticed");
        fs::write(&chunk, &whole).unwrap();
    }
}

#[test]
fn a_data_folder_has_one_user_and_keeps_its_identity() {
    let root = TempDir::new().unwrap();
    let mut folder = DataFolder::open(root.path(), 1).unwrap();
    assert!(matches!(DataFolder::open(root.path(), 2), Err(StoreError::Locked(_))));
    drop(Log::open(&folder.log_folder()).unwrap());
    folder.join("c1").unwrap();
    let (node_id, log_folder) = (folder.node_id(), folder.log_folder());
    drop(folder);

    let folder = DataFolder::open(root.path(), 3).unwrap();
    assert_eq!((folder.node_id(), folder.cluster_id()), (node_id, Some("c1")));
    drop(folder);

    // Only its lock file is left.
    fs::remove_file(largest_file(&log_folder)).unwrap();
    assert!(matches!(DataFolder::open(root.path(), 4), Err(StoreError::Damaged { .. })));
    fs::remove_dir_all(log_folder).unwrap();
    assert!(matches!(DataFolder::open(root.path(), 4), Err(StoreError::Damaged { .. })));
}
