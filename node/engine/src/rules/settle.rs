//! What follows any change: odd lots fill, dark orders meet, stops fire, or a delayed symbol opens.

use std::mem;

use super::Matcher;
use crate::Phase;

impl Matcher<'_> {
    /// Lets the book react, and ends the step with any new indicative price.
    #[inline(always)]
    pub(crate) fn conclude(&mut self) {
        self.settle();
        if self.phase().awaits_opening() {
            self.publish_indicative_price();
        }
    }

    #[inline(always)]
    pub(super) fn settle(&mut self) {
        match self.phase() {
            Phase::Continuous if self.book.is_stirred => self.react(),
            Phase::SpecialSession => self.fill_booked_odd_lots(),
            Phase::OpeningDelayed => self.try_to_open(),
            _ => {}
        }
    }

    /// Only a round that trades, cancels or uses up a stop stirs the book again, so the loop ends.
    fn react(&mut self) {
        while mem::take(&mut self.book.is_stirred) {
            self.fill_booked_odd_lots();
            if !self.match_dark_orders() {
                self.fire_stop();
            }
        }
    }
}
