//! The best protected prices of other markets, which arrive as commands.

use std::mem;

use super::{Matcher, Verdict, require};
use crate::RejectReason::PriceOutOfRange;
use crate::engine::Engine;
use crate::{Event, Phase, Quote, Symbol};

impl Engine {
    #[inline(never)]
    pub(crate) fn set_away_quote(
        &mut self,
        symbol: Symbol,
        quote: Quote,
        events: &mut Vec<Event>,
    ) -> Verdict {
        let symbol = self.symbol_id(symbol)?;
        require(quote.is_in_range(), PriceOutOfRange)?;
        self.books.mark_quoted(symbol);
        self.matcher(symbol, events).set_away_quote(quote);
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn withdraw_away_quotes(&mut self, events: &mut Vec<Event>) {
        while let Some(symbol) = self.books.take_quoted() {
            self.matcher(symbol, events).set_away_quote(Quote::default());
        }
    }
}

impl Matcher<'_> {
    pub(super) fn set_away_quote(&mut self, quote: Quote) {
        let owed = self.state.owed.as_mut();
        if let Some(reserved) = owed.and_then(|it| it.symbols.get_mut(&self.book.listing_number)) {
            // Which symbols a withdrawal visits in vain differs after a restore, so it must not show.
            if reserved.away.unwrap_or(self.book.status.away) != quote {
                reserved.away = Some(quote);
            }
            return;
        }
        if mem::replace(&mut self.book.status.away, quote) != quote {
            self.book.stirred.mark_quote();
        }
        if self.phase() == Phase::Continuous {
            self.settle();
        }
    }
}
