//! The most that a taker could get from the dark tier, added up a branch at a time.
//!
//! A fill-or-kill or MinQty taker that falls short makes no trade (CM-7, DK-10), so it must not
//! cost a visit to each order in its reach. These sums never say less than a pass would fill. They
//! say more where a resting MinQty is above what will be left of the taker when its turn comes.

use std::cmp::Reverse;

use super::queue::{DarkQueue, is_privileged};
use super::search::Bound;
use super::*;
use crate::book::dark::{Group, Next, Node, Owner, Summary, Wanted};
use crate::rules::allocation::Pass;

/// More than any side can hold.
const EVERYTHING: Quantity = Quantity(u64::MAX);

/// How many of a branch's orders belong in a sum.
pub(super) enum Coverage {
    None,
    Unsure,
    All,
}

/// Says which of a branch's orders belong in a sum.
pub(super) trait Covers: Fn(&Summary) -> Coverage {}
impl<T: Fn(&Summary) -> Coverage> Covers for T {}

impl Coverage {
    pub fn of(any: bool, all: impl FnOnce() -> bool) -> Self {
        match any {
            true if all() => Self::All,
            true => Self::Unsure,
            false => Self::None,
        }
    }
}

/// An order at which a taker's self-trade instruction cancels the taker (ST-1, LL-8).
#[derive(Clone, Copy)]
struct Barrier {
    price: Price,
    priority: u64,
    /// The taker meets it in the step for its own broker.
    is_own: bool,
}

/// The groups of orders with which a taker's self-trade instruction forbids it to trade.
pub(super) fn forbidden(taker: &Order, terms: &Terms) -> impl Iterator<Item = Owner> {
    let (broker, key) = (taker.broker, terms.forbidden_key(Phase::Continuous));
    key.into_iter().flat_map(move |key| {
        let kinds = [(true, true), (true, false), (false, true), (false, false)];
        kinds.map(|(long_life, is_preferred)| Owner { broker, key, long_life, is_preferred })
    })
}

impl DarkView<'_> {
    /// The volume of a group's orders that are `wanted` and that `coverage` counts. It stops adding
    /// once it has `enough`. For one order, `coverage` must be sure.
    pub(super) fn volume(
        &self,
        side: Side,
        group: Group,
        wanted: &Wanted,
        enough: Quantity,
        coverage: impl Covers,
    ) -> Quantity {
        let mut volume = Quantity::ZERO;
        self.book.dark[side].walk(group, |Node { summary: orders, .. }| {
            match wanted.admits_any(orders).then(|| coverage(orders)) {
                None | Some(Coverage::None) => {}
                Some(Coverage::All) if wanted.admits_all(orders) => volume += orders.volume,
                _ => return Next::Children,
            }
            if volume >= enough { Next::Stop } else { Next::Sibling }
        });
        volume
    }

    /// Whether `volume` comes to `needed`, leaving out the `forbidden` groups.
    pub(super) fn has_volume(
        &self,
        side: Side,
        forbidden: impl Iterator<Item = Owner>,
        wanted: &Wanted,
        needed: Quantity,
        coverage: impl Covers,
    ) -> bool {
        let volume = |group, enough| self.volume(side, group, wanted, enough, &coverage);
        // The forbidden orders are in everybody's trees too, so those must have that much more.
        let needed = forbidden.fold(needed, |sum, it| sum + volume(Group::Owner(it), EVERYTHING));
        volume(Group::All, needed) >= needed
    }

    /// How many of `orders` work at `price` or better.
    pub(super) fn coverage_reaching(&self, orders: &Summary, price: Price) -> Coverage {
        let all = || orders.priority.is_one_value() || self.reaches(orders.worst(), price);
        Coverage::of(self.reaches(orders.best(), price), all)
    }
}

