//! A failure of the system is reported as one: never as damage, and never as a file's absence.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::sync::{RwLock, RwLockReadGuard};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tamarack_machine::Chain;
use tamarack_proto::raft::v1::SnapshotManifest;
use tamarack_store::journal::{self, JournalWriter, checkpoints};
use tamarack_store::{Backup, DataFolder, Log, Snapshot, Snapshots, StoreError};
use tempfile::TempDir;

/// The limit on open files is the whole process's, so the test that lowers it runs alone.
static OPEN_FILES: RwLock<()> = RwLock::new(());

fn folder() -> (TempDir, RwLockReadGuard<'static, ()>) {
    let turn = OPEN_FILES.read().unwrap();
    (TempDir::new().unwrap(), turn)
}

/// Unlike permissions, a link to itself stops root too.
fn make_unreachable(path: &Path) {
    symlink(path, path).unwrap();
}

/// A folder can be opened as a file, and then fails each read.
fn make_unreadable(path: &Path) {
    fs::remove_file(path).unwrap();
    fs::create_dir(path).unwrap();
}

#[track_caller]
fn fails_at<T>(result: Result<T, StoreError>, expected: &Path) {
    match result.err() {
        Some(StoreError::Io { path, .. }) => assert_eq!(path, expected),
        other => panic!("expected a failure of the system, got {other:?}"),
    }
}

fn snapshot() -> Snapshot {
    Snapshot::new(SnapshotManifest::default(), vec![7; 100_000].into())
}

#[test]
fn running_out_of_files_at_any_point_of_a_start_is_not_damage() {
    let _alone = OPEN_FILES.write().unwrap();
    let root = TempDir::new().unwrap();
    let open = || {
        let mut folder = DataFolder::open(root.path(), 1)?;
        let _log = Log::recover(&folder)?;
        folder.join("cluster")?;
        let _journal = JournalWriter::open(&folder.journal_folder(), Chain::default())?;
        let snapshots = Snapshots::open(&folder.snapshot_folder())?;
        snapshots.write(&snapshot())?;
        snapshots.read(0)
    };
    open().unwrap();
    let (usual, mut limit) = (getrlimit(Resource::Nofile), 0);
    loop {
        setrlimit(Resource::Nofile, Rlimit { current: Some(limit), ..usual }).unwrap();
        let opened = open();
        setrlimit(Resource::Nofile, usual).unwrap();
        match opened {
            Ok(read) => break assert!(read == snapshot() && limit > 0),
            Err(StoreError::Io { .. }) if limit < 200 => limit += 1,
            Err(error) => panic!("with {limit} files: {error}"),
        }
    }
}

#[test]
fn a_snapshot_that_cannot_be_read_is_not_damaged() {
    let (root, _turn) = folder();
    let snapshots = Snapshots::open(root.path()).unwrap();
    snapshots.write(&snapshot()).unwrap();
    let (file, moved) = (snapshots.path(0).join("db"), root.path().join("moved"));
    fs::rename(&file, &moved).unwrap();
    make_unreachable(&file);
    fails_at(snapshots.read(0), &file);
    fs::rename(&moved, &file).unwrap();
    assert!(snapshots.read(0).unwrap() == snapshot());
}

#[test]
fn a_snapshot_whose_last_reading_ran_out_of_room_is_not_damaged() {
    let (root, _turn) = folder();
    let snapshots = Snapshots::open(root.path()).unwrap();
    snapshots.write(&snapshot()).unwrap();
    fs::write(snapshots.path(0).join("snap.0000000000018FFF.generating"), b"").unwrap();
    assert!(snapshots.read(0).unwrap() == snapshot());
}

#[test]
fn a_segment_whose_header_cannot_be_read_is_not_cut_off_as_a_torn_end() {
    let (root, _turn) = folder();
    let mut writer = JournalWriter::open(root.path(), Chain::default()).unwrap();
    for bytes in [16 << 20, 1] {
        writer.append(&writer.chain().seal(vec![7; bytes].into())).unwrap();
    }
    let second = journal::segment_path(root.path(), 2);
    make_unreadable(&second);
    fails_at(journal::chain_at(root.path(), 1), &second);
    fails_at(JournalWriter::open(root.path(), Chain::default()), &second);
}

