//! What a power cut would leave of a node's files.
//!
//! The files are real. An fsync is slowed down, and only when it ends does what it saw count as
//! durable. A power cut then spoils each file beyond that: it is cut short, or keeps a length whose
//! last bytes or some of whose sectors were never written, and read as zeros.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tamarack_workload::Random;

/// A journal's segment is published with its header already durable.
const SEGMENT_HEADER_BYTES: u64 = 56;
const SECTOR_BYTES: usize = 512;

type Lengths = BTreeMap<PathBuf, u64>;

/// What an fsync of a folder's files will have made durable when it ends.
#[derive(Clone)]
pub struct Written {
    lengths: Lengths,
    /// The node raises it after the real fsync, which is before the simulated one ends.
    watermark: Option<Vec<u8>>,
}

pub fn written(folder: &Path) -> Written {
    let watermark = folder.ends_with("log").then(|| fs::read(folder.with_file_name("watermark")));
    Written { lengths: lengths(folder), watermark: watermark.and_then(Result::ok) }
}

fn lengths(folder: &Path) -> Lengths {
    let files = fs::read_dir(folder).into_iter().flatten().flatten();
    files.filter_map(|file| Some((file.path(), file.metadata().ok()?.len()))).collect()
}

#[derive(Default)]
pub struct Disk {
    durable: Lengths,
    /// Each watermark that a power cut could leave, oldest first.
    watermarks: Vec<Vec<u8>>,
}

impl Disk {
    pub fn make_durable(&mut self, written: Written) {
        for (path, length) in written.lengths.into_iter().filter(|(path, _)| path.exists()) {
            let durable = self.durable.entry(path).or_default();
            *durable = length.max(*durable);
        }
        self.watermarks.extend(written.watermark);
    }

    /// The log deletes a file only once an fsync has really ended, so that one cannot be undone.
    pub fn begin_fsync(&mut self, folder: &Path, written: &Written) {
        let is_deleted = |path: &PathBuf, _: &mut u64| {
            folder.ends_with("log")
                && path.starts_with(folder)
                && !written.lengths.contains_key(path)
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
        self.watermarks.clear();
        self.make_durable(written(&root.join("log")));
    }

    pub fn lose_power(&mut self, root: &Path, random: &mut Random) {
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
        for (durable, path, _) in log.chain(segment).filter(|(durable, _, length)| durable < length)
        {
            let mut bytes = fs::read(&path).unwrap();
            spoil(&mut bytes, durable as usize, random);
            fs::write(path, bytes).unwrap();
        }
        let watermark = root.join("watermark");
        if !self.watermarks.is_empty() && watermark.exists() {
            let newest = self.watermarks.len() as u64 - 1;
            let left = if random.one_in(2) { newest } else { random.between(0..newest + 1) };
            fs::write(watermark, &self.watermarks[left as usize]).unwrap();
        }
    }
}

fn spoil(bytes: &mut Vec<u8>, durable: usize, random: &mut Random) {
    let somewhere = random.between(durable..=bytes.len());
    match random.between(0..6) {
        0 | 1 => bytes.truncate(durable),
        2 => bytes.truncate(somewhere),
        3 | 4 => bytes[somewhere..].fill(0),
        _ => {
            for (sector, start) in bytes.chunks_mut(SECTOR_BYTES).zip((0..).step_by(SECTOR_BYTES)) {
                if start + sector.len() > durable && random.one_in(2) {
                    sector[durable.saturating_sub(start)..].fill(0);
                }
            }
        }
    }
}
