//! What follows any change: odd lots fill, dark orders meet, stops fire, or a delayed symbol opens.

use super::Matcher;
use crate::Phase;

impl Matcher<'_> {
    /// Lets the book react, and ends the step with any new indicative price.
    #[inline(always)]
    pub(crate) fn conclude(&mut self) {
        // In continuous trading only odd lots, dark orders and stops react.
        if self.phase() != Phase::Continuous || self.book.has_hidden_orders() {
            self.reborrow().settle_and_publish();
        }
    }

    #[inline(never)]
    fn settle_and_publish(&mut self) {
        self.settle();
        if self.phase().awaits_opening() {
            self.publish_indicative_price();
        }
    }

    #[inline(always)]
    pub(super) fn settle(&mut self) {
        match self.phase() {
            Phase::Continuous => self.react(),
            Phase::SpecialSession => self.fill_booked_odd_lots(),
            Phase::OpeningDelayed => self.try_to_open(),
            _ => {}
        }
    }

    /// Each further round follows a trade, a cancellation or a stop's firing, so the loop ends.
    #[inline(always)]
    fn react(&mut self) {
        loop {
            let stirred = self.book.take_stirred();
            if stirred.odd_lots {
                self.fill_booked_odd_lots();
            }
            let has_matched = stirred.dark_from.is_some_and(|from| self.match_dark_orders(from));
            if !has_matched && !self.fire_stop() {
                return;
            }
        }
    }
}
