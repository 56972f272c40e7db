//! The market maker's minimum guaranteed fill (ODD-4).

use std::ops::ControlFlow;

use super::allocation::{Action, Pass, Sources};
use super::trades::Deal;
use crate::{Broker, Phase, Price, Tier, TradeKind};

impl Pass<'_> {
    /// Who guarantees this taker's fill and at what price, if anybody does.
    #[inline]
    pub(super) fn guarantee(&self) -> Option<(Broker, Price)> {
        let (status, opposite) = (&self.book.status, self.taker.side.opposite());
        let is_eligible = self.terms.guaranteed_fill
            && self.terms.kind.is_visible()
            && self.reach.sources == Sources::All
            && self.state.switches.guaranteed_fill
            && status.phase == Phase::Continuous
            && !status.terms.guaranteed_fill.is_zero();
        let maker = status.terms.market_maker.filter(|_| is_eligible)?;
        let best = self.opposite().level(self.opposite().best_first().next()?);
        let is_owed = self.taker.open() <= status.terms.guaranteed_fill + best.shown
            && self.book.nbbo().of(opposite) == Some(best.price);
        is_owed.then_some((maker, best.price))
    }

    pub(super) fn take_guarantee(&mut self, maker: Broker, price: Price) -> ControlFlow<()> {
        let deal = Deal::new(self.remaining, price, TradeKind::GuaranteedFill, Tier::MarketMaker);
        self.plan.push(Action::Guarantee(maker, deal));
        self.filled += deal.quantity;
        self.use_up(deal.quantity)
    }
}
