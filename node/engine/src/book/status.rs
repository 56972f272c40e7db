//! All that is known of a symbol apart from its orders.

use crate::{Listing, ListingTerms, Phase, Price, PriceRange, Quantity, Quote, Side, Symbol};

/// A symbol's terms, phase and prices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SymbolState {
    /// Its name.
    pub symbol: Symbol,
    /// Its terms today.
    pub terms: ListingTerms,
    /// Its terms from the next day, if they change.
    pub next_terms: Option<ListingTerms>,
    /// What replaces the previous close on the next day.
    pub next_previous_close: Option<Price>,
    /// Its phase.
    pub phase: Phase,
    /// An operator has halted it. This lasts through the night, when its phase is closed.
    pub halted: bool,
    /// The best protected prices elsewhere.
    pub away: Quote,
    /// The operator's quote for odd lots.
    pub odd_lot_quote: Option<Quote>,
    /// The last public number given to an entry in the displayed book.
    pub last_display_id: u64,
    /// What starts afresh each day.
    pub today: SymbolDay,
}

/// A symbol's prices and totals for one day.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SymbolDay {
    /// The close that the day started from.
    pub previous_close: Price,
    /// The last sale.
    pub last: Price,
    /// The close, once it is set.
    pub close: Option<Price>,
    /// The lowest and highest last sales.
    pub range: Option<PriceRange>,
    /// The shares traded.
    pub volume: Quantity,
    /// The number of trades.
    pub trades: u64,
    /// The opening price last published.
    pub indicative: Option<Price>,
    /// The side of the closing imbalance in force.
    pub imbalance: Option<Side>,
    /// The closing price acceptance range, during an extension.
    pub acceptance: Option<PriceRange>,
    /// The value of the trades in the closing VWAP, in millionths of a dollar.
    pub closing_value: u128,
    /// Their shares.
    pub closing_volume: Quantity,
}

impl SymbolState {
    pub(crate) fn new(listing: &Listing, phase: Phase) -> Self {
        Self {
            symbol: listing.symbol,
            terms: listing.terms,
            next_terms: None,
            next_previous_close: None,
            phase,
            halted: false,
            away: Quote::default(),
            odd_lot_quote: None,
            last_display_id: 0,
            today: SymbolDay::after(listing.previous_close),
        }
    }
}

impl SymbolDay {
    pub(crate) fn after(previous_close: Price) -> Self {
        Self { previous_close, last: previous_close, ..Self::default() }
    }
}
