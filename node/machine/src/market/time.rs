//! Moves the market's time on, through the engine's timers and the deadlines of quote feeds.

use tamarack_codec::decode;
use tamarack_codec::direct::{Entry, RecordWriter};
use tamarack_engine::{self as engine, EventKind, Quote, Timestamp};
use tamarack_proto::v1::{self, event};

use super::{CHAIN_HEADS_VERSION, Market};

impl Market {
    pub(crate) fn begin_entry(&mut self, entry: &Entry, record: &mut RecordWriter) {
        for day in entry.days.iter().filter_map(|day| decode::trading_day(day).ok()) {
            self.engine.schedule(day);
        }
        self.advance(entry.time_ns, record);
    }

    pub(super) fn advance(&mut self, to_ns: i64, record: &mut RecordWriter) {
        self.settings.time_ns = self.settings.time_ns.max(to_ns);
        while let Some((credential, feed)) = self.quote_feeds.take_expired(self.now()) {
            self.advance_engine(feed.expires, record);
            let symbols = feed.symbols.iter().map(ToString::to_string).collect();
            let kind = event::Kind::QuotesWithdrawn(v1::QuotesWithdrawn { credential, symbols });
            record.message(&self.numbering.number_own(feed.expires, kind));
            for symbol in feed.symbols {
                let withdrawal = engine::Command::AwayQuote { symbol, quote: Quote::default() };
                self.engine.apply(&withdrawal, &mut self.unnumbered);
            }
        }
        self.advance_engine(self.now(), record);
    }

    fn advance_engine(&mut self, to: Timestamp, record: &mut RecordWriter) {
        self.engine.advance(to, &mut self.unnumbered);
        let ends_day = |event: &engine::Event| matches!(event.kind, EventKind::DayEnded { .. });
        if self.settings.behaviour_version >= CHAIN_HEADS_VERSION {
            self.settings.chain_head_owed |= self.unnumbered.iter().any(ends_day);
        }
        self.publish(record);
    }
}
