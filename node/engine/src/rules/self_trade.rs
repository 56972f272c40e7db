//! Self-trade instructions (ST-1), and the Long Life orders that they may not touch (LL-8).

use std::ops::ControlFlow::{Break, Continue};

use super::allocation::{Action, Onward, Pass};
use super::*;

impl Terms {
    /// The key of its broker's orders that a taker with these terms may not trade with, if any.
    pub(super) fn forbidden_key(&self, phase: Phase) -> Option<SelfTradeKey> {
        let forbids = self.self_trade.is_some_and(|it| it != SelfTrade::Manage);
        self.self_trade_key.filter(|_| forbids && phase == Phase::Continuous)
    }
}

impl Pass<'_> {
    /// The taker's instruction, if it applies to this resting order.
    pub(super) fn self_trade_instruction(&self, resting: Slot) -> Option<SelfTrade> {
        let instruction = self.terms.self_trade?;
        let resting = &self.state.orders[resting];
        // Anonymous orders count too, so this is not `preferred_broker`.
        let applies = self.book.status.phase == Phase::Continuous
            && resting.broker == self.taker.broker
            && self.terms.self_trade_key.is_some()
            && self.terms.self_trade_key == self.state.orders.terms(resting).self_trade_key;
        applies.then_some(instruction)
    }

    /// Plans what happens in place of the trade, or returns `None` if the two do trade.
    pub fn prevent_self_trade(&mut self, instruction: SelfTrade, slot: Slot) -> Option<Onward> {
        let resting = &self.state.orders[slot];
        let must_fill = self.taker.time_in_force == TimeInForce::FillOrKill;
        match instruction {
            SelfTrade::Manage => None,
            SelfTrade::CancelOldest if !resting.long_life => {
                self.plan.push(Action::Cancel(slot));
                Some(Continue(()))
            }
            // A fill-or-kill taker that shrank could no longer fill in full.
            SelfTrade::Decrement if !resting.long_life && !must_fill => {
                self.plan.push(Action::Decrement(slot));
                Some(self.use_up(resting.size().lots.min(self.remaining)))
            }
            // LL-8: where the resting order may not be touched, the taker loses its remainder.
            SelfTrade::CancelNewest | SelfTrade::CancelOldest | SelfTrade::Decrement => {
                self.plan.push(Action::Cancel(self.slot));
                Some(Break(()))
            }
        }
    }
}

impl Matcher<'_> {
    /// Cancels the smaller, odd part and all, and reduces the larger by its board lots.
    pub(super) fn decrement(&mut self, resting: Slot, taker: Slot) {
        let smaller = self.order(resting).size().lots.min(self.order(taker).size().lots);
        for slot in [resting, taker] {
            if self.order(slot).size().lots == smaller {
                self.cancel(slot, CancelReason::SelfTrade);
            } else {
                self.cancel_part(slot, Part::Lots, smaller, CancelReason::SelfTrade);
            }
        }
    }
}
