//! Cancel-on-disconnect: the sessions that asked for it, and the orders entered in each.
//!
//! Only the leader can see a connection go, so it logs that; which orders follow is decided here.

use std::collections::BTreeMap;
use std::ops::Range;

use tamarack_codec::FieldError;
use tamarack_codec::snapshot::{read_entered, write_entered};
use tamarack_engine::{Engine, EnteredOrder};
use tamarack_proto::stored::v1::{Disconnection, TetherState};
use tamarack_proto::v1::OpenSession;

use crate::Market;

/// Sweeping a list shorter than this would save nothing worth the work.
const SWEEP_MIN: u64 = 1_024;
/// How many orders a sweep looks at for each that is entered, so that it overtakes them.
const SWEEP_PACE: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Tethers {
    /// By caller, then by session.
    sessions: BTreeMap<(String, String), Tether>,
    pub openings: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Tether {
    opening: u64,
    /// In order of entry. Some may have finished, until a sweep drops them.
    orders: Vec<EnteredOrder>,
    /// The positions that the sweep has emptied. It has kept those before, and not seen the rest.
    gap: Range<usize>,
    sweep_at: u64,
}

impl Tethers {
    /// Each session's caller, and the item that would say that its client has gone.
    pub fn all(&self) -> impl Iterator<Item = (&str, Disconnection)> {
        self.sessions.iter().map(|((caller, session), tether)| {
            (caller.as_str(), Disconnection { session: session.clone(), opening: tether.opening })
        })
    }

    pub fn find(&mut self, caller: &str, session: &str) -> Option<&mut Tether> {
        if self.sessions.is_empty() { None } else { self.sessions.get_mut(&key(caller, session)) }
    }

    /// Each opening says afresh whether the session is tethered.
    pub fn opened(&mut self, caller: &str, open: &OpenSession) {
        let key = key(caller, &open.name);
        if !open.cancel_on_disconnect {
            self.sessions.remove(&key);
            return;
        }
        self.openings += 1;
        let new = Tether { sweep_at: SWEEP_MIN, ..Default::default() };
        self.sessions.entry(key).or_insert(new).opening = self.openings;
    }

    /// Has the orders of a session whose client has gone cancelled, unless it has come back since.
    /// It says false, and keeps the session, if `cancel` does.
    pub fn disconnect(
        &mut self,
        caller: &str,
        gone: &Disconnection,
        cancel: impl FnOnce(&mut Vec<EnteredOrder>) -> bool,
    ) -> bool {
        let key = key(caller, &gone.session);
        let Some(tether) = self.sessions.get_mut(&key).filter(|it| it.opening == gone.opening)
        else {
            return true;
        };
        tether.orders.drain(tether.gap.clone());
        tether.gap.end = tether.gap.start;
        let is_done = cancel(&mut tether.orders);
        if is_done {
            self.sessions.remove(&key);
        }
        is_done
    }

    /// For when work becomes bounded. A list's length then decides events, and until then it has
    /// depended on whether batches were applied whole or, as auditors do, in parts.
    pub fn sweep_all(&mut self, engine: &Engine) {
        for tether in self.sessions.values_mut() {
            tether.sweep_at = 0;
            tether.sweep(usize::MAX, engine);
        }
    }

    pub fn save(&self) -> Vec<TetherState> {
        let save = |((caller, session), tether): (&(String, String), &Tether)| {
            let (kept, unseen) =
                (&tether.orders[..tether.gap.start], &tether.orders[tether.gap.end..]);
            TetherState {
                caller: caller.clone(),
                session: session.clone(),
                opening: tether.opening,
                orders: kept.iter().chain(unseen).map(write_entered).collect(),
                sweep_at: tether.sweep_at,
                swept: kept.len() as u64,
            }
        };
        self.sessions.iter().map(save).collect()
    }

    pub fn restore(saved: Vec<TetherState>, openings: u64) -> Result<Self, FieldError> {
        let restore = |TetherState { caller, session, opening, orders, sweep_at, swept }| {
            let orders: Vec<_> = orders.iter().map(read_entered).collect::<Result<_, _>>()?;
            let kept = swept.min(orders.len() as u64) as usize;
            Ok(((caller, session), Tether { opening, orders, gap: kept..kept, sweep_at }))
        };
        Ok(Self { sessions: saved.into_iter().map(restore).collect::<Result<_, _>>()?, openings })
    }
}

impl Tether {
    /// Takes the order that a command has entered, if any. Where work is bounded, so is the sweep.
    pub fn follow_command(&mut self, market: &mut Market) {
        let Some(entered) = market.entered.as_mut().filter(|it| !it.is_empty()) else { return };
        self.orders.append(entered);
        if market.bounds_work() {
            self.sweep(SWEEP_PACE, market.engine());
        }
    }

    pub fn follow_batch(&mut self, market: &Market) {
        if !market.bounds_work() {
            self.sweep(usize::MAX, market.engine());
        }
    }

    /// Drops the finished ones among the next `count` orders, once the list is long enough.
    fn sweep(&mut self, count: usize, engine: &Engine) {
        let Self { orders, gap, sweep_at, .. } = self;
        if ((orders.len() - gap.len()) as u64) < *sweep_at {
            return;
        }
        // Until it ends, however short the list has become.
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
            (*gap, *sweep_at) = (0..0, SWEEP_MIN.max(2 * orders.len() as u64));
        }
    }
}

fn key(caller: &str, session: &str) -> (String, String) {
    (caller.to_owned(), session.to_owned())
}
