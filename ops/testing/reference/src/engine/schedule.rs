//! DAY-2 to DAY-5: the timers, and what each stage of the day does to a symbol.

use super::*;

/// DAY-1.
pub fn board_lot(listing: &Listing, parameters: &Parameters) -> Quantity {
    listing.terms.board_lot.unwrap_or(band(&parameters.board_lots, listing.previous_close))
}

impl Engine {
    /// Adds a day to the schedule, unless it is out of order.
    pub fn schedule(&mut self, day: TradingDay) {
        let stages = [
            (day.pre_open, Stage::PreOpen),
            (day.open, Stage::Open),
            (day.imbalance, Stage::Imbalance),
            (day.close, Stage::Close),
            (day.extension_end, Stage::ExtensionEnd),
            (day.special_session, Stage::SpecialSession),
            (day.end, Stage::End),
        ];
        let follows = |last: TradingDay| day.date > last.date && day.pre_open >= last.end;
        if stages.is_sorted() && self.last_scheduled.is_none_or(follows) {
            self.last_scheduled = Some(day);
            // An instant that has passed is read as now, also as an end of CX-3's regular session.
            let now = self.now();
            let day = TradingDay { open: day.open.max(now), close: day.close.max(now), ..day };
            self.timetable.extend(stages.map(|(time, stage)| (time.max(now), day, stage)));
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
        if self.fire_timers(to.max(self.now())).is_none() {
            self.for_timers = 0;
        }
        events.append(&mut self.exchange.events);
    }

    /// `None` if time stands at a timer, because it is unfinished or must wait (DAY-6).
    fn fire_timers(&mut self, to: Timestamp) -> Option<()> {
        while !matches!(self.owed, Some(Work { task: Task::Stage(..), .. })) {
            let due = self.next_deadline().filter(|&due| due <= to);
            self.exchange.now = due.unwrap_or(to);
            let Some(due) = due else { return Some(()) };
            // At one instant, held requests go before a stage.
            match self.exchange.held.iter().find_position(|held| held.until <= due) {
                _ if self.for_timers == 0 => break,
                Some((position, &held)) if !self.is_reserved(held.order.symbol) => {
                    self.for_timers -= 1;
                    self.market(held.order.symbol).release(position);
                    self.end_step();
                }
                // A stage concerns every symbol, so any owed work holds it up.
                None if self.owed.is_none() => self.begin_next_stage(),
                _ => break,
            }
        }
        None
    }

    fn begin_next_stage(&mut self) {
        let (_, day @ TradingDay { date, seed, .. }, stage) = self.timetable.remove(0);
        self.exchange.day = (stage != Stage::End).then_some((day, stage));
        if stage == Stage::PreOpen {
            // ED-1: rules change only between trading days.
            self.exchange.rules = self.next_rules.take().unwrap_or(self.exchange.rules);
            self.exchange.draws = Draws::new(&seed);
            self.exchange.emit(EventKind::DayStarted { date, seed_hash: seed.hash() });
            self.end_step();
        }
        let work = Work::new(Task::Stage(day, stage), self.symbols(), Vec::new());
        self.for_timers = self.work_on(work, self.for_timers);
    }
}

impl Market<'_> {
    /// All of a stage, or what comes before expiry.
    pub(super) fn begin_stage(&mut self, stage: Stage) {
        match (stage, self.book.phase) {
            (Stage::PreOpen, _) => return self.start_day(),
            (Stage::Open, Phase::PreOpen) => self.try_to_open(),
            (Stage::Imbalance, _) if self.book.listing.terms.market_on_close => {
                self.publish_imbalance(midpoint(self.book.local()).unwrap_or(self.book.last()));
            }
            (Stage::Close, Phase::Continuous) => self.end_continuous_trading(),
            // DAY-5: halted or unopened, it has no closing call and no special session.
            (Stage::Close, _) => self.close(None, Phase::Closed),
            (Stage::ExtensionEnd, Phase::Extension) => {
                self.close(self.call_price(), Phase::PostClose)
            }
            (Stage::SpecialSession, Phase::PostClose) => self.enter_phase(Phase::SpecialSession),
            (Stage::End, _) => self.enter_phase(Phase::Closed),
            _ => {}
        }
        self.reevaluate();
    }

    fn start_day(&mut self) {
        let Book { listing, today, change, .. } = self.book;
        // DAY-4: the close is the next day's previous close, unless an operator has set another.
        let close = std::mem::take(today).close.unwrap_or(listing.previous_close);
        listing.previous_close = change.and_then(|it| it.previous_close).unwrap_or(close);
        if let Some(change) = change.take() {
            listing.terms = change.terms;
            self.exchange.emit(EventKind::Listed(*listing));
        }
        self.enter_phase(if self.book.halted { Phase::Halted } else { Phase::PreOpen });
    }

    /// What follows expiry at the start of a day.
    pub(super) fn carry_orders_over(&mut self) {
        let lot = board_lot(&self.book.listing, self.parameters());
        let is_new = std::mem::replace(&mut self.book.board_lot, lot) != lot;
        // DAY-3: a new board lot splits the orders afresh, and each keeps its time priority.
        for old in self.book.by_entry(|_| is_new).iter().sorted_by_key(|order| order.priority) {
            // An iceberg keeps the whole board lots of its slice, and shows at least one.
            let slice = match old.display {
                Some(display) if old.shown.is_zero() => display,
                Some(_) => old.shown,
                None => old.open(),
            };
            let order = self.order_mut(old.id);
            order.set_open(old.open(), lot);
            if order.is_in_book() && !order.is_dark() {
                order.shown = Quantity(slice.0 / lot.0 * lot.0).max(lot).min(order.lots);
            }
            self.publish(old.id);
        }
        self.reevaluate();
    }
}
