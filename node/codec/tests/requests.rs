//! What is refused in a request before it is decoded.

use prost::Message;
use prost::encoding::{bytes, uint64};
use tamarack_codec::requests::{Method, check_submit, check_trade};
use tamarack_proto::v1::{
    Batch, CancelOrder, Command, Listings, NewOrder, PublishQuotesRequest, StreamMarketDataRequest,
    SubmitRequest, TradeRequest, operator_command, trade_request,
};

const ITEMS_MAX: usize = 65_536;

fn finding(method: &str, request: &[u8]) -> String {
    let method = Method::at(&format!("/tamarack.v1.{method}")).unwrap();
    method.check(request).map_or_else(|it| it.error.to_string(), |()| "fine".into())
}

fn batch(commands: Vec<Command>) -> Vec<u8> {
    let kind = trade_request::Kind::Batch(Batch { commands, ..Default::default() });
    TradeRequest { kind: Some(kind) }.encode_to_vec()
}

fn listing(count: usize) -> Command {
    operator_command::Kind::List(Listings { listings: vec![Default::default(); count] }).into()
}

#[test]
fn a_list_is_counted_across_the_whole_request_however_it_is_split_up() {
    let trade = |request: Vec<u8>| finding("OrderEntryService/Trade", &request);
    let empties = |count| batch(vec![Command::default(); count]);
    assert_eq!(trade(empties(4_096)), "fine");
    assert_eq!(trade(empties(4_097)), "batch.commands: there are more than 4096");
    assert_eq!(trade(empties(1).repeat(4_097)), "batch.commands: there are more than 4096");
    assert_eq!(trade(batch(vec![listing(50_000)])), "fine");
    assert_eq!(
        trade(batch(vec![listing(1_000); 66])),
        "batch.commands.operator.list.listings: there are more than 65536"
    );
    assert!(trade(empties(2)[..3].to_vec()).starts_with("request: "));
}

#[test]
fn every_kind_of_call_has_its_lists_counted() {
    let quotes = PublishQuotesRequest { quotes: vec![Default::default(); 4_097] };
    let symbols = vec![String::new(); ITEMS_MAX + 1];
    let symbols = StreamMarketDataRequest { symbols, ..Default::default() };
    let submit = SubmitRequest { command: Some(listing(ITEMS_MAX + 1)), ..Default::default() };
    for (method, request) in [
        ("QuoteFeedService/PublishQuotes", quotes.encode_to_vec()),
        ("FeedService/StreamMarketData", symbols.encode_to_vec()),
        ("OrderEntryService/Submit", submit.encode_to_vec()),
    ] {
        assert!(finding(method, &request).contains("there are more than"), "{method}");
    }
}

/// A number under the last of `tags`, inside a message under each of the others.
fn nested(tags: &[u32]) -> Vec<u8> {
    let mut encoded = Vec::new();
    match tags {
        [last] => uint64::encode(*last, &1, &mut encoded),
        [first, rest @ ..] => bytes::encode(*first, &nested(rest), &mut encoded),
        [] => {}
    }
    encoded
}

#[test]
fn an_order_with_an_unknown_field_is_refused_with_its_number() {
    let submit = |tags: &[u32]| {
        let checked = check_submit(&nested(&[&[2], tags].concat()));
        checked.map_or_else(|it| it.error.to_string(), |()| "fine".into())
    };
    for (tags, path) in [
        (&[1, 900][..], "new_order"),
        (&[1, (1 << 29) - 1], "new_order"),
        (&[3, 900], "amend"),
        (&[4, 900], "cross"),
        (&[4, 9, 900], "cross.contingent"),
        (&[4, 11, 900], "cross.vwap"),
    ] {
        let expected = format!("command.{path}: field number {} is not", tags[tags.len() - 1]);
        assert!(submit(tags).starts_with(&expected), "{}", submit(tags));
    }
    // Known fields, and unknown ones of a cancel, a mass cancel and the command itself.
    for tags in [&[1, 29][..], &[4, 11, 5], &[2, 900], &[5, 900], &[900]] {
        assert_eq!(submit(tags), "fine", "{tags:?}");
    }
}

#[test]
fn in_a_batch_the_refusal_gives_the_first_such_commands_sequence() {
    let commands = vec![NewOrder::default().into(), CancelOrder::default().into()];
    let kind = trade_request::Kind::Batch(Batch { first_sequence: 40, commands, acknowledged: 0 });
    let sound = TradeRequest { kind: Some(kind) }.encode_to_vec();
    let request = [sound, nested(&[2, 2, 1, 900]), nested(&[2, 2, 3, 901])].concat();
    let refusal = check_trade(&request).unwrap_err();
    assert_eq!(
        (&*refusal.error.field, refusal.sequence),
        ("batch.commands[2].new_order", Some(42))
    );
}
