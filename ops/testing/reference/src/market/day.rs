//! DAY-2 to DAY-5: what each stage of the day does to a symbol, and halts.

use super::*;

/// DAY-1.
pub fn board_lot(listing: &Listing, parameters: &Parameters) -> Quantity {
    listing.terms.board_lot.unwrap_or(band(&parameters.board_lots, listing.previous_close))
}

impl Market<'_> {
    /// All of a stage, or what comes before expiry.
    pub fn begin_stage(&mut self, stage: Stage) {
        match (stage, self.book.phase) {
            (Stage::PreOpen, _) => return self.start_day(),
            (Stage::Open, Phase::PreOpen) => self.try_to_open(),
            (Stage::Imbalance, _) => self.publish_first_imbalance(),
            (Stage::Close, _) => self.end_continuous_trading(),
            (Stage::ExtensionEnd, _) => self.end_extension(),
            (Stage::SpecialSession, Phase::PostClose) => self.enter_phase(Phase::SpecialSession),
            (Stage::End, _) => self.enter_phase(Phase::Closed),
            (Stage::Open | Stage::SpecialSession, _) => {}
        }
        self.reevaluate();
    }

    /// DAY-3: cancels an order unless it may live until `date`.
    pub fn expire_before(&mut self, id: OrderId, date: Date) {
        if self.book.order(id).expiry.is_none_or(|expiry| expiry < date) {
            self.cancel(id, CancelReason::Expired);
        }
    }

    fn start_day(&mut self) {
        let book = &mut *self.book;
        book.listing.previous_close = book.today.close.unwrap_or(book.listing.previous_close);
        book.today = Today::default();
        if let Some(change) = book.change.take() {
            let previous_close = change.previous_close.unwrap_or(book.listing.previous_close);
            book.listing = Listing { terms: change.terms, previous_close, ..book.listing };
            self.emit(EventKind::Listed(self.book.listing));
        }
        self.enter_phase(if self.book.halted { Phase::Halted } else { Phase::PreOpen });
    }

    /// What follows expiry at the start of a day.
    pub fn carry_orders_over(&mut self) {
        let lot = board_lot(&self.book.listing, self.parameters());
        if lot != self.book.board_lot {
            self.book.board_lot = lot;
            self.split_orders_afresh();
        }
        self.trigger_stops();
        self.reevaluate();
    }

    /// Each order keeps its time priority. An iceberg keeps the whole board lots of its slice, and
    /// shows at least one.
    fn split_orders_afresh(&mut self) {
        let lot = self.book.board_lot;
        let mut ids = self.book.by_entry(|_| true);
        ids.sort_by_key(|&id| self.book.order(id).priority);
        for id in ids {
            let order = self.book.order_mut(id);
            let slice = match order.stated.display {
                Some(display) if order.shown.is_zero() => display,
                Some(_) => order.shown,
                None => order.open(),
            };
            order.split(order.open(), lot);
            if order.is_in_book() && !order.is_dark() {
                order.shown = Quantity(slice.0 / lot.0 * lot.0).max(lot).min(order.lots);
            }
            self.publish(id);
        }
    }

    /// DAY-5 and LL-6. After the end of continuous trading, a halt ends the symbol's day.
    pub fn halt(&mut self) -> Checked {
        reject_if(self.book.halted, AlreadyHalted)?;
        self.book.halted = true;
        match self.book.phase {
            Phase::Extension => self.close(None, Phase::Closed),
            Phase::PostClose | Phase::SpecialSession => self.enter_phase(Phase::Closed),
            Phase::Closed => {}
            _ => {
                self.enter_phase(Phase::Halted);
                self.release_all();
            }
        }
        Ok(())
    }

    pub fn resume(&mut self) -> Checked {
        reject_if(!self.book.halted, NotHalted)?;
        self.book.halted = false;
        match self.book.phase {
            Phase::Halted if self.exchange.has_reached(Stage::Open) => self.try_to_open(),
            Phase::Halted => self.enter_phase(Phase::PreOpen),
            _ => {}
        }
        self.reevaluate();
        Ok(())
    }
}
