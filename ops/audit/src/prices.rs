//! The little arithmetic of prices that explanations need, written apart from the engine's own.

use tamarack_engine::{ListingTerms, Price, Quote, Rules, Side};

pub(crate) fn nbbo(local: Quote, away: Quote) -> Quote {
    let offer = local.offer.into_iter().chain(away.offer).min();
    Quote { bid: local.bid.max(away.bid), offer }
}

/// The bid for buyers, the offer for sellers.
pub(crate) fn side_of(quote: Quote, side: Side) -> Option<Price> {
    if side == Side::Buy { quote.bid } else { quote.offer }
}

/// Lower is better for an order on `side`.
pub(crate) fn rank(side: Side, price: Price) -> i64 {
    if side == Side::Buy { -price.0 } else { price.0 }
}

pub(crate) fn tick_at(rules: &Rules, terms: &ListingTerms, price: Price) -> Price {
    let usual = rules.parameters.ticks.iter().rfind(|(from, _)| *from <= price);
    terms.tick.or(usual.map(|&(_, tick)| tick)).unwrap_or(Price(1))
}
