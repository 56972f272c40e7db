//! What each feed takes from an event.

use std::collections::HashSet;

use tamarack_codec::feeds;
use tamarack_engine::Broker;
use tamarack_machine::Market;
use tamarack_proto::v1::{BookView, Event, MarketUpdate, Report, market_update};

/// A numbered view of the events.
pub(crate) trait Feed: Clone + Send + Sync + 'static {
    type Item: Send + 'static;

    /// The sequence of its latest item.
    fn latest(&self, market: &Market) -> u64;

    /// The event's items, each with its sequence. One that this reader has filtered out is `None`.
    fn items(&self, event: &Event) -> impl Iterator<Item = (u64, Option<Self::Item>)>;
}

/// Every event, whole.
#[derive(Clone)]
pub(crate) struct Events;

impl Feed for Events {
    type Item = Event;

    fn latest(&self, market: &Market) -> u64 {
        market.event_sequence()
    }

    fn items(&self, event: &Event) -> impl Iterator<Item = (u64, Option<Event>)> {
        std::iter::once((event.sequence, Some(event.clone())))
    }
}

/// One broker's execution reports.
#[derive(Clone)]
pub(crate) struct Reports(pub Broker);

impl Feed for Reports {
    type Item = Report;

    fn latest(&self, market: &Market) -> u64 {
        market.report_sequence(self.0)
    }

    fn items(&self, event: &Event) -> impl Iterator<Item = (u64, Option<Report>)> {
        let own = feeds::reports(event).filter(|(broker, _)| *broker == self.0.as_str());
        own.map(|(_, report)| (report.sequence, Some(report)))
    }
}

/// Public market data.
#[derive(Clone)]
pub(crate) struct MarketData {
    /// All, if there are none.
    pub symbols: HashSet<String>,
    pub view: BookView,
}

impl MarketData {
    fn in_view(&self, update: MarketUpdate) -> MarketUpdate {
        match update.kind {
            Some(market_update::Kind::Displayed(place)) if self.view == BookView::Levels => {
                MarketUpdate {
                    kind: Some(market_update::Kind::Level(feeds::level(place))),
                    ..update
                }
            }
            _ => update,
        }
    }
}

impl Feed for MarketData {
    type Item = MarketUpdate;

    fn latest(&self, market: &Market) -> u64 {
        market.public_sequence()
    }

    fn items(&self, event: &Event) -> impl Iterator<Item = (u64, Option<MarketUpdate>)> {
        feeds::market_update(event).into_iter().map(|update| {
            let wanted = self.symbols.is_empty()
                || symbol_of(&update).is_none_or(|s| self.symbols.contains(s));
            (update.sequence, wanted.then(|| self.in_view(update)))
        })
    }
}

fn symbol_of(update: &MarketUpdate) -> Option<&str> {
    use market_update::Kind;
    Some(match update.kind.as_ref()? {
        Kind::Displayed(update) => &update.symbol,
        Kind::Level(update) => &update.symbol,
        Kind::Trade(update) => &update.symbol,
        Kind::Listed(update) => &update.symbol,
        Kind::Delisted(update) => &update.symbol,
        Kind::PhaseChanged(update) => &update.symbol,
        Kind::IndicativePrice(update) => &update.symbol,
        Kind::Imbalance(update) => &update.symbol,
        Kind::Extended(update) => &update.symbol,
        Kind::Closed(update) => &update.symbol,
        Kind::DayStarted(_) | Kind::DayEnded(_) | Kind::ChainHead(_) | Kind::Restored(_) => {
            return None;
        }
    })
}
