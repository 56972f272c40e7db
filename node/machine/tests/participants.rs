//! Credentials, limits, quote feeds and cancel-on-disconnect. The machine is snapshotted and
//! restored before every entry, so each test also shows that a snapshot forgets nothing.

use prost::Message;
use tamarack_machine::{BEHAVIOUR_VERSION, ListQuery, Machine, Refusal, Reply};
use tamarack_proto::stored::v1::{
    Entry, Founding, Item, Quotes, SessionBatch, TradingDay, item::Kind,
};
use tamarack_proto::v1::RejectReason::{self, *};
use tamarack_proto::v1::operator_command::Kind::{
    CreateCredential, RevokeCredential, RotateToken, SetLimits,
};
use tamarack_proto::v1::{
    AccessRole, AmendOrder, AwayQuote, Batch, BookView, BrokerLimits, CancelOrder, ClockMode,
    Command, Credential, Cross, Event, GetBookResponse, Listing, MassCancel, NewCredential,
    NewOrder, OpenSession, PublishQuotesRequest, RotatedToken, Side, TimeInForce, event,
};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3_600 * SECOND;
const TAKEN: RejectReason = RejectReason::Unspecified;

/// An open market in XYZ and ABC.
struct Exchange {
    machine: Machine,
    now_ns: i64,
    events: Vec<Event>,
}

impl Exchange {
    fn open() -> Self {
        let listing = |symbol: &str| Listing {
            symbol: symbol.into(),
            previous_close: "10".into(),
            ..Default::default()
        };
        let mut exchange = Self { machine: Machine::new(), now_ns: 0, events: Vec::new() };
        let founding = Founding {
            behaviour_version: BEHAVIOUR_VERSION,
            clock: ClockMode::Wall.into(),
            listings: vec![listing("XYZ"), listing("ABC")],
            ..Default::default()
        };
        let item = Item { caller: String::new(), kind: Some(Kind::Founding(founding)) };
        exchange.machine.apply(&Entry { items: vec![item], ..Default::default() }).unwrap();
        let day = TradingDay {
            date: 0,
            next_date: 1,
            pre_open_ns: HOUR,
            open_ns: 2 * HOUR,
            imbalance_ns: 4 * HOUR,
            close_ns: 5 * HOUR,
            extension_end_ns: 6 * HOUR,
            special_session_ns: 7 * HOUR,
            end_ns: 8 * HOUR,
            seed: vec![0; 32].into(),
        };
        exchange.now_ns = 3 * HOUR;
        exchange.apply(Entry { days: vec![day], ..Default::default() });
        exchange
    }

    fn apply(&mut self, entry: Entry) -> Vec<Reply> {
        self.machine = Machine::restore(&self.machine.freeze().encode()).unwrap();
        let applied = self.machine.apply(&Entry { time_ns: self.now_ns, ..entry }).unwrap();
        self.events = applied.events;
        applied.replies
    }

    fn ask(&mut self, caller: &str, kind: Kind) -> Reply {
        let items = vec![Item { caller: caller.into(), kind: Some(kind) }];
        self.apply(Entry { items, ..Default::default() }).remove(0)
    }

    fn run(&mut self, command: impl Into<Command>) -> RejectReason {
        match self.ask("", Kind::Command(command.into())) {
            Reply::Outcomes(outcomes) => outcomes[0].reason(),
            other => panic!("{other:?}"),
        }
    }

    fn create(&mut self, name: &str, role: AccessRole, token: u8) -> RejectReason {
        let broker = if role == AccessRole::Trader { "A" } else { "" }.into();
        let credential = Some(Credential { name: name.into(), role: role.into(), broker });
        self.run(CreateCredential(NewCredential {
            credential,
            token_sha256: vec![token; 32].into(),
        }))
    }

