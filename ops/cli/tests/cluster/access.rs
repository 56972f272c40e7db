//! What each credential sees and touches, and how it ends.

use std::time::Duration;

use tamarack_client::{Amendment, Cancel, Client, Error, Feed, Order, Token};
use tamarack_proto::stored::v1::item;
use tamarack_proto::v1::AccessRole::{Auditor, DropCopy, MarketData, QuoteFeed, Trader};
use tamarack_proto::v1::operator_command::Kind::Halt;
use tamarack_proto::v1::{
    AwayQuote, Command, Cross, CrossKind, InspectRequest, MassCancel, NewOrder, RejectReason,
    SelfTrade, Side, event, market_update, report,
};

use crate::support::*;

fn own(order: NewOrder) -> NewOrder {
    NewOrder { broker: String::new(), ..order }
}

#[tokio::test]
async fn nobody_sees_or_touches_anothers_orders_and_the_journal_says_who_asked() {
    let secured = Secured::start(&[]).await;
    let a = secured.participant("a-desk", Trader, "A").await;
    let b = secured.participant("b-desk", Trader, "B").await;
    let copy = secured.participant("a-copy", DropCopy, "A").await;
    let auditor = secured.participant("regulator", Auditor, "").await;
    accept(&a, own(bid("mine"))).await;

    let cross = Cross { broker: "A".into(), ..Default::default() };
    let as_a: [Command; 5] = [
        bid("planted").into(),
        Cancel::of("mine").broker("A").into(),
        Amendment::of("mine").quantity(200).broker("A").into(),
        MassCancel { broker: "A".into(), ..Default::default() }.into(),
        cross.into(),
    ];
    let session = b.session("s").await.unwrap();
    for command in as_a {
        for other in [&b, &copy, &auditor, &secured.operator] {
            assert_eq!(refusal(other.submit(command.clone()).await), "FORBIDDEN", "{command:?}");
        }
        assert_eq!(refusal(session.execute(command).await), "FORBIDDEN");
    }
    for command in [Command::from(Halt("XYZ".into())), AwayQuote::default().into()] {
        assert_eq!(refusal(b.submit(command).await), "FORBIDDEN");
    }
    assert_eq!(
        session.execute(Cancel::of("mine")).await.unwrap().reason(),
        RejectReason::UnknownOrder
    );
    accept(&b, MassCancel::default()).await;
    assert_eq!(refusal(b.orders("A", "").await), "FORBIDDEN");
    assert_eq!(refusal(b.order("A", "mine").await), "FORBIDDEN");
    assert_eq!(refusal(b.reports("A", 1).await.map(drop)), "FORBIDDEN");
    assert_eq!(b.order("", "mine").await, Ok(None));
    assert!(b.orders("", "").await.unwrap().orders.is_empty());
    let hidden = InspectRequest { symbol: "XYZ".into(), orders: true };
    assert_eq!(refusal(secured.operator.inspect(hidden).await), "FORBIDDEN");
    assert_eq!(b.status(&secured.cluster.address(0)).await.unwrap().journal_entries, 0);

    assert_eq!(open_ids(&auditor).await, ["mine"]);
    let original = a.reports("", 1).await.unwrap().next().await.unwrap();
    assert!(
        matches!(&original.kind, Some(report::Kind::Accepted(it)) if it.order.as_ref().unwrap().broker == "A")
    );
    assert_eq!(copy.reports("", 1).await.unwrap().next().await.unwrap(), original);

    accept(&secured.operator, Halt("XYZ".into())).await;
    let journal = secured.journal().await;
    let asker = |command: Command| {
        let asked = |kind: &_| matches!(kind, Some(item::Kind::Request(it)) if it.command.as_ref() == Some(&command));
        journal.iter().find(|item| asked(&item.kind)).unwrap().caller.clone()
    };
    assert_eq!(
        [asker(Halt("XYZ".into()).into()), asker(bid("mine").into())],
        ["operator", "a-desk"]
    );
}

