//! The price of a call (OP-1, MOC-4).

use std::cmp::Reverse;

use super::MARKET_RANK;
use crate::rules::Matcher;
use crate::{Price, PriceRange, Quantity, Side, TradeKind};

/// What a call would do at one price.
#[derive(Clone, Copy)]
pub(in crate::rules) struct Call {
    pub price: Price,
    pub volume: Quantity,
    /// All displayed volume of market and better-priced orders would fill (OP-2).
    pub fills_guaranteed: bool,
    imbalance: Quantity,
}

/// One side's volume from the best limit down: each limit's rank, and the totals down to it.
struct Depth {
    side: Side,
    steps: Vec<(i64, Volume)>,
}

#[derive(Clone, Copy, Default)]
struct Volume {
    lots: Quantity,
    shown: Quantity,
}

impl Depth {
    /// The volume with a limit of at least this rank.
    fn reaching(&self, rank: i64) -> Volume {
        let reaching = self.steps.partition_point(|&(other, _)| other >= rank);
        self.steps[..reaching].last().map_or(Volume::default(), |&(_, total)| total)
    }

    fn lots_at(&self, price: Price) -> Quantity {
        self.reaching(self.side.rank(price)).lots
    }

    fn guaranteed_at(&self, price: Price) -> Quantity {
        self.reaching(self.side.rank(price) + 1).shown
    }

    fn limits(&self) -> impl Iterator<Item = Price> {
        self.steps.iter().filter(|step| step.0 != MARKET_RANK).map(|step| self.side.price(step.0))
    }
}

impl Matcher<'_> {
    /// The best price among the ticks in `range`, if any has volume.
    ///
    /// Nothing changes between two neighbouring limits but the distance from the last sale, so the
    /// best tick is at or next to a limit, the last sale, or an end of the range.
    pub(in crate::rules) fn find_call(&self, kind: TradeKind, range: PriceRange) -> Option<Call> {
        let (ticks, last) = (&self.book.ticks, self.book.status.today.last);
        let [buys, sells] = Side::BOTH.map(|side| self.depth(side, kind));
        let landmarks = buys.limits().chain(sells.limits()).chain([last, range.low, range.high]);
        let mut candidates: Vec<_> = landmarks
            .flat_map(|at| [ticks.behind(Side::Buy, at), at, ticks.ahead(Side::Buy, at)])
            .filter(|&price| range.contains(price) && price.is_in_range() && ticks.contains(price))
            .collect();
        candidates.sort_unstable();
        candidates.dedup();
        let calls = candidates.into_iter().map(|price| {
            let (bought, sold) = (buys.lots_at(price), sells.lots_at(price));
            let volume = bought.min(sold);
            let guaranteed = buys.guaranteed_at(price).max(sells.guaranteed_at(price));
            let imbalance = bought.max(sold) - volume;
            Call { price, volume, fills_guaranteed: guaranteed <= volume, imbalance }
        });
        calls.filter(|call| !call.volume.is_zero()).max_by_key(|call| {
            let can_open = kind == TradeKind::Opening && call.fills_guaranteed;
            let distance = call.price.0.abs_diff(last.0);
            (call.volume, can_open, Reverse(call.imbalance), Reverse(distance), call.price)
        })
    }

    /// Leaves out the levels that nothing on the other side reaches.
    fn depth(&self, side: Side, kind: TradeKind) -> Depth {
        let (own, other) = (&self.book.visible[side], &self.book.visible[side.opposite()]);
        let mut furthest = other.best_price();
        if !other.level(other.market()).lots.is_zero() {
            furthest = Some(side.opposite().no_limit());
        }
        let mut steps = Vec::new();
        for order in self.on_close_orders(kind).map(|slot| self.order(slot)) {
            if order.side == side {
                steps.push((
                    order.call_rank(),
                    Volume { lots: order.size().lots, ..Volume::default() },
                ));
            } else {
                furthest = order.side.best(furthest, Some(order.limit));
            }
        }
        for id in furthest.into_iter().flat_map(|price| own.reaching(price).chain([own.market()])) {
            let level = own.level(id);
            let rank = if id == own.market() { MARKET_RANK } else { side.rank(level.price) };
            steps.push((rank, Volume { lots: level.lots, shown: level.shown }));
        }
        steps.sort_unstable_by_key(|&(rank, _)| Reverse(rank));
        let mut total = Volume::default();
        for (_, volume) in &mut steps {
            total = Volume { lots: total.lots + volume.lots, shown: total.shown + volume.shown };
            *volume = total;
        }
        steps.reverse();
        steps.dedup_by_key(|&mut (rank, _)| rank);
        steps.reverse();
        Depth { side, steps }
    }
}
