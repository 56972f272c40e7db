//! The nodes of one side's trees, and what has been learned at each.
//!
//! Like orders share branches, so that the summaries are tight. An order has one leaf, which all
//! the trees that hold it share.

use std::mem;
use std::ops::ControlFlow::{self, Break, Continue};

use super::key::{Bit, Field, Key};
use super::summary::{Extremes, PriceTerms, Summary};
use super::{DarkTrees, Group};
use crate::collections::Slot;

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub summary: Summary,
    pub shape: Shape,
    learned: Learned,
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Leaf(Slot),
    /// The second child has the keys in which the bit is set.
    Branch {
        bit: Bit,
        children: [Slot; 2],
    },
}

impl Node {
    pub fn is_leaf(&self) -> bool {
        matches!(self.shape, Shape::Leaf(_))
    }
}

/// Without one of `resting`, none of a node's orders can take anything.
#[derive(Clone, Copy)]
pub(crate) struct Counterparties {
    pub resting: Extremes,
    /// The best terms among those of its orders that have any counterparty.
    pub takers: Option<PriceTerms>,
}

/// What is known of a node's counterparties.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Learned {
    /// Nothing, here or below.
    Unknown,
    /// Nothing here, but perhaps below.
    KnownBelow,
    Known(Slot),
}

/// What a walk does after visiting a node.
pub(crate) enum Next {
    Children,
    Sibling,
    Stop,
}

/// A tree is no deeper than its keys have bits, which bounds every recursion over one.
impl DarkTrees {
    pub(super) fn add_leaf(&mut self, summary: Summary, order: Slot) -> Slot {
        self.nodes.insert(Node { summary, shape: Shape::Leaf(order), learned: Learned::Unknown })
    }

    pub(super) fn release(&mut self, id: Slot) {
        self.set_learned(id, Learned::Unknown);
        self.nodes.release(id);
    }

    /// Adds `leaf` under `top`, and returns the new top.
    pub(super) fn insert_under(&mut self, top: Slot, leaf: Slot, key: &Key, parent: Field) -> Slot {
        let node = &self.nodes[top];
        let new_bit = match node.shape {
            // No two orders have the same time priority, so two leaves always part.
            Shape::Leaf(_) => key.parts_from(&node.summary, None, parent).unwrap_or(Bit::LAST),
            Shape::Branch { bit, mut children } => {
                let Some(new_bit) = key.parts_from(&node.summary, Some(bit), parent) else {
                    let child = &mut children[key.way(bit)];
                    *child = self.insert_under(*child, leaf, key, bit.field);
                    return self.renew(top, bit, children);
                };
                new_bit
            }
        };
        // It differs from all of `top` at an earlier bit than they do among themselves.
        let mut children = [top; 2];
        children[key.way(new_bit)] = leaf;
        self.nodes.insert(self.branch(new_bit, children))
    }

    /// Takes the leaf with `key` from under `top`, without releasing it. Returns it and the new top.
    pub(super) fn remove_under(&mut self, top: Slot, key: &Key) -> (Slot, Option<Slot>) {
        let Shape::Branch { bit, mut children } = self.nodes[top].shape else { return (top, None) };
        let way = key.way(bit);
        let (leaf, child) = self.remove_under(children[way], key);
        let Some(child) = child else {
            // A branch always has two children, so the other takes this one's position.
            self.release(top);
            return (leaf, Some(children[1 - way]));
        };
        children[way] = child;
        (leaf, Some(self.renew(top, bit, children)))
    }

    /// Visits a group's roots and what `visit` asks for below them, higher offsets and limits first.
    pub fn walk(&self, group: Group, mut visit: impl FnMut(&Node) -> Next) {
        _ = self.roots(group).try_for_each(|root| self.walk_under(root, &mut visit));
    }

    fn walk_under(&self, top: Slot, visit: &mut impl FnMut(&Node) -> Next) -> ControlFlow<()> {
        let node = &self.nodes[top];
        match (visit(node), node.shape) {
            (Next::Stop, _) => Break(()),
            (Next::Children, Shape::Branch { children, .. }) => {
                children.into_iter().rev().try_for_each(|child| self.walk_under(child, visit))
            }
            _ => Continue(()),
        }
    }

    pub fn counterparties(&self, node: &Node) -> Option<&Counterparties> {
        let Learned::Known(known) = node.learned else { return None };
        Some(&self.counterparties[known])
    }

    /// Notes the counterparties of a node in the trees of all orders. `None` takes a branch's from
    /// its children. Each branch above must then do so too, from the bottom up.
    pub fn learn(&mut self, id: Slot, counterparties: Option<Extremes>) {
        let Some(resting) = counterparties else { return self.learn_from_children(id) };
        let takers = resting.iter().next().map(|_| self.nodes[id].summary.best());
        self.set_known(id, Counterparties { resting, takers });
    }

    /// Gives a branch what its children have learned.
    fn learn_from_children(&mut self, id: Slot) {
        let Shape::Branch { children, .. } = self.nodes[id].shape else { return };
        match children.map(|child| self.counterparties(&self.nodes[child])) {
            [Some(&Counterparties { mut resting, takers }), Some(other)] => {
                other.resting.iter().for_each(|terms| resting.cover(terms));
                let takers = PriceTerms::join(takers, other.takers);
                self.set_known(id, Counterparties { resting, takers });
            }
            _ => self.set_learned(id, self.known_below(children)),
        }
    }

    /// Gives each branch on the way from `top` to `key` what its children have learned.
    pub(super) fn relearn(&mut self, top: Slot, key: &Key) {
        let Node { shape, learned, .. } = self.nodes[top];
        if let (Shape::Branch { bit, children }, Learned::KnownBelow) = (shape, learned) {
            self.relearn(children[key.way(bit)], key);
            self.learn_from_children(top);
        }
    }

    /// Forgets what was learned at each node, from `top` down, that `is_concerned`.
    pub(super) fn forget(&mut self, top: Slot, is_concerned: &impl Fn(&Summary) -> bool) {
        let node = &self.nodes[top];
        if node.learned == Learned::Unknown || !is_concerned(&node.summary) {
            return;
        }
        match node.shape {
            Shape::Leaf(_) => self.set_learned(top, Learned::Unknown),
            Shape::Branch { children, .. } => {
                children.into_iter().for_each(|child| self.forget(child, is_concerned));
                self.learn_from_children(top);
            }
        }
    }

    fn set_known(&mut self, id: Slot, counterparties: Counterparties) {
        let known = self.counterparties.insert(counterparties);
        self.set_learned(id, Learned::Known(known));
    }

    fn set_learned(&mut self, id: Slot, new: Learned) {
        if let Learned::Known(old) = mem::replace(&mut self.nodes[id].learned, new) {
            self.counterparties.release(old);
        }
    }

    fn known_below(&self, children: [Slot; 2]) -> Learned {
        let is_unknown = |&child: &Slot| self.nodes[child].learned == Learned::Unknown;
        if children.iter().all(is_unknown) { Learned::Unknown } else { Learned::KnownBelow }
    }

    fn renew(&mut self, id: Slot, bit: Bit, children: [Slot; 2]) -> Slot {
        self.set_learned(id, Learned::Unknown);
        // Its orders have changed, so what was learned of them as a whole is void.
        self.nodes[id] = self.branch(bit, children);
        id
    }

    fn branch(&self, bit: Bit, children: [Slot; 2]) -> Node {
        let summary = self.nodes[children[0]].summary.join(&self.nodes[children[1]].summary);
        let learned = self.known_below(children);
        Node { summary, shape: Shape::Branch { bit, children }, learned }
    }
}
