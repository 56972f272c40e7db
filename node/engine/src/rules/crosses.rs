//! Crosses, and the orders that may interfere with them (CX-1 to CX-3).

use super::allocation::Action;
use super::reasons::Taker;
use super::trades::{Fill, TradeSide};
use super::*;
use crate::RejectReason::*;
use crate::book::{Book, Group, Levels};
use crate::divisor::greatest_common_divisor;

/// A cross's part in one symbol. Only a contingent cross has two.
#[derive(Clone, Copy)]
struct Leg {
    symbol: SymbolId,
    quantity: Quantity,
    price: Price,
    /// The side that the book's orders may take, if the kind of cross decides it.
    client_side: Option<Side>,
}

/// Displayed volume that trades with one side of a cross, in order.
type Interference = Vec<(Slot, Quantity)>;

impl CrossKind {
    fn cross_type(&self) -> CrossType {
        match self {
            Self::Regular => CrossType::Regular,
            Self::Internal => CrossType::Internal,
            Self::Contingent(_) => CrossType::Contingent,
            Self::Designated => CrossType::Designated,
            Self::SpecialSession => CrossType::SpecialSession,
            Self::Basis { .. } => CrossType::Basis,
            Self::Vwap(_) => CrossType::Vwap,
        }
    }
}

impl Exchange<'_> {
    #[inline(never)]
    pub(super) fn cross(&mut self, cross: &Cross) -> Verdict {
        let broker = self.state.brokers.find(&cross.broker);
        require(broker.is_none_or(|it| !self.state.brokers[it].suspended), BrokerSuspended)?;
        let legs = self.legs(cross)?;
        self.validate_cross(cross, &legs)?;

        let id = OrderId(next_number(&mut self.state.counters.order));
        self.emit(EventKind::CrossAccepted { id, cross: *cross });
        // CX-1: an anonymous cross has no broker whose orders could interfere.
        let interference = match (cross.kind, broker.filter(|_| !cross.anonymous)) {
            (CrossKind::Regular, Some(broker)) => {
                vec![take(self.own_volume(&legs[0], broker), legs[0].quantity)]
            }
            (CrossKind::Contingent(_), Some(broker)) => self.offsetting([legs[0], legs[1]], broker),
            _ => Vec::new(),
        };
        for (index, leg) in legs.iter().enumerate() {
            let interference = interference.get(index).map_or(&[][..], Vec::as_slice);
            self.matcher(leg.symbol).trade_leg(id, cross, leg, interference);
        }
        // CX-2: both legs print before either book reacts.
        legs.iter().for_each(|leg| self.matcher(leg.symbol).finish_step());
        Ok(())
    }

    fn legs(&self, cross: &Cross) -> Verdict<Vec<Leg>> {
        let &Cross { quantity, price, .. } = cross;
        let first =
            Leg { symbol: self.symbol_id(cross.symbol)?, quantity, price, client_side: None };
        let CrossKind::Contingent(terms) = cross.kind else { return Ok(vec![first]) };
        let related = Leg {
            symbol: self.symbol_id(terms.related_symbol)?,
            quantity: terms.related_quantity,
            price: terms.related_price,
            client_side: Some(terms.related_client_side),
        };
        Ok(vec![Leg { client_side: Some(terms.client_side), ..first }, related])
    }

    fn validate_cross(&self, cross: &Cross, legs: &[Leg]) -> Verdict {
        use CrossType::{Basis, Contingent, Designated, Internal, Regular, SpecialSession, Vwap};
        let (state, kind) = (&*self.state, cross.kind.cross_type());
        let is_specialty = matches!(kind, Basis | Vwap);
        let each = |holds: &dyn Fn(&Book, &Leg) -> bool, otherwise: RejectReason| {
            require(legs.iter().all(|leg| holds(&self.books[leg.symbol], leg)), otherwise)
        };
        let is_in_session = |book: &Book, _: &Leg| match book.status.phase {
            Phase::Continuous => kind != SpecialSession,
            Phase::SpecialSession => kind == SpecialSession || is_specialty,
            _ => false,
        };
        let same_name = state.brokers.order(&state.orders, &cross.broker, &cross.client_id);
        require(same_name.is_none(), DuplicateOrderId)?;
        each(&|_, leg| leg.quantity.is_in_range(), QuantityOutOfRange)?;
        each(&|_, leg| leg.price.is_in_range(), PriceOutOfRange)?;
        // CX-3: a basis or VWAP trade can be of any size, at any price to five decimals.
        each(&|book, leg| is_specialty || book.ticks.contains(leg.price), PriceOffTick)?;
        require(!is_specialty || state.switches.specialty_crosses, SpecialtyCrossNotInEdition)?;
        each(&|book, leg| is_specialty || book.is_board_lots(leg.quantity), NotBoardLots)?;
        each(&|book, _| !book.status.phase.takes_only_cancels(), MarketClosed)?;
        if kind == SpecialSession {
            self.books[legs[0].symbol].check_special_session_price(Limit::At(cross.price))?;
        }
        each(&is_in_session, CrossWrongSession)?;
        require(cross.price.has_five_decimals_at_most(), CrossPriceTooFine)?;
        if matches!(kind, Regular | Internal | Contingent) {
            each(&|book, leg| book.nbbo().contains(leg.price), CrossOutsideQuote)?;
        }
        if kind == Designated {
            each(&|book, leg| book.local().contains(leg.price), CrossThroughDisplayed)?;
        }
        match cross.kind {
            CrossKind::Contingent(it) => {
                require(it.related_symbol != cross.symbol, ContingentSameSymbol)
            }
            CrossKind::Basis { weight } => {
                let allowed = state.rules.parameters.basis_weight_min..=BasisPoints::WHOLE;
                require(allowed.contains(&weight), BasisWeightOutOfRange)
            }
            CrossKind::Vwap(terms) => check_vwap(state, &terms),
            _ => Ok(()),
        }
    }

    /// The levels at a leg's price whose orders may interfere.
    fn levels_at(&self, leg: &Leg) -> impl Iterator<Item = (&Levels, Slot)> {
        let (book, leg) = (&self.books[leg.symbol], *leg);
        let sides = Side::BOTH.into_iter().filter(move |&side| leg.client_side != Some(side));
        sides.filter_map(move |side| Some((&book.visible[side], book.visible[side].at(leg.price)?)))
    }

    /// The broker's attributed displayed volume there, by time.
    fn own_volume(&self, leg: &Leg, broker: BrokerId) -> impl Iterator<Item = (Slot, Quantity)> {
        let orders = &self.state.orders;
        self.levels_at(leg)
            .flat_map(move |(levels, level)| levels.by_time(orders, level, Some(broker)))
            .map(|slot| (slot, orders[slot].size().shown))
    }

    /// The rest of the displayed volume that may interfere, by time. It must have been gathered.
    fn other_volume(&self, leg: &Leg, broker: BrokerId) -> impl Iterator<Item = (Slot, Quantity)> {
        let orders = &self.state.orders;
        self.levels_at(leg)
            .flat_map(|(levels, level)| levels.group_orders(Group::NotJitney { level }))
            .filter(move |&slot| orders[slot].preferred_broker() != Some(broker))
            .map(|slot| (slot, orders[slot].size().shown))
    }

    /// Gathers the orders that may interfere with a contingent leg, and returns what they display.
    fn gather_interference(&mut self, leg: &Leg) -> Option<Quantity> {
        let levels = &mut self.books[leg.symbol].visible[leg.client_side?.opposite()];
        Some(levels.gather_not_jitney(&self.state.orders, levels.at(leg.price)?)?.total().shown)
    }

    /// CX-2. Both legs are at or inside the NBBO, so the book can match the spread only with volume
    /// at both legs' own prices. The broker's own orders go first.
    fn offsetting(&mut self, legs: [Leg; 2], broker: BrokerId) -> Vec<Interference> {
        // One of the orders must be the crossing broker's.
        if legs.iter().all(|leg| self.own_volume(leg, broker).next().is_none()) {
            return Vec::new();
        }
        let volumes = legs.map(|leg| self.gather_interference(&leg).unwrap_or_default());
        // The legs keep their ratio, so they fill in units: the least of the cross that is whole
        // board lots in both.
        let [lots, related_lots] =
            legs.map(|leg| leg.quantity.0 / self.books[leg.symbol].lot.get());
        let unit_count = greatest_common_divisor(lots, related_lots);
        let units = legs.map(|leg| leg.quantity.0 / unit_count);
        let filled = unit_count.min(volumes[0].0 / units[0]).min(volumes[1].0 / units[1]);
        let interference = legs.iter().zip(units).map(|(leg, unit)| {
            let queue = self.own_volume(leg, broker).chain(self.other_volume(leg, broker));
            take(queue, Quantity(filled * unit))
        });
        interference.collect()
    }
}

