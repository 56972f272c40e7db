//! Reads a node's snapshots without touching its folder: opening sled locks and writes, so each is
//! read from a copy.

use std::path::{Path, PathBuf};
use std::{fs, io};

use tamarack_machine::Machine;
use tamarack_store::{Snapshots, StoreError};

use crate::error::{AuditError, Result, at_path};
use crate::folders::private_folder;
use crate::records;

/// A state that was kept on disk. Equal histories give equal bytes, so its hash is enough.
pub(super) struct KeptState {
    pub path: PathBuf,
    pub after: u64,
    hash: blake3::Hash,
}

impl KeptState {
    pub fn new(path: PathBuf, after: u64, state: &[u8]) -> Self {
        Self { path, after, hash: blake3::hash(state) }
    }

    pub fn check(&self, machine: &mut Machine) -> Result<()> {
        if blake3::hash(&machine.freeze().encode()) == self.hash {
            return Ok(());
        }
        Err(AuditError::WrongState { path: self.path.clone(), after: self.after })
    }
}

pub(super) fn read(root: &Path) -> Result<Vec<KeptState>> {
    let folder = root.join("snapshots");
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let mut states = Vec::new();
    for found in fs::read_dir(&folder).map_err(at_path(&folder))? {
        let path = found.map_err(at_path(&folder))?.path();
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

fn read_copy(path: &Path, generation: u64) -> Result<KeptState> {
    let scratch = private_folder(&std::env::temp_dir()).map_err(at_path(std::env::temp_dir()))?;
    let copies = Snapshots::open(scratch.path())?;
    copy_tree(path, &copies.path(generation)).map_err(at_path(path))?;
    let damaged = |cause| StoreError::Damaged { path: path.to_owned(), cause };
    let snapshot = copies.read(generation).map_err(|error| match error {
        StoreError::Damaged { cause, .. } => damaged(cause),
        other => other,
    })?;
    let header = records::state_header(snapshot.state());
    let header = header.ok_or_else(|| damaged("it holds no state".to_owned()))?;
    Ok(KeptState::new(path.to_owned(), header.journal_entries, snapshot.state()))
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
