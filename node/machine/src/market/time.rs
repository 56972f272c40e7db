//! Moves the market's time on, through the engine's timers and the deadlines of quote feeds.
//!
//! Work on many orders is spread over entries (DAY-6), so the market's time can trail its clock, and
//! a command that leaves work owed is answered only once that is done.

use tamarack_codec::decode;
use tamarack_codec::entry::Entry;
use tamarack_codec::feeds::Audience;
use tamarack_codec::wire::{EventKind, fields};
use tamarack_engine::{Command, Quote, Timestamp};
use tamarack_proto::stored::v1::AwaitedWork;
use tamarack_proto::v1::ClockMode;

use super::Market;
use crate::Part;

/// How many orders an entry's timers and owed work may visit, and its commands as many again.
/// It decides which entry gives an event, so changing it takes a new behaviour version.
pub const SHARE_ORDERS: usize = 2_048;

/// Stands for the timers that a move of the clock has made due. The engine counts its work from one.
pub(super) const CLOCK_WORK: u64 = 0;

impl Market {
    /// What the clock says.
    pub(super) fn clock(&self) -> Timestamp {
        Timestamp(self.settings.time_ns)
    }

    /// The time at which things happen. It trails the clock while timers are overdue.
    pub fn now(&self) -> Timestamp {
        self.clock().min(self.engine.now())
    }

    /// When an entry would next have something to do unasked. Owed work is due now.
    pub fn next_timer(&self) -> Option<Timestamp> {
        let trailing = self.is_behind().then(|| self.now());
        let timers = [trailing, self.engine.next_timer(), self.quote_feeds.next_deadline()];
        timers.into_iter().flatten().min()
    }

    /// When the entry that is being applied in parts would next have a timer to fire.
    pub fn next_timer_in_entry(&self) -> Option<Timestamp> {
        let deadlines = [self.engine.next_deadline(), self.quote_feeds.next_deadline()];
        deadlines.into_iter().flatten().min().filter(|_| !self.engine.is_stalled())
    }

    /// Whether entries must go on, even with no items, until work or timers are done with.
    pub fn owes_work(&self) -> bool {
        self.engine.owed_work().is_some() || self.is_behind()
    }

    /// Whether time has yet to catch up with the clock.
    pub(super) fn is_behind(&self) -> bool {
        self.now() < self.clock() || self.engine.is_overdue()
    }

    /// Whether the market is catching up through several stages, as after an outage. An order must
    /// not meet it then, in a session that is long over. Under a manual clock nobody has been told of
    /// the later time, since the move is not yet answered.
    pub(super) fn is_catching_up(&self) -> bool {
        self.settings.clock() != ClockMode::Manual && self.engine.is_stages_behind(self.clock())
    }

    /// Whether a command's answer must still wait. Once its work is done, `awaited` is emptied, and
    /// its outcome's `report_sequence` is moved on to cover the reports of that work.
    pub(crate) fn must_wait(
        &self,
        awaited: &mut Option<AwaitedWork>,
        report_sequence: &mut u64,
    ) -> bool {
        let done = awaited.take_if(|work| match work.number {
            CLOCK_WORK => !self.is_behind(),
            number => self.engine.owed_work() != Some(number),
        });
        if let Some(Ok(broker)) = done.map(|work| work.broker.parse()) {
            *report_sequence = self.report_sequence(broker);
        }
        awaited.is_some()
    }

    /// All that an entry does before its items.
    pub(crate) fn begin_entry(&mut self, entry: &Entry, part: Part) {
        for day in entry.days.iter().filter_map(|day| decode::trading_day(day).ok()) {
            self.engine.schedule(day);
        }
        match part {
            // The parts of one entry have one share between them.
            Part::Whole | Part::First => {
                self.engine.grant_share(SHARE_ORDERS, &mut self.unnumbered)
            }
            Part::Later if entry.items.is_empty() => {}
            Part::Later => return,
        }
        // A new leader's clock may be behind the last one's, and time never goes back.
        let earliest = if part == Part::Whole { self.clock() } else { self.now() };
        self.advance(Timestamp(entry.time_ns).max(earliest));
    }

    pub(super) fn advance(&mut self, to: Timestamp) {
        self.settings.time_ns = self.settings.time_ns.max(to.0);
        // The engine stops at each silent feed's deadline, so that no later timer meets its quotes.
        while let Some(deadline) = self.quote_feeds.next_deadline().filter(|&due| due <= to) {
            self.advance_engine(deadline);
            if self.engine.is_stalled() {
                return;
            }
            let Some((credential, symbols)) = self.quote_feeds.take_expired(deadline) else {
                break;
            };
            let withdrawn = fields::QuotesWithdrawn { credential, symbols: &symbols };
            self.announce(deadline, Audience::Auditors, EventKind::quotes_withdrawn(withdrawn));
            for symbol in symbols {
                let withdrawal = Command::AwayQuote { symbol, quote: Quote::default() };
                self.engine.apply(&withdrawal, &mut self.unnumbered);
            }
        }
        self.advance_engine(to);
    }

    fn advance_engine(&mut self, to: Timestamp) {
        self.engine.advance(to, &mut self.unnumbered);
        self.publish();
    }
}