#[tokio::test]
async fn the_regulator_sees_what_the_public_does_not() {
    let secured = Secured::start(&[]).await;
    let a = secured.participant("a", Trader, "ALPHA").await;
    let b = secured.participant("b", Trader, "BETA").await;
    let price = |text: &str| text.parse().unwrap();
    let managed = |order: Order| order.anonymous().self_trade(SelfTrade::Manage, "k");
    let basis = Cross {
        client_order_id: "x".into(),
        symbol: "XYZ".into(),
        quantity: 700,
        price: "10.0123".into(),
        kind: CrossKind::Basis.into(),
        basis_weight_percent: "85.5".into(),
        anonymous: true,
        ..Default::default()
    };
    accept(&a, Order::buy("lit", "XYZ", 100, price("9.90")).anonymous()).await;
    accept(&b, Order::sell("wide", "XYZ", 100, price("10.10"))).await;
    accept(&a, Order::buy("dark", "XYZ", 900, price("10.00")).dark().anonymous()).await;
    accept(&b, Order::sell("hit", "XYZ", 200, price("10.00"))).await;
    accept(&a, managed(Order::buy("self1", "XYZ", 300, price("10.05")))).await;
    accept(&a, managed(Order::sell("self2", "XYZ", 300, price("10.05")))).await;
    accept(&a, basis).await;

    let mut events = secured.participant("r", Auditor, "").await.events(1).await.unwrap();
    let mut seen = Vec::new();
    next_where(&mut events, |event| {
        seen.push(match event.kind? {
            event::Kind::Accepted(it) => {
                format!("dark {}", it.order.filter(|it| it.dark)?.quantity)
            }
            event::Kind::CrossAccepted(it) => format!("basis {}", it.cross?.basis_weight_percent),
            event::Kind::Trade(it) => {
                let (buyer, tier) = (it.buy.clone()?.broker, it.tier());
                format!("{buyer} {} {tier:?} {}", it.quantity, it.suppressed)
            }
            _ => return None,
        });
        (seen.len() == 5).then_some(())
    })
    .await;
    let trades = ["ALPHA 200 Dark false", "ALPHA 300 Displayed true", "ALPHA 700 Cross false"];
    assert_eq!(seen, ["dark 900", trades[0], trades[1], "basis 85.5", trades[2]]);

    let public = secured.participant("m", MarketData, "").await;
    let (mut updates, mut traded) = (public.market_data(&[], 1).await.unwrap(), Vec::new());
    next_where(&mut updates, |update| {
        assert!(!format!("{update:?}").contains("ALPHA"), "{update:?}");
        match update.kind? {
            market_update::Kind::Displayed(place) => assert_ne!(place.price, "10.00"),
            market_update::Kind::Trade(trade) => traded.push(trade.quantity),
            _ => {}
        }
        (traded.len() == 2).then_some(())
    })
    .await;
    assert_eq!(traded, [200, 700]);
}

async fn ending<T: Send + 'static>(mut feed: Feed<T>) -> String {
    let read = async { while feed.next().await.is_ok() {} };
    tokio::time::timeout(PATIENCE, read).await.expect("the feed went on");
    refusal(feed.next().await.map(drop))
}

/// Nothing that was opened with the client's token outlives `end`.
async fn ends_everything(client: &Client, end: impl Future<Output = Result<impl Sized, Error>>) {
    let session = client.session("s").await.unwrap();
    let reports = client.reports("", 0).await.unwrap();
    let market = client.market_data(&[], 0).await.unwrap();
    end.await.unwrap();
    assert_eq!([ending(reports).await, ending(market).await], ["BAD_TOKEN"; 2]);
    assert!(session.execute(own(order("late", Side::Buy, 100, "9.00"))).await.is_err());
    // A call whose first attempt a slow node leaves unanswered is rightly in doubt.
    let answer = eventually("a node answers in time", async || {
        match client.submit(own(bid("late"))).await {
            Err(Error::OutcomeUnknown { .. }) => None,
            answer => Some(answer),
        }
    })
    .await;
    assert_eq!(refusal(answer), "BAD_TOKEN");
}

#[tokio::test]
async fn rotating_or_revoking_a_token_ends_its_streams_and_no_token_is_stored() {
    let secured = Secured::start(&[]).await;
    let (operator, old) = (&secured.operator, secured.token("desk", Trader, "A").await);
    let new = Token::generate().unwrap();
    ends_everything(&secured.client(&old), operator.rotate_token("desk", &new)).await;
    let renewed = secured.client(new.secret());
    accept(&renewed, own(bid("kept"))).await;
    ends_everything(&renewed, operator.revoke_credential("desk")).await;

    let feed = secured.participant("quotes", QuoteFeed, "").await;
    let mut publisher = feed.quote_publisher(Duration::from_millis(50)).await.unwrap();
    operator.revoke_credential("quotes").await.unwrap();
    assert_eq!(refusal::<()>(Err(publisher.refused().await)), "BAD_TOKEN");

    assert_eq!(open_ids(&secured.participant("r", Auditor, "").await).await, ["kept"]);
    let journal = format!("{:?}{}", secured.journal().await, secured.cluster.log(0));
    assert!(journal.contains("token_sha256") && !journal.contains("tmk_"));
}
