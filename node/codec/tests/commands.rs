//! Commands survive the wire, and a bad one names its field.

use tamarack_codec::{decode, encode};
use tamarack_engine::*;
use tamarack_proto::v1::{self, operator_command::Kind as Operator};

fn name<T: std::str::FromStr<Err = NameError>>(text: &str) -> T {
    text.parse().unwrap()
}

fn order() -> NewOrder {
    let limit = Limit::At(Price(10_005_000));
    NewOrder::plain(name("A"), name("b1"), name("XYZ"), Side::Sell, Quantity(300), limit)
}

fn cross(kind: CrossKind) -> Cross {
    let NewOrder { broker, client_id, symbol, quantity, .. } = order();
    let (price, account) = (Price(10_123_450), Some(name("C1")));
    Cross { broker, client_id, symbol, quantity, price, anonymous: true, account, kind }
}

fn fault(command: impl Into<v1::Command>) -> String {
    decode::command(&command.into()).unwrap_err().to_string()
}

#[test]
fn each_instruction_of_an_order_survives_alone() {
    let changes: &[fn(&mut NewOrder)] = &[
        |order| order.limit = Limit::Market,
        |order| order.limit = Limit::At(Price(-1)),
        |order| order.quantity = Quantity(u64::MAX),
        |order| order.time_in_force = TimeInForce::ImmediateOrCancel,
        |order| order.time_in_force = TimeInForce::FillOrKill,
        |order| order.time_in_force = TimeInForce::GoodTillCancelled,
        |order| order.time_in_force = TimeInForce::GoodTillDate(Date(20_500)),
        |order| order.time_in_force = TimeInForce::Opening,
        |order| order.time_in_force = TimeInForce::Closing,
        |order| order.anonymous = true,
        |order| order.jitney = true,
        |order| order.long_life = true,
        |order| order.bypass = true,
        |order| order.post_only = true,
        |order| order.guaranteed_fill = true,
        |order| order.short = true,
        |order| order.short_marking_exempt = true,
        |order| order.display = Some(Quantity(0)),
        |order| order.display_range = Some(Quantity(200)),
        |order| order.dark = true,
        |order| order.peg = Some(Peg::MinimumImprovement),
        |order| order.peg_offset = Some(Price::ZERO),
        |order| order.seek_dark = Some(SeekDark::AtQuote),
        |order| order.min_quantity = Some(Quantity(500)),
        |order| order.min_interaction = Some(Quantity(600)),
        |order| order.self_trade = Some(SelfTrade::Decrement),
        |order| order.self_trade_key = Some(name("K")),
        |order| order.protection = Protection::Reprice,
        |order| order.stop = Some(Price::cents(990)),
        |order| order.account = Some(name("C1")),
    ];
    for change in changes {
        let mut order = order();
        change(&mut order);
        assert_eq!(
            decode::command(&encode::new_order(&order).into()),
            Ok(Some(Command::Enter(order)))
        );
    }
}

#[test]
fn each_kind_of_cross_survives() {
    let vwap = VwapTerms {
        period: Some((Timestamp(3), Timestamp(4))),
        order_received: Some(Timestamp(1)),
        exclusions: VwapExclusions { dark: true, blocks: true, ..Default::default() },
        exclusions_fixed: Some(Timestamp(2)),
    };
    let exclusions =
        VwapExclusions { crosses: true, odd_lots: true, calls: true, ..Default::default() };
    for kind in [
        CrossKind::Regular,
        CrossKind::Internal,
        CrossKind::Designated,
        CrossKind::SpecialSession,
        CrossKind::Basis { weight: BasisPoints(8_525) },
        CrossKind::Vwap(vwap),
        CrossKind::Vwap(VwapTerms { exclusions, ..Default::default() }),
        CrossKind::Contingent(ContingentTerms {
            client_side: Side::Buy,
            related_symbol: name("ABC"),
            related_client_side: Side::Sell,
            related_quantity: Quantity(500),
            related_price: Price::cents(2_000),
        }),
    ] {
        let cross = cross(kind);
        assert_eq!(decode::command(&encode::cross(&cross).into()), Ok(Some(Command::Cross(cross))));
    }
}

#[test]
fn listings_rules_and_days_survive() {
    for tick_limit in
        [TickLimit::Standard, TickLimit::Unlimited, TickLimit::Fixed(Price::cents(20))]
    {
        let terms = ListingTerms {
            board_lot: Some(Quantity(1)),
            tick: Some(Price(10)),
            tick_limit,
            long_life: true,
            market_on_close: false,
            market_maker: Some(name("M")),
            guaranteed_fill: Quantity(500),
            extension_percent: Some(BasisPoints(0)),
            extension_ticks: Some(0),
        };
        let listing = Listing { symbol: name("BBD.B"), previous_close: Price(1), terms };
        assert_eq!(decode::listing(&encode::listing(&listing)), Ok(listing));
    }

    let mut rules =
        Rules { edition: Edition::Y2014, venue: Venue::TsxVenture, ..Default::default() };
    rules.parameters.board_lots[1] = (Price::cents(25), Quantity(250));
    rules.parameters.long_life_delay_min = Nanos::ZERO;
    rules.parameters.acceptance_percent = BasisPoints(1_250);
    assert_eq!(decode::rules(&encode::rules(&rules)), Ok(rules));
    assert_eq!(decode::rules(&v1::Rules::default()), Ok(Rules::default()));

    let monday = tamarack_calendar::Calendar::default().day_after(Date(20_457)).unwrap();
    let day = TradingDay { seed: Seed([7; 32]), ..monday };
    let mut wire = encode::trading_day(&day);
    assert_eq!(decode::trading_day(&wire), Ok(day));
    wire.seed.truncate(31);
    assert_eq!(decode::trading_day(&wire).unwrap_err().field, "seed");
}

