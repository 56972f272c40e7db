//! Dark orders (DK-1 to DK-11).
//!
//! `pegs` gives the formulas for working prices and `search` finds orders by them. `queue` is the
//! dark tier as a taker meets it, `volume` adds up what it could get there, and `matching` lets
//! resting dark orders trade with each other, unless `reordering` shows that a quote changed nothing.
//! `bounds` tells an auditor which quotes would leave a working price as it is.

mod bounds;
mod matching;
mod pegs;
mod queue;
mod reordering;
mod search;
mod volume;

pub use bounds::{DarkPrice, QuoteBounds};
pub(super) use matching::TakerSearch;
pub(super) use queue::{DarkQueue, Frontiers};

use super::*;

/// A symbol's dark orders at the quotes of one moment.
#[derive(Clone, Copy)]
pub(crate) struct DarkView<'a> {
    book: &'a Book,
    local: Quote,
    away: Quote,
    nbbo: Quote,
}

impl<'a> DarkView<'a> {
    pub fn new(book: &'a Book) -> Self {
        Self::at(book, book.local(), book.status.away)
    }

    fn at(book: &'a Book, local: Quote, away: Quote) -> Self {
        Self { book, local, away, nbbo: local.best(away) }
    }
}
