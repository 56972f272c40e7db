//! Where each order stands in its level's queues.
//!
//! These nodes are kept apart from the orders, which a snapshot shares and which are six times the size.
//! So joining or leaving a queue neither fetches nor copies the neighbouring orders.

use std::hint::{black_box, cold_path};

use super::BrokerId;
use crate::collections::{Slot, index_by};

/// The two linked lists through a node: its level's queue, and its broker's queue at that level.
pub(crate) const LEVEL_LIST: usize = 0;
pub(crate) const BROKER_LIST: usize = 1;

#[derive(Clone, Copy, Default)]
pub(crate) struct QueueNode {
    /// Its neighbours on each list.
    pub links: [Links; 2],
    /// Its broker, if it takes part in broker preference.
    pub broker: Option<BrokerId>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Links {
    pub earlier: Option<Slot>,
    pub later: Option<Slot>,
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

    /// Puts `slot` after the last of a queue.
    pub fn append(&mut self, list: usize, last: Option<Slot>, slot: Slot) {
        let nodes = self.0.as_mut_slice();
        nodes[slot.number()].links[list] = Links { earlier: last, later: None };
        nodes[row(last)].links[list].later = Some(slot);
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
