//! Commands and questions that many tests need.

use tamarack_client::{Client, Feed};
use tamarack_proto::v1::{
    Command, InspectRequest, NewOrder, OutcomeStatus, Side, operator_command,
};

use super::PATIENCE;

pub fn order(id: &str, side: Side, quantity: u64, price: &str) -> NewOrder {
    NewOrder {
        broker: "A".to_owned(),
        client_order_id: id.to_owned(),
        symbol: "XYZ".to_owned(),
        side: side.into(),
        quantity,
        price: price.to_owned(),
        ..Default::default()
    }
}

/// An order that rests.
pub fn bid(id: impl ToString) -> NewOrder {
    order(&id.to_string(), Side::Buy, 100, "9.90")
}

/// Moves a manual clock to a time of its first day.
pub fn clock_to(time: &str) -> Command {
    let date = tamarack_calendar::date_of(tamarack_calendar::scenario_start());
    let instant = tamarack_calendar::resolve(date, tamarack_calendar::parse_time(time).unwrap());
    operator_command::Kind::AdvanceClockToNs(instant.unwrap().0).into()
}

pub async fn accept(client: &Client, command: impl Into<Command>) {
    let outcome = client.submit(command).await.unwrap();
    assert_eq!(outcome.status(), OutcomeStatus::Accepted, "{outcome:?}");
}

/// The ids of XYZ's open orders, in order of entry.
pub async fn open_ids(client: &Client) -> Vec<String> {
    let market =
        client.inspect(InspectRequest { symbol: "XYZ".to_owned(), orders: true }).await.unwrap();
    market.orders.into_iter().map(|open| open.order.unwrap().client_order_id).collect()
}

/// Reads a feed up to the first item that `pick` wants.
pub async fn next_where<T: Send + 'static, U>(
    feed: &mut Feed<T>,
    mut pick: impl FnMut(T) -> Option<U>,
) -> U {
    let found = async {
        loop {
            if let Some(found) = pick(feed.next().await.unwrap()) {
                return found;
            }
        }
    };
    tokio::time::timeout(PATIENCE, found).await.expect("the feed never had it")
}
