//! One side's levels by price, found without a search.
//!
//! Prices are counted in steps, and each span of 32 steps that has a level is a small array with a
//! bit for each. Only the spans are kept in order, and they seldom come or go.

use std::hint::{cold_path, select_unpredictable};
use std::iter;

use crate::collections::{Pool, Slot, SortedMap};
use crate::divisor::{Divisor, greatest_common_divisor};
use crate::{Price, Side};

const SPAN_LENGTH: usize = u32::BITS as usize;
const SHORTCUTS: usize = 8;
/// Below the rank of any price.
const NO_RANK: i64 = i64::MIN;

/// Its prices are above zero.
pub(super) struct Ladder {
    side: Side,
    best_rank: i64,
    /// It divides every price here. It is not the tick, since orders can outlive a tick's change.
    step: Divisor,
    spans: Pool<Span>,
    /// The span last used, of those whose numbers have the same remainder.
    shortcuts: [Option<Slot>; SHORTCUTS],
    by_number: SortedMap<i64, Slot>,
}

/// Spans are numbered, and their rungs too, from the worst price to the best.
#[derive(Default)]
struct Span {
    number: i64,
    /// A bit for each rung that has a level. Never zero.
    occupied: u32,
    rungs: [Option<Slot>; SPAN_LENGTH],
}

impl Span {
    fn best_first(&self) -> impl Iterator<Item = Slot> {
        let mut left = self.occupied;
        iter::from_fn(move || {
            let rung = left.checked_ilog2()?;
            left ^= 1 << rung;
            self.rungs[rung as usize]
        })
    }
}

impl Ladder {
    pub fn new(side: Side) -> Self {
        Self::with_step(side, Price::cents(1).0 as u64)
    }

    fn with_step(side: Side, step: u64) -> Self {
        let (spans, shortcuts, by_number) = Default::default();
        Self { side, best_rank: NO_RANK, step: Divisor::new(step), spans, shortcuts, by_number }
    }

    pub fn best_price(&self) -> Option<Price> {
        (self.best_rank != NO_RANK).then(|| self.side.price(self.best_rank))
    }

    pub fn reaches(&self, price: Price) -> bool {
        self.best_rank >= self.side.rank(price)
    }

    pub fn worst_price(&self) -> Option<Price> {
        let span = &self.spans[self.by_number.first()?.1];
        Some(self.price(span.number, span.occupied.trailing_zeros()))
    }

    pub fn best_first(&self) -> impl Iterator<Item = Slot> {
        self.by_number.values_from_last().flat_map(|span| self.spans[span].best_first())
    }

    pub fn get(&self, price: Price) -> Option<Slot> {
        let (number, rung) = self.locate(price)?;
        self.spans[self.by_number.get(number)?].rungs[rung]
    }

    #[inline(always)]
    pub fn get_or_insert(&mut self, price: Price, make: impl FnOnce() -> Slot) -> Slot {
        let (number, rung) = self.locate(price).unwrap_or_else(|| self.refine(price));
        let span = self.span(number);
        let span = &mut self.spans[span];
        if let Some(level) = span.rungs[rung] {
            return level;
        }
        span.occupied |= 1 << rung;
        self.best_rank = self.best_rank.max(self.side.rank(price));
        *span.rungs[rung].insert(make())
    }

    /// Removes a price that is present.
    #[inline(always)]
    pub fn remove(&mut self, price: Price) {
        let Some((number, rung)) = self.locate(price) else { return };
        let id = self.span(number);
        let span = &mut self.spans[id];
        debug_assert!(span.rungs[rung].is_some(), "a price that has no level is removed");
        span.rungs[rung] = None;
        span.occupied &= !(1 << rung);
        let Some(best_rung) = span.occupied.checked_ilog2() else { return self.remove_span(id) };
        // If the best price has gone, the next best is in the same span, since that is not empty.
        let best_here = self.side.rank(self.price(number, best_rung));
        let was_best = self.best_rank == self.side.rank(price);
        self.best_rank = select_unpredictable(was_best, best_here, self.best_rank);
    }

    /// The span and rung of a price, if it is a whole number of steps.
    fn locate(&self, price: Price) -> Option<(i64, usize)> {
        // As a rank, so that on both sides a higher bit is a better price.
        let steps = self.side.rank(Price(self.step.exact_quotient(price.0 as u64)? as i64));
        Some((steps >> SPAN_LENGTH.ilog2(), steps as usize % SPAN_LENGTH))
    }

    fn price(&self, number: i64, rung: u32) -> Price {
        let steps = self.side.price(number * SPAN_LENGTH as i64 + i64::from(rung));
        Price(steps.0 * self.step.get() as i64)
    }

    /// The span with this number, which is added if there is none.
    #[inline(always)]
    fn span(&mut self, number: i64) -> Slot {
        match self.shortcuts[number as usize % SHORTCUTS] {
            Some(span) if self.spans[span].number == number => span,
            _ => {
                cold_path();
                self.search_for_span(number)
            }
        }
    }

    #[inline(never)]
    fn search_for_span(&mut self, number: i64) -> Slot {
        let add = || self.spans.insert(Span { number, ..Span::default() });
        let span = self.by_number.get_or_insert(number, add);
        self.shortcuts[number as usize % SHORTCUTS] = Some(span);
        span
    }

    #[inline(never)]
    fn remove_span(&mut self, id: Slot) {
        let number = self.spans[id].number;
        self.shortcuts[number as usize % SHORTCUTS] = None;
        self.by_number.remove(number);
        self.spans.release(id);
        self.best_rank = self.by_number.last().map_or(NO_RANK, |(number, best)| {
            self.side.rank(self.price(number, self.spans[best].occupied.ilog2()))
        });
    }

    /// Starts again with a step that divides `price` too, and locates it. A cent has eight prime
    /// factors, so a ladder does this at most eight times.
    #[cold]
    fn refine(&mut self, price: Price) -> (i64, usize) {
        let step = greatest_common_divisor(price.0 as u64, self.step.get());
        let mut finer = Self::with_step(self.side, step);
        for span in self.by_number.values().map(|span| &self.spans[span]) {
            for (rung, level) in (0..).zip(span.rungs) {
                if let Some(level) = level {
                    finer.get_or_insert(self.price(span.number, rung), || level);
                }
            }
        }
        *self = finer;
        self.locate(price).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{DrawStream, Draws, Seed};

    #[test]
    fn it_agrees_with_a_b_tree_while_its_step_shrinks() {
        let mut draws = Draws::new(&Seed::default());
        for side in Side::BOTH {
            let (mut ladder, mut tree) = (Ladder::new(side), BTreeMap::new());
            let ticks = [Price::MAX.0 / 400, 10_000, 5_000, 30, 1];
            for (turn, tick) in ticks.into_iter().flat_map(|tick| [tick; 600]).enumerate() {
                let price = Price(tick * draws.between(DrawStream::Slices, 1, 400) as i64);
                assert_eq!(ladder.get(price), tree.get(&side.rank(price)).copied());
                if tree.remove(&side.rank(price)).is_some() {
                    ladder.remove(price);
                } else {
                    tree.insert(side.rank(price), ladder.get_or_insert(price, || Slot::at(turn)));
                }
                if turn % 3 == 0
                    && let Some((best, _)) = tree.pop_last()
                {
                    ladder.remove(side.price(best));
                }
                let prices = || tree.keys().map(|&rank| side.price(rank));
                assert_eq!(ladder.best_price(), prices().next_back());
                assert_eq!(ladder.worst_price(), prices().next());
                assert!(ladder.best_first().eq(tree.values().rev().copied()));
            }
        }
    }
}
