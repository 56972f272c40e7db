//! What a snapshot's reader does with an order that a build with more options wrote.

use prost::Message;
use tamarack_calendar::{Calendar, scenario_start};
use tamarack_codec::snapshot::{SnapshotError, decode, encode};
use tamarack_engine::*;
use tamarack_proto::stored::v1 as stored;

fn symbol() -> Symbol {
    "XYZ".parse().unwrap()
}

fn open_market() -> Engine {
    let (mut engine, mut events) = (Engine::new(Rules::default()).unwrap(), Vec::new());
    let day = Calendar::default().first_day(scenario_start()).unwrap();
    engine.schedule(day);
    engine.advance(day.open, &mut events);
    let terms = ListingTerms::default();
    let listing = Listing { symbol: symbol(), previous_close: Price::cents(1_000), terms };
    engine.apply(&Command::Operator(OperatorCommand::List(vec![listing])), &mut events);
    engine
}

/// A snapshot with one post-only iceberg: all that comes before the order, and the order.
fn snapshot() -> (Vec<u8>, stored::OrderState) {
    let mut engine = open_market();
    let (broker, id) = ("A".parse().unwrap(), "b1".parse().unwrap());
    let limit = Limit::At(Price::cents(1_000));
    let plain = NewOrder::plain(broker, id, symbol(), Side::Buy, Quantity(500), limit);
    let order = NewOrder { post_only: true, display: Some(Quantity(100)), ..plain };
    assert_eq!(engine.apply(&Command::Enter(order), &mut Vec::new()), Outcome::Accepted);
    let mut bytes = Vec::new();
    encode(&engine.freeze(), &mut bytes);
    let mut rest = &bytes[..];
    stored::EngineHeader::decode_length_delimited(&mut rest).unwrap();
    stored::SymbolState::decode_length_delimited(&mut rest).unwrap();
    let before = bytes[..bytes.len() - rest.len()].to_vec();
    (before, stored::OrderState::decode_length_delimited(rest).unwrap())
}

fn restored(before: &[u8], order: &[u8]) -> Result<snapshot::OrderImage, SnapshotError> {
    let mut bytes = before.to_vec();
    prost::encode_length_delimiter(order.len(), &mut bytes).unwrap();
    bytes.extend(order);
    Ok(decode(&bytes)?.order_images(symbol())[0])
}

#[test]
fn terms_are_read_from_the_stated_order_if_there_is_one() {
    let (before, mut order) = snapshot();
    assert_eq!(order.terms.as_ref().unwrap().stated, None, "every term has a field of its own");
    let image = restored(&before, &order.encode_to_vec()).unwrap();

    let stated = NewOrder { guaranteed_fill: true, ..image.as_new() };
    order.terms.as_mut().unwrap().stated = Some(tamarack_codec::encode::new_order(&stated));
    let terms = restored(&before, &order.encode_to_vec()).unwrap().terms;
    assert_eq!(terms, Terms { guaranteed_fill: true, ..image.terms });
}

#[test]
fn an_unknown_field_is_passed_over_and_damage_is_named() {
    let (before, order) = snapshot();
    let bytes = order.encode_to_vec();
    let mut longer = bytes.clone();
    prost::encoding::uint64::encode(1_000, &7, &mut longer);
    assert_eq!(restored(&before, &longer).unwrap(), restored(&before, &bytes).unwrap());

    let cut_short = restored(&before, &bytes[..bytes.len() - 1]);
    assert!(matches!(cut_short, Err(SnapshotError::Damaged(_))), "{cut_short:?}");
    let nameless = stored::OrderState { broker: String::new(), ..order }.encode_to_vec();
    let error = restored(&before, &nameless).unwrap_err().to_string();
    assert_eq!(error, "the snapshot has a bad field: broker: it is missing");
}
