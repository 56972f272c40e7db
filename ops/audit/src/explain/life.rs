//! An order's life, an event at a time.

use tamarack_proto::v1::{Event, TradeKind, event::Kind};

use super::sentences::sentence;
use super::staged::Staged;
use super::{Detail, Explanation, Moment, OrderQuery, call, queue};
use crate::error::Result;
use crate::events;
use crate::journal::Journal;
use crate::words::counted;

impl Journal {
    /// Tells an order's life. The first `limit` fills are explained from the book as it stood, and
    /// a dark order's working price is followed for as many moves.
    pub fn explain_order(&self, query: &OrderQuery, limit: usize) -> Result<Explanation> {
        let (number, found) = self.find_order(query)?;
        let (mut moments, mut notes) = (Vec::new(), Vec::new());
        let fills: Vec<_> = found.iter().filter(|(_, it)| events::trade_of(it).is_some()).collect();
        let mut details = self.stage(&fills[..fills.len().min(limit)], detail_of_fill)?.into_iter();
        let mut last_shown = None;
        for (entry, event) in &found {
            let Some(sentence) = sentence(event, number) else { continue };
            let mut moment = Moment::new(*entry, event.time_ns, event.sequence, sentence);
            if let Some(trade) = events::trade_of(event) {
                moment.sentences.push(queue::rule(trade));
                if let Some(detail) = details.next().flatten() {
                    // The fills of one pass or call share their table.
                    let pass = detail.first_sequence;
                    detail.add_to(&mut moment, last_shown.replace(pass) != Some(pass));
                }
            }
            moments.push(moment);
        }
        if fills.len() > limit {
            let fills = counted(fills.len(), "fill");
            notes.push(format!("The book is shown for only {limit} of its {fills}."));
        }

        let is_own = |(_, event): &&(u64, Event)| events::orders_in(event).any(|it| it.number > 0);
        let own: Vec<_> = found.iter().filter(is_own).collect();
        let Some((_, first)) = own.first() else {
            let subject = format!("No order named {} was accepted.", query.name);
            return Ok(Explanation { subject, moments, notes });
        };
        let broker =
            events::orders_in(first).find(|it| it.number == number).map_or("", |it| it.broker);
        let may_be_dark = match &first.kind {
            Some(Kind::Accepted(it)) => it.order.as_ref().is_some_and(|it| it.dark || it.peg != 0),
            Some(Kind::CrossAccepted(_)) => false,
            _ => {
                notes.push(
                    "It was entered before the part of the journal that was searched.".to_owned(),
                );
                true
            }
        };
        if may_be_dark && !self.follow_working_price(query, broker, &own, limit, &mut moments)? {
            notes.push(format!(
                "Its working price was followed for only {}.",
                counted(limit, "move")
            ));
        }
        moments.sort_by_key(|moment| moment.sequence);
        let open = found.iter().rev().find_map(|(_, event)| open_after(event, number));
        notes.extend(
            open.filter(|&open| open > 0).map(|open| format!("It was last seen with {open} open.")),
        );
        let subject =
            format!("{} of broker {broker}, which the exchange numbers {number}", query.name);
        Ok(Explanation { subject, moments, notes })
    }
}

fn detail_of_fill(staged: Staged) -> Option<Detail> {
    match events::trade_of(&staged.events[staged.at])?.kind() {
        TradeKind::Opening => Some(call::detail(staged, true)),
        TradeKind::Closing => Some(call::detail(staged, false)),
        _ => queue::of_fill(staged),
    }
}

fn open_after(event: &Event, number: u64) -> Option<u64> {
    match event.kind.as_ref()? {
        Kind::Accepted(it) => Some(it.order.as_ref()?.quantity),
        Kind::Amended(it) => Some(it.open_quantity),
        Kind::Cancelled(it) => Some(it.open_quantity),
        Kind::Trade(it) => events::parties(it)
            .iter()
            .find(|it| it.1.order_id == number)
            .map(|it| it.1.open_quantity),
        _ => None,
    }
}
