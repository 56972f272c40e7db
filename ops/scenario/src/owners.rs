//! Finds the broker behind `cancel ID`, which names none.
//!
//! Usually only one broker has used an ID, and that is known as its order is sent. Only when
//! several have does it matter whose order is live, which takes all the events so far.

use std::collections::{BTreeMap, HashMap};

use tamarack_proto::v1::{Event, event::Kind};

use crate::parse::HOUSE_BROKER;

#[derive(Default)]
pub(crate) struct Owners {
    by_id: HashMap<String, Uses>,
}

struct Uses {
    /// The broker of the newest order that may be live.
    broker: String,
    /// Another broker's may be live too.
    shared: bool,
    /// The brokers of the orders that are live as of the events seen, by order number.
    live: BTreeMap<u64, String>,
}

impl Owners {
    pub fn sent(&mut self, id: &str, broker: &str) {
        let first = || Uses { broker: broker.into(), shared: false, live: BTreeMap::new() };
        let uses = self.by_id.entry(id.into()).or_insert_with(first);
        uses.shared |= uses.broker != broker;
    }

    pub fn saw(&mut self, event: &Event) {
        match &event.kind {
            Some(Kind::Accepted(accepted)) => {
                if let Some(order) = &accepted.order
                    && let Some(uses) = self.by_id.get_mut(&order.client_order_id)
                {
                    uses.live.insert(accepted.order_id, order.broker.clone());
                }
            }
            Some(Kind::Cancelled(cancelled)) => {
                if let Some(order) = &cancelled.order {
                    self.left(&order.client_order_id, order.order_id, cancelled.open_quantity);
                }
            }
            Some(Kind::Trade(trade)) => {
                for party in trade.buy.iter().chain(&trade.sell) {
                    self.left(&party.client_order_id, party.order_id, party.open_quantity);
                }
            }
            _ => {}
        }
    }

    fn left(&mut self, id: &str, number: u64, open_quantity: u64) {
        if open_quantity == 0
            && let Some(uses) = self.by_id.get_mut(id)
        {
            uses.live.remove(&number);
        }
    }

    /// Whether [`Self::broker_of`] must first have seen every event.
    pub fn is_shared(&self, id: &str) -> bool {
        self.by_id.get(id).is_some_and(|uses| uses.shared)
    }

    /// The broker of the newest live order with this ID. If there is none, any broker will do.
    pub fn broker_of(&mut self, id: &str) -> &str {
        let Some(uses) = self.by_id.get_mut(id) else { return HOUSE_BROKER };
        if uses.shared {
            // Once a single order is left, later lines need not wait for events.
            uses.shared = uses.live.len() > 1;
            if let Some((_, newest)) = uses.live.last_key_value() {
                uses.broker.clone_from(newest);
            }
        }
        &uses.broker
    }
}
