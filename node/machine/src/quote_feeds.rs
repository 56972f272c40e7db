//! Which feed set each away quote, and when that feed's silence withdraws it.
//!
//! The deadline is replicated state, like the engine's timers. So no order meets a stale quote,
//! even in the first entry after a failover or an outage.

use std::collections::{BTreeMap, BTreeSet};

use tamarack_codec::{FieldError, decode};
use tamarack_engine::{Symbol, Timestamp};
use tamarack_proto::stored::v1::QuoteFeedState;

#[derive(Default)]
pub(crate) struct QuoteFeeds(BTreeMap<String, QuoteFeed>);

#[derive(Default)]
struct QuoteFeed {
    expires: Timestamp,
    symbols: BTreeSet<Symbol>,
}

impl QuoteFeeds {
    /// Puts off a feed's deadline, and tells whether it had none.
    pub fn heard(&mut self, credential: &str, expires: Timestamp) -> bool {
        let fresh = !self.0.contains_key(credential);
        self.0.entry(credential.to_owned()).or_default().expires = expires;
        fresh
    }

    /// Notes who set a symbol's quote last: a feed, or a command, whose quote has no deadline.
    pub fn quoted(&mut self, symbol: Symbol, by: Option<&str>) {
        for (credential, feed) in &mut self.0 {
            if Some(credential.as_str()) == by {
                feed.symbols.insert(symbol);
            } else {
                feed.symbols.remove(&symbol);
            }
        }
    }

    pub fn next_deadline(&self) -> Option<Timestamp> {
        self.0.values().map(|feed| feed.expires).min()
    }

    /// Removes a feed that has this deadline, and gives its credential and its symbols.
    pub fn take_expired(&mut self, deadline: Timestamp) -> Option<(String, Vec<Symbol>)> {
        let (credential, feed) =
            self.0.extract_if(.., |_, feed| feed.expires == deadline).next()?;
        Some((credential, Vec::from_iter(feed.symbols)))
    }

    pub fn save(&self) -> Vec<QuoteFeedState> {
        let save = |(credential, feed): (&String, &QuoteFeed)| QuoteFeedState {
            credential: credential.clone(),
            expires_ns: feed.expires.0,
            symbols: feed.symbols.iter().map(Symbol::to_string).collect(),
        };
        self.0.iter().map(save).collect()
    }

    pub fn restore(saved: Vec<QuoteFeedState>) -> Result<Self, FieldError> {
        let restore = |QuoteFeedState { credential, expires_ns, symbols }| {
            let symbols = symbols.iter().map(|it| decode::symbol(it)).collect::<Result<_, _>>()?;
            Ok((credential, QuoteFeed { expires: Timestamp(expires_ns), symbols }))
        };
        saved.into_iter().map(restore).collect::<Result<_, _>>().map(Self)
    }
}
