//! Dark orders (DK-1 to DK-11).
//!
//! `pegs` gives the formulas for working prices and `search` finds orders by them. `queue` is the
//! dark tier as a taker meets it, and `matching` lets resting dark orders trade with each other.

mod matching;
mod pegs;
mod queue;
mod search;

use std::cell::OnceCell;

pub(super) use matching::Takers;
pub(super) use queue::{DarkQueue, Frontiers};

use crate::book::Book;
use crate::collections::Map;
use crate::{Price, Quote};

/// A symbol's dark orders at the quotes of one moment.
pub(crate) struct DarkView<'a> {
    book: &'a Book,
    local: Quote,
    nbbo: Quote,
    /// The working prices of MIS orders by time priority, worked out only if one holds another.
    chained_holds: OnceCell<Map<u64, Price>>,
}

impl<'a> DarkView<'a> {
    pub fn new(book: &'a Book) -> Self {
        let local = book.local();
        Self { book, local, nbbo: local.best(book.status.away), chained_holds: OnceCell::new() }
    }
}
