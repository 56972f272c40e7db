//! From behaviour version 3, no entry visits more than its share of orders (DAY-6). The machine is
//! snapshotted and restored before every entry, so owed work is shown to be replicated state.

use prost::Message;
use tamarack_machine::{BEHAVIOUR_VERSION, Machine, Market, Refusal, Reply, SHARE_ORDERS};
use tamarack_proto::stored::v1::{
    EngineHeader, Entry, Founding, Item, MachineState, SessionBatch, TradingDay, item::Kind,
};
use tamarack_proto::v1::operator_command::Kind::{AdvanceClockToNs, Delist, KillSwitch};
use tamarack_proto::v1::{
    self, AwayQuote, Batch, CancelOrder, ClockMode, Command, Event, Listing, MassCancel, NewOrder,
    OpenSession, OutcomeStatus, Side, SubmitRequest, TimeInForce, event,
};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3_600 * SECOND;
const MANY: usize = 3 * SHARE_ORDERS + 100;

struct Exchange {
    machine: Machine,
    now_ns: i64,
    events: Vec<Event>,
    /// The most orders that one entry has cancelled or held.
    largest_entry: usize,
}

impl Exchange {
    /// A market that has just opened in BIG and CALM, and has a session "s".
    fn open(behaviour_version: u32, clock: ClockMode) -> Self {
        let listing = |symbol: &str| Listing {
            symbol: symbol.into(),
            previous_close: "10".into(),
            long_life: true,
            ..Default::default()
        };
        let listings = vec![listing("BIG"), listing("CALM")];
        let founding =
            Founding { behaviour_version, clock: clock.into(), listings, ..Default::default() };
        let mut exchange =
            Self { machine: Machine::new(), now_ns: 0, events: Vec::new(), largest_entry: 0 };
        exchange.ask(Kind::Founding(founding));
        exchange.now_ns = 2 * HOUR;
        exchange.apply(Entry { days: vec![day(0), day(1)], ..Default::default() });
        let open = OpenSession {
            name: "s".into(),
            instance: 1,
            resume: false,
            cancel_on_disconnect: true,
        };
        exchange.ask(Kind::OpenSession(open));
        exchange
    }

    /// The same, in which the session has entered many of broker A's bids in BIG.
    fn with_bids(behaviour_version: u32, clock: ClockMode, model: NewOrder) -> Self {
        let mut exchange = Self::open(behaviour_version, clock);
        let named =
            |id: usize| NewOrder { client_order_id: id.to_string(), ..model.clone() }.into();
        exchange.ask(batch(1, (0..MANY).map(named).collect()));
        exchange.events.clear();
        exchange
    }

    fn busy() -> Self {
        Self::with_bids(BEHAVIOUR_VERSION, ClockMode::Wall, bid("BIG", ""))
    }

    fn market(&self) -> &Market {
        self.machine.market().unwrap()
    }

    fn apply(&mut self, entry: Entry) -> Vec<Reply> {
        self.machine = Machine::restore(&self.machine.freeze().encode()).unwrap();
        let applied = self.machine.apply(&Entry { time_ns: self.now_ns, ..entry }).unwrap();
        let visits = |event: &&Event| {
            matches!(event.kind, Some(event::Kind::Cancelled(_) | event::Kind::Held(_)))
        };
        self.largest_entry = self.largest_entry.max(applied.events.iter().filter(visits).count());
        self.events.extend(applied.events);
        applied.replies
    }

    fn ask(&mut self, kind: Kind) -> Reply {
        let items = vec![Item { caller: String::new(), kind: Some(kind) }];
        self.apply(Entry { items, ..Default::default() }).remove(0)
    }

    /// Logs an item again until it is answered, as the leader does.
    fn insist(&mut self, kind: Kind) -> Vec<v1::Outcome> {
        match (0..50).map(|_| self.ask(kind.clone())).find(|reply| *reply != Reply::Postponed) {
            Some(Reply::Outcomes(outcomes)) => outcomes,
            other => panic!("{other:?}"),
        }
    }

