//! A dark order's working price makes no event, so the engine is asked for it after every step that
//! could have moved it. The engine also says how far the quotes can move without moving it, and the
//! replay jumps over the entries in which they stay within those bounds.

use memchr::memmem::Finder;
use prost::Message;
use tamarack_codec::wire::{self, CommandKind, EventKind, Message as _};
use tamarack_codec::{decode, entry};
use tamarack_engine::{self as engine, DarkPrice, QuoteBounds, Symbol};
use tamarack_machine::Sealed;
use tamarack_proto::stored::v1::item;
use tamarack_proto::v1::{AwayQuote, Command, Event, command, event, operator_command};
use tamarack_store::journal::RecordInput;

use super::{Moment, OrderQuery, Recorded};
use crate::error::{Result, bad_question};
use crate::journal::Journal;
use crate::replay::{self, Replay};
use crate::search::Lookahead;
use crate::{events, records, words};

impl Journal {
    /// Adds a moment for each move, and says whether the order was followed to its end. `own` is
    /// every event of the order, and is not empty.
    pub(super) fn follow_working_price(
        &self,
        query: &OrderQuery,
        broker: &str,
        own: &[&Recorded],
        limit: usize,
        moments: &mut Vec<Moment>,
    ) -> Result<bool> {
        let broker = decode::broker(broker).map_err(bad_question)?;
        let name = decode::client_order_id(&query.name).map_err(bad_question)?;
        let (entry, first) = own[0];
        let mut replay = Replay::after(self, entry - 1)?;
        while replay.last_sequence() < first.sequence && replay.step()?.is_some() {}
        let Some(DarkPrice { order, .. }) = replay.engine()?.dark_price(broker, name) else {
            return Ok(true);
        };

        let is_past_day = |at: &Replay| query.day.is_some_and(|day| at.now() > day.schedule.end);
        let (mut ahead, concerns) = (Lookahead::new(self)?, replay::concerning(&[order.symbol]));
        let (mut known, mut moves) = (None, 0);
        // Once it is finished, its name may go to another order.
        while let Some(dark) =
            replay.engine()?.dark_price(broker, name).filter(|it| it.order == order)
        {
            if known.replace(dark.price) != Some(dark.price) {
                if moves == limit {
                    return Ok(false);
                }
                moves += 1;
                let (entry, sequence) = (replay.entry(), replay.last_sequence());
                let nbbo = words::quote(dark.nbbo);
                let what = vec![match dark.price {
                    Some(price) => format!("With the NBBO at {nbbo}, it works at {price}."),
                    None => format!("It cannot trade for now. The NBBO is {nbbo}."),
                }];
                moments.push(Moment::new(entry, replay.now().0, sequence, what, None));
            }

            // An away quote that waits for owed work takes effect with no sign in any record.
            let mut must_step = replay.engine()?.owed_work().is_some();
            let may_skip = !must_step && replay.is_between_entries() && !is_past_day(&replay);
            if let Some(bounds) = dark.steady_within.filter(|_| may_skip) {
                // The order's own events may change its terms, so no jump passes one.
                let passed = own.partition_point(|(entry, _)| *entry <= replay.entry());
                let own_next = own.get(passed).map_or(self.last_entry + 1, |(entry, _)| *entry);
                let (symbol, finder) = (order.symbol, Finder::new(order.symbol.as_str()));
                let filter = EntryFilter { symbol, finder, bounds };
                let found = ahead.first(replay.entry() + 1..own_next, |it| !filter.may_skip(it))?;
                let next = found.unwrap_or(own_next);
                // Nothing in the rest of the journal moves it.
                if next > self.last_entry {
                    break;
                }
                replay.skip_to(next - 1)?;
                must_step = true;
            }
            // An entry that does not concern the symbol is run whole, which is quicker.
            if is_past_day(&replay) || replay.step_if(|it| must_step || concerns(it))?.is_none() {
                break;
            }
        }
        Ok(true)
    }
}

/// Most commands are, and all that they do has events, so they need not be decoded.
fn is_about_one_order(command: &[u8]) -> bool {
    use CommandKind::{Amend, Cancel, NewOrder};
    matches!(
        wire::Command(command).read().and_then(|it| it.kind),
        Some(NewOrder(_) | Cancel(_) | Amend(_))
    )
}

/// Tells from a record alone, with no replay, that a symbol's quotes stay within bounds all through
/// it. It keeps no state, so records can be tested side by side. When in doubt it says no, which
/// costs only time.
struct EntryFilter<'a> {
    symbol: Symbol,
    finder: Finder<'a>,
    bounds: QuoteBounds,
}

impl EntryFilter<'_> {
    fn may_skip(&self, stored: &Sealed) -> bool {
        // An away quote makes no event, so the commands are read too.
        let input = RecordInput::of(&stored.record).entry;
        let allows_all = |it: entry::Entry| it.items.iter().all(|item| self.allows_item(item));
        records::events_holding(stored, &self.finder).all(|event| self.allows_event(event))
            && entry::Entry::read(&input).is_ok_and(allows_all)
    }

    fn allows_event(&self, event: wire::Event) -> bool {
        use EventKind::*;
        // What an order does to the local quote shows in `Displayed`, so the commonest of its other
        // events need not be decoded.
        if let Some(Accepted(_) | Rejected(_) | Cancelled(_) | Amended(_) | Trade(_)) =
            records::kind_of(event)
        {
            return true;
        }
        let (Ok(event), symbol) = (Event::decode(event.0), self.symbol.as_str()) else {
            return false;
        };
        match &event.kind {
            Some(event::Kind::Displayed(it)) if it.symbol == symbol => {
                let (side, price) = (events::side(it.side()), events::price(&it.price));
                self.bounds.allows_level(side, price, it.level_quantity == 0)
            }
            Some(event::Kind::QuotesWithdrawn(gone)) => gone.symbols.iter().all(|it| it != symbol),
            Some(event::Kind::IndicativePrice(_) | event::Kind::Imbalance(_)) => true,
            _ => events::orders_in(&event).count() > 0 || events::symbol_of(&event) != Some(symbol),
        }
    }

    fn allows_item(&self, item: &entry::Item) -> bool {
        use item::Kind::*;
        let item = match item {
            entry::Item::Decoded(item) => item,
            entry::Item::Batch { batch, .. } => {
                let mut others = batch.commands.iter().filter(|it| !is_about_one_order(it));
                return others.all(|&it| Message::decode(it).is_ok_and(|it| self.allows(&it)));
            }
        };
        match &item.kind {
            Some(Batch(_) | Request(_) | Command(_)) => {
                records::commands(item).iter().all(|it| self.allows(it))
            }
            Some(Quotes(it)) => {
                it.request.iter().flat_map(|it| &it.quotes).all(|it| self.allows_quote(it))
            }
            kind => matches!(kind, Some(OpenSession(_) | Disconnection(_) | PublishChainHead(_))),
        }
    }

    fn allows(&self, command: &Command) -> bool {
        match &command.kind {
            Some(command::Kind::AwayQuote(quote)) => self.allows_quote(quote),
            Some(command::Kind::WithdrawAwayQuotes(_)) => false,
            // Whatever a move of the clock sets off has events.
            Some(command::Kind::Operator(operator)) => {
                matches!(operator.kind, Some(operator_command::Kind::AdvanceClockToNs(_)))
            }
            _ => true,
        }
    }

    fn allows_quote(&self, sent: &AwayQuote) -> bool {
        sent.symbol != self.symbol.as_str()
            || matches!(decode::away_quote(sent),
                Ok(engine::Command::AwayQuote { quote, .. }) if self.bounds.allows_away(quote))
    }
}
