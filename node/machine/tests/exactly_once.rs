//! However a command is resent, it is carried out once, and a snapshot forgets none of that.

use bytes::Bytes;
use prost::Message;
use tamarack_codec::entry::{self, entry_of_batch};
use tamarack_codec::wire;
use tamarack_machine::{
    BEHAVIOUR_VERSION, EntryError, Machine, REQUESTS_REMEMBERED, Refusal, Reply,
    SESSIONS_PER_CALLER_MAX,
};
use tamarack_proto::limits::SESSION_WINDOW;
use tamarack_proto::stored::v1::{
    Entry, Founding, Item, Record, SessionBatch, TradingDay, item::Kind,
};
use tamarack_proto::v1::{
    AccessRole, Batch, CancelOrder, ClockMode, Command, Credential, Listing, Listings,
    NewCredential, NewOrder, OpenSession, RejectReason, Side, StartScenario, SubmitRequest,
    operator_command,
};

fn entry(caller: &str, kind: Kind) -> Entry {
    Entry {
        items: vec![Item { caller: caller.to_owned(), kind: Some(kind) }],
        ..Default::default()
    }
}

fn founding(behaviour_version: u32, clock: ClockMode) -> Entry {
    entry(
        "",
        Kind::Founding(Founding { behaviour_version, clock: clock.into(), ..Default::default() }),
    )
}

fn founded(clock: ClockMode) -> Machine {
    let mut machine = Machine::new();
    machine.apply(&founding(BEHAVIOUR_VERSION, clock)).unwrap();
    for (name, token) in [("a", 1), ("b", 2)] {
        let (name, role) = (name.to_owned(), AccessRole::Operator.into());
        let credential = Some(Credential { name, role, ..Default::default() });
        let new = NewCredential { credential, token_sha256: vec![token; 32].into() };
        let create = operator_command::Kind::CreateCredential(new);
        machine.apply(&entry("", Kind::Command(create.into()))).unwrap();
    }
    machine
}

fn ask(machine: &mut Machine, kind: Kind) -> Reply {
    machine.apply(&entry("a", kind)).unwrap().replies.remove(0)
}

fn restored(mut machine: Machine) -> Machine {
    let bytes = machine.freeze().encode();
    let mut restored = Machine::restore(&bytes).unwrap();
    assert!(restored.freeze().encode() == bytes);
    restored
}

/// Each one that is carried out makes one report, so its report sequence says which it was.
fn cancel(id: &str) -> Command {
    CancelOrder { broker: "A".to_owned(), client_order_id: id.to_owned() }.into()
}

fn reports(reply: Reply) -> Vec<u64> {
    let Reply::Outcomes(outcomes) = reply else { panic!("{reply:?}") };
    outcomes.iter().map(|outcome| outcome.report_sequence).collect()
}

fn open(name: &str, instance: u64, resume: bool) -> Kind {
    Kind::OpenSession(OpenSession { name: name.to_owned(), instance, resume, ..Default::default() })
}

fn batch(instance: u64, first_sequence: u64, count: usize, acknowledged: u64) -> Kind {
    let batch = Batch { first_sequence, commands: vec![cancel("x"); count], acknowledged };
    Kind::Batch(SessionBatch {
        session: "s".to_owned(),
        instance,
        batch: Some(batch),
        short_of_disk: false,
    })
}

fn request(id: &str, command: Command) -> Kind {
    Kind::Request(SubmitRequest { request_id: id.to_owned(), command: Some(command) })
}

fn with_session() -> Machine {
    let mut machine = founded(ClockMode::Manual);
    assert_eq!(ask(&mut machine, open("s", 1, false)), Reply::Opened { next_sequence: 1 });
    machine
}

#[test]
fn a_resend_gets_its_original_outcomes_and_only_its_new_part_runs() {
    let mut machine = with_session();
    assert_eq!(reports(ask(&mut machine, batch(1, 1, 3, 0))), [1, 2, 3]);
    let mut machine = restored(machine);
    assert_eq!(reports(ask(&mut machine, batch(1, 1, 2, 0))), [1, 2]);
    assert_eq!(reports(ask(&mut machine, batch(1, 3, 3, 0))), [3, 4, 5]);
    assert_eq!(machine.market().unwrap().event_sequence(), 5);
}

#[test]
fn a_gap_is_refused_and_runs_nothing() {
    let mut machine = with_session();
    assert_eq!(ask(&mut machine, batch(1, 2, 1, 0)), Reply::Refused(Refusal::Gap { expected: 1 }));
    assert_eq!(reports(ask(&mut machine, batch(1, 1, 1, 0))), [1]);
}

