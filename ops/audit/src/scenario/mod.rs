//! A symbol's day as a scenario file, which is then run to see that it gives the same trades.
//!
//! A scenario cannot be given a day's seed, and the draws depend on every other symbol besides. So
//! it is written from what took effect: a held request at the time that it was carried out, and a
//! random slice as an amendment to the size that was drawn.

mod lines;
mod orders;
mod script;

use std::collections::BTreeSet;
use std::io::{self, Write};

use tamarack_engine::Symbol;
use tamarack_proto::v1::event::Kind;
use tamarack_scenario::{FILE_BYTES_MAX, LocalExchange, Scenario};

use self::script::Script;
use crate::book;
use crate::error::{Result, bad_question};
use crate::journal::{Day, Journal};
use crate::replay::{self, Replay};

/// A scenario, and how it did when it was run.
#[derive(Debug)]
#[non_exhaustive]
pub struct DayScenario {
    /// The file.
    pub text: String,
    /// How many trades the symbol had.
    pub trades: usize,
    /// Where the scenario's trades first part from those, if they do.
    pub mismatch: Option<String>,
}

impl Journal {
    /// Writes the day of `symbol`, with any symbols that contingent crosses tie to it.
    pub fn scenario(&self, day: &Day, symbol: &str) -> Result<DayScenario> {
        day.require_start()?;
        let symbols = self.tied_to(day, book::symbol(symbol)?)?;
        let (mut replay, start) = Replay::at_start_of(self, day)?;
        let mut script =
            replay.after_timers(|engine| Script::begin(day, &symbols, engine, &start))?;
        let concerns = replay::concerning(&symbols);
        while let Some(step) = replay.step_if(&concerns)? {
            script.follow(&step, replay.engine()?);
            if script.len() > FILE_BYTES_MAX {
                let most = FILE_BYTES_MAX >> 20;
                return Err(bad_question(format!("the day is more than a scenario's {most} MiB")));
            }
            if step.events.iter().any(|event| day.ends_with(event)) {
                break;
            }
        }
        let (text, name, expected) =
            script.finish(replay.now()).ok_or_else(|| day.not_listed(symbol))?;
        let mismatch = first_mismatch(&text, &name, &expected).err();
        Ok(DayScenario { text, trades: expected.len(), mismatch })
    }

    /// `symbol` first.
    fn tied_to(&self, day: &Day, symbol: Symbol) -> Result<Vec<Symbol>> {
        let mut pairs = BTreeSet::new();
        self.events_of(day, |_, event| {
            if let Some(Kind::CrossAccepted(accepted)) = &event.kind
                && let Some(cross) = &accepted.cross
                && let Some(terms) = &cross.contingent
            {
                let (one, other) =
                    (book::symbol(&cross.symbol)?, book::symbol(&terms.related_symbol)?);
                pairs.extend([(one, other), (other, one)]);
            }
            Ok(())
        })?;
        // A symbol that is tied to a tied one is needed too.
        let mut symbols = vec![symbol];
        while let Some(&(_, new)) =
            pairs.iter().find(|(one, other)| symbols.contains(one) && !symbols.contains(other))
        {
            symbols.push(new);
        }
        Ok(symbols)
    }
}

/// Runs `text`, in which `symbol` must have the `expected` trades.
fn first_mismatch(text: &str, symbol: &str, expected: &[String]) -> Result<(), String> {
    let scenario = Scenario::parse(text.as_bytes()).map_err(|error| error.to_string())?;
    let mut printed = TradeLines::default();
    tamarack_scenario::run(&scenario, &mut LocalExchange::new(), &mut printed)
        .map_err(|error| error.to_string())?;
    printed.trades.retain(|trade| trade.split(' ').nth(1) == Some(symbol));
    let positions = 0..expected.len().max(printed.trades.len());
    match positions.into_iter().find(|&at| expected.get(at) != printed.trades.get(at)) {
        None => Ok(()),
        Some(at) => {
            let [real, run] =
                [expected, &printed.trades].map(|it| it.get(at).map_or("nothing", String::as_str));
            Err(format!("trade {} was `{real}`, and the scenario gives `{run}`", at + 1))
        }
    }
}

/// Keeps, of a run's output, each trade up to the names of its two sides.
#[derive(Default)]
struct TradeLines {
    line: Vec<u8>,
    trades: Vec<String>,
}

impl Write for TradeLines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for part in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend(part);
            if part.ends_with(b"\n") {
                let line = String::from_utf8_lossy(&self.line);
                let words: Vec<_> = line.split_whitespace().skip(1).take(5).collect();
                self.trades.extend((words.first() == Some(&"trade")).then(|| words.join(" ")));
                self.line.clear();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
