//! Answers that are too long to be read while matching waits, whole and in pages.

use futures_util::future::join_all;
use tamarack_client::Client;
use tamarack_proto::v1::query_service_client::QueryServiceClient;
use tamarack_proto::v1::{
    BookView, GetBookRequest, ListOrdersRequest, NewOrder, OutcomeStatus, Side,
};

use crate::support::*;

const BIDS: usize = 1_200;

/// Enters a bid at each of many prices, and then a dark one that an offer holds back.
async fn fill_the_book(client: &Client) {
    let (session, mut pending) = (client.session("s").await.unwrap(), Vec::new());
    let price = |number: usize| format!("{}.{:02}", 1 + number / 100, number % 100);
    let bids = (0..BIDS).map(|number| order(&number.to_string(), Side::Buy, 100, &price(number)));
    let offer = NewOrder { broker: "B".into(), ..order("offer", Side::Sell, 100, "13.10") };
    let dark = NewOrder { dark: true, ..order("dark", Side::Buy, 100, "13.05") };
    let lower = NewOrder {
        broker: "B".into(),
        post_only: true,
        ..order("lower", Side::Sell, 100, "13.06")
    };
    for order in bids.chain([offer, dark, lower]) {
        pending.push(session.send(order).await);
    }
    for outcome in join_all(pending).await {
        assert_eq!(outcome.as_ref().unwrap().status(), OutcomeStatus::Accepted, "{outcome:?}");
    }
}

#[tokio::test]
async fn a_long_answer_is_the_same_whole_and_in_pages_and_agrees_with_short_ones() {
    let cluster = Cluster::trading(&["--chain-head-interval-ms=3600000"]).await;
    let client = cluster.client();
    fill_the_book(&client).await;
    let paged = client.with_page_size(500);

    let orders = client.orders("A", "").await.unwrap();
    assert_eq!(orders.orders.len(), BIDS + 1);
    for (at, id) in [(0, "0"), (777, "777"), (BIDS, "dark")] {
        assert_eq!(Some(&orders.orders[at]), client.order("A", id).await.unwrap().as_ref());
    }
    assert_eq!(paged.orders("A", "").await.unwrap(), orders);
    for view in [BookView::Orders, BookView::Levels] {
        let book = client.book("XYZ", view).await.unwrap();
        assert_eq!(book.orders.len() + book.levels.len(), BIDS + 2);
        assert!(book.orders.iter().all(|place| place.order_id == 0));
        assert_eq!(paged.book("XYZ", view).await.unwrap(), book);
    }
    let levels = client.book("XYZ", BookView::Levels).await.unwrap().levels;
    let prices = [0, BIDS - 1, BIDS, BIDS + 1].map(|at| levels[at].price.as_str());
    assert_eq!(prices, ["12.99", "1.00", "13.06", "13.10"]);
    assert_eq!(open_ids(&client).await.len(), BIDS + 3);
    let show = |flags: &[&str]| cluster.command(&[&["show", "book", "XYZ"], flags].concat()).ok();
    assert_eq!(show(&["--page-size", "99"]), show(&[]));
}

#[tokio::test]
async fn every_page_is_of_the_first_ones_moment_and_its_token_is_good_for_nothing_else() {
    let cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    for id in ["a", "b", "c"] {
        accept(&client, bid(id)).await;
    }
    let node = |node| QueryServiceClient::new(plain_channel(&cluster.address(node)));
    let ask = |page_token: &str| ListOrdersRequest {
        broker: "A".into(),
        page_size: 2,
        page_token: page_token.into(),
        ..Default::default()
    };
    let begin = async || {
        eventually("it answers", async || node(0).list_orders(ask("")).await.ok())
            .await
            .into_inner()
    };
    let first = begin().await;
    accept(&client, bid("d")).await;
    let token = first.next_page_token.as_str();
    let last = node(0).list_orders(ask(token)).await.unwrap().into_inner();
    assert_eq!([first.orders.len(), last.orders.len()], [2, 1]);
    assert_eq!((last.next_sequence, last.next_page_token.as_str()), (first.next_sequence, ""));

    let others = ListOrdersRequest { broker: "B".into(), ..ask(token) };
    let book =
        GetBookRequest { symbol: "XYZ".into(), page_token: token.into(), ..Default::default() };
    assert_eq!(reason_of(&node(0).list_orders(others).await.unwrap_err()), "MALFORMED");
    assert_eq!(reason_of(&node(0).get_book(book).await.unwrap_err()), "MALFORMED");
    assert_eq!(reason_of(&node(0).list_orders(ask("?")).await.unwrap_err()), "MALFORMED");
    assert_eq!(reason_of(&node(1).list_orders(ask(token)).await.unwrap_err()), "PAGE_EXPIRED");
    for _ in 0..16 {
        begin().await;
    }
    assert_eq!(reason_of(&node(0).list_orders(ask(token)).await.unwrap_err()), "PAGE_EXPIRED");
}
