//! Why an order is rejected. The checks run in the order in which the reasons are declared.

use super::*;

pub type Checked = Result<(), RejectReason>;

pub fn reject_if(broken: bool, reason: RejectReason) -> Checked {
    if broken { Err(reason) } else { Ok(()) }
}

pub fn valid_quantity(quantity: Quantity) -> bool {
    (Quantity(1)..=Quantity::MAX).contains(&quantity)
}

pub fn limit_price(limit: Limit) -> Option<Price> {
    match limit {
        Limit::At(price) => Some(price),
        Limit::Market => None,
    }
}

pub fn is_immediate(order: &NewOrder) -> bool {
    matches!(order.time_in_force, TimeInForce::ImmediateOrCancel | TimeInForce::FillOrKill)
}

pub fn needs_board_lots(order: &NewOrder) -> bool {
    is_unlit(order) || matches!(order.time_in_force, TimeInForce::FillOrKill | TimeInForce::Closing)
}

impl Market<'_> {
    pub fn check_order(&self, order: &NewOrder) -> Checked {
        reject_if(!valid_quantity(order.quantity), QuantityOutOfRange)?;
        self.check_prices(&[limit_price(order.limit), order.stop])?;
        self.check_edition(order)?;
        check_combinations(order)?;
        self.check_dark_terms(order)?;
        self.check_sizes(order)?;
        self.check_expiry(order)?;
        self.check_time_of_day(order)?;
        // A stop or an order on close takes nothing on entry.
        if order.stop.is_none() && order.time_in_force != TimeInForce::Closing {
            self.check_against_book(order, order.quantity)?;
        }
        Ok(())
    }

    /// DAY-1.
    pub fn check_prices(&self, prices: &[Option<Price>]) -> Checked {
        reject_if(prices.iter().flatten().any(|&price| !in_range(price)), PriceOutOfRange)?;
        reject_if(prices.iter().flatten().any(|&p| !self.ticks().is_valid(p)), PriceOffTick)
    }

    /// ED-1, LL-1 and MOC eligibility.
    fn check_edition(&self, order: &NewOrder) -> Checked {
        let (has, terms) = (self.switches(), self.book.listing.terms);
        let quote_peg = order.peg.is_some_and(|peg| peg != Peg::Midpoint);
        let on_close = order.time_in_force == TimeInForce::Closing;
        reject_if(order.long_life && !has.long_life, LongLifeNotInEdition)?;
        reject_if(quote_peg && !has.quote_pegs, PegNotInEdition)?;
        reject_if(order.seek_dark.is_some() && !has.seek_dark, SeekDarkNotInEdition)?;
        let interaction = order.min_interaction.is_some();
        reject_if(interaction && !has.min_interaction, MinInteractionNotInEdition)?;
        reject_if(order.display_range.is_some() && !has.random_icebergs, DisplayRangeNotInEdition)?;
        reject_if(order.long_life && !terms.long_life, NotLongLifeEligible)?;
        reject_if(on_close && !terms.market_on_close, NotCloseEligible)
    }

    /// DK-3 to DK-5, DK-9 to DK-11, and MinQty before the 2017 notice.
    fn check_dark_terms(&self, order: &NewOrder) -> Checked {
        if let Some(offset) = order.peg_offset {
            reject_if(!matches!(order.peg, Some(Peg::Primary | Peg::Market)), OffsetNotAllowed)?;
            reject_if(order.peg == Some(Peg::Market) && offset > Price::ZERO, AggressiveMarketPeg)?;
            let tick = self.ticks().size_at(limit_price(order.limit).unwrap_or(self.book.last()));
            let too_far = offset.0.unsigned_abs() > Price::MAX.0.unsigned_abs();
            reject_if(too_far || offset.0 % tick.0 != 0, OffsetOffTick)?;
        }
        reject_if(order.seek_dark.is_some() && !is_immediate(order), SeekDarkNotImmediate)?;
        for condition in [order.min_quantity, order.min_interaction].into_iter().flatten() {
            reject_if(!is_unlit(order), ConditionOnVisibleOrder)?;
            reject_if(!valid_quantity(condition), ConditionOutOfRange)?;
        }
        if let Some(minimum) = order.min_quantity
            && self.switches().privileged_min_quantity
        {
            let lots = u64::from(self.parameters().privileged_min_quantity_lots);
            reject_if(order.peg != Some(Peg::Midpoint), MinQuantityNeedsMidpoint)?;
            reject_if(minimum.0 < lots * self.book.board_lot.0, MinQuantityTooSmall)?;
        }
        Ok(())
    }

    fn check_sizes(&self, order: &NewOrder) -> Checked {
        let whole_lots = self.book.is_whole_lots(order.quantity);
        reject_if(needs_board_lots(order) && !whole_lots, NotBoardLots)?;
        self.check_display(order.display)?;
        reject_if(order.display_range > Some(Quantity::MAX), DisplayRangeOutOfRange)
    }

    /// ICE-1.
    pub fn check_display(&self, display: Option<Quantity>) -> Checked {
        let valid = |display| valid_quantity(display) && self.book.is_whole_lots(display);
        reject_if(!display.is_none_or(valid), DisplayNotBoardLots)
    }

    /// DAY-3: the last date on which a GTC or GTD order entered today may live.
    pub fn expiry(&self, time_in_force: TimeInForce) -> Option<Date> {
        let life = self.parameters().order_life_days_max;
        match time_in_force {
            TimeInForce::GoodTillCancelled => {
                Some(Date(self.exchange.day?.0.date.0.saturating_add_unsigned(life)))
            }
            TimeInForce::GoodTillDate(date) => Some(date),
            _ => None,
        }
    }

    fn check_expiry(&self, order: &NewOrder) -> Checked {
        let Some(expiry) = self.expiry(order.time_in_force) else { return Ok(()) };
        let Some((today, _)) = self.exchange.day else { return Ok(()) };
        let too_late = Some(expiry) > self.expiry(TimeInForce::GoodTillCancelled);
        reject_if(expiry < today.date || too_late, ExpiryOutOfRange)
    }

    /// DAY-2, DAY-3, MOC-6 and STS-1.
    fn check_time_of_day(&self, order: &NewOrder) -> Checked {
        let on_close = order.time_in_force == TimeInForce::Closing;
        let opening_only = order.time_in_force == TimeInForce::Opening;
        self.check_book_takes_changes(on_close)?;
        let must_match = is_immediate(order) || order.bypass;
        reject_if(must_match && !self.book.is_matching(), NothingCanMatch)?;
        reject_if(opening_only && !self.book.awaits_opening(), AlreadyOpen)?;
        if on_close {
            self.check_entry_on_close(order)?;
        }
        self.check_special_session_price(order.limit)
    }

    pub fn check_book_takes_changes(&self, on_close: bool) -> Checked {
        reject_if(matches!(self.book.phase, Phase::Closed | Phase::PostClose), MarketClosed)?;
        reject_if(self.book.phase == Phase::Extension && !on_close, BookFrozen)
    }

    pub fn check_special_session_price(&self, limit: Limit) -> Checked {
        let other_price = self.special_session_price().is_some_and(|p| limit != Limit::At(p));
        reject_if(other_price, NotSpecialSessionPrice)
    }

    /// CM-5 and CM-7, for an order about to come in with `open` shares.
    pub fn check_against_book(&self, order: &NewOrder, open: Quantity) -> Checked {
        // The cap is the limit to rest at, and an order that seeks dark liquidity never rests.
        let dark_market =
            is_dark(order) && order.seek_dark.is_none() && order.limit == Limit::Market;
        reject_if(dark_market && self.cap(order.side).is_none(), DarkMarketWithoutQuote)?;
        let has_lots = open >= self.book.board_lot;
        let would_take = has_lots && self.could_take_displayed(order);
        reject_if(order.post_only && would_take, PostOnlyWouldTrade)
    }
}

/// LL-7, CM-10 and the rejected combinations.
fn check_combinations(order: &NewOrder) -> Checked {
    let long_life_with = |instruction| order.long_life && order.self_trade == Some(instruction);
    let on_close = order.time_in_force == TimeInForce::Closing;
    let call_only = on_close || order.time_in_force == TimeInForce::Opening;
    reject_if(long_life_with(SelfTrade::CancelOldest), LongLifeWithCancelOldest)?;
    reject_if(long_life_with(SelfTrade::Decrement), LongLifeWithDecrement)?;
    reject_if(order.short && order.short_marking_exempt, ShortAndExempt)?;
    reject_if(order.bypass && is_unlit(order), BypassWithDark)?;
    reject_if(order.display.is_some() && is_unlit(order), DisplayWithDark)?;
    reject_if(call_only && is_unlit(order), CallOnlyWithDark)?;
    reject_if(call_only && order.bypass, CallOnlyWithBypass)?;
    reject_if(call_only && order.stop.is_some(), CallOnlyWithStop)?;
    reject_if(on_close && order.display.is_some(), DisplayOnClose)?;
    reject_if(order.display_range.is_some() && order.display.is_none(), RangeWithoutDisplay)
}
