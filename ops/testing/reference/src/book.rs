//! What is remembered about one symbol, and the questions that need no rules to answer.

use itertools::Itertools;
use tamarack_engine::*;

use crate::order::Order;

/// A trade without its parties.
#[derive(Clone, Copy)]
pub struct Fill {
    pub quantity: Quantity,
    pub price: Price,
    pub tier: Tier,
    pub step: AllocationStep,
    pub kind: TradeKind,
    pub suppressed: bool,
}

impl Fill {
    pub fn new(quantity: Quantity, price: Price, tier: Tier, kind: TradeKind) -> Self {
        Self { quantity, price, tier, step: AllocationStep::Time, kind, suppressed: false }
    }

    /// DAY-4 and the table of crosses.
    pub fn sets_last_sale(&self) -> bool {
        use {CrossType::*, TradeKind::Cross, TradeKind::OddLot};
        !self.suppressed && !matches!(self.kind, OddLot | Cross(Basis | Vwap | SpecialSession))
    }
}

/// What starts afresh each day.
#[derive(Clone, Default)]
pub struct Today {
    pub fills: Vec<(Timestamp, Fill)>,
    pub close: Option<Price>,
    /// The side of the latest imbalance published.
    pub imbalance: Option<Side>,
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
    /// Kept apart from the phase, because a halt outlasts the day.
    pub halted: bool,
    pub away: Quote,
    /// An away quote that waits for owed work to finish with this symbol.
    pub next_away: Option<Quote>,
    pub odd_lot_quote: Option<Quote>,
    /// The opening price that the public was last told.
    pub indicative: Option<Price>,
    pub today: Today,
    pub last_display_id: u64,
    /// In order of entry. Finished orders stay until the end of the step.
    pub orders: Vec<Order>,
}

impl Book {
    pub fn symbol(&self) -> Symbol {
        self.listing.symbol
    }

    pub fn open_orders(&self) -> impl Iterator<Item = &Order> {
        self.orders.iter().filter(|order| !order.open().is_zero())
    }

    /// Copies of the open orders that pass a test, in order of entry.
    pub fn by_entry(&self, test: impl Fn(&Order) -> bool) -> Vec<Order> {
        self.open_orders().filter(|order| test(order)).copied().collect()
    }

    /// Copies of the continuous book's orders that pass a test, by time priority.
    pub fn by_time(&self, test: impl Fn(&Order) -> bool) -> Vec<Order> {
        let orders = self.open_orders().filter(|order| order.is_in_book() && test(order));
        orders.sorted_by_key(|order| order.priority).copied().collect()
    }

    /// One side's board lots in the continuous book, dark ones included.
    pub fn resting(&self, side: Side) -> impl Iterator<Item = &Order> {
        self.orders.iter().filter(move |o| o.is_in_book() && o.side == side && !o.lots.is_zero())
    }

    pub fn displayed_at(&self, side: Side, price: Price) -> Quantity {
        self.resting(side).filter(|order| order.limit == Limit::At(price)).map(|o| o.shown).sum()
    }

    /// An order and its price level, as the public was last told them.
    pub fn public_view(&self, order: &Order) -> Displayed {
        let level = self.orders.iter().filter(|o| o.side == order.side && o.limit == order.limit);
        Displayed {
            symbol: order.symbol,
            display_id: order.display_id,
            order: order.id,
            side: order.side,
            price: order.bound(),
            quantity: order.published,
            level_quantity: level.map(|other| other.published).sum(),
            broker: (!order.anonymous).then_some(order.broker),
        }
    }

    /// The best displayed prices here.
    pub fn local(&self) -> Quote {
        let displayed = |order: &&Order| !order.shown.is_zero() && order.limit != Limit::Market;
        let prices = |side| self.resting(side).filter(displayed).map(Order::bound);
        Quote { bid: prices(Side::Buy).max(), offer: prices(Side::Sell).min() }
    }

    /// The better of the local and away quotes on each side.
    pub fn nbbo(&self) -> Quote {
        let (Quote { bid, offer }, away) = (self.local(), self.away);
        Quote { bid: bid.max(away.bid), offer: offer.into_iter().chain(away.offer).min() }
    }

    /// Today's trades that set the last sale.
    pub fn sales(&self) -> impl DoubleEndedIterator<Item = &(Timestamp, Fill)> {
        self.today.fills.iter().filter(|(_, fill)| fill.sets_last_sale())
    }

    /// DAY-4: before the day's first sale, the previous close.
    pub fn last(&self) -> Price {
        self.sales().next_back().map_or(self.listing.previous_close, |(_, sale)| sale.price)
    }

    pub fn is_continuous(&self) -> bool {
        self.phase == Phase::Continuous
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
        // ST-1: a suppressed trade moves no statistic.
        let public = self.today.fills.iter().filter(|(_, fill)| !fill.suppressed);
        Statistics {
            symbol: self.symbol(),
            terms: self.listing.terms,
            phase: self.phase,
            board_lot: self.board_lot,
            previous_close: self.listing.previous_close,
            last: self.last(),
            close: self.today.close,
            high: self.sales().map(|(_, sale)| sale.price).max(),
            low: self.sales().map(|(_, sale)| sale.price).min(),
            volume: public.clone().map(|(_, fill)| fill.quantity).sum(),
            trades: public.count() as u64,
            local: self.local(),
            away: self.away,
        }
    }
}
