//! Whether an order or amendment is taken: lists of guards, in the order of `RejectReason`.

use super::*;
use crate::RejectReason::*;

impl Book {
    /// Checks a new order, whose quantity splits into `size`. It has `terms` if it has instructions.
    #[inline(always)]
    pub(super) fn validate(
        &self,
        state: &State,
        new: &NewOrder,
        size: Size,
        terms: Option<&Terms>,
    ) -> Verdict {
        require(new.quantity.is_in_range(), QuantityOutOfRange)?;
        match terms {
            Some(terms) => self.validate_terms(state, new, size, terms),
            // Continuous trading refuses only some instructions.
            None if self.status.phase == Phase::Continuous => self.check_price(new.limit.stated()),
            None => {
                self.check_price(new.limit.stated())?;
                self.check_time_of_day(state, new)
            }
        }
    }

    fn validate_terms(&self, state: &State, new: &NewOrder, size: Size, terms: &Terms) -> Verdict {
        // A stop price out of range is named before a limit that is off its tick.
        require(new.stop.is_none_or(Price::is_in_range), PriceOutOfRange)?;
        self.check_price(new.limit.stated())?;
        self.check_price(new.stop)?;
        self.check_availability(&state.switches, new)?;
        check_combination(new)?;
        self.check_dark_instructions(state, new)?;
        let in_lots_only = new.is_hidden()
            || matches!(new.time_in_force, TimeInForce::FillOrKill | TimeInForce::Closing);
        require(!in_lots_only || size.odd.is_zero(), NotBoardLots)?;
        self.check_display(new.display)?;
        require(new.display_range.is_none_or(|it| it <= Quantity::MAX), DisplayRangeOutOfRange)?;
        require(state.allows_duration(new.time_in_force), ExpiryOutOfRange)?;
        self.check_time_of_day(state, new)?;
        // A stop is checked against the book when it fires, and an order on close never meets it.
        if new.stop.is_none() && new.time_in_force != TimeInForce::Closing {
            self.check_arrival(state, new.side, new.limit, size, terms)?;
        }
        Ok(())
    }

    /// Checks an amendment that leaves `size` open, and after which the order `arrives` anew or not.
    pub(super) fn validate_amendment(
        &self,
        state: &State,
        order: &Order,
        amend: &Amend,
        size: Size,
        arrives: bool,
    ) -> Verdict {
        let terms = state.orders.terms(order);
        let on_close = order.time_in_force == TimeInForce::Closing;
        let in_lots_only =
            !terms.kind.is_visible() || on_close || order.time_in_force == TimeInForce::FillOrKill;
        require(amend.quantity.is_none_or(Quantity::is_in_range), QuantityOutOfRange)?;
        self.check_price(amend.limit.and_then(Limit::stated))?;
        require(amend.display.is_none() || terms.kind.is_visible(), DisplayWithDark)?;
        require(amend.display.is_none() || !on_close, DisplayOnClose)?;
        require(amend.quantity.is_none() || !in_lots_only || size.odd.is_zero(), NotBoardLots)?;
        self.check_display(amend.display)?;
        require(!self.status.phase.takes_only_cancels(), MarketClosed)?;
        // MOC-6: an extension freezes the continuous book, and the book on close has its own rules.
        require(on_close || self.status.phase != Phase::Extension, BookFrozen)?;
        if on_close {
            return super::closing::check_amendment(state, order);
        }
        // An amendment that leaves nothing open is a cancel, whatever price it states.
        if arrives && !size.open().is_zero() {
            let limit = amend.limit.unwrap_or(order.stated_limit());
            self.check_special_session_price(limit)?;
            if terms.stop.is_none() {
                self.check_arrival(state, order.side, limit, size, terms)?;
            }
        }
        Ok(())
    }

    fn check_price(&self, price: Option<Price>) -> Verdict {
        let Some(price) = price else { return Ok(()) };
        require(price.is_in_range(), PriceOutOfRange)?;
        require(self.ticks.contains(price), PriceOffTick)
    }

