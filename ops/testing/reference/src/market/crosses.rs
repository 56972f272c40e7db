//! CX-1 to CX-3: one leg of a cross, in its own book.

use super::*;

#[derive(Clone, Copy)]
pub struct Leg {
    pub symbol: Symbol,
    pub quantity: Quantity,
    pub price: Price,
    /// Stated only in a contingent cross.
    pub client_side: Option<Side>,
}

/// The displayed orders that may interfere with a leg, in the order in which they would.
pub type Queue = Vec<(AllocationStep, Order)>;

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

impl Market<'_> {
    pub fn check_leg(&self, cross: &Cross, leg: &Leg) -> Checked {
        use CrossType::*;
        let (kind, phase) = (cross_type(cross.kind), self.book.phase);
        let specialty = matches!(kind, Basis | Vwap);
        reject_if(!valid_quantity(leg.quantity), QuantityOutOfRange)?;
        reject_if(!in_range(leg.price), PriceOutOfRange)?;
        reject_if(!specialty && !self.ticks().is_valid(leg.price), PriceOffTick)?;
        reject_if(specialty && !self.switches().specialty_crosses, SpecialtyCrossNotInEdition)?;
        reject_if(!specialty && !self.book.is_whole_lots(leg.quantity), NotBoardLots)?;
        reject_if(matches!(phase, Phase::Closed | Phase::PostClose), MarketClosed)?;
        if kind == SpecialSession {
            self.check_special_session_price(Limit::At(leg.price))?;
        }
        let in_session = match kind {
            Basis | Vwap => self.book.is_matching(),
            SpecialSession => phase == Phase::SpecialSession,
            Regular | Internal | Contingent | Designated => phase == Phase::Continuous,
        };
        reject_if(!in_session, CrossWrongSession)?;
        reject_if(specialty && leg.price.0 % 10 != 0, CrossPriceTooFine)?;
        let (nbbo, local) = (self.book.nbbo(), self.book.local());
        let weights = self.parameters().basis_weight_min..=BasisPoints(10_000);
        match cross.kind {
            CrossKind::SpecialSession => Ok(()),
            CrossKind::Designated => {
                reject_if(!at_or_inside(local, leg.price), CrossThroughDisplayed)
            }
            CrossKind::Basis { weight } => {
                reject_if(!weights.contains(&weight), BasisWeightOutOfRange)
            }
            CrossKind::Vwap(terms) => self.check_vwap(terms),
            _ => reject_if(!at_or_inside(nbbo, leg.price), CrossOutsideQuote),
        }
    }

    /// CX-3.
    fn check_vwap(&self, terms: VwapTerms) -> Checked {
        let (day, _) = self.exchange.day.ok_or(CrossWrongSession)?;
        reject_if(terms.period.is_some_and(|(start, end)| end <= start), VwapPeriodInvalid)?;
        let (start, end) = terms.period.unwrap_or((day.open, day.close));
        let excludes = terms.exclusions != VwapExclusions::default();
        if start <= day.open && end >= day.close && !excludes {
            return Ok(());
        }
        let too_late = |time: Option<Timestamp>| time.is_none_or(|time| time > start);
        reject_if(too_late(terms.order_received), VwapPeriodBeforeOrder)?;
        reject_if(excludes && too_late(terms.exclusions_fixed), VwapPeriodBeforeExclusions)
    }

    /// Both legs of a contingent cross are at or inside the NBBO, so the book can match its spread
    /// only with orders at the legs' own prices.
    pub fn queue(&self, cross: &Cross, leg: &Leg) -> Queue {
        let at_price =
            |order: &Order| !order.shown.is_zero() && order.limit == Limit::At(leg.price);
        let orders = self.book.by_time(at_price).into_iter().map(|id| self.book.order(id));
        let own = |order: &Order| order.attributed_to() == Some(cross.broker);
        let interferes = |order: &Order| match cross.kind {
            CrossKind::Regular => own(order),
            CrossKind::Contingent(_) => {
                leg.client_side == Some(order.side.opposite()) && !order.stated.jitney
            }
            _ => false,
        };
        let (own, others): (Vec<_>, Vec<_>) =
            orders.filter(|order| !cross.anonymous && interferes(order)).partition(own);
        let own = own.into_iter().map(|order| (AllocationStep::SameBroker, order));
        own.chain(others.into_iter().map(|order| (AllocationStep::Time, order))).collect()
    }

    /// CX-1: the queue trades first, the rest crosses, and the displaced volume is cancelled.
    pub fn print_leg(
        &mut self,
        id: OrderId,
        cross: &Cross,
        leg: &Leg,
        queue: Queue,
        displaced: Quantity,
    ) {
        let Cross { broker, client_id, anonymous, .. } = *cross;
        let party = |open| Party { broker, order: Some((id, client_id)), anonymous, open };
        let displaced_side = queue.first().map_or(Side::Buy, |(_, order)| order.side);
        let mut traded = Quantity::ZERO;
        for (step, order) in queue {
            let quantity = order.shown.min(displaced - traded);
            if !quantity.is_zero() {
                traded += quantity;
                let fill = Fill::new(quantity, leg.price, Tier::Displayed, TradeKind::Interference);
                let resting = self.take_from(order.id, Tier::Displayed, quantity);
                let taker = party(leg.quantity - traded);
                self.print(Fill { step, ..fill }, order.side.opposite(), taker, resting);
            }
        }
        if displaced < leg.quantity {
            let kind = TradeKind::Cross(cross_type(cross.kind));
            let fill = Fill::new(leg.quantity - displaced, leg.price, Tier::Cross, kind);
            self.print(fill, displaced_side, party(displaced), party(Quantity::ZERO));
        }
        if !displaced.is_zero() {
            self.emit(EventKind::Cancelled {
                order: OrderRef { id, broker, client_id, symbol: leg.symbol, side: displaced_side },
                quantity: displaced,
                open: Quantity::ZERO,
                reason: CancelReason::Displaced,
            });
        }
        self.refill_icebergs();
    }
}
