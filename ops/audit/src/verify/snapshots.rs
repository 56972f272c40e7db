//! Reads a node's snapshots without touching its folder: opening sled locks and writes, so each is
//! read from a copy.

use std::path::{Path, PathBuf};
use std::{fs, io};

use tamarack_machine::Machine;
use tamarack_store::journal::checkpoints;
use tamarack_store::{Snapshots, StoreError};

use crate::error::{AuditError, Result, at_path};
use crate::folders::private_folder;
use crate::records;

/// A snapshot or checkpoint. Equal histories give equal bytes, so its hash is enough.
pub(super) struct StoredState {
    pub path: PathBuf,
    pub after: u64,
    hash: blake3::Hash,
}

impl StoredState {
    pub fn checkpoint(folder: &Path, after: u64) -> Result<Self> {
        let hash = blake3::hash(&checkpoints::read(folder, after)?);
        Ok(Self { path: checkpoints::path(folder, after), after, hash })
    }

    pub fn check(&self, machine: &mut Machine) -> Result<()> {
        if blake3::hash(&machine.freeze().encode()) == self.hash {
            return Ok(());
        }
        Err(AuditError::WrongState { path: self.path.clone(), after: self.after })
    }
}

pub(super) fn read(root: &Path) -> Result<Vec<StoredState>> {
    let folder = root.join("snapshots");
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let mut states = Vec::new();
    for found in fs::read_dir(&folder).map_err(at_path(&folder))? {
        let path = found.map_err(at_path(&folder))?.path();
        // One that is still being written has another extension.
        let is_whole = path.extension().is_some_and(|extension| extension == "sled");
        let generation = path.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
        let Some(generation) = generation.filter(|_| is_whole) else { continue };
        match read_copy(&path, generation) {
            Ok(state) => states.push(state),
            // A running node has replaced it with a newer one.
            Err(_) if !path.exists() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(states)
}

fn read_copy(path: &Path, generation: u64) -> Result<StoredState> {
    let scratch = private_folder(&std::env::temp_dir()).map_err(at_path(std::env::temp_dir()))?;
    let copies = Snapshots::open(scratch.path())?;
    copy_tree(path, &copies.path(generation)).map_err(at_path(path))?;
    // An error names the original, since the copy is about to be removed.
    let damaged = |cause| StoreError::Damaged { path: path.to_owned(), cause };
    let snapshot = copies.read(generation).map_err(|error| match error {
        StoreError::Damaged { cause, .. } => damaged(cause),
        other => other,
    })?;
    let header = records::state_header(snapshot.state());
    let header = header.ok_or_else(|| damaged("it holds no state".to_owned()))?;
    let hash = blake3::hash(snapshot.state());
    Ok(StoredState { path: path.to_owned(), after: header.journal_entries, hash })
}

/// The copy can be written even if the original is read-only. Links are no part of a snapshot.
fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir(to)?;
    for child in fs::read_dir(from)? {
        let child = child?;
        let (kind, copy) = (child.file_type()?, to.join(child.file_name()));
        if kind.is_dir() {
            copy_tree(&child.path(), &copy)?;
        } else if kind.is_file() {
            io::copy(&mut fs::File::open(child.path())?, &mut fs::File::create(copy)?)?;
        }
    }
    Ok(())
}
