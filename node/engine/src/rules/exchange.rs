//! Takes each command and timer to the rule, and the symbol, that it is for.

use super::*;
use crate::book::Books;

/// Applies the rules that concern the whole market. Within one symbol, a [`Matcher`] takes over.
pub(crate) struct Exchange<'a> {
    pub state: &'a mut State,
    pub books: &'a mut Books,
    pub scratch: &'a mut Scratch,
    pub events: &'a mut Vec<Event>,
}

impl Exchange<'_> {
    #[inline(always)]
    pub fn apply(&mut self, command: &Command) -> Outcome {
        // DAY-6: a command never meets a symbol that owed work is part of the way through.
        if self.state.owed.is_some() && !self.unreserve_for(command) {
            return Outcome::Postponed;
        }
        let accepted = |()| Outcome::Accepted;
        let verdict = self.step(|this| match command {
            Command::Enter(new) => this.enter(new).map(accepted).inspect_err(|&reason| {
                this.output().reject((&new.broker, &new.client_id), Request::Order, reason)
            }),
            Command::Cross(new) => this.cross(new).map(accepted).inspect_err(|&reason| {
                this.output().reject((&new.broker, &new.client_id), Request::Cross, reason)
            }),
            Command::Cancel(cancel) => this.cancel(cancel),
            Command::Amend(amend) => this.amend(amend),
            // The rest name no order, so a refusal makes no event.
            Command::MassCancel(mass) => this.mass_cancel(mass),
            Command::AwayQuote { symbol, quote } => this.quote(*symbol, *quote).map(accepted),
            Command::WithdrawAwayQuotes => Ok(this.withdraw_quotes()),
            Command::Operator(command) => this.operate(command),
        });
        verdict.unwrap_or_else(Outcome::Rejected)
    }

    /// Fires the timer that is `due`, and says whether it could.
    pub fn fire_timer(&mut self, due: Timestamp) -> bool {
        debug_assert!(due <= self.state.now, "a timer fires early");
        // DAY-2: at one instant, held requests come before the day's stages.
        if let Some((_, key)) = self.state.held.next().filter(|&(until, _)| until == due) {
            if self.is_reserved(key.symbol) {
                return false;
            }
            self.state.allowance.timers -= 1;
            self.step(|this| this.matcher(key.symbol).release(key));
            return true;
        }
        // A stage is work in every symbol, and only one piece of work is owed at a time.
        let stage = self.state.schedule.next_stage().filter(|_| self.state.owed.is_none());
        stage.map(|stage| self.begin_stage(stage)).is_some()
    }

    /// Runs one command or timer, and marks the first of its events.
    #[inline(always)]
    pub(super) fn step<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.events.len();
        let result = run(self);
        if let Some(event) = self.events.get_mut(first) {
            debug_assert_eq!(event.time, self.state.now, "time has moved within a step");
            event.begins_step = true;
        }
        result
    }

    pub(super) fn output(&mut self) -> Output<'_> {
        Output { now: &self.state.now, events: self.events }
    }

    pub(super) fn emit(&mut self, kind: EventKind) {
        self.output().emit(|| kind);
    }

    pub(super) fn symbol_id(&self, symbol: Symbol) -> Verdict<SymbolId> {
        self.books.find(&symbol).ok_or(RejectReason::UnknownSymbol)
    }

    pub(super) fn matcher(&mut self, id: SymbolId) -> Matcher<'_> {
        let Self { state, books, scratch, events } = self;
        Matcher { book: &mut books[id], state, scratch, events }
    }

    #[inline(never)]
    fn quote(&mut self, symbol: Symbol, quote: Quote) -> Verdict {
        let symbol = self.symbol_id(symbol)?;
        require(quote.is_in_range(), RejectReason::PriceOutOfRange)?;
        // A withdrawal visits only the symbols that are marked.
        self.books.mark_quoted(symbol);
        self.matcher(symbol).set_away_quote(quote);
        Ok(())
    }

    #[inline(never)]
    fn withdraw_quotes(&mut self) -> Outcome {
        while let Some(symbol) = self.books.take_quoted() {
            self.matcher(symbol).set_away_quote(Quote::default());
        }
        Outcome::Accepted
    }
}
