//! The flags of a new order.

use std::time::SystemTime;

use tamarack_proto::v1::{NewOrder, Side, TimeInForce};

use super::words;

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
    /// How long it lasts; also ioc, fok and gtc [default: day]
    #[arg(long, visible_alias = "tif", ignore_case = true)]
    #[arg(value_name = "DURATION", value_parser = words::parser("TimeInForce"))]
    time_in_force: Option<i32>,
    /// The last date on which it trades, as 2026-01-30
    #[arg(long, value_name = "DATE")]
    expiry_date: Option<String>,
    /// Wait, hidden, until the last sale reaches this price
    #[arg(long, value_name = "PRICE")]
    stop_price: Option<String>,
    /// Show broker 001, and give up broker preference
    #[arg(long)]
    anonymous: bool,
    /// Commit to a minimum resting time in return for priority
    #[arg(long)]
    long_life: bool,
    /// Never display it
    #[arg(long)]
    dark: bool,
    /// Never take
    #[arg(long)]
    post_only: bool,
    /// Take displayed volume only, and never rest
    #[arg(long)]
    bypass: bool,
    /// It is entered for another dealer
    #[arg(long)]
    jitney: bool,
    /// It is eligible for the market maker's guaranteed fill
    #[arg(long)]
    guaranteed_fill: bool,
    /// It is a short sale
    #[arg(long)]
    short: bool,
    /// Its account is exempt from marking short sales
    #[arg(long)]
    short_marking_exempt: bool,
    /// Show this many shares at a time
    #[arg(long, value_name = "SHARES")]
    display: Option<u64>,
    /// Vary each slice at random by up to this many shares
    #[arg(long, value_name = "SHARES")]
    display_range: Option<u64>,
    /// The fewest shares to trade at one time
    #[arg(long, value_name = "SHARES")]
    min_quantity: Option<u64>,
    /// The smallest order to trade with
    #[arg(long, value_name = "SHARES")]
    min_interaction: Option<u64>,
    /// What its dark price follows
    #[arg(long, value_parser = words::parser("Peg"))]
    peg: Option<i32>,
    /// Take dark volume only, this far
    #[arg(long, value_parser = words::parser("SeekDark"))]
    seek_dark: Option<i32>,
    /// What to do on meeting an order with the same broker and key
    #[arg(long, value_parser = words::parser("SelfTrade"))]
    self_trade: Option<i32>,
    /// What to do about better prices on other markets
    #[arg(long, value_parser = words::parser("Protection"))]
    protection: Option<i32>,
    /// The account for which it trades
    #[arg(long, value_name = "ACCOUNT")]
    account: Option<String>,
    /// Its self-trade key
    #[arg(long, value_name = "KEY")]
    self_trade_key: Option<String>,
    /// Its distance from the peg; positive is aggressive
    #[arg(long, value_name = "DOLLARS", allow_negative_numbers = true)]
    peg_offset: Option<String>,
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
        let dated = self.expiry_date.is_some().then_some(TimeInForce::GoodTillDate.into());
        NewOrder {
            broker,
            client_order_id: self.id.unwrap_or_else(new_id),
            symbol: self.symbol,
            side: side.into(),
            quantity: self.quantity,
            price,
            market,
            time_in_force: self.time_in_force.or(dated).unwrap_or_default(),
            expiry_date: self.expiry_date.unwrap_or_default(),
            stop_price: self.stop_price.unwrap_or_default(),
            anonymous: self.anonymous,
            long_life: self.long_life,
            dark: self.dark,
            post_only: self.post_only,
            bypass: self.bypass,
            jitney: self.jitney,
            guaranteed_fill: self.guaranteed_fill,
            short: self.short,
            short_marking_exempt: self.short_marking_exempt,
            display: self.display,
            display_range: self.display_range,
            min_quantity: self.min_quantity,
            min_interaction: self.min_interaction,
            peg: self.peg.unwrap_or_default(),
            seek_dark: self.seek_dark.unwrap_or_default(),
            self_trade: self.self_trade.unwrap_or_default(),
            protection: self.protection.unwrap_or_default(),
            account: self.account.unwrap_or_default(),
            self_trade_key: self.self_trade_key.unwrap_or_default(),
            peg_offset: self.peg_offset.unwrap_or_default(),
        }
    }
}
