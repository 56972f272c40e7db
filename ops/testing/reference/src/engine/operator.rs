//! Operators' commands, and the ranges of the numbers that they can set.

use super::*;

const SYMBOLS_MAX: usize = 50_000;
/// For a term of the extension or acceptance range, in basis points or in ticks.
const RANGE_TERM_MAX: u32 = 1_000_000;

impl Engine {
    pub(super) fn operate(&mut self, command: &OperatorCommand) -> Checked<Outcome> {
        match *command {
            OperatorCommand::List(ref listings) => self.list(listings)?,
            OperatorCommand::Delist(symbol) => {
                self.listed(symbol)?;
                return Ok(self.cancel_many(Task::Delisting(symbol)));
            }
            OperatorCommand::ChangeListings(ref changes) => {
                changes.iter().try_for_each(|change| self.listed(change.symbol).map(drop))?;
                let mut closes = changes.iter().filter_map(|change| change.previous_close);
                reject_if(!closes.all(valid_price), PriceOutOfRange)?;
                changes.iter().try_for_each(|change| check_terms(&change.terms))?;
                changes.iter().for_each(|&it| self.market(it.symbol).book.change = Some(it));
            }
            OperatorCommand::ChangeRules(ref rules) => {
                check_parameters(&rules.parameters)?;
                self.next_rules = Some(**rules);
            }
            OperatorCommand::Halt(symbol) => self.listed(symbol)?.halt()?,
            OperatorCommand::Resume(symbol) => self.listed(symbol)?.resume()?,
            OperatorCommand::ForceOpen(symbol) => {
                let mut market = self.listed(symbol)?;
                reject_if(market.book.phase != Phase::OpeningDelayed, OpeningNotDelayed)?;
                market.open();
                market.reevaluate();
            }
            OperatorCommand::SetOddLotQuote { symbol, quote } => {
                let mut market = self.listed(symbol)?;
                check_quote(quote.unwrap_or_default())?;
                market.book.odd_lot_quote = quote;
                market.reevaluate();
            }
            OperatorCommand::KillSwitch { broker, engaged } => {
                // DAY-6: a command that waits changes nothing, so it suspends nobody.
                if engaged && self.cancel_many(Task::KillSwitch(broker)) == Outcome::Postponed {
                    return Ok(Outcome::Postponed);
                }
                self.suspended.retain(|&other| other != broker);
                self.suspended.extend(engaged.then_some(broker));
            }
        }
        Ok(Outcome::Accepted)
    }

    fn list(&mut self, listings: &[Listing]) -> Checked {
        let mut symbols = self.symbols().into_iter().chain(listings.iter().map(|it| it.symbol));
        reject_if(listings.iter().any(|it| !valid_price(it.previous_close)), PriceOutOfRange)?;
        reject_if(!symbols.all_unique(), AlreadyListed)?;
        reject_if(self.books.len() + listings.len() > SYMBOLS_MAX, TooManySymbols)?;
        listings.iter().try_for_each(|listing| check_terms(&listing.terms))?;
        // A symbol that is listed after the opening has no orders, so it needs no call.
        let phase = match self.exchange.day {
            Some((_, Stage::PreOpen)) => Phase::PreOpen,
            Some((_, Stage::Open | Stage::Imbalance)) => Phase::Continuous,
            _ => Phase::Closed,
        };
        for &listing in listings {
            self.books.push(Book {
                listing,
                change: None,
                board_lot: schedule::board_lot(&listing, &self.exchange.rules.parameters),
                phase,
                halted: false,
                away: Quote::default(),
                next_away: None,
                odd_lot_quote: None,
                indicative: None,
                today: Today::default(),
                last_display_id: 0,
                orders: Vec::new(),
            });
            self.exchange.emit(EventKind::Listed(listing));
            self.exchange.emit(EventKind::PhaseChanged { symbol: listing.symbol, phase });
        }
        Ok(())
    }
}

impl Market<'_> {
    /// DAY-5. After the end of continuous trading, a halt ends the symbol's day.
    fn halt(&mut self) -> Checked {
        reject_if(self.book.halted, AlreadyHalted)?;
        self.book.halted = true;
        match self.book.phase {
            Phase::Extension => self.close(None, Phase::Closed),
            Phase::PostClose | Phase::SpecialSession | Phase::Closed => {
                self.enter_phase(Phase::Closed)
            }
            _ => self.enter_phase(Phase::Halted),
        }
        // LL-6: held requests take effect once matching has stopped, so none of them trades.
        self.release_all();
        Ok(())
    }

    fn resume(&mut self) -> Checked {
        reject_if(!self.book.halted, NotHalted)?;
        self.book.halted = false;
        match self.book.phase {
            Phase::Halted if self.exchange.has_reached(Stage::Open) => self.try_to_open(),
            Phase::Halted => self.enter_phase(Phase::PreOpen),
            _ => {}
        }
        self.reevaluate();
        Ok(())
    }
}

pub fn check_quote(quote: Quote) -> Checked {
    reject_if(![quote.bid, quote.offer].into_iter().flatten().all(valid_price), PriceOutOfRange)
}

fn valid_tick(tick: Price) -> bool {
    valid_price(tick) && tick.0 % 10 == 0
}

fn valid_distance(distance: Price) -> bool {
    (Price::ZERO..=Price::MAX).contains(&distance)
}

fn check_terms(terms: &ListingTerms) -> Checked {
    let valid = terms.board_lot.is_none_or(valid_quantity)
        && terms.tick.is_none_or(valid_tick)
        && !matches!(terms.tick_limit, TickLimit::Fixed(distance) if !valid_distance(distance))
        && terms.guaranteed_fill <= Quantity::MAX
        && terms.extension_percent.is_none_or(|percent| percent.0 <= RANGE_TERM_MAX)
        && terms.extension_ticks.is_none_or(|ticks| ticks <= RANGE_TERM_MAX);
    reject_if(!valid, InvalidListingTerms)
}

fn valid_table<T: Copy>(table: &[(Price, T)], valid: fn(T) -> bool) -> bool {
    table[0].0 == Price::ZERO
        && table.is_sorted_by(|lower, higher| lower.0 < higher.0)
        && table.iter().all(|&(from, value)| from <= Price::MAX && valid(value))
}

pub fn check_parameters(p: &Parameters) -> Checked {
    let valid = valid_table(&p.board_lots, valid_quantity)
        && valid_table(&p.ticks, valid_tick)
        && valid_table(&p.tick_limits, valid_distance)
        && p.long_life_resting_time.min(p.closing_vwap_window) >= Nanos::ZERO
        && (Nanos::ZERO..=p.long_life_delay_max).contains(&p.long_life_delay_min)
        && p.large_order_value >= Price::ZERO
        && p.extension_percent.0.max(p.extension_ticks).max(p.acceptance_percent.0)
            <= RANGE_TERM_MAX
        && p.basis_weight_min <= BasisPoints(10_000);
    reject_if(!valid, InvalidParameters)
}