#[test]
fn outcomes_are_forgotten_once_acknowledged_or_outside_the_window_but_never_run_again() {
    let forgotten = |oldest| Reply::Refused(Refusal::OutcomeForgotten { oldest });
    let mut machine = with_session();
    ask(&mut machine, batch(1, 1, 3, 0));
    ask(&mut machine, batch(1, 4, 1, 2));
    assert_eq!(ask(&mut machine, batch(1, 2, 1, 0)), forgotten(3));
    assert_eq!(reports(ask(&mut machine, batch(1, 3, 1, 0))), [3]);
    ask(&mut machine, batch(1, 5, SESSION_WINDOW, 0));
    assert_eq!(ask(&mut machine, batch(1, 4, 1, 0)), forgotten(5));
    assert_eq!(reports(ask(&mut machine, batch(1, 5, 1, u64::MAX))), [5]);
}

#[test]
fn a_second_program_takes_the_session_over_and_fences_the_first() {
    let mut machine = with_session();
    ask(&mut machine, batch(1, 1, 2, 0));
    assert_eq!(ask(&mut machine, open("s", 2, false)), Reply::Opened { next_sequence: 3 });
    let taken_over = Reply::Refused(Refusal::SessionTakenOver);
    assert_eq!(ask(&mut machine, batch(1, 3, 1, 0)), taken_over);
    assert_eq!(ask(&mut machine, open("s", 1, true)), taken_over);
    assert_eq!(reports(ask(&mut machine, batch(2, 3, 1, 0))), [3]);
}

#[test]
fn the_stalest_session_makes_way_and_only_for_its_own_caller() {
    let mut machine = with_session();
    ask(&mut machine, open("stale", 1, false));
    ask(&mut machine, batch(1, 1, 1, 0));
    let mut machine = restored(machine);
    for number in 0..SESSIONS_PER_CALLER_MAX - 1 {
        ask(&mut machine, open(&number.to_string(), 1, false));
        machine.apply(&entry("b", open(&number.to_string(), 1, false))).unwrap();
    }
    assert_eq!(ask(&mut machine, open("stale", 1, true)), Reply::Refused(Refusal::UnknownSession));
    assert_eq!(ask(&mut machine, open("s", 1, true)), Reply::Opened { next_sequence: 2 });
}

#[test]
fn a_request_id_holds_for_its_window_and_for_one_command() {
    let mut machine = founded(ClockMode::Manual);
    for number in 0..REQUESTS_REMEMBERED {
        ask(&mut machine, request(&number.to_string(), cancel("x")));
    }
    let mut machine = restored(machine);
    assert_eq!(reports(ask(&mut machine, request("0", cancel("x")))), [1]);
    assert_eq!(
        ask(&mut machine, request("0", cancel("y"))),
        Reply::Refused(Refusal::RequestIdReused)
    );
    ask(&mut machine, request("one more", cancel("x")));
    assert_eq!(reports(ask(&mut machine, request("1", cancel("x")))), [2]);
    assert_eq!(
        reports(ask(&mut machine, request("0", cancel("x")))),
        [REQUESTS_REMEMBERED as u64 + 2]
    );
}

#[test]
fn only_a_fresh_market_with_a_manual_clock_is_told_the_time_or_runs_a_scenario() {
    use operator_command::Kind::{AdvanceClockToNs, StartScenario as Start};
    let reason = |machine: &mut Machine, kind: operator_command::Kind| match ask(
        machine,
        Kind::Command(kind.into()),
    ) {
        Reply::Outcomes(outcomes) => outcomes[0].reason(),
        other => panic!("{other:?}"),
    };
    let mut wall = founded(ClockMode::Wall);
    assert_eq!(reason(&mut wall, AdvanceClockToNs(5)), RejectReason::ClockNotManual);
    assert_eq!(reason(&mut wall, Start(StartScenario::default())), RejectReason::ClockNotManual);
    let mut manual = founded(ClockMode::Manual);
    assert_eq!(reason(&mut manual, AdvanceClockToNs(5)), RejectReason::Unspecified);
    assert_eq!(reason(&mut manual, AdvanceClockToNs(4)), RejectReason::ClockOutOfRange);
    assert_eq!(reason(&mut manual, AdvanceClockToNs(i64::MAX)), RejectReason::ClockOutOfRange);
    assert_eq!(
        reason(&mut manual, Start(StartScenario::default())),
        RejectReason::ExchangeNotFresh
    );
}