#[test]
fn a_bad_order_names_its_field() {
    let fault_of = |change: fn(&mut v1::NewOrder)| {
        let mut wire = encode::new_order(&order());
        change(&mut wire);
        fault(wire).strip_prefix("new_order.").unwrap().to_owned()
    };
    assert_eq!(
        fault_of(|o| o.price = "1e3".into()),
        r#"price: "1e3" is not a decimal number such as 10.25"#
    );
    assert_eq!(fault_of(|o| o.price.clear()), "price: it is missing; give a price or set market");
    assert_eq!(fault_of(|o| o.market = true), "price: a market order has no price; drop one");
    assert_eq!(fault_of(|o| o.side = 0), "side: it is missing");
    assert_eq!(fault_of(|o| o.peg = 99), "peg: 99 is not a value that this version knows");
    assert!(fault_of(|o| o.time_in_force = -1).starts_with("time_in_force: -1"));
    assert!(fault_of(|o| o.expiry_date = "2026-01-30".into()).starts_with("expiry_date: only"));
    assert!(
        fault_of(|o| o.set_time_in_force(v1::TimeInForce::GoodTillDate)).starts_with("expiry_date")
    );
    let hostile = fault_of(|o| o.account = "\n".repeat(100_000));
    assert!(hostile.starts_with("account: ") && hostile.len() < 200 && !hostile.contains('\n'));
}

#[test]
fn a_cross_takes_only_the_terms_of_its_kind() {
    let regular = encode::cross(&cross(CrossKind::Regular));
    let of_kind = |kind: v1::CrossKind| v1::Cross { kind: kind.into(), ..regular.clone() };
    let vwap = |terms| v1::Cross { vwap: Some(terms), ..of_kind(v1::CrossKind::Vwap) };
    assert!(
        fault(v1::Cross { vwap: Some(Default::default()), ..regular.clone() })
            .starts_with("cross.vwap: only")
    );
    assert_eq!(fault(of_kind(v1::CrossKind::Contingent)), "cross.contingent: it is missing");
    assert_eq!(fault(of_kind(v1::CrossKind::Basis)), "cross.basis_weight_percent: it is missing");
    let one_end = v1::VwapTerms { period_start_ns: Some(1), ..Default::default() };
    assert!(fault(vwap(one_end)).starts_with("cross.vwap.period_end_ns"));
    let twice = v1::VwapTerms { exclusions: vec![1, 1], ..Default::default() };
    assert!(fault(vwap(twice)).ends_with("named twice"));
}

#[test]
fn a_bad_operator_command_names_its_field() {
    let good = v1::Listing { symbol: "A".into(), previous_close: "1".into(), ..Default::default() };
    let no_close = v1::Listing { previous_close: String::new(), ..good.clone() };
    let both = v1::Listings { listings: vec![good.clone(), no_close] };
    assert_eq!(
        fault(Operator::List(both.clone())),
        "operator.list.listings[1].previous_close: it is missing"
    );
    assert!(decode::command(&Operator::ChangeListings(both).into()).is_ok());
    assert!(
        fault(Operator::List(v1::Listings { listings: vec![good; 50_001] }))
            .ends_with("more than 50000")
    );
    let rules = Some(v1::Rules { edition: 99, ..Default::default() });
    let start = v1::StartScenario { rules, ..Default::default() };
    assert!(
        fault(Operator::StartScenario(start)).starts_with("operator.start_scenario.rules.edition")
    );
    let calendar = v1::Calendar { holidays: vec!["soon".into()], ..Default::default() };
    assert!(fault(Operator::SetCalendar(calendar)).starts_with("operator.set_calendar"));
    assert_eq!(fault(v1::Command::default()), "kind: it is missing");
}

#[test]
fn commands_about_the_clock_are_not_for_the_engine() {
    for kind in [
        Operator::SetCalendar(Default::default()),
        Operator::AdvanceClockToNs(1),
        Operator::StartScenario(Default::default()),
    ] {
        assert_eq!(decode::command(&kind.into()), Ok(None));
    }
}

#[test]
fn the_engine_and_the_schema_have_the_same_reasons() {
    for &reason in RejectReason::ALL {
        let outcome = encode::outcome(Outcome::Rejected(reason));
        let expected = format!("REJECT_REASON_{}", reason.name().to_uppercase());
        assert_eq!(outcome.reason().as_str_name(), expected);
        assert_eq!(
            (outcome.status(), &*outcome.advice),
            (v1::OutcomeStatus::Rejected, reason.advice())
        );
    }
    let in_schema = (1..10_000).filter(|&number| v1::RejectReason::try_from(number).is_ok());
    assert_eq!(in_schema.count(), RejectReason::ALL.len());
}
