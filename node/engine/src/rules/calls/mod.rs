//! What the opening and closing calls share: finding the `price`, and `pairing` the two sides.

mod pairing;
mod price;

use std::borrow::Cow;
use std::collections::BTreeMap;

pub(super) use price::Call;

use super::Matcher;
use crate::book::Depth;
use crate::collections::Slot;
use crate::state::Order;
use crate::{Price, Side, TradeKind};

impl Order {
    fn call_price(&self) -> Price {
        if self.market { self.side.market_price() } else { self.limit }
    }
}

impl Matcher<'_> {
    /// The volume that takes part in a call: that of buyers, and of sellers.
    fn call_depth(&mut self, kind: TradeKind) -> [Cow<'_, Depth>; 2] {
        Side::BOTH.into_iter().for_each(|side| self.book.visible[side].update_depth());
        Side::BOTH.map(|side| {
            let levels = &self.book.visible[side];
            let mut volumes = BTreeMap::new();
            for order in self.on_close_orders(side, kind).map(|slot| self.order(slot)) {
                let price = order.call_price();
                volumes.entry(price).or_insert_with(|| levels.volume_at(price)).lots +=
                    order.size().lots;
            }
            let mut depth = Cow::Borrowed(levels.depth());
            volumes.into_iter().for_each(|(price, volume)| depth.to_mut().set(price, volume));
            depth
        })
    }

    fn on_close_orders(&self, side: Side, kind: TradeKind) -> impl Iterator<Item = Slot> {
        let all = (kind == TradeKind::Closing).then(|| self.book.on_close.values());
        all.into_iter().flatten().filter(move |&slot| self.order(slot).side == side)
    }
}