impl DarkQueue<'_> {
    /// True only if a taker that has taken nothing yet would fill less than `least`. It takes no
    /// dark order beyond `furthest`, and no more than `visible` gives of other volume up to a price.
    pub fn falls_short(
        &self,
        pass: &Pass,
        least: Quantity,
        furthest: Price,
        visible: impl Fn(Price) -> Quantity,
    ) -> bool {
        let (side, Wanted { interaction, .. }) = (pass.taker.side, self.wanted);
        // Taking displayed volume can leave the NBBO as wide as the away quote on that side.
        let local = self.view.local.of(self.side).filter(|_| !pass.reach.takes_visible());
        let nbbo = self.view.local.with(self.side, local).best(pass.book.status.away);
        let fair = self.view.furthest_fair(pass.state, nbbo, side, self.wanted.stated);
        let furthest = side.within(side.within(self.furthest, Some(furthest)), fair);
        // It lacks what it needs either by its limit, or by an order that would cancel it first.
        let lacks = |wanted: Wanted, limit: Price, needed: Quantity| {
            let dark_limit = side.within(furthest, Some(limit));
            let from_dark =
                |price| Some(visible(price)).filter(|&it| it < needed).map(|it| needed - it);
            from_dark(limit)
                .is_some_and(|needed| !self.has_up_to(pass, &wanted, dark_limit, needed))
                || self.barriers(pass, dark_limit).any(|barrier| {
                    from_dark(barrier.price)
                        .is_some_and(|needed| !self.has_before(pass, &wanted, barrier, needed))
                })
        };
        // To go on to smaller orders, it must first be left with less than its MIS (DK-11).
        let lapse = || pass.remaining - interaction + Quantity(1);
        (!interaction.is_zero() && lacks(self.wanted, self.limit(pass), lapse().min(least)))
            || lacks(Wanted { interaction: Quantity::ZERO, ..self.wanted }, pass.reach.limit, least)
    }

    fn has_up_to(&self, pass: &Pass, wanted: &Wanted, limit: Price, needed: Quantity) -> bool {
        let Self { view, side, .. } = *self;
        let coverage = |orders: &Summary| view.coverage_reaching(orders, limit);
        view.has_volume(side, forbidden(pass.taker, pass.terms), wanted, needed, coverage)
    }

    /// Whether the taker may get `needed` from the orders that it meets before `barrier`.
    fn has_before(&self, pass: &Pass, wanted: &Wanted, barrier: Barrier, needed: Quantity) -> bool {
        let Self { view, side, .. } = *self;
        let better = side.advance(barrier.price, Price(1));
        // At the barrier's price, only orders earlier than `before` count.
        let volume = |group, before: u64, enough| {
            view.volume(side, group, wanted, enough, |orders: &Summary| {
                // No barrier has a MinQty, so at its price every privileged order comes first.
                let goes_first = is_privileged(pass, orders.family);
                let price = |time| if goes_first || time < before { barrier.price } else { better };
                let all = || view.reaches(orders.worst(), price(orders.priority.max));
                Coverage::of(view.reaches(orders.best(), price(orders.priority.min)), all)
            })
        };
        let (own_before, others_before) =
            if barrier.is_own { (barrier.priority, 0) } else { (u64::MAX, barrier.priority) };
        // The own broker's orders are in everybody's trees too, but are met at an earlier step.
        let brought_forward = pass.own.map(Group::Broker).map_or(Quantity::ZERO, |own| {
            volume(own, own_before, EVERYTHING) - volume(own, others_before, EVERYTHING)
        });
        let needed = forbidden(pass.taker, pass.terms).fold(needed, |sum, owner| {
            let is_own = owner.is_preferred && pass.own.is_some();
            let before = if is_own { own_before } else { others_before };
            sum + volume(Group::Owner(owner), before, EVERYTHING)
        });
        brought_forward + volume(Group::All, others_before, needed) >= needed
    }

    /// Some orders up to `limit` that the taker surely cannot get past.
    fn barriers(&self, pass: &Pass, limit: Price) -> impl Iterator<Item = Barrier> {
        let Self { view, side, .. } = *self;
        let cancels_taker = move |owner: &Owner| match pass.terms.self_trade {
            // LL-8: these two cancel the taker only where they may not do their usual work.
            Some(SelfTrade::CancelOldest) => owner.long_life,
            Some(SelfTrade::Decrement) => {
                owner.long_life || pass.taker.time_in_force == TimeInForce::FillOrKill
            }
            _ => true,
        };
        // One with a MinQty might be passed over.
        let wanted = Wanted { remaining: Quantity::ZERO, ..self.wanted };
        forbidden(pass.taker, pass.terms).filter(cancels_taker).filter_map(move |owner| {
            let first = view.best(side, Group::Owner(owner), None, |orders, _| {
                let price = wanted.admits_any(orders).then(|| view.price(orders.best()))?;
                let price = price.filter(|&it| side.reaches(it, limit))?;
                let best = (side.rank(price), Reverse(orders.priority.min));
                Some(Bound { best, is_met: orders.priority.is_one_value() })
            });
            let (price, priority) = first.map(|(rank, Reverse(it))| (side.price(rank), it))?;
            // The nearer the next displayed price, the less is fair.
            let just_behind = side.advance(price, Price(-1));
            let local = view.local.of(side).map(|best| match pass.reach.takes_visible() {
                true => side.within(best, Some(just_behind)),
                false => best,
            });
            let is_own = owner.is_preferred && pass.own.is_some();
            let is_fair = view.check_fair(pass, price, local).is_ok();
            is_fair.then_some(Barrier { price, priority, is_own })
        })
    }
}
