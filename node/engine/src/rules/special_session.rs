//! The special trading session (STS-1).

use std::ops::ControlFlow::Break;

use super::allocation::{Onward, Pass};
use super::*;
use crate::book::{Book, Group};

impl Book {
    /// The one price at which anything trades, during the session.
    pub(super) fn special_session_price(&self) -> Option<Price> {
        let close =
            self.status.today.close.filter(|_| self.status.phase == Phase::SpecialSession)?;
        // The close may have been a midpoint, and the session's price is the tick above it.
        Some(self.ticks.in_range(self.ticks.ceil(close)))
    }

    pub(super) fn check_special_session_price(&self, limit: Limit) -> Verdict {
        let is_allowed = self.special_session_price().is_none_or(|price| limit == Limit::At(price));
        require(is_allowed, RejectReason::NotSpecialSessionPrice)
    }
}

impl Pass<'_> {
    /// CM-1 without Long Life, with every limit that reaches the close ranking as if at it.
    pub(super) fn at_special_session_price(&mut self) -> Onward {
        let Some(price) = self.book.special_session_price() else { return Break(()) };
        let opposite = self.opposite();
        let queue = |broker| opposite.group_orders(Group::SpecialSession { broker });
        if self.own.is_some() {
            self.take_slices(AllocationStep::SameBroker, queue(self.own), price)?;
        }
        self.take_slices(AllocationStep::Time, queue(None), price)?;
        self.take_reserves(0)
    }
}
