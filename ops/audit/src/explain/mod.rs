//! An order's life, or a symbol's calls, in plain sentences.
//!
//! It works out no rule for itself. What happened comes from the recorded events (`find`,
//! `sentences`). Why it happened comes from the engine, which runs those steps again with an
//! observer (`observe`), and whose reasons `queue` and `call` put into words.

mod call;
mod find;
mod observe;
mod queue;
mod sentences;
mod working_price;

use std::fmt;

use serde::Serialize;
use tamarack_calendar::{date_of, format_date};
use tamarack_engine::Timestamp;
use tamarack_proto::v1::{Event, event::Kind};

pub use self::find::OrderQuery;
use crate::error::Result;
use crate::journal::{Day, Journal};
use crate::table::Table;
use crate::words::{self, counted};
use crate::{book, events};

/// An event, and the number of the entry that recorded it.
type Recorded = (u64, Event);

/// What happened, in order.
#[derive(Debug, Serialize)]
pub struct Explanation {
    subject: String,
    moments: Vec<Moment>,
    /// What was left out, and how things stand at the journal's end.
    notes: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Moment {
    #[serde(skip)]
    time_ns: i64,
    /// That of its event, or of the last before it.
    #[serde(skip)]
    sequence: u64,
    time: String,
    entry: u64,
    #[serde(flatten)]
    text: Text,
}

#[derive(Debug, Default, Serialize)]
struct Text {
    /// What happened, then why.
    sentences: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    queue: Option<Table>,
    #[serde(skip_serializing_if = "Option::is_none")]
    candidate_prices: Option<Table>,
}

impl Moment {
    fn new(entry: u64, time_ns: i64, sequence: u64, what: Vec<String>, why: Option<Text>) -> Self {
        let mut text = why.unwrap_or_default();
        text.sentences.splice(..0, what);
        Self { time_ns, sequence, time: words::date_and_time(time_ns), entry, text }
    }
}

impl Journal {
    /// Tells an order's life. The first `limit` fills come with the engine's reasons, and a dark
    /// order's working price is followed for as many moves.
    pub fn explain_order(&self, query: &OrderQuery, limit: usize) -> Result<Explanation> {
        let (number, found) = self.find_order(query)?;
        let (mut moments, mut notes) = (Vec::new(), Vec::new());
        let fills: Vec<_> = found.iter().filter(|(_, it)| events::trade_of(it).is_some()).collect();
        let mut reasons = self.reasons_for(&fills[..fills.len().min(limit)], Some(number))?;
        for (entry, event) in &found {
            let Some(sentence) = sentences::of_event(event, number) else { continue };
            let mut what = vec![sentence];
            what.extend(events::trade_of(event).map(sentences::rule));
            let why = reasons.remove(&event.sequence);
            moments.push(Moment::new(*entry, event.time_ns, event.sequence, what, why));
        }
        if fills.len() > limit {
            let fills = counted(fills.len(), "fill");
            notes.push(format!("The book is shown for only {limit} of its {fills}."));
        }

        // Rejections bear the name, but have no number and change nothing.
        let is_own = |(_, event): &&Recorded| events::orders_in(event).any(|it| it.number > 0);
        let own: Vec<_> = found.iter().filter(is_own).collect();
        let Some((_, first)) = own.first() else {
            let subject = format!("No order named {} was accepted.", query.name);
            return Ok(Explanation { subject, moments, notes });
        };
        let broker =
            events::orders_in(first).find(|it| it.number == number).map_or("", |it| it.broker);
        // This only saves a replay: the engine says whether it really is dark.
        let may_be_dark = match &first.kind {
            Some(Kind::Accepted(it)) => it.order.as_ref().is_some_and(|it| it.dark || it.peg != 0),
            Some(Kind::CrossAccepted(_)) => false,
            _ => {
                let note = "It was entered before the part of the journal that was searched.";
                notes.push(note.to_owned());
                true
            }
        };
        if may_be_dark && !self.follow_working_price(query, broker, &own, limit, &mut moments)? {
            let moves = counted(limit, "move");
            notes.push(format!("Its working price was followed for only {moves}."));
        }
        // The sort is stable, so a move of price comes after the event that caused it.
        moments.sort_by_key(|moment| moment.sequence);
        // The journal, or the day that was searched, may end while it is still open.
        let open = found.iter().rev().find_map(|(_, event)| open_after(event, number));
        let open = open.filter(|&open| open > 0);
        notes.extend(open.map(|open| format!("It was last seen with {open} open.")));
        let subject =
            format!("{} of broker {broker}, which the exchange numbers {number}", query.name);
        Ok(Explanation { subject, moments, notes })
    }

    /// Tells how each of a symbol's calls on `day` found its price.
    pub fn explain_calls(&self, day: &Day, symbol: &str) -> Result<Explanation> {
        book::symbol(symbol)?;
        // Every call ends in a change of phase.
        let changes = self.find_phase_changes(day, symbol)?;
        let calls: Vec<_> = changes.iter().filter(|(_, it)| call::ending(it).is_some()).collect();
        let mut reasons = self.reasons_for(&calls, None)?;
        let moment = |(entry, event): &Recorded| {
            // A symbol that is listed after the open starts to trade with no call, and so no reason.
            let (what, why) = (call::ending(event)?.to_owned(), reasons.remove(&event.sequence)?);
            Some(Moment::new(*entry, event.time_ns, event.sequence, vec![what], Some(why)))
        };
        let moments: Vec<_> = calls.into_iter().filter_map(moment).collect();
        let notes = Vec::from_iter(moments.is_empty().then(|| "It had none.".to_owned()));
        let subject = format!("The calls of {symbol} on {}", day.date());
        Ok(Explanation { subject, moments, notes })
    }
}

fn open_after(event: &Event, number: u64) -> Option<u64> {
    Some(match event.kind.as_ref()? {
        Kind::Accepted(it) => it.order.as_ref()?.quantity,
        Kind::Amended(it) => it.open_quantity,
        Kind::Cancelled(it) => it.open_quantity,
        Kind::Trade(it) => events::party(it, number)?.open_quantity,
        _ => return None,
    })
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.subject)?;
        let mut date = None;
        for Moment { time_ns, entry, text, .. } in &self.moments {
            // The date is written only when it changes.
            let today = date_of(Timestamp(*time_ns));
            let new_date = (date.replace(today) != Some(today)).then(|| format_date(today) + " ");
            let time = words::time(*time_ns);
            writeln!(f, "\n{}{time}, entry {entry}", new_date.unwrap_or_default())?;
            text.sentences.iter().try_for_each(|sentence| writeln!(f, "  {sentence}"))?;
            if let Some(queue) = &text.queue {
                write!(f, "  The queue as the taker met it:\n{queue:4}")?;
            }
            if let Some(prices) = &text.candidate_prices {
                write!(f, "  The volume at each candidate price:\n{prices:4}")?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "\n{note}"))
    }
}
