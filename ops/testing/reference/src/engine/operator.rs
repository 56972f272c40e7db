//! Operators' commands, and the ranges of the numbers that they can set.

use super::*;

const SYMBOLS_MAX: usize = 50_000;

impl Engine {
    pub(super) fn operate(&mut self, command: &OperatorCommand) -> Verdict {
        use OperatorCommand::*;
        match *command {
            List(ref listings) => self.list(listings)?,
            Delist(symbol) => {
                self.listed(symbol)?;
                return Ok(self.cancel_many(Task::Delisting, Some(symbol)));
            }
            ChangeListings(ref changes) => self.change_listings(changes)?,
            ChangeRules(ref rules) => {
                check_parameters(&rules.parameters)?;
                self.next_rules = Some(**rules);
            }
            Halt(symbol) => self.listed(symbol)?.halt()?,
            Resume(symbol) => self.listed(symbol)?.resume()?,
            ForceOpen(symbol) => {
                let mut market = self.listed(symbol)?;
                reject_if(market.book.phase != Phase::OpeningDelayed, OpeningNotDelayed)?;
                market.open();
                market.reevaluate();
            }
            SetOddLotQuote { symbol, quote } => {
                let mut market = self.listed(symbol)?;
                check_quote(quote.unwrap_or_default())?;
                market.book.odd_lot_quote = quote;
                market.reevaluate();
            }
            KillSwitch { broker, engaged } => return Ok(self.kill_switch(broker, engaged)),
        }
        Ok(Outcome::Accepted)
    }

    fn list(&mut self, listings: &[Listing]) -> Checked {
        let mut symbols = self.symbols();
        symbols.extend(listings.iter().map(|listing| listing.symbol));
        symbols.sort();
        reject_if(listings.iter().any(|l| !in_range(l.previous_close)), PriceOutOfRange)?;
        reject_if(symbols.windows(2).any(|pair| pair[0] == pair[1]), AlreadyListed)?;
        reject_if(symbols.len() > SYMBOLS_MAX, TooManySymbols)?;
        listings.iter().try_for_each(|listing| check_terms(&listing.terms))?;
        // A new symbol has no orders, so it joins the day with no opening call.
        let phase = match self.exchange.day {
            Some((_, Stage::PreOpen)) => Phase::PreOpen,
            Some((_, Stage::Open | Stage::Imbalance)) => Phase::Continuous,
            _ => Phase::Closed,
        };
        for &listing in listings {
            self.books.push(Book {
                listing,
                change: None,
                board_lot: board_lot(&listing, &self.exchange.rules.parameters),
                phase,
                halted: false,
                away: Quote::default(),
                odd_lot_quote: None,
                indicative: None,
                today: Today::default(),
                last_display_id: 0,
                orders: Vec::new(),
            });
            self.exchange.events.push(EventKind::Listed(listing));
            self.exchange.events.push(EventKind::PhaseChanged { symbol: listing.symbol, phase });
        }
        Ok(())
    }

    fn change_listings(&mut self, changes: &[ListingChange]) -> Checked {
        changes.iter().try_for_each(|change| self.listed(change.symbol).map(drop))?;
        reject_if(changes.iter().any(|c| !c.previous_close.is_none_or(in_range)), PriceOutOfRange)?;
        changes.iter().try_for_each(|change| check_terms(&change.terms))?;
        for &change in changes {
            self.market(change.symbol).book.change = Some(change);
        }
        Ok(())
    }

    /// LL-8: Long Life does not hold it up, and nothing trades until all the broker's orders are gone.
    fn kill_switch(&mut self, broker: Broker, engaged: bool) -> Outcome {
        if engaged && self.cancel_many(Task::KillSwitch(broker), None) == Outcome::Postponed {
            return Outcome::Postponed;
        }
        self.suspended.retain(|&other| other != broker);
        self.suspended.extend(engaged.then_some(broker));
        Outcome::Accepted
    }
}

pub fn check_quote(quote: Quote) -> Checked {
    reject_if(![quote.bid, quote.offer].into_iter().flatten().all(in_range), PriceOutOfRange)
}

fn valid_tick(tick: Price) -> bool {
    in_range(tick) && tick.0 % 10 == 0
}

fn valid_distance(distance: Price) -> bool {
    (Price::ZERO..=Price::MAX).contains(&distance)
}

/// A term of the extension or acceptance range, in basis points or in ticks.
fn valid_range_term(term: u32) -> bool {
    term <= 1_000_000
}

fn check_terms(terms: &ListingTerms) -> Checked {
    let valid = terms.board_lot.is_none_or(valid_quantity)
        && terms.tick.is_none_or(valid_tick)
        && !matches!(terms.tick_limit, TickLimit::Fixed(distance) if !valid_distance(distance))
        && terms.guaranteed_fill <= Quantity::MAX
        && terms.extension_percent.is_none_or(|percent| valid_range_term(percent.0))
        && terms.extension_ticks.is_none_or(valid_range_term);
    reject_if(!valid, InvalidListingTerms)
}

fn valid_table<T: Copy>(table: &[(Price, T)], valid: fn(T) -> bool) -> bool {
    table[0].0 == Price::ZERO
        && table.is_sorted_by(|lower, higher| lower.0 < higher.0)
        && table.iter().all(|&(from, value)| from <= Price::MAX && valid(value))
}

pub fn check_parameters(p: &Parameters) -> Checked {
    let times = [p.long_life_resting_time, p.long_life_delay_min, p.closing_vwap_window];
    let range_terms = [p.extension_percent.0, p.extension_ticks, p.acceptance_percent.0];
    let valid = valid_table(&p.board_lots, valid_quantity)
        && valid_table(&p.ticks, valid_tick)
        && valid_table(&p.tick_limits, valid_distance)
        && times.iter().all(|&time| time >= Nanos::ZERO)
        && p.long_life_delay_min <= p.long_life_delay_max
        && p.large_order_value >= Price::ZERO
        && range_terms.into_iter().all(valid_range_term)
        && p.basis_weight_min <= BasisPoints(10_000);
    reject_if(!valid, InvalidParameters)
}
