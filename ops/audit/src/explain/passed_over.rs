//! The rule by which a taker passed over an order that was ahead of the one that it chose.

use tamarack_engine::snapshot::{Condition, Kind, Location, OrderImage};
use tamarack_engine::{Phase, Price, Quantity};
use tamarack_proto::v1::{AllocationStep, Tier, Trade, TradeKind};

use super::scene::Scene;
use crate::prices::{rank, side_of};
use crate::{events, words};

pub(super) struct Fill<'a> {
    /// The book when the taker's pass began.
    pub start: &'a Scene,
    /// The book just before this trade.
    pub now: &'a Scene,
    pub trade: &'a Trade,
    /// `None` for a cross.
    pub taker: Option<&'a OrderImage>,
}

impl Fill<'_> {
    /// Whether an order still has volume of the kind that this trade takes.
    pub fn could_give(&self, order: &OrderImage) -> bool {
        self.trade.kind() == TradeKind::OddLot || self.now.lots(order) > 0
    }

    /// Why `order`, working `at` a price no worse than the trade's, did not get it.
    pub fn reason(&self, order: &OrderImage, at: Option<Price>) -> String {
        let known = match (self.taker, at) {
            (None, _) => Some("it was not among the displayed orders that may interfere with this cross (CX-1, CX-2)".to_owned()),
            (_, None) => Some("its peg could not trade at those quotes (DK-2 to DK-6)".to_owned()),
            _ if self.trade.kind() == TradeKind::OddLot => Some(self.odd_lot(order)),
            (Some(taker), Some(at)) if order.location == Location::Dark => self.dark(taker, order, at),
            (Some(taker), Some(at)) => self.visible(taker, order, at).map(str::to_owned),
        };
        known.unwrap_or_else(|| "no rule that this build can name passed it over".to_owned())
    }

    fn is_trade_price(&self, price: Price) -> bool {
        price == events::price(&self.trade.price)
    }

    fn odd_lot(&self, order: &OrderImage) -> String {
        match order.open.0 - self.now.lots(order) {
            odd if odd == self.trade.quantity => {
                "its price was outside the NBBO (ODD-3)".to_owned()
            }
            odd => format!("an odd lot fills whole, and its size was {odd} (ODD-1)"),
        }
    }

    fn visible(&self, taker: &OrderImage, order: &OrderImage, at: Price) -> Option<&'static str> {
        match self.trade.tier() {
            Tier::Dark if matches!(taker.terms.kind, Kind::SeekDark { .. }) => {
                Some("the taker sought dark orders only (DK-9)")
            }
            Tier::Dark if taker.location == Location::Dark => {
                Some("a resting dark order takes only dark orders (DK-7)")
            }
            Tier::Displayed if order.shown.is_zero() && taker.terms.bypass => {
                Some("a bypass order takes no reserve (CM-3)")
            }
            Tier::Displayed if order.shown.is_zero() && self.is_trade_price(at) => {
                Some("its slice was used up, and reserve comes after all displayed volume (CM-1)")
            }
            Tier::Displayed | Tier::Reserve if self.is_trade_price(at) => {
                self.later_step(taker, order)
            }
            _ => None,
        }
    }

    /// Why it comes in a later step of the same tier.
    fn later_step(&self, taker: &OrderImage, order: &OrderImage) -> Option<&'static str> {
        use AllocationStep::*;
        let step = self.trade.step();
        let by_broker = matches!(step, SameBroker | SameBrokerLongLife | MinQuantitySameBroker);
        let has_min_quantity = matches!(condition(order), Condition::MinQuantity(_));
        if matches!(step, MinQuantity | MinQuantitySameBroker) && !has_min_quantity {
            Some("it had no MinQty, which ranks first in this edition")
        } else if by_broker && order.order.broker != taker.order.broker {
            Some("the taker's own broker comes first (CM-1)")
        } else if by_broker && (order.anonymous || order.jitney) {
            Some("an anonymous or jitney order has no broker preference (CM-2)")
        } else if matches!(step, LongLife | SameBrokerLongLife) && !order.long_life {
            Some("it is not a Long Life order (CM-1)")
        } else {
            None
        }
    }

    fn dark(&self, taker: &OrderImage, order: &OrderImage, at: Price) -> Option<String> {
        let (open, wanted) = (Quantity(self.now.lots(order)), Quantity(self.now.lots(taker)));
        // Where it was met at a better price, more of the taker was left.
        let wanted_then =
            self.start.orders.get(&taker.order.id.0).filter(|_| !self.is_trade_price(at));
        let wanted_then = wanted_then.map_or(wanted, |it| Quantity(self.start.lots(it)));
        let is_rival = self.is_trade_price(at) && self.trade.tier() == Tier::Dark;
        Some(match (condition(order), condition(taker)) {
            _ if taker.terms.bypass => "a bypass order takes no dark volume (CM-3)".to_owned(),
            _ if self.is_trade_price(at) && !is_rival => {
                "dark orders come after displayed volume and reserve (CM-1)".to_owned()
            }
            _ if order.priority > taker.priority => {
                "a resting dark order takes only earlier ones (DK-7)".to_owned()
            }
            (Condition::MinInteraction(least), _) if least <= open && taker.stated < least => {
                format!(
                    "its minimum interaction size was {least}, and the taker's size {} (DK-11)",
                    taker.stated
                )
            }
            (_, Condition::MinInteraction(least)) if least <= wanted_then && open < least => {
                format!(
                    "its {open} shares were under the taker's minimum interaction size of {least} (DK-11)"
                )
            }
            (Condition::MinQuantity(least), _) if wanted < least.min(open) => {
                format!(
                    "its MinQty was {}, and the taker had less than that to fill (DK-10)",
                    least.min(open)
                )
            }
            _ if is_rival => self.later_step(taker, order)?.to_owned(),
            _ => self.unfair(taker, order, at)?,
        })
    }

    /// DK-8, at the NBBO that stands once the displayed volume ahead of `order` is taken.
    fn unfair(&self, taker: &OrderImage, order: &OrderImage, at: Price) -> Option<String> {
        let (side, scene) = (order.order.side, self.start);
        let takes_displayed =
            taker.location == Location::Visible || self.trade.tier() != Tier::Dark;
        let nbbo = scene
            .nbbo(|of, limit| of != side || !takes_displayed || rank(side, limit) > rank(side, at));
        let quote = words::quote(nbbo);
        if nbbo.bid.is_some_and(|bid| at < bid) || nbbo.offer.is_some_and(|offer| at > offer) {
            return Some(format!("its price of {at} was outside the NBBO of {quote} (DK-8)"));
        }
        let own = side_of(nbbo, side);
        if own.is_some_and(|own| (own.0 - at.0).abs() < scene.tick_at(at).0) {
            return Some(format!(
                "its price of {at} did not improve enough on the NBBO of {quote} for a small taker (DK-8)"
            ));
        }
        let is_waking = scene.status.phase != Phase::Continuous;
        is_waking.then(|| {
            "dark orders wake only once the opening has uncrossed the book (OP-4)".to_owned()
        })
    }
}

fn condition(order: &OrderImage) -> Condition {
    match order.terms.kind {
        Kind::Dark { condition, .. } | Kind::SeekDark { condition, .. } => condition,
        Kind::Plain | Kind::Iceberg { .. } => Condition::None,
    }
}
