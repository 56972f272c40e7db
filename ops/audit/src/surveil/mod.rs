//! Looks for the abuses that the exchange watches for rather than blocks (SV-1 to SV-4).

mod crosses;
mod long_life;
mod odd_lots;

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use self::crosses::SpecialtyCrosses;
use self::long_life::LongLife;
use self::odd_lots::OddLots;
use crate::error::Result;
use crate::journal::{Day, Journal};
use crate::replay::Replay;
use crate::table::Table;
use crate::words::counted;

/// Where innocent flow ends. The rules name the patterns, but give no numbers.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// SV-1 flags a broker in a symbol with at least this many requests inside the resting time...
    pub early_requests: u64,
    /// ...if they are at least this percentage of its requests about Long Life orders there.
    pub early_percent: u64,
    /// SV-3 flags an account with at least this many odd lots in a symbol.
    pub odd_lots: u64,
    /// Odd lots at most this far apart may be pieces of one order.
    pub split_window: Duration,
    /// An odd lot at most this long before a board lot is just before it.
    pub lead_window: Duration,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            early_requests: 10,
            early_percent: 25,
            odd_lots: 2,
            split_window: Duration::from_secs(60),
            lead_window: Duration::from_secs(5),
        }
    }
}

/// What surveillance saw in a day. A finding is a reason to ask, not a proof of intent.
#[derive(Debug, Serialize)]
pub struct Surveillance {
    day: String,
    day_ended: bool,
    findings: usize,
    held_requests: Table,
    self_trades: Table,
    odd_lots: Table,
    /// These could not be tied to an account, and so were not judged.
    odd_lots_without_account: u64,
    specialty_crosses: Table,
}

impl Journal {
    /// Looks through `day`.
    pub fn surveil(&self, day: &Day, thresholds: &Thresholds) -> Result<Surveillance> {
        // Only the day's first state needs a replay. The rest is read from the recorded events.
        let (mut replay, _) = Replay::at_start_of(self, day)?;
        let (mut long_life, mut odd_lots) = replay
            .after_timers(|engine| (LongLife::new(engine), OddLots::new(engine, *thresholds)))?;
        drop(replay);
        let mut specialty = SpecialtyCrosses::default();
        let day_ended = self.events_of(day, |_, event| {
            long_life.add_event(event);
            odd_lots.add_event(event);
            specialty.add_event(event);
            Ok(())
        })?;
        let (held_requests, flagged) = long_life.held_requests(thresholds);
        let self_trades = long_life.self_trades;
        let (odd_lots, odd_lots_without_account) = odd_lots.finish();
        Ok(Surveillance {
            day: day.date(),
            day_ended,
            findings: flagged + self_trades.rows.len() + odd_lots.rows.len(),
            held_requests,
            self_trades,
            odd_lots,
            odd_lots_without_account,
            specialty_crosses: specialty.finish(self, day)?,
        })
    }
}

impl Surveillance {
    /// How many things are flagged. Specialty crosses are listed, not flagged.
    pub fn findings(&self) -> usize {
        self.findings
    }

    pub(crate) fn sections(&self) -> [(&'static str, &Table); 4] {
        let self_trades =
            "SV-2. Long Life orders taken out by a managed self-trade inside their resting time";
        let held_requests = "SV-1. Cancels and amendments of Long Life orders that were held";
        [
            (held_requests, &self.held_requests),
            (self_trades, &self.self_trades),
            ("SV-3. Odd lots", &self.odd_lots),
            ("SV-4. Basis and VWAP trades", &self.specialty_crosses),
        ]
    }

    pub(crate) fn summary(&self) -> String {
        let unjudged = match self.odd_lots_without_account {
            0 => String::new(),
            count => format!(" Not judged, for want of an account: {}.", counted(count, "odd lot")),
        };
        let so_far = if self.day_ended { "" } else { " so far" };
        let findings = counted(self.findings, "finding");
        format!(
            "{findings} on {}{so_far}. A finding is a reason to ask, not a proof of intent.{unjudged}",
            self.day
        )
    }
}

impl fmt::Display for Surveillance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sections().iter().try_for_each(|(title, table)| writeln!(f, "{title}\n{table:2}"))?;
        writeln!(f, "{}", self.summary())
    }
}
