//! The market as an observer would rebuild it from the events, checking their arithmetic.

use std::collections::BTreeMap;

use tamarack_engine::*;

use crate::script::Step;
use crate::search::{Verdict, ensure, same};

pub struct Entry {
    /// As entered, but for the total last stated.
    pub stated: NewOrder,
    pub limit: Limit,
    pub open: Quantity,
    pub filled: Quantity,
    /// When it first entered the book; `None` for a stop that waits, and on close.
    pub entered: Option<Timestamp>,
    /// The deadlines of its held requests.
    pub held: Vec<Timestamp>,
}

pub struct Market {
    pub phase: Phase,
    pub board_lot: Quantity,
    pub tick: Option<Price>,
    pub away: Quote,
    places: BTreeMap<DisplayId, Displayed>,
}

pub struct Ledger {
    pub rules: Rules,
    pub markets: BTreeMap<Symbol, Market>,
    /// The open orders.
    pub orders: BTreeMap<OrderId, Entry>,
    /// What is open of each side of each leg of a cross.
    cross_sides: BTreeMap<(OrderId, Symbol, Side), Quantity>,
    pub closing_times: Vec<Timestamp>,
    /// The events so far of the present command or timer.
    pub step: Vec<EventKind>,
}

pub fn is_locked_or_crossed(quote: Quote) -> bool {
    matches!((quote.bid, quote.offer), (Some(bid), Some(offer)) if bid >= offer)
}

impl Market {
    pub fn displayed_at(&self, side: Side, price: Price) -> Quantity {
        let level = self.places.values().filter(|p| (p.side, p.price) == (side, price));
        level.map(|place| place.quantity).sum()
    }

    pub fn local(&self) -> Quote {
        let prices = |side| self.places.values().filter(move |p| p.side == side).map(|p| p.price);
        Quote { bid: prices(Side::Buy).max(), offer: prices(Side::Sell).min() }
    }

    pub fn nbbo(&self) -> Quote {
        let (local, away) = (self.local(), self.away);
        Quote {
            bid: local.bid.max(away.bid),
            offer: local.offer.into_iter().chain(away.offer).min(),
        }
    }

    pub fn lots_of(&self, quantity: Quantity) -> Quantity {
        Quantity(quantity.0 / self.board_lot.0 * self.board_lot.0)
    }
}

