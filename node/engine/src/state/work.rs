//! Work that concerns too many orders to be done at once, and how much of it may be done now.

use std::collections::{BTreeMap, VecDeque};

use super::{SymbolId, Walk};
use crate::{Broker, EnteredOrder, OrderId, Quote, Side};

/// What is to be done to many orders.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Task {
    /// The stage that the day has reached, for each symbol in turn.
    Stage,
    /// A mass cancel of this broker's orders, of one side or both.
    MassCancel(Broker, Option<Side>),
    /// This broker's kill switch.
    KillSwitch(Broker),
    /// The delisting of a symbol.
    Delisting,
    /// A cancel for each of these orders that is still open. They are in order of entry.
    Disconnection(VecDeque<EnteredOrder>),
}

/// A task that has begun.
pub(crate) struct Work {
    pub task: Task,
    /// The symbols that it has not finished with. Nothing else may change them.
    pub symbols: Reservations,
    /// The last order that it has visited. For a stage that is in its first symbol, and is none
    /// until that symbol has begun.
    pub after: Option<OrderId>,
    pub walk: Walk,
}

/// By listing number, so in the order listed.
pub(crate) type Reservations = BTreeMap<u64, Reserved>;

/// A symbol that some work has not finished with.
#[derive(Clone, Copy)]
pub(crate) struct Reserved {
    pub id: SymbolId,
    /// An away quote that has come meanwhile. It waits, since it could make an order trade.
    pub away: Option<Quote>,
}

/// How many more orders may be visited before the next share is granted.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// By owed work and by timers.
    pub timers: usize,
    /// By commands. It is apart, so that a small mass cancel need not wait for a large one.
    pub commands: usize,
}

impl Allowance {
    pub fn of(share: usize) -> Self {
        Self { timers: share, commands: share }
    }
}
