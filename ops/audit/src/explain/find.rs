//! Finds the few events that name something, without decoding or hashing the rest.

use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::thread;

use memchr::memmem::Finder;
use prost::Message;
use tamarack_codec::{decode, quoted};
use tamarack_proto::v1::{Event, OrderRef};
use tamarack_store::journal::{self, JournalReader};

use crate::error::{Result, at_path, bad_question};
use crate::journal::{Day, Journal};
use crate::{events, records, words};

/// Small enough to be searched while it is still in the processor's cache.
const CHUNK_BYTES: usize = 256 << 10;
const SEGMENTS_AT_ONCE: usize = 64;
const NAMESAKES_LISTED: usize = 10;

/// Names an order or cross.
#[derive(Clone, Debug, Default)]
pub struct OrderQuery {
    /// Its broker's name for it.
    pub name: String,
    /// Its broker, if others have used the name too.
    pub broker: Option<String>,
    /// The exchange's number for it, if its broker has used the name again.
    pub number: Option<u64>,
    /// Look only in this day.
    pub day: Option<Day>,
}

impl Journal {
    /// The one order that `query` names: its number, which is zero if it was never accepted, and
    /// its events, each with its entry.
    pub(super) fn find_order(&self, query: &OrderQuery) -> Result<(u64, Vec<(u64, Event)>)> {
        decode::client_order_id(&query.name).map_err(bad_question)?;
        // Every message that names an order has its name in the same field.
        let needle = OrderRef { client_order_id: query.name.clone(), ..Default::default() };
        let mut chosen: Option<(u64, String)> = None;
        let mut found: Vec<(u64, Event)> = Vec::new();
        let mut namesakes: Vec<(u64, String)> = Vec::new();
        // Whether the chosen order's broker has not used the name again, so that rejections are its.
        let mut has_the_name = true;
        self.search(&needle.encode_to_vec(), query.day.as_ref(), |entry, event| {
            let mut is_wanted = false;
            let named = events::orders_in(&event).filter(|it| {
                it.name == query.name && query.broker.as_ref().is_none_or(|only| only == it.broker)
            });
            for order in named {
                if order.number == 0 {
                    is_wanted |=
                        has_the_name && chosen.as_ref().is_none_or(|(_, it)| it == order.broker);
                    continue;
                }
                if query.number.is_none_or(|number| number == order.number) {
                    if namesakes.len() <= NAMESAKES_LISTED
                        && namesakes.iter().all(|it| it.0 != order.number)
                    {
                        let time = words::date_and_time(event.time_ns);
                        namesakes.push((order.number, format!("broker {}, {time}", order.broker)));
                    }
                    if chosen.is_none() {
                        found.retain(|(_, it)| {
                            events::orders_in(it).any(|it| it.broker == order.broker)
                        });
                        chosen = Some((order.number, order.broker.to_owned()));
                    }
                }
                if let Some((number, _)) = chosen.as_ref().filter(|(_, it)| it == order.broker) {
                    has_the_name = *number == order.number;
                    is_wanted |= has_the_name;
                }
            }
            if is_wanted {
                found.push((entry, event));
            }
        })?;
        let name = quoted(&query.name);
        if namesakes.len() > 1 {
            let listed = namesakes.iter().take(NAMESAKES_LISTED);
            let listed: String =
                listed.map(|(number, who)| format!("\n  number {number}: {who}")).collect();
            let more = if namesakes.len() > NAMESAKES_LISTED { "\n  and more" } else { "" };
            let advice = "choose one by its broker, number or day";
            return Err(bad_question(format!(
                "several orders are named {name}; {advice}{listed}{more}"
            )));
        }
        if found.is_empty() || (query.number.is_some() && chosen.is_none()) {
            return Err(bad_question(format!("the journal has no such order as {name}")));
        }
        Ok((chosen.map_or(0, |(number, _)| number), found))
    }

    /// Gives `visit` each event whose encoding holds `needle`, from the start of `day` to the start
    /// of the next, or in the whole journal.
    pub(super) fn search(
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
        let mut starts = journal::segments(&self.folder)?;
        starts.retain(|start| (first..=last).contains(start));
        let ends = starts.iter().skip(1).map(|next| next - 1).chain([last]);
        let segments: Vec<_> = starts.iter().zip(ends).map(|(&start, end)| start..=end).collect();
        for some in segments.chunks(SEGMENTS_AT_ONCE) {
            for entries in self.holding(some, &finder)? {
                let mut reader = JournalReader::open(&self.folder, *entries.start())?;
                while reader.chain().entries < *entries.end()
                    && let Some(stored) = self.read(&mut reader)?
                {
                    if finder.find(&stored.record).is_none() {
                        continue;
                    }
                    for event in
                        records::encoded_events(&stored).filter(|it| finder.find(it).is_some())
                    {
                        let event: Event = records::decoded(&stored, event)?;
                        if times.contains(&event.time_ns) {
                            visit(stored.after.entries, event);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Those of `segments` whose bytes hold what `finder` seeks. Each core takes a share.
    fn holding(
        &self,
        segments: &[RangeInclusive<u64>],
        finder: &Finder,
    ) -> Result<Vec<RangeInclusive<u64>>> {
        let folder = &self.folder;
        let search = |share: &[RangeInclusive<u64>]| -> Result<Vec<RangeInclusive<u64>>> {
            let (mut buffer, mut found) = (vec![0; CHUNK_BYTES], Vec::new());
            for entries in share {
                let path = journal::segment_path(folder, *entries.start());
                let holds = File::open(&path).and_then(|file| holds(file, finder, &mut buffer));
                found.extend(holds.map_err(at_path(path))?.then(|| entries.clone()));
            }
            Ok(found)
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let found = thread::scope(|scope| {
            let shares = segments.chunks(segments.len().div_ceil(cores));
            let workers: Vec<_> = shares.map(|share| scope.spawn(move || search(share))).collect();
            let join = |worker: thread::ScopedJoinHandle<_>| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            workers.into_iter().map(join).collect::<Result<Vec<_>>>()
        });
        self.reached(segments.last().map_or(0, |entries| *entries.end()));
        Ok(found?.concat())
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
