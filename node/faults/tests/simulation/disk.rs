//! What a power cut would leave of a node's files.
//!
//! The files are real. An fsync is slowed down, and only when it ends do the lengths that it saw
//! count as durable. A power cut then tears each file somewhere beyond that.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use tamarack_faults::Dice;

/// A journal's segment is published with its header already durable.
const SEGMENT_HEADER_BYTES: u64 = 56;

pub type Lengths = BTreeMap<PathBuf, u64>;

pub fn lengths(folder: &Path) -> Lengths {
    let files = fs::read_dir(folder).into_iter().flatten().flatten();
    files.filter_map(|file| Some((file.path(), file.metadata().ok()?.len()))).collect()
}

#[derive(Default)]
pub struct Disk {
    durable: Lengths,
}

impl Disk {
    pub fn make_durable(&mut self, lengths: Lengths) {
        for (path, length) in lengths.into_iter().filter(|(path, _)| path.exists()) {
            let durable = self.durable.entry(path).or_default();
            *durable = length.max(*durable);
        }
    }

    /// The log deletes a file only once an fsync has really ended, so that one cannot be undone.
    pub fn begin_fsync(&mut self, folder: &Path, written: &Lengths) {
        let is_deleted = |path: &PathBuf, _: &mut u64| {
            folder.ends_with("log") && path.starts_with(folder) && !written.contains_key(path)
        };
        if self.durable.extract_if(.., is_deleted).count() > 0 {
            self.make_durable(written.clone());
        }
    }

    /// A node that starts fsyncs its log, and has cut its journal back to what is sound.
    pub fn started(&mut self, root: &Path) {
        let journal = lengths(&root.join("journal"));
        self.durable.retain(|path, length| {
            journal.get(path).inspect(|&&now| *length = now.min(*length)).is_some()
        });
        self.make_durable(lengths(&root.join("log")));
    }

    pub fn lose_power(&mut self, root: &Path, dice: &mut Dice) {
        // Each earlier segment was fsynced before the next began.
        let segment = lengths(&root.join("journal"))
            .into_iter()
            .rfind(|(path, _)| path.extension().is_some_and(|it| it == "journal"));
        let segment = segment.map(|(path, length)| {
            (self.durable.get(&path).copied().unwrap_or(SEGMENT_HEADER_BYTES), path, length)
        });
        let log = lengths(&root.join("log"))
            .into_iter()
            .filter_map(|(path, length)| Some((*self.durable.get(&path)?, path, length)));
        for (durable, path, length) in
            log.chain(segment).filter(|(durable, _, length)| durable < length)
        {
            let left = if dice.one_in(2) { durable } else { dice.among(durable..length + 1) };
            File::options().write(true).open(path).unwrap().set_len(left).unwrap();
        }
    }
}
