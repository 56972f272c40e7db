//! A symbol's dark orders, in trees that know nothing of the quote.
//!
//! Working prices are never stored. Within a family, the working price can only rise with the
//! order's limit and offset, so the extremes of those under a branch bound every price there,
//! whatever the quote. Each branch sums up sizes and times in the same way, and a search leaves out
//! the branches that cannot hold what it wants. A quote change thus changes nothing here.
//!
//! Summaries cannot show that each of many takers is too late or too small for a different reason.
//! So a node whose orders were found unable to take may also keep their *counterparties*: the
//! extremes of some opposite orders, without one of which none of them can ever take. That is no
//! part of the state, since it decides only how much is searched.

mod key;
mod summary;
mod tree;

use key::{Field, Key};
pub(crate) use summary::{Extremes, Family, PriceTerms, Summary, TooSmall, Wanted};
use tree::Counterparties;
pub(crate) use tree::{Next, Node, Shape};

use crate::collections::{Map, Pool, Slot, index_by};
use crate::model::*;
use crate::prices::BySide;
use crate::state::{BrokerId, Order};

#[derive(Default)]
pub(crate) struct DarkBook {
    sides: BySide<DarkTrees>,
    /// An order is resized by removing and inserting it, and this tells what it was before.
    last_removed: Option<Summary>,
    /// The local and away quotes when it was last searched for a taker.
    pub searched_at: (Quote, Quote),
}

impl DarkBook {
    pub fn insert(&mut self, order: &Order, terms: &Terms, slot: Slot) {
        let new = Summary::of(order, terms);
        // The same time priority is the same order, come back with another size.
        let old = self.last_removed.take().filter(|old| old.priority.min == order.priority);
        self[order.side].insert(order, terms, new, slot);
        // What was learned of the opposite takers is void wherever this order may be what they lacked.
        let is_concerned = |takers: &Summary| {
            Wanted::by(takers).admits_any(&new)
                && order.side.reaches(order.limit, takers.best().limit())
                && old.is_none_or(|old| may_offer_more(&old, &new, takers))
        };
        let trees = &mut self[order.side.opposite()];
        trees.roots.into_iter().flatten().for_each(|root| trees.forget(root, &is_concerned));
    }

    /// Removes an order whose limit, size and priority are as they were when it was inserted.
    pub fn remove(&mut self, order: &Order, terms: &Terms) {
        let old = Summary::of(order, terms);
        self[order.side].remove(order, terms, &Key::of(&old));
        self.last_removed = Some(old);
    }
}

/// Whether a resized order has grown, lost its MIS and so any hold, or lowered a MinQty that may
/// have kept one of `takers` off.
fn may_offer_more(old: &Summary, new: &Summary, takers: &Summary) -> bool {
    new.volume > old.volume
        || new.interaction.min < old.interaction.min
        || new.fill.min.max(takers.open.min) < old.fill.min
}

index_by!(DarkBook[Side] -> DarkTrees, steps 0, |book, side| book.sides[side]);

/// Orders that have trees of their own, one for each family.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Group {
    All,
    /// Those that take part in this broker's preference.
    Broker(BrokerId),
    Owner(Owner),
}

/// Orders that any taker's self-trade instruction treats alike, and meets in the same step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Owner {
    pub broker: BrokerId,
    pub key: SelfTradeKey,
    pub long_life: bool,
    pub is_preferred: bool,
}

impl Owner {
    fn of(order: &Order, terms: &Terms) -> Option<Self> {
        let &Order { broker, long_life, .. } = order;
        let is_preferred = order.preferred_broker().is_some();
        Some(Self { broker, key: terms.self_trade_key?, long_life, is_preferred })
    }
}

type Roots = [Option<Slot>; Family::COUNT];

/// One side's dark orders.
#[derive(Default)]
pub(crate) struct DarkTrees {
    nodes: Pool<Node>,
    counterparties: Pool<Counterparties>,
    roots: Roots,
    /// From each root's summary, so that a change of quote need fetch no node.
    pub extremes: Extremes,
    /// The roots of the groups other than all orders.
    by_group: Map<Group, Roots>,
}

impl DarkTrees {
    pub fn is_empty(&self) -> bool {
        self.roots == Roots::default()
    }

    pub fn node(&self, id: Slot) -> &Node {
        &self.nodes[id]
    }

    pub fn roots(&self, group: Group) -> impl Iterator<Item = Slot> {
        let roots = if group == Group::All { Some(&self.roots) } else { self.by_group.get(&group) };
        roots.copied().unwrap_or_default().into_iter().flatten()
    }

    /// In no useful order.
    pub fn for_each_slot(&self, mut visit: impl FnMut(Slot)) {
        self.walk(Group::All, |node| {
            if let Shape::Leaf(slot) = node.shape {
                visit(slot);
            }
            Next::Children
        });
    }

    fn insert(&mut self, order: &Order, terms: &Terms, summary: Summary, slot: Slot) {
        let (leaf, key) = (self.add_leaf(summary, slot), Key::of(&summary));
        self.change_trees(order, terms, |trees, root| {
            Some(root.map_or(leaf, |root| trees.insert_under(root, leaf, &key, Field::Kind)))
        });
    }

    fn remove(&mut self, order: &Order, terms: &Terms, key: &Key) {
        let mut removed = None;
        self.change_trees(order, terms, |trees, root| {
            let (leaf, root) = trees.remove_under(root?, key);
            removed = Some(leaf);
            root
        });
        // All its trees share the leaf, so that is released only once they are done with it.
        if let Some(leaf) = removed {
            let is_own = |it: &Node| it.summary.priority.min == order.priority;
            debug_assert!(is_own(self.node(leaf)), "another order's leaf is removed");
            self.release(leaf);
        }
        // The next search need not pass this way, since it leaves out earlier orders.
        if let Some(root) = self.roots[Family::of(terms) as usize] {
            self.relearn(root, key);
        }
    }

    /// Replaces the root of each tree in which the order belongs.
    fn change_trees(
        &mut self,
        order: &Order,
        terms: &Terms,
        mut change: impl FnMut(&mut Self, Option<Slot>) -> Option<Slot>,
    ) {
        let family = Family::of(terms);
        let mut change = |trees: &mut Self, roots: Option<Roots>| {
            let mut roots = roots.unwrap_or_default();
            roots[family as usize] = change(trees, roots[family as usize]);
            roots
        };
        self.roots = change(self, Some(self.roots));
        let groups = [
            order.preferred_broker().map(Group::Broker),
            Owner::of(order, terms).map(Group::Owner),
        ];
        for group in groups.into_iter().flatten() {
            let old = self.by_group.remove(&group);
            let roots = change(self, old);
            // A broker can make up any number of keys, so empty groups cannot stay.
            if roots != Roots::default() {
                self.by_group.insert(group, roots);
            }
        }
        let best = self.roots[family as usize].map(|root| self.node(root).summary.best());
        self.extremes.0[family as usize] = best;
    }
}
