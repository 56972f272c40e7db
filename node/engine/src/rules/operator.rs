//! Operators' commands, halting and resuming a symbol (DAY-5) among them.

use std::collections::BTreeSet;

use super::*;
use crate::RejectReason::*;
use crate::book::{Books, SymbolState};

impl Exchange<'_> {
    #[inline(never)]
    pub(super) fn operate(&mut self, command: &OperatorCommand) -> Verdict<Outcome> {
        use OperatorCommand::*;
        match *command {
            // These two cancel orders, so they may be postponed.
            Delist(symbol) => {
                return Ok(self.cancel_many(Task::Delisting, Some(self.symbol_id(symbol)?)));
            }
            KillSwitch { broker, engaged } => return Ok(self.kill_switch(broker, engaged)),
            List(ref listings) => self.list(listings)?,
            ChangeListings(ref changes) => self.change_listings(changes)?,
            ChangeRules(ref rules) => {
                rules.parameters.check()?;
                self.state.next_rules = Some(**rules);
            }
            Halt(symbol) => self.on_symbol(symbol, |it| it.halt())?,
            Resume(symbol) => self.on_symbol(symbol, |it| it.resume())?,
            ForceOpen(symbol) => self.on_symbol(symbol, |it| it.force_open())?,
            SetOddLotQuote { symbol, quote } => self.on_symbol(symbol, |matcher| {
                require(quote.is_none_or(Quote::is_in_range), PriceOutOfRange)?;
                matcher.book.status.odd_lot_quote = quote;
                matcher.book.dirty.odd_lots = true;
                Ok(())
            })?,
        }
        Ok(Outcome::Accepted)
    }

    fn on_symbol(&mut self, symbol: Symbol, act: impl FnOnce(&mut Matcher) -> Verdict) -> Verdict {
        let mut matcher = self.matcher(self.symbol_id(symbol)?);
        act(&mut matcher).map(|()| matcher.finish_step())
    }

    fn list(&mut self, listings: &[Listing]) -> Verdict {
        // All are checked before any is listed, so that a refusal changes nothing.
        let mut named = BTreeSet::new();
        let is_new =
            |it: &Listing| self.books.find(&it.symbol).is_none() && named.insert(it.symbol);
        require(listings.iter().all(|it| it.previous_close.is_in_range()), PriceOutOfRange)?;
        require(listings.iter().all(is_new), AlreadyListed)?;
        require(self.books.listed().len() + listings.len() <= Books::LISTED_MAX, TooManySymbols)?;
        listings.iter().try_for_each(|listing| listing.terms.check())?;
        // An empty book needs no opening call. After the close it waits for the next day.
        let phase = match self.state.schedule.stage {
            Stage::PreOpen => Phase::PreOpen,
            Stage::Open | Stage::Imbalance => Phase::Continuous,
            _ => Phase::Closed,
        };
        for listing in listings {
            self.books.list(SymbolState::new(listing, phase), &self.state.rules);
            self.emit(EventKind::Listed(*listing));
            self.emit(EventKind::PhaseChanged { symbol: listing.symbol, phase });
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

    fn kill_switch(&mut self, broker: Broker, engaged: bool) -> Outcome {
        // A postponed command must have had no effect, so the suspension comes second.
        if engaged && self.cancel_many(Task::KillSwitch(broker), None) == Outcome::Postponed {
            return Outcome::Postponed;
        }
        // A broker that has sent nothing yet can be stopped too.
        let brokers = &mut self.state.brokers;
        let id = if engaged { Some(brokers.intern(broker)) } else { brokers.find(&broker) };
        if let Some(id) = id {
            brokers[id].suspended = engaged;
        }
        Outcome::Accepted
    }
}

impl Matcher<'_> {
    /// After the close, a halt ends the symbol's day.
    fn halt(&mut self) -> Verdict {
        require(!self.book.status.halted, AlreadyHalted)?;
        self.book.status.halted = true;
        match self.phase() {
            Phase::Extension => self.close(None, Phase::Closed),
            Phase::Closed | Phase::PostClose | Phase::SpecialSession => {
                self.set_phase(Phase::Closed)
            }
            Phase::PreOpen | Phase::OpeningDelayed | Phase::Continuous | Phase::Halted => {
                self.set_phase(Phase::Halted);
                // LL-6: held requests apply just after the halt, so that none trades.
                self.release_all();
            }
        }
        Ok(())
    }

    fn resume(&mut self) -> Verdict {
        require(self.book.status.halted, NotHalted)?;
        self.book.status.halted = false;
        match (self.phase(), self.state.schedule.stage) {
            (Phase::Halted, Stage::PreOpen) => self.set_phase(Phase::PreOpen),
            (Phase::Halted, _) => self.try_to_open(),
            _ => {}
        }
        Ok(())
    }
}
