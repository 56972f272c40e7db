//! DAY-2 to DAY-5: the timers, which are the stages of the day, and held requests.

use super::*;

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
