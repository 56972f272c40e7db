//! Random crosses of every kind.

use tamarack_engine::*;

use super::{Flow, brokers, symbols};

impl Flow {
    pub(super) fn cross(&mut self) {
        let market = self.symbol();
        let client_side = self.side();
        let weight = BasisPoints(self.random.pick(&[7_999, 8_000, 9_000, 10_000, 10_001]));
        let (vwap, contingent) = (self.vwap_terms(), self.contingent_terms(&market, client_side));
        let kind = self.random.weighted(&[
            (5, CrossKind::Regular),
            (1, CrossKind::Internal),
            (6, CrossKind::Contingent(contingent)),
            (2, CrossKind::Designated),
            (if market.close.is_some() { 10 } else { 1 }, CrossKind::SpecialSession),
            (1, CrossKind::Basis { weight }),
            (3, CrossKind::Vwap(vwap)),
        ]);
        let specialty = matches!(kind, CrossKind::Basis { .. } | CrossKind::Vwap(_));
        let irregular = if specialty { 40 } else { 3 };
        let cross = Cross {
            broker: self.random.pick(&brokers()),
            client_id: self.new_id(),
            symbol: market.symbol,
            quantity: self.lots(&market)
                + Quantity(self.random.maybe(irregular, &[34]).unwrap_or(0)),
            price: self.leg_price(&market, client_side)
                + Price(self.random.maybe(irregular, &[1, 120, 3_450]).unwrap_or(0)),
            anonymous: self.random.chance(10),
            account: None,
            kind,
        };
        self.apply(Command::Cross(cross));
    }

    /// Mostly the price at which the book would fill the client, since only there can it interfere.
    fn leg_price(&mut self, market: &Statistics, client_side: Side) -> Price {
        let best = if client_side == Side::Buy { market.local.offer } else { market.local.bid };
        let at_best = market.close.is_none() && self.random.chance(75);
        best.filter(|_| at_best).unwrap_or(self.price(market, client_side))
    }

    fn contingent_terms(&mut self, market: &Statistics, client_side: Side) -> ContingentTerms {
        let [first, second] = symbols();
        let other = if market.symbol == first { second } else { first };
        let related_symbol = self.random.maybe(4, &[market.symbol]).unwrap_or(other);
        let (related, related_client_side) = (self.statistics(related_symbol), self.side());
        ContingentTerms {
            client_side,
            related_symbol,
            related_client_side,
            related_quantity: self.lots(&related),
            related_price: self.leg_price(&related, related_client_side),
        }
    }

    fn vwap_terms(&mut self) -> VwapTerms {
        let TradingDay { pre_open, open, imbalance, close, .. } = self.day;
        let times = [pre_open, open, open + Nanos(1), imbalance];
        let periods = [(open, close), (open, imbalance), (open + Nanos(1), close), (open, open)];
        VwapTerms {
            period: self.random.maybe(75, &periods),
            order_received: self.random.maybe(80, &times),
            exclusions: VwapExclusions {
                dark: self.random.chance(40),
                ..VwapExclusions::default()
            },
            exclusions_fixed: self.random.maybe(70, &times),
        }
    }
}
