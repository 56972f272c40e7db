//! A day as one page, which loads nothing and runs no script.

mod charts;
mod html;
mod tally;

use std::cmp::Reverse;

use self::html::Page;
use self::tally::{SymbolDay, Tally};
use crate::error::{AuditError, Result};
use crate::journal::{Day, Journal};
use crate::replay::Replay;
use crate::surveil::Thresholds;
use crate::table::{Table, row};
use crate::verify::Verified;
use crate::words::{self, counted};

/// Only the busiest symbols get charts.
const CHARTS_MAX: usize = 12;

/// The page for a journal that does not verify, none of whose figures can be relied on.
pub fn failure_report(fault: &AuditError) -> String {
    let mut page = Page::new("Audit report");
    page.verdict(false, "The journal does not verify", &[fault.to_string()], None);
    page.text("No figures are shown, since they would come from a record that cannot be trusted.");
    page.finish()
}

impl Journal {
    /// The page for `day` of this journal, which has been `verified`.
    pub fn report(
        &self,
        day: &Day,
        verified: &Verified,
        thresholds: &Thresholds,
    ) -> Result<String> {
        // A change of rules takes effect at the start of a day, so they are read after it.
        let rules = *Replay::at_start_of(self, day)?.0.engine()?.rules();
        let mut tally = Tally::new(&rules.parameters);
        let has_ended = self.events_of(day, |_, event| {
            tally.add_event(event);
            Ok(())
        })?;
        let surveillance = self.surveil(day, thresholds)?;
        let mut symbols: Vec<_> = tally.symbols.iter().collect();
        // The busiest first. The name breaks ties, so that a page is the same each time.
        symbols.sort_by_key(|&(name, it)| (Reverse(it.volume), name));

        let mut page = Page::new(&format!("Audit report for {}", day.date()));
        page.verdict(true, "The journal verifies", &verdict(verified), Some(verified.chain_head));
        if !has_ended || day.is_joined_late {
            page.text("The journal holds only part of this day, and the figures are of that part.");
        }
        page.figures(&[
            ("Rule book", words::edition(&rules)),
            ("Orders", html::grouped(tally.orders)),
            ("Trades", html::grouped(symbols.iter().map(|(_, it)| it.trades).sum())),
            ("Shares", html::grouped(symbols.iter().map(|(_, it)| it.volume).sum())),
            ("Findings", html::grouped(surveillance.findings() as u64)),
        ]);

        page.heading(2, "Prices and volume");
        let traded = symbols.iter().filter(|(_, it)| it.trades > 0);
        match traded.clone().count() {
            0 => page.text("Nothing traded."),
            1..=CHARTS_MAX => page.text("Each chart runs from the symbol's first trade to its last, in Toronto time. Managed self-trades are left out."),
            all => page.text(&format!("The busiest {CHARTS_MAX} of {all} symbols, each from its first trade to its last, in Toronto time.")),
        }
        page.cards(traded.take(CHARTS_MAX).map(|(name, it)| charts::symbol(name, it)));

        page.heading(2, "The close");
        page.table(&closes(&symbols));

        page.heading(2, "Drawn delays");
        page.text(&tally.delays.summary());
        page.cards(charts::delays(&tally.delays));

        page.heading(2, "Surveillance");
        page.text(&surveillance.summary());
        for (title, table) in surveillance.sections() {
            page.heading(3, title);
            page.table(table);
        }
        Ok(page.finish())
    }
}

fn verdict(verified: &Verified) -> Vec<String> {
    let Verified { first_entry, entries, commands, events, states, seeds, .. } = *verified;
    let [commands, events] = [commands, events].map(html::grouped);
    let mut lines = vec![format!(
        "Entries {first_entry} to {entries} were run again: {commands} commands gave the same {events} events. Also checked: {} and {}.",
        counted(seeds, "seed"),
        counted(states, "snapshot"),
    )];
    if first_entry > 1 {
        lines.push(format!("The state before entry {first_entry} was taken as given."));
    }
    lines.push(match verified.vouched_through {
        Some(entry) => format!("A published chain head vouches for the entries up to {entry}."),
        None => "No published chain head was given, so a journal that was cut off or wholly rewritten would pass too.".to_owned(),
    });
    lines
}

fn closes(symbols: &[(&String, &SymbolDay)]) -> Table {
    let rows = symbols.iter().map(|(name, it)| {
        let how = match (&it.close, it.closing_volume, it.is_extended) {
            (None, ..) => None,
            (_, 0, false) => Some("last sale"),
            (_, 0, true) => Some("last sale, after an extension"),
            (_, _, false) => Some("call"),
            (_, _, true) => Some("call, after an extension"),
        };
        row![name, it.close, how, it.closing_volume, it.imbalance, it.volume, it.trades]
    });
    Table::new("symbol close set_by call_volume last_imbalance day_volume trades", rows)
}
