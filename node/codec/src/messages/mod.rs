//! The engine's types beside the schema's messages. Each pair is written once, here, for every use:
//! admission, the log, the journal, queries and tools.
//!
//! Both sides are struct literals, so a field that is added to either does not compile until it has
//! a place in the other.

mod command;
mod cross;
mod event;
mod market;
mod order;

pub(crate) use self::command::{command, label};
pub(crate) use self::event::WithFills;

/// Reads a value from the named fields of a message. With a default, they may be left out.
macro_rules! field {
    ($it:ident.$first:ident $(& $more:ident)*) => {
        $crate::values::Get::get(($it.$first $(, $it.$more)*), stringify!($first))?
    };
    ($it:ident.$first:ident = $default:expr) => {
        Option::unwrap_or(field!($it.$first), $default)
    };
}
pub(crate) use field;

/// Implements `Get` for a message, given how to make the value from its fields.
macro_rules! get_message {
    ($type:ty as $message:ty, |$it:ident| $value:expr) => {
        $crate::values::get!($type as $message, |raw, field| {
            #[inline(always)]
            fn read<'a>(raw: $message) -> $crate::values::Got<$type> {
                let $it = $crate::messages::fields_of(raw)?;
                Ok($value)
            }
            read(raw).map_err(|error| $crate::values::within(error, field))
        });
    };
}
pub(crate) use get_message;

/// Pairs a struct with a message, for reading and for writing.
///
/// A row is `ours: theirs`, or `ours: theirs & another` if it takes several fields, or
/// `ours: theirs = default`. Rows are checked in order, and the first fault is the one reported.
macro_rules! message {
    ($type:ident as $message:ident {
        $($ours:ident: $($theirs:ident)&+ $(= $default:expr)?,)*
    }) => {
        $crate::messages::get_message!($type as $crate::wire::$message<'a>, |it| $type {
            $($ours: field!(it.$($theirs)&+ $(= $default)?),)*
        });
        $crate::wire::put!($type as $crate::wire::$message<'a>, |it| {
            $crate::wire::fields::$message { $($($theirs: &it.$ours,)+)* }
        });
    };
}
pub(crate) use message;

/// The fields of a message. Nobody is shown the error, since a message that fails to be read is
/// given to prost and read again.
#[inline(always)]
pub(crate) fn fields_of<M: crate::wire::Message>(message: M) -> crate::values::Got<M::Fields> {
    message.read().ok_or_else(|| crate::values::fault("", "its layout is not canonical"))
}
