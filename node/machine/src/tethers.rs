//! Cancel-on-disconnect: the sessions that asked for it, and the orders entered in each.
//!
//! Only the leader can see a connection go, so it logs that; which orders follow is decided here.

use std::collections::BTreeMap;

use tamarack_codec::decode;
use tamarack_engine::Engine;
use tamarack_proto::stored::v1::{Disconnection, TetherState};
use tamarack_proto::v1::{CancelOrder, Event, OpenSession, OrderRef, event};

/// Sweeping a list shorter than this would save nothing worth the work.
const SWEEP_MIN: u64 = 1_024;

#[derive(Default)]
pub(crate) struct Tethers {
    /// By caller, then by session.
    sessions: BTreeMap<(String, String), TetherState>,
    pub openings: u64,
}

impl Tethers {
    pub fn restore(saved: Vec<TetherState>, openings: u64) -> Self {
        let keyed = |tether: TetherState| ((tether.caller.clone(), tether.session.clone()), tether);
        Self { sessions: saved.into_iter().map(keyed).collect(), openings }
    }

    pub fn all(&self) -> impl Iterator<Item = &TetherState> {
        self.sessions.values()
    }

    /// Each opening says afresh whether the session is tethered.
    pub fn opened(&mut self, caller: &str, open: &OpenSession) {
        let key = (caller.to_owned(), open.name.clone());
        if !open.cancel_on_disconnect {
            self.sessions.remove(&key);
            return;
        }
        self.openings += 1;
        let tether = self.sessions.entry(key).or_insert_with_key(|(caller, session)| TetherState {
            caller: caller.clone(),
            session: session.clone(),
            sweep_at: SWEEP_MIN,
            ..Default::default()
        });
        tether.opening = self.openings;
    }

    /// Remembers the orders that `events` accepted, if their session is tethered.
    pub fn entered(&mut self, caller: &str, session: &str, events: &[Event], engine: &Engine) {
        if self.sessions.is_empty() {
            return;
        }
        let Some(tether) = self.sessions.get_mut(&(caller.to_owned(), session.to_owned())) else {
            return;
        };
        tether.orders.extend(events.iter().filter_map(accepted_order));
        if tether.orders.len() as u64 >= tether.sweep_at {
            tether.orders.retain(|order| is_open(order, engine));
            tether.sweep_at = SWEEP_MIN.max(2 * tether.orders.len() as u64);
        }
    }

    /// The orders of a session whose client has gone, unless it has come back since.
    pub fn disconnected(&mut self, caller: &str, gone: &Disconnection) -> Vec<OrderRef> {
        let key = (caller.to_owned(), gone.session.clone());
        if self.sessions.get(&key).is_none_or(|tether| tether.opening != gone.opening) {
            return Vec::new();
        }
        self.sessions.remove(&key).map(|tether| tether.orders).unwrap_or_default()
    }
}

/// The cancel of a remembered order, if it is still open.
pub(crate) fn cancel_of(order: OrderRef, engine: &Engine) -> Option<CancelOrder> {
    is_open(&order, engine)
        .then_some(CancelOrder { broker: order.broker, client_order_id: order.client_order_id })
}

fn accepted_order(event: &Event) -> Option<OrderRef> {
    let Some(event::Kind::Accepted(accepted)) = &event.kind else { return None };
    let order = accepted.order.as_ref()?;
    Some(OrderRef {
        broker: order.broker.clone(),
        client_order_id: order.client_order_id.clone(),
        order_id: accepted.order_id,
        ..Default::default()
    })
}

/// Its name alone is not enough: another session may have used that since.
fn is_open(order: &OrderRef, engine: &Engine) -> bool {
    let names = decode::broker(&order.broker)
        .ok()
        .zip(decode::client_order_id(&order.client_order_id).ok());
    let open = names.and_then(|(broker, client_id)| engine.order(broker, client_id));
    open.is_some_and(|open| open.order.id.0 == order.order_id)
}
