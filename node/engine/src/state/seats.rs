//! Where each order stands in its level's queues.
//!
//! Seats are kept apart from the orders, which a snapshot shares and which are six times the size.
//! So joining or leaving a queue neither fetches nor copies the neighbouring orders.

use std::hint::black_box;
use std::ops::{Index, IndexMut};

use super::BrokerId;
use crate::collections::{Slot, steps};

/// The two threads through a seat: its level's queue, and its broker's queue at that level.
pub(crate) const OF_LEVEL: usize = 0;
pub(crate) const OF_BROKER: usize = 1;

#[derive(Clone, Copy, Default)]
pub(crate) struct Seat {
    /// Its neighbours on each thread.
    pub links: [Links; 2],
    /// Its broker, if it takes part in broker preference.
    pub broker: Option<BrokerId>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Links {
    pub earlier: Option<Slot>,
    pub later: Option<Slot>,
}

/// A seat for each slot. `None` has one too, which is written and never used, so that the ends of a
/// queue need no branch.
pub(crate) struct Seats(Vec<Seat>);

impl Default for Seats {
    fn default() -> Self {
        Self(vec![Seat::default()])
    }
}

impl Seats {
    /// Adds a seat for the next slot.
    pub fn grow(&mut self) {
        self.0.push(Seat::default());
    }

    /// Reads a seat ahead of its use, so that waiting for it overlaps waiting for its order.
    #[inline(always)]
    pub fn fetch(&self, slot: Slot) {
        black_box(self[slot].broker);
    }

    /// Puts `slot` after the last of a queue.
    #[inline(always)]
    pub fn append(&mut self, thread: usize, last: Option<Slot>, slot: Slot) {
        let seats = self.0.as_mut_slice();
        seats[slot.number()].links[thread] = Links { earlier: last, later: None };
        seats[row(last)].links[thread].later = Some(slot);
    }

    /// Joins a slot's neighbours to each other, and returns them.
    #[inline(always)]
    pub fn close_gap(&mut self, thread: usize, slot: Slot) -> Links {
        let seats = self.0.as_mut_slice();
        let links @ Links { earlier, later } = seats[slot.number()].links[thread];
        seats[row(earlier)].links[thread].later = later;
        seats[row(later)].links[thread].earlier = earlier;
        links
    }
}

fn row(slot: Option<Slot>) -> usize {
    slot.map_or(0, Slot::number)
}

impl Index<Slot> for Seats {
    type Output = Seat;
    fn index(&self, slot: Slot) -> &Seat {
        steps::count(1);
        &self.0[slot.number()]
    }
}

impl IndexMut<Slot> for Seats {
    fn index_mut(&mut self, slot: Slot) -> &mut Seat {
        steps::count(1);
        &mut self.0[slot.number()]
    }
}
