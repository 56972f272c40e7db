//! Random orders, cancels and amendments.

use tamarack_engine::*;

use super::{Flow, brokers, symbols};
use crate::script::name;

/// Each breaks some rule, on some orders.
const MISTAKES: &[fn(&mut NewOrder)] = &[
    |order| order.quantity = Quantity::ZERO,
    |order| order.quantity += Quantity(7),
    |order| order.limit = Limit::At(Price::ZERO),
    |order| order.limit = Limit::At(Price(10_003_000)),
    |order| order.limit = Limit::Market,
    |order| order.time_in_force = TimeInForce::Day,
    |order| order.time_in_force = TimeInForce::FillOrKill,
    |order| order.time_in_force = TimeInForce::Opening,
    |order| order.time_in_force = TimeInForce::Closing,
    |order| order.time_in_force = TimeInForce::GoodTillDate(Date(0)),
    |order| order.time_in_force = TimeInForce::GoodTillDate(Date(9_999)),
    |order| order.long_life = true,
    |order| order.bypass = true,
    |order| (order.short, order.short_marking_exempt) = (true, true),
    |order| order.display = Some(Quantity(1_000)),
    |order| order.display = Some(Quantity(37)),
    |order| order.display_range = Some(Quantity(150)),
    |order| order.display_range = Some(Quantity(u64::MAX)),
    |order| order.dark = true,
    |order| order.peg = Some(Peg::Market),
    |order| order.peg_offset = Some(Price::cents(1)),
    |order| order.peg_offset = Some(Price(-5_000)),
    |order| order.seek_dark = Some(SeekDark::AtQuote),
    |order| order.min_quantity = Some(Quantity(150)),
    |order| order.min_quantity = Some(Quantity::ZERO),
    |order| order.min_interaction = Some(Quantity(250)),
    |order| order.stop = Some(Price::DOLLAR),
    |order| order.stop = Some(Price(1)),
    |order| order.self_trade = Some(SelfTrade::CancelOldest),
    |order| order.self_trade = Some(SelfTrade::Decrement),
];

impl Flow {
    pub(super) fn enter(&mut self) {
        let (market, p) = (self.symbol(), self.profile);
        let time_in_force = self.time_in_force(&market);
        let on_close = time_in_force == TimeInForce::Closing;
        let call_only = on_close || time_in_force == TimeInForce::Opening;
        let offsets = on_close && self.engine.now() >= self.day.imbalance && self.random.chance(80);
        let side = if offsets { self.offsetting } else { self.side() };
        let (broker, quantity) = (self.random.pick(&brokers()), self.lots(&market));
        let limit = self.limit(&market, side, if on_close { 25 } else { p.market });
        let mut order =
            NewOrder::plain(broker, self.new_id(), market.symbol, side, quantity, limit);
        order.time_in_force = time_in_force;
        if !call_only && self.random.chance(p.dark) {
            self.darken(&mut order, &market);
        } else if !on_close {
            self.light(&mut order, &market);
        }
        if !call_only && self.random.chance(p.stop) {
            order.stop = Some(self.price(&market, side.opposite()));
        }
        self.add_flags(&mut order, &market);
        while self.random.chance(p.mistakes * 2) {
            self.random.pick(MISTAKES)(&mut order);
        }
        self.apply(Command::Enter(order));
    }

    fn limit(&mut self, market: &Statistics, side: Side, market_percent: u32) -> Limit {
        let price = self.price(market, side);
        if self.random.chance(market_percent) { Limit::Market } else { Limit::At(price) }
    }

    fn time_in_force(&mut self, market: &Statistics) -> TimeInForce {
        let p = self.profile;
        let matching = matches!(market.phase, Phase::Continuous | Phase::SpecialSession);
        let immediate = if matching { p.immediate } else { 1 };
        let date = Date(self.day.date.0 + self.random.pick(&[0, 1, 2, 3, 90]));
        self.random.weighted(&[
            (60, TimeInForce::Day),
            (immediate, TimeInForce::ImmediateOrCancel),
            (immediate, TimeInForce::FillOrKill),
            (p.overnight, TimeInForce::GoodTillCancelled),
            (p.overnight / 2, TimeInForce::GoodTillDate(date)),
            (if matching { 0 } else { 8 }, TimeInForce::Opening),
            (
                if market.phase == Phase::Extension { 300 } else { p.on_close * 2 },
                TimeInForce::Closing,
            ),
        ])
    }

    fn light(&mut self, order: &mut NewOrder, market: &Statistics) {
        let (p, lot) = (self.profile, market.board_lot.0);
        if self.random.chance(p.iceberg) {
            order.quantity += self.lots(market);
            order.display = Some(Quantity(lot * self.random.pick(&[1, 1, 2, 3])));
            let ranges = [0, lot, lot * 3 / 2, lot * 4].map(Quantity);
            let random = self.engine.rules().switches().random_icebergs;
            order.display_range = self.random.maybe(if random { 40 } else { 2 }, &ranges);
        }
        if order.time_in_force != TimeInForce::FillOrKill && self.random.chance(p.odd_lot) {
            let odd = Quantity(self.random.pick(&[30, 50]));
            order.quantity = self.random.pick(&[odd, order.quantity + odd]);
        }
        order.bypass = market.phase != Phase::PreOpen && self.random.chance(p.flags / 2);
    }

