//! Each reader gets its own part of an event, and no more.

use tamarack_codec::encode;
use tamarack_codec::feeds::{self, Audience};
use tamarack_engine::*;
use tamarack_proto::v1::{self, market_update::Kind as Update, report::Kind as Report};

const SECRET_NUMBER: u64 = 424_242;

/// An event with the sequences that the journal would give it.
fn journalled(kind: EventKind) -> v1::Event {
    let event = Event { time: Timestamp(5), begins_step: true, kind };
    let mut wire = encode::event(&event);
    let audience = Audience::of(&event.kind);
    wire.public_sequence = matches!(audience, Audience::Public | Audience::Parties(_, true)).into();
    wire.report_sequence = matches!(audience, Audience::Broker(_)).into();
    if let Some(v1::event::Kind::Trade(trade)) = &mut wire.kind {
        trade.buy.as_mut().unwrap().report_sequence = 7;
        trade.sell.as_mut().unwrap().report_sequence = 9;
    }
    wire
}

fn order() -> OrderRef {
    let (broker, client_id) = ("A".parse().unwrap(), "b1".parse().unwrap());
    OrderRef {
        id: OrderId(SECRET_NUMBER),
        broker,
        client_id,
        symbol: "XYZ".parse().unwrap(),
        side: Side::Buy,
    }
}

fn trade(suppressed: bool) -> EventKind {
    let OrderRef { id, broker, client_id, symbol, .. } = order();
    EventKind::Trade(Trade {
        symbol,
        quantity: Quantity(100),
        price: Price(10_005_000),
        buy: Party { broker, order: Some((id, client_id)), anonymous: true, open: Quantity(200) },
        sell: Party {
            broker: "M".parse().unwrap(),
            order: None,
            anonymous: false,
            open: Quantity::ZERO,
        },
        taker: Some(Side::Buy),
        tier: Tier::MarketMaker,
        step: AllocationStep::Time,
        kind: TradeKind::GuaranteedFill,
        suppressed,
        sets_last_sale: true,
    })
}

#[test]
fn a_trade_is_reported_to_the_buyer_then_the_seller() {
    let wire = journalled(trade(false));
    let fills: Vec<_> = feeds::reports(&wire)
        .map(|(broker, v1::Report { sequence, kind, .. })| {
            let Some(Report::Fill(fill)) = kind else { panic!("not a fill") };
            let v1::OrderRef { client_order_id: id, order_id, .. } = fill.order.unwrap();
            let v1::Fill { open_quantity: open, contra_broker, taker, .. } = fill;
            format!("{broker} {sequence} {id:?} {order_id} {open} {contra_broker} {taker}")
        })
        .collect();
    assert_eq!(fills, [r#"A 7 "b1" 0 200 M true"#, r#"M 9 "" 0 0 001 false"#]);
}

#[test]
fn the_public_sees_no_anonymous_broker_and_no_suppressed_trade() {
    let update = feeds::market_update(&journalled(trade(false))).unwrap();
    let Some(Update::Trade(public)) = update.kind else { panic!("not a trade") };
    assert_eq!([public.buy_broker, public.sell_broker, public.price], ["001", "M", "10.005"]);
    let suppressed = journalled(trade(true));
    assert_eq!((suppressed.public_sequence, feeds::reports(&suppressed).count()), (0, 2));
    assert_eq!(feeds::market_update(&v1::Event { public_sequence: 1, ..suppressed }), None);
}

#[test]
fn an_orders_events_go_to_its_broker_without_what_is_for_auditors() {
    let order @ OrderRef { id, broker, client_id, symbol, side } = order();
    let (quantity, open, price, limit) = (Quantity(100), Quantity(0), Price::DOLLAR, Limit::Market);
    let (until, delay) = (Timestamp(SECRET_NUMBER as i64), Nanos(SECRET_NUMBER as i64));
    let kind = CrossKind::Regular;
    let cross =
        Cross { broker, client_id, symbol, quantity, price, anonymous: false, account: None, kind };
    for kind in [
        EventKind::Accepted {
            id,
            order: NewOrder::plain(broker, client_id, symbol, side, quantity, limit),
        },
        EventKind::CrossAccepted { id, cross },
        EventKind::Held { order, request: Request::Amend, until, delay, within_resting_time: true },
        EventKind::Amended { order, quantity, open, limit, display: None, kept_priority: true },
        EventKind::Cancelled { order, quantity, open, reason: CancelReason::Expired },
        EventKind::Repriced { order, limit: price, reason: RepriceReason::TickLimit },
        EventKind::Triggered { order },
        EventKind::Sliced { order, quantity },
    ] {
        let wire = journalled(kind);
        let reports: Vec<_> = feeds::reports(&wire).collect();
        assert!(
            matches!(&reports[..], [(to, v1::Report { sequence: 1, time_ns: 5, .. })] if to == "A")
        );
        assert!(format!("{wire:?}").contains(&SECRET_NUMBER.to_string()));
        assert!(!format!("{reports:?}").contains(&SECRET_NUMBER.to_string()), "{reports:?}");
        assert_eq!(wire.public_sequence, 0);
    }
}

#[test]
fn advice_is_in_the_report_and_not_in_the_journal() {
    let OrderRef { broker, client_id, .. } = order();
    let reason = RejectReason::PriceOffTick;
    let wire =
        journalled(EventKind::Rejected { broker, client_id, request: Request::Order, reason });
    assert!(
        matches!(&wire.kind, Some(v1::event::Kind::Rejected(stored)) if stored.advice.is_empty())
    );
    let (_, report) = feeds::reports(&wire).next().unwrap();
    assert!(matches!(report.kind, Some(Report::Rejected(sent)) if sent.advice == reason.advice()));
}

#[test]
fn the_markets_events_are_public_and_nobodys_report() {
    let OrderRef { id, symbol, side, .. } = order();
    let (price, quantity, date) = (Price::DOLLAR, Quantity(100), Date(20_458));
    let range = PriceRange { low: price, high: price };
    let (display_id, level_quantity) = (DisplayId(1), quantity);
    let place = Displayed {
        symbol,
        display_id,
        order: id,
        side,
        price,
        quantity,
        level_quantity,
        broker: None,
    };
    for kind in [
        EventKind::Displayed(place),
        EventKind::Listed(Listing {
            symbol,
            previous_close: price,
            terms: ListingTerms::default(),
        }),
        EventKind::Delisted { symbol },
        EventKind::PhaseChanged { symbol, phase: Phase::Halted },
        EventKind::IndicativePrice { symbol, price: None },
        EventKind::Imbalance {
            symbol,
            imbalance: Imbalance { side: None, quantity, reference: price },
        },
        EventKind::Extended {
            symbol,
            calculated: price,
            extension_range: range,
            acceptance_range: range,
        },
        EventKind::Closed { symbol, price },
        EventKind::DayStarted { date, seed_hash: [1; 32] },
        EventKind::DayEnded { date, seed: Seed([2; 32]) },
    ] {
        let wire = journalled(kind);
        let update = feeds::market_update(&wire).unwrap();
        assert!(!format!("{update:?}").contains(&SECRET_NUMBER.to_string()), "{update:?}");
        assert_eq!(feeds::reports(&wire).count(), 0);
    }
    assert_eq!(encode::displayed(&place).broker, "001");
}