impl Ledger {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            markets: BTreeMap::new(),
            orders: BTreeMap::new(),
            cross_sides: BTreeMap::new(),
            closing_times: Vec::new(),
            step: Vec::new(),
        }
    }

    pub fn order_of(&self, party: &Party) -> Option<&Entry> {
        self.orders.get(&party.order?.0)
    }

    /// Takes note of the inputs that make no event.
    pub fn note(&mut self, step: &Step, outcome: Option<Outcome>) {
        match step {
            Step::Schedule(day) => self.closing_times.push(day.close),
            Step::Apply(Command::WithdrawAwayQuotes) => {
                self.markets.values_mut().for_each(|market| market.away = Quote::default());
            }
            Step::Apply(Command::AwayQuote { symbol, quote })
                if outcome == Some(Outcome::Accepted) =>
            {
                self.market(*symbol).away = *quote;
            }
            _ => {}
        }
    }

    pub fn begin(&mut self, event: &Event) {
        if event.begins_step {
            self.step.clear();
        }
    }

    fn market(&mut self, symbol: Symbol) -> &mut Market {
        self.markets.get_mut(&symbol).expect("an event names a listed symbol")
    }

    fn entry(&mut self, order: OrderRef) -> &mut Entry {
        self.orders.get_mut(&order.id).expect("an event names an open order")
    }

    pub fn record(&mut self, event: &Event, engine: &Engine) -> Verdict {
        self.step.push(event.kind);
        match event.kind {
            EventKind::Accepted { id, order: stated } => {
                let in_book = stated.stop.is_none() && stated.time_in_force != TimeInForce::Closing;
                let NewOrder { limit, quantity: open, .. } = stated;
                let (entered, filled) = (in_book.then_some(event.time), Quantity::ZERO);
                self.orders
                    .insert(id, Entry { stated, limit, open, filled, entered, held: Vec::new() });
            }
            EventKind::CrossAccepted { id, cross } => {
                for side in [Side::Buy, Side::Sell] {
                    self.cross_sides.insert((id, cross.symbol, side), cross.quantity);
                    if let CrossKind::Contingent(leg) = cross.kind {
                        self.cross_sides
                            .insert((id, leg.related_symbol, side), leg.related_quantity);
                    }
                }
            }
            EventKind::Held { order, until, .. } => self.entry(order).held.push(until),
            EventKind::Triggered { order } => self.entry(order).entered = Some(event.time),
            EventKind::Repriced { order, limit, .. } => self.entry(order).limit = Limit::At(limit),
            EventKind::Amended { order, quantity, open, limit, .. } => {
                let entry = self.entry(order);
                ensure!(quantity == entry.filled + open, "the total is not filled plus open");
                (entry.stated.quantity, entry.open, entry.limit) = (quantity, open, limit);
            }
            EventKind::Cancelled { order, quantity, open, .. } => {
                self.reduce((order.id, order.symbol, order.side), quantity, open)?;
            }
            EventKind::Trade(trade) => {
                for (side, party) in [(Side::Buy, trade.buy), (Side::Sell, trade.sell)] {
                    let Some((id, _)) = party.order else { continue };
                    self.orders.entry(id).and_modify(|entry| entry.filled += trade.quantity);
                    self.reduce((id, trade.symbol, side), trade.quantity, party.open)?;
                }
            }
            EventKind::Displayed(place) => {
                let market = self.market(place.symbol);
                let before = market.places.insert(place.display_id, place);
                market.places.retain(|_, place| !place.quantity.is_zero());
                let same_place =
                    |old: Displayed| old.price == place.price && old.order == place.order;
                ensure!(before.is_none_or(same_place), "a place changed its price or its order");
                let level = market.displayed_at(place.side, place.price);
                ensure!(level == place.level_quantity, "the level holds {level}");
            }
            EventKind::Listed(Listing { symbol, terms, .. }) => {
                let market = self.markets.entry(symbol).or_insert(Market {
                    phase: Phase::Closed,
                    board_lot: engine.statistics(symbol).expect("it is listed").board_lot,
                    tick: None,
                    away: Quote::default(),
                    places: BTreeMap::new(),
                });
                market.tick = terms.tick;
            }
            EventKind::Delisted { symbol } => drop(self.markets.remove(&symbol)),
            EventKind::PhaseChanged { symbol, phase } => self.market(symbol).phase = phase,
            EventKind::DayStarted { .. } => {
                self.rules = *engine.rules();
                for (&symbol, market) in &mut self.markets {
                    market.board_lot = engine.statistics(symbol).expect("it is listed").board_lot;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes `quantity` off an order or one side of a cross, which must leave `left`.
    fn reduce(
        &mut self,
        key: (OrderId, Symbol, Side),
        quantity: Quantity,
        left: Quantity,
    ) -> Verdict {
        let order = self.orders.get_mut(&key.0).map(|entry| &mut entry.open);
        let open = order.or(self.cross_sides.get_mut(&key)).ok_or("the order is not open")?;
        ensure!(!quantity.is_zero() && *open == quantity + left, "{open} shares were open");
        *open = left;
        if left.is_zero() {
            self.orders.remove(&key.0);
            self.cross_sides.remove(&key);
        }
        Ok(())
    }

    /// Every share accepted has traded, been cancelled, or is in the engine's book.
    pub fn quantity_is_conserved(&self, engine: &Engine) -> Verdict {
        ensure!(self.cross_sides.is_empty(), "a cross left {:?}", self.cross_sides);
        let books = engine.symbols().into_iter().filter_map(|symbol| engine.book(symbol));
        let mut found: Vec<_> = books.flatten().map(|o| (o.order.id, o.open, o.filled)).collect();
        found.sort();
        let expected: Vec<_> = self.orders.iter().map(|(&id, e)| (id, e.open, e.filled)).collect();
        same("open and filled quantities", &found, &expected)
    }

    pub fn displayed_events_rebuild_the_book(&self, engine: &Engine) -> Verdict {
        for (&symbol, market) in &self.markets {
            let with_total = |place: &Displayed| Displayed {
                level_quantity: market.displayed_at(place.side, place.price),
                ..*place
            };
            let rebuilt: Vec<_> = market.places.values().map(with_total).collect();
            same("displayed places", &engine.displayed(symbol).unwrap_or_default(), &rebuilt)?;
            same("quotes", &[engine.statistics(symbol).map(|s| s.local)], &[Some(market.local())])?;

            let book = engine.book(symbol).unwrap_or_default().into_iter();
            let visible = book.filter(|o| !o.shown.is_zero() && o.price != WorkingPrice::Market);
            let found: Vec<_> = visible.map(|o| (o.order.id, o.price, o.shown)).collect();
            let mut expected: Vec<_> =
                rebuilt.iter().map(|p| (p.order, WorkingPrice::At(p.price), p.quantity)).collect();
            expected.sort_by_key(|place| place.0);
            same("shown quantities", &found, &expected)?;
        }
        Ok(())
    }
}
