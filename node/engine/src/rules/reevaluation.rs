//! What follows any change: odd lots fill, dark orders meet, stops fire, or a delayed symbol opens.

use std::mem;

use super::*;

impl Matcher<'_> {
    /// Lets the book react, and ends the step with any new indicative price.
    #[inline(always)]
    pub(crate) fn finish_step(&mut self) {
        // In continuous trading only odd lots, dark orders and stops react.
        if self.phase() != Phase::Continuous || self.book.has_hidden_orders() {
            self.reborrow().reevaluate_and_publish();
        } else {
            self.check_invariants();
        }
    }

    #[inline(never)]
    fn reevaluate_and_publish(&mut self) {
        self.reevaluate();
        if self.phase().awaits_opening() {
            self.publish_indicative_price();
        }
    }

    /// Takes the best protected prices of other markets.
    pub(super) fn set_away_quote(&mut self, quote: Quote) {
        // DAY-6: a quote could make an order trade, so in a reserved symbol it waits.
        let owed = self.state.owed.as_mut();
        if let Some(reserved) = owed.and_then(|it| it.symbols.get_mut(&self.book.listing_number)) {
            // A withdrawal visits symbols that have no quote, and other ones after a restore. Such
            // a visit must leave no trace, or replicas' snapshots would differ.
            if reserved.away.unwrap_or(self.book.status.away) != quote {
                reserved.away = Some(quote);
            }
            return;
        }
        if mem::replace(&mut self.book.status.away, quote) != quote {
            self.book.dirty.mark_quote();
        }
        if self.phase() == Phase::Continuous {
            self.reevaluate();
        }
    }

    /// Lets the book react to a change, until nothing does.
    pub(super) fn reevaluate(&mut self) {
        match self.phase() {
            Phase::Continuous => self.react(),
            // STS-1: dark orders stay out, and stops do not fire.
            Phase::SpecialSession => self.fill_booked_odd_lots(),
            // OP-2: any change may have let the guarantee be met.
            Phase::OpeningDelayed => self.try_to_open(),
            _ => {}
        }
        self.check_invariants();
    }

    /// Each further round follows a trade, a cancellation or a stop's firing, so the loop ends.
    fn react(&mut self) {
        loop {
            let dirty = self.book.take_dirty();
            // Odd lots go first (ODD-3), then one dark pass (DK-7), and only failing that one stop
            // (CM-9).
            if dirty.odd_lots {
                self.fill_booked_odd_lots();
            }
            let has_matched = dirty.dark_from.is_some_and(|from| self.match_dark_orders(from));
            if !has_matched && !self.fire_stop() {
                return;
            }
        }
    }
}
