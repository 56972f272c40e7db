//! Whether a fill-or-kill or MinQty taker would fall short (CM-7, DK-10, ST-1).
//!
//! One that does makes no trade, so it must not cost a visit to each visible order in its reach.
//! This goes the way of `allocation`, but takes visible volume from running totals, many levels at
//! a time. It pauses only at the prices where something else happens.

use std::cmp::Reverse;
use std::ops::ControlFlow::{Break, Continue};

use super::allocation::{Onward, Pass, Reach, Sources};
use super::dark::{DarkQueue, Frontiers};
use super::*;
use crate::book::{Group, Position, Totals, Volume};

/// The least that a taker must fill if it is to fill at all, or zero.
pub(super) fn least_fill(taker: &Order, terms: &Terms) -> Quantity {
    match taker.time_in_force {
        TimeInForce::FillOrKill => taker.size().lots,
        _ => terms.kind.condition().least_fill(taker.size().lots),
    }
}

/// When a taker comes to an order's displayed volume (CM-1). Lower is sooner.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    rank: Reverse<i64>,
    step: Step,
    priority: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    lacks_preference: bool,
    lacks_long_life: bool,
}

impl Step {
    fn new(has_preference: bool, long_life: bool) -> Self {
        Self { lacks_preference: !has_preference, lacks_long_life: !long_life }
    }

    fn turn(self, Position { rank, priority, .. }: Position) -> Turn {
        Turn { rank, step: self, priority }
    }

    /// The volume that comes before `turn`, of a group that is met at this step.
    fn volume_before(self, group: &Totals, turn: Turn) -> Volume {
        group.partition(|position, _| self.turn(position) >= turn).sum_before
    }
}

/// The visible orders with which a taker's self-trade instruction forbids it to trade.
struct OwnOrders<'a>([Option<(Step, &'a Totals)>; 4]);

impl<'a> OwnOrders<'a> {
    fn new(pass: &Pass<'a>) -> Self {
        let key = pass.terms.forbidden_key(pass.book.status.phase);
        let Some(key) = key else { return Self([None; 4]) };
        // They are met at up to four steps of CM-1, and each step's are totalled apart.
        let kinds = [(true, true), (true, false), (false, true), (false, false)];
        Self(kinds.map(|(attributed, long_life)| {
            let group = Group::Keyed { broker: pass.taker.broker, key, long_life, attributed };
            let step = Step::new(attributed && pass.own.is_some(), long_life);
            Some((step, pass.opposite().group(group)?))
        }))
    }

    /// The volume of those that come before the first that `is_later`.
    fn volume_until(&self, is_later: impl Fn(Turn) -> bool) -> Volume {
        let groups = self.0.iter().flatten();
        let partitions =
            groups.map(|(step, group)| group.partition(|it, _| is_later(step.turn(it))));
        partitions.fold(Volume::default(), |sum, partition| sum + partition.sum_before)
    }

    /// The first at which the taker is cancelled: one that is Long Life (LL-8), or that brings
    /// their board lots to more than `tolerated`.
    fn barrier(&self, tolerated: Quantity) -> Option<Turn> {
        let firsts = self.0.iter().flatten().filter_map(|&(step, group)| {
            let is_too_much = |turn| self.volume_until(|other| other > turn).lots > tolerated;
            let partition =
                group.partition(|it, _| !step.lacks_long_life || is_too_much(step.turn(it)));
            partition.key_after.map(|position| step.turn(position))
        });
        firsts.min()
    }
}

/// Where the dry run met an order that cancels the taker.
struct Barrier {
    turn: Turn,
    /// What the taker's own orders display before it, at its price.
    own_shown: Quantity,
}

/// A pass that only counts what it fills.
struct DryRun<'a> {
    pass: Pass<'a>,
    least: Quantity,
    own: OwnOrders<'a>,
    /// The visible volume at the prices counted so far: that of others, and the taker's own.
    others_counted: Quantity,
    own_counted: Quantity,
    barrier: Option<Barrier>,
}

