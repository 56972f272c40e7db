//! OP-1 to OP-4: a call's price, the pairing of orders at it, and the opening. The phase says which
//! call is meant: the opening one, which also ends a halt, or else the closing one.

use std::cmp::Reverse;

use super::*;

impl Market<'_> {
    /// The visible book's board lots and, at the close, the MOC book.
    fn in_call(&self) -> impl Iterator<Item = &Order> {
        let closing = !self.book.awaits_opening();
        let joins =
            move |o: &&Order| (o.is_in_book() && !o.is_dark()) || (closing && o.is_on_close());
        self.book.orders.iter().filter(|order| !order.lots.is_zero()).filter(joins)
    }

    /// One side's orders that would trade at `price`.
    fn willing(&self, side: Side, price: Price) -> impl Iterator<Item = &Order> {
        self.in_call().filter(move |order| order.side == side && order.reaches(price))
    }

    /// The buy and the sell volume that would trade at `price`, reserve included.
    fn volumes(&self, price: Price) -> [Quantity; 2] {
        [Side::Buy, Side::Sell].map(|side| self.willing(side, price).map(|order| order.lots).sum())
    }

    /// OP-2: whether all the displayed volume of market and better-priced orders would fill.
    fn guarantee_is_met(&self, price: Price) -> bool {
        let [buy, sell] = self.volumes(price);
        let better = |side| self.willing(side, price).filter(|order| order.beats(price));
        let guaranteed = |side| better(side).map(|order| order.shown).sum::<Quantity>();
        guaranteed(Side::Buy).max(guaranteed(Side::Sell)) <= buy.min(sell)
    }

    /// OP-1; `None` if nothing would trade.
    pub fn call_price(&self) -> Option<Price> {
        // MOC-7: after an extension, only the ticks of the acceptance range count.
        let all = PriceRange { low: Price::ZERO, high: Price::MAX };
        let PriceRange { low, high } = self.book.today.acceptance.unwrap_or(all);
        let (reference, ticks) = (self.book.last(), self.ticks());
        // Volumes change only at a limit, so the best tick is at or beside one of these prices.
        let limits = self.in_call().filter_map(|order| limit_price(order.limit));
        let (volume, .., price) = (limits.chain([reference, low, high]).sorted().dedup())
            .flat_map(|it| {
                [ticks.one_back(Side::Buy, it), Some(it), ticks.one_back(Side::Sell, it)]
            })
            .filter_map(|price| price.filter(|&it| ticks.is_valid(it) && low <= it && it <= high))
            .map(|price| {
                let [buy, sell] = self.volumes(price);
                let can_open = self.book.awaits_opening() && self.guarantee_is_met(price);
                let (imbalance, distance) = (buy.0.abs_diff(sell.0), price.0.abs_diff(reference.0));
                (buy.min(sell), can_open, Reverse(imbalance), Reverse(distance), price)
            })
            .max()?;
        (!volume.is_zero()).then_some(price)
    }

    /// The order that fills next on one side, and whether its displayed volume or its reserve does.
    fn next_part(&self, side: Side, price: Price, with: Option<&Order>) -> Option<(Order, Tier)> {
        let parts = self.willing(side, price).cartesian_product([Tier::Displayed, Tier::Reserve]);
        let parts = parts.filter(|&(order, tier)| !order.volume_in(tier).is_zero());
        let (order, tier) = parts.min_by_key(|&(order, tier)| {
            let reserve = tier == Tier::Reserve;
            // OP-3 puts displayed volume before a better price, and MOC-8 puts it after.
            let class = match self.book.awaits_opening() {
                true => (reserve, 0, !order.beats(price)),
                false => (order.limit != Limit::Market, side.rank(order.bound()), reserve),
            };
            (class, !with.is_some_and(|other| order.same_broker(other)), order.priority)
        })?;
        Some((*order, tier))
    }

    /// The side with less volume leads, by class and time. Each of its parts takes from the other
    /// side by class, own broker and time.
    pub fn run_call(&mut self, kind: TradeKind, price: Price) {
        let [buy, sell] = self.volumes(price);
        let side = if buy <= sell { Side::Buy } else { Side::Sell };
        while let Some((leader, leader_tier)) = self.next_part(side, price, None)
            && let Some((other, tier)) = self.next_part(side.opposite(), price, Some(&leader))
        {
            let quantity = leader.volume_in(leader_tier).min(other.volume_in(tier));
            let same_broker = leader.same_broker(&other);
            let step = if same_broker { AllocationStep::SameBroker } else { AllocationStep::Time };
            let first = self.take_from(leader.id, leader_tier, quantity);
            let second = self.take_from(other.id, tier, quantity);
            self.print(
                Fill { step, ..Fill::new(quantity, price, tier, kind) },
                side,
                first,
                second,
            );
        }
    }

    /// OP-1: pre-open publishes the price as it changes.
    pub fn publish_indicative_price(&mut self) {
        let price = if self.book.awaits_opening() { self.call_price() } else { None };
        if std::mem::replace(&mut self.book.indicative, price) != price
            && self.book.awaits_opening()
        {
            self.exchange.emit(EventKind::IndicativePrice { symbol: self.book.symbol(), price });
        }
    }

    /// OP-2: with no volume, only market orders delay the opening.
    pub fn try_to_open(&mut self) {
        let can_open = match self.call_price() {
            Some(price) => self.guarantee_is_met(price),
            None => self.in_call().all(|order| order.limit != Limit::Market),
        };
        if can_open { self.open() } else { self.enter_phase(Phase::OpeningDelayed) }
    }

    /// The call, then OP-4.
    pub fn open(&mut self) {
        let price = self.call_price();
        if let Some(price) = price {
            self.run_call(TradeKind::Opening, price);
        }
        let at_market =
            self.in_call().filter(|o| o.limit == Limit::Market).map(|o| o.id).collect_vec();
        for Order { id, stated, .. } in self.book.by_entry(|_| true) {
            match (stated.time_in_force, at_market.contains(&id), price) {
                (TimeInForce::Opening, ..) => self.cancel(id, CancelReason::CallEnded),
                (_, true, Some(price)) => self.set_limit(id, price, RepriceReason::MarketRemainder),
                (_, true, None) => self.cancel(id, CancelReason::NoMarket),
                (_, false, _) => {}
            }
        }
        // A market remainder has a new price, so it joins the queue as a refilled slice does.
        for order in self.book.by_time(|it| it.needs_slice() || at_market.contains(&it.id)) {
            self.give_new_priority(order.id);
            self.rest(order.id);
        }
        self.enter_phase(Phase::Continuous);
        // Of the first bid and the first offer, the later takes, until the book is not crossed.
        while locked_or_crossed(self.book.local()) {
            let visible = |side| self.book.resting(side).filter(|order| !order.is_dark());
            let first = |side| visible(side).min_by_key(|o| (o.side.rank(o.bound()), o.priority));
            let firsts = [Side::Buy, Side::Sell].into_iter().filter_map(first);
            let taker = *firsts.max_by_key(|order| order.priority).expect("both sides are quoted");
            self.make_pass(taker, taker.bound(), &[Tier::Displayed, Tier::Reserve]);
            self.refill_icebergs();
        }
        // The market orders that are left are odd lots, which took no part in the call.
        for order in self.book.by_time(|order| order.limit == Limit::Market) {
            self.come_in(order.id);
        }
    }
}
