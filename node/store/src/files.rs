//! Making files and folders survive a power cut.

use std::fs::{self, File, TryLockError};
use std::io;
use std::ops::RangeBounds;
use std::path::{Path, PathBuf};

use crate::{AtPath, Result, StoreError};

/// Unlike `Path::exists`, it does not answer no when it cannot tell.
pub(crate) fn exists(path: &Path) -> Result<bool> {
    path.try_exists().at(path)
}

/// Nothing if the file is not there. Any other failure is still one.
pub(crate) fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// Removes a folder with all that it holds, if it is there.
pub(crate) fn remove_tree(path: &Path) -> Result {
    if_found(fs::remove_dir_all(path)).map(drop).at(path)
}

pub(crate) fn remove(path: &Path) -> Result {
    fs::remove_file(path).at(path)
}

/// `bytes`, and their CRC-32 after them.
pub(crate) fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat()
}

/// What comes before a trailing CRC-32, if that is right.
pub(crate) fn checked(bytes: &[u8]) -> Option<&[u8]> {
    let (fields, checksum) = bytes.split_last_chunk()?;
    (crc32fast::hash(fields) == u32::from_le_bytes(*checksum)).then_some(fields)
}

/// The same for a little-endian number.
pub(crate) fn checked_number(bytes: &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(checked(bytes)?.try_into().ok()?))
}

pub(crate) fn sync(path: &Path) -> Result {
    File::open(path).and_then(|file| file.sync_all()).at(path)
}

/// A file's name is in its folder, which needs a sync of its own.
pub(crate) fn sync_parent(path: &Path) -> Result {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    sync(parent.unwrap_or(Path::new(".")))
}

/// Visits a file, or all that a folder holds and then the folder.
pub(crate) fn visit_tree(path: &Path, visit: &impl Fn(&Path) -> Result) -> Result {
    if path.metadata().at(path)?.is_dir() {
        list(path)?.iter().try_for_each(|child| visit_tree(child, visit))?;
    }
    visit(path)
}

pub(crate) fn create_folder(path: &Path) -> Result {
    fs::create_dir_all(path).at(path)?;
    sync_parent(path)
}

/// Asks the system to start writing the first `bytes` of a file, and to drop from its cache those
/// that it has written, so that the same few pages serve again. Only an fsync says what is durable,
/// and it reports a failed write whatever became of this advice.
#[cfg(target_os = "linux")]
pub(crate) fn write_back_and_forget(file: &File, bytes: u64) {
    rustix::fs::fadvise(file, 0, bytes.try_into().ok(), rustix::fs::Advice::DontNeed).ok();
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn write_back_and_forget(_: &File, _: u64) {}

/// Keeps other writers out of `root` for as long as the file is open.
pub(crate) fn lock(root: &Path) -> Result<File> {
    let path = root.join("lock");
    let lock = File::create(&path).at(&path)?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => Err(StoreError::Locked(root.to_owned())),
        Err(TryLockError::Error(error)) => Err(error).at(&path),
    }
}

/// After a crash, `path` holds all of the old content or all of the new.
pub(crate) fn replace(path: &Path, content: &[u8]) -> Result {
    let partial = path.with_extension("partial");
    if let Err(error) = fs::write(&partial, content) {
        // Part of a large file would keep a disk full that had room before.
        if let Err(error) = if_found(fs::remove_file(&partial)).at(&partial) {
            tracing::warn!(%error, "cannot remove an unfinished file");
        }
        return Err(error).at(&partial);
    }
    publish(&partial, path)
}

/// Gives a finished file or folder its name.
pub(crate) fn publish(partial: &Path, path: &Path) -> Result {
    // The content first: a name that is durable before it could stand for an empty file.
    visit_tree(partial, &sync)?;
    fs::rename(partial, path).at(path)?;
    sync_parent(path)
}

pub(crate) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect()).at(folder)
}

/// The path of number `number` in a series. The padding makes names sort as numbers do.
pub(crate) fn numbered(folder: &Path, number: u64, extension: &str) -> PathBuf {
    folder.join(format!("{number:020}.{extension}"))
}

/// The numbers of a series, lowest first.
pub(crate) fn numbers(folder: &Path, extension: &str) -> Result<Vec<u64>> {
    let number = |path: &PathBuf| {
        let number = path.file_stem()?.to_str()?.parse().ok()?;
        (*path == numbered(folder, number, extension)).then_some(number)
    };
    let mut numbers: Vec<u64> = list(folder)?.iter().filter_map(number).collect();
    numbers.sort_unstable();
    Ok(numbers)
}

/// Removes those of a series whose numbers are in `range`, lowest first.
pub(crate) fn remove_range(folder: &Path, extension: &str, range: impl RangeBounds<u64>) -> Result {
    let mut doomed = numbers(folder, extension)?.into_iter().filter(|it| range.contains(it));
    doomed.try_for_each(|number| remove(&numbered(folder, number, extension)))
}
