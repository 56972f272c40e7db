//! Builders of orders, amendments and cancels. Each becomes a [`Command`] with `into`.

use rust_decimal::Decimal;
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, NewOrder, Peg, Protection, SeekDark, SelfTrade, Side,
    TimeInForce,
};

/// A new order: a displayed day order, until told otherwise.
///
/// ```
/// use tamarack_client::{Decimal, Order, proto::NewOrder};
///
/// let order = Order::buy("b1", "MAPLE", 5_000, Decimal::new(2495, 2)).iceberg(500).long_life();
/// assert_eq!(NewOrder::from(order).price, "24.95");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Order(NewOrder);

/// A change to an open order. What is not stated stays as it is.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Amendment(AmendOrder);

/// The cancel of an open order.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Cancel(CancelOrder);

/// Methods that each set some fields of the message inside a builder.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $type:ty),*) { $($field:ident: $value:expr),+ })*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $($argument: $type),*) -> Self {
            $(self.0.$field = $value;)+
            self
        }
    )*};
}

impl Order {
    /// Buys at `limit` or less. No other open order of the broker may have this `id`.
    pub fn buy(id: impl Into<String>, symbol: &str, quantity: u64, limit: Decimal) -> Self {
        Self::market(Side::Buy, id, symbol, quantity).limit(limit)
    }

    /// Sells at `limit` or more.
    pub fn sell(id: impl Into<String>, symbol: &str, quantity: u64, limit: Decimal) -> Self {
        Self::market(Side::Sell, id, symbol, quantity).limit(limit)
    }

    /// An order with no limit of its own.
    pub fn market(side: Side, id: impl Into<String>, symbol: &str, quantity: u64) -> Self {
        Self(NewOrder {
            client_order_id: id.into(),
            symbol: symbol.to_owned(),
            side: side.into(),
            quantity,
            market: true,
            ..Default::default()
        })
    }

    setters! {
        /// Gives it a limit.
        limit(price: Decimal) { price: price.to_string(), market: false }
        /// Who enters it. Only a cluster without credentials needs to be told.
        broker(broker: &str) { broker: broker.to_owned() }
        /// The account for which it trades.
        account(account: &str) { account: account.to_owned() }
        /// How long it lasts.
        time_in_force(duration: TimeInForce) { time_in_force: duration.into() }
        /// It lasts through this date.
        good_till(year: u16, month: u8, day: u8) {
            time_in_force: TimeInForce::GoodTillDate.into(),
            expiry_date: format!("{year:04}-{month:02}-{day:02}")
        }
        /// The public sees broker 001, and it has no broker preference.
        anonymous() { anonymous: true }
        /// It commits to a minimum resting time in return for priority.
        long_life() { long_life: true }
        /// It shows this many shares at a time.
        iceberg(display: u64) { display: Some(display) }
        /// Each slice of the iceberg differs at random by up to this many shares.
        display_range(shares: u64) { display_range: Some(shares) }
        /// It is never displayed.
        dark() { dark: true }
        /// It is dark, and its working price follows the NBBO.
        peg(peg: Peg) { peg: peg.into() }
        /// Its distance from the peg, in dollars; positive is aggressive on either side.
        peg_offset(offset: Decimal) { peg_offset: offset.to_string() }
        /// It takes dark volume only.
        seek_dark(reach: SeekDark) { seek_dark: reach.into() }
        /// The fewest shares that it trades at one time.
        min_quantity(shares: u64) { min_quantity: Some(shares) }
        /// The smallest order that it trades with.
        min_interaction(shares: u64) { min_interaction: Some(shares) }
        /// It never takes.
        post_only() { post_only: true }
        /// It takes displayed volume only, and never rests.
        bypass() { bypass: true }
        /// It is entered for another dealer.
        jitney() { jitney: true }
        /// It is eligible for the market maker's minimum guaranteed fill.
        guaranteed_fill() { guaranteed_fill: true }
        /// It is a short sale.
        short() { short: true }
        /// Its account is exempt from marking short sales.
        short_marking_exempt() { short_marking_exempt: true }
        /// What it does on meeting an order with its broker and `key`.
        self_trade(action: SelfTrade, key: &str) {
            self_trade: action.into(),
            self_trade_key: key.to_owned()
        }
        /// What it does about better prices on other markets.
        protection(protection: Protection) { protection: protection.into() }
        /// It waits, hidden, until the last sale reaches `price`.
        stop(price: Decimal) { stop_price: price.to_string() }
    }
}

impl Amendment {
    /// Changes the order called `id`.
    pub fn of(id: impl Into<String>) -> Self {
        Self(AmendOrder { client_order_id: id.into(), ..Default::default() })
    }

    setters! {
        /// Whose order. Only a cluster without credentials needs to be told.
        broker(broker: &str) { broker: broker.to_owned() }
        /// The new total, fills included.
        quantity(shares: u64) { quantity: Some(shares) }
        /// The new limit.
        limit(price: Decimal) { price: price.to_string(), market: false }
        /// It becomes a market order.
        market() { price: String::new(), market: true }
        /// The new size of an iceberg's slice.
        display(shares: u64) { display: Some(shares) }
    }
}

impl Cancel {
    /// Cancels the order called `id`.
    pub fn of(id: impl Into<String>) -> Self {
        Self(CancelOrder { client_order_id: id.into(), ..Default::default() })
    }

    setters! {
        /// Whose order. Only a cluster without credentials needs to be told.
        broker(broker: &str) { broker: broker.to_owned() }
    }
}

macro_rules! conversions {
    ($($builder:ident => $message:ident),*) => {$(
        impl From<$builder> for $message {
            fn from(builder: $builder) -> Self {
                builder.0
            }
        }

        impl From<$builder> for Command {
            fn from(builder: $builder) -> Self {
                builder.0.into()
            }
        }
    )*};
}

conversions!(Order => NewOrder, Amendment => AmendOrder, Cancel => CancelOrder);