/// The first `wanted` shares of `queue`, or all of it.
fn take(queue: impl Iterator<Item = (Slot, Quantity)>, mut wanted: Quantity) -> Interference {
    let taken = queue.map_while(|(slot, volume)| {
        let quantity = volume.min(wanted);
        wanted -= quantity;
        (!quantity.is_zero()).then_some((slot, quantity))
    });
    taken.collect()
}

/// CX-3.
fn check_vwap(state: &State, terms: &VwapTerms) -> Verdict {
    let Some(day) = state.schedule.today() else { return Err(CrossWrongSession) };
    require(terms.period.is_none_or(|(start, end)| start < end), VwapPeriodInvalid)?;
    let (start, end) = terms.period.unwrap_or((day.open, day.close));
    let excludes = terms.exclusions != VwapExclusions::default();
    // An average of every trade of the session cannot have been chosen with hindsight.
    if start <= day.open && day.close <= end && !excludes {
        return Ok(());
    }
    require(terms.order_received.is_some_and(|at| at <= start), VwapPeriodBeforeOrder)?;
    let fixed_in_time = terms.exclusions_fixed.is_some_and(|at| at <= start);
    require(!excludes || fixed_in_time, VwapPeriodBeforeExclusions)
}

impl Matcher<'_> {
    /// Trades one leg: first with the orders that interfere, and what is left with itself.
    fn trade_leg(&mut self, id: OrderId, cross: &Cross, leg: &Leg, orders: &[(Slot, Quantity)]) {
        let &Cross { broker, client_id, anonymous, .. } = cross;
        let cross_side = |open| {
            TradeSide::Cross(Party { broker, order: Some((id, client_id)), anonymous, open })
        };
        let displaced_side = orders.first().map_or(Side::Buy, |it| self.order(it.0).side);
        let fill =
            |quantity| Fill::new(quantity, leg.price, TradeKind::Interference, Tier::Displayed);
        if self.is_observed() {
            self.explain(Taker::Cross(id), orders.iter().map(|it| Action::Take(it.0, fill(it.1))));
        }
        let mut left = leg.quantity;
        for &(slot, quantity) in orders {
            left -= quantity;
            let own = self.order(slot).preferred_broker().map(|it| self.state.brokers[it].name);
            let step =
                if own == Some(broker) { AllocationStep::SameBroker } else { AllocationStep::Time };
            let fill = Fill { step, ..fill(quantity) };
            let resting = TradeSide::Order(slot, Part::Shown);
            self.trade(displaced_side.opposite(), cross_side(left), resting, &fill);
        }
        let displaced = leg.quantity - left;
        if !left.is_zero() {
            let fill =
                Fill::new(left, leg.price, TradeKind::Cross(cross.kind.cross_type()), Tier::Cross);
            self.trade(displaced_side, cross_side(displaced), cross_side(Quantity::ZERO), &fill);
        }
        // CX-1: the side of the cross that the book's orders replaced is cancelled for as much.
        if !displaced.is_zero() {
            let symbol = self.book.status.symbol;
            self.emit(EventKind::Cancelled {
                order: OrderRef { id, broker, client_id, symbol, side: displaced_side },
                quantity: displaced,
                open: Quantity::ZERO,
                reason: CancelReason::Displaced,
            });
        }
        self.refill_icebergs();
    }
}
