//! Builds an engine from images, and refuses any that break what the rules rely on.

use std::collections::BTreeMap;

use super::{MarketImage, OrderImage, ReservedImage, WorkImage};
use crate::book::{Books, SymbolState};
use crate::collections::Slot;
use crate::divisor::Divisor;
use crate::state::{
    Change, Handles, Held, Kind, Location, Order, Reserved, Shares, Size, Stage, Task, Terms, Work,
};
use crate::{
    Draws, Engine, Limit, OrderId, Phase, Price, Quantity, Quote, Seed, Symbol, TimeInForce,
};

/// No history gets a counter this far, and from here none can overflow.
const COUNTER_MAX: u64 = u64::MAX / 2;

/// Orders read ahead of linking at a time: few enough to stay in the cache until their turn.
const FETCHED_TOGETHER: usize = 64;

/// What is wrong with an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RestoreError {
    /// In the market as a whole.
    #[error("the market has {0}")]
    Market(&'static str),
    /// In this symbol.
    #[error("symbol {0} has {1}")]
    Symbol(Symbol, &'static str),
    /// In the order with this number.
    #[error("order {number} has {fault}", number = .0.0, fault = .1)]
    Order(OrderId, &'static str),
    /// In the held request with this number.
    #[error("held request {0} has {1}")]
    Held(u64, &'static str),
}

type ByListing = BTreeMap<u64, Reserved>;

type Checked<T = ()> = Result<T, &'static str>;

fn ensure(holds: bool, fault: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(fault) }
}

/// Takes the symbols, the orders and the held requests, each as a [`Frozen`](super::Frozen) gives
/// them.
pub struct Restorer {
    engine: Engine,
    owed: Option<WorkImage>,
    /// The owed work's symbols that have been listed so far, by listing number.
    reserved: ByListing,
    orders: Vec<(OrderId, Slot)>,
    cancels_held: Vec<Slot>,
    /// By symbol.
    arrivals: Vec<Arrivals>,
    last_priority: u64,
    last_held: u64,
}

/// One symbol's orders, and what checking them needs. Orders come in no order of symbol, so each
/// book is left alone until the end, and then filled while it stays in the cache.
struct Arrivals {
    lot: Divisor,
    phase: Phase,
    /// By time priority.
    slots: Vec<Slot>,
}

impl Restorer {
    /// Starts from the market as a whole, and the work that it owes.
    pub fn new(market: MarketImage, owed: Option<WorkImage>) -> Result<Self, RestoreError> {
        let engine = restore_market(market).map_err(RestoreError::Market)?;
        let (reserved, orders, cancels_held, arrivals, last_priority, last_held) =
            Default::default();
        Ok(Self {
            engine,
            owed,
            reserved,
            orders,
            cancels_held,
            arrivals,
            last_priority,
            last_held,
        })
    }

    /// Lists the next symbol.
    pub fn symbol(&mut self, status: &SymbolState) -> Result<(), RestoreError> {
        // The owed work names its symbols in the order listed, so only its next one can match.
        let next_reserved = self.owed.as_ref().and_then(|it| it.symbols.get(self.reserved.len()));
        let reserved = next_reserved.filter(|it| it.symbol == status.symbol).copied();
        self.check_symbol(status, reserved)
            .map_err(|fault| RestoreError::Symbol(status.symbol, fault))?;
        let id = self.engine.books.list(*status, &self.engine.state.rules);
        let book = &mut self.engine.books[id];
        if let Some(ReservedImage { board_lot, away, .. }) = reserved {
            // Until the work reaches it, its orders are still split by the old board lot.
            book.lot = Divisor::new(board_lot.0);
            self.reserved.insert(book.listing_number, Reserved { id, away });
        }
        let lot = book.lot;
        self.arrivals.push(Arrivals { lot, phase: status.phase, slots: Vec::new() });
        Ok(())
    }

    /// Adds the order with the next time priority.
    pub fn order(&mut self, image: &OrderImage) -> Result<(), RestoreError> {
        self.add_order(image).map_err(|fault| RestoreError::Order(image.order.id, fault))
    }

    /// Adds the request that was held next.
    pub fn held(&mut self, held: &Held) -> Result<(), RestoreError> {
        self.add_held(held).map_err(|fault| RestoreError::Held(held.number, fault))
    }

    /// The engine, once everything has been added.
    pub fn finish(mut self) -> Result<Engine, RestoreError> {
        self.orders.sort_unstable();
        if let Some(pair) = self.orders.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(RestoreError::Order(pair[0].0, "the same number as another"));
        }
        let Engine { state, books, .. } = &mut self.engine;
        for slots in self.arrivals.iter().flat_map(|it| it.slots.chunks(FETCHED_TOGETHER)) {
            state.orders.prefetch(slots);
            for &slot in slots {
                let mut order = state.orders.find(slot);
                books[order.symbol].link(&mut order);
            }
        }
        // These lists are in order of entry, which is the order of the numbers just sorted.
        for &(_, slot) in &self.orders {
            let order = state.orders[slot];
            state.brokers.entry_lists.add(&mut state.orders.nodes, &order, slot);
        }
        for &slot in &self.cancels_held {
            state.brokers.entry_lists.hold_cancel(&mut state.orders.find(slot));
        }
        if let Some(owed) = self.owed {
            restore_work(&mut self.engine, owed, self.reserved).map_err(RestoreError::Market)?;
        }
        Ok(self.engine)
    }

    fn check_symbol(&self, status: &SymbolState, reserved: Option<ReservedImage>) -> Checked {
        let (books, today) = (&self.engine.books, &status.today);
        ensure(books.find(&status.symbol).is_none(), "been listed twice")?;
        ensure(books.listed().len() < Books::LISTED_MAX, "too many symbols before it")?;
        let mut terms = [Some(status.terms), status.next_terms].into_iter().flatten();
        ensure(terms.all(|terms| terms.check().is_ok()), "terms out of range")?;
        let prices =
            [Some(today.previous_close), Some(today.last), today.close, status.next_previous_close];
        ensure(prices.into_iter().flatten().all(Price::is_in_range), "a price out of range")?;
        ensure(reserved.is_none_or(|it| it.board_lot.is_in_range()), "a board lot out of range")?;
        let postponed = reserved.and_then(|it| it.away);
        let mut quotes = [Some(status.away), status.odd_lot_quote, postponed].into_iter().flatten();
        ensure(quotes.all(Quote::is_in_range), "a quote out of range")?;
        ensure(status.last_display_id <= COUNTER_MAX, "a counter out of range")?;
        // A symbol that an owed stage has not reached is still in a phase of the stage before.
        let mut stage = self.engine.state.schedule.stage;
        if let (Some(_), Some(WorkImage { task: Task::Stage, after, .. })) = (reserved, &self.owed)
        {
            let has_begun = after.is_some() && self.reserved.is_empty();
            stage = if has_begun { stage } else { stage.previous() };
        }
        let is_timely = match status.phase {
            Phase::Closed => stage == Stage::Night || stage >= Stage::Extension,
            Phase::PreOpen => stage == Stage::PreOpen,
            Phase::Halted => (Stage::PreOpen..=Stage::Imbalance).contains(&stage),
            Phase::OpeningDelayed | Phase::Continuous => {
                matches!(stage, Stage::Open | Stage::Imbalance)
            }
            Phase::Extension => stage == Stage::Extension,
            Phase::PostClose => {
                matches!(stage, Stage::Extension | Stage::PostClose) && today.close.is_some()
            }
            Phase::SpecialSession => stage == Stage::SpecialSession && today.close.is_some(),
        };
        ensure(is_timely, "a phase that does not fit the time of day")?;
        let fits = (status.phase == Phase::Extension) == today.acceptance.is_some();
        ensure(fits, "an acceptance range that does not fit its phase")
    }

    fn add_order(&mut self, image: &OrderImage) -> Checked {
        let Engine { state, books, .. } = &mut self.engine;
        let named = &image.order;
        let symbol = books.find(&named.symbol).ok_or("an unlisted symbol")?;
        let arrivals = &mut self.arrivals[usize::from(symbol.0)];
        let size = Size { shown: image.shown, ..Size::split(image.open, arrivals.lot) };
        let priorities = self.last_priority + 1..=state.counters.priority;
        ensure(priorities.contains(&image.priority), "a time priority out of order")?;
        let numbers = 1..=state.counters.order;
        ensure(numbers.contains(&named.id.0), "a number that was never given out")?;
        ensure(arrivals.lot.remainder(size.shown.0) == 0, "an odd lot displayed")?;
        // A market order takes a limit as soon as it can match (CM-5).
        let may_be_market = image.location != Location::Dark
            && (image.location != Location::Visible || !arrivals.phase.is_matching());
        ensure(image.limit != Limit::Market || may_be_market, "no limit")?;
        check_sizes(image, size)?;
        check_location(image)?;
        check_terms(&image.terms)?;
        let broker = state.brokers.intern(named.broker);
        let name_hash = state.brokers.name_hash(&named.client_id);
        let is_taken = state.brokers[broker].has_order(&state.orders, name_hash, &named.client_id);
        ensure(!is_taken, "the same name as another")?;

        let order = Order {
            id: named.id,
            client_id: named.client_id,
            broker,
            symbol,
            side: named.side,
            limit: image.limit.price(named.side),
            market: image.limit == Limit::Market,
            time_in_force: image.time_in_force,
            anonymous: image.anonymous,
            jitney: image.jitney,
            long_life: image.long_life,
            shares: Shares::new(image.stated, image.filled, size),
            location: image.location,
            priority: image.priority,
            display_id: image.display_id,
            handles: Handles::default(),
        };
        ensure(order.limit.is_in_range(), "a limit out of range")?;
        let slot = state.store(order, Some(&image.terms), name_hash);
        arrivals.slots.push(slot);
        self.orders.push((named.id, slot));
        self.last_priority = image.priority;
        Ok(())
    }

    fn add_held(&mut self, held: &Held) -> Checked {
        let (state, (broker, client_id)) = (&mut self.engine.state, held.change.order());
        let slot = state.brokers.order(&state.orders, broker, client_id).ok_or("no order")?;
        let order = &state.orders[slot];
        let numbers = self.last_held + 1..=state.counters.held;
        ensure(numbers.contains(&held.number), "a number out of order")?;
        let is_trading = self.engine.books[order.symbol].status.phase == Phase::Continuous;
        ensure(order.long_life && is_trading, "an order that is not restricted")?;
        state.held.insert(order.symbol, slot, *held);
        if let Change::Cancel(_) = held.change {
            self.cancels_held.push(slot);
        }
        self.last_held = held.number;
        Ok(())
    }
}

fn restore_market(market: MarketImage) -> Checked<Engine> {
    let MarketImage { now, rules, next_rules, schedule, draw_positions, counters, suspended } =
        market;
    let mut engine = Engine::new(rules).map_err(|_| "parameters out of range")?;
    ensure(next_rules.is_none_or(|it| it.parameters.check().is_ok()), "parameters out of range")?;
    let are_in_order = schedule.days.iter().all(|day| day.is_in_order());
    ensure(are_in_order, "a day whose times are out of order")?;
    ensure(schedule.stage == Stage::Night || !schedule.days.is_empty(), "no day in progress")?;
    let numbers = [counters.order, counters.priority, counters.held, counters.work];
    let largest = numbers.into_iter().chain(draw_positions).max();
    ensure(largest <= Some(COUNTER_MAX), "a counter out of range")?;
    let state = &mut engine.state;
    let seed = schedule.today().map_or(Seed::default(), |day| day.seed);
    state.draws = Draws::resume(&seed, draw_positions);
    (state.now, state.next_rules, state.schedule, state.counters) =
        (now, next_rules, schedule, counters);
    for broker in suspended {
        let id = state.brokers.intern(broker);
        state.brokers[id].suspended = true;
    }
    Ok(engine)
}

fn restore_work(engine: &mut Engine, image: WorkImage, symbols: ByListing) -> Checked {
    let WorkImage { task, after, .. } = image;
    ensure(symbols.len() == image.symbols.len(), "work owed in symbols that are not as listed")?;
    let schedule = &engine.state.schedule;
    let fits = match &task {
        Task::Stage => {
            let expires_orders = matches!(schedule.stage, Stage::PreOpen | Stage::Night);
            !schedule.days.is_empty() && (after.is_none() || expires_orders)
        }
        Task::Delisting => symbols.len() <= 1,
        Task::Disconnection(orders) => orders.iter().is_sorted_by_key(|order| order.id),
        Task::MassCancel(..) | Task::KillSwitch(_) => true,
    };
    ensure(fits, "owed work that cannot have begun")?;
    let mut work = Work::new(&mut engine.state, &engine.books, task, symbols, after);
    // Passing the orders that it has visited may take long, so it is not left to an entry.
    let next = work.next_order(&mut engine.state, &engine.books);
    if work.task == Task::Delisting {
        let mut slots =
            work.symbols.values().flat_map(|it| engine.books[it.id].slots(&engine.state.orders));
        ensure(slots.next() == next, "a delisting that has passed an open order")?;
    }
    engine.state.owed = Some(work);
    Ok(())
}

fn check_sizes(image: &OrderImage, size: Size) -> Checked {
    let are_in_range = image.stated.is_in_range()
        && image.open.is_in_range()
        && image.filled <= Quantity::MAX
        && image.filled + image.open <= image.stated;
    ensure(are_in_range, "a quantity out of range")?;
    let shown = match (image.location, image.terms.kind) {
        (Location::Visible, Kind::Iceberg { .. }) => size.lots.min(Quantity(1))..=size.lots,
        (Location::Visible, _) => size.lots..=size.lots,
        _ => Quantity::ZERO..=Quantity::ZERO,
    };
    ensure(shown.contains(&size.shown), "a displayed size that does not fit it")
}

fn check_location(image: &OrderImage) -> Checked {
    use TimeInForce::{Closing, Day, GoodTillDate, Opening};
    let Terms { kind, stop, .. } = image.terms;
    let duration = image.time_in_force;
    let rests = stop.is_none() && matches!(duration, Day | GoodTillDate(_) | Opening);
    let fits = match image.location {
        Location::Unbooked => false,
        Location::Visible => rests && kind.is_visible(),
        Location::Dark => rests && kind.is_dark(),
        Location::Stop | Location::Triggered => {
            stop.is_some() && !matches!(duration, Opening | Closing)
        }
        Location::OnClose | Location::Offsetting | Location::Counted => {
            stop.is_none() && duration == Closing && kind == Kind::Plain
        }
    };
    ensure(fits, "a place that does not fit its instructions")
}

fn check_terms(terms: &Terms) -> Checked {
    let (min_quantity, min_interaction) = terms.kind.condition().options();
    let size = terms.kind.display().or(min_quantity).or(min_interaction);
    let are_in_range = size.is_none_or(Quantity::is_in_range)
        && terms.stop.is_none_or(Price::is_in_range)
        && terms.kind.pricing().offset().is_offset_in_range();
    ensure(are_in_range, "an instruction out of range")
}
