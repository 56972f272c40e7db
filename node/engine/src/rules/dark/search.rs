//! Working prices with MIS holds (DK-11), for one order or as a bound on a whole branch.

use super::DarkView;
use crate::book::{Family, Node, Shape, Summary};
use crate::collections::{Map, Slot};
use crate::state::{Order, Place, Terms};
use crate::{Phase, Price, Quantity, Side};

/// What a taker, or the most willing of several, asks of the dark orders that it meets.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub limit: Price,
    pub before_priority: u64,
    pub interaction: Quantity,
    pub stated: Quantity,
    pub remaining: Quantity,
}

impl Wanted {
    /// Whether time and both sides' size conditions could let it trade with any of these.
    pub fn admits(&self, resting: &Summary) -> bool {
        resting.priority_min < self.before_priority
            && resting.open_max >= self.interaction
            && resting.interaction_min <= self.stated
            && resting.fill_min <= self.remaining
    }
}

impl DarkView<'_> {
    /// The price at which a dark order rests, or `None` if it cannot trade now.
    pub fn working_price(&self, order: &Order, terms: &Terms) -> Option<Price> {
        let is_awake = self.book.status.phase == Phase::Continuous && order.place == Place::Dark;
        self.exact(order.side, Family::of(terms), &Summary::of(order, terms)).filter(|_| is_awake)
    }

    /// No order under `node` works at a better price than this. For a leaf it is exact.
    pub(super) fn ceiling(&self, side: Side, family: Family, node: &Node) -> Option<Price> {
        match node.shape {
            Shape::Leaf(_) => self.exact(side, family, &node.summary),
            Shape::Branch { .. } => self.held_by_plain_orders(side, family, &node.summary),
        }
    }

    /// The same bound, leaving out MIS holds.
    pub(super) fn unheld(&self, side: Side, family: Family, orders: &Summary) -> Option<Price> {
        self.pegged(side, family, orders.offset_max, side.price(orders.limit_rank_max))
    }

    /// No order on `side` works at a better price than this. It is a quick bound, and seldom loose.
    pub(super) fn side_ceiling(&self, side: Side) -> Option<Price> {
        let ranks = self.book.dark[side].extremes().filter_map(|(family, most)| {
            let price = self.pegged(side, family, most.offset, side.price(most.limit_rank))?;
            Some(side.rank(price))
        });
        ranks.max().map(|rank| side.price(rank))
    }

    /// The best price on a side, leaving out MIS holds. It costs a step for each doubling of the
    /// number of different offsets, however many orders there are.
    pub(super) fn best_unheld(&self, side: Side) -> Option<Price> {
        self.best(side, Node::has_one_offset, |family, node| {
            self.unheld(side, family, &node.summary)
        })
    }

    /// The best working price among the dark orders on `side` that are earlier than
    /// `before_priority` and too small for `interaction`, each priced by `price_of`.
    pub(super) fn best_too_small(
        &self,
        side: Side,
        interaction: Quantity,
        before_priority: u64,
        price_of: impl Fn(Family, &Node) -> Option<Price>,
    ) -> Option<Price> {
        if interaction.is_zero() {
            return None;
        }
        self.best(side, Node::is_leaf, |family, node| {
            let Summary { open_min, priority_min, .. } = node.summary;
            (open_min < interaction && priority_min < before_priority)
                .then(|| price_of(family, node))?
        })
    }

    fn exact(&self, side: Side, family: Family, order: &Summary) -> Option<Price> {
        let at_most = self.held_by_plain_orders(side, family, order)?;
        let at_least = self.held(side, at_most, order, |family, node| {
            self.unheld(side.opposite(), family, &node.summary)
        });
        if at_least == at_most {
            return Some(at_most);
        }
        let chained_holds = self.chained_holds.get_or_init(|| self.chain_holds());
        chained_holds.get(&order.priority_min).copied().or(Some(at_most))
    }

    /// The price as held by orders that have no MIS, whose own prices nothing can hold.
    fn held_by_plain_orders(&self, side: Side, family: Family, orders: &Summary) -> Option<Price> {
        Some(self.held(side, self.unheld(side, family, orders)?, orders, |family, node| {
            let has_plain_order = node.summary.interaction_min.is_zero();
            has_plain_order.then(|| self.unheld(side.opposite(), family, &node.summary))?
        }))
    }

    /// `price`, held at any earlier opposite order that is too small for all of `orders`.
    fn held(
        &self,
        side: Side,
        price: Price,
        orders: &Summary,
        price_of: impl Fn(Family, &Node) -> Option<Price>,
    ) -> Price {
        let Summary { interaction_min, priority_min, .. } = *orders;
        let crossing =
            |family, node: &Node| price_of(family, node).filter(|&it| side.reaches(price, it));
        self.best_too_small(side.opposite(), interaction_min, priority_min, crossing)
            .unwrap_or(price)
    }

    /// Prices every MIS order that crosses the other side. Only an earlier order can hold a later
    /// one, so going by time needs no recursion, however long the chain.
    fn chain_holds(&self) -> Map<u64, Price> {
        let mut crossing = Vec::new();
        for side in Side::BOTH {
            let Some(opposite) = self.best_unheld(side.opposite()) else { continue };
            let price = |family, node: &Node| {
                self.unheld(side, family, &node.summary).filter(|&it| side.reaches(it, opposite))
            };
            self.book.dark[side].visit(
                |family, node| price(family, node).is_some(),
                |family, node, _| {
                    let has_interaction = !node.summary.interaction_min.is_zero();
                    let price = price(family, node).filter(|_| has_interaction);
                    crossing.extend(price.map(|price| (side, price, node.summary)));
                },
            );
        }
        crossing.sort_unstable_by_key(|(_, _, order)| order.priority_min);
        let mut prices = Map::default();
        for (side, price, order) in crossing {
            let price = self.held(side, price, &order, |family, node| {
                let known = prices.get(&node.summary.priority_min).filter(|_| node.is_leaf());
                known.copied().or_else(|| self.unheld(side.opposite(), family, &node.summary))
            });
            prices.insert(order.priority_min, price);
        }
        prices
    }

    /// The best `bound` among the nodes at which it `is_exact`, by branch and bound.
    fn best(
        &self,
        side: Side,
        is_exact: fn(&Node) -> bool,
        bound: impl Fn(Family, &Node) -> Option<Price>,
    ) -> Option<Price> {
        let trees = &self.book.dark[side];
        let mut best = None;
        for (family, root) in trees.roots(None) {
            let rank = |id| (bound(family, trees.node(id)).map(|price| side.rank(price)), id);
            self.descend(side, rank(root), is_exact, &rank, &mut best);
        }
        best.map(|rank| side.price(rank))
    }

    fn descend(
        &self,
        side: Side,
        (bound, id): (Option<i64>, Slot),
        is_exact: fn(&Node) -> bool,
        rank: &impl Fn(Slot) -> (Option<i64>, Slot),
        best: &mut Option<i64>,
    ) {
        let node = self.book.dark[side].node(id);
        match node.shape {
            _ if bound <= *best => {}
            Shape::Branch { children, .. } if !is_exact(node) => {
                let [one, other] = children.map(rank);
                self.descend(side, one.max(other), is_exact, rank, best);
                self.descend(side, one.min(other), is_exact, rank, best);
            }
            _ => *best = bound,
        }
    }
}
