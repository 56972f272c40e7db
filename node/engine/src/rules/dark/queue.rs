//! The dark tier as one taker meets it: by price, broker and time, less the orders that a size
//! condition or the duty of price improvement makes it pass over (DK-8, DK-10, DK-11).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::Continue;

use super::*;
use crate::book::dark::{Family, Group, Shape, Summary, TooSmall, Wanted};
use crate::observer::PassedOver;
use crate::rules::allocation::{Onward, Pass};
use crate::rules::minimum_fill::least_fill;

/// A step of the allocation order among dark orders at one price.
struct Step {
    name: AllocationStep,
    /// It is for the MinQty orders that some editions rank first.
    is_privileged: bool,
    /// It is for the taker's own broker.
    is_own: bool,
}

const STEPS: [Step; 4] = [
    Step { name: AllocationStep::MinQuantitySameBroker, is_privileged: true, is_own: true },
    Step { name: AllocationStep::MinQuantity, is_privileged: true, is_own: false },
    Step { name: AllocationStep::SameBroker, is_privileged: false, is_own: true },
    Step { name: AllocationStep::Time, is_privileged: false, is_own: false },
];

/// Whether a family's orders are met in the privileged steps.
pub(super) fn is_privileged(pass: &Pass, family: Family) -> bool {
    pass.state.switches.privileged_min_quantity && family == Family::MidpointWithMinQuantity
}

impl Pass<'_> {
    /// What it asks of dark orders with what remains of it.
    fn wanted(&self, before_priority: u64) -> Wanted {
        let (stated, remaining) = (self.taker.stated(), self.remaining);
        let interaction = self.terms.kind.condition().least_interaction(remaining);
        Wanted { before_priority, interaction, stated, remaining }
    }

    /// Puts one dark order, which works at `price`, to the tests that the queue puts to branches.
    pub fn check_dark(&self, order: &Order, price: Price) -> Result<(), PassedOver> {
        let wanted = self.wanted(self.reach.dark_before().unwrap_or_default());
        wanted.check(&Summary::of(order, self.state.orders.terms(order)))?;
        // By the time that it meets a dark order, it has taken what it may of the levels up to it.
        let mut levels = self.opposite().best_first().map(|id| self.opposite().level(id).price);
        let local =
            levels.find(|&at| !(self.reach.takes_visible() && order.side.reaches(at, price)));
        DarkView::new(self.book).check_fair(self, price, local)
    }

    pub fn is_privileged(&self, order: &Order) -> bool {
        is_privileged(self, Family::of(self.state.orders.terms(order)))
    }
}

impl DarkView<'_> {
    /// DK-8, where `local` is the best displayed price still standing.
    pub(super) fn check_fair(
        &self,
        pass: &Pass,
        price: Price,
        local: Option<Price>,
    ) -> Result<(), PassedOver> {
        let side = pass.taker.side;
        let nbbo = self.local.with(side.opposite(), local).best(self.away);
        match self.fair_limit(pass, nbbo, price) {
            _ if !nbbo.contains(price) => Err(PassedOver::OutsideNbbo(nbbo)),
            Some(limit) if !side.reaches(limit, price) => Err(PassedOver::NoImprovement(nbbo)),
            _ if local == Some(price) => Err(PassedOver::StillDisplayed),
            _ => Ok(()),
        }
    }
}

/// Branches yet to be opened, the best price and earliest time on top.
type Frontier = BinaryHeap<(i64, Reverse<u64>, Slot)>;

/// A queue's lists, kept from one taker to the next so that their memory is reused.
#[derive(Default)]
pub(in crate::rules) struct Frontiers {
    steps: [Frontier; STEPS.len()],
    met: Vec<Slot>,
}

pub(in crate::rules) struct DarkQueue<'a> {
    pub(super) view: DarkView<'a>,
    /// The resting orders' side.
    pub(super) side: Side,
    pub(super) wanted: Wanted,
    /// The taker takes no dark order beyond this.
    pub(super) furthest: Price,
    /// Its limit, held back to any order that is too small for its MIS.
    held_at: Option<Price>,
    /// The last price at which DK-8 made it pass over every order.
    unfair_at: Option<Price>,
    steps: &'a mut [Frontier; STEPS.len()],
    /// Orders met while the taker's MIS was in force.
    met: &'a mut Vec<Slot>,
}

impl<'a> DarkQueue<'a> {
    /// `None` only if the taker would do nothing here.
    pub fn new(pass: &Pass<'a>, frontiers: &'a mut Frontiers) -> Option<Self> {
        let before_priority = pass.reach.dark_before()?;
        let has_orders = !pass.book.dark[pass.taker.side.opposite()].is_empty();
        has_orders.then(|| Self::open(pass, before_priority, frontiers))?
    }

