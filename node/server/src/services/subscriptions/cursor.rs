//! A reader's position among the records, and how to find it from a feed's sequence.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::Arc;

use tamarack_codec::feeds::{FeedItems, View};
use tamarack_machine::{Chain, Machine};
use tamarack_store::StoreError;
use tamarack_store::journal::{self, JournalReader};
use tokio::sync::{OwnedSemaphorePermit, watch};

use super::Feed;
use crate::host;
use crate::replica::Replica;

/// How much of the journal a reader takes in one turn.
const TURN_BYTES: usize = 128 << 10;

pub(crate) struct Cursor {
    replica: Arc<Replica>,
    applied: watch::Receiver<Chain>,
    view: View,
    next_record: u64,
    /// Open only while the reader is behind what memory holds.
    reader: Option<(JournalReader, OwnedSemaphorePermit)>,
    /// The next records, if they have been read from the journal already.
    read_ahead: VecDeque<Arc<FeedItems>>,
}

impl Cursor {
    /// A cursor at or before item `from` of `feed`, and that item's sequence: if `from` is zero,
    /// that of the next to come.
    pub(super) async fn seek(
        replica: Arc<Replica>,
        feed: &Feed,
        from: u64,
    ) -> io::Result<(Self, u64)> {
        let applied = replica.recent.subscribe();
        let asked = feed.clone();
        let latest = move |machine: &mut Machine| {
            (machine.market().map_or(0, |market| asked.latest(market)), machine.chain().entries)
        };
        let (latest, records) = replica.read(latest).await?;
        let from = if from == 0 { latest + 1 } else { from };
        let next_record = if from > latest {
            records + 1
        } else {
            // The search may need records that have left memory and are not in the file yet.
            replica.journal.flush().await?;
            let (searched, feed) = (Arc::clone(&replica), feed.clone());
            in_turn(&replica, move |_| search(&searched, &feed, from, records)).await?
        };
        let (view, read_ahead) = (feed.view(), VecDeque::new());
        Ok((Self { replica, applied, view, next_record, reader: None, read_ahead }, from))
    }

    pub fn is_behind(&self) -> bool {
        self.applied.borrow().entries >= self.next_record
    }

    /// The next record's items, if there is one yet.
    pub async fn next(&mut self) -> io::Result<Option<Arc<FeedItems>>> {
        if self.applied.borrow_and_update().entries < self.next_record {
            return Ok(None);
        }
        crate::telemetry::feed_read(self.next_record, || self.applied.borrow().entries);
        let items = match self.replica.recent.get(self.next_record) {
            _ if !self.read_ahead.is_empty() => self.read_ahead.pop_front(),
            Some(kept) => {
                self.reader = None;
                Some(kept.items(self.view).await?)
            }
            None => self.next_from_journal().await?,
        };
        self.next_record += u64::from(items.is_some());
        Ok(items)
    }

    /// Waits for a record that was not there when `next` last looked.
    pub async fn changed(&mut self) {
        self.applied.changed().await.ok();
    }

    async fn next_from_journal(&mut self) -> io::Result<Option<Arc<FeedItems>>> {
        let journal = &self.replica.journal;
        let (number, view) = (self.next_record, self.view);
        if self.reader.is_none() && journal.flush().await?.entries < number {
            return Ok(None);
        }
        let (reader, permit) = self.reader.take().unzip();
        let read = in_turn(&self.replica, move |folder| {
            let mut reader = reader.map_or_else(|| JournalReader::open(folder, number), Ok)?;
            let (mut records, mut bytes) = (VecDeque::new(), 0);
            while bytes < TURN_BYTES {
                let Some(sealed) = reader.read()? else { return Ok((records, None)) };
                bytes += sealed.record.len();
                records.push_back(Arc::new(FeedItems::of(&sealed.record, view)?));
            }
            Ok((records, Some(reader)))
        });
        let reader;
        (self.read_ahead, reader) = read.await?;
        // Without a permit the file is closed, and opened again for the next turn.
        let open_files = Arc::clone(&self.replica.recent.open_files);
        self.reader = reader.zip(permit.or_else(|| open_files.try_acquire_owned().ok()));
        Ok(self.read_ahead.pop_front())
    }
}

async fn in_turn<T: Send + 'static>(
    replica: &Replica,
    read: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let turn = Arc::clone(&replica.recent.journal_turns).acquire_owned().await;
    replica.journal.read(|folder| host::holding(turn, || read(folder))()).await
}

/// A record at or before the one with item `from`. It looks backwards from record `last`, so the
/// cost follows how far behind the reader is.
fn search(replica: &Replica, feed: &Feed, from: u64, last: u64) -> io::Result<u64> {
    let mut number = last;
    while let Some(kept) = replica.recent.get(number).filter(|_| from > 1) {
        if first_sequence(feed, &kept.record)?.is_some_and(|first| first <= from) {
            return Ok(number);
        }
        number -= 1;
    }
    let folder = replica.journal.folder();
    let (segments, first_entry) = (journal::segments(folder)?, journal::first_entry(folder)?);
    // The start of a whole journal is before every item, so it needs no search.
    let worth_searching = |&&start: &&u64| {
        (first_entry.max(2)..=number).contains(&start) && (from > 1 || first_entry > 1)
    };
    let mut end = number + 1;
    for &start in segments.iter().rev().filter(worth_searching) {
        // Only the segment's first item of this feed matters.
        let (mut reader, mut first) = (JournalReader::open(folder, start)?, None);
        while first.is_none()
            && reader.chain().entries + 1 < end
            && let Some(sealed) = reader.read()?
        {
            first = first_sequence(feed, &sealed.record)?;
        }
        if first.is_some_and(|first| first <= from) {
            return Ok(start);
        }
        end = start;
    }
    if first_entry == 1 { Ok(1) } else { Err(StoreError::Pruned { first_entry }.into()) }
}

fn first_sequence(feed: &Feed, record: &[u8]) -> io::Result<Option<u64>> {
    Ok(feed.items(&FeedItems::of(record, feed.view())?).next().map(|(sequence, _)| sequence))
}
