//! Making a trade: its event, its effect on both orders, and the day's statistics (DAY-4).

use super::allocation::{Action, Pass, Reach};
use super::minimum_fill::least_fill;
use super::{Matcher, Output, Scratch};
use crate::collections::Slot;
use crate::state::{Part, State};
use crate::{
    AllocationStep, Broker, CancelReason, CrossType, EventKind, Party, Price, PriceRange, Quantity,
    Side, Tier, Trade, TradeKind,
};

/// One side of a trade that is about to be made.
#[derive(Clone, Copy)]
pub(super) enum Hand {
    Order(Slot, Part),
    MarketMaker(Broker),
    Cross(Party),
}

impl Hand {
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
pub(super) struct Deal {
    pub quantity: Quantity,
    pub price: Price,
    pub kind: TradeKind,
    pub tier: Tier,
    pub step: AllocationStep,
    pub suppressed: bool,
}

impl Deal {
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
        if !least.is_zero() && reach.takes_visible() && self.falls_short(taker, reach, least) {
            return false;
        }
        if let Some(price) = self.book.special_session_price() {
            let side = self.order(taker).side.opposite();
            self.book.visible[side].gather_special_session(&self.state.orders, price);
        }
        let Scratch { plan, frontiers, .. } = self.scratch;
        Pass::plan(self.book, self.state, taker, reach, plan, frontiers);
        !plan.is_empty()
    }

    /// Carries out the plan and refills icebergs. Returns the price of the last fill.
    pub(super) fn execute(&mut self, taker: Slot) -> Option<Price> {
        let (side, lots) = (self.order(taker).side, Hand::Order(taker, Part::Lots));
        let mut last_fill = None;
        for index in 0..self.scratch.plan.len() {
            match self.scratch.plan[index] {
                Action::Take(resting, deal) => {
                    self.trade(side, lots, Hand::Order(resting, deal.tier.part()), &deal);
                    last_fill = Some(deal.price);
                }
                Action::Guarantee(maker, deal) => {
                    self.trade(side, lots, Hand::MarketMaker(maker), &deal);
                    last_fill = Some(deal.price);
                }
                Action::Cancel(slot) => self.cancel(slot, CancelReason::SelfTrade),
                Action::Decrement(resting) => self.decrement(resting, taker),
            }
        }
        self.refill_icebergs();
        last_fill
    }

    /// Trades `first`, which is on `side` and is the taker if there is one, with `second`.
    pub(super) fn trade(&mut self, side: Side, first: Hand, second: Hand, deal: &Deal) {
        let (buy, sell) = if side == Side::Buy { (&first, &second) } else { (&second, &first) };
        let &Deal { quantity, price, kind, tier, step, suppressed } = deal;
        let sets_last_sale = deal.sets_last_sale();
        let Self { book, state, events, .. } = self;
        Output { now: &state.now, events }.emit(|| {
            EventKind::Trade(Trade {
                symbol: book.status.symbol,
                quantity,
                price,
                buy: buy.party(state, quantity),
                sell: sell.party(state, quantity),
                taker: deal.has_taker().then_some(side),
                tier,
                step,
                kind,
                suppressed,
                sets_last_sale,
            })
        });
        // The resting order goes first, so that its change of size directly follows the trade.
        for hand in if deal.has_taker() { [&second, &first] } else { [buy, sell] } {
            self.fill(hand, quantity);
        }
        if !suppressed {
            let today = &mut self.book.status.today;
            today.volume += quantity;
            today.trades = today.trades.saturating_add(1);
        }
        if sets_last_sale {
            self.set_last_sale(price, quantity);
        }
    }

    fn fill(&mut self, hand: &Hand, quantity: Quantity) {
        let &Hand::Order(slot, part) = hand else { return };
        let mut edit = self.edit(slot);
        edit.order.add_fill(quantity);
        let size = edit.order.size().less(part, quantity);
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
            self.trigger_stops();
        }
    }
}
