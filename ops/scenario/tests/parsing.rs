//! What a file may look like, and what is said when it cannot be understood.

mod common;

use common::{Watched, output};
use tamarack_calendar::scenario_start;
use tamarack_codec::decode;
use tamarack_engine::{BasisPoints, Edition, Nanos, Parameters, Price, Quantity, Rules, Venue};
use tamarack_proto::v1::{self, command::Kind, operator_command};
use tamarack_scenario::{LocalExchange, Scenario, run};
use tamarack_workload::Random;

fn last_command(text: &str) -> Kind {
    let (mut exchange, _) = Watched::run(0, &format!("symbol XYZ close=10\n{text}"));
    exchange.commands.pop().unwrap().kind.unwrap()
}

#[test]
fn a_line_that_cannot_be_understood_is_named_with_its_cause() {
    let long_line = format!("book {}", "x".repeat(70_000));
    for (line, cause) in [
        ("cancle b1", r#""cancle" is not a command; did you mean cancel?"#),
        ("buy b1 100", "the price is missing"),
        ("buy b1 100 broker=A", r#"the price must come before "broker=A""#),
        ("buy b1 1,000 10", r#""1,000" is not a whole number"#),
        ("buy b1 100 1e1", r#"price: "1e1" is not a decimal number"#),
        ("buy b1 100 10.1234567x", "is not a decimal number"),
        ("change-rules speed=1", "the choices are edition, venue, board-lots,"),
        ("buy b1 100 10 longlife", "did you mean long-life?"),
        ("buy b1 100 10 dark=no", "dark takes no value"),
        ("buy b1 100 10 broker = A", "broker needs a value"),
        ("buy b1 100 10 broker=#house", "broker= needs a value"),
        ("buy b1 100 10 tif=ioc tif=fok", "tif= is given twice"),
        ("buy b1 100 10 peg=middle", r#"peg: "middle" is not one of mid, primary, market, mpi"#),
        ("buy b1 100 10 tif=gtd", "tif=gtd and expires=DATE go together"),
        ("buy b1 100 10 tif=gtd expires=30/01/2026", "is not a date"),
        ("buy b1 100 10 broker=ABCDEFGHIJKLMNOPQ", "longer than 16 characters"),
        ("cross x 100 10 broker=A kind=contingent side=buy", "a contingent cross needs"),
        ("cross x 100 10 broker=A weight=85", "only a basis cross has this"),
        ("cross x 100 10 broker=A kind=vwap period=10:00", "is not a period"),
        ("symbol ABC", "needs its previous close"),
        ("away 10.00", "the offer is missing"),
        ("rules edition=2015", "rules must be the first command"),
        ("at 09:59", "cannot move back from 2026-01-05 10:00:00"),
        ("wait -1s", "cannot move back"),
        ("at 24:00", "is not a time"),
        ("wait 5", "is not a length of time"),
        ("wait 0.5ns", "in whole nanoseconds"),
        ("wait 99999999999999999999d", "more than 3660 days"),
        (&long_line, "longer than 65536 bytes"),
    ] {
        let text = format!("symbol XYZ close=10\n\n# a comment\nat 10:00\n{line}\nbook");
        let message = Scenario::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(message.starts_with("line 5: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_bad_first_line_is_named_too() {
    for (line, cause) in [
        ("buy b1 100 10", "no symbol is listed yet"),
        ("rules edition=2020", "is not one of 2014, 2015"),
        ("rules seed=-1", "is not a number from 0"),
        ("rules delay-min=2s delay-max=1s", "out of range"),
        ("rules ticks=0:0.01", "it needs 2 rows"),
        ("rules holidays=tomorrow", "is not a date"),
        ("rules early-close=2026-01-05T09:00", "from 09:50 to 16:00"),
    ] {
        let message = Scenario::parse(line.as_bytes()).unwrap_err().to_string();
        assert!(message.starts_with("line 1: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn what_editors_do_changes_nothing() {
    let clean = "symbol XYZ close=10.00\nat 10:00\naway - 10.05\n\
                 buy b1 100 market peg=market offset=-0.02\nbook\n";
    let edited = "```\r\nSymbol\tXYZ  Close=10.00 # é\r  AT 10:00 \n\u{a0}\naway \u{2013} 10.05\n\
                  Buy\u{a0}b1 100 MARKET peg=Market offset=\u{2013}0.02#why\nbook\n```";
    let utf16 = format!("\u{feff}{edited}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let windows = edited.chars().map(|c| if c == '\u{2013}' { 0x96 } else { c as u8 }).collect();
    for file in [Vec::from(edited), utf16, windows] {
        let mut printed = Vec::new();
        run(&Scenario::parse(&file).unwrap(), &mut LocalExchange::new(), &mut printed).unwrap();
        assert_eq!(String::from_utf8(printed).unwrap(), output(clean));
    }
    assert!(output(clean).contains("order b1 buy 100@10.03"));
}

#[test]
fn every_order_option_reaches_its_field() {
    let line = "sell s1 900 10.01 broker=A symbol=ABC anonymous jitney long-life bypass \
                post-only mgf short short-exempt dark tif=gtd expires=2026-01-30 display=100 \
                range=200 peg=mpi offset=-0.05 sdl=at min-qty=300 mis=400 stp=manage key=K \
                opr=reprice stop=9.90 account=C";
    let expected = v1::NewOrder {
        broker: "A".into(),
        client_order_id: "s1".into(),
        symbol: "ABC".into(),
        side: v1::Side::Sell.into(),
        quantity: 900,
        price: "10.01".into(),
        market: false,
        time_in_force: v1::TimeInForce::GoodTillDate.into(),
        anonymous: true,
        long_life: true,
        display: Some(100),
        dark: true,
        peg: v1::Peg::MinimumImprovement.into(),
        post_only: true,
        account: "C".into(),
        expiry_date: "2026-01-30".into(),
        jitney: true,
        bypass: true,
        guaranteed_fill: true,
        short: true,
        short_marking_exempt: true,
        display_range: Some(200),
        peg_offset: "-0.05".into(),
        seek_dark: v1::SeekDark::AtQuote.into(),
        min_quantity: Some(300),
        min_interaction: Some(400),
        self_trade: v1::SelfTrade::Manage.into(),
        self_trade_key: "K".into(),
        protection: v1::Protection::Reprice.into(),
        stop_price: "9.90".into(),
    };
    assert_eq!(last_command(line), Kind::NewOrder(expected));
}

#[test]
fn a_vwap_crosss_times_are_on_the_present_date_unless_they_name_one() {
    let text = "next-day\ncross x 100 10 broker=A kind=vwap period=10:00..11:00 \
                received=2026-01-05T08:00 exclude=dark,odd-lots fixed=09:00";
    let Kind::Cross(cross) = last_command(text) else { panic!("not a cross") };
    let hours = |count: i64| Some((scenario_start() + Nanos::seconds(count * 3_600)).0);
    let expected = v1::VwapTerms {
        period_start_ns: hours(27),
        period_end_ns: hours(28),
        order_received_ns: hours(1),
        exclusions: vec![v1::VwapExclusion::Dark.into(), v1::VwapExclusion::OddLots.into()],
        exclusions_fixed_ns: hours(26),
    };
    assert_eq!(cross.vwap, Some(expected));
}

#[test]
fn a_change_of_rules_sets_every_parameter_and_keeps_earlier_changes() {
    let text = "change-rules edition=2016 board-lots=0:9,1:8,2:7 ticks=0:0.01,1:0.02 \
                tick-limits=0:1,1:2,2:3,3:4,4:5 order-life-days=1 resting-time=1m1.5s\n\
                change-rules venue=tsxv delay-min=2us delay-max=3ms held-amendments=4 \
                large-lots=5 large-value=6 min-qty-lots=7 pme-percent=8.5 pme-ticks=9 \
                cpa-percent=11 vwap-window=1h basis-weight=12";
    let Kind::Operator(v1::OperatorCommand {
        kind: Some(operator_command::Kind::ChangeRules(rules)),
    }) = last_command(text)
    else {
        panic!("not a change of rules")
    };
    let dollars = |count: i64| Price::cents(count * 100);
    let parameters = Parameters {
        board_lots: [0, 1, 2].map(|row| (dollars(row), Quantity(9 - row as u64))),
        ticks: [0, 1].map(|row| (dollars(row), Price::cents(row + 1))),
        tick_limits: [0, 1, 2, 3, 4].map(|row| (dollars(row), dollars(row + 1))),
        order_life_days_max: 1,
        long_life_resting_time: Nanos::millis(61_500),
        long_life_delay_min: Nanos(2_000),
        long_life_delay_max: Nanos::millis(3),
        held_amendments_max: 4,
        large_order_lots: 5,
        large_order_value: dollars(6),
        privileged_min_quantity_lots: 7,
        extension_percent: BasisPoints(850),
        extension_ticks: 9,
        acceptance_percent: BasisPoints(1_100),
        closing_vwap_window: Nanos::seconds(3_600),
        basis_weight_min: BasisPoints(1_200),
    };
    let expected = Rules { edition: Edition::Y2016, venue: Venue::TsxVenture, parameters };
    assert_eq!(decode::rules(&rules), Ok(expected));
}

#[test]
fn any_jumble_of_words_runs_or_names_its_line() {
    let commands =
        ["buy", "cross", "amend", "at", "wait", "away", "symbol", "change-rules", "book"];
    let words = [
        "b1",
        "100",
        "10.00",
        "-1",
        "market",
        "-",
        ".",
        "=",
        "é.ééééé",
        "1.23456789",
        "10:00",
        "1.5s",
        "9999999999999999999999999999999999999999",
        "qty=0",
        "price=.",
        "close=0",
        "ticks=:,:",
        "2026-02-01",
        "kind=vwap",
        "period=..",
        "\0",
    ];
    let mut random = Random::new(2);
    let mut ran = 0;
    for _ in 0..5_000 {
        let rest: Vec<_> = (0..random.between(0..=4)).map(|_| random.pick(&words)).collect();
        let text = format!("symbol XYZ close=10\n{} {}", random.pick(&commands), rest.join(" "));
        match Scenario::parse(text.as_bytes()) {
            Ok(_) => ran += usize::from(output(&text).contains("listed XYZ")),
            Err(error) => assert_eq!(error.line, Some(2), "{text}"),
        }
    }
    assert!(ran > 100, "only {ran} ran");
}
