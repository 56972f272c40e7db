//! Cancel-on-disconnect: the sessions that asked for it, and the orders entered in each.
//!
//! Only the leader can see a connection go, so it logs that; which orders follow is decided here.

use std::collections::BTreeMap;

use tamarack_codec::{FieldError, decode};
use tamarack_engine::{Broker, ClientOrderId, Engine, OrderId};
use tamarack_proto::stored::v1::{Disconnection, TetherState};
use tamarack_proto::v1::{CancelOrder, OpenSession, OrderRef};

/// Sweeping a list shorter than this would save nothing worth the work.
const SWEEP_MIN: u64 = 1_024;

#[derive(Default)]
pub(crate) struct Tethers {
    /// By caller, then by session.
    sessions: BTreeMap<(String, String), Tether>,
    pub openings: u64,
}

struct Tether {
    opening: u64,
    orders: Vec<Entered>,
    sweep_at: u64,
}

/// An order of a session. Its name alone is not enough: another session may have used that since.
pub(crate) struct Entered {
    pub broker: Broker,
    pub client_id: ClientOrderId,
    pub id: OrderId,
}

impl Tethers {
    /// Each session's caller, and the item that would say that its client has gone.
    pub fn all(&self) -> impl Iterator<Item = (&str, Disconnection)> {
        self.sessions.iter().map(|((caller, session), tether)| {
            (caller.as_str(), Disconnection { session: session.clone(), opening: tether.opening })
        })
    }

    pub fn holds(&self, caller: &str, session: &str) -> bool {
        !self.sessions.is_empty() && self.sessions.contains_key(&key(caller, session))
    }

    /// Each opening says afresh whether the session is tethered.
    pub fn opened(&mut self, caller: &str, open: &OpenSession) {
        let key = key(caller, &open.name);
        if !open.cancel_on_disconnect {
            self.sessions.remove(&key);
            return;
        }
        self.openings += 1;
        let new = Tether { opening: 0, orders: Vec::new(), sweep_at: SWEEP_MIN };
        self.sessions.entry(key).or_insert(new).opening = self.openings;
    }

    pub fn entered(&mut self, caller: &str, session: &str, orders: Vec<Entered>, engine: &Engine) {
        let Some(tether) = self.sessions.get_mut(&key(caller, session)) else { return };
        tether.orders.extend(orders);
        if tether.orders.len() as u64 >= tether.sweep_at {
            tether.orders.retain(|order| order.is_open(engine));
            tether.sweep_at = SWEEP_MIN.max(2 * tether.orders.len() as u64);
        }
    }

    /// The orders of a session whose client has gone, unless it has come back since.
    pub fn disconnected(&mut self, caller: &str, gone: &Disconnection) -> Vec<Entered> {
        let key = key(caller, &gone.session);
        if self.sessions.get(&key).is_none_or(|tether| tether.opening != gone.opening) {
            return Vec::new();
        }
        self.sessions.remove(&key).map(|tether| tether.orders).unwrap_or_default()
    }

    pub fn save(&self) -> Vec<TetherState> {
        let save = |((caller, session), tether): (&(String, String), &Tether)| TetherState {
            caller: caller.clone(),
            session: session.clone(),
            opening: tether.opening,
            orders: tether.orders.iter().map(Entered::save).collect(),
            sweep_at: tether.sweep_at,
        };
        self.sessions.iter().map(save).collect()
    }

    pub fn restore(saved: Vec<TetherState>, openings: u64) -> Result<Self, FieldError> {
        let restore = |TetherState { caller, session, opening, orders, sweep_at }| {
            let orders = orders.iter().map(Entered::restore).collect::<Result<_, _>>()?;
            Ok(((caller, session), Tether { opening, orders, sweep_at }))
        };
        Ok(Self { sessions: saved.into_iter().map(restore).collect::<Result<_, _>>()?, openings })
    }
}

impl Entered {
    /// Its cancel, if it is still open.
    pub fn cancel(&self, engine: &Engine) -> Option<CancelOrder> {
        let OrderRef { broker, client_order_id, .. } = self.is_open(engine).then(|| self.save())?;
        Some(CancelOrder { broker, client_order_id })
    }

    fn is_open(&self, engine: &Engine) -> bool {
        engine.order(self.broker, self.client_id).is_some_and(|open| open.order.id == self.id)
    }

    fn save(&self) -> OrderRef {
        OrderRef {
            broker: self.broker.to_string(),
            client_order_id: self.client_id.to_string(),
            order_id: self.id.0,
            ..Default::default()
        }
    }

    fn restore(saved: &OrderRef) -> Result<Self, FieldError> {
        Ok(Self {
            broker: decode::broker(&saved.broker)?,
            client_id: decode::client_order_id(&saved.client_order_id)?,
            id: OrderId(saved.order_id),
        })
    }
}

fn key(caller: &str, session: &str) -> (String, String) {
    (caller.to_owned(), session.to_owned())
}
