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

use std::ops::ControlFlow::{self, Continue};
use std::ops::{Index, IndexMut};

use key::{Field, Key};
pub(crate) use summary::{Extremes, Family, PriceTerms, Summary, TooSmall, Wanted};
use tree::{Counterparties, Nodes};
pub(crate) use tree::{Next, Node, Shape};

use crate::collections::{Map, Slot};
use crate::prices::BySide;
use crate::state::{BrokerId, Order, Terms};
use crate::{Quote, SelfTradeKey, Side};

#[derive(Clone, Default)]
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
        let old = self.last_removed.take().filter(|old| old.priority.min == order.priority);
        self[order.side].insert(order, terms, new, slot);
        self[order.side.opposite()].forget(|takers| {
            let taker_limit = order.side.opposite().price(takers.limit_rank.max);
            Wanted::by(takers).admits_any(&new)
                && order.side.reaches(order.limit, taker_limit)
                && old.is_none_or(|old| may_offer_more(&old, &new, takers))
        });
    }

    /// Removes an order whose limit, size and priority are as they were when it was inserted.
    pub fn remove(&mut self, order: &Order, terms: &Terms) {
        let old = Summary::of(order, terms);
        self[order.side].remove(order, terms, &Key::of(Family::of(terms), &old));
        self.last_removed = Some(old);
    }
}

/// Whether a resized order has grown, lost its MIS and so any hold, or lowered a MinQty that may
/// have kept one of `takers` off.
fn may_offer_more(old: &Summary, new: &Summary, takers: &Summary) -> bool {
    new.volume > old.volume
        || new.interaction().min < old.interaction().min
        || new.fill().min.max(takers.open().min) < old.fill().min
}

impl Index<Side> for DarkBook {
    type Output = DarkTrees;
    fn index(&self, side: Side) -> &DarkTrees {
        &self.sides[side]
    }
}

impl IndexMut<Side> for DarkBook {
    fn index_mut(&mut self, side: Side) -> &mut DarkTrees {
        &mut self.sides[side]
    }
}

/// Orders that have trees of their own, one for each family.
#[derive(Clone, Copy)]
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

type Roots = [Option<Slot>; Family::ALL.len()];

/// One side's dark orders.
#[derive(Clone, Default)]
pub(crate) struct DarkTrees {
    nodes: Nodes,
    roots: Roots,
    /// From each root's summary, so that a change of quote need fetch no node.
    extremes: Extremes,
    by_broker: Map<BrokerId, Roots>,
    by_owner: Map<Owner, Roots>,
    length: usize,
}

impl DarkTrees {
    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn node(&self, id: Slot) -> &Node {
        self.nodes.get(id)
    }

    pub fn roots(&self, group: Group) -> impl Iterator<Item = (Family, Slot)> {
        let roots = match group {
            Group::All => Some(&self.roots),
            Group::Broker(broker) => self.by_broker.get(&broker),
            Group::Owner(owner) => self.by_owner.get(&owner),
        };
        let roots = roots.copied().unwrap_or_default();
        Family::ALL.into_iter().zip(roots).filter_map(|(family, root)| Some((family, root?)))
    }

    pub fn extremes(&self) -> &Extremes {
        &self.extremes
    }

    /// Visits a group's roots, and what `visit` asks for below them.
    pub fn walk(
        &self,
        group: Group,
        mut visit: impl FnMut(Family, &Node) -> ControlFlow<(), Next>,
    ) {
        let mut walk = |(family, root)| self.nodes.walk(root, &mut |node| visit(family, node));
        _ = self.roots(group).try_for_each(&mut walk);
    }

    /// In no useful order.
    pub fn for_each_slot(&self, mut visit: impl FnMut(Slot)) {
        self.walk(Group::All, |_, node| {
            if let Shape::Leaf(slot) = node.shape {
                visit(slot);
            }
            Continue(Next::Children)
        });
    }

    pub fn counterparties(&self, node: &Node) -> Option<&Counterparties> {
        self.nodes.counterparties(node)
    }

    /// Notes the counterparties of a node in the trees of all orders. `None` takes a branch's from
    /// its children. Each branch above must then do so too, from the bottom up.
    pub fn learn(&mut self, id: Slot, counterparties: Option<Extremes>) {
        match counterparties {
            Some(counterparties) => self.nodes.learn(id, counterparties),
            None => self.nodes.learn_from_children(id),
        }
    }

    fn forget(&mut self, is_concerned: impl Fn(&Summary) -> bool) {
        for root in self.roots.into_iter().flatten() {
            self.nodes.forget(root, &is_concerned);
        }
    }

    fn insert(&mut self, order: &Order, terms: &Terms, summary: Summary, slot: Slot) {
        let (leaf, key) =
            (self.nodes.add_leaf(summary, slot), Key::of(Family::of(terms), &summary));
        self.change_trees(order, terms, |nodes, root| {
            Some(root.map_or(leaf, |root| nodes.insert(root, leaf, &key, Field::Kind)))
        });
        self.length += 1;
    }

    fn remove(&mut self, order: &Order, terms: &Terms, key: &Key) {
        let mut removed = None;
        self.change_trees(order, terms, |nodes, root| {
            let (leaf, root) = nodes.remove(root?, key);
            removed = Some(leaf);
            root
        });
        if let Some(leaf) = removed {
            self.nodes.release(leaf);
            self.length -= 1;
        }
        // The next search need not pass this way, since it leaves out earlier orders.
        if let Some(root) = self.roots[Family::of(terms) as usize] {
            self.nodes.relearn(root, key);
        }
    }

    /// Replaces the root of each tree in which the order belongs.
    fn change_trees(
        &mut self,
        order: &Order,
        terms: &Terms,
        mut change: impl FnMut(&mut Nodes, Option<Slot>) -> Option<Slot>,
    ) {
        let family = Family::of(terms);
        let mut change = |roots: &mut Roots| {
            roots[family as usize] = change(&mut self.nodes, roots[family as usize]);
        };
        change(&mut self.roots);
        if let Some(broker) = order.preferred_broker() {
            change(self.by_broker.entry(broker).or_default());
        }
        if let Some(owner) = Owner::of(order, terms) {
            let roots = self.by_owner.entry(owner).or_default();
            change(roots);
            // A broker can make up any number of keys.
            if *roots == Roots::default() {
                self.by_owner.remove(&owner);
            }
        }
        let best = self.roots[family as usize].map(|root| self.node(root).summary.best());
        self.extremes.set(family, best);
    }
}
