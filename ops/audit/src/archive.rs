//! One trading day as a folder that verifies alone.

use std::fs;
use std::path::Path;

use tamarack_proto::v1::event::Kind;
use tamarack_store::journal::{self, JournalReader, JournalWriter, checkpoints};

use crate::error::{Result, at_path, bad_question};
use crate::folders::{DAY_FILE, private_folder};
use crate::journal::{Day, Journal};
use crate::records;
use crate::verify::{Verified, verify};

/// An archive that has been written and verified.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Archive {
    /// What it holds.
    pub verified: Verified,
    /// Its day ends in it.
    pub is_whole_day: bool,
    /// It holds the seed of a day that has not ended, which must stay secret until then.
    pub has_live_seed: bool,
}

impl Journal {
    /// Writes `day` to the new folder `to`: the state before it, and its entries up to the one that
    /// publishes the chain head after it.
    pub fn archive(&self, day: &Day, to: &Path) -> Result<Archive> {
        if to.exists() && !fs::read_dir(to).is_ok_and(|mut all| all.next().is_none()) {
            return Err(bad_question(format!("{} exists; name a new folder", to.display())));
        }
        let parent = to.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // It is written beside its place, and gets its name only once it has verified.
        let draft = fs::create_dir_all(parent).and_then(|()| private_folder(parent));
        let draft = draft
            .map_err(|cause| bad_question(format!("cannot write {}: {cause}", to.display())))?;
        let folder = tamarack_store::journal_folder(draft.path());
        let (last, has_ended) = self.end_of(day)?;

        let mut base = journal::state_at(&self.folder, day.first_entry - 1)?;
        let mut writer = JournalWriter::open(&folder, Default::default())?;
        writer.start_from(base.chain(), &base.freeze().encode())?;
        // Verifying builds a market of its own, and two need not be in memory at once.
        drop(base);
        let mut reader = JournalReader::open(&self.folder, day.first_entry)?;
        while let Some(stored) = self.read_through(&mut reader, last)? {
            writer.append(&stored)?;
        }
        writer.sync()?;
        // With its checkpoints it can be verified on several cores.
        for after in checkpoints::list(&self.folder)? {
            if (day.first_entry..last).contains(&after) {
                checkpoints::write(&folder, after, &checkpoints::read(&self.folder, after)?)?;
            }
        }
        let day_file = draft.path().join(DAY_FILE);
        fs::write(&day_file, day.date() + "\n").map_err(at_path(day_file))?;

        let verified = verify(draft.path(), &self.progress)?;
        let end = journal::state_at(&folder, last)?;
        // A day leaves the schedule when it ends, which is when its seed is published.
        let has_live_seed = end.market().is_some_and(|it| !it.engine().days().days.is_empty());
        fs::rename(draft.path(), to).map_err(at_path(to))?;
        _ = draft.keep();
        // The new name must outlast a crash, since the original may be pruned next.
        fs::File::open(parent).and_then(|it| it.sync_all()).map_err(at_path(parent))?;
        Ok(Archive { verified, is_whole_day: has_ended && !day.is_joined_late, has_live_seed })
    }

    /// The last entry of a day's archive, and whether the day has ended by then.
    fn end_of(&self, day: &Day) -> Result<(u64, bool)> {
        let mut reader = JournalReader::open(&self.folder, day.first_entry)?;
        let mut ended = None;
        while let Some(stored) = self.read(&mut reader)? {
            let number = stored.after.entries;
            for event in records::day_events(&stored) {
                match (ended.filter(|&end| end < number), &event.kind) {
                    (Some(_), Some(Kind::ChainHead(_))) => return Ok((number, true)),
                    // Behaviour version 1 publishes no heads.
                    (Some(end), Some(Kind::DayStarted(_))) => return Ok((end, true)),
                    _ => ended = ended.or(day.ends_with(&event).then_some(number)),
                }
            }
        }
        Ok(ended.map_or((self.last_entry, false), |end| (end, true)))
    }
}
