//! CX-1 to CX-3. A cross has one leg, or two if it is contingent.

use tamarack_engine::RejectReason::*;
use tamarack_engine::*;

use crate::book::Order;
use crate::checks::{Checked, reject_if, valid_quantity};
use crate::engine::Engine;
use crate::market::{Fill, Market};
use crate::prices::{at_or_inside, in_range};

#[derive(Clone, Copy)]
struct Leg {
    symbol: Symbol,
    quantity: Quantity,
    price: Price,
    /// Stated only in a contingent cross.
    client_side: Option<Side>,
}

/// The displayed orders that may interfere with a leg, in the order in which they would.
type Queue = Vec<(AllocationStep, Order)>;

fn legs(cross: &Cross) -> Vec<Leg> {
    let Cross { symbol, quantity, price, .. } = *cross;
    let first = Leg { symbol, quantity, price, client_side: None };
    let CrossKind::Contingent(terms) = cross.kind else { return vec![first] };
    let second = Leg {
        symbol: terms.related_symbol,
        quantity: terms.related_quantity,
        price: terms.related_price,
        client_side: Some(terms.related_client_side),
    };
    vec![Leg { client_side: Some(terms.client_side), ..first }, second]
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

fn shown(queue: &Queue) -> u64 {
    queue.iter().map(|(_, order)| order.shown.0).sum()
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Engine {
    pub(crate) fn cross(&mut self, cross: &Cross) -> Checked {
        let legs = legs(cross);
        let symbols: Vec<_> = legs.iter().map(|leg| leg.symbol).collect();
        self.check_sender(cross.broker, cross.client_id, &symbols)?;
        let faults =
            legs.iter().filter_map(|leg| self.market(leg.symbol).check_leg(cross, leg).err());
        if let Some(reason) = faults.min_by_key(|&reason| reason as i32) {
            return Err(reason);
        }
        reject_if(symbols.get(1) == Some(&cross.symbol), ContingentSameSymbol)?;

        let id = self.exchange.next_id();
        self.exchange.events.push(EventKind::CrossAccepted { id, cross: *cross });
        let queues: Vec<_> =
            legs.iter().map(|leg| self.market(leg.symbol).queue(cross, leg)).collect();
        let displaced = self.displaced(cross, &legs, &queues);
        for ((leg, queue), displaced) in legs.iter().zip(queues).zip(displaced) {
            self.market(leg.symbol).print_leg(id, cross, leg, queue, displaced);
        }
        symbols.into_iter().for_each(|symbol| self.market(symbol).reevaluate());
        Ok(())
    }

    /// How much of each leg the book takes.
    fn displaced(&mut self, cross: &Cross, legs: &[Leg], queues: &[Queue]) -> Vec<Quantity> {
        if let ([leg], [queue]) = (legs, queues) {
            return vec![leg.quantity.min(Quantity(shown(queue)))];
        }
        // CX-2: the legs divide into equal portions of whole board lots, which fill in pairs.
        let lots = legs.iter().map(|leg| leg.quantity.0 / self.market(leg.symbol).book.board_lot.0);
        let portions = lots.fold(0, greatest_common_divisor);
        let portion = |leg: &Leg| leg.quantity.0 / portions;
        let available = legs.iter().zip(queues).map(|(leg, queue)| shown(queue) / portion(leg));
        let own = |(_, order): &(_, Order)| order.attributed_to() == Some(cross.broker);
        let taken =
            if queues.iter().flatten().any(own) { available.fold(portions, u64::min) } else { 0 };
        legs.iter().map(|leg| Quantity(taken * portion(leg))).collect()
    }
}

impl Market<'_> {
    fn check_leg(&self, cross: &Cross, leg: &Leg) -> Checked {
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
        match cross.kind {
            CrossKind::Regular | CrossKind::Internal | CrossKind::Contingent(_) => {
                reject_if(!at_or_inside(self.book.nbbo(), leg.price), CrossOutsideQuote)
            }
            CrossKind::Designated => {
                reject_if(!at_or_inside(self.book.local(), leg.price), CrossThroughDisplayed)
            }
            CrossKind::SpecialSession => Ok(()),
            CrossKind::Basis { weight } => {
                let allowed = self.parameters().basis_weight_min..=BasisPoints(10_000);
                reject_if(!allowed.contains(&weight), BasisWeightOutOfRange)
            }
            CrossKind::Vwap(terms) => self.check_vwap(terms),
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
    fn queue(&self, cross: &Cross, leg: &Leg) -> Queue {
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
    fn print_leg(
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
