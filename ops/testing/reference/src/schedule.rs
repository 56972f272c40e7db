//! DAY-2 to DAY-5: the timers, and what each stage of the day does to a symbol.

use tamarack_engine::*;

use crate::book::{Location, Today};
use crate::engine::Engine;
use crate::market::Market;
use crate::prices::band;
use crate::work::{Task, Work};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    PreOpen,
    Open,
    Imbalance,
    Close,
    ExtensionEnd,
    SpecialSession,
    End,
}

fn stages(day: &TradingDay) -> [(Timestamp, Stage); 7] {
    [
        (day.pre_open, Stage::PreOpen),
        (day.open, Stage::Open),
        (day.imbalance, Stage::Imbalance),
        (day.close, Stage::Close),
        (day.extension_end, Stage::ExtensionEnd),
        (day.special_session, Stage::SpecialSession),
        (day.end, Stage::End),
    ]
}

/// An instant that has already passed is read as now.
fn not_before(now: Timestamp, day: TradingDay) -> TradingDay {
    let [pre_open, open, imbalance, close, extension_end, special_session, end] =
        stages(&day).map(|(time, _)| time.max(now));
    TradingDay { pre_open, open, imbalance, close, extension_end, special_session, end, ..day }
}

/// DAY-1.
pub fn board_lot(listing: &Listing, parameters: &Parameters) -> Quantity {
    listing.terms.board_lot.unwrap_or(band(&parameters.board_lots, listing.previous_close))
}

impl Engine {
    /// Adds a day to the schedule, unless it is out of order.
    pub fn schedule(&mut self, day: TradingDay) {
        let follows = |last: TradingDay| day.date > last.date && day.pre_open >= last.end;
        if stages(&day).is_sorted() && self.last_scheduled.is_none_or(follows) {
            self.last_scheduled = Some(day);
            let day = not_before(self.exchange.now, day);
            self.timetable.extend(stages(&day).map(|(time, stage)| (time, day, stage)));
        }
    }

    /// The date of the last day that was added to the schedule.
    pub fn scheduled_through(&self) -> Option<Date> {
        self.last_scheduled.map(|day| day.date)
    }

    /// When there is next something to do without a command.
    pub fn next_timer(&self) -> Option<Timestamp> {
        self.owed.as_ref().map(|_| self.now()).or(self.next_deadline())
    }

    fn next_deadline(&self) -> Option<Timestamp> {
        let held = self.exchange.held.iter().map(|held| held.until);
        held.chain(self.timetable.first().map(|entry| entry.0)).min()
    }

    /// Moves time forward, and fires every timer due by then, unless one must wait.
    pub fn advance(&mut self, to: Timestamp, events: &mut Vec<Event>) {
        let to = to.max(self.exchange.now);
        if self.fire_timers(to) {
            self.exchange.now = to;
        } else {
            self.for_timers = 0;
        }
        events.append(&mut self.finished_steps);
    }

    /// Says whether all could fire. At one instant, held requests go first.
    fn fire_timers(&mut self, to: Timestamp) -> bool {
        loop {
            if let Some(Work { task: Task::Stage(..), .. }) = self.owed {
                return false;
            }
            let Some(now) = self.next_deadline().filter(|&due| due <= to) else { return true };
            self.exchange.now = now;
            let position = self.exchange.held.iter().position(|held| held.until <= now);
            let symbol = position.map(|position| self.exchange.held[position].order.symbol);
            let waits_for = |work: &Work| symbol.is_none_or(|symbol| work.reserves(symbol));
            if self.for_timers == 0 || self.owed.as_ref().is_some_and(waits_for) {
                return false;
            }
            if let Some((position, symbol)) = position.zip(symbol) {
                self.for_timers -= 1;
                self.market(symbol).release(position);
                self.end_step();
            } else {
                let (_, day, stage) = self.timetable.remove(0);
                self.begin_stage(day, stage);
            }
        }
    }

    fn begin_stage(&mut self, day: TradingDay, stage: Stage) {
        let TradingDay { date, seed, .. } = day;
        self.exchange.day = (stage != Stage::End).then_some((day, stage));
        if stage == Stage::PreOpen {
            self.exchange.rules = self.next_rules.take().unwrap_or(self.exchange.rules);
            self.exchange.draws = Draws::new(&seed);
            self.exchange.events.push(EventKind::DayStarted { date, seed_hash: seed.hash() });
            self.end_step();
        }
        let task = Task::Stage(day, stage);
        self.for_timers = self.begin(task, self.symbols(), Vec::new(), self.for_timers);
    }
}

impl Market<'_> {
    /// All of a stage, or what comes before expiry.
    pub fn begin_stage(&mut self, stage: Stage) {
        match (stage, self.book.phase) {
            (Stage::PreOpen, _) => return self.start_day(),
            (Stage::Open, Phase::PreOpen) => self.try_to_open(),
            (Stage::Imbalance, _) => self.publish_first_imbalance(),
            (Stage::Close, _) => self.end_continuous_trading(),
            (Stage::ExtensionEnd, _) => self.end_extension(),
            (Stage::SpecialSession, Phase::PostClose) => self.enter_phase(Phase::SpecialSession),
            (Stage::End, _) => self.enter_phase(Phase::Closed),
            (Stage::Open | Stage::SpecialSession, _) => {}
        }
        self.reevaluate();
    }

    /// DAY-3: cancels an order unless it may live until `date`.
    pub fn expire_before(&mut self, id: OrderId, date: Date) {
        if self.book.order(id).expiry.is_none_or(|expiry| expiry < date) {
            self.cancel(id, CancelReason::Expired);
        }
    }

    fn start_day(&mut self) {
        let book = &mut *self.book;
        book.listing.previous_close = book.today.close.unwrap_or(book.listing.previous_close);
        book.today = Today::default();
        if let Some(change) = book.change.take() {
            book.listing.terms = change.terms;
            book.listing.previous_close =
                change.previous_close.unwrap_or(book.listing.previous_close);
            self.emit(EventKind::Listed(self.book.listing));
        }
        self.enter_phase(if self.book.halted { Phase::Halted } else { Phase::PreOpen });
    }

    /// What follows expiry at the start of a day.
    pub fn carry_orders_over(&mut self) {
        let lot = board_lot(&self.book.listing, self.parameters());
        if lot != self.book.board_lot {
            self.book.board_lot = lot;
            self.split_orders_afresh();
        }
        self.trigger_stops();
        self.reevaluate();
    }

    /// Each order keeps its time priority. An iceberg keeps the whole board lots of its slice, and
    /// shows at least one.
    fn split_orders_afresh(&mut self) {
        let lot = self.book.board_lot;
        let mut ids = self.book.by_entry(|_| true);
        ids.sort_by_key(|&id| self.book.order(id).priority);
        for id in ids {
            let order = self.book.order_mut(id);
            let slice = match order.stated.display {
                Some(display) if order.shown.is_zero() => display,
                Some(_) => order.shown,
                None => order.open(),
            };
            order.split(order.open(), lot);
            if order.location == Location::Book && !order.is_dark() {
                order.shown = Quantity(slice.0 / lot.0 * lot.0).max(lot).min(order.lots);
            }
            self.publish(id);
        }
    }
}
