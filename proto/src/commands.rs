//! Wraps each kind of instruction in a [`Command`], so that callers can write `order.into()`.

use crate::v1::{
    AmendOrder, AwayQuote, CancelOrder, Command, Cross, MassCancel, NewOrder, OperatorCommand,
    WithdrawAwayQuotes, command, operator_command,
};

macro_rules! command_from {
    ($($message:ident => $kind:ident,)*) => {$(
        impl From<$message> for Command {
            fn from(message: $message) -> Self {
                Self { kind: Some(command::Kind::$kind(message)) }
            }
        }
    )*};
}

command_from! {
    NewOrder => NewOrder,
    CancelOrder => Cancel,
    AmendOrder => Amend,
    Cross => Cross,
    MassCancel => MassCancel,
    AwayQuote => AwayQuote,
    WithdrawAwayQuotes => WithdrawAwayQuotes,
    OperatorCommand => Operator,
}

impl From<operator_command::Kind> for OperatorCommand {
    fn from(kind: operator_command::Kind) -> Self {
        Self { kind: Some(kind) }
    }
}

impl From<operator_command::Kind> for Command {
    fn from(kind: operator_command::Kind) -> Self {
        OperatorCommand::from(kind).into()
    }
}
