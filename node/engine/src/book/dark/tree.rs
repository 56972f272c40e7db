//! Trees of dark orders: crit-bit tries, which need no balancing.
//!
//! They are keyed by condition, offset, limit, size and time, so that like orders share branches
//! and the summaries are tight. An order has one leaf, which all the trees that hold it share.

use std::mem;
use std::ops::ControlFlow::{self, Continue};

use super::summary::{Extremes, Summary};
use crate::Price;
use crate::collections::{Pool, Slot};

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub summary: Summary,
    pub shape: Shape,
    counterparties: Counterparties,
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Leaf(Slot),
    /// The second child has the keys in which the bit is set.
    Branch {
        bit: u8,
        children: [Slot; 2],
    },
}

impl Node {
    pub fn is_leaf(&self) -> bool {
        matches!(self.shape, Shape::Leaf(_))
    }
}

/// What has been learned about the opposite orders that a node's orders could take.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Counterparties {
    /// Nothing, here or below.
    Unknown,
    /// Nothing here, but perhaps below.
    KnownBelow,
    Known(Slot),
}

/// Its bits are numbered from the most significant.
#[derive(Clone, Copy)]
pub(super) struct Key([u64; 4]);

impl Key {
    /// An order's key. For a branch, only the bits before its own mean anything: each field's least
    /// value begins as all its values do, so no key need be stored.
    pub fn of(orders: &Summary) -> Self {
        let (interaction, fill) = (orders.interaction().min, orders.fill().min);
        let condition = u64::from(orders.has_taker) << 2
            | u64::from(interaction.is_zero()) << 1
            | u64::from(fill.is_zero());
        Self([
            condition << 61 | (orders.offset.min + Price::MAX).0 as u64,
            orders.limit_rank.min as u64,
            // Searches bound both sizes, so neither may come wholly before the other.
            spread((interaction + fill).0) << 1 | spread(orders.open().min.0),
            orders.priority.min,
        ])
    }

    fn bit(&self, bit: u8) -> usize {
        (self.0[usize::from(bit / 64)] >> (63 - bit % 64) & 1) as usize
    }

    fn first_difference(&self, other: &Self) -> u8 {
        let word = (0..3).find(|&word| self.0[word] != other.0[word]).unwrap_or(3);
        (word as u32 * 64 + ((self.0[word] ^ other.0[word]) | 1).leading_zeros()) as u8
    }
}

/// Puts a zero before each of a number's 32 bits.
fn spread(mut bits: u64) -> u64 {
    bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & 0x5555_5555_5555_5555
}

/// What a walk does after visiting a node.
#[derive(PartialEq, Eq)]
pub(crate) enum Next {
    Children,
    Sibling,
}

/// A tree is no deeper than its keys have bits, which bounds every recursion over one.
#[derive(Clone, Default)]
pub(super) struct Nodes {
    nodes: Pool<Node>,
    learned: Pool<Extremes>,
}

impl Nodes {
    pub fn get(&self, id: Slot) -> &Node {
        &self.nodes[id]
    }

    pub fn add_leaf(&mut self, summary: Summary, order: Slot) -> Slot {
        let counterparties = Counterparties::Unknown;
        self.nodes.insert(Node { summary, shape: Shape::Leaf(order), counterparties })
    }

    pub fn release(&mut self, id: Slot) {
        self.set_counterparties(id, Counterparties::Unknown);
        self.nodes.release(id);
    }

    /// Adds `leaf` under `top`, and returns the new top.
    pub fn insert(&mut self, top: Slot, leaf: Slot, key: &Key) -> Slot {
        let node = &self.nodes[top];
        let differs_at = Key::of(&node.summary).first_difference(key);
        match node.shape {
            Shape::Branch { bit, mut children } if bit <= differs_at => {
                let child = &mut children[key.bit(bit)];
                *child = self.insert(*child, leaf, key);
                self.renew(top, bit, children)
            }
            _ => {
                let mut children = [top; 2];
                children[key.bit(differs_at)] = leaf;
                self.nodes.insert(self.branch(differs_at, children))
            }
        }
    }

    /// Takes the leaf with `key` from under `top`, without releasing it. Returns it and the new top.
    pub fn remove(&mut self, top: Slot, key: &Key) -> (Slot, Option<Slot>) {
        let Shape::Branch { bit, mut children } = self.nodes[top].shape else { return (top, None) };
        let way = key.bit(bit);
        let (leaf, child) = self.remove(children[way], key);
        let Some(child) = child else {
            self.release(top);
            return (leaf, Some(children[1 - way]));
        };
        children[way] = child;
        (leaf, Some(self.renew(top, bit, children)))
    }

    /// Visits `top` and what `visit` asks for below it, higher offsets and limits first.
    pub fn walk(
        &self,
        top: Slot,
        visit: &mut impl FnMut(&Node) -> ControlFlow<(), Next>,
    ) -> ControlFlow<()> {
        let node = &self.nodes[top];
        if let (Next::Children, Shape::Branch { children, .. }) = (visit(node)?, node.shape) {
            self.walk(children[1], visit)?;
            self.walk(children[0], visit)?;
        }
        Continue(())
    }

    pub fn counterparties(&self, node: &Node) -> Option<&Extremes> {
        let Counterparties::Known(known) = node.counterparties else { return None };
        Some(&self.learned[known])
    }

    pub fn learn(&mut self, id: Slot, counterparties: Extremes) {
        let known = self.learned.insert(counterparties);
        self.set_counterparties(id, Counterparties::Known(known));
    }

    /// Gives a branch what its children have learned.
    pub fn learn_from_children(&mut self, id: Slot) {
        let Shape::Branch { children, .. } = self.nodes[id].shape else { return };
        match children.map(|child| self.counterparties(&self.nodes[child])) {
            [Some(one), Some(other)] => self.learn(id, one.join(other)),
            _ => self.set_counterparties(id, self.known_below(children)),
        }
    }

    /// Forgets what was learned at each node, from `top` down, that `is_concerned`.
    pub fn forget(&mut self, top: Slot, is_concerned: &impl Fn(&Summary) -> bool) {
        let node = &self.nodes[top];
        if node.counterparties == Counterparties::Unknown || !is_concerned(&node.summary) {
            return;
        }
        match node.shape {
            Shape::Leaf(_) => self.set_counterparties(top, Counterparties::Unknown),
            Shape::Branch { children, .. } => {
                children.into_iter().for_each(|child| self.forget(child, is_concerned));
                self.learn_from_children(top);
            }
        }
    }

    fn set_counterparties(&mut self, id: Slot, new: Counterparties) {
        if let Counterparties::Known(old) = mem::replace(&mut self.nodes[id].counterparties, new) {
            self.learned.release(old);
        }
    }

    fn known_below(&self, children: [Slot; 2]) -> Counterparties {
        let is_unknown =
            |&child: &Slot| self.nodes[child].counterparties == Counterparties::Unknown;
        if children.iter().all(is_unknown) {
            Counterparties::Unknown
        } else {
            Counterparties::KnownBelow
        }
    }

    fn renew(&mut self, id: Slot, bit: u8, children: [Slot; 2]) -> Slot {
        self.set_counterparties(id, Counterparties::Unknown);
        self.nodes[id] = self.branch(bit, children);
        id
    }

    fn branch(&self, bit: u8, children: [Slot; 2]) -> Node {
        let summary = self.nodes[children[0]].summary.join(&self.nodes[children[1]].summary);
        let counterparties = self.known_below(children);
        Node { summary, shape: Shape::Branch { bit, children }, counterparties }
    }
}
