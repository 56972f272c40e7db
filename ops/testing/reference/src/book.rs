//! What is remembered about one symbol, and the questions that need no rules to answer.

use tamarack_engine::*;

use crate::prices::Direction;

/// Where an order is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    /// On its way in: it can take, and nothing can take from it.
    Incoming,
    /// In the continuous book, visible or dark.
    Book,
    /// Hidden until it fires.
    Stop { triggered: bool },
    /// In the MOC book.
    OnClose { counted: bool, offsetting: bool },
}

#[derive(Clone, Copy)]
pub struct Order {
    pub id: OrderId,
    /// The order as last stated: amendments change its quantity and display size.
    pub stated: NewOrder,
    pub side: Side,
    /// Its limit now, which the exchange may have changed.
    pub limit: Limit,
    pub location: Location,
    /// The open board-lot part, reserve included.
    pub lots: Quantity,
    /// The open odd part.
    pub odd: Quantity,
    /// The displayed part of `lots`.
    pub shown: Quantity,
    pub filled: Quantity,
    /// Lower is earlier.
    pub priority: u64,
    /// A dark order's working price, while it is executable.
    pub working: Option<Price>,
    /// When its minimum resting time began.
    pub entered_book: Timestamp,
    /// The last date on which it may live, if it outlasts its first day.
    pub expiry: Option<Date>,
    /// What the public was last told, and the time priority that the order had then.
    pub published: Option<(u64, Displayed)>,
}

impl Order {
    pub fn open(&self) -> Quantity {
        self.lots + self.odd
    }

    pub fn reserve(&self) -> Quantity {
        self.lots - self.shown
    }

    /// ODD-1: divides `open` into a board-lot part and an odd part.
    pub fn split(&mut self, open: Quantity, board_lot: Quantity) {
        self.odd = Quantity(open.0 % board_lot.0);
        self.lots = open - self.odd;
        self.shown = self.shown.min(self.lots);
    }

    pub fn is_dark(&self) -> bool {
        is_dark(&self.stated)
    }

    pub fn is_in_book(&self) -> bool {
        self.location == Location::Book
    }

    pub fn is_on_close(&self) -> bool {
        matches!(self.location, Location::OnClose { .. })
    }

    /// The worst price at which it may trade.
    pub fn bound(&self) -> Price {
        self.side.bound(self.limit)
    }

    pub fn reaches(&self, price: Price) -> bool {
        self.side.reaches(self.bound(), price)
    }

    /// CM-2: its broker, if it can have broker preference.
    pub fn attributed_to(&self) -> Option<Broker> {
        (!self.stated.anonymous && !self.stated.jitney).then_some(self.stated.broker)
    }

    pub fn same_broker(&self, other: &Order) -> bool {
        self.attributed_to().is_some() && self.attributed_to() == other.attributed_to()
    }

    pub fn reference(&self) -> OrderRef {
        let NewOrder { broker, client_id, symbol, side, .. } = self.stated;
        OrderRef { id: self.id, broker, client_id, symbol, side }
    }

    pub fn party(&self) -> Party {
        let NewOrder { broker, client_id, anonymous, .. } = self.stated;
        Party { broker, order: Some((self.id, client_id)), anonymous, open: self.open() }
    }

    pub fn view(&self) -> OpenOrder {
        let price = match self.limit {
            Limit::At(_) if is_unlit(&self.stated) => {
                self.working.map_or(WorkingPrice::NotExecutable, WorkingPrice::At)
            }
            Limit::At(price) => WorkingPrice::At(price),
            Limit::Market => WorkingPrice::Market,
        };
        let (open, filled, shown) = (self.open(), self.filled, self.shown);
        OpenOrder { order: self.reference(), price, open, filled, shown }
    }
}

pub fn is_dark(order: &NewOrder) -> bool {
    order.dark || order.peg.is_some()
}

/// Dark, or seeking dark liquidity.
pub fn is_unlit(order: &NewOrder) -> bool {
    is_dark(order) || order.seek_dark.is_some()
}

/// What starts afresh each day.
#[derive(Clone, Default)]
pub struct Today {
    /// The trades that set the last sale.
    pub sales: Vec<(Timestamp, Price, Quantity)>,
    pub volume: Quantity,
    pub trades: u64,
    pub close: Option<Price>,
    /// The latest imbalance published.
    pub imbalance: Option<Imbalance>,
    /// The closing price acceptance range of an extension.
    pub acceptance: Option<PriceRange>,
}

