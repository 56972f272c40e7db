//! What the opening and closing calls share: finding the `price`, and `pairing` the two sides.

mod pairing;
mod price;

pub(super) use price::Call;

use super::*;

impl Order {
    fn call_price(&self) -> Price {
        if self.market { self.side.market_price() } else { self.limit }
    }
}

impl Matcher<'_> {
    fn on_close_orders(&self, side: Side, kind: TradeKind) -> impl Iterator<Item = Slot> {
        let all = (kind == TradeKind::Closing).then(|| self.book.on_close.values());
        all.into_iter().flatten().filter(move |&slot| self.order(slot).side == side)
    }
}
