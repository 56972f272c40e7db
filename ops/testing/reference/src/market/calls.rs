//! What the opening and closing calls share: OP-1's price, and the pairing of orders at it.

use std::cmp::Reverse;

use super::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Opening,
    Closing,
}

/// The displayed or the reserve volume of one order.
#[derive(Clone, Copy)]
struct Part {
    order: Order,
    tier: Tier,
    quantity: Quantity,
}

/// OP-2: a market order, or one priced better than the call.
fn is_guaranteed(order: &Order, price: Price) -> bool {
    order.limit == Limit::Market || order.side.beats(order.bound(), price)
}

impl Part {
    /// OP-3 and MOC-8: lower classes fill first.
    fn class(&self, call: Call, price: Price) -> (bool, i128, bool) {
        let reserve = self.tier == Tier::Reserve;
        let Order { side, limit, .. } = self.order;
        match call {
            Call::Opening => (reserve, 0, !is_guaranteed(&self.order, price)),
            Call::Closing => (limit != Limit::Market, side.rank(side.bound(limit)), reserve),
        }
    }
}

impl Market<'_> {
    /// The visible book's board lots and, at the close, the MOC book.
    fn in_call(&self, call: Call) -> impl Iterator<Item = &Order> {
        self.book.orders.iter().filter(|order| !order.lots.is_zero()).filter(move |order| {
            (order.is_in_book() && !order.is_dark())
                || (order.is_on_close() && call == Call::Closing)
        })
    }

    fn willing(&self, call: Call, side: Side, price: Price) -> impl Iterator<Item = &Order> {
        self.in_call(call).filter(move |order| order.side == side && order.reaches(price))
    }

    /// The buy and the sell volume that would trade at `price`, reserve included.
    fn volumes(&self, call: Call, price: Price) -> (Quantity, Quantity) {
        let volume = |side| self.willing(call, side, price).map(|order| order.lots).sum();
        (volume(Side::Buy), volume(Side::Sell))
    }

    /// OP-2.
    pub fn guarantee_is_met(&self, price: Price) -> bool {
        let (buy, sell) = self.volumes(Call::Opening, price);
        [Side::Buy, Side::Sell].into_iter().all(|side| {
            let orders = self.willing(Call::Opening, side, price);
            let guaranteed = orders.filter(|order| is_guaranteed(order, price));
            guaranteed.map(|order| order.shown).sum::<Quantity>() <= buy.min(sell)
        })
    }

    /// OP-1, among the ticks in `range`; `None` if nothing would trade.
    pub fn call_price(&self, call: Call, range: Option<PriceRange>) -> Option<Price> {
        let PriceRange { low, high } =
            range.unwrap_or(PriceRange { low: Price::ZERO, high: Price::MAX });
        let (reference, ticks) = (self.book.last(), self.ticks());
        // Volumes change only at a limit, so the best tick is at or beside one of these prices.
        let limits = self.in_call(call).filter_map(|order| limit_price(order.limit));
        let mut landmarks: Vec<Price> = limits.chain([reference, low, high]).collect();
        landmarks.sort();
        landmarks.dedup();
        let nearby = |price| {
            let beside = [Side::Buy, Side::Sell].map(|side| ticks.one_back(side, price));
            beside.into_iter().flatten().chain(ticks.is_valid(price).then_some(price))
        };
        let candidates = landmarks.into_iter().flat_map(nearby);
        let (volume, .., price) = candidates
            .filter(|price| (low..=high).contains(price))
            .map(|price| {
                let (buy, sell) = self.volumes(call, price);
                let can_open = call == Call::Opening && self.guarantee_is_met(price);
                let imbalance = buy.0.abs_diff(sell.0);
                let distance = price.0.abs_diff(reference.0);
                // OP-1's tests in their order, so that the greatest is the price.
                (buy.min(sell), can_open, Reverse(imbalance), Reverse(distance), price)
            })
            .max()?;
        (!volume.is_zero()).then_some(price)
    }

    fn parts(&self, call: Call, side: Side, price: Price) -> impl Iterator<Item = Part> {
        let split = |&order: &Order| {
            let shown = if order.is_on_close() { order.lots } else { order.shown };
            [(Tier::Displayed, shown), (Tier::Reserve, order.lots - shown)]
                .map(|(tier, quantity)| Part { order, tier, quantity })
        };
        self.willing(call, side, price).flat_map(split).filter(|part| !part.quantity.is_zero())
    }

    /// The side with less volume leads, by class and time. Each of its parts takes from the other
    /// side by class, own broker and time.
    pub fn run_call(&mut self, call: Call, price: Price) {
        let (buy, sell) = self.volumes(call, price);
        let side = if buy <= sell { Side::Buy } else { Side::Sell };
        let kind = if call == Call::Opening { TradeKind::Opening } else { TradeKind::Closing };
        while let Some(leader) =
            self.parts(call, side, price).min_by_key(|p| (p.class(call, price), p.order.priority))
            && let Some(follower) = self.parts(call, side.opposite(), price).min_by_key(|p| {
                (p.class(call, price), !p.order.same_broker(&leader.order), p.order.priority)
            })
        {
            let quantity = leader.quantity.min(follower.quantity);
            let mut fill = Fill::new(quantity, price, follower.tier, kind);
            if leader.order.same_broker(&follower.order) {
                fill.step = AllocationStep::SameBroker;
            }
            self.trade(fill, &leader.order, leader.tier, &follower.order);
        }
    }
}
