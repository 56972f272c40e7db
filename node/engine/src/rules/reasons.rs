//! Gives an observer the reasons for fills. Each rule calls this once it has decided and before it
//! acts, and only if there is an observer, so nothing here is on the path of an ordinary command.
//!
//! A pass is quick because it never visits the orders that it passes over. So those are visited
//! here, and each is put to the tests by which the pass skipped it.

use std::cmp::Reverse;

use super::allocation::{Action, Pass, Reach, Sources};
use super::trades::Fill;
use super::{DarkView, Matcher};
use crate::collections::{Map, Slot};
use crate::model::*;
use crate::observer::{PassedOver::*, *};
use crate::state::{Location, Order, OrderImage};

/// Who takes, which decides the queue that it meets and the rules by which it chooses.
#[derive(Clone, Copy)]
pub(super) enum Taker {
    BoardLots(Slot, Reach),
    /// With the NBBO when it arrived.
    OddLot(Slot, Quote),
    Cross(OrderId),
}

impl Matcher<'_> {
    #[inline]
    pub(super) fn is_observed(&self) -> bool {
        self.scratch.observer.is_some()
    }

    pub(super) fn observer_wants(&mut self, subject: Subject) -> bool {
        self.scratch.observer.as_mut().is_some_and(|observer| observer.wants(subject))
    }

    pub(super) fn tell_observer(&mut self, reason: Reason) {
        if let Some(observer) = &mut self.scratch.observer {
            observer.tell(reason);
        }
    }

    /// For the plan that has just been made.
    #[cold]
    pub(super) fn explain_plan(&mut self, taker: Slot, reach: Reach) {
        self.explain(Taker::BoardLots(taker, reach), self.scratch.plan.clone());
    }

    /// For what `taker` is about to do.
    #[cold]
    pub(super) fn explain(&mut self, taker: Taker, plan: impl IntoIterator<Item = Action>) {
        let id = match taker {
            Taker::BoardLots(slot, _) | Taker::OddLot(slot, _) => self.order(slot).id,
            Taker::Cross(id) => id,
        };
        let (mut actions, mut side) = (Vec::new(), None);
        for action in plan {
            let mut is_wanted = false;
            if let Action::Take(slot, _) = action {
                let &Order { id: resting, side: resting_side, .. } = self.order(slot);
                is_wanted = self.observer_wants(Subject::Fill { taker: id, resting });
                side = side.or(is_wanted.then_some(resting_side));
            }
            actions.push((action, is_wanted));
        }
        // The queue is costly, and is not made unless some fill is wanted.
        if let Some(side) = side {
            self.tell_observer(Reason::Allocation(self.allocation(taker, side, &actions)));
        }
    }

    /// Follows a plan through the queue on `side`, with a choice for each action that is wanted.
    fn allocation(&self, taker: Taker, side: Side, actions: &[(Action, bool)]) -> Allocation {
        let (slots, mut queue): (Vec<_>, Vec<_>) = self.queue(taker, side).into_iter().unzip();
        let positions: Map<Slot, usize> = slots.iter().copied().zip(0..).collect();
        let (mut used, mut fills) = (Quantity::ZERO, Vec::new());
        // For each order at a price that the taker has left, how much of itself it had used by then.
        let (mut used_before, mut is_gone) = (Vec::new(), vec![false; queue.len()]);
        for &(action, is_wanted) in actions {
            // The market maker's fill ends a pass, as does the taker's own cancellation.
            let (Action::Take(slot, _) | Action::Cancel(slot) | Action::Decrement(slot)) = action
            else {
                break;
            };
            let Some(&chosen) = positions.get(&slot) else { break };
            let Queued { price, image: OrderImage { priority, .. }, .. } = queue[chosen];
            used_before.resize(queue[..chosen].partition_point(|it| it.price != price), used);
            let lots = self.order(slot).size().lots;
            let Action::Take(_, fill) = action else {
                // ST-1: a self-trade instruction removes it, and a decrement uses up as much of the taker.
                is_gone[chosen] = true;
                used += if matches!(action, Action::Decrement(_)) { lots } else { Quantity::ZERO };
                continue;
            };
            if is_wanted {
                let is_stuck = |it: &Queued| it.price.is_none() && it.image.priority < priority;
                let is_ahead = |&at: &usize| !is_gone[at] && (at < chosen || is_stuck(&queue[at]));
                let why = |at: usize| {
                    let used = used_before.get(at).copied().unwrap_or(used);
                    (at, self.why_passed_over(taker, used, slots[at], &queue[at], fill))
                };
                let passed_over = (0..queue.len()).filter(is_ahead).map(why).collect();
                fills.push(Choice { chosen, passed_over });
            }
            used += fill.quantity;
            queue[chosen].taken += fill.quantity;
            is_gone[chosen] = queue[chosen].taken >= lots;
        }
        let nbbo = if let Taker::OddLot(_, nbbo) = taker { nbbo } else { self.book.nbbo() };
        Allocation { nbbo, queue, fills }
    }

    /// The orders on `side` that have volume of the kind that `taker` is after, by price and time.
    fn queue(&self, taker: Taker, side: Side) -> Vec<(Slot, Queued)> {
        let (dark, close) = (DarkView::new(self.book), self.book.special_session_price());
        let queued = |slot| {
            let (order, size) = (self.order(slot), self.order(slot).size());
            // STS-1: every limit that reaches the close ranks as if at it.
            let limit = Some(side.within(order.limit, close));
            let is_odd = matches!(taker, Taker::OddLot(..));
            let volume = if is_odd { size.odd } else { size.lots };
            let price = match order.location {
                _ if volume.is_zero() => return None,
                Location::Visible => limit,
                Location::Dark if is_odd => limit,
                // A cross meets no dark order, and nor does anything in the special session.
                Location::Dark if close.is_none() && matches!(taker, Taker::BoardLots(..)) => {
                    dark.working_price(order, self.terms(slot))
                }
                _ => return None,
            };
            let image = OrderImage::of(self.order_ref(slot), order, &self.state.orders);
            Some((slot, Queued { image, price, taken: Quantity::ZERO }))
        };
        let slots = self.book.slots(&self.state.orders).into_iter();
        let mut queue: Vec<_> =
            slots.filter(|&it| self.order(it).side == side).filter_map(queued).collect();
        queue.sort_by_key(|(_, it)| (Reverse(it.price.map(|at| side.rank(at))), it.image.priority));
        queue
    }

    /// Why the order in `slot` does not get `fill`, from a taker that had `used` so much of itself.
    fn why_passed_over(
        &self,
        taker: Taker,
        used: Quantity,
        slot: Slot,
        queued: &Queued,
        fill: Fill,
    ) -> Option<PassedOver> {
        let order = self.order(slot);
        let (odd, is_within) = (order.size().odd, |nbbo: Quote| nbbo.contains(order.limit));
        let (taker, reach) = match taker {
            Taker::BoardLots(taker, reach) => (taker, reach),
            Taker::OddLot(..) if odd != fill.quantity => return Some(OddLotSize(odd)),
            Taker::OddLot(_, nbbo) => return (!is_within(nbbo)).then_some(OddLotOutsideNbbo),
            Taker::Cross(_) => return Some(NotInterfering),
        };
        let Some(price) = queued.price else { return Some(NotExecutable) };
        // The pass as it was when it came to this order.
        let mut no_plan = Vec::new();
        let mut pass = Pass::new(self.book, self.state, taker, reach, &mut no_plan);
        pass.remaining -= used;
        let (is_dark, is_rival) = (order.location == Location::Dark, price == fill.price);
        let is_reserve = queued.taken >= order.size().shown && fill.tier == Tier::Displayed;
        let skipped = match (is_dark, reach.sources) {
            (false, Sources::DarkBefore(u64::MAX)) => Some(TakerSeeksDark),
            (false, Sources::DarkBefore(_)) => Some(TakerRestsDark),
            (false, Sources::Displayed) if is_reserve => Some(BypassedReserve),
            (false, _) => (is_reserve && is_rival).then_some(ReserveTier),
            (true, Sources::Displayed) => Some(BypassedDark),
            (true, _) if is_rival && fill.tier != Tier::Dark => Some(DarkTier),
            (true, Sources::Visible) => Some(Uncrossing),
            (true, _) => pass.check_dark(order, price).err(),
        };
        // An order that nothing ruled out can only have lost to one at its own price.
        skipped.or_else(|| pass.later_step(order, fill.step).filter(|_| is_rival))
    }
}

impl Pass<'_> {
    /// What a resting order lacks to be met in `step`, which is one of its own tier's.
    fn later_step(&self, order: &Order, step: AllocationStep) -> Option<PassedOver> {
        use AllocationStep::*;
        let is_for_own = matches!(step, SameBroker | SameBrokerLongLife | MinQuantitySameBroker);
        Some(match step {
            MinQuantity | MinQuantitySameBroker if !self.is_privileged(order) => NotPrivileged,
            _ if is_for_own && order.broker != self.taker.broker => OtherBroker,
            _ if is_for_own && order.preferred_broker() != self.own => NoBrokerPreference,
            LongLife | SameBrokerLongLife if !order.long_life => NotLongLife,
            _ => return None,
        })
    }
}