    /// Ticks for as long as something is due, as an idle leader does.
    fn tick(&mut self) {
        let clock = |market: &Market| market.settings().time_ns;
        self.apply(Entry::default());
        while self.market().next_timer().is_some_and(|due| due.0 <= clock(self.market())) {
            self.apply(Entry::default());
        }
    }

    fn open_orders(&self) -> usize {
        self.market().engine().open_order_count("A".parse().unwrap())
    }

    #[track_caller]
    fn assert_bounded_without_trades(&self) {
        assert!((1..=2 * SHARE_ORDERS).contains(&self.largest_entry), "{}", self.largest_entry);
        assert!(!self.events.iter().any(|it| matches!(it.kind, Some(event::Kind::Trade(_)))));
        assert!(self.events.is_sorted_by_key(|event| event.time_ns));
    }

    /// While work is owed in BIG, another broker is served in CALM and cannot take BIG's bids.
    #[track_caller]
    fn assert_only_big_waits(&mut self) {
        let [calm, taker] =
            [NewOrder { broker: "B".into(), ..bid("CALM", "calm") }, offer("taker")];
        let items = [request("calm", calm), request("taker", taker.clone())];
        let items = items.map(|kind| Item { caller: String::new(), kind: Some(kind) }).to_vec();
        let replies = self.apply(Entry { items, ..Default::default() });
        assert!(self.market().owes_work());
        assert!(
            matches!(&replies[0], Reply::Outcomes(it) if it[0].status() == OutcomeStatus::Accepted)
        );
        assert_eq!(replies[1], Reply::Postponed);
        self.insist(request("taker", taker));
        assert_eq!(self.open_orders(), 0);
        self.assert_bounded_without_trades();
    }
}

fn day(date: i32) -> TradingDay {
    let at = |hour: i64| (i64::from(date) * 24 + hour) * HOUR;
    TradingDay {
        date,
        next_date: date + 1,
        pre_open_ns: at(1),
        open_ns: at(2),
        imbalance_ns: at(4),
        close_ns: at(5),
        extension_end_ns: at(6),
        special_session_ns: at(7),
        end_ns: at(8),
        seed: vec![0; 32].into(),
    }
}

fn bid(symbol: &str, id: &str) -> NewOrder {
    NewOrder {
        broker: "A".into(),
        client_order_id: id.into(),
        symbol: symbol.into(),
        side: Side::Buy.into(),
        quantity: 100,
        price: "9.90".into(),
        ..Default::default()
    }
}

/// It would trade with any bid in BIG.
fn offer(id: &str) -> NewOrder {
    NewOrder { broker: "B".into(), side: Side::Sell.into(), ..bid("BIG", id) }
}

fn mass_cancel(broker: &str) -> Command {
    MassCancel { broker: broker.into(), ..Default::default() }.into()
}

fn request(id: &str, command: impl Into<Command>) -> Kind {
    Kind::Request(SubmitRequest { request_id: id.into(), command: Some(command.into()) })
}

fn batch(first_sequence: usize, commands: Vec<Command>) -> Kind {
    let first_sequence = first_sequence as u64;
    let batch = Some(Batch { first_sequence, commands, acknowledged: first_sequence - 1 });
    Kind::Batch(SessionBatch { session: "s".into(), instance: 1, batch, short_of_disk: false })
}

fn unmarked(events: &[Event]) -> Vec<Event> {
    events.iter().map(|event| Event { begins_step: false, ..event.clone() }).collect()
}

#[test]
fn expiry_takes_many_entries_and_gives_the_events_that_version_2_gives_in_one() {
    let [old, new] = [2, 3].map(|version| {
        let mut exchange = Exchange::with_bids(version, ClockMode::Wall, bid("BIG", ""));
        exchange.now_ns = 27 * HOUR;
        exchange.tick();
        assert!(exchange.market().settings().chain_head_owed);
        exchange
    });
    assert_eq!(old.largest_entry, MANY);
    new.assert_bounded_without_trades();
    assert!(unmarked(&new.events) == unmarked(&old.events));
}