impl Matcher<'_> {
    /// Whether a taker that may take visible volume would fill less than `least`.
    #[inline(never)]
    pub(super) fn falls_short(&mut self, slot: Slot, reach: Reach, least: Quantity) -> bool {
        let (orders, side) = (&self.state.orders, self.order(slot).side.opposite());
        let forbidden_key = self.terms(slot).forbidden_key(self.phase());
        self.book.visible[side].update_depth();
        if forbidden_key.is_some() {
            self.book.visible[side].gather_keyed(orders);
        }
        let meets_dark = reach.sources == Sources::All && !self.book.dark[side].is_empty();
        if meets_dark && self.falls_short_with_all_dark(slot, reach, least) {
            return true;
        }
        self.count(slot, reach, least).0 < least
    }

    /// The dry run visits dark orders one by one, so their totals are asked first.
    fn falls_short_with_all_dark(&mut self, slot: Slot, reach: Reach, least: Quantity) -> bool {
        let (filled, barrier) =
            self.count(slot, Reach { sources: Sources::Visible, ..reach }, least);
        let pass = Pass::new(self.book, self.state, slot, reach, &mut self.scratch.plan);
        let (side, count) = (pass.taker.side, DryRun::new(pass, least));
        // At one price, dark orders come after visible ones.
        let barrier = barrier.map(|turn| side.opposite().price(turn.rank.0));
        let furthest = barrier.map_or(reach.limit, |price| side.advance(price, Price(-1)));
        let depth = count.pass.opposite().depth();
        let visible = |price| match barrier {
            Some(barrier) if side.reaches(price, barrier) => filled,
            _ => count.others(depth.reaching(price), count.own_reaching(price)),
        };
        // ODD-4: the market maker would supply whatever is missing.
        count.pass.guarantee().is_none()
            && DarkQueue::new(&count.pass, &mut self.scratch.frontiers)
                .is_some_and(|dark| dark.falls_short(&count.pass, least, furthest, visible))
    }

    /// What the taker fills until it is known whether that comes to `least`, and any turn at which
    /// it is cancelled first.
    fn count(&mut self, slot: Slot, reach: Reach, least: Quantity) -> (Quantity, Option<Turn>) {
        let side = self.order(slot).side.opposite();
        let pass = Pass::new(self.book, self.state, slot, reach, &mut self.scratch.plan);
        let mut count = DryRun::new(pass, least);
        _ = count.by_price(&mut self.scratch.frontiers);
        let DryRun { pass: Pass { filled, own: broker, .. }, barrier, .. } = count;
        let Some(Barrier { turn, own_shown }) = barrier.filter(|_| filled < least) else {
            return (filled, None);
        };
        // It also fills what others display ahead of the order that cancels it.
        (filled + (self.shown_before(side, turn, broker) - own_shown), Some(turn))
    }

    /// What is displayed at the price of `turn` and before it, for a taker that prefers `broker`.
    fn shown_before(&mut self, side: Side, turn: Turn, broker: Option<BrokerId>) -> Quantity {
        let (levels, orders) = (&mut self.book.visible[side], &self.state.orders);
        let Some(level) = levels.at(side.price(turn.rank.0)) else { return Quantity::ZERO };
        let mut shown = Quantity::ZERO;
        for long_life in [true, false] {
            let mut before = |broker, has_preference| {
                let queue = levels.gather_queue(orders, level, broker, long_life);
                let step = Step::new(has_preference, long_life);
                queue.map_or(Quantity::ZERO, |queue| step.volume_before(queue, turn).shown)
            };
            shown += before(None, false);
            if broker.is_some() {
                // The broker's orders are in everybody's queue too, but are met at an earlier step.
                shown = shown + before(broker, true) - before(broker, false);
            }
        }
        shown
    }
}

impl<'a> DryRun<'a> {
    fn new(pass: Pass<'a>, least: Quantity) -> Self {
        let (own, zero) = (OwnOrders::new(&pass), Quantity::ZERO);
        Self { pass, least, own, others_counted: zero, own_counted: zero, barrier: None }
    }

