//! An order's life, or a symbol's calls, in plain sentences.

mod call;
mod find;
mod life;
mod passed_over;
mod queue;
mod scene;
mod sentences;
mod staged;
mod watch;
mod working_price;

use std::fmt;

use serde::Serialize;
use tamarack_calendar::format_date;
use tamarack_engine::Timestamp;

pub use self::find::OrderQuery;
use crate::table::Table;
use crate::words;

/// What happened, in order.
#[derive(Debug, Serialize)]
pub struct Explanation {
    subject: String,
    moments: Vec<Moment>,
    /// What was left out, and how things stand at the journal's end.
    notes: Vec<String>,
}

#[derive(Debug, Default, Serialize)]
struct Moment {
    #[serde(skip)]
    time_ns: i64,
    /// That of its event, or of the last before it.
    #[serde(skip)]
    sequence: u64,
    time: String,
    entry: u64,
    /// What happened, then why.
    sentences: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    queue: Option<Table>,
    #[serde(skip_serializing_if = "Option::is_none")]
    candidate_prices: Option<Table>,
}

impl Moment {
    fn new(entry: u64, time_ns: i64, sequence: u64, sentence: String) -> Self {
        let (time, sentences) = (words::date_and_time(time_ns), vec![sentence]);
        Self { time_ns, sequence, time, entry, sentences, ..Default::default() }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.subject)?;
        let mut date = None;
        for moment in &self.moments {
            let today = tamarack_calendar::date_of(Timestamp(moment.time_ns));
            let new_date = (date.replace(today) != Some(today)).then(|| format_date(today) + " ");
            let time = words::time(moment.time_ns);
            writeln!(f, "\n{}{time}, entry {}", new_date.unwrap_or_default(), moment.entry)?;
            moment.sentences.iter().try_for_each(|sentence| writeln!(f, "  {sentence}"))?;
            if let Some(queue) = &moment.queue {
                write!(f, "  The queue as the taker met it:\n{queue:4}")?;
            }
            if let Some(prices) = &moment.candidate_prices {
                write!(f, "  The volume at each candidate price:\n{prices:4}")?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "\n{note}"))
    }
}

/// What the book as it stood adds to a fill.
#[derive(Default)]
struct Detail {
    /// That of the first event of its pass or call.
    first_sequence: u64,
    /// About this fill.
    own: Vec<String>,
    /// About the whole pass or call, as are the tables.
    shared: Vec<String>,
    queue: Option<Table>,
    candidate_prices: Option<Table>,
}

impl Detail {
    fn add_to(self, moment: &mut Moment, with_shared: bool) {
        moment.sentences.extend(self.own);
        if with_shared {
            moment.sentences.extend(self.shared);
            (moment.queue, moment.candidate_prices) = (self.queue, self.candidate_prices);
        }
    }
}
