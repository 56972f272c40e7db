//! The linked lists that an order is in: two queues at its level, and its list in order of entry.
//!
//! The links are kept apart from the orders, which a snapshot shares and which are four times the
//! size. So joining or leaving a list neither fetches nor copies the neighbouring orders.

use std::hint::{black_box, cold_path, select_unpredictable};

use super::BrokerId;
use crate::collections::{Slot, index_by};

/// The lists through a node: its level's queue, its broker's queue at that level, and its entry list.
pub(crate) const LEVEL_LIST: usize = 0;
pub(crate) const BROKER_LIST: usize = 1;
pub(super) const ENTRY_LIST: usize = 2;

#[derive(Clone, Copy, Default)]
pub(crate) struct QueueNode {
    /// Its neighbours on each list.
    pub links: [Links; 3],
    /// Its broker, if it takes part in broker preference.
    pub broker: Option<BrokerId>,
    pub(super) entry_list: Option<Slot>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Links {
    pub earlier: Option<Slot>,
    pub later: Option<Slot>,
}

/// The ends of one list.
#[derive(Clone, Copy, Default)]
pub(crate) struct Queue {
    pub first: Option<Slot>,
    last: Option<Slot>,
}

impl Queue {
    #[inline(always)]
    pub fn push(&mut self, nodes: &mut QueueNodes, list: usize, slot: Slot) {
        let (nodes, earlier) = (nodes.0.as_mut_slice(), self.last.replace(slot));
        nodes[slot.number()].links[list] = Links { earlier, later: None };
        nodes[row(earlier)].links[list].later = Some(slot);
        // Whether a queue was empty is a coin toss, so a branch would often be mispredicted.
        self.first = select_unpredictable(earlier.is_none(), Some(slot), self.first);
    }

    /// Follows the leaving of an order that had these neighbours, if it was at either end.
    pub fn trim(&mut self, Links { earlier, later }: Links) {
        self.first = select_unpredictable(earlier.is_none(), later, self.first);
        self.last = select_unpredictable(later.is_none(), earlier, self.last);
    }
}

/// A node for each slot. `None` has one too, which is written and never used, so that the ends of a
/// queue need no branch.
#[derive(Default)]
pub(crate) struct QueueNodes(Vec<QueueNode>);

impl QueueNodes {
    /// Makes sure that a slot has a node.
    pub fn cover(&mut self, slot: Slot) {
        if self.0.len() <= slot.number() {
            cold_path();
            self.0.resize(slot.number() + 1, QueueNode::default());
        }
    }

    /// Reads a node ahead of its use, so that waiting for it overlaps waiting for its order.
    pub fn prefetch(&self, slot: Slot) {
        black_box(self[slot].broker);
    }

    /// Joins a slot's neighbours to each other, and returns them.
    pub fn unlink(&mut self, list: usize, slot: Slot) -> Links {
        let nodes = self.0.as_mut_slice();
        let links @ Links { earlier, later } = nodes[slot.number()].links[list];
        nodes[row(earlier)].links[list].later = later;
        nodes[row(later)].links[list].earlier = earlier;
        links
    }
}

fn row(slot: Option<Slot>) -> usize {
    slot.map_or(0, Slot::number)
}

index_by!(QueueNodes[Slot] -> QueueNode, steps 1, |nodes, slot| nodes.0[slot.number()]);
