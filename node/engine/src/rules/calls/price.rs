//! The price of a call (OP-1, MOC-4).
//!
//! As the price rises, buyers' volume only falls and sellers' only rises. So the ticks that do best
//! by each of the rule's tests lie in one range, whose ends a few searches of the depth give.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::iter;

use crate::book::{Depth, Volume};
use crate::model::*;
use crate::observer::*;
use crate::rules::Matcher;
use crate::ticks::Ticks;

/// What a call would do at its price.
#[derive(Clone, Copy)]
pub(in crate::rules) struct Call {
    pub price: Price,
    /// All displayed volume of market and better-priced orders would fill (OP-2).
    pub fills_guaranteed: bool,
    /// The side with less volume, which is the buyers' if they are equal.
    pub leading: Side,
    decided_by: CallTest,
}

impl Matcher<'_> {
    /// The best price among the ticks in `range`, if any has volume.
    pub(in crate::rules) fn find_call(
        &mut self,
        kind: TradeKind,
        range: PriceRange,
    ) -> Option<Call> {
        let (ticks, last) = (self.book.ticks, self.book.status.today.last);
        let [buys, sells] = &self.call_depth(kind);
        let all = Candidates { ticks: &ticks, range: PriceRange::ALL };
        let candidates = all.within(Some(range.low), Some(range.high))?;
        let balance = balance_price(buys, sells);
        let lots = |price| [buys, sells].map(|side| side.reaching(price).lots);
        // The buyers' and the sellers' first price at which their volume passes a test.
        let first = |test: &dyn Fn(Volume) -> bool| {
            [buys, sells].map(|side| side.first_where(|_, total| test(total)).1)
        };

        // 1. The most shares trade, which they do beside the price at which the sides balance.
        let [below, above] = candidates.beside(balance).map(lots).map(|[a, b]| a.min(b));
        let volume = Some(below.max(above)).filter(|volume| !volume.is_zero())?;
        let [bid, offer] = first(&|total| total.lots >= volume);
        let by_volume = candidates.within(offer, bid)?;

        // 2. The guarantee of OP-2 is met, if it can be. The close skips this test (MOC-4).
        let [bid, offer] = first(&|total| total.shown > volume);
        let guaranteed = by_volume.within(bid, offer);
        let by_guarantee = guaranteed.filter(|_| kind == TradeKind::Opening).unwrap_or(by_volume);

        // 3. The fewest shares are left. All trade as many, so that is where the larger side is least.
        let [below, above] = by_guarantee.beside(balance).map(lots).map(|[a, b]| a.max(b));
        let larger_side = below.min(above);
        let [bid, offer] = first(&|total| total.lots > larger_side);
        debug_assert!(larger_side >= volume, "a call would trade more than one side has");
        let by_imbalance =
            by_guarantee.within(bid.map(|it| it + Price(1)), offer.map(|it| it - Price(1)))?;

        // 4. The nearest to the last sale, and 5. the higher.
        let nearness = |&price: &Price| (Reverse(price.0.abs_diff(last.0)), price);
        let [below, above] = by_imbalance.beside(last);
        let price = [below, above].into_iter().max_by_key(nearness)?;
        let decided_by =
            match [by_volume, by_guarantee, by_imbalance].map(|it| it.range.low == it.range.high) {
                [true, ..] => CallTest::Volume,
                [_, true, _] => CallTest::Guaranteed,
                [.., true] => CallTest::Imbalance,
                _ if below != above && last - below == above - last => CallTest::Higher,
                _ => CallTest::Nearness,
            };
        let fills_guaranteed = guaranteed.is_some_and(|it| it.range.contains(price));
        let [bought, sold] = lots(price);
        let leading = if bought <= sold { Side::Buy } else { Side::Sell };
        Some(Call { price, fills_guaranteed, leading, decided_by })
    }

    /// Tells an observer of the call that has just been found, and is about to take effect.
    #[cold]
    pub(in crate::rules) fn explain_call(&mut self, kind: TradeKind, call: Option<Call>) {
        let (status, ticks) = (self.book.status, self.book.ticks);
        if !self.observer_wants(Subject::Call(status.symbol)) {
            return;
        }
        let Some(Call { price, decided_by, .. }) = call else {
            let has_call = kind == TradeKind::Opening || status.terms.market_on_close;
            let reason = if has_call { CallReason::NoVolume } else { CallReason::NoClosingCall };
            return self.tell_observer(Reason::Call(reason));
        };
        let (reference, allowed) = (status.today.last, status.today.acceptance);
        let depths = self.call_depth(kind);
        let candidate = |price| {
            let [bought, sold] = depths.each_ref().map(|side| side.reaching(price).lots);
            let is_short = |side: &Cow<Depth>| side.ahead_of(price).shown > bought.min(sold);
            let leaves_guaranteed = kind == TradeKind::Opening && depths.iter().any(is_short);
            CallCandidate { price, bought, sold, leaves_guaranteed }
        };
        let limits = depths.iter().flat_map(|side| {
            iter::successors(side.first_where(|_, _| true).1, |&it| side.price_behind(it))
        });
        // Market orders stand in the depth at a price that is out of range.
        let marks = limits.filter(|it| it.is_in_range()).chain([reference]);
        let marks = marks.chain(allowed.into_iter().flat_map(|it| [it.low, it.high]));
        let beside = |it| [ticks.behind(Side::Buy, it), it, ticks.ahead(Side::Buy, it)];
        let is_allowed = |&it: &Price| {
            it.is_in_range() && ticks.contains(it) && allowed.is_none_or(|range| range.contains(it))
        };
        let prices: BTreeSet<_> = marks.flat_map(beside).filter(is_allowed).collect();
        let candidates = prices.into_iter().rev().map(candidate);
        let candidates = candidates.filter(|it| !it.bought.min(it.sold).is_zero()).collect();
        let reason =
            CallReason::Priced { best: candidate(price), decided_by, reference, candidates };
        self.tell_observer(Reason::Call(reason));
    }

    /// The volume that takes part in a call: that of buyers, and of sellers.
    fn call_depth(&mut self, kind: TradeKind) -> [Cow<'_, Depth>; 2] {
        Side::BOTH.into_iter().for_each(|side| self.book.visible[side].update_depth());
        Side::BOTH.map(|side| {
            let levels = &self.book.visible[side];
            let mut volumes = BTreeMap::new();
            for order in self.on_close_orders(side, kind).map(|slot| self.order(slot)) {
                let price = order.call_price();
                volumes.entry(price).or_insert_with(|| levels.volume_at(price)).lots +=
                    order.size().lots;
            }
            // Only the close has orders to add, so an indicative price copies nothing.
            let mut depth = Cow::Borrowed(levels.depth());
            volumes.into_iter().for_each(|(price, volume)| depth.to_mut().set(price, volume));
            depth
        })
    }
}

