//! Numbers events, and writes them into the record.

use tamarack_codec::direct::RecordWriter;
use tamarack_engine::{EnteredOrder, EventKind};
use tamarack_proto::v1::{self, event};

use super::{CHAIN_HEADS_VERSION, Market};
use crate::Hash;

impl Market {
    pub(crate) fn publish_chain_head(&mut self, head: Hash, record: &mut RecordWriter) {
        self.settings.chain_head_owed = false;
        self.announce(event::Kind::ChainHead(v1::ChainHead { hash: head.to_bytes() }), record);
    }

    /// Tells the public something that is not the engine's doing.
    pub(crate) fn announce(&mut self, kind: event::Kind, record: &mut RecordWriter) {
        record.message(&self.numbering.number_public(self.now(), kind));
    }

    pub(super) fn publish(&mut self, record: &mut RecordWriter) {
        /// Room for this many is kept; the millions of a close are not worth holding all day.
        const CAPACITY_KEPT: usize = 4_096;
        for event in &self.unnumbered {
            record.event(event, &self.numbering.number(event));
            match &event.kind {
                EventKind::Accepted { id, order } => {
                    self.orders_accepted += 1;
                    if let Some(entered) = &mut self.entered {
                        entered.push(EnteredOrder {
                            broker: order.broker,
                            client_id: order.client_id,
                            id: *id,
                        });
                    }
                }
                EventKind::CrossAccepted { .. } => self.orders_accepted += 1,
                EventKind::Trade(_) => self.trades_made += 1,
                EventKind::DayEnded { .. } => {
                    let has_chain_heads = self.settings.behaviour_version >= CHAIN_HEADS_VERSION;
                    self.settings.chain_head_owed |= has_chain_heads;
                }
                _ => {}
            }
        }
        self.unnumbered.clear();
        self.unnumbered.shrink_to(CAPACITY_KEPT);
    }
}
