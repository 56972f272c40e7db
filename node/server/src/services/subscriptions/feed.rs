//! What each feed takes from a record.

use std::collections::BTreeSet;

use tamarack_codec::feeds::{FeedItems, Subject, View};
use tamarack_engine::{Broker, Symbol};
use tamarack_machine::Market;
use tamarack_proto::v1::BookView;

/// A numbered view of the events.
#[derive(Clone)]
pub(super) enum Feed {
    /// Every event, whole.
    Events,
    /// One broker's execution reports.
    Reports(Broker, Subject),
    /// Public market data, for some symbols or, if there are none, for all.
    MarketData(View, BTreeSet<Subject>),
}

impl Feed {
    pub fn reports(broker: Broker) -> Self {
        Self::Reports(broker, Subject::named(broker.as_str().as_bytes()))
    }

    pub fn market_data(view: BookView, symbols: &[Symbol]) -> Self {
        let view = if view == BookView::Levels { View::Levels } else { View::Orders };
        let subjects = symbols.iter().map(|symbol| Subject::named(symbol.as_str().as_bytes()));
        Self::MarketData(view, subjects.collect())
    }

    pub(super) fn view(&self) -> View {
        match self {
            Self::Events => View::Events,
            Self::Reports(..) => View::Reports,
            Self::MarketData(view, _) => *view,
        }
    }

    /// The sequence of its latest item.
    pub(super) fn latest(&self, market: &Market) -> u64 {
        match self {
            Self::Events => market.event_sequence(),
            Self::Reports(broker, _) => market.report_sequence(*broker),
            Self::MarketData(..) => market.public_sequence(),
        }
    }

    /// Its encoded items, each with its sequence. One that this reader has filtered out is empty.
    pub(super) fn items<'a>(&self, items: &'a FeedItems) -> impl Iterator<Item = (u64, &'a [u8])> {
        items.iter().filter_map(move |(sequence, subject, item)| match self {
            Self::Events => Some((sequence, item)),
            Self::Reports(_, broker) => (subject == *broker).then_some((sequence, item)),
            Self::MarketData(_, symbols) => {
                let is_for_all = symbols.is_empty() || subject == Subject::default();
                Some((sequence, if is_for_all || symbols.contains(&subject) { item } else { &[] }))
            }
        })
    }
}