#[test]
fn a_scenario_runs_under_the_markets_behaviour_version() {
    let mut machine = Machine::new();
    machine.apply(&founding(1, ClockMode::Manual)).unwrap();
    let start = operator_command::Kind::StartScenario(StartScenario::default());
    machine.apply(&entry("", Kind::Command(start.into()))).unwrap();
    let market = machine.market().unwrap();
    assert_eq!((market.settings().used, market.engine().behaviour().0), (true, 1));
}

#[test]
fn time_never_goes_back_whatever_a_leader_stamps() {
    let mut machine = founded(ClockMode::Wall);
    machine.apply(&Entry { time_ns: 900, ..Default::default() }).unwrap();
    let late =
        machine.apply(&Entry { time_ns: 100, ..entry("", Kind::Command(cancel("x"))) }).unwrap();
    assert_eq!(late.events[0].time_ns, 900);
}

#[test]
fn a_market_of_a_newer_behaviour_is_not_run() {
    let applied = Machine::new().apply(&founding(BEHAVIOUR_VERSION + 1, ClockMode::Wall));
    assert!(matches!(applied, Err(EntryError::UnknownBehaviour(_))));
}

fn order(id: &str, side: Side) -> Command {
    let (broker, symbol, price) = ("A".to_owned(), "XYZ".to_owned(), "10.00".to_owned());
    let (client_order_id, side, quantity) = (id.to_owned(), side.into(), 100);
    NewOrder { broker, client_order_id, symbol, side, quantity, price, ..Default::default() }.into()
}

/// A market that is open for XYZ, and a session.
fn trading() -> Machine {
    let mut machine = founded(ClockMode::Wall);
    let (symbol, previous_close) = ("XYZ".to_owned(), "10.00".to_owned());
    let listings = vec![Listing { symbol, previous_close, ..Default::default() }];
    ask(&mut machine, Kind::Command(operator_command::Kind::List(Listings { listings }).into()));
    let day = TradingDay {
        next_date: 1,
        pre_open_ns: 1,
        open_ns: 2,
        imbalance_ns: 900,
        close_ns: 901,
        extension_end_ns: 902,
        special_session_ns: 903,
        end_ns: 904,
        seed: vec![0; 32].into(),
        ..Default::default()
    };
    machine.apply(&Entry { time_ns: 5, days: vec![day], items: Vec::new() }).unwrap();
    ask(&mut machine, open("s", 1, false));
    machine
}

fn three_orders() -> Entry {
    let commands = vec![order("b1", Side::Buy), order("b2", Side::Buy), order("s1", Side::Sell)];
    let batch = Some(Batch { first_sequence: 1, commands, acknowledged: 0 });
    entry(
        "a",
        Kind::Batch(SessionBatch {
            session: "s".to_owned(),
            instance: 1,
            batch,
            short_of_disk: false,
        }),
    )
}

#[test]
fn a_batch_does_the_same_however_it_is_spelled() {
    let (mut usual, mut odd, mut tool) = (trading(), trading(), trading());
    let entry = three_orders();
    let bytes = Bytes::from(entry.encode_to_vec());
    let record = usual.replay(9, bytes.clone()).unwrap();

    let applied = tool.apply(&entry).unwrap();
    assert_eq!(reports(applied.replies[0].clone()), [1, 2, 5]);
    assert_eq!(tool.seal(9, bytes.clone(), applied.events.clone()).1, record);

    let unknown_field = [15 << 3, 1];
    let mut replies = Vec::new();
    let sealed = odd.commit(9, &[&bytes[..], &unknown_field].concat(), |_, all| replies = all);
    assert_eq!(replies, applied.replies);
    assert_eq!(Record::decode(sealed.unwrap().record).unwrap().events, applied.events);
}

#[test]
fn a_logged_order_with_an_unknown_field_runs_without_it() {
    let events_of = |after_each_order: &[u8]| {
        let commands = [order("b", Side::Buy), order("s", Side::Sell)].map(|command| {
            let order = [&command.encode_to_vec()[2..], after_each_order].concat();
            let kind = wire::CommandKind::new_order(wire::NewOrder(&order));
            wire::to_vec(wire::fields::Command { kind })
        });
        let batch = entry::Batch {
            first_sequence: 1,
            commands: vec![&commands[0], &commands[1]],
            acknowledged: 0,
        };
        let session = OpenSession { name: "s".into(), instance: 1, ..Default::default() };
        let sealed = trading().replay(9, entry_of_batch("a", &session, batch, false).into());
        Record::decode(sealed.unwrap().record).unwrap().events
    };
    let field_2047 = [0xf8, 0x7f, 1];
    assert_eq!(events_of(&field_2047), events_of(&[]));
    assert!(events_of(&[]).len() > 2);
}
