//! Tells from a record alone, with no replay, that a dark order's working price stands still all
//! through it. When in doubt it says no, which costs only time. Comments speak of a buyer.
//!
//! A [`Watch`] holds for as long as every record passes, so later records can be tested side by side.

use memchr::memmem::Finder;
use prost::Message;
use tamarack_codec::{decode, direct};
use tamarack_engine::snapshot::Pricing;
use tamarack_engine::{self as engine, Limit, Phase, Price, Rules, Side, Statistics, WorkingPrice};
use tamarack_machine::Sealed;
use tamarack_proto::stored::v1::item;
use tamarack_proto::v1::{AwayQuote, Command, Displayed, Event, command, event, operator_command};
use tamarack_store::journal::RecordInput;

use crate::prices::{self, rank, side_of};
use crate::{events, records};

/// What a working price follows from, apart from the market.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    pub side: Side,
    pub pricing: Pricing,
    pub limit: Limit,
}

/// What must stay true of a symbol. Events that name the order itself are the caller's concern.
pub(super) struct Watch {
    symbol: engine::Symbol,
    finder: Finder<'static>,
    /// The sides of the market that matter.
    edges: Vec<Edge>,
}

struct Edge {
    side: Side,
    local: Stays,
    away: Stays,
}

/// What a best price must do.
#[derive(Clone, Copy)]
enum Stays {
    At(Option<Price>),
    NoBetterThan(Price),
    WorseThan(Price),
}

impl Watch {
    /// For an order that now works at `price`.
    pub fn new(formula: Formula, price: WorkingPrice, market: &Statistics, rules: &Rules) -> Self {
        let edges = match formula.pricing {
            // Outside continuous trading no dark order has a price.
            _ if market.phase != Phase::Continuous => Vec::new(),
            Pricing::Limit => vec![Edge::of_unpegged(formula, price, market, rules)],
            _ => [Side::Buy, Side::Sell].map(|side| Edge::of_nbbo(side, market)).into(),
        };
        let finder = Finder::new(market.symbol.as_str()).into_owned();
        Self { symbol: market.symbol, finder, edges }
    }

    pub fn sleeps_through(&self, stored: &Sealed) -> bool {
        let entry = RecordInput::of(&stored.record).entry;
        let mut events =
            records::events_holding(stored, &self.finder).filter(|it| !records::is_of_order(it));
        events.all(|it| Event::decode(it).is_ok_and(|it| self.allows_event(&it)))
            && direct::Entry::read(&entry)
                .is_ok_and(|entry| entry.items.iter().all(|item| self.allows_item(item)))
    }

    fn allows_event(&self, event: &Event) -> bool {
        let symbol = self.symbol.as_str();
        match &event.kind {
            Some(event::Kind::Displayed(place)) if place.symbol == symbol => {
                self.edges.iter().all(|edge| edge.allows_place(place))
            }
            Some(event::Kind::QuotesWithdrawn(gone)) => gone.symbols.iter().all(|it| it != symbol),
            Some(event::Kind::IndicativePrice(_) | event::Kind::Imbalance(_)) => true,
            _ => events::symbol_of(event) != Some(symbol),
        }
    }

    /// An away quote makes no event, so the commands are read too.
    fn allows_item(&self, item: &direct::Item) -> bool {
        let item = match item {
            direct::Item::Decoded(item) => item,
            direct::Item::Batch { batch, .. } => {
                let mut others = batch.commands.iter().filter(|it| !records::is_brokers(it));
                return others.all(|&it| Command::decode(it).is_ok_and(|it| self.allows(&it)));
            }
        };
        match &item.kind {
            Some(item::Kind::Batch(sent)) => {
                sent.batch.iter().flat_map(|it| &it.commands).all(|it| self.allows(it))
            }
            Some(item::Kind::Quotes(sent)) => {
                sent.request.iter().flat_map(|it| &it.quotes).all(|it| self.allows_quote(it))
            }
            Some(item::Kind::Request(request)) => request.command.iter().all(|it| self.allows(it)),
            Some(item::Kind::Command(command)) => self.allows(command),
            Some(
                item::Kind::OpenSession(_)
                | item::Kind::Disconnection(_)
                | item::Kind::PublishChainHead(_),
            ) => true,
            _ => false,
        }
    }

    fn allows(&self, command: &Command) -> bool {
        match &command.kind {
            Some(command::Kind::AwayQuote(quote)) => self.allows_quote(quote),
            Some(command::Kind::WithdrawAwayQuotes(_)) => false,
            Some(command::Kind::Operator(operator)) => {
                matches!(operator.kind, Some(operator_command::Kind::AdvanceClockToNs(_)))
            }
            _ => true,
        }
    }

    fn allows_quote(&self, sent: &AwayQuote) -> bool {
        if sent.symbol != self.symbol.as_str() {
            return true;
        }
        let Ok(engine::Command::AwayQuote { quote, .. }) = decode::away_quote(sent) else {
            return false;
        };
        self.edges.iter().all(|edge| edge.away.allows(edge.side, side_of(quote, edge.side)))
    }
}

impl Edge {
    /// It works at the least of its limit, the away offer, and a tick under the local offer (DK-1).
    fn of_unpegged(
        formula: Formula,
        price: WorkingPrice,
        market: &Statistics,
        rules: &Rules,
    ) -> Self {
        let side = formula.side.opposite();
        let (local, away) = (side_of(market.local, side), side_of(market.away, side));
        let mut edge = Self { side, local: Stays::At(local), away: Stays::At(away) };
        let WorkingPrice::At(price) = price else { return edge };
        let (is_at_limit, is_at_away) = (formula.limit == Limit::At(price), away == Some(price));
        let is_on_tick = price.0 % prices::tick_at(rules, &market.terms, price).0 == 0;
        if (is_at_limit || is_at_away) && is_on_tick {
            edge.local = Stays::WorseThan(price);
        }
        if is_at_limit || !is_at_away {
            edge.away = Stays::NoBetterThan(price);
        }
        edge
    }

    /// A peg follows the NBBO: whichever market sets it must stand, and the other not better it.
    fn of_nbbo(side: Side, market: &Statistics) -> Self {
        let away = side_of(market.away, side);
        let (local, away) = match side_of(prices::nbbo(market.local, market.away), side) {
            None => (Stays::At(None), Stays::At(None)),
            Some(best) if away == Some(best) => (Stays::NoBetterThan(best), Stays::At(away)),
            Some(best) => (Stays::At(Some(best)), Stays::NoBetterThan(best)),
        };
        Self { side, local, away }
    }

    fn allows_place(&self, place: &Displayed) -> bool {
        let price = events::price(&place.price);
        match self.local {
            _ if events::side(place.side()) != self.side => true,
            Stays::At(Some(best)) if price == best => place.level_quantity > 0,
            Stays::At(Some(best)) => Stays::WorseThan(best).allows(self.side, Some(price)),
            stays => stays.allows(self.side, Some(price)),
        }
    }
}

impl Stays {
    fn allows(self, side: Side, best: Option<Price>) -> bool {
        match self {
            Self::At(now) => best == now,
            Self::NoBetterThan(bound) => best.is_none_or(|it| rank(side, it) >= rank(side, bound)),
            Self::WorseThan(bound) => best.is_none_or(|it| rank(side, it) > rank(side, bound)),
        }
    }
}
