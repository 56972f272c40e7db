//! The dark tier as one taker meets it: by price, broker and time, less the orders that a size
//! condition or the duty of price improvement makes it pass over (DK-8, DK-10, DK-11).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::{self, Continue};

use super::DarkView;
use super::search::Wanted;
use crate::book::{Family, Shape};
use crate::collections::Slot;
use crate::rules::allocation::{Pass, Sources};
use crate::{AllocationStep, Price, Quantity, Side, Tier};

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

/// Branches yet to be opened, the best price and earliest time on top.
type Frontier = BinaryHeap<(i64, Reverse<u64>, Family, Slot)>;

/// A queue's lists, kept from one taker to the next so that their memory is reused.
#[derive(Default)]
pub(in crate::rules) struct Frontiers {
    steps: [Frontier; STEPS.len()],
    met: Vec<Slot>,
}

pub(in crate::rules) struct DarkQueue<'a> {
    view: DarkView<'a>,
    /// The resting orders' side.
    side: Side,
    wanted: Wanted,
    /// The best price of an order that is too small for the taker's MIS.
    too_small_at: Option<Price>,
    steps: &'a mut [Frontier; STEPS.len()],
    /// Orders met while the taker's MIS was in force.
    met: &'a mut Vec<Slot>,
}

impl<'a> DarkQueue<'a> {
    /// `None` if no dark order is within the taker's reach.
    #[inline]
    pub fn new(pass: &Pass<'a>, frontiers: &'a mut Frontiers) -> Option<Self> {
        let before_priority = match pass.reach.sources {
            Sources::All => u64::MAX,
            Sources::DarkBefore(priority) => priority,
            Sources::Visible | Sources::Displayed => return None,
        };
        let has_orders = !pass.book.dark[pass.taker.side.opposite()].is_empty();
        has_orders.then(|| Self::open(pass, before_priority, frontiers))?
    }

    fn open(pass: &Pass<'a>, before_priority: u64, frontiers: &'a mut Frontiers) -> Option<Self> {
        let (view, side) = (DarkView::new(pass.book), pass.taker.side.opposite());
        view.side_ceiling(side).filter(|&best| side.reaches(best, pass.reach.limit))?;
        let interaction = pass.terms.kind.condition().least_interaction(pass.remaining);
        let wanted = Wanted {
            limit: pass.taker.side.within(pass.reach.limit, pass.book.status.away.of(side)),
            before_priority,
            interaction,
            stated: pass.taker.stated(),
            remaining: pass.remaining,
        };
        let too_small_at =
            view.best_too_small(side, interaction, before_priority, |family, node| {
                view.ceiling(side, family, node)
            });
        let Frontiers { steps, met } = frontiers;
        met.clear();
        let mut queue = Self { view, side, wanted, too_small_at, steps, met };
        queue.start(pass);
        Some(queue)
    }

    /// How far the taker may go now: an MIS order does not go past an order too small for it.
    pub fn limit(&self, pass: &Pass) -> Price {
        pass.taker.side.within(pass.reach.limit, self.too_small_at)
    }

    pub fn next_price(&mut self, pass: &Pass) -> Option<Price> {
        self.wanted.remaining = pass.remaining;
        let ranks = (0..STEPS.len()).filter(|&step| !STEPS[step].is_own);
        let best = ranks.filter_map(|step| self.peek(step)).map(|(rank, _)| rank).max();
        best.map(|rank| self.side.price(rank))
    }

    /// Takes the dark orders at `price`, where `local` is the best displayed price still standing.
    pub fn take_at(
        &mut self,
        pass: &mut Pass,
        price: Price,
        local: Option<Price>,
    ) -> ControlFlow<()> {
        let is_fair = self.is_fair(pass, price, local);
        loop {
            self.follow(pass);
            if !is_fair && price == self.wanted.limit {
                // Nothing lies beyond, so there is no need to pass over these one by one.
                self.steps.iter_mut().for_each(Frontier::clear);
            }
            let Some((slot, step)) = self.pop_at(price) else { return Continue(()) };
            let resting = &pass.state.orders[slot];
            if !is_fair || pass.had_its_turn(resting, step) {
                continue;
            }
            if !self.wanted.interaction.is_zero() {
                self.met.push(slot);
            } else if self.met.binary_search(&slot).is_ok() {
                continue;
            }
            pass.meet(slot, resting.size().lots, price, Tier::Dark, step)?;
        }
    }

    /// DK-8.
    fn is_fair(&self, pass: &Pass, price: Price, local: Option<Price>) -> bool {
        let taker = pass.taker;
        let nbbo = self.view.local.with(self.side, local).best(pass.book.status.away);
        let limit = self.view.fair_limit(pass.state, nbbo, taker.side, taker.stated(), price);
        nbbo.contains(price)
            && local != Some(price)
            && limit.is_none_or(|limit| taker.side.reaches(limit, price))
    }

    /// Keeps up with what remains of the taker. When its MIS lapses, the orders that were too
    /// small take their places again.
    fn follow(&mut self, pass: &Pass) {
        self.wanted.remaining = pass.remaining;
        if pass.remaining < self.wanted.interaction {
            self.wanted.interaction = Quantity::ZERO;
            self.too_small_at = None;
            self.met.sort_unstable();
            self.start(pass);
        }
    }

    fn start(&mut self, pass: &Pass) {
        let has_privilege = pass.state.switches.privileged_min_quantity;
        for (step, &Step { is_privileged, is_own, .. }) in STEPS.iter().enumerate() {
            self.steps[step].clear();
            if (is_privileged && !has_privilege) || (is_own && pass.own.is_none()) {
                continue;
            }
            for (family, root) in self.view.book.dark[self.side].roots(pass.own.filter(|_| is_own))
            {
                if is_privileged == (has_privilege && family == Family::MidpointWithMinQuantity) {
                    self.push(step, family, root);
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
            let &(rank, _, family, id) = self.steps[step].peek()?;
            let node = self.view.book.dark[self.side].node(id);
            let shape = self.wanted.admits(&node.summary).then_some(node.shape);
            if let Some(Shape::Leaf(slot)) = shape {
                return Some((rank, slot));
            }
            self.steps[step].pop();
            if let Some(Shape::Branch { children, .. }) = shape {
                children.into_iter().for_each(|child| self.push(step, family, child));
            }
        }
    }

    fn push(&mut self, step: usize, family: Family, id: Slot) {
        let (side, node) = (self.side, self.view.book.dark[self.side].node(id));
        if self.wanted.admits(&node.summary)
            && let Some(price) = self.view.ceiling(side, family, node)
            && side.reaches(price, self.wanted.limit)
        {
            self.steps[step].push((
                side.rank(price),
                Reverse(node.summary.priority_min),
                family,
                id,
            ));
        }
    }
}
