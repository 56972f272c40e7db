//! A copy of a symbol's book, which events carry forward without the engine.

use std::collections::{BTreeMap, HashMap};

use tamarack_codec::decode;
use tamarack_engine::snapshot::{
    self, Condition, Counters, Location, MarketImage, OrderImage, Pricing, Restorer, Schedule,
    Stage, SymbolState, Terms,
};
use tamarack_engine::{
    Command, DisplayId, Engine, Limit, NewOrder, OrderId, OrderRef, Phase, Price, Quantity, Quote,
    Rules, Side, Symbol, TimeInForce, Timestamp, TradingDay, WorkingPrice,
};
use tamarack_proto::v1::{Accepted, Event, event::Kind};

use crate::{events, prices};

#[derive(Clone)]
pub(super) struct Scene {
    pub rules: Rules,
    pub status: SymbolState,
    pub lot: Quantity,
    /// By the exchange's number.
    pub orders: BTreeMap<u64, OrderImage>,
    day: Option<TradingDay>,
    last_priority: u64,
}

impl Scene {
    pub fn of(engine: &Engine, symbol: Symbol) -> Option<Self> {
        let images = engine.order_images(symbol);
        Some(Self {
            rules: *engine.rules(),
            status: *engine.symbol_state(symbol)?,
            lot: engine.statistics(symbol)?.board_lot,
            day: engine.days().days.front().copied(),
            last_priority: images.iter().map(|image| image.priority).max().unwrap_or(0),
            orders: images.into_iter().map(|image| (image.order.id.0, image)).collect(),
        })
    }

    /// The board-lot part of what is open of an order.
    pub fn lots(&self, order: &OrderImage) -> u64 {
        order.open.0 - order.open.0 % self.lot.0
    }

    pub fn tick_at(&self, price: Price) -> Price {
        prices::tick_at(&self.rules, &self.status.terms, price)
    }

    /// The NBBO, counting only the displayed orders that are `standing`.
    pub fn nbbo(&self, standing: impl Fn(Side, Price) -> bool) -> Quote {
        let displayed = |side| {
            let shown =
                self.orders.values().filter(move |it| it.order.side == side && !it.shown.is_zero());
            let limits = shown
                .filter_map(|it| if let Limit::At(limit) = it.limit { Some(limit) } else { None });
            limits
                .filter(|&limit| standing(side, limit))
                .min_by_key(|&limit| prices::rank(side, limit))
        };
        prices::nbbo(
            Quote { bid: displayed(Side::Buy), offer: displayed(Side::Sell) },
            self.status.away,
        )
    }

    /// The working prices of the dark orders that can trade, as an engine with this book gives them.
    pub fn working_prices(&self) -> HashMap<u64, Price> {
        let has_dark = self.orders.values().any(|order| order.location == Location::Dark);
        let book = has_dark.then(|| self.engine()?.book(self.status.symbol)).flatten();
        let priced = book.into_iter().flatten().filter_map(|open| match open.price {
            WorkingPrice::At(price) => Some((open.order.id.0, price)),
            _ => None,
        });
        priced.collect()
    }

    /// One in continuous trading that holds only what working prices depend on.
    fn engine(&self) -> Option<Engine> {
        let schedule = Schedule { days: [self.day?].into(), stage: Stage::Open, through: None };
        let last_number = self.orders.last_key_value().map_or(0, |(&number, _)| number);
        let counters =
            Counters { order: last_number, priority: self.last_priority, ..Default::default() };
        let mut restorer = Restorer::new(
            MarketImage {
                now: Timestamp(0),
                rules: self.rules,
                next_rules: None,
                schedule,
                draw_positions: [0; 3],
                counters,
                suspended: Vec::new(),
            },
            None,
        )
        .ok()?;
        restorer.symbol(&SymbolState { phase: Phase::Continuous, ..self.status }).ok()?;
        let mut by_time: Vec<_> = self.orders.values().collect();
        by_time.sort_by_key(|order| order.priority);
        for &order in by_time {
            let (open, kind) = match order.location {
                Location::Dark => (order.open, order.terms.kind),
                _ => (order.shown, snapshot::Kind::Plain),
            };
            let (terms, time_in_force) = (Terms { kind, ..Terms::PLAIN }, TimeInForce::Day);
            // One that is still arriving, or shows nothing, is refused, and has no bearing.
            restorer
                .order(&OrderImage { open, terms, time_in_force, filled: Quantity::ZERO, ..order })
                .ok();
        }
        restorer.finish().ok()
    }