    /// Returns whether the feed is told that it is fresh.
    fn quote(&mut self, feed: &str, symbols: &[&str]) -> bool {
        let quotes = symbols.iter().map(|symbol| away(symbol)).collect();
        let request = Some(PublishQuotesRequest { quotes });
        let reply = self.ask(feed, Kind::Quotes(Quotes { request, timeout_ns: 5 * SECOND }));
        matches!(reply, Reply::Quotes(answer) if answer.fresh)
    }

    /// Which of XYZ and ABC have an away quote after `seconds` more.
    fn quoted_after(&mut self, seconds: i64) -> [bool; 2] {
        self.now_ns += seconds * SECOND;
        self.apply(Entry::default());
        let market = self.machine.market().unwrap();
        let away = |symbol: &str| market.statistics(symbol.parse().unwrap()).unwrap().away;
        ["XYZ", "ABC"].map(|symbol| away(symbol).is_some_and(|away| !away.bid.is_empty()))
    }

    fn open_session(&mut self, caller: &str, cancel_on_disconnect: bool) {
        let open =
            OpenSession { name: "s".into(), instance: 1, resume: false, cancel_on_disconnect };
        assert!(matches!(self.ask(caller, Kind::OpenSession(open)), Reply::Opened { .. }));
    }

    fn enter(&mut self, caller: &str, first_sequence: u64, commands: Vec<Command>) -> Reply {
        let batch = Some(Batch { first_sequence, commands, acknowledged: 0 });
        self.ask(
            caller,
            Kind::Batch(SessionBatch {
                session: "s".into(),
                instance: 1,
                batch,
                short_of_disk: false,
            }),
        )
    }

    fn disconnection(&self) -> Kind {
        Kind::Disconnection(self.machine.cancel_on_disconnect_sessions().next().unwrap().1)
    }

    fn open_ids(&self) -> Vec<String> {
        let orders = self.machine.market().unwrap().engine().orders_of("A".parse().unwrap());
        orders.into_iter().map(|open| open.order.client_id.to_string()).collect()
    }
}

fn away(symbol: &str) -> AwayQuote {
    AwayQuote { symbol: symbol.into(), bid: "9.98".into(), offer: "10.02".into() }
}

fn buy(id: &str, quantity: u64, price: &str) -> NewOrder {
    NewOrder {
        broker: "A".into(),
        client_order_id: id.into(),
        symbol: "XYZ".into(),
        side: Side::Buy.into(),
        quantity,
        price: price.into(),
        market: price.is_empty(),
        ..Default::default()
    }
}

fn cancel(id: &str) -> CancelOrder {
    CancelOrder { broker: "A".into(), client_order_id: id.into() }
}

fn amend(id: &str, quantity: Option<u64>, price: &str) -> AmendOrder {
    let (broker, client_order_id, price) = ("A".into(), id.into(), price.into());
    AmendOrder { broker, client_order_id, quantity, price, ..Default::default() }
}

fn no_limits() -> BrokerLimits {
    BrokerLimits { broker: "A".into(), ..Default::default() }
}

#[test]
fn names_and_tokens_are_unique_and_an_operator_always_remains() {
    let mut exchange = Exchange::open();
    let rotate = |name: &str, token| {
        RotateToken(RotatedToken { name: name.into(), token_sha256: vec![token; 32].into() })
    };
    assert_eq!(exchange.create("desk", AccessRole::Trader, 1), LastOperatorCredential);
    assert_eq!(exchange.create("boss", AccessRole::Operator, 1), TAKEN);
    assert_eq!(exchange.create("boss", AccessRole::Trader, 2), CredentialExists);
    assert_eq!(exchange.create("desk", AccessRole::Trader, 1), CredentialExists);
    assert_eq!(exchange.run(rotate("boss", 2)), TAKEN);
    assert_eq!(exchange.create("desk", AccessRole::Trader, 1), TAKEN);
    assert_eq!(exchange.run(rotate("desk", 2)), CredentialExists);
    assert_eq!(exchange.run(rotate("nobody", 3)), UnknownCredential);
    assert_eq!(exchange.run(RevokeCredential("boss".into())), LastOperatorCredential);
    assert_eq!(exchange.create("deputy", AccessRole::Operator, 3), TAKEN);
    assert_eq!(exchange.run(RevokeCredential("boss".into())), TAKEN);
}

