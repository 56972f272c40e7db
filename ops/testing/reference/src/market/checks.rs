//! Why an order or an amendment is rejected. The checks run in the order in which the reasons are
//! declared, which decides the reason for a request that breaks several rules.

use super::*;

pub type Checked<T = ()> = Result<T, RejectReason>;

pub fn reject_if(broken: bool, reason: RejectReason) -> Checked {
    if broken { Err(reason) } else { Ok(()) }
}

pub fn valid_quantity(quantity: Quantity) -> bool {
    (Quantity(1)..=Quantity::MAX).contains(&quantity)
}

fn needs_board_lots(order: &Order) -> bool {
    order.is_unlit() || order.is_on_close() || order.time_in_force == TimeInForce::FillOrKill
}

impl Market<'_> {
    pub fn check_order(&self, order: &Order) -> Checked {
        use TimeInForce::{FillOrKill, ImmediateOrCancel, Opening};
        let (has, terms) = (self.switches(), self.book.listing.terms);
        let (unlit, on_close) = (order.is_unlit(), order.is_on_close());
        let call_only = on_close || order.time_in_force == Opening;
        let immediate = matches!(order.time_in_force, ImmediateOrCancel | FillOrKill);

        // DAY-1: sizes and prices.
        reject_if(!valid_quantity(order.quantity), QuantityOutOfRange)?;
        self.check_prices(&[limit_price(order.limit), order.stop])?;

        // ED-1, LL-1 and MOC-1: what the edition or the symbol lacks.
        reject_if(order.long_life && !has.long_life, LongLifeNotInEdition)?;
        let quote_peg = order.peg.is_some_and(|peg| peg != Peg::Midpoint);
        reject_if(quote_peg && !has.quote_pegs, PegNotInEdition)?;
        reject_if(order.seek_dark.is_some() && !has.seek_dark, SeekDarkNotInEdition)?;
        let interaction = order.min_interaction.is_some();
        reject_if(interaction && !has.min_interaction, MinInteractionNotInEdition)?;
        reject_if(order.display_range.is_some() && !has.random_icebergs, DisplayRangeNotInEdition)?;
        reject_if(order.long_life && !terms.long_life, NotLongLifeEligible)?;
        reject_if(on_close && !terms.market_on_close, NotCloseEligible)?;

        // LL-7, CM-10 and the other instructions that do not go together.
        let long_life_with = |instruction| order.long_life && order.self_trade == Some(instruction);
        reject_if(long_life_with(SelfTrade::CancelOldest), LongLifeWithCancelOldest)?;
        reject_if(long_life_with(SelfTrade::Decrement), LongLifeWithDecrement)?;
        reject_if(order.short && order.short_marking_exempt, ShortAndExempt)?;
        reject_if(order.bypass && unlit, BypassWithDark)?;
        reject_if(order.display.is_some() && unlit, DisplayWithDark)?;
        reject_if(call_only && unlit, CallOnlyWithDark)?;
        reject_if(call_only && order.bypass, CallOnlyWithBypass)?;
        reject_if(call_only && order.stop.is_some(), CallOnlyWithStop)?;
        reject_if(on_close && order.display.is_some(), DisplayOnClose)?;
        reject_if(order.display_range.is_some() && order.display.is_none(), RangeWithoutDisplay)?;

        // DK-3 to DK-5: a peg's offset.
        if let Some(offset) = order.peg_offset {
            reject_if(!matches!(order.peg, Some(Peg::Primary | Peg::Market)), OffsetNotAllowed)?;
            reject_if(order.peg == Some(Peg::Market) && offset > Price::ZERO, AggressiveMarketPeg)?;
            let tick = self.ticks().size_at(limit_price(order.limit).unwrap_or(self.book.last()));
            let too_far = offset.0.unsigned_abs() > Price::MAX.0.unsigned_abs();
            reject_if(too_far || offset.0 % tick.0 != 0, OffsetOffTick)?;
        }

        // DK-9 to DK-11, and MinQty before the 2017 notice.
        reject_if(order.seek_dark.is_some() && !immediate, SeekDarkNotImmediate)?;
        for condition in [order.min_quantity, order.min_interaction].into_iter().flatten() {
            reject_if(!unlit, ConditionOnVisibleOrder)?;
            reject_if(!valid_quantity(condition), ConditionOutOfRange)?;
        }
        if let Some(minimum) = order.min_quantity.filter(|_| has.privileged_min_quantity) {
            let lots = u64::from(self.parameters().privileged_min_quantity_lots);
            reject_if(order.peg != Some(Peg::Midpoint), MinQuantityNeedsMidpoint)?;
            reject_if(minimum.0 < lots * self.book.board_lot.0, MinQuantityTooSmall)?;
        }

        // ODD-1, ICE-1, ICE-2 and DAY-3: board lots, and how long it lives.
        reject_if(needs_board_lots(order) && !order.odd.is_zero(), NotBoardLots)?;
        self.check_display(order.display)?;
        reject_if(order.display_range > Some(Quantity::MAX), DisplayRangeOutOfRange)?;
        if let Some((expiry, (today, latest))) = order.expiry.zip(self.expiry_range()) {
            reject_if(expiry < today || expiry > latest, ExpiryOutOfRange)?;
        }

        // DAY-2, DAY-3, MOC-6 and STS-1: the time of day.
        self.check_phase(on_close)?;
        reject_if((immediate || order.bypass) && !self.book.is_matching(), NothingCanMatch)?;
        reject_if(order.time_in_force == Opening && !self.book.awaits_opening(), AlreadyOpen)?;
        if on_close {
            self.check_entry_on_close(order)?;
        }
        self.check_special_session_price(order.limit)?;

        // A stop or an order on close takes nothing on entry.
        if order.location == Location::Incoming { self.check_against_book(order) } else { Ok(()) }
    }

    /// Only what the amendment states is checked: a new day's terms may no longer allow the rest.
    pub fn check_amendment(&self, new: &Order, amend: Amend) -> Checked {
        let Amend { quantity, limit, display, .. } = amend;
        reject_if(!quantity.is_none_or(valid_quantity), QuantityOutOfRange)?;
        self.check_prices(&[limit.and_then(limit_price)])?;
        reject_if(display.is_some() && new.is_unlit(), DisplayWithDark)?;
        reject_if(display.is_some() && new.is_on_close(), DisplayOnClose)?;
        reject_if(quantity.is_some() && needs_board_lots(new) && !new.odd.is_zero(), NotBoardLots)?;
        self.check_display(display)?;
        self.check_phase(new.is_on_close())?;
        self.check_change_on_close(new, Request::Amend)
    }

    /// DAY-1.
    fn check_prices(&self, prices: &[Option<Price>]) -> Checked {
        reject_if(prices.iter().flatten().any(|&price| !valid_price(price)), PriceOutOfRange)?;
        reject_if(prices.iter().flatten().any(|&p| !self.ticks().is_valid(p)), PriceOffTick)
    }

    /// ICE-1.
    fn check_display(&self, display: Option<Quantity>) -> Checked {
        let valid = |display| valid_quantity(display) && self.book.is_whole_lots(display);
        reject_if(!display.is_none_or(valid), DisplayNotBoardLots)
    }

    /// DAY-3: today, and the last date on which an order entered today may live.
    pub fn expiry_range(&self) -> Option<(Date, Date)> {
        let today = self.exchange.day?.0.date;
        Some((today, Date(today.0.saturating_add_unsigned(self.parameters().order_life_days_max))))
    }

    /// DAY-2 and MOC-6.
    fn check_phase(&self, on_close: bool) -> Checked {
        reject_if(matches!(self.book.phase, Phase::Closed | Phase::PostClose), MarketClosed)?;
        reject_if(self.book.phase == Phase::Extension && !on_close, BookFrozen)
    }

    /// STS-1.
    pub fn check_special_session_price(&self, limit: Limit) -> Checked {
        let other_price = self.special_session_price().is_some_and(|p| limit != Limit::At(p));
        reject_if(other_price, NotSpecialSessionPrice)
    }

    /// CM-5 and CM-7, for an order that is about to come in.
    pub fn check_against_book(&self, order: &Order) -> Checked {
        // The cap is the limit to rest at, and an order that seeks dark liquidity never rests.
        let needs_cap =
            order.is_dark() && order.seek_dark.is_none() && order.limit == Limit::Market;
        reject_if(needs_cap && self.cap(order.side).is_none(), DarkMarketWithoutQuote)?;
        // Neither an odd lot nor an order that seeks dark liquidity ever takes displayed volume.
        let takes = self.book.is_matching() && !order.lots.is_zero() && order.seek_dark.is_none();
        let prices = self.reach(order).zip(order.side.far(self.book.local()));
        let reaches_best = prices.is_some_and(|(reach, best)| order.side.reaches(reach, best));
        reject_if(order.post_only && takes && reaches_best, PostOnlyWouldTrade)
    }
}
