//! The engine's plain enums beside the schema's, each pair written once for both directions.

use tamarack_engine::snapshot::{Location, Stage};
use tamarack_engine::*;

use crate::values::{get, missing, unknown_value};
use crate::wire::put;

mod v1 {
    pub use tamarack_proto::stored::v1::{DayStage, OrderPlace};
    pub use tamarack_proto::v1::*;
}

/// Zero is never a value: it is read as a field that is missing.
macro_rules! wire {
    ($ours:ident => $theirs:ident: $($variant:ident),+) => {
        wire!($ours => $theirs: $($variant = $variant),+);
    };
    ($ours:ident => $theirs:ident: $($variant:ident = $wire_variant:ident),+) => {
        get!($ours as i32, |number, field| match v1::$theirs::try_from(number) {
            Ok(v1::$theirs::Unspecified) => Err(missing(field)),
            $(#[allow(unreachable_patterns)] Ok(v1::$theirs::$wire_variant) => Ok(Self::$variant),)+
            Err(_) => Err(unknown_value(field, number)),
        });
        put!($ours as i32, |it| match it {
            $(Self::$variant => v1::$theirs::$wire_variant as i32,)+
        });
    };
}

wire!(Side => Side: Buy, Sell);
wire!(Peg => Peg: Midpoint, Primary, Market, MinimumImprovement);
wire!(SeekDark => SeekDark: Inside, AtQuote);
wire!(SelfTrade => SelfTrade: CancelNewest, CancelOldest, Decrement, Manage);
wire!(Protection => Protection: DirectedAction, Cancel, Reprice);
wire!(Venue => Venue: Tsx, TsxVenture);
wire!(Edition => Edition: Y2014 = Edition2014, Y2015 = Edition2015, Y2016 = Edition2016,
    Y2017 = Edition2017, Y2024 = Edition2024);
wire!(Phase => Phase: Closed, PreOpen, OpeningDelayed, Continuous, Halted, Extension, PostClose,
    SpecialSession);
wire!(Request => RequestKind: Order, Cross, Cancel, Amend);
wire!(CancelReason => CancelReason: Requested, ImmediateOrCancel, FillOrKill, Bypass, NoMarket,
    OrderProtection, PostOnly, SelfTrade, Displaced, CallEnded, Expired, KillSwitch, Delisted);
wire!(RepriceReason => RepriceReason: TickLimit, MarketRemainder, OrderProtection);
wire!(Tier => Tier: Displayed, Reserve, Dark, OddLot, MarketMaker, Cross);
wire!(AllocationStep => AllocationStep: MinQuantitySameBroker, MinQuantity, SameBrokerLongLife,
    SameBroker, LongLife, Time);
wire!(CrossType => CrossKind: Regular, Internal, Contingent, Designated, SpecialSession, Basis,
    Vwap);
wire!(Stage => DayStage: Night, PreOpen, Open, Imbalance, Extension, PostClose, SpecialSession);
// No order is unbooked between commands, so that is never stored, and is refused if it is read.
wire!(Location => OrderPlace: Unbooked = Unspecified, Visible = Visible, Dark = Dark, Stop = Stop,
    Triggered = Triggered, OnClose = OnClose, Offsetting = Offsetting, Counted = Counted);