#[test]
fn revoking_refuses_what_was_waiting_and_forgets_sessions_but_still_cancels_on_disconnect() {
    let mut exchange = Exchange::open();
    exchange.create("boss", AccessRole::Operator, 1);
    exchange.create("desk", AccessRole::Trader, 2);
    exchange.open_session("desk", true);
    exchange.enter("desk", 1, vec![buy("early", 100, "9").into()]);
    exchange.run(RevokeCredential("desk".into()));
    let late = || vec![buy("late", 100, "9").into()];
    assert_eq!(exchange.enter("desk", 2, late()), Reply::Refused(Refusal::Revoked));
    assert_eq!(exchange.open_ids(), ["early"]);
    exchange.ask("desk", exchange.disconnection());
    assert!(exchange.open_ids().is_empty());
    exchange.create("desk", AccessRole::Trader, 3);
    assert_eq!(exchange.enter("desk", 2, late()), Reply::Refused(Refusal::UnknownSession));
}

#[test]
fn size_and_value_bound_orders_amendments_and_crosses_but_never_a_reduction() {
    let mut exchange = Exchange::open();
    exchange.run(buy("old", 5_000, "9"));
    let limits = BrokerLimits {
        order_quantity_max: Some(1_000),
        order_value_max: "4500".into(),
        ..no_limits()
    };
    exchange.run(SetLimits(limits));
    let cheap_sale = NewOrder { side: Side::Sell.into(), ..buy("x", 500, "0.01") };
    let (broker, client_order_id, symbol, price) =
        ("A".into(), "x".into(), "XYZ".into(), "10".into());
    let cross =
        Cross { broker, client_order_id, symbol, quantity: 500, price, ..Default::default() };
    let cases: [(Command, _); 10] = [
        (buy("x", 1_001, "1").into(), OrderSizeLimit),
        (buy("most", 1_000, "4.50").into(), TAKEN),
        (buy("x", 1_000, "4.51").into(), OrderValueLimit),
        (buy("x", 500, "").into(), OrderValueLimit),
        (cheap_sale.into(), OrderValueLimit),
        (cross.into(), OrderValueLimit),
        (amend("most", Some(1_100), "").into(), OrderSizeLimit),
        (amend("most", None, "4.51").into(), OrderValueLimit),
        (amend("old", Some(4_000), "").into(), TAKEN),
        (cancel("old").into(), TAKEN),
    ];
    for (command, expected) in cases {
        assert_eq!(exchange.run(command.clone()), expected, "{command:?}");
    }
    exchange.run(SetLimits(no_limits()));
    assert_eq!(exchange.run(buy("x", 5_000, "9")), TAKEN);
    assert_eq!(exchange.machine.market().unwrap().limits().count(), 0);
}

#[test]
fn only_orders_that_may_rest_count_against_the_limit_on_open_orders() {
    let mut exchange = Exchange::open();
    exchange.run(SetLimits(BrokerLimits { open_orders_max: Some(1), ..no_limits() }));
    let immediate =
        NewOrder { time_in_force: TimeInForce::ImmediateOrCancel.into(), ..buy("now", 100, "9") };
    assert_eq!(exchange.run(buy("one", 100, "9")), TAKEN);
    assert_eq!(exchange.run(buy("two", 100, "9")), OpenOrderLimit);
    assert_eq!(exchange.run(immediate), TAKEN);
    exchange.run(cancel("one"));
    assert_eq!(exchange.run(buy("two", 100, "9")), TAKEN);
}

