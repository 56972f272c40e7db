//! The listed symbols' books, by name, by number and in the order listed.

use std::mem;

use super::{Book, SymbolState};
use crate::collections::{Directory, Slot, SortedMap, index_by};
use crate::state::SymbolId;
use crate::{Rules, Symbol};

impl SymbolId {
    fn of(slot: Slot) -> Self {
        Self(slot.index() as u16)
    }

    fn slot(self) -> Slot {
        Slot::at(self.0.into())
    }
}

#[derive(Default)]
pub(crate) struct Books {
    ids: Directory,
    books: Vec<Book>,
    /// Each book's name again, close together for searching.
    names: Vec<Symbol>,
    listed: Vec<SymbolId>,
    /// Numbers that are free to be used again.
    delisted: Vec<SymbolId>,
    /// Those that may have an away quote, by listing number. Any does that has just been listed,
    /// since it may come from a snapshot.
    quoted: SortedMap<u64, SymbolId>,
    /// Whether each is among those, which every quote asks.
    is_quoted: Vec<bool>,
}

impl Books {
    pub const LISTED_MAX: usize = 50_000;

    pub fn find(&self, symbol: &Symbol) -> Option<SymbolId> {
        let has_name = |slot: Slot| self.names[slot.index()] == *symbol;
        self.ids.find(symbol, has_name).map(SymbolId::of)
    }

    /// As [`Self::find`], and quicker for the same name again.
    #[inline(always)]
    pub fn find_cached(&mut self, symbol: &Symbol) -> Option<SymbolId> {
        let has_name = |slot: Slot| self.names[slot.index()] == *symbol;
        self.ids.find_cached(symbol, has_name).map(SymbolId::of)
    }

    pub fn get(&self, symbol: Symbol) -> Option<&Book> {
        Some(&self[self.find(&symbol)?])
    }

    /// In the order listed.
    pub fn listed(&self) -> &[SymbolId] {
        &self.listed
    }

    pub fn list(&mut self, status: SymbolState, rules: &Rules) -> SymbolId {
        let id = self.delisted.pop().unwrap_or(SymbolId(self.books.len() as u16));
        self.ids.insert(&status.symbol, id.slot());
        // It only orders the listed symbols, so it need not be the same after a restore.
        let number = self.listed.last().map_or(0, |&last| self[last].listing_number + 1);
        self.listed.push(id);
        let book = Book::new(id, number, status, rules);
        match self.books.get_mut(usize::from(id.0)) {
            Some(vacant) => (*vacant, self.names[usize::from(id.0)]) = (book, status.symbol),
            None => {
                self.books.push(book);
                self.names.push(status.symbol);
                self.is_quoted.push(false);
            }
        }
        self.mark_quoted(id);
        id
    }

    pub fn mark_quoted(&mut self, id: SymbolId) {
        if !mem::replace(&mut self.is_quoted[usize::from(id.0)], true) {
            self.quoted.insert(self[id].listing_number, id);
        }
    }

    /// The first listed of those that may have an away quote. It is then taken to have none.
    pub fn take_quoted(&mut self) -> Option<SymbolId> {
        let (_, id) = self.quoted.first()?;
        self.unmark_quoted(id);
        Some(id)
    }

    fn unmark_quoted(&mut self, id: SymbolId) {
        self.is_quoted[usize::from(id.0)] = false;
        self.quoted.remove(self[id].listing_number);
    }

    pub fn delist(&mut self, id: SymbolId) {
        let symbol = self[id].status.symbol;
        self.ids.remove(&symbol, id.slot());
        let number = self[id].listing_number;
        if let Ok(at) = self.listed.binary_search_by_key(&number, |&it| self[it].listing_number) {
            self.listed.remove(at);
        }
        self.unmark_quoted(id);
        self.delisted.push(id);
    }

    /// The name that each number has or last had.
    pub fn names(&self) -> Vec<Symbol> {
        self.names.clone()
    }
}

index_by!(Books[SymbolId] -> Book, steps 1, |all, id| all.books[usize::from(id.0)]);
