//! A flow as the API's messages, and as a scenario's lines.

use std::io::{self, Write};

use tamarack_codec::encode;
use tamarack_engine::*;
use tamarack_proto::v1;

use crate::{Flow, Profile, Random};

/// The message for a command that a [`Flow`] made.
pub fn to_wire(command: Command) -> v1::Command {
    let price = |price: Option<Price>| price.map(encode::price).unwrap_or_default();
    let limit_price = |limit| if let Limit::At(at) = limit { Some(at) } else { None };
    match command {
        Command::Enter(order) => encode::new_order(&order).into(),
        Command::Cancel(Cancel { broker, client_id }) => {
            let client_order_id = client_id.as_str().into();
            v1::CancelOrder { broker: broker.as_str().into(), client_order_id }.into()
        }
        Command::Amend(amend) => v1::Command::from(v1::AmendOrder {
            broker: amend.broker.as_str().into(),
            client_order_id: amend.client_id.as_str().into(),
            quantity: amend.quantity.map(|shares| shares.0),
            price: price(amend.limit.and_then(limit_price)),
            market: amend.limit == Some(Limit::Market),
            display: amend.display.map(|shares| shares.0),
        }),
        Command::AwayQuote { symbol, quote: Quote { bid, offer } } => {
            let (symbol, bid, offer) = (symbol.to_string(), price(bid), price(offer));
            v1::AwayQuote { symbol, bid, offer }.into()
        }
        other => unreachable!("no flow makes {other:?}"),
    }
}

/// Lists `symbol`, and writes so many commands of [`Profile::generated`] for it. The clock moves on
/// from 10:00 by a millisecond a command, and then until nothing is held.
pub fn write_scenario(to: &mut impl Write, symbol: &str, seed: u64, count: u32) -> io::Result<()> {
    writeln!(to, "symbol {symbol} close=10.00 long-life\nat 10:00")?;
    for (number, command) in (1..=count).zip(Flow::new(Profile::generated(), Random::new(seed))) {
        if number.is_multiple_of(50) {
            writeln!(to, "wait 50ms")?;
        }
        match command {
            Command::Cancel(cancel) => writeln!(to, "cancel {}", cancel.client_id)?,
            Command::Amend(Amend { client_id, quantity: Some(quantity), .. }) => {
                writeln!(to, "amend {client_id} qty={quantity}")?;
            }
            Command::Enter(order @ NewOrder { limit: Limit::At(price), .. }) => {
                let NewOrder { client_id: id, quantity, broker, .. } = order;
                let verb = if order.side == Side::Buy { "buy" } else { "sell" };
                let takes = if order.time_in_force == TimeInForce::Day { "" } else { " tif=ioc" };
                let stays = if order.long_life { " long-life" } else { "" };
                writeln!(to, "{verb} {id} {quantity} {price} broker={broker}{takes}{stays}")?;
            }
            other => unreachable!("this profile never makes {other:?}"),
        }
    }
    writeln!(to, "wait 2s")
}
