//! A symbol's displayed book, kept from a snapshot and the public feed.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use tamarack_proto::v1::market_update::Kind;
use tamarack_proto::v1::{BookView, Displayed, GetBookResponse, MarketUpdate, Phase, Side};

use crate::{Client, Feed, Result};

/// What one symbol displays.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Book {
    symbol: String,
    phase: Phase,
    orders: BTreeMap<u64, DisplayedOrder>,
    bids: BTreeMap<Decimal, u64>,
    offers: BTreeMap<Decimal, u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct DisplayedOrder {
    side: Side,
    shown: Level,
    broker: String,
}

/// Shares at a price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Level {
    /// The price.
    pub price: Decimal,
    /// The shares displayed there.
    pub quantity: u64,
}

/// A [`Book`] with the feed that keeps it current, whichever nodes come and go.
pub struct LiveBook {
    book: Book,
    feed: Feed<MarketUpdate>,
}

impl Client {
    /// Takes a symbol's snapshot, and joins the feed where that ends.
    pub async fn live_book(&self, symbol: &str) -> Result<LiveBook> {
        let snapshot = self.book(symbol, BookView::Orders).await?;
        let feed = self.market_data(&[symbol], snapshot.next_sequence).await?;
        Ok(LiveBook { book: Book::from_snapshot(&snapshot), feed })
    }
}

impl LiveBook {
    /// The book as of the last update returned.
    pub fn book(&self) -> &Book {
        &self.book
    }

    /// Waits for the next update, applies it and returns it. Being cancelled loses nothing.
    pub async fn next(&mut self) -> Result<MarketUpdate> {
        let update = self.feed.next().await?;
        self.book.apply(&update);
        Ok(update)
    }
}

impl Book {
    /// An empty book, for a feed that is read from its start.
    pub fn new(symbol: &str) -> Self {
        Self { symbol: symbol.to_owned(), ..Self::default() }
    }

    /// The book in a snapshot by order. Apply the updates from its `next_sequence`.
    pub fn from_snapshot(snapshot: &GetBookResponse) -> Self {
        let statistics = snapshot.statistics.clone().unwrap_or_default();
        let phase = statistics.phase();
        let mut book = Self { phase, ..Self::new(&statistics.listing.unwrap_or_default().symbol) };
        snapshot.orders.iter().for_each(|order| book.display(order));
        book
    }

    /// Applies the next update of the feed by order. Other symbols' change nothing.
    pub fn apply(&mut self, update: &MarketUpdate) {
        match &update.kind {
            Some(Kind::Displayed(order)) if order.symbol == self.symbol => self.display(order),
            Some(Kind::PhaseChanged(now)) if now.symbol == self.symbol => self.phase = now.phase(),
            Some(Kind::Delisted(it)) if it.symbol == self.symbol => *self = Self::new(&it.symbol),
            _ => {}
        }
    }

    /// Where the symbol is in its day.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The total at each price bid, from the highest.
    pub fn bids(&self) -> impl Iterator<Item = Level> {
        self.bids.iter().rev().map(|(&price, &quantity)| Level { price, quantity })
    }

    /// The total at each price offered, from the lowest.
    pub fn offers(&self) -> impl Iterator<Item = Level> {
        self.offers.iter().map(|(&price, &quantity)| Level { price, quantity })
    }

    /// Each displayed order of one side with its broker, from the oldest.
    pub fn orders(&self, side: Side) -> impl Iterator<Item = (Level, &str)> {
        let orders = self.orders.values().filter(move |order| order.side == side);
        orders.map(|order| (order.shown, order.broker.as_str()))
    }

    fn display(&mut self, now: &Displayed) {
        // An update gives the order as it now is, so what it showed before is taken out first.
        if let Some(DisplayedOrder { side, shown, .. }) = self.orders.remove(&now.display_id) {
            let levels = self.levels(side);
            match levels.get_mut(&shown.price) {
                Some(total) if *total > shown.quantity => *total -= shown.quantity,
                _ => drop(levels.remove(&shown.price)),
            }
        }
        if now.quantity > 0
            && let Ok(price) = now.price.parse()
        {
            let (side, shown) = (now.side(), Level { price, quantity: now.quantity });
            *self.levels(side).entry(price).or_default() += now.quantity;
            let order = DisplayedOrder { side, shown, broker: now.broker.clone() };
            self.orders.insert(now.display_id, order);
        }
    }

    fn levels(&mut self, side: Side) -> &mut BTreeMap<Decimal, u64> {
        if side == Side::Buy { &mut self.bids } else { &mut self.offers }
    }
}