    #[inline(never)]
    fn open(pass: &Pass<'a>, before_priority: u64, frontiers: &'a mut Frontiers) -> Option<Self> {
        let (view, side) = (DarkView::new(pass.book), pass.taker.side.opposite());
        view.side_ceiling(side).filter(|&best| side.reaches(best, pass.reach.limit))?;
        let wanted = pass.wanted(before_priority);
        // Finding what holds it is the most costly step, and needless if it can meet nothing.
        let trees = &pass.book.dark[side];
        let admits = |root| wanted.admits_any(&trees.node(root).summary);
        let meets_visible = pass.reach.takes_visible() && pass.opposite().reaches(pass.reach.limit);
        if !meets_visible && !trees.roots(Group::All).any(admits) {
            return None;
        }
        // DK-8: no dark fill is outside the NBBO, so none is beyond the away quote.
        let furthest = pass.taker.side.within(pass.reach.limit, pass.book.status.away.of(side));
        let too_small = TooSmall { interaction: wanted.interaction, before_priority };
        let held_at = Some(view.held(pass.taker.side, pass.reach.limit, too_small));
        let Frontiers { steps, met } = frontiers;
        met.clear();
        let mut queue = Self { view, side, wanted, furthest, held_at, unfair_at: None, steps, met };
        let least = least_fill(pass.taker, pass.terms);
        // A taker of visible volume has been through `minimum_fill`, which asks this itself.
        if !least.is_zero()
            && !pass.reach.takes_visible()
            && queue.falls_short(pass, least, furthest, |_| Quantity::ZERO)
        {
            return None;
        }
        queue.start(pass);
        Some(queue)
    }

    /// How far the taker may go now: an MIS order does not go past an order too small for it.
    pub fn limit(&self, pass: &Pass) -> Price {
        pass.taker.side.within(pass.reach.limit, self.held_at)
    }

    pub fn next_price(&mut self, pass: &Pass) -> Option<Price> {
        self.wanted.remaining = pass.remaining;
        // The own broker's orders are in everybody's trees too, so their steps add no price.
        let ranks = (0..STEPS.len()).filter(|&step| !STEPS[step].is_own);
        let best = ranks.filter_map(|step| self.peek(step)).map(|(rank, _)| rank).max();
        best.map(|rank| self.side.price(rank))
    }

    /// Takes the dark orders at `price`, where `local` is the best displayed price still standing.
    pub fn take_at(&mut self, pass: &mut Pass, price: Price, local: Option<Price>) -> Onward {
        if self.view.check_fair(pass, price, local).is_err() {
            self.unfair_at = Some(price);
        }
        loop {
            self.follow(pass);
            let Some((slot, step)) = self.pop_at(price) else { return Continue(()) };
            if pass.had_its_turn(slot, step) {
                continue;
            }
            // When the MIS lapses the queue starts again, and must not offer the same order twice.
            if !self.wanted.interaction.is_zero() {
                self.met.push(slot);
            } else if self.met.binary_search(&slot).is_ok() {
                continue;
            }
            pass.meet(slot, price, Tier::Dark, step)?;
        }
    }

    /// Keeps up with what remains of the taker. When its MIS lapses, the orders that were too
    /// small are in its reach again.
    fn follow(&mut self, pass: &Pass) {
        self.wanted.remaining = pass.remaining;
        if pass.remaining < self.wanted.interaction {
            self.wanted.interaction = Quantity::ZERO;
            self.held_at = None;
            self.met.sort_unstable();
            self.start(pass);
        }
    }

    fn start(&mut self, pass: &Pass) {
        let has_privilege = pass.state.switches.privileged_min_quantity;
        for (index, step) in STEPS.iter().enumerate() {
            self.steps[index].clear();
            let group = if step.is_own { pass.own.map(Group::Broker) } else { Some(Group::All) };
            let Some(group) = group.filter(|_| has_privilege || !step.is_privileged) else {
                continue;
            };
            let trees = &self.view.book.dark[self.side];
            for root in trees.roots(group) {
                if step.is_privileged == is_privileged(pass, trees.node(root).summary.family) {
                    self.push(index, root);
                }
            }
        }
    }

    /// Removes the next order at `price`, and any passed over at better prices.
    fn pop_at(&mut self, price: Price) -> Option<(Slot, AllocationStep)> {
        let wanted = self.side.rank(price);
        for (index, step) in STEPS.iter().enumerate() {
            while let Some((rank, slot)) = self.peek(index).filter(|&(rank, _)| rank >= wanted) {
                self.steps[index].pop();
                if rank == wanted {
                    return Some((slot, step.name));
                }
            }
        }
        None
    }

    /// Opens branches until one step's first order is on top, and gives its price's rank.
    fn peek(&mut self, step: usize) -> Option<(i64, Slot)> {
        loop {
            let &(rank, _, id) = self.steps[step].peek()?;
            let node = self.view.book.dark[self.side].node(id);
            let are_unfair = |price| self.view.reaches(node.summary.worst(), price);
            let is_wanted =
                self.wanted.admits_any(&node.summary) && !self.unfair_at.is_some_and(are_unfair);
            match is_wanted.then_some(node.shape) {
                Some(Shape::Leaf(slot)) => return Some((rank, slot)),
                Some(Shape::Branch { children, .. }) => {
                    self.steps[step].pop();
                    children.into_iter().for_each(|child| self.push(step, child));
                }
                None => _ = self.steps[step].pop(),
            }
        }
    }

    fn push(&mut self, step: usize, id: Slot) {
        let (side, node) = (self.side, self.view.book.dark[self.side].node(id));
        if self.wanted.admits_any(&node.summary)
            && let Some(price) = self.view.price(node.summary.best())
            && side.reaches(price, side.opposite().within(self.furthest, self.held_at))
        {
            let earliest = Reverse(node.summary.priority.min);
            self.steps[step].push((side.rank(price), earliest, id));
        }
    }
}
