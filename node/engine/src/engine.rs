//! The engine's public face.
#![allow(unused_variables, clippy::todo)]

use crate::*;

/// The whole market's state, and the rules that change it.
pub struct Engine;

/// The engine's state at one moment, which another thread can write out while matching goes on.
pub struct Frozen;

impl Engine {
    /// An empty market at time zero, with no day scheduled. Fails on parameters out of range.
    pub fn new(rules: Rules) -> Result<Self, RejectReason> {
        todo!()
    }

    /// The latest time that it has been told.
    pub fn now(&self) -> Timestamp {
        todo!()
    }

    /// The rules in force today.
    pub fn rules(&self) -> &Rules {
        todo!()
    }

    /// Adds a day to the schedule. It is ignored unless its instants are in order and it comes
    /// after every day already given, so giving a day twice is harmless. An instant that has
    /// already passed is read as now.
    pub fn schedule(&mut self, day: TradingDay) {
        todo!()
    }

    /// The date of the last day that was added to the schedule.
    pub fn scheduled_through(&self) -> Option<Date> {
        todo!()
    }

    /// When [`Self::advance`] next has something to do.
    pub fn next_timer(&self) -> Option<Timestamp> {
        todo!()
    }

    /// Moves time forward, never back, and fires every timer due by then at its own deadline.
    pub fn advance(&mut self, to: Timestamp, events: &mut Vec<Event>) {
        todo!()
    }

    /// Carries out a command at the present time, and appends what happened.
    pub fn apply(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        todo!()
    }

    /// The listed symbols, in the order listed.
    pub fn symbols(&self) -> Vec<Symbol> {
        todo!()
    }

    /// A symbol's open orders, in order of entry.
    pub fn book(&self, symbol: Symbol) -> Option<Vec<OpenOrder>> {
        todo!()
    }

    /// A symbol's state and prices.
    pub fn statistics(&self, symbol: Symbol) -> Option<Statistics> {
        todo!()
    }

    /// A symbol's displayed places, in order of their public numbers.
    pub fn displayed(&self, symbol: Symbol) -> Option<Vec<Displayed>> {
        todo!()
    }

    /// One open order.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<OpenOrder> {
        todo!()
    }

    /// A broker's open orders, in order of entry.
    pub fn orders_of(&self, broker: Broker) -> Vec<OpenOrder> {
        todo!()
    }

    /// How many open orders a broker has, without visiting them.
    pub fn open_order_count(&self, broker: Broker) -> usize {
        todo!()
    }

    /// Captures the state without copying the orders: their pages are shared until they change.
    pub fn freeze(&mut self) -> Frozen {
        todo!()
    }
}