#[test]
fn before_version_3_nothing_is_owed_and_a_snapshot_has_nothing_new() {
    for version in [1, 2] {
        let mut exchange = Exchange::with_bids(version, ClockMode::Wall, bid("BIG", ""));
        let reply = exchange.ask(batch(MANY + 1, vec![mass_cancel("A")]));
        assert!(matches!(reply, Reply::Outcomes(_)));
        assert_eq!(exchange.largest_entry, MANY);
        let bytes = &mut &exchange.machine.freeze().encode()[..];
        let state = MachineState::decode_length_delimited(&mut *bytes).unwrap();
        let header = EngineHeader::decode_length_delimited(bytes).unwrap();
        assert_eq!((header.last_work_number, header.owed_work), (0, None));
        assert_eq!((state.tethers[0].swept, state.callers[0].sessions[0].postponed_end), (0, 0));
    }
}

#[test]
fn another_symbol_is_served_while_orders_expire() {
    let mut exchange = Exchange::busy();
    let stays =
        NewOrder { time_in_force: TimeInForce::GoodTillCancelled.into(), ..bid("CALM", "gtc") };
    exchange.insist(request("enter", stays));
    exchange.now_ns = 8 * HOUR + SECOND;
    let cancel = CancelOrder { broker: "A".into(), client_order_id: "gtc".into() };
    let reply = exchange.ask(request("cancel", cancel));
    assert!(matches!(reply, Reply::Outcomes(it) if it[0].status() == OutcomeStatus::Accepted));
    assert!(exchange.open_orders() > SHARE_ORDERS);
    exchange.tick();
    assert_eq!(exchange.open_orders(), 0);
    exchange.assert_bounded_without_trades();
}

#[test]
fn after_an_outage_an_order_waits_until_the_missed_days_have_passed() {
    let mut exchange = Exchange::busy();
    exchange.now_ns = 27 * HOUR;
    let outcome = exchange.insist(request("late", bid("CALM", "late"))).remove(0);
    assert_eq!(outcome.status(), OutcomeStatus::Accepted);
    assert_eq!(exchange.events.last().unwrap().time_ns, 27 * HOUR);
    exchange.assert_bounded_without_trades();
}

#[test]
fn a_move_of_a_manual_clock_is_answered_once_time_has_got_there() {
    let mut exchange = Exchange::with_bids(BEHAVIOUR_VERSION, ClockMode::Manual, bid("BIG", ""));
    let commands = vec![AdvanceClockToNs(27 * HOUR).into(), offer("next-day").into()];
    let outcomes = exchange.insist(batch(MANY + 1, commands));
    assert!(outcomes.iter().all(|outcome| outcome.status() == OutcomeStatus::Accepted));
    assert_eq!(exchange.events.last().unwrap().time_ns, 27 * HOUR);
    exchange.assert_bounded_without_trades();
}

#[test]
fn a_mass_cancel_holds_back_its_session_and_catches_no_later_order() {
    let mut exchange = Exchange::busy();
    let first = batch(MANY + 1, vec![mass_cancel("A"), bid("BIG", "0").into()]);
    let second = batch(MANY + 3, vec![bid("CALM", "later").into()]);
    assert_eq!(exchange.ask(first.clone()), Reply::Postponed);
    assert_eq!(exchange.ask(second.clone()), Reply::Postponed);
    let gap = Reply::Refused(Refusal::Gap { expected: MANY as u64 + 2 });
    assert_eq!(exchange.ask(batch(MANY + 5, vec![mass_cancel("A")])), gap);
    let outcomes = exchange.insist(first.clone());
    assert_eq!(outcomes[0].report_sequence, 2 * MANY as u64, "it covers every cancel's report");
    assert_eq!(exchange.insist(first), outcomes);
    exchange.insist(second);
    assert_eq!(exchange.open_orders(), 2);
    exchange.assert_bounded_without_trades();
}

#[test]
fn only_their_own_symbol_waits_for_a_mass_cancel_a_kill_switch_or_a_delisting() {
    let kill = KillSwitch(v1::KillSwitch { broker: "A".into(), engaged: true });
    for command in [mass_cancel("A"), kill.into(), Delist("BIG".into()).into()] {
        let mut exchange = Exchange::busy();
        assert_eq!(exchange.ask(request("many", command.clone())), Reply::Postponed);
        exchange.assert_only_big_waits();
        assert_eq!(exchange.insist(request("many", command))[0].status(), OutcomeStatus::Accepted);
    }
}

