//! An open order as plain data, for snapshots and observers.

use super::{Location, Order, Orders};
use crate::model::*;

/// An open order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OrderImage {
    /// Which order.
    pub order: OrderRef,
    /// Where it waits.
    pub location: Location,
    /// Its time priority: lower is earlier.
    pub priority: u64,
    /// The public number that it last had.
    pub display_id: DisplayId,
    /// Its limit.
    pub limit: Limit,
    /// How long it lasts.
    pub time_in_force: TimeInForce,
    /// The total last stated.
    pub stated: Quantity,
    /// What has traded.
    pub filled: Quantity,
    /// What is open.
    pub open: Quantity,
    /// What is displayed.
    pub shown: Quantity,
    /// The public does not see its broker.
    pub anonymous: bool,
    /// It was entered for another dealer.
    pub jitney: bool,
    /// It is a Long Life order.
    pub long_life: bool,
    /// Its other instructions.
    pub terms: Terms,
}

impl OrderImage {
    /// The order that would put this one back as it stands, but for its place in the queue.
    pub fn as_new(&self) -> NewOrder {
        let Self { time_in_force, anonymous, jitney, long_life, .. } = *self;
        let OrderRef { broker, client_id, symbol, side, .. } = self.order;
        let plain = NewOrder::plain(broker, client_id, symbol, side, self.open, self.limit);
        NewOrder { time_in_force, anonymous, jitney, long_life, ..plain }.with_terms(&self.terms)
    }

    pub(crate) fn of(named: OrderRef, order: &Order, orders: &Orders) -> Self {
        Self {
            order: named,
            location: order.location,
            priority: order.priority,
            display_id: order.display_id,
            limit: order.stated_limit(),
            time_in_force: order.time_in_force,
            stated: order.stated(),
            filled: order.filled(),
            open: order.open(),
            shown: order.size().shown,
            anonymous: order.anonymous,
            jitney: order.jitney,
            long_life: order.long_life,
            terms: *orders.terms(order),
        }
    }
}