    fn by_price(&mut self, frontiers: &'a mut Frontiers) -> Onward {
        // STS-1: no dark order, guarantee or self-trade instruction has a part in it.
        if self.pass.book.status.phase == Phase::SpecialSession {
            return self.take_visible(self.pass.reach.limit);
        }
        let (side, depth) = (self.pass.taker.side, self.pass.opposite().depth());
        let guarantee = self.pass.guarantee();
        let mut dark = DarkQueue::new(&self.pass, frontiers);
        let limit = |dark: &Option<DarkQueue>, pass: &Pass| {
            dark.as_ref().map_or(pass.reach.limit, |dark| dark.limit(pass))
        };
        loop {
            let dark_price = dark.as_mut().and_then(|dark| dark.next_price(&self.pass));
            // Visible volume is counted in one go up to the next price at which anything else
            // happens.
            let pauses = [dark_price, guarantee.map(|(_, at)| at), self.interaction_lapses_at()];
            let price = pauses.into_iter().fold(limit(&dark, &self.pass), |a, b| side.within(a, b));
            self.take_visible(price)?;
            if let Some(dark) = &mut dark {
                dark.take_at(&mut self.pass, price, depth.price_behind(price))?;
                self.go_on_if_undecided()?;
            }
            if let Some((maker, _)) = guarantee.filter(|&(_, at)| at == price) {
                return self.pass.take_guarantee(maker, price);
            }
            if price == limit(&dark, &self.pass) {
                return Continue(());
            }
        }
    }

    /// Takes what is left of the visible volume at `price` or better.
    fn take_visible(&mut self, price: Price) -> Onward {
        let side = self.pass.taker.side.opposite();
        let barrier = self.own.barrier(self.own_lots_tolerated());
        let Some(turn) = barrier.filter(|it| it.rank.0 >= side.rank(price)) else {
            self.count(self.pass.opposite().depth().reaching(price), self.own_reaching(price));
            return self.go_on_if_undecided();
        };
        // Whole levels count only up to the barrier's price. Within it, `shown_before` takes over.
        let own_ahead = self.own.volume_until(|other| other.rank >= turn.rank);
        self.count(self.pass.opposite().depth().ahead_of(side.price(turn.rank.0)), own_ahead);
        let own_shown = self.own.volume_until(|other| other >= turn).shown - own_ahead.shown;
        self.barrier = Some(Barrier { turn, own_shown });
        Break(())
    }

    /// Moves on to the point before which there is `all` this volume, `own` included.
    fn count(&mut self, all: Volume, own: Volume) {
        let others = self.others(all, own);
        let taken = others - self.others_counted;
        // ST-1: its own orders fill nothing, but a decrement uses the taker up against them.
        let decrements = self.pass.terms.self_trade == Some(SelfTrade::Decrement);
        let lost = if decrements { own.lots - self.own_counted } else { Quantity::ZERO };
        // Whole levels are counted at once, so this can be more than the taker had.
        self.pass.filled += taken;
        self.pass.remaining = self.pass.remaining.saturating_sub(taken + lost);
        (self.others_counted, self.own_counted) = (others, own.lots);
    }

    fn go_on_if_undecided(&self) -> Onward {
        let Pass { filled, remaining, .. } = self.pass;
        let is_undecided = filled < self.least && self.least <= filled + remaining;
        if is_undecided { Continue(()) } else { Break(()) }
    }

    /// How many board lots of its own the taker can meet, in all, and still fill its least.
    fn own_lots_tolerated(&self) -> Quantity {
        let Pass { filled, remaining, terms, .. } = self.pass;
        match terms.self_trade {
            Some(SelfTrade::CancelOldest) => Quantity(u64::MAX),
            Some(SelfTrade::Decrement) => self.own_counted + filled + remaining - self.least,
            _ => Quantity::ZERO,
        }
    }

    /// The price whose visible volume leaves less of the taker than its MIS (DK-11).
    fn interaction_lapses_at(&self) -> Option<Price> {
        let Pass { remaining, terms, .. } = self.pass;
        let least = Some(terms.kind.condition().least_interaction(remaining));
        let spare = remaining - least.filter(|least| !least.is_zero())?;
        let lapses =
            |price, all| self.others(all, self.own_reaching(price)) > self.others_counted + spare;
        self.pass.opposite().depth().first_where(lapses).1
    }

    fn own_reaching(&self, price: Price) -> Volume {
        let rank = self.pass.taker.side.opposite().rank(price);
        self.own.volume_until(|turn| turn.rank.0 < rank)
    }

    /// What the taker can have of `all` this volume, of which `own` is its own.
    fn others(&self, all: Volume, own: Volume) -> Quantity {
        match self.pass.reach.sources {
            Sources::Displayed => all.shown - own.shown,
            _ => all.lots - own.lots,
        }
    }
}