/// The highest price, on a tick or not, at which buyers have as much volume as sellers.
fn balance_price(buys: &Depth, sells: &Depth) -> Price {
    let (above, bid) = buys.first_where(|price, bought| bought.lots >= sells.reaching(price).lots);
    // The higher bids may still be enough at some prices above that one.
    let (_, too_many) = sells.first_where(|_, sold| sold.lots > above.lots);
    let highest = too_many.map_or(Price::MAX, |offer| offer - Price(1));
    highest.max(bid.unwrap_or(highest)).clamp(Price::ZERO, Price::MAX)
}

/// The ticks that are still in the running.
#[derive(Clone, Copy)]
struct Candidates<'a> {
    ticks: &'a Ticks,
    range: PriceRange,
}

impl Candidates<'_> {
    /// Those from `low` to `high`, if there are any. A missing end sets no bound.
    fn within(self, low: Option<Price>, high: Option<Price>) -> Option<Self> {
        let low = low.map_or(self.range.low, |low| low.max(self.range.low));
        let high = high.map_or(self.range.high, |high| high.min(self.range.high));
        let (low, high) = (low <= high).then(|| (self.ticks.ceil(low), self.ticks.floor(high)))?;
        (low <= high).then_some(Self { range: PriceRange { low, high }, ..self })
    }

    /// The nearest at or below `price`, and the nearest above it. An end stands in for a missing one.
    fn beside(self, price: Price) -> [Price; 2] {
        let ticks = [self.ticks.floor(price), self.ticks.ceil(price + Price(1))];
        ticks.map(|tick| tick.max(self.range.low).min(self.range.high))
    }
}
