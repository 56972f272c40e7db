//! The flags of a new order.

use std::time::SystemTime;

use tamarack_proto::v1::{NewOrder, Side};

use super::flags::Flags;

#[derive(clap::Args)]
pub struct Instructions {
    /// The symbol
    symbol: String,
    /// How many shares
    quantity: u64,
    /// Its limit, or `market`
    price: String,
    /// The broker's name for it [default: a new one]
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    options: Flags<NewOrder>,
}

/// A price as the API's `price` and `market` fields.
pub fn limit(price: String) -> (String, bool) {
    if price.eq_ignore_ascii_case("market") { (String::new(), true) } else { (price, false) }
}

/// A name for an order or a cross that was given none.
pub fn new_id() -> String {
    format!("{:x}", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros())
}

impl Instructions {
    pub fn into_order(self, side: Side, broker: String) -> NewOrder {
        let (price, market) = limit(self.price);
        let (symbol, quantity, side) = (self.symbol, self.quantity, side.into());
        let client_order_id = self.id.unwrap_or_else(new_id);
        NewOrder {
            broker,
            client_order_id,
            symbol,
            side,
            quantity,
            price,
            market,
            ..self.options.0
        }
    }
}
