//! What must hold of a whole book between two changes. Only a debug build checks it.
//!
//! What can be checked in constant time is asserted where it must hold instead, in books of any size.

use super::*;
use crate::collections::steps;

/// A larger book is left alone, or the cost of a command would grow with it.
const CHECKED_ORDERS_MAX: usize = 64;

impl Matcher<'_> {
    pub(super) fn check_invariants(&self) {
        if !cfg!(debug_assertions) {
            return;
        }
        assert!(self.scratch.spent.is_empty(), "an iceberg has not been refilled");
        steps::uncounted(|| {
            let (State { brokers, orders, .. }, book) = (&*self.state, &*self.book);
            let open = brokers.entry_lists.count(Scope::Symbol(book.id), CHECKED_ORDERS_MAX);
            let Some(open) = open else { return };
            // An order with an odd part is both at a level and in a hidden index, and counts once.
            let mut booked = book.hidden_count as usize;
            for slot in book.visible.iter().flat_map(|levels| levels.all_orders(orders)) {
                let order = &orders[slot];
                let named = brokers.order(orders, &brokers[order.broker].name, &order.client_id);
                assert_eq!(named, Some(slot), "an order cannot be found by its name");
                booked += usize::from(!order.is_in_hidden_index());
            }
            assert_eq!(booked, open, "the book and the brokers have different orders");
            book.visible.iter().for_each(|levels| levels.check_invariants(orders));
        });
    }
}