#[test]
fn a_log_that_cannot_be_listed_is_not_gone() {
    let (root, _turn) = folder();
    let mut folder = DataFolder::open(root.path(), 1).unwrap();
    folder.join("cluster").unwrap();
    let log = folder.log_folder();
    drop(folder);
    fs::remove_dir(&log).unwrap();
    make_unreachable(&log);
    fails_at(DataFolder::open(root.path(), 2), &log);
}

#[test]
fn a_folder_that_cannot_be_looked_into_is_not_taken_for_an_empty_one() {
    let (root, _turn) = folder();
    let [journal, identity] = ["journal", "identity"].map(|name| root.path().join(name));
    make_unreachable(&journal);
    fails_at(DataFolder::open(root.path(), 1), &journal);
    fails_at(
        tamarack_store::restore(root.path(), &root.path().join("new"), None, 1, drop),
        &journal,
    );
    make_unreachable(&identity);
    fails_at(Backup::open(root.path()), &identity);
    fails_at(tamarack_store::salvage(root.path(), &root.path().join("new"), 1, drop), &identity);
}

#[test]
fn a_segment_that_cannot_be_measured_fails_the_offer_of_a_checkpoint() {
    let (root, _turn) = folder();
    let segment = journal::segment_path(root.path(), 1);
    make_unreachable(&segment);
    fails_at(checkpoints::offer(root.path(), 1, b"state"), &segment);
}

#[test]
#[cfg(target_os = "linux")]
fn a_checkpoint_that_does_not_fit_leaves_nothing_behind() {
    let (root, _turn) = folder();
    let partial = checkpoints::path(root.path(), 1).with_extension("partial");
    symlink("/dev/full", &partial).unwrap();
    fails_at(checkpoints::write(root.path(), 1, b"state"), &partial);
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 0);
}

#[test]
#[ignore = "needs a small file system of its own, named by TAMARACK_TEST_SMALL_DISK"]
fn a_disk_that_fills_at_any_point_of_writing_or_reading_a_snapshot_says_so_and_harms_none() {
    let disk = tempfile::tempdir_in(std::env::var("TAMARACK_TEST_SMALL_DISK").unwrap()).unwrap();
    let filler = fs::File::create(disk.path().join("filler")).unwrap();
    let fits = |room: u64, work: &dyn Fn() -> Result<(), StoreError>| {
        let space = rustix::fs::statvfs(disk.path()).unwrap();
        let bytes = space.f_bavail * space.f_frsize - room;
        rustix::fs::fallocate(&filler, rustix::fs::FallocateFlags::empty(), 0, bytes).unwrap();
        let result = work();
        filler.set_len(0).unwrap();
        result
            .inspect_err(|error| assert!(error.to_string().contains("No space left"), "{error}"))
            .inspect_err(|error| assert!(!error.is_damage(), "{error}"))
            .is_ok()
    };
    let large = Snapshot::new(SnapshotManifest::default(), vec![7; 3 << 20].into());
    let open = |name: &str| Snapshots::open(&disk.path().join(name)).unwrap();
    let mut rooms = (0..8 << 20).step_by(32 << 10);
    assert!(rooms.find(|&room| fits(room, &|| open("large").write(&large))).unwrap() > 0);

    let (snapshots, mut rooms) = (open("small"), (0..2 << 20).step_by(4 << 10));
    let is_read = |&room: &u64| {
        snapshots.write(&snapshot()).unwrap();
        let was_read = fits(room, &|| snapshots.read(0).map(drop));
        assert!(snapshots.read(0).unwrap() == snapshot(), "after {room} bytes of room");
        fs::remove_dir_all(snapshots.path(0)).unwrap();
        was_read
    };
    assert!(rooms.find(is_read).unwrap() > 0);
}
