//! Verifies a journal from one checkpoint to the next. A record is read, hashed and replayed in one
//! go, while it is in the processor's cache.

use std::path::Path;

use tamarack_codec::entry;
use tamarack_engine::Date;
use tamarack_engine::snapshot::Stage;
use tamarack_machine::{Chain, Hash, Machine, Market, Sealed};
use tamarack_proto::v1::event::Kind;
use tamarack_store::journal::{JournalReader, RecordInput, checkpoints, segment_path};

use super::snapshots::StoredState;
use crate::error::{AuditError, Result};
use crate::records;
use crate::replay::replay_checked;

pub(super) struct Verifier<'a> {
    pub folder: &'a Path,
    /// The entry after which each interval starts: the base's or none, then each checkpoint's.
    pub starts: Vec<u64>,
    /// What a running node writes after this entry is left for another time.
    pub end: u64,
    pub snapshots: Vec<StoredState>,
    pub heads: &'a [Hash],
    /// It is told the size of each record that has been replayed.
    pub replayed: &'a (dyn Fn(u64) + Sync),
}

/// What one interval holds.
#[derive(Default)]
pub(super) struct Interval {
    pub end: Chain,
    pub commands: u64,
    pub events: u64,
    pub states: u64,
    pub unfinished_bytes: u64,
    /// Where the wanted heads were found.
    pub heads: Vec<Chain>,
    /// The starts and ends of days, each with its entry.
    pub days: Vec<(u64, Kind)>,
}

impl Verifier<'_> {
    pub fn check(&self, index: usize) -> Result<Interval> {
        let (start, checkpoint) = (self.starts[index], self.starts.get(index + 1).copied());
        let mut machine = match start {
            0 => Machine::new(),
            _ => checkpoints::restore(self.folder, start)?,
        };
        let mut reader = JournalReader::open(self.folder, start.saturating_add(1))?;
        // A checkpoint names the chain head that it stands after, which must be this journal's.
        if reader.chain() != machine.chain() {
            let path = checkpoints::path(self.folder, start);
            let cause = format!("it does not follow from {}", path.display());
            return Err(AuditError::wrong(start.saturating_add(1), cause));
        }
        let event_count = |machine: &Machine| machine.market().map_or(0, Market::event_sequence);
        let events_before = event_count(&machine);
        // A snapshot at the start of any later interval is checked at the end of the one before.
        let states = if index == 0 { self.check_snapshots(&mut machine)? } else { 0 };
        let mut interval = Interval { states, ..Default::default() };
        loop {
            let chain = reader.chain();
            interval.heads.extend(Some(chain).filter(|it| self.heads.contains(&it.head)));
            if Some(chain.entries) == checkpoint {
                // If the next interval starts a new segment, nobody else reads to the end of this one.
                let next = chain.entries + 1;
                if reader.unfinished_bytes() > 0 && segment_path(self.folder, next).exists() {
                    let cause = "the segment before it runs on past its start";
                    return Err(AuditError::wrong(next, cause));
                }
                break;
            }
            // Reading comes before the test of the end, so that a torn last record is counted.
            let Some(stored) = reader.read()? else {
                interval.unfinished_bytes = reader.unfinished_bytes();
                break;
            };
            if chain.entries >= self.end {
                break;
            }
            self.check_record(&mut machine, &stored, &mut interval)?;
        }

        // A state that stands beyond the last entry shows that the journal's end was cut off.
        let reached = machine.chain().entries;
        let require_reached = |after: u64, state: &Path| {
            let fault = format!("is missing: {} stands after entry {after}", state.display());
            (reached >= after).then_some(()).ok_or(AuditError::Wrong { number: reached + 1, fault })
        };
        if let Some(after) = checkpoint {
            require_reached(after, &checkpoints::path(self.folder, after))?;
            StoredState::checkpoint(self.folder, after)?.check(&mut machine)?;
            interval.states += 1;
        } else {
            self.snapshots.iter().try_for_each(|it| require_reached(it.after, &it.path))?;
        }
        let events = event_count(&machine) - events_before;
        Ok(Interval { end: machine.chain(), events, ..interval })
    }

    fn check_record(
        &self,
        machine: &mut Machine,
        stored: &Sealed,
        interval: &mut Interval,
    ) -> Result<()> {
        let before = calendar_position(machine);
        replay_checked(machine, stored)?;
        if calendar_position(machine) != before {
            let kinds = records::day_events(stored).filter_map(|event| event.kind);
            interval.days.extend(kinds.map(|kind| (stored.after.entries, kind)));
        }
        let input = RecordInput::of(&stored.record).entry;
        interval.commands += entry::Entry::read(&input).map_or(0, |it| it.commands() as u64);
        interval.states += self.check_snapshots(machine)?;
        (self.replayed)(stored.record.len() as u64);
        Ok(())
    }

    /// Returns how many stand where the machine does.
    fn check_snapshots(&self, machine: &mut Machine) -> Result<u64> {
        let entries = machine.chain().entries;
        let mut here = self.snapshots.iter().filter(|snapshot| snapshot.after == entries);
        here.try_fold(0, |count, snapshot| snapshot.check(machine).map(|()| count + 1))
    }
}

/// It changes whenever a day starts or ends, which saves looking through every record for those.
fn calendar_position(machine: &Machine) -> Option<(Option<Date>, usize, Stage)> {
    let engine = machine.market()?.engine();
    Some((engine.scheduled_through(), engine.days().days.len(), engine.days().stage))
}
