//! The trading day's timetable, and what carries over from one day to the next (DAY-1 to DAY-5).

use std::ops::RangeInclusive;

use super::*;
use crate::book::{Book, SymbolDay};
use crate::random::Draws;

impl State {
    /// The dates to which an order entered today may live (DAY-3).
    fn order_life(&self) -> Option<RangeInclusive<Date>> {
        let today = self.schedule.today()?.date;
        let days = self.rules.parameters.order_life_days_max;
        Some(today..=Date(today.0.saturating_add_unsigned(days)))
    }

    pub(super) fn allows_duration(&self, duration: TimeInForce) -> bool {
        let TimeInForce::GoodTillDate(date) = duration else { return true };
        // At night the order is refused for that, which is the more useful reason.
        self.order_life().is_none_or(|life| life.contains(&date))
    }

    /// The same duration, with good-till-cancelled as the date that it comes to.
    pub(super) fn dated(&self, duration: TimeInForce) -> TimeInForce {
        let TimeInForce::GoodTillCancelled = duration else { return duration };
        self.order_life().map_or(duration, |life| TimeInForce::GoodTillDate(*life.end()))
    }
}

impl Exchange<'_> {
    /// Moves the market on to `stage`: one step for each symbol, in the order listed.
    pub(super) fn begin_stage(&mut self, stage: Stage) {
        let Some(&day) = self.state.schedule.days.front() else { return };
        if stage == Stage::PreOpen {
            self.state.rules = self.state.next_rules.take().unwrap_or(self.state.rules);
            self.state.switches = self.state.rules.switches();
            self.state.draws = Draws::new(&day.seed);
            // The hash commits the exchange to the day's draws without revealing them.
            let started = EventKind::DayStarted { date: day.date, seed_hash: day.seed.hash() };
            self.step(|this| this.emit(started));
        }
        self.state.schedule.stage = stage;
        let (symbols, share) = (self.books.listed().to_vec(), self.state.allowance.timers);
        self.state.allowance.timers = self.begin(Task::Stage, symbols, share);
    }

    /// Takes one symbol into the present stage, and says whether the share was enough.
    pub(super) fn run_stage_in(
        &mut self,
        id: SymbolId,
        work: &mut Work,
        share: &mut usize,
    ) -> bool {
        let stage = self.state.schedule.stage;
        let Some(day) = self.state.schedule.days.front() else { return true };
        let must_live_to = match stage {
            // The day that an order was kept for may have been dropped from the calendar since.
            Stage::PreOpen => day.date,
            Stage::Night => day.next_date,
            _ => return self.run_whole_stage_in(id, share),
        };
        // The phase changes once, however many entries the expiry then takes.
        if work.after.is_none() {
            let Some(left) = share.checked_sub(1) else { return false };
            (*share, work.after) = (left, Some(OrderId(0)));
            work.walk = self.state.brokers.entry_lists.walk(Scope::Symbol(id), |_| true);
            self.matcher(id).begin_stage(stage);
        }
        let is_done = self.visit(work, share, |it, slot| match it.order(slot).time_in_force {
            TimeInForce::GoodTillDate(last) if must_live_to <= last => {}
            _ => it.cancel(slot, CancelReason::Expired),
        });
        if is_done && stage == Stage::PreOpen {
            self.matcher(id).carry_orders_over();
        }
        is_done
    }

    /// Only expiry can stop part of the way, since a call needs the whole book at once. So this
    /// begins if any of the share is left, and is then charged for its orders and its events.
    fn run_whole_stage_in(&mut self, symbol: SymbolId, share: &mut usize) -> bool {
        let Some(left) = share.checked_sub(1) else { return false };
        let orders = self.count_for_stage(symbol, left).unwrap_or(left);
        let (stage, first) = (self.state.schedule.stage, self.events.len());
        self.matcher(symbol).begin_stage(stage);
        *share = (left - orders).saturating_sub(self.events.len() - first);
        true
    }

    /// How many of a symbol's orders the present stage visits, unless that is more than `limit`.
    pub(super) fn count_for_stage(&self, symbol: SymbolId, limit: usize) -> Option<usize> {
        match self.state.schedule.stage {
            Stage::PreOpen | Stage::Open | Stage::Night => {
                self.state.brokers.entry_lists.count(Scope::Symbol(symbol), limit)
            }
            _ => Some(self.books[symbol].on_close.len()).filter(|&count| count <= limit),
        }
    }

    /// What follows once every symbol is in the present stage.
    pub(super) fn end_stage(&mut self) {
        if self.state.schedule.stage == Stage::Night
            && let Some(day) = self.state.schedule.days.pop_front()
        {
            // The seed is about to be public, so nothing more may be drawn from it.
            self.state.draws = Draws::new(&Seed::default());
            self.step(|this| this.emit(EventKind::DayEnded { date: day.date, seed: day.seed }));
        }
    }
}

