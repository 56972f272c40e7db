//! Seeded commands, entries and events, whether or not they make sense as trading.

use std::str::FromStr;

use tamarack_codec::encode;
use tamarack_codec::record::Sequences;
use tamarack_engine::*;
use tamarack_proto::stored::v1::{self as stored, Entry, Item, SessionBatch, item};
use tamarack_proto::v1;
use tamarack_workload::Random;

pub struct Dice {
    random: Random,
    modest: bool,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { random: Random::new(seed), modest: false }
    }

    /// Keeps to commands that are sound: real prices and dates.
    pub fn modest(self) -> Self {
        Self { modest: true, ..self }
    }

    fn below(&mut self, end: usize) -> usize {
        self.random.between(0..end)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        self.random.pick(choices)
    }

    fn flag(&mut self) -> bool {
        self.pick(&[false, true])
    }

    fn maybe<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.flag().then(|| draw(self))
    }

    /// Of any width, and often at the edge of one.
    pub fn number(&mut self) -> u64 {
        let ones = u64::MAX >> self.below(64);
        let any = self.random.between(0..=ones);
        self.pick(&[0, u64::MAX, ones, ones.wrapping_add(1), any, any, any])
    }

    pub fn sequences(&mut self) -> Sequences {
        let [event, public, report, buy, sell] = [(); 5].map(|()| self.number());
        Sequences { event, public, report, fills: [buy, sell] }
    }

    fn shares(&mut self) -> Quantity {
        Quantity(self.number())
    }

    fn price(&mut self) -> Price {
        let units = if self.modest { self.number() % Price::MAX.0 as u64 } else { self.number() };
        Price(units as i64 - units as i64 % self.pick(&[1, 10, 1_000, 10_000, 1_000_000]))
    }

    fn limit(&mut self) -> Limit {
        self.maybe(Self::price).map_or(Limit::Market, Limit::At)
    }

    fn side(&mut self) -> Side {
        self.pick(&[Side::Buy, Side::Sell])
    }

    /// As long as its type allows, one time in two or so.
    fn name<T: FromStr>(&mut self) -> T {
        let text: String =
            (0..=self.below(48)).map(|_| (b'!' + self.below(94) as u8) as char).collect();
        (1..=text.len()).rev().find_map(|length| text[..length].parse().ok()).unwrap()
    }

    fn order(&mut self) -> NewOrder {
        use TimeInForce::*;
        let dated =
            GoodTillDate(Date(self.number() as i32 % if self.modest { 99_999 } else { i32::MAX }));
        let lives =
            [Day, ImmediateOrCancel, FillOrKill, GoodTillCancelled, Opening, Closing, dated];
        let pegs = [Peg::Midpoint, Peg::Primary, Peg::Market, Peg::MinimumImprovement];
        NewOrder {
            broker: self.name(),
            client_id: self.name(),
            symbol: self.name(),
            side: self.side(),
            quantity: self.shares(),
            limit: self.limit(),
            time_in_force: self.pick(&lives),
            anonymous: self.flag(),
            jitney: self.flag(),
            long_life: self.flag(),
            bypass: self.flag(),
            post_only: self.flag(),
            guaranteed_fill: self.flag(),
            short: self.flag(),
            short_marking_exempt: self.flag(),
            display: self.maybe(Self::shares),
            display_range: self.maybe(Self::shares),
            dark: self.flag(),
            peg: self.maybe(|d| d.pick(&pegs)),
            peg_offset: self.maybe(Self::price),
            seek_dark: self.maybe(|d| d.pick(&[SeekDark::Inside, SeekDark::AtQuote])),
            min_quantity: self.maybe(Self::shares),
            min_interaction: self.maybe(Self::shares),
            self_trade: self.maybe(|d| d.pick(&[SelfTrade::CancelNewest, SelfTrade::Manage])),
            self_trade_key: self.maybe(Self::name),
            protection: self.pick(&[Protection::DirectedAction, Protection::Reprice]),
            stop: self.maybe(Self::price),
            account: self.maybe(Self::name),
        }
    }

    pub fn command(&mut self) -> v1::Command {
        let order = encode::new_order(&self.order());
        let v1::NewOrder { broker, client_order_id, symbol, price, market, display, .. } =
            order.clone();
        match self.below(9) {
            0 | 1 => order.into(),
            2 => v1::CancelOrder { broker, client_order_id }.into(),
            3 => {
                let (quantity, market) = (order.min_quantity, market && self.flag());
                v1::AmendOrder { broker, client_order_id, quantity, price, market, display }.into()
            }
            4 => v1::AwayQuote { symbol, bid: price, offer: order.stop_price }.into(),
            5 => v1::MassCancel { broker, symbol, side: order.side }.into(),
            6 => encode::cross(&self.cross()).into(),
            7 => v1::WithdrawAwayQuotes {}.into(),
            _ => self.operators(broker, symbol).into(),
        }
    }

    fn operators(&mut self, broker: String, symbol: String) -> v1::operator_command::Kind {
        use v1::operator_command::Kind;
        let previous_close = encode::price(self.price());
        let listings =
            vec![v1::Listing { symbol: symbol.clone(), previous_close, ..Default::default() }];
        match self.below(5) {
            0 => Kind::Halt(symbol),
            1 => Kind::KillSwitch(v1::KillSwitch { broker, engaged: self.flag() }),
            2 => Kind::ChangeRules(encode::rules(&Rules::default())),
            3 => Kind::SetOddLotQuote(v1::OddLotQuote {
                symbol,
                quote: self.maybe(|_| Default::default()),
            }),
            _ => Kind::List(v1::Listings { listings }),
        }
    }

    /// A batch of two commands, then a lone one.
    pub fn entry(&mut self) -> Entry {
        let commands = vec![self.command(), self.command()];
        let (first_sequence, acknowledged) = (self.number(), self.number());
        let batch = Some(v1::Batch { first_sequence, commands, acknowledged });
        let session = self.pick(&["", "s", "é"]).into();
        let sent = item::Kind::Batch(SessionBatch {
            session,
            instance: self.number(),
            batch,
            short_of_disk: self.flag(),
        });
        let items = [sent, item::Kind::Command(self.command())]
            .map(|kind| Item { caller: self.pick(&["", "desk"]).into(), kind: Some(kind) });
        let day =
            self.maybe(|d| stored::TradingDay { end_ns: d.number() as i64, ..Default::default() });
        Entry { time_ns: self.number() as i64, days: Vec::from_iter(day), items: items.into() }
    }

    /// A copy with one small fault, which often leaves it a message of some kind.
    pub fn damage(&mut self, sound: &[u8]) -> Vec<u8> {
        let (mut bytes, at) = (sound.to_vec(), self.below(sound.len()));
        match self.below(6) {
            0 => bytes.truncate(at),
            1 => bytes.insert(at, self.below(256) as u8),
            2 => bytes[at] = self.pick(b"\0\x01 +-.09e_\x7f\x80"),
            3 => bytes[at] = self.below(256) as u8,
            _ => bytes[at] ^= 1 << self.below(8),
        }
        bytes
    }

    fn cross(&mut self) -> Cross {
        let NewOrder { broker, client_id, symbol, quantity, anonymous, account, .. } = self.order();
        let exclusions =
            VwapExclusions { dark: self.flag(), blocks: self.flag(), ..Default::default() };
        let order_received = self.maybe(|d| Timestamp(d.number() as i64));
        let leg = ContingentTerms {
            client_side: self.side(),
            related_symbol: self.name(),
            related_client_side: self.side(),
            related_quantity: self.shares(),
            related_price: self.price(),
        };
        let kinds = [
            CrossKind::Internal,
            CrossKind::Basis { weight: BasisPoints(self.number() as u32) },
            CrossKind::Vwap(VwapTerms { exclusions, order_received, ..Default::default() }),
            CrossKind::Contingent(leg),
        ];
        let (price, kind) = (self.price(), self.pick(&kinds));
        Cross { broker, client_id, symbol, quantity, price, anonymous, account, kind }
    }

    fn party(&mut self) -> Party {
        let order = self.maybe(|d| (OrderId(d.number()), d.name()));
        Party { broker: self.name(), order, anonymous: self.flag(), open: self.shares() }
    }

    fn trade(&mut self) -> Trade {
        Trade {
            symbol: self.name(),
            quantity: self.shares(),
            price: self.price(),
            buy: self.party(),
            sell: self.party(),
            taker: self.maybe(Self::side),
            tier: self.pick(&[Tier::Displayed, Tier::Dark, Tier::Cross]),
            step: self.pick(&[AllocationStep::SameBroker, AllocationStep::Time]),
            kind: self.pick(&[TradeKind::Continuous, TradeKind::Cross(CrossType::Vwap)]),
            suppressed: self.flag(),
            sets_last_sale: self.flag(),
        }
    }

    pub fn event_of_each_kind(&mut self) -> [Event; 20] {
        use EventKind as Kind;
        let NewOrder { broker, client_id, symbol, side, quantity, limit, display, .. } =
            self.order();
        let (id, open, price, date) =
            (OrderId(self.number()), self.shares(), self.price(), Date(9));
        let order = OrderRef { id, broker, client_id, symbol, side };
        let request = self.pick(&[Request::Order, Request::Cross, Request::Cancel, Request::Amend]);
        let (until, delay) = (Timestamp(self.number() as i64), Nanos(self.number() as i64));
        let range = PriceRange { low: price, high: self.price() };
        let reason = self.pick(&[CancelReason::Requested, CancelReason::Delisted]);
        [
            Kind::Accepted { id, order: self.order() },
            Kind::CrossAccepted { id, cross: self.cross() },
            Kind::Rejected { broker, client_id, request, reason: self.pick(RejectReason::ALL) },
            Kind::Held { order, request, until, delay, within_resting_time: self.flag() },
            Kind::Amended { order, quantity, open, limit, display, kept_priority: self.flag() },
            Kind::Cancelled { order, quantity, open, reason },
            Kind::Repriced { order, limit: price, reason: RepriceReason::MarketRemainder },
            Kind::Triggered { order },
            Kind::Sliced { order, quantity },
            Kind::Trade(self.trade()),
            Kind::Displayed(Displayed {
                symbol,
                display_id: DisplayId(self.number()),
                order: id,
                side,
                price,
                quantity,
                level_quantity: open,
                broker: self.maybe(Self::name),
            }),
            Kind::Listed(Listing { symbol, previous_close: price, terms: Default::default() }),
            Kind::Delisted { symbol },
            Kind::PhaseChanged { symbol, phase: Phase::Halted },
            Kind::IndicativePrice { symbol, price: self.maybe(Self::price) },
            Kind::Imbalance {
                symbol,
                imbalance: Imbalance { side: Some(side), quantity, reference: price },
            },
            Kind::Extended {
                symbol,
                calculated: price,
                extension_range: range,
                acceptance_range: range,
            },
            Kind::Closed { symbol, price },
            Kind::DayStarted { date, seed_hash: [3; 32] },
            Kind::DayEnded { date, seed: Seed([4; 32]) },
        ]
        .map(|kind| Event {
            time: Timestamp(self.number() as i64),
            begins_step: self.flag(),
            kind,
        })
    }
}