#[test]
fn a_silent_feed_loses_its_quotes_at_its_deadline_and_is_told_so() {
    let mut exchange = Exchange::open();
    assert!(exchange.quote("", &["XYZ", "ABC"]));
    assert_eq!(exchange.quoted_after(4), [true, true]);
    assert!(!exchange.quote("", &[]));
    let deadline = exchange.now_ns + 5 * SECOND;
    assert_eq!(exchange.quoted_after(4), [true, true]);
    assert_eq!(exchange.machine.market().unwrap().next_timer().unwrap().0, deadline);
    assert_eq!(exchange.quoted_after(60), [false, false]);
    assert!(matches!(exchange.events[0].kind, Some(event::Kind::QuotesWithdrawn(_))));
    assert_eq!(exchange.events[0].time_ns, deadline);
    assert!(exchange.quote("", &[]));
}

#[test]
fn a_quote_belongs_to_whoever_set_it_last() {
    let mut exchange = Exchange::open();
    exchange.create("boss", AccessRole::Operator, 1);
    exchange.create("main", AccessRole::QuoteFeed, 2);
    exchange.create("spare", AccessRole::QuoteFeed, 3);
    exchange.quote("main", &["XYZ", "ABC"]);
    exchange.run(away("ABC"));
    exchange.quoted_after(3);
    exchange.quote("spare", &["XYZ"]);
    assert_eq!(exchange.quoted_after(3), [true, true]);
    assert_eq!(exchange.quoted_after(2), [false, true]);
}

#[test]
fn a_disconnection_cancels_only_its_sessions_orders_and_only_if_it_has_not_come_back() {
    let mut exchange = Exchange::open();
    exchange.open_session("", true);
    let ids = (0..1_500).map(|id| id.to_string());
    let churn = ids.flat_map(|id| [buy(&id, 100, "9").into(), cancel(&id).into()]);
    let kept = ["mine", "reused"].map(|id| Command::from(buy(id, 100, "9")));
    exchange.enter("", 1, kept.into_iter().chain(churn).collect());
    exchange.run(cancel("reused"));
    exchange.run(buy("reused", 100, "9"));

    let outdated = exchange.disconnection();
    exchange.open_session("", true);
    exchange.ask("", outdated);
    assert_eq!(exchange.open_ids(), ["mine", "reused"]);
    exchange.ask("", exchange.disconnection());
    assert_eq!(exchange.open_ids(), ["reused"]);

    exchange.open_session("", true);
    exchange.open_session("", false);
    assert_eq!(exchange.machine.cancel_on_disconnect_sessions().count(), 0);
}

#[test]
fn a_long_answer_is_made_after_the_market_has_moved_on() {
    let mut exchange = Exchange::open();
    let bid = |number: usize| NewOrder {
        broker: "A".into(),
        client_order_id: number.to_string(),
        symbol: "XYZ".into(),
        side: Side::Buy.into(),
        quantity: 100,
        price: "9.90".into(),
        ..Default::default()
    };
    let [by_order, by_level] = [BookView::Orders, BookView::Levels]
        .map(|view| ListQuery::Book("XYZ".parse().unwrap(), view));
    exchange.open_session("", false);
    exchange.enter("", 1, (0..1_001).map(|number| bid(number).into()).collect());
    let market = exchange.machine.market_mut().unwrap();
    assert_eq!([market.is_quick(by_order), market.is_quick(by_level)], [false, true]);
    let (captured, sequence) = (market.capture(by_order).unwrap(), market.public_sequence());

    let cancel = MassCancel { broker: "A".into(), ..Default::default() };
    let items = vec![Item { caller: String::new(), kind: Some(Kind::Command(cancel.into())) }];
    exchange.machine.apply(&Entry { items, ..Default::default() }).unwrap();
    assert!(exchange.open_ids().is_empty());
    let book =
        GetBookResponse::decode(&captured.answer().unwrap().page(0..usize::MAX)[..]).unwrap();
    assert_eq!((book.orders.len(), book.next_sequence), (1_001, sequence + 1));
    assert_eq!(book.orders[1_000].level_quantity, 100_100);
}
