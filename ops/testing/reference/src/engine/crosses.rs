//! CX-1 to CX-3. A cross has one leg, or two if it is contingent.

use super::*;

/// Each leg as a cross of its own, with its symbol, quantity, price and client's side.
pub fn legs(cross: &Cross) -> Vec<Cross> {
    let CrossKind::Contingent(mut terms) = cross.kind else { return vec![*cross] };
    terms.client_side = terms.related_client_side;
    let ContingentTerms { related_symbol: symbol, related_quantity: quantity, .. } = terms;
    let (price, kind) = (terms.related_price, CrossKind::Contingent(terms));
    vec![*cross, Cross { symbol, quantity, price, kind, ..*cross }]
}

fn cross_type(kind: CrossKind) -> CrossType {
    match kind {
        CrossKind::Regular => CrossType::Regular,
        CrossKind::Internal => CrossType::Internal,
        CrossKind::Contingent(_) => CrossType::Contingent,
        CrossKind::Designated => CrossType::Designated,
        CrossKind::SpecialSession => CrossType::SpecialSession,
        CrossKind::Basis { .. } => CrossType::Basis,
        CrossKind::Vwap(_) => CrossType::Vwap,
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Engine {
    pub(super) fn cross(&mut self, cross: &Cross) -> Checked {
        let legs = legs(cross);
        let symbols = legs.iter().map(|leg| leg.symbol).collect_vec();
        self.check_sender(cross.broker, cross.client_id, &symbols)?;
        // Of two faults, the one that is declared first is reported, whichever leg has it.
        let faults = legs.iter().filter_map(|leg| self.market(leg.symbol).check_leg(leg).err());
        faults.min_by_key(|&reason| reason as i32).map_or(Ok(()), Err)?;
        reject_if(!symbols.iter().all_unique(), ContingentSameSymbol)?;
        self.exchange.orders_numbered += 1;
        let id = OrderId(self.exchange.orders_numbered);
        self.exchange.emit(EventKind::CrossAccepted { id, cross: *cross });

        // CX-2: the legs divide into equal portions of whole board lots, and the book takes as many
        // from each. So a single leg's portion is one board lot.
        let lots = legs.iter().map(|leg| leg.quantity.0 / self.market(leg.symbol).book.board_lot.0);
        let portions = lots.fold(0, greatest_common_divisor).max(1);
        let (mut taken, mut has_own) = (portions, false);
        for leg in &legs {
            let queue = self.market(leg.symbol).interfering(leg);
            let shown: Quantity = queue.iter().map(|order| order.shown).sum();
            taken = taken.min(shown.0 / (leg.quantity.0 / portions));
            has_own |= queue.iter().any(|order| order.is_attributed_to(cross.broker));
        }
        // The book interferes only if one of those orders is this broker's.
        for leg in &legs {
            let displaced = if has_own { leg.quantity.0 / portions * taken } else { 0 };
            self.market(leg.symbol).print_leg(id, leg, Quantity(displaced));
        }
        // Neither book reacts until both legs have printed.
        symbols.into_iter().for_each(|symbol| self.market(symbol).reevaluate());
        Ok(())
    }
}

impl Market<'_> {
    fn check_leg(&self, leg: &Cross) -> Checked {
        use CrossKind::*;
        let Cross { quantity, price, kind, .. } = *leg;
        let specialty = matches!(kind, Basis { .. } | Vwap(_));
        reject_if(!valid_quantity(quantity), QuantityOutOfRange)?;
        reject_if(!valid_price(price), PriceOutOfRange)?;
        reject_if(!specialty && !self.ticks().is_valid(price), PriceOffTick)?;
        reject_if(specialty && !self.switches().specialty_crosses, SpecialtyCrossNotInEdition)?;
        reject_if(!specialty && !self.book.is_whole_lots(quantity), NotBoardLots)?;
        reject_if(matches!(self.book.phase, Phase::Closed | Phase::PostClose), MarketClosed)?;
        let in_session = match kind {
            Basis { .. } | Vwap(_) => self.book.is_matching(),
            SpecialSession => self.book.phase == Phase::SpecialSession,
            Regular | Internal | Contingent(_) | Designated => self.book.is_continuous(),
        };
        reject_if(!in_session, CrossWrongSession)?;
        // DAY-1: prices are in millionths, and a specialty cross may have five decimals.
        reject_if(specialty && price.0 % 10 != 0, CrossPriceTooFine)?;
        let weights = self.parameters().basis_weight_min..=BasisPoints(10_000);
        match kind {
            SpecialSession => self.check_special_session_price(Limit::At(price)),
            Designated => reject_if(!at_or_inside(self.book.local(), price), CrossThroughDisplayed),
            Basis { weight } => reject_if(!weights.contains(&weight), BasisWeightOutOfRange),
            Vwap(terms) => self.check_vwap(terms),
            _ => reject_if(!at_or_inside(self.book.nbbo(), price), CrossOutsideQuote),
        }
    }

    /// CX-3.
    fn check_vwap(&self, terms: VwapTerms) -> Checked {
        let (day, _) = self.exchange.day.ok_or(CrossWrongSession)?;
        reject_if(terms.period.is_some_and(|(start, end)| end <= start), VwapPeriodInvalid)?;
        let (start, end) = terms.period.unwrap_or((day.open, day.close));
        let excludes = terms.exclusions != VwapExclusions::default();
        // An average over all trades of the regular session cannot be chosen with hindsight.
        let is_partial = start > day.open || end < day.close || excludes;
        let too_late = |time: Option<Timestamp>| time.is_none_or(|time| time > start);
        reject_if(is_partial && too_late(terms.order_received), VwapPeriodBeforeOrder)?;
        reject_if(excludes && too_late(terms.exclusions_fixed), VwapPeriodBeforeExclusions)
    }

    /// The displayed orders that may interfere with a leg: the broker's own, then by time.
    fn interfering(&self, leg: &Cross) -> Vec<Order> {
        let interferes = |order: &Order| match leg.kind {
            CrossKind::Regular => order.is_attributed_to(leg.broker),
            CrossKind::Contingent(terms) => order.side != terms.client_side && !order.jitney,
            _ => false,
        };
        // CX-2: both legs are at or inside the NBBO, so the book can match their spread only with
        // orders at the legs' own prices.
        let at_price =
            |order: &Order| !order.shown.is_zero() && order.limit == Limit::At(leg.price);
        let mut queue = self.book.by_time(|it| !leg.anonymous && at_price(it) && interferes(it));
        queue.sort_by_key(|order| !order.is_attributed_to(leg.broker));
        queue
    }

    /// CX-1: the book trades first, the rest crosses, and the displaced volume is cancelled.
    fn print_leg(&mut self, id: OrderId, leg: &Cross, displaced: Quantity) {
        let Cross { broker, client_id, anonymous, symbol, price, .. } = *leg;
        let party = |open| Party { broker, order: Some((id, client_id)), anonymous, open };
        let queue = self.interfering(leg);
        // The book's orders take the place of the cross's own side, which is the one displaced.
        let side = queue.first().map_or(Side::Buy, |order| order.side);
        let mut traded = Quantity::ZERO;
        for order in queue {
            let quantity = order.shown.min(displaced - traded);
            if !quantity.is_zero() {
                traded += quantity;
                let mut fill = Fill::new(quantity, price, Tier::Displayed, TradeKind::Interference);
                if order.is_attributed_to(broker) {
                    fill.step = AllocationStep::SameBroker;
                }
                let resting = self.take_from(order.id, Tier::Displayed, quantity);
                self.print(fill, side.opposite(), party(leg.quantity - traded), resting);
            }
        }
        if displaced < leg.quantity {
            let kind = TradeKind::Cross(cross_type(leg.kind));
            let fill = Fill::new(leg.quantity - displaced, price, Tier::Cross, kind);
            self.print(fill, side, party(displaced), party(Quantity::ZERO));
        }
        if !displaced.is_zero() {
            let order = OrderRef { id, broker, client_id, symbol, side };
            let (open, reason) = (Quantity::ZERO, CancelReason::Displaced);
            self.exchange.emit(EventKind::Cancelled { order, quantity: displaced, open, reason });
        }
        self.refill_icebergs();
    }
}
