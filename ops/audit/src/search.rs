//! Looks through a journal without running it, a segment to a core.

use std::fs::File;
use std::io::Read;
use std::ops::Range;

use memchr::memmem::Finder;
use tamarack_machine::Sealed;
use tamarack_proto::v1::Event;
use tamarack_store::journal::{self, JournalReader};

use crate::error::{Result, at_path};
use crate::journal::{Day, Journal};
use crate::parallel::{self, READERS_MAX};
use crate::records;

/// Small enough to be searched while it is still in the processor's cache.
const CHUNK_BYTES: usize = 256 << 10;

impl Journal {
    /// Gives `visit` each event whose encoding holds `needle`, from the start of `day` to the start
    /// of the next, or in the whole journal. Segments without it are neither hashed nor decoded.
    pub(crate) fn search(
        &self,
        needle: &[u8],
        day: Option<&Day>,
        mut visit: impl FnMut(u64, Event),
    ) -> Result<()> {
        let finder = Finder::new(needle);
        let first = day.map_or(self.first_entry, |day| day.first_entry);
        let last = day.map_or(self.last_entry, |day| self.last_entry_of(day));
        let times =
            day.map_or(i64::MIN..=i64::MAX, |it| it.schedule.pre_open.0..=it.schedule.end.0);
        let segments = self.segments(first..last + 1)?;
        let has_needle = |entries: &Range<u64>| {
            self.reached(entries.start);
            let path = journal::segment_path(&self.folder, entries.start);
            let file = File::open(&path);
            file.and_then(|it| holds(it, &finder, &mut vec![0; CHUNK_BYTES])).map_err(at_path(path))
        };
        // Searching the files' bytes is several times faster than reading them as records.
        let answers = parallel::map(READERS_MAX, &segments, has_needle, Result::is_err);
        for (entries, has_needle) in segments.into_iter().zip(answers) {
            if !has_needle? {
                continue;
            }
            let mut reader = JournalReader::open(&self.folder, entries.start)?;
            while let Some(stored) = self.read_through(&mut reader, entries.end - 1)? {
                for event in records::events_holding(&stored, &finder) {
                    let event: Event = records::decoded(&stored, event.0)?;
                    // The day's first and last entries may hold events of its neighbours.
                    if times.contains(&event.time_ns) {
                        visit(stored.after.entries, event);
                    }
                }
            }
        }
        Ok(())
    }

    /// The entries of each segment that starts among `entries`, as far as those go.
    fn segments(&self, entries: Range<u64>) -> Result<Vec<Range<u64>>> {
        let mut starts = journal::segments(&self.folder)?;
        starts.retain(|start| entries.contains(start));
        let ends = starts.iter().copied().skip(1).chain([entries.end]);
        Ok(starts.iter().zip(ends).map(|(&start, end)| start..end).collect())
    }
}

/// Reads ahead of a replay, to find the next entry that is worth running.
pub(crate) struct Lookahead<'a> {
    journal: &'a Journal,
    segments: Vec<Range<u64>>,
    /// Where the last search ended, which is where the next is likely to start.
    reader: Option<JournalReader>,
}

impl<'a> Lookahead<'a> {
    pub fn new(journal: &'a Journal) -> Result<Self> {
        let segments = journal.segments(journal.first_entry..journal.last_entry + 1)?;
        Ok(Self { journal, segments, reader: None })
    }

    /// The first of `entries` that `is_wanted`.
    pub fn first(
        &mut self,
        entries: Range<u64>,
        is_wanted: impl Fn(&Sealed) -> bool + Sync,
    ) -> Result<Option<u64>> {
        let journal = self.journal;
        let scan = |reader: Option<JournalReader>, part: &Range<u64>| -> Result<_> {
            let mut reader =
                reader.map_or_else(|| JournalReader::open(&journal.folder, part.start), Ok)?;
            while let Some(stored) = journal.read_through(&mut reader, part.end - 1)? {
                // A reader that was kept may start short of the part.
                if part.contains(&stored.after.entries) && is_wanted(&stored) {
                    return Ok((Some(stored.after.entries), reader));
                }
            }
            Ok((None, reader))
        };
        let ahead = &self.segments[self.segments.partition_point(|it| it.end <= entries.start)..];
        let clipped = |it: &Range<u64>| it.start.max(entries.start)..it.end.min(entries.end);
        let mut parts = ahead.iter().map(clipped).take_while(|part| !part.is_empty());
        let Some(near) = parts.next() else { return Ok(None) };

        // It is often the very next entry, for which no thread is worth starting.
        let on_the_way = ahead[0].start - 1..near.start;
        let kept = self.reader.take().filter(|it| on_the_way.contains(&it.chain().entries));
        let (mut found, mut reader) = scan(kept, &near)?;
        if found.is_none() {
            // The later segments are read side by side, and the first find or fault counts.
            let far: Vec<_> = parts.collect();
            let finding = |part: &Range<u64>| {
                Some(scan(None, part)).filter(|scanned| !matches!(scanned, Ok((None, _))))
            };
            let findings = parallel::map(READERS_MAX, &far, finding, Option::is_some);
            if let Some(first) = findings.into_iter().flatten().next() {
                (found, reader) = first?;
            }
        }
        self.reader = Some(reader);
        Ok(found)
    }
}

fn holds(mut file: impl Read, finder: &Finder, buffer: &mut [u8]) -> std::io::Result<bool> {
    // The end of each chunk is carried over, since a match may lie across two.
    let mut carried = 0;
    loop {
        let filled = carried + file.read(&mut buffer[carried..])?;
        if filled == carried || finder.find(&buffer[..filled]).is_some() {
            return Ok(filled > carried);
        }
        carried = filled.min(finder.needle().len());
        buffer.copy_within(filled - carried..filled, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_match_is_found_wherever_the_chunks_part() {
        for before in 0..20 {
            let text = ".".repeat(before) + "needle....";
            let found = |needle| holds(text.as_bytes(), &Finder::new(needle), &mut [0; 8]).unwrap();
            assert!(found("needle") && !found("needy"), "{before}");
        }
    }
}
