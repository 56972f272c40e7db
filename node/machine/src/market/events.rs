//! Gives each event its number in each feed, and writes it into the record.
//!
//! The numbers are replicated state and are written into the journal, so every node serves the
//! same sequences, and a feed can resume from any record without replaying those before it.

use std::collections::HashMap;

use tamarack_codec::feeds::Audience;
use tamarack_codec::record::Sequences;
use tamarack_codec::wire::{self, Put};
use tamarack_engine::{Broker, EnteredOrder, EventKind, Timestamp};

use super::{CHAIN_HEADS_VERSION, Market};
use crate::limits::BROKERS_MAX;

/// Room for this many events is kept; the millions of a close are not worth holding all day.
const CAPACITY_KEPT: usize = 4_096;

/// The latest sequence of each feed.
#[derive(Default)]
pub(crate) struct Numbering {
    pub events: u64,
    pub public: u64,
    pub reports: HashMap<Broker, u64, foldhash::fast::RandomState>,
    /// Not state. A command's outcome nearly always asks for this, and is spared a look-up.
    last_report: Option<(Broker, u64)>,
}

impl Numbering {
    pub fn has_room_for(&self, broker: Broker) -> bool {
        self.reports.len() < BROKERS_MAX || self.reports.contains_key(&broker)
    }

    #[inline(always)]
    fn number(&mut self, audience: Audience) -> Sequences {
        let mut sequences = Sequences { event: next(&mut self.events), ..Default::default() };
        match audience {
            Audience::Auditors => {}
            Audience::Public => sequences.public = next(&mut self.public),
            Audience::Broker(broker) => sequences.report = self.next_report(broker),
            Audience::Parties(brokers, is_public) => {
                sequences.fills = brokers.map(|broker| self.next_report(broker));
                sequences.public = if is_public { next(&mut self.public) } else { 0 };
            }
        }
        sequences
    }

    #[inline]
    fn next_report(&mut self, broker: &Broker) -> u64 {
        let sequence = match self.reports.get_mut(broker) {
            Some(counter) => next(counter),
            None => *self.reports.entry(*broker).or_insert(1),
        };
        self.last_report.insert((*broker, sequence)).1
    }

    pub fn latest_report(&self, broker: Broker) -> u64 {
        match self.last_report {
            Some((last, sequence)) if last == broker => sequence,
            _ => self.reports.get(&broker).copied().unwrap_or(0),
        }
    }
}

fn next(counter: &mut u64) -> u64 {
    *counter = counter.saturating_add(1);
    *counter
}

impl Market {
    /// Records something that is not the engine's doing.
    pub(crate) fn announce<'a>(
        &mut self,
        time: Timestamp,
        audience: Audience,
        kind: impl Put<wire::EventKind<'a>>,
    ) {
        self.record.announce(time, kind, &self.numbering.number(audience));
    }

    /// Records the events that the engine has given since the last call.
    pub(super) fn publish(&mut self) {
        for event in &self.unnumbered {
            self.record.event(event, &self.numbering.number(Audience::of(&event.kind)));
            match &event.kind {
                &EventKind::Accepted { id, ref order } => {
                    self.orders_accepted += 1;
                    if let Some(entered) = &mut self.entered {
                        entered.push(EnteredOrder {
                            broker: order.broker,
                            client_id: order.client_id,
                            id,
                        });
                    }
                }
                EventKind::CrossAccepted { .. } => self.orders_accepted += 1,
                EventKind::Trade(_) => self.trades_made += 1,
                EventKind::DayEnded { .. } => {
                    self.settings.chain_head_owed |=
                        self.settings.behaviour_version >= CHAIN_HEADS_VERSION;
                }
                _ => {}
            }
        }
        self.unnumbered.clear();
        self.unnumbered.shrink_to(CAPACITY_KEPT);
    }
}