    fn darken(&mut self, order: &mut NewOrder, market: &Statistics) {
        use Peg::*;
        let modern = self.engine.rules().switches().quote_pegs || self.random.chance(5);
        let immediate =
            matches!(order.time_in_force, TimeInForce::ImmediateOrCancel | TimeInForce::FillOrKill);
        if immediate && modern {
            order.seek_dark = self.random.maybe(50, &[SeekDark::Inside, SeekDark::AtQuote]);
        }
        if order.seek_dark.is_none() || self.random.chance(10) {
            let pegs = [Midpoint, Primary, Primary, Market, MinimumImprovement];
            order.peg = self.random.maybe(60, if modern { &pegs } else { &pegs[..1] });
            order.dark = order.peg.is_none() || self.random.chance(20);
        }
        if order.peg.is_some() && self.random.chance(60) {
            let far = if order.side == Side::Buy { 8 } else { -8 };
            order.limit = Limit::At(self.ticks_from(market, market.previous_close, far));
        }
        let tick = self.tick_at(market, market.previous_close);
        let offsets = [-2, -1, 0, 1, 1, 2, 4].map(|ticks| Price(ticks * tick));
        order.peg_offset = match order.peg {
            Some(Primary) => self.random.maybe(75, &offsets),
            Some(Market) => self.random.maybe(50, &offsets[..3]),
            _ => None,
        };
        if self.random.chance(self.profile.conditions) {
            let size = self.lots(market);
            if modern {
                (order.min_quantity, order.min_interaction) = self.random.weighted(&[
                    (4, (Some(size), None)),
                    (5, (None, Some(size))),
                    (1, (Some(size + market.board_lot), Some(size))),
                ]);
            } else {
                let least = market.board_lot.0 * 20;
                order.quantity += Quantity(least);
                order.min_quantity = Some(Quantity(least - self.random.pick(&[0, 0, 0, 1])));
            }
        }
    }

    fn add_flags(&mut self, order: &mut NewOrder, market: &Statistics) {
        use SelfTrade::*;
        let p = self.profile;
        let offered = market.terms.long_life && self.engine.rules().switches().long_life;
        order.long_life = offered && self.random.chance(p.long_life);
        if self.random.chance(p.self_trade) {
            let instructions = [CancelNewest, Manage, CancelOldest, Decrement];
            let allowed = if order.long_life { &instructions[..2] } else { &instructions };
            order.self_trade = self.random.maybe(85, allowed);
            order.self_trade_key = self.random.maybe(95, &["K", "K", "K", "L"]).map(name);
        }
        order.anonymous = self.random.chance(p.flags * 2);
        order.jitney = self.random.chance(p.flags);
        order.post_only = self.random.chance(p.flags);
        order.guaranteed_fill = self.random.chance(p.flags * 3);
        order.short = self.random.chance(2);
        order.short_marking_exempt = self.random.chance(2);
        order.account = self.random.maybe(2, &["ACCOUNT"]).map(name);
        let protections = [Protection::Cancel, Protection::Reprice];
        order.protection = self.random.maybe(p.flags * 2, &protections).unwrap_or_default();
    }

    /// An open order, more often a recent one.
    fn open_order(&mut self, market: &Statistics) -> Option<OpenOrder> {
        let book = self.engine.book(market.symbol)?;
        let older = if self.random.chance(50) { book.len().saturating_sub(3) } else { 0 };
        self.random.maybe(98, &book[older..])
    }

    pub(super) fn cancel(&mut self) {
        let market = self.symbol();
        let (broker, client_id) = match self.open_order(&market) {
            Some(OpenOrder { order, .. }) => (order.broker, order.client_id),
            None => (self.random.pick(&brokers()), self.new_id()),
        };
        self.apply(Command::Cancel(Cancel { broker, client_id }));
    }

    pub(super) fn mass_cancel(&mut self) {
        let broker = self.random.pick(&brokers());
        let symbol = self.random.maybe(40, &symbols());
        let side = self.random.maybe(40, &[Side::Buy, Side::Sell]);
        self.apply(Command::MassCancel(MassCancel { broker, symbol, side }));
    }

    /// Amends an order, sometimes many times in a row.
    pub(super) fn amend(&mut self) {
        let market = self.symbol();
        let Some(OpenOrder { order, open, filled, .. }) = self.open_order(&market) else { return };
        let lot = market.board_lot;
        for _ in 0..self.random.weighted(&[(170, 1), (30, 3), (1, 18)]) {
            let (total, other) = (open + filled, self.lots(&market));
            let totals = [
                total + lot,
                total + lot,
                total.saturating_sub(lot),
                total,
                filled,
                other,
                other,
                total + Quantity(20),
            ];
            let limit = self.limit(&market, order.side, self.profile.market / 2);
            let mut amend = Amend {
                broker: order.broker,
                client_id: order.client_id,
                quantity: self.random.maybe(55, &totals),
                limit: self.random.maybe(45, &[limit]),
                display: self
                    .random
                    .maybe(self.profile.iceberg / 2, &[1, 2, 4].map(|n| Quantity(n * lot.0))),
            };
            if (amend.quantity, amend.display) == (None, None) && self.random.chance(95) {
                amend.limit = Some(limit);
            }
            if self.random.chance(self.profile.mistakes) {
                amend.limit =
                    self.random.maybe(50, &[Limit::At(Price(1_234)), Limit::At(Price(-1))]);
                amend.display = self.random.maybe(50, &[Quantity::ZERO, Quantity(37)]);
            }
            self.apply(Command::Amend(amend));
        }
    }
}