    /// ED-1, LL-1 and the symbols that have a closing call.
    fn check_availability(&self, has: &Switches, new: &NewOrder) -> Verdict {
        let listing = &self.status.terms;
        require(!new.long_life || has.long_life, LongLifeNotInEdition)?;
        require(new.peg.is_none_or(|peg| peg == Peg::Midpoint || has.quote_pegs), PegNotInEdition)?;
        require(new.seek_dark.is_none() || has.seek_dark, SeekDarkNotInEdition)?;
        require(new.min_interaction.is_none() || has.min_interaction, MinInteractionNotInEdition)?;
        require(new.display_range.is_none() || has.random_icebergs, DisplayRangeNotInEdition)?;
        require(!new.long_life || listing.long_life, NotLongLifeEligible)?;
        let on_close = new.time_in_force == TimeInForce::Closing;
        require(!on_close || listing.market_on_close, NotCloseEligible)
    }

    fn check_dark_instructions(&self, state: &State, new: &NewOrder) -> Verdict {
        if let Some(offset) = new.peg_offset {
            require(matches!(new.peg, Some(Peg::Primary | Peg::Market)), OffsetNotAllowed)?;
            require(new.peg != Some(Peg::Market) || offset <= Price::ZERO, AggressiveMarketPeg)?;
            // A market order has no price of its own by which to choose the tick.
            let tick = self.ticks.at(new.limit.stated().unwrap_or(self.status.today.last));
            require(offset.is_offset_in_range() && offset.0 % tick.0 == 0, OffsetOffTick)?;
        }
        require(new.seek_dark.is_none() || new.time_in_force.is_immediate(), SeekDarkNotImmediate)?;
        for condition in [new.min_quantity, new.min_interaction].into_iter().flatten() {
            require(new.is_hidden(), ConditionOnVisibleOrder)?;
            require(condition.is_in_range(), ConditionOutOfRange)?;
        }
        // ED-1: where MinQty buys priority, it is for large midpoint pegs only.
        if let Some(least) = new.min_quantity.filter(|_| state.switches.privileged_min_quantity) {
            require(new.peg == Some(Peg::Midpoint), MinQuantityNeedsMidpoint)?;
            let lots = state.rules.parameters.privileged_min_quantity_lots;
            require(least >= self.lots(lots), MinQuantityTooSmall)?;
        }
        Ok(())
    }

    fn check_display(&self, display: Option<Quantity>) -> Verdict {
        let is_valid = |display: Quantity| display.is_in_range() && self.is_board_lots(display);
        require(display.is_none_or(is_valid), DisplayNotBoardLots)
    }

    fn check_time_of_day(&self, state: &State, new: &NewOrder) -> Verdict {
        let phase = self.status.phase;
        require(!phase.takes_only_cancels(), MarketClosed)?;
        if new.time_in_force == TimeInForce::Closing {
            return self.check_entry_on_close(state, new);
        }
        require(phase != Phase::Extension, BookFrozen)?;
        let never_rests = new.time_in_force.is_immediate() || new.bypass;
        require(phase.is_matching() || !never_rests, NothingCanMatch)?;
        require(new.time_in_force != TimeInForce::Opening || phase.awaits_opening(), AlreadyOpen)?;
        self.check_special_session_price(new.limit)
    }
}

fn check_combination(new: &NewOrder) -> Verdict {
    let long_life_with = |instruction| new.long_life && new.self_trade == Some(instruction);
    let call_only = matches!(new.time_in_force, TimeInForce::Opening | TimeInForce::Closing);
    let on_close = new.time_in_force == TimeInForce::Closing;
    // LL-7: either instruction would be a way out within the resting time.
    require(!long_life_with(SelfTrade::CancelOldest), LongLifeWithCancelOldest)?;
    require(!long_life_with(SelfTrade::Decrement), LongLifeWithDecrement)?;
    require(!(new.short && new.short_marking_exempt), ShortAndExempt)?;
    require(!(new.is_hidden() && new.bypass), BypassWithDark)?;
    require(!(new.is_hidden() && new.display.is_some()), DisplayWithDark)?;
    require(!(call_only && new.is_hidden()), CallOnlyWithDark)?;
    require(!(call_only && new.bypass), CallOnlyWithBypass)?;
    require(!(call_only && new.stop.is_some()), CallOnlyWithStop)?;
    require(!(on_close && new.display.is_some()), DisplayOnClose)?;
    require(new.display_range.is_none() || new.display.is_some(), RangeWithoutDisplay)
}
