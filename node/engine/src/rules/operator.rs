//! Operators' commands.

use std::collections::BTreeSet;

use super::{Matcher, Verdict, require};
use crate::RejectReason::{AlreadyListed, OpeningNotDelayed, PriceOutOfRange, TooManySymbols};
use crate::book::{Books, SymbolState};
use crate::engine::Engine;
use crate::state::{Stage, Task};
use crate::{
    Broker, Event, EventKind, Listing, ListingChange, OperatorCommand, Outcome, Phase, Price,
    Quote, Symbol,
};

impl Engine {
    #[inline(never)]
    pub(crate) fn operate(
        &mut self,
        command: &OperatorCommand,
        events: &mut Vec<Event>,
    ) -> Verdict<Outcome> {
        let verdict = match *command {
            OperatorCommand::List(ref listings) => self.list(listings, events),
            OperatorCommand::Delist(symbol) => {
                return Ok(self.cancel_many(
                    Task::Delisting,
                    Some(self.symbol_id(symbol)?),
                    events,
                ));
            }
            OperatorCommand::ChangeListings(ref changes) => self.change_listings(changes),
            OperatorCommand::ChangeRules(ref rules) => {
                rules.parameters.check()?;
                self.state.next_rules = Some(**rules);
                Ok(())
            }
            OperatorCommand::Halt(symbol) => self.on_symbol(symbol, events, |it| it.halt()),
            OperatorCommand::Resume(symbol) => self.on_symbol(symbol, events, |it| it.resume()),
            OperatorCommand::ForceOpen(symbol) => self.on_symbol(symbol, events, |matcher| {
                require(matcher.phase() == Phase::OpeningDelayed, OpeningNotDelayed)?;
                matcher.force_open();
                Ok(())
            }),
            OperatorCommand::SetOddLotQuote { symbol, quote } => {
                self.on_symbol(symbol, events, |matcher| {
                    require(quote.is_none_or(Quote::is_in_range), PriceOutOfRange)?;
                    matcher.book.status.odd_lot_quote = quote;
                    matcher.book.stirred.odd_lots = true;
                    Ok(())
                })
            }
            OperatorCommand::KillSwitch { broker, engaged } => {
                return Ok(self.kill_switch(broker, engaged, events));
            }
        };
        verdict.map(|()| Outcome::Accepted)
    }

    fn on_symbol(
        &mut self,
        symbol: Symbol,
        events: &mut Vec<Event>,
        act: impl FnOnce(&mut Matcher) -> Verdict,
    ) -> Verdict {
        let mut matcher = self.matcher(self.symbol_id(symbol)?, events);
        act(&mut matcher)?;
        matcher.conclude();
        Ok(())
    }

    fn list(&mut self, listings: &[Listing], events: &mut Vec<Event>) -> Verdict {
        let mut named = BTreeSet::new();
        let is_new =
            |it: &Listing| self.books.find(&it.symbol).is_none() && named.insert(it.symbol);
        require(listings.iter().all(|it| it.previous_close.is_in_range()), PriceOutOfRange)?;
        require(listings.iter().all(is_new), AlreadyListed)?;
        require(self.books.listed().len() + listings.len() <= Books::LISTED_MAX, TooManySymbols)?;
        listings.iter().try_for_each(|listing| listing.terms.check())?;
        let phase = match self.state.schedule.stage {
            Stage::PreOpen => Phase::PreOpen,
            Stage::Open | Stage::Imbalance => Phase::Continuous,
            _ => Phase::Closed,
        };
        for listing in listings {
            self.books.list(SymbolState::new(listing, phase), &self.state.rules);
            let joined = EventKind::PhaseChanged { symbol: listing.symbol, phase };
            events.extend([EventKind::Listed(*listing), joined].map(|it| self.state.event(it)));
        }
        Ok(())
    }

    fn change_listings(&mut self, changes: &[ListingChange]) -> Verdict {
        let ids =
            changes.iter().map(|it| self.symbol_id(it.symbol)).collect::<Verdict<Vec<_>>>()?;
        let has_valid_close = |it: &ListingChange| it.previous_close.is_none_or(Price::is_in_range);
        require(changes.iter().all(has_valid_close), PriceOutOfRange)?;
        changes.iter().try_for_each(|change| change.terms.check())?;
        for (id, change) in ids.into_iter().zip(changes) {
            let status = &mut self.books[id].status;
            status.next_terms = Some(change.terms);
            status.next_previous_close = change.previous_close;
        }
        Ok(())
    }

    fn kill_switch(&mut self, broker: Broker, engaged: bool, events: &mut Vec<Event>) -> Outcome {
        let task = Task::KillSwitch(broker);
        if engaged && self.cancel_many(task, None, events) == Outcome::Postponed {
            return Outcome::Postponed;
        }
        let brokers = &mut self.state.brokers;
        if let Some(id) = if engaged { Some(brokers.intern(broker)) } else { brokers.find(&broker) }
        {
            brokers[id].suspended = engaged;
        }
        Outcome::Accepted
    }
}
