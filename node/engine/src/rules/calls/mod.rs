//! What the opening and closing calls share: finding the `price`, and `pairing` the two sides.

mod pairing;
mod price;

pub(super) use price::Call;

use super::Matcher;
use crate::TradeKind;
use crate::collections::Slot;
use crate::state::Order;

/// Ahead of every limit, even the highest that the exchange takes.
const MARKET_RANK: i64 = i64::MAX;

impl Order {
    fn call_rank(&self) -> i64 {
        if self.market { MARKET_RANK } else { self.side.rank(self.limit) }
    }
}

impl Matcher<'_> {
    fn on_close_orders(&self, kind: TradeKind) -> impl Iterator<Item = Slot> {
        (kind == TradeKind::Closing).then(|| self.book.on_close.values()).into_iter().flatten()
    }
}
