//! What follows any change: odd lots fill, dark orders meet, stops fire, or a delayed symbol opens.

use super::Matcher;
use crate::{Phase, Side};

impl Matcher<'_> {
    /// Lets the book react, and ends the step with any new indicative price.
    #[inline]
    pub(crate) fn conclude(&mut self) {
        self.settle();
        if self.phase().awaits_opening() {
            self.publish_indicative_price();
        }
    }

    #[inline]
    pub(super) fn settle(&mut self) {
        match self.phase() {
            Phase::Continuous if self.can_react() => self.react(),
            Phase::SpecialSession => self.fill_booked_odd_lots(),
            Phase::OpeningDelayed => self.try_to_open(),
            _ => {}
        }
    }

    /// Every round trades or cancels something, or uses up a stop, so the loop ends.
    fn react(&mut self) {
        loop {
            self.fill_booked_odd_lots();
            if !self.match_dark_orders() && !self.fire_stop() {
                return;
            }
        }
    }

    #[inline]
    fn can_react(&self) -> bool {
        let book = &self.book;
        Side::BOTH.iter().any(|&side| !book.odd_lots[side].is_empty())
            || Side::BOTH.iter().all(|&side| !book.dark[side].is_empty())
            || !book.stops.triggered.is_empty()
    }
}
