//! Cancel-on-disconnect: the sessions that asked for it, and the orders entered in each.
//!
//! Only the leader can see a connection go, so it logs that; which orders follow is decided here.

use std::collections::BTreeMap;
use std::ops::Range;

use tamarack_codec::FieldError;
use tamarack_codec::snapshot::{read_entered, write_entered};
use tamarack_engine::{Engine, EnteredOrder};
use tamarack_proto::stored::v1::{Disconnection, TetherState as Saved};
use tamarack_proto::v1::OpenSession;

use crate::{Market, Reply};

/// Sweeping a list shorter than this would save nothing worth the work.
const SWEEP_MIN: u64 = 1_024;
/// How many orders a sweep looks at for each that is entered, so that it overtakes them.
const SWEEP_PACE: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct CancelOnDisconnect {
    /// By caller, then by session.
    sessions: BTreeMap<(String, String), SessionOrders>,
    /// How many times such sessions have been opened.
    pub openings: u64,
}

#[derive(Clone, Default)]
pub(crate) struct SessionOrders {
    /// The number of the session's latest opening.
    opening: u64,
    /// In order of entry. Some may have finished, until a sweep drops them.
    orders: Vec<EnteredOrder>,
    /// The positions that the sweep has emptied. It has kept those before, and not seen the rest.
    gap: Range<usize>,
    /// The length at which the next sweep starts; zero while one is under way.
    sweep_at: u64,
}

impl CancelOnDisconnect {
    /// Each session's caller, and the item that would say that its client has gone.
    pub fn all(&self) -> impl Iterator<Item = (&str, Disconnection)> {
        self.sessions.iter().map(|((caller, session), it)| {
            (caller.as_str(), Disconnection { session: session.clone(), opening: it.opening })
        })
    }

    pub fn orders_of(&mut self, caller: &str, session: &str) -> Option<&mut SessionOrders> {
        // Making a key allocates, which a market with no such session is spared.
        if self.sessions.is_empty() { None } else { self.sessions.get_mut(&key(caller, session)) }
    }

    /// Each opening says afresh whether the session's orders are to be cancelled.
    pub fn opened(&mut self, caller: &str, open: &OpenSession) {
        let key = key(caller, &open.name);
        if !open.cancel_on_disconnect {
            self.sessions.remove(&key);
            return;
        }
        self.openings += 1;
        let new = SessionOrders { sweep_at: SWEEP_MIN, ..Default::default() };
        self.sessions.entry(key).or_insert(new).opening = self.openings;
    }

    /// Cancels the orders of a session whose client has gone, unless it has come back since.
    pub fn disconnect(&mut self, caller: &str, gone: &Disconnection, market: &mut Market) -> Reply {
        let key = key(caller, &gone.session);
        if let Some(it) = self.sessions.get_mut(&key).filter(|it| it.opening == gone.opening) {
            it.orders.drain(it.gap.clone());
            it.gap.end = it.gap.start;
            if !market.disconnect(&mut it.orders) {
                return Reply::Postponed;
            }
            self.sessions.remove(&key);
        }
        Reply::Outcomes(Vec::new())
    }

    /// For when work becomes bounded. A list's length then decides events, and until then it has
    /// depended on whether batches were applied whole or, as auditors do, in parts.
    pub fn sweep_all(&mut self, engine: &Engine) {
        for session in self.sessions.values_mut() {
            session.sweep_at = 0;
            session.sweep(usize::MAX, engine);
        }
    }

    pub fn save(&self) -> Vec<Saved> {
        let save = |((caller, session), it): (&(String, String), &SessionOrders)| {
            let (kept, unseen) = (&it.orders[..it.gap.start], &it.orders[it.gap.end..]);
            Saved {
                caller: caller.clone(),
                session: session.clone(),
                opening: it.opening,
                orders: kept.iter().chain(unseen).map(write_entered).collect(),
                sweep_at: it.sweep_at,
                swept: kept.len() as u64,
            }
        };
        self.sessions.iter().map(save).collect()
    }

    pub fn restore(saved: Vec<Saved>, openings: u64) -> Result<Self, FieldError> {
        let restore = |Saved { caller, session, opening, orders, sweep_at, swept }| {
            let orders: Vec<_> = orders.iter().map(read_entered).collect::<Result<_, _>>()?;
            let kept = swept.min(orders.len() as u64) as usize;
            Ok(((caller, session), SessionOrders { opening, orders, gap: kept..kept, sweep_at }))
        };
        Ok(Self { sessions: saved.into_iter().map(restore).collect::<Result<_, _>>()?, openings })
    }
}

impl SessionOrders {
    /// Takes the order that a command has entered, if any. Where work is bounded, so is the sweep.
    pub fn after_command(&mut self, market: &mut Market) {
        let Some(entered) = market.entered.as_mut().filter(|it| !it.is_empty()) else { return };
        self.orders.append(entered);
        if market.engine().behaviour().bounds_work() {
            self.sweep(SWEEP_PACE, market.engine());
        }
    }

    pub fn after_batch(&mut self, engine: &Engine) {
        if !engine.behaviour().bounds_work() {
            self.sweep(usize::MAX, engine);
        }
    }

    /// Drops the finished ones among the next `count` orders, once the list is long enough.
    fn sweep(&mut self, count: usize, engine: &Engine) {
        let Self { orders, gap, sweep_at, .. } = self;
        if ((orders.len() - gap.len()) as u64) < *sweep_at {
            return;
        }
        // A sweep that has begun goes on to the end, however short the list becomes.
        *sweep_at = 0;
        for seen in (gap.end..orders.len()).take(count) {
            if engine.is_open(&orders[seen]) {
                orders[gap.start] = orders[seen];
                gap.start += 1;
            }
            gap.end += 1;
        }
        if gap.end == orders.len() {
            orders.truncate(gap.start);
            // Waiting for the list to double keeps the cost of sweeping constant for each order.
            (*gap, *sweep_at) = (0..0, SWEEP_MIN.max(2 * orders.len() as u64));
        }
    }
}

fn key(caller: &str, session: &str) -> (String, String) {
    (caller.to_owned(), session.to_owned())
}