#[test]
fn only_its_own_symbol_waits_for_a_disconnection() {
    let mut exchange = Exchange::busy();
    let (_, gone) = exchange.machine.cancel_on_disconnect_sessions().next().unwrap();
    exchange.insist(Kind::Disconnection(gone));
    exchange.assert_only_big_waits();
}

#[test]
fn a_symbol_with_few_of_the_orders_is_freed_out_of_its_turn() {
    let mut exchange = Exchange::busy();
    exchange.insist(request("last", bid("CALM", "last")));
    exchange.ask(request("many", mass_cancel("A")));
    let reply =
        exchange.ask(request("taker", NewOrder { symbol: "CALM".into(), ..offer("taker") }));
    assert!(matches!(reply, Reply::Outcomes(_)) && exchange.market().owes_work());
    exchange.assert_bounded_without_trades();
}

#[test]
fn an_away_quote_makes_no_cancelled_order_trade() {
    let pegged =
        NewOrder { peg: v1::Peg::Midpoint.into(), price: "10.50".into(), ..bid("BIG", "") };
    let mut exchange = Exchange::with_bids(BEHAVIOUR_VERSION, ClockMode::Wall, pegged.clone());
    let seller = NewOrder { peg: pegged.peg, ..offer("seller") };
    exchange.insist(request("seller", seller));
    exchange.ask(request("many", mass_cancel("A")));
    let quote = AwayQuote { symbol: "BIG".into(), bid: "9.99".into(), offer: "10.01".into() };
    assert!(matches!(exchange.ask(request("quote", quote)), Reply::Outcomes(_)));
    exchange.tick();
    exchange.assert_bounded_without_trades();
    let away = exchange.market().engine().statistics("BIG".parse().unwrap()).unwrap().away;
    assert!(away.bid.is_some());
}

#[test]
fn many_small_mass_cancels_in_one_batch_share_the_bound() {
    let mut exchange = Exchange::open(BEHAVIOUR_VERSION, ClockMode::Wall);
    let broker = |number: usize| format!("K{}", number % 100);
    let order = |id| NewOrder { broker: broker(id), ..bid("BIG", &id.to_string()) }.into();
    exchange.ask(batch(1, (0..MANY).map(order).collect()));
    let cancels = (0..100).map(|number| mass_cancel(&broker(number)));
    assert_eq!(exchange.insist(batch(MANY + 1, cancels.collect())).len(), 100);
    assert_eq!(exchange.market().engine().book("BIG".parse().unwrap()), Some(Vec::new()));
    exchange.assert_bounded_without_trades();
}

#[test]
fn held_cancels_that_fall_due_together_take_many_entries() {
    let long_life = NewOrder { long_life: true, ..bid("BIG", "") };
    let mut exchange = Exchange::with_bids(BEHAVIOUR_VERSION, ClockMode::Wall, long_life);
    exchange.insist(request("many", mass_cancel("A")));
    assert_eq!(exchange.market().engine().held_count(), MANY);
    exchange.now_ns += 2 * SECOND;
    exchange.tick();
    assert_eq!(exchange.open_orders(), 0);
    exchange.assert_bounded_without_trades();
}

#[test]
fn a_session_sheds_its_finished_orders_a_few_at_a_time() {
    let mut exchange = Exchange::busy();
    exchange.insist(batch(MANY + 1, vec![mass_cancel("A")]));
    let mut lengths = Vec::new();
    for round in 0..12 {
        let gone = |_| NewOrder {
            time_in_force: TimeInForce::ImmediateOrCancel.into(),
            ..bid("BIG", "gone")
        };
        exchange.insist(batch(
            MANY + 2 + 1_000 * round,
            (0..1_000).map(gone).map(Command::from).collect(),
        ));
        let state = MachineState::decode_length_delimited(&exchange.machine.freeze().encode()[..]);
        lengths.push(state.unwrap().tethers[0].orders.len());
    }
    assert!(lengths.windows(2).all(|pair| pair[0] <= pair[1] + 3_000), "{lengths:?}");
    assert!(lengths[11] <= 2_048, "{lengths:?}");
}