    pub fn follow(&mut self, event: &Event) -> Option<()> {
        let number = events::order_of(event).map_or(0, |order| order.order_id);
        self.last_priority += 1;
        let now = self.last_priority;
        match event.kind.as_ref()? {
            Kind::Accepted(accepted) => {
                _ = self.orders.insert(accepted.order_id, image(accepted, now)?)
            }
            Kind::Trade(trade) => {
                for (_, party) in events::parties(trade) {
                    self.set_open(party.order_id, party.open_quantity);
                }
                if trade.sets_last_sale {
                    self.status.today.last = events::price(&trade.price);
                }
            }
            Kind::Cancelled(cancelled) => self.set_open(number, cancelled.open_quantity),
            Kind::Amended(amended) => {
                self.set_open(number, amended.open_quantity);
                let order = self.orders.get_mut(&number)?;
                order.stated = Quantity(amended.quantity);
                order.limit = decode::price(&amended.price).map_or(Limit::Market, Limit::At);
                order.priority = if amended.kept_priority { order.priority } else { now };
            }
            Kind::Repriced(it) => {
                self.orders.get_mut(&number)?.limit = Limit::At(events::price(&it.price))
            }
            Kind::Sliced(sliced) => self.orders.get_mut(&number)?.shown = Quantity(sliced.quantity),
            Kind::Triggered(_) => {
                let order = self.orders.get_mut(&number)?;
                (order.location, order.priority) = (place_of(order.terms.kind), now);
            }
            Kind::Displayed(place) => {
                let order = self.orders.get_mut(&place.order_id)?;
                order.shown = Quantity(place.quantity);
                if order.display_id != DisplayId(place.display_id) {
                    (order.display_id, order.priority) = (DisplayId(place.display_id), now);
                }
            }
            _ => {}
        }
        Some(())
    }

    fn set_open(&mut self, number: u64, open: u64) {
        match self.orders.get_mut(&number) {
            Some(order) if open > 0 => order.open = Quantity(open),
            _ => _ = self.orders.remove(&number),
        }
    }
}

fn place_of(kind: snapshot::Kind) -> Location {
    match kind {
        snapshot::Kind::Plain | snapshot::Kind::Iceberg { .. } => Location::Visible,
        snapshot::Kind::Dark { .. } => Location::Dark,
        snapshot::Kind::SeekDark { .. } => Location::Unbooked,
    }
}

/// An order as it arrives, before it shows anything.
fn image(accepted: &Accepted, priority: u64) -> Option<OrderImage> {
    let command = decode::command(&accepted.order.clone()?.into()).ok()??;
    let Command::Enter(new) = command else { return None };
    let NewOrder { broker, client_id, symbol, side, .. } = new;
    let condition = (new.min_interaction.map(Condition::MinInteraction))
        .or(new.min_quantity.map(Condition::MinQuantity))
        .unwrap_or(Condition::None);
    let kind = match new.display {
        _ if new.dark || new.peg.is_some() || new.seek_dark.is_some() => {
            let pricing = Pricing::new(new.peg, new.peg_offset.unwrap_or_default());
            snapshot::Kind::hidden(new.seek_dark, pricing, condition)
        }
        Some(display) => snapshot::Kind::Iceberg { display, range: new.display_range },
        None => snapshot::Kind::Plain,
    };
    Some(OrderImage {
        order: OrderRef { id: OrderId(accepted.order_id), broker, client_id, symbol, side },
        location: match new.time_in_force {
            _ if new.stop.is_some() => Location::Stop,
            TimeInForce::Closing => Location::OnClose,
            _ => place_of(kind),
        },
        priority,
        display_id: DisplayId(0),
        limit: new.limit,
        time_in_force: new.time_in_force,
        stated: new.quantity,
        filled: Quantity::ZERO,
        open: new.quantity,
        shown: Quantity::ZERO,
        anonymous: new.anonymous,
        jitney: new.jitney,
        long_life: new.long_life,
        terms: Terms { kind, bypass: new.bypass, ..Terms::PLAIN },
    })
}
