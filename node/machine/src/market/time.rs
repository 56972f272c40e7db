//! Moves the market's time on, through the engine's timers and the deadlines of quote feeds.

use tamarack_codec::decode;
use tamarack_codec::direct::{Entry, RecordWriter};
use tamarack_engine::{self as engine, Quote, Timestamp};
use tamarack_proto::v1::{self, event};

use super::Market;
use crate::Part;

impl Market {
    /// When an entry would next have something to do unasked. Owed work is due now.
    pub fn next_timer(&self) -> Option<Timestamp> {
        let trailing = self.is_behind().then(|| self.now());
        let timers = [trailing, self.engine.next_timer(), self.quote_feeds.next_deadline()];
        timers.into_iter().flatten().min()
    }

    /// When the entry that is being applied in parts would next have a timer to fire.
    pub fn next_timer_in_entry(&self) -> Option<Timestamp> {
        let deadlines = [self.engine.next_deadline(), self.quote_feeds.next_deadline()];
        deadlines.into_iter().flatten().min().filter(|_| !self.engine.is_stalled())
    }

    /// Whether time has yet to catch up with the clock.
    pub(super) fn is_behind(&self) -> bool {
        self.now() < self.clock() || self.engine.is_overdue()
    }

    pub(crate) fn begin_entry(&mut self, entry: &Entry, part: Part, record: &mut RecordWriter) {
        for day in entry.days.iter().filter_map(|day| decode::trading_day(day).ok()) {
            self.engine.schedule(day);
        }
        match part {
            Part::Whole | Part::First => self.grant_share(),
            Part::Later if entry.items.is_empty() => {}
            Part::Later => return,
        }
        let earliest = if part == Part::Whole { self.clock() } else { self.now() };
        self.advance(Timestamp(entry.time_ns).max(earliest), record);
    }

    pub(super) fn advance(&mut self, to: Timestamp, record: &mut RecordWriter) {
        self.settings.time_ns = self.settings.time_ns.max(to.0);
        while let Some(deadline) = self.quote_feeds.next_deadline().filter(|&due| due <= to) {
            self.advance_engine(deadline, record);
            if self.engine.is_stalled() {
                return;
            }
            let Some((credential, feed)) = self.quote_feeds.take_expired(deadline) else { break };
            let symbols = feed.symbols.iter().map(ToString::to_string).collect();
            let kind = event::Kind::QuotesWithdrawn(v1::QuotesWithdrawn { credential, symbols });
            record.message(&self.numbering.number_own(feed.expires, kind));
            for symbol in feed.symbols {
                let withdrawal = engine::Command::AwayQuote { symbol, quote: Quote::default() };
                self.engine.apply(&withdrawal, &mut self.unnumbered);
            }
        }
        self.advance_engine(to, record);
    }

    fn advance_engine(&mut self, to: Timestamp, record: &mut RecordWriter) {
        self.engine.advance(to, &mut self.unnumbered);
        self.publish(record);
    }
}