#[derive(Clone)]
pub struct Book {
    pub listing: Listing,
    /// What an operator has changed from the next day.
    pub change: Option<ListingChange>,
    pub board_lot: Quantity,
    pub phase: Phase,
    /// A halt outlasts the day, and so the phase.
    pub halted: bool,
    pub away: Quote,
    pub odd_lot_quote: Option<Quote>,
    pub indicative: Option<Price>,
    pub today: Today,
    pub last_display_id: u64,
    /// In order of entry. Finished orders stay until the end of the command.
    pub orders: Vec<Order>,
}

impl Book {
    pub fn symbol(&self) -> Symbol {
        self.listing.symbol
    }

    pub fn order(&self, id: OrderId) -> Order {
        *self.orders.iter().find(|order| order.id == id).expect("the order is in this book")
    }

    pub fn order_mut(&mut self, id: OrderId) -> &mut Order {
        self.orders.iter_mut().find(|order| order.id == id).expect("the order is in this book")
    }

    pub fn open_orders(&self) -> impl Iterator<Item = &Order> {
        self.orders.iter().filter(|order| !order.open().is_zero())
    }

    /// The open orders that pass a test, in order of entry.
    pub fn by_entry(&self, test: impl Fn(&Order) -> bool) -> Vec<OrderId> {
        self.open_orders().filter(|order| test(order)).map(|order| order.id).collect()
    }

    /// The orders of the continuous book that pass a test, by time priority.
    pub fn by_time(&self, test: impl Fn(&Order) -> bool) -> Vec<OrderId> {
        let mut ids = self.by_entry(|order| order.is_in_book() && test(order));
        ids.sort_by_key(|&id| self.order(id).priority);
        ids
    }

    /// One side's board lots in the continuous book, dark ones included.
    pub fn resting(&self, side: Side) -> impl Iterator<Item = &Order> {
        let rests = move |order: &&Order| order.is_in_book() && order.side == side;
        self.orders.iter().filter(rests).filter(|order| !order.lots.is_zero())
    }

    pub fn displayed_at(&self, side: Side, price: Price) -> Quantity {
        self.resting(side).filter(|order| order.limit == Limit::At(price)).map(|o| o.shown).sum()
    }

    /// The displayed orders, as the public was last told them.
    pub fn displayed(&self) -> impl Iterator<Item = Displayed> {
        self.orders.iter().filter_map(|order| Some(order.published?.1))
    }

    pub fn with_level_total(&self, entry: Displayed) -> Displayed {
        let level =
            self.displayed().filter(|other| (other.side, other.price) == (entry.side, entry.price));
        Displayed { level_quantity: level.map(|other| other.quantity).sum(), ..entry }
    }

    /// The best displayed prices here.
    pub fn local(&self) -> Quote {
        let best = |side: Side| {
            let displayed = |o: &&Order| !o.shown.is_zero() && o.limit != Limit::Market;
            self.resting(side).filter(displayed).map(Order::bound).min_by_key(|&p| side.rank(p))
        };
        Quote { bid: best(Side::Buy), offer: best(Side::Sell) }
    }

    /// The better of the local and away quotes on each side.
    pub fn nbbo(&self) -> Quote {
        let quotes = [self.local(), self.away];
        Quote {
            bid: quotes.iter().filter_map(|quote| quote.bid).max(),
            offer: quotes.iter().filter_map(|quote| quote.offer).min(),
        }
    }

    /// DAY-4: before the day's first sale, the previous close.
    pub fn last(&self) -> Price {
        self.today.sales.last().map_or(self.listing.previous_close, |sale| sale.1)
    }

    pub fn is_matching(&self) -> bool {
        matches!(self.phase, Phase::Continuous | Phase::SpecialSession)
    }

    pub fn awaits_opening(&self) -> bool {
        matches!(self.phase, Phase::PreOpen | Phase::OpeningDelayed | Phase::Halted)
    }

    pub fn is_whole_lots(&self, quantity: Quantity) -> bool {
        quantity.0.is_multiple_of(self.board_lot.0)
    }

    pub fn statistics(&self) -> Statistics {
        let prices = || self.today.sales.iter().map(|sale| sale.1);
        Statistics {
            symbol: self.symbol(),
            terms: self.listing.terms,
            phase: self.phase,
            board_lot: self.board_lot,
            previous_close: self.listing.previous_close,
            last: self.last(),
            close: self.today.close,
            high: prices().max(),
            low: prices().min(),
            volume: self.today.volume,
            trades: self.today.trades,
            local: self.local(),
            away: self.away,
        }
    }
}
