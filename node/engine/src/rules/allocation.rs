//! Who trades with a taker, and in what order (CM-1 to CM-3, CM-7).
//!
//! A pass only reads the book and writes a plan. So working prices stand still during it (DK-7),
//! and a fill-or-kill or MinQty order that falls short has changed nothing.

use std::ops::ControlFlow::{self, Break, Continue};

use super::dark::{DarkQueue, Frontiers};
use super::minimum_fill::least_fill;
use super::trades::Fill;
use super::*;
use crate::book::{Book, Levels};

/// One thing that a taker does.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Take(Slot, Fill),
    /// The market maker's minimum guaranteed fill.
    Guarantee(Broker, Fill),
    /// A self-trade instruction cancels the taker or a resting order.
    Cancel(Slot),
    /// The taker and this resting order reduce each other.
    Decrement(Slot),
}

/// How far a taker may go, and into what.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub limit: Price,
    pub sources: Sources,
}

impl Reach {
    pub fn takes_visible(self) -> bool {
        !matches!(self.sources, Sources::DarkBefore(_))
    }

    /// The time priority before which it takes dark orders, if it takes any.
    pub fn dark_before(self) -> Option<u64> {
        match self.sources {
            Sources::All => Some(u64::MAX),
            Sources::DarkBefore(priority) => Some(priority),
            Sources::Visible | Sources::Displayed => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sources {
    /// Every tier, and the market maker.
    All,
    /// Displayed volume and reserve.
    Visible,
    /// Displayed volume alone.
    Displayed,
    /// Dark orders with a time priority earlier than this.
    DarkBefore(u64),
}

/// Whether a taker goes any further.
pub(super) type Onward = ControlFlow<()>;

/// One taker's way through the opposite side.
pub(super) struct Pass<'a> {
    pub book: &'a Book,
    pub state: &'a State,
    pub slot: Slot,
    pub taker: &'a Order,
    pub terms: &'a Terms,
    pub reach: Reach,
    /// The taker's broker, if it has broker preference.
    pub own: Option<BrokerId>,
    pub remaining: Quantity,
    pub filled: Quantity,
    pub plan: &'a mut Vec<Action>,
}

impl<'a> Pass<'a> {
    #[inline(always)]
    pub fn new(
        book: &'a Book,
        state: &'a State,
        slot: Slot,
        reach: Reach,
        plan: &'a mut Vec<Action>,
    ) -> Self {
        plan.clear();
        let taker = &state.orders[slot];
        let terms = state.orders.terms(taker);
        // CM-3: a bypass order takes by time, whoever the broker is.
        let own = taker.preferred_broker().filter(|_| reach.sources != Sources::Displayed);
        let (remaining, filled) = (taker.size().lots, Quantity::ZERO);
        Self { book, state, slot, taker, terms, reach, own, remaining, filled, plan }
    }

    /// Writes the plan, which is empty if the taker would do nothing.
    pub fn run(mut self, frontiers: &'a mut Frontiers) {
        _ = match self.book.status.phase {
            Phase::SpecialSession => self.at_special_session_price(),
            _ => self.by_price(frontiers),
        };
        debug_assert!(self.filled + self.remaining <= self.taker.size().lots, "a taker overfills");
        // CM-7, DK-10: all or nothing. Where there is visible volume, `minimum_fill` has seen to it.
        if self.filled < least_fill(self.taker, self.terms) {
            debug_assert!(!self.reach.takes_visible(), "a shortfall was not foreseen");
            self.plan.clear();
        }
    }

    /// Best price first. At one price: displayed volume, reserve, dark orders, the market maker.
    fn by_price(&mut self, frontiers: &'a mut Frontiers) -> Onward {
        let (side, opposite) = (self.taker.side, self.opposite());
        let takes_visible = self.reach.takes_visible();
        let guarantee = self.guarantee();
        let mut dark = DarkQueue::new(self, frontiers);
        let mut levels = opposite.best_first();
        let mut level = levels.next();
        let price_of = |level: Option<Slot>| level.map(|level| opposite.level(level).price);
        loop {
            let visible_price = price_of(level).filter(|_| takes_visible);
            let dark_price = dark.as_mut().and_then(|dark| dark.next_price(self));
            // DK-11: an MIS can hold the taker back, and can lapse on the way.
            let limit = dark.as_ref().map_or(self.reach.limit, |dark| dark.limit(self));
            let price = side.opposite().best(visible_price, dark_price);
            let Some(price) = price.filter(|&price| side.reaches(limit, price)) else {
                return Continue(());
            };
            if let Some(here) = level.filter(|_| visible_price == Some(price)) {
                let first_action = self.plan.len();
                self.take_displayed(here, price)?;
                self.take_reserves(first_action)?;
                level = levels.next();
            }
            if let Some(dark) = &mut dark {
                // DK-8 is judged by the quote as the taker has left it, so by the next level.
                dark.take_at(self, price, price_of(level))?;
            }
            if let Some((maker, _)) = guarantee.filter(|&(_, at)| at == price) {
                return self.take_guarantee(maker, price);
            }
        }
    }

    /// The four steps within a tier, each by time.
    fn take_displayed(&mut self, level: Slot, price: Price) -> Onward {
        let (opposite, orders, own) = (self.opposite(), &self.state.orders, self.own);
        let queue = |broker, long_life| opposite.queue(orders, level, broker, long_life);
        if own.is_some() {
            self.take_slices(AllocationStep::SameBrokerLongLife, queue(own, true), price)?;
            self.take_slices(AllocationStep::SameBroker, queue(own, false), price)?;
        }
        self.take_slices(AllocationStep::LongLife, queue(None, true), price)?;
        self.take_slices(AllocationStep::Time, queue(None, false), price)
    }

    pub fn take_slices(
        &mut self,
        step: AllocationStep,
        queue: impl Iterator<Item = Slot>,
        price: Price,
    ) -> Onward {
        for slot in queue {
            if !self.had_its_turn(slot, step) {
                self.meet(slot, price, Tier::Displayed, step)?;
            }
        }
        Continue(())
    }

    /// A taker that gets this far has just taken every slice at the price, and reserves rank as
    /// their slices do. So the plan from `first_action` on is the reserve tier's queue.
    pub fn take_reserves(&mut self, first_action: usize) -> Onward {
        // CM-3: a bypass order leaves reserve alone.
        if self.reach.sources == Sources::Displayed {
            return Continue(());
        }
        for index in first_action..self.plan.len() {
            let Action::Take(slot, slice) = self.plan[index] else { continue };
            if !self.state.orders[slot].size().reserve().is_zero() {
                self.meet(slot, slice.price, Tier::Reserve, slice.step)?;
            }
        }
        Continue(())
    }

    /// Whether an order in everybody's queue has been met in a same-broker step already.
    pub fn had_its_turn(&self, slot: Slot, step: AllocationStep) -> bool {
        use AllocationStep::{LongLife, MinQuantity, Time};
        matches!(step, LongLife | MinQuantity | Time)
            && self.own.is_some()
            && self.state.orders[slot].preferred_broker() == self.own
    }

    /// Takes what it can of a resting order's volume in `tier`, unless that would be a forbidden self-trade.
    pub fn meet(&mut self, slot: Slot, price: Price, tier: Tier, step: AllocationStep) -> Onward {
        let instruction = self.self_trade_instruction(slot);
        if let Some(onward) = instruction.and_then(|it| self.prevent_self_trade(it, slot)) {
            return onward;
        }
        let size = self.state.orders[slot].size();
        // All that a dark order has is hidden, as a reserve is.
        let volume = if tier == Tier::Displayed { size.shown } else { size.reserve() };
        let quantity = volume.min(self.remaining);
        debug_assert!(self.taker.side.reaches(self.reach.limit, price), "a taker passes its limit");
        let kind = match self.book.status.phase {
            Phase::SpecialSession => TradeKind::SpecialSession,
            _ => TradeKind::Continuous,
        };
        // ST-1: the only instruction that lets the two trade is `manage`, which hides the trade.
        let fill = Fill { quantity, price, kind, tier, step, suppressed: instruction.is_some() };
        self.plan.push(Action::Take(slot, fill));
        self.filled += quantity;
        self.use_up(quantity)
    }

    pub fn use_up(&mut self, quantity: Quantity) -> Onward {
        self.remaining -= quantity;
        if self.remaining.is_zero() { Break(()) } else { Continue(()) }
    }

    pub fn opposite(&self) -> &'a Levels {
        &self.book.visible[self.taker.side.opposite()]
    }
}
