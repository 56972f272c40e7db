//! A dark order's working price makes no event, so it is read off the book after every step that
//! could have moved it.

use memchr::memmem::Finder;
use tamarack_codec::{decode, direct};
use tamarack_engine::snapshot::{self, Condition};
use tamarack_engine::{Command, OrderId, Phase, Quote, Side, Symbol, WorkingPrice};
use tamarack_machine::Sealed;
use tamarack_proto::v1::{self, Event, event::Kind};
use tamarack_store::journal::RecordInput;

use super::{Moment, OrderQuery};
use crate::error::{Result, bad_question};
use crate::journal::Journal;
use crate::replay::{self, Replay};
use crate::{book, events, records, words};

impl Journal {
    /// Adds a moment for each move, and says whether the order was followed to its end.
    pub(super) fn follow_working_price(
        &self,
        query: &OrderQuery,
        broker: &str,
        (entry, first): (u64, &Event),
        limit: usize,
        moments: &mut Vec<Moment>,
    ) -> Result<bool> {
        let broker = decode::broker(broker).map_err(bad_question)?;
        let name = decode::client_order_id(&query.name).map_err(bad_question)?;
        let mut replay = Replay::after(self, entry - 1)?;
        replay.seek(entry, first.sequence, |_| ())?;
        let Some(open) = replay.engine()?.order(broker, name) else { return Ok(true) };
        let (id, symbol) = (open.order.id, open.order.symbol);
        let images = replay.engine()?.order_images(symbol);
        let Some(snapshot::Kind::Dark { condition, .. }) =
            images.iter().find(|it| it.order.id == id).map(|it| it.terms.kind)
        else {
            return Ok(true);
        };
        // Other dark orders can hold an MIS order back. Any other follows only the quotes.
        let follows_quotes = !matches!(condition, Condition::MinInteraction(_));
        let (mut known, mut moves, concerns) = (None, 0, replay::concerning(&[symbol]));
        loop {
            let engine = replay.engine()?;
            let Some(open) = engine.order(broker, name).filter(|it| it.order.id == id) else {
                break;
            };
            let Some(market) = engine.statistics(symbol) else { break };
            if known.replace(open.price) != Some(open.price) {
                if moves == limit {
                    return Ok(false);
                }
                moves += 1;
                let nbbo = words::quote(book::nbbo(market.local, market.away));
                let sentence = match open.price {
                    WorkingPrice::At(price) => {
                        format!("With the NBBO at {nbbo}, it works at {price}.")
                    }
                    _ => format!("It cannot trade for now. The NBBO is {nbbo}."),
                };
                moments.push(Moment::new(
                    replay.entry(),
                    replay.now().0,
                    replay.last_sequence(),
                    sentence,
                ));
            }
            let is_past_day = query.day.is_some_and(|day| replay.now() > day.schedule.end);
            let watch = Watch { order: id, symbol, local: market.local };
            let may_skip = follows_quotes && market.phase == Phase::Continuous;
            let wanted =
                |stored: &Sealed| concerns(stored) && !(may_skip && watch.sleeps_through(stored));
            if is_past_day || replay.step_if(wanted)?.is_none() {
                break;
            }
        }
        Ok(true)
    }
}

/// An order, and its symbol's own quote between two entries.
struct Watch {
    order: OrderId,
    symbol: Symbol,
    local: Quote,
}

impl Watch {
    /// Whether the order and the quotes stand still all through the next record. Running an entry
    /// whole is ten times as quick as stepping through it.
    fn sleeps_through(&self, stored: &Sealed) -> bool {
        let entry = RecordInput::of(&stored.record).entry;
        let finder = Finder::new(self.symbol.as_str());
        let mut named = records::encoded_events(stored).filter(|it| finder.find(it).is_some());
        direct::Entry::read(&entry).is_ok_and(|it| it.items.iter().all(|it| self.keeps_away(it)))
            && named.all(|it| records::decoded(stored, it).is_ok_and(|it| self.keeps_local(&it)))
    }

    fn keeps_away(&self, item: &direct::Item) -> bool {
        let direct::Item::Batch { batch, .. } = item else { return false };
        batch.commands.iter().all(|command| match direct::command(command) {
            Some(Command::AwayQuote { symbol, .. }) => symbol != self.symbol,
            other => other.is_some(),
        })
    }

    fn keeps_local(&self, event: &Event) -> bool {
        match &event.kind {
            Some(Kind::Displayed(place)) if place.symbol == self.symbol.as_str() => {
                let (side, best) = match place.side() {
                    v1::Side::Buy => (Side::Buy, self.local.bid),
                    _ => (Side::Sell, self.local.offer),
                };
                let price = events::price(&place.price);
                best.is_some_and(|best| {
                    book::rank(side, price) > book::rank(side, best)
                        || (price == best && place.level_quantity > 0)
                })
            }
            Some(Kind::Displayed(_) | Kind::Rejected(_)) => true,
            _ => {
                let mut orders = events::orders_in(event).peekable();
                orders.peek().is_some() && orders.all(|order| order.number != self.order.0)
            }
        }
    }
}
