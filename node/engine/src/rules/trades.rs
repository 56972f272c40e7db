//! Making a trade: its event, its effect on both orders, and the day's statistics (DAY-4).

use super::allocation::{Action, Pass, Reach};
use super::minimum_fill::least_fill;
use super::*;

/// One side of a trade that is about to be made.
#[derive(Clone, Copy)]
pub(super) enum TradeSide {
    Order(Slot, Part),
    MarketMaker(Broker),
    Cross(Party),
}

impl TradeSide {
    /// As it will be after a trade of `quantity`.
    #[inline(always)]
    fn party(&self, state: &State, quantity: Quantity) -> Party {
        match *self {
            Self::Order(slot, _) => {
                let order = &state.orders[slot];
                Party {
                    broker: state.brokers[order.broker].name,
                    order: Some((order.id, order.client_id)),
                    anonymous: order.anonymous,
                    open: order.open() - quantity,
                }
            }
            Self::MarketMaker(broker) => {
                Party { broker, order: None, anonymous: false, open: Quantity::ZERO }
            }
            Self::Cross(party) => party,
        }
    }
}

/// The terms of a trade that is about to be made.
#[derive(Clone, Copy)]
pub(super) struct Fill {
    pub quantity: Quantity,
    pub price: Price,
    pub kind: TradeKind,
    pub tier: Tier,
    pub step: AllocationStep,
    pub suppressed: bool,
}

impl Fill {
    /// One that no queue decided.
    pub fn new(quantity: Quantity, price: Price, kind: TradeKind, tier: Tier) -> Self {
        Self { quantity, price, kind, tier, step: AllocationStep::Time, suppressed: false }
    }

    fn has_taker(&self) -> bool {
        !matches!(self.kind, TradeKind::Opening | TradeKind::Closing | TradeKind::Cross(_))
    }

    fn sets_last_sale(&self) -> bool {
        use CrossType::{Basis, SpecialSession, Vwap};
        !self.suppressed
            && !matches!(
                self.kind,
                TradeKind::OddLot | TradeKind::Cross(Basis | SpecialSession | Vwap)
            )
    }
}

impl Tier {
    /// The part of a resting order that this tier takes.
    pub(super) fn part(self) -> Part {
        if self == Self::Displayed { Part::Shown } else { Part::Lots }
    }
}

impl Matcher<'_> {
    /// Plans what `taker` would do, and says whether that is anything.
    #[inline(always)]
    pub(super) fn plan(&mut self, taker: Slot, reach: Reach) -> bool {
        let least = least_fill(self.order(taker), self.terms(taker));
        // A taker that falls short trades nothing, so it must not cost a visit to each order.
        if !least.is_zero() && reach.takes_visible() && self.falls_short(taker, reach, least) {
            return false;
        }
        // A pass can only read, so the queues that it will need are gathered first.
        if let Some(price) = self.book.special_session_price() {
            let side = self.order(taker).side.opposite();
            self.book.visible[side].gather_special_session(&self.state.orders, price);
        }
        let Scratch { plan, frontiers, .. } = self.scratch;
        Pass::new(self.book, self.state, taker, reach, plan).run(frontiers);
        if self.is_observed() {
            self.explain_plan(taker, reach);
        }
        !self.scratch.plan.is_empty()
    }

    /// Carries out the plan and refills icebergs. Returns the price of the last fill.
    pub(super) fn execute(&mut self, taker: Slot) -> Option<Price> {
        let (side, lots) = (self.order(taker).side, TradeSide::Order(taker, Part::Lots));
        let mut last_fill = None;
        for index in 0..self.scratch.plan.len() {
            match self.scratch.plan[index] {
                Action::Take(resting, fill) => {
                    self.trade(side, lots, TradeSide::Order(resting, fill.tier.part()), &fill);
                    last_fill = Some(fill.price);
                }
                Action::Guarantee(maker, fill) => {
                    self.trade(side, lots, TradeSide::MarketMaker(maker), &fill);
                    last_fill = Some(fill.price);
                }
                Action::Cancel(slot) => self.cancel(slot, CancelReason::SelfTrade),
                Action::Decrement(resting) => self.decrement(resting, taker),
            }
        }
        // ICE-1: only now, so that a taker never meets the same iceberg's next slice.
        self.refill_icebergs();
        last_fill
    }

    /// Trades `first`, which is on `side` and is the taker if there is one, with `second`.
    pub(super) fn trade(&mut self, side: Side, first: TradeSide, second: TradeSide, fill: &Fill) {
        let (buy, sell) = if side == Side::Buy { (&first, &second) } else { (&second, &first) };
        let &Fill { quantity, price, kind, tier, step, suppressed } = fill;
        debug_assert!(
            !quantity.is_zero() && price.is_in_range(),
            "a trade of nothing, or at no price"
        );
        let sets_last_sale = fill.sets_last_sale();
        let Self { book, state, events, .. } = self;
        Output { now: &state.now, events }.emit(|| {
            EventKind::Trade(Trade {
                symbol: book.status.symbol,
                quantity,
                price,
                buy: buy.party(state, quantity),
                sell: sell.party(state, quantity),
                taker: fill.has_taker().then_some(side),
                tier,
                step,
                kind,
                suppressed,
                sets_last_sale,
            })
        });
        // The resting order goes first, so that its change of size directly follows the trade.
        for party in if fill.has_taker() { [&second, &first] } else { [buy, sell] } {
            self.apply_fill(party, quantity);
        }
        // ST-1: a managed self-trade is in no statistic. Nothing bounds a day's totals, so they
        // saturate.
        if !suppressed {
            let today = &mut self.book.status.today;
            today.volume = today.volume.saturating_add(quantity);
            today.trades = today.trades.saturating_add(1);
        }
        if sets_last_sale {
            self.set_last_sale(price, quantity);
        }
    }

    fn apply_fill(&mut self, party: &TradeSide, quantity: Quantity) {
        let &TradeSide::Order(slot, part) = party else { return };
        let mut edit = self.edit(slot);
        edit.order.add_fill(quantity);
        let size = edit.order.size().less(part, quantity);
        // Exactly what has traded has left the order, which is never more than was stated.
        debug_assert_eq!(size.open() + quantity, edit.order.open());
        debug_assert!(edit.order.filled() + size.open() <= edit.order.stated());
        edit.resize(size);
        if part == Part::Shown && size.shown.is_zero() && !size.lots.is_zero() {
            self.scratch.spent.push(slot);
        }
    }

    fn set_last_sale(&mut self, price: Price, quantity: Quantity) {
        let today = &mut self.book.status.today;
        today.last = price;
        let range = today.range.get_or_insert(PriceRange { low: price, high: price });
        *range = PriceRange { low: range.low.min(price), high: range.high.max(price) };
        self.add_to_closing_vwap(price, quantity);
        if self.book.has_hidden_orders() {
            // CM-9: a sale in the middle of a pass triggers too, though the stop fires later.
            self.trigger_stops();
        }
    }
}