impl Matcher<'_> {
    fn begin_stage(&mut self, stage: Stage) {
        match (stage, self.phase()) {
            (Stage::PreOpen, _) => self.start_day(),
            // A halted symbol sits the call out, and has its own when it resumes (DAY-5).
            (Stage::Open, Phase::PreOpen) => self.try_to_open(),
            (Stage::Imbalance, _) => self.publish_first_imbalance(),
            (Stage::Extension, _) => self.reach_the_close(),
            (Stage::PostClose, Phase::Extension) => self.end_extension(),
            (Stage::SpecialSession, Phase::PostClose) => {
                self.set_phase(Phase::SpecialSession);
                // ODD-3: waiting odd lots whose limits allow the close fill now.
                self.reevaluate();
            }
            (Stage::Night, _) => self.set_phase(Phase::Closed),
            _ => {}
        }
    }

    fn start_day(&mut self) {
        let status = &mut self.book.status;
        let next_terms = status.next_terms.take();
        // DAY-4: the day starts from the last close, unless an operator has replaced that.
        let carried = status.today.close.unwrap_or(status.today.previous_close);
        let previous_close = status.next_previous_close.take().unwrap_or(carried);
        status.today = SymbolDay::after(previous_close);
        if let Some(terms) = next_terms {
            status.terms = terms;
            let symbol = status.symbol;
            self.emit(EventKind::Listed(Listing { symbol, previous_close, terms }));
        }
        self.set_phase(if self.book.status.halted { Phase::Halted } else { Phase::PreOpen });
    }

    /// Fits the orders that have not expired to the new day.
    fn carry_orders_over(&mut self) {
        let old_lot = self.book.lots(1);
        (self.book.lot, self.book.ticks) =
            Book::lot_and_ticks(&self.book.status, &self.state.rules);
        if self.book.lots(1) != old_lot {
            self.split_afresh();
        }
        // The new previous close is a last sale, which may reach stops that lived overnight (CM-9).
        self.trigger_stops();
        self.finish_step();
    }

    /// Splits every order by the new board lot. All keep their time priority.
    fn split_afresh(&mut self) {
        let mut slots = self.book.slots(&self.state.orders);
        self.state.orders.sort_by_priority(&mut slots);
        for &slot in &slots {
            self.split_order(slot);
        }
        // An odd lot that became a board lot joined the back of a queue, behind later orders. Linking
        // all again by time priority puts that right (DAY-3).
        for &slot in &slots {
            let mut order = self.state.orders.find(slot);
            self.book.unlink(&mut order);
            self.book.link(&mut order);
        }
    }

    fn split_order(&mut self, slot: Slot) {
        let order = *self.order(slot);
        let mut size = self.book.split(order.open());
        if order.location == Location::Visible {
            size.shown = self.shown_after_split(slot, size);
        }
        if !order.size().lots.is_zero() || size.lots.is_zero() {
            return self.resize(slot, size);
        }
        // An odd lot has become a board lot, which `resize` cannot follow: it joins a level.
        let mut edit = self.edit(slot);
        edit.book.unlink(&mut edit.order);
        edit.order.set_size(size);
        edit.book.link(&mut edit.order);
        if edit.order.is_displayed() {
            edit.show_as_new();
        }
    }

    /// An iceberg keeps the whole board lots of its slice, and shows at least one.
    fn shown_after_split(&self, slot: Slot, size: Size) -> Quantity {
        let Some(display) = self.terms(slot).kind.display() else { return size.lots };
        let slice =
            Some(self.order(slot).size().shown).filter(|it| !it.is_zero()).unwrap_or(display);
        self.book.split(slice).lots.max(self.book.lots(1)).min(size.lots)
    }
}
