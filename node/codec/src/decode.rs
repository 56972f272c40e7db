//! From prost's messages to the engine's types. Each is encoded and then read as the log's bytes are,
//! so that whatever is admitted here means the same there.

use prost::Message;
use tamarack_engine::{
    Broker, ClientOrderId, Command, Listing, NewOrder, Price, Rules, Symbol, TradingDay,
};
use tamarack_proto::v1;

use crate::values::Get;
use crate::{FieldError, messages, wire};

/// Reads a command. The engine never sees those about the calendar, the clock, scenarios or
/// participants: they are checked and give `None`.
pub fn command(command: &v1::Command) -> Result<Option<Command>, FieldError> {
    encoded_command(&command.encode_to_vec()).map_err(|error| *error)
}

/// The same for an encoded command, without allocating unless it is an operator's. An error may mean
/// only that its layout is not canonical or has an unknown field, so ask prost and [`command`] next.
pub fn encoded_command(bytes: &[u8]) -> Result<Option<Command>, Box<FieldError>> {
    messages::command(wire::Command(bytes))
}

/// Checks the name of a credential, a session or a request.
pub fn label(field: &str, text: &str) -> Result<(), FieldError> {
    messages::label(text.as_bytes(), field).map_err(|error| *error)
}

macro_rules! from_messages {
    ($($(#[$doc:meta])* fn $name:ident($message:ident) -> $type:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(message: &<wire::$message as wire::Message>::Prost) -> Result<$type, FieldError> {
            Get::get(wire::$message(&message.encode_to_vec()), "").map_err(|error| *error)
        }
    )*};
}

from_messages! {
    /// Reads an order.
    fn new_order(NewOrder) -> NewOrder;
    /// Reads an away quote.
    fn away_quote(AwayQuote) -> Command;
    /// Reads a new listing.
    fn listing(Listing) -> Listing;
    /// Reads the rules. What is left out has its default.
    fn rules(Rules) -> Rules;
    /// Reads a day's schedule.
    fn trading_day(TradingDay) -> TradingDay;
    /// Reads whose limits these are, and the one of them that is a decimal: the order value.
    fn limits(BrokerLimits) -> (Broker, Option<Price>);
}

macro_rules! from_text {
    ($($field:ident: $type:ty),*) => {$(
        #[doc = concat!("Reads the text of a `", stringify!($field), "` field.")]
        pub fn $field(text: &str) -> Result<$type, FieldError> {
            Get::get(text.as_bytes(), stringify!($field)).map_err(|error| *error)
        }
    )*};
}
from_text!(price: Price, symbol: Symbol, broker: Broker, client_order_id: ClientOrderId);
