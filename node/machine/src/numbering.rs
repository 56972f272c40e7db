//! Gives each event its place in each feed.
//!
//! The numbers are replicated state and are written into the journal, so every node serves the
//! same sequences, and a feed can resume from any record without replaying those before it.

use std::collections::HashMap;

use tamarack_codec::direct::Sequences;
use tamarack_codec::feeds;
use tamarack_engine::{self as engine, Broker, EventKind, Timestamp};
use tamarack_proto::v1::{Event, event};

/// Each broker's counter lives for ever, so their number is bounded.
pub(crate) const BROKERS_MAX: usize = 65_536;

#[derive(Default)]
pub(crate) struct Numbering {
    pub events: u64,
    pub public: u64,
    pub reports: HashMap<Broker, u64, foldhash::fast::RandomState>,
}

impl Numbering {
    pub fn has_room_for(&self, broker: Broker) -> bool {
        self.reports.len() < BROKERS_MAX || self.reports.contains_key(&broker)
    }

    pub fn latest_report(&self, broker: Broker) -> u64 {
        self.reports.get(&broker).copied().unwrap_or(0)
    }

    #[inline]
    pub fn number(&mut self, event: &engine::Event) -> Sequences {
        Sequences {
            event: next(&mut self.events),
            public: if feeds::is_public(event) { next(&mut self.public) } else { 0 },
            report: feeds::report_broker(event).map_or(0, |broker| self.next_report(broker)),
            fills: match &event.kind {
                EventKind::Trade(trade) => {
                    [self.next_report(trade.buy.broker), self.next_report(trade.sell.broker)]
                }
                _ => [0, 0],
            },
        }
    }

    /// Numbers an event that is not the engine's, and that only auditors see.
    pub fn number_own(&mut self, time: Timestamp, kind: event::Kind) -> Event {
        let sequence = next(&mut self.events);
        Event {
            sequence,
            time_ns: time.0,
            begins_step: true,
            kind: Some(kind),
            ..Default::default()
        }
    }

    /// The same, for one that the public sees too.
    pub fn number_public(&mut self, time: Timestamp, kind: event::Kind) -> Event {
        Event { public_sequence: next(&mut self.public), ..self.number_own(time, kind) }
    }

    #[inline]
    fn next_report(&mut self, broker: Broker) -> u64 {
        next(self.reports.entry(broker).or_default())
    }
}

fn next(counter: &mut u64) -> u64 {
    *counter = counter.saturating_add(1);
    *counter
}
