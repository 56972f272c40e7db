//! An order as its broker wrote it. Any combination can be written; the engine rejects the
//! ones that the rules forbid.
//!
//! Each option is declared once, in the list at the end of this file. [`NewOrder`], the [`Terms`]
//! that an open order keeps, and the conversions between the two all come from that list.

use super::{
    Account, Broker, ClientOrderId, Date, Kind, Price, Quantity, SelfTradeKey, Symbol, Timestamp,
};

/// The side of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// Buys.
    Buy,
    /// Sells.
    Sell,
}

impl Side {
    /// The side that this one trades with.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }
}

/// The worst price at which an order may trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Any price within the tick limit.
    Market,
    /// This price or better.
    At(Price),
}

/// How long an order lasts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TimeInForce {
    /// To the end of the trading day.
    #[default]
    Day,
    /// What does not trade on entry is cancelled.
    ImmediateOrCancel,
    /// Trades in full on entry, or not at all.
    FillOrKill,
    /// To the last trading day within the longest life that the rules allow.
    GoodTillCancelled,
    /// To the end of the last trading day on or before this date.
    GoodTillDate(Date),
    /// The opening call only.
    Opening,
    /// The closing call only: market on close, or limit on close.
    Closing,
}

impl TimeInForce {
    pub(crate) fn is_immediate(self) -> bool {
        matches!(self, Self::ImmediateOrCancel | Self::FillOrKill)
    }
}

/// What a dark order's working price follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peg {
    /// The middle of the NBBO.
    Midpoint,
    /// The NBBO on the order's own side.
    Primary,
    /// The NBBO on the other side, at least a tick away.
    Market,
    /// One tick better than the NBBO on the order's own side, and never the midpoint.
    MinimumImprovement,
}

/// How far an order that takes only dark volume may go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeekDark {
    /// To one tick inside the opposite NBBO.
    Inside,
    /// To the opposite NBBO.
    AtQuote,
}

/// What a taker does on meeting an order of the same broker and key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelfTrade {
    /// The taker's remainder is cancelled.
    CancelNewest,
    /// The resting order is cancelled, and the taker goes on.
    CancelOldest,
    /// The smaller is cancelled and the larger reduced by as much.
    Decrement,
    /// They trade, but the trade is kept from the public and the statistics.
    Manage,
}

/// What an order does about better prices on other markets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Protection {
    /// The broker has seen to them: the away quote is ignored.
    #[default]
    DirectedAction,
    /// A remainder that would lock or cross the away quote is cancelled.
    Cancel,
    /// A remainder that would lock or cross the away quote rests one tick inside it.
    Reprice,
}

/// Declares the options, each with its type and the value that means "not given".
macro_rules! order_options {
    (
        ordinary { $($(#[$ordinary_doc:meta])+ $ordinary:ident: $Ordinary:ty = $ordinary_unset:expr,)+ }
        checked { $($(#[$checked_doc:meta])+ $checked:ident: $Checked:ty = $checked_unset:expr,)+ }
        kept { $($(#[$kept_doc:meta])+ $kept:ident: $Kept:ty = $kept_unset:expr,)+ }
    ) => {
        /// A new order.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct NewOrder {
            /// Who enters it.
            pub broker: Broker,
            /// The broker's name for it.
            pub client_id: ClientOrderId,
            /// What it trades.
            pub symbol: Symbol,
            /// Buy or sell.
            pub side: Side,
            /// Its whole size.
            pub quantity: Quantity,
            /// Its worst price.
            pub limit: Limit,
            $($(#[$ordinary_doc])+ pub $ordinary: $Ordinary,)+
            $($(#[$checked_doc])+ pub $checked: $Checked,)+
            $($(#[$kept_doc])+ pub $kept: $Kept,)+
        }

        /// An open order's instructions. Most orders have none, so they are stored apart from it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct Terms {
            /// What it shows, and what it takes.
            pub kind: Kind,
            /// When a Long Life order first entered the book.
            pub resting_since: Option<Timestamp>,
            $($(#[$kept_doc])+ pub $kept: $Kept,)+
        }

        impl NewOrder {
            /// An attributed, displayed day order with no instructions.
            pub const fn plain(
                broker: Broker,
                client_id: ClientOrderId,
                symbol: Symbol,
                side: Side,
                quantity: Quantity,
                limit: Limit,
            ) -> Self {
                Self {
                    broker, client_id, symbol, side, quantity, limit,
                    $($ordinary: $ordinary_unset,)+
                    $($checked: $checked_unset,)+
                    $($kept: $kept_unset,)+
                }
            }

            /// Whether it has any instruction that needs checking or keeping.
            #[inline]
            pub(crate) fn has_instructions(&self) -> bool {
                use TimeInForce::{Day, GoodTillCancelled, ImmediateOrCancel};
                // Every order is asked this, and `|` does not branch.
                !matches!(self.time_in_force, Day | ImmediateOrCancel | GoodTillCancelled)
                    | (self.short & self.short_marking_exempt)
                    $(| (self.$checked != $checked_unset))+
                    $(| (self.$kept != $kept_unset))+
            }

            /// The terms that it has on being accepted at `now`.
            pub fn terms(&self, now: Timestamp) -> Terms {
                // A stop order's resting time starts only when it fires.
                let resting_since = (self.long_life && self.stop.is_none()).then_some(now);
                Terms { kind: Kind::of(self), resting_since, $($kept: self.$kept,)+ }
            }

            /// The same order, with the options that give these terms.
            pub(crate) fn with_terms(self, terms: &Terms) -> Self {
                terms.kind.stated_on(Self { $($kept: terms.$kept,)+ ..self })
            }
        }

        impl Terms {
            /// No instructions.
            pub const PLAIN: Self =
                Self { kind: Kind::Plain, resting_since: None, $($kept: $kept_unset,)+ };
        }
    };
}

order_options! {
    // An order with only these takes the fast path, and has no terms.
    ordinary {
        /// How long it lasts.
        time_in_force: TimeInForce = TimeInForce::Day,
        /// The public does not see its broker, and it has no broker preference.
        anonymous: bool = false,
        /// Entered for another dealer, so it has no broker preference.
        jitney: bool = false,
        /// A short sale.
        short: bool = false,
        /// From an account that is exempt from marking short sales.
        short_marking_exempt: bool = false,
        /// The account for which it trades.
        account: Option<Account> = None,
    }
    // These are validated in full, and live on in another form: as a `Kind`, or in the order itself.
    checked {
        /// Commits to a minimum resting time in return for priority.
        long_life: bool = false,
        /// An iceberg's slice.
        display: Option<Quantity> = None,
        /// How far each slice may randomly differ from `display`.
        display_range: Option<Quantity> = None,
        /// Never displayed. A peg is dark whether or not this is set.
        dark: bool = false,
        /// What its working price follows.
        peg: Option<Peg> = None,
        /// Its distance from the peg; positive is aggressive on either side.
        peg_offset: Option<Price> = None,
        /// Takes dark volume only.
        seek_dark: Option<SeekDark> = None,
        /// MinQty: the least that it trades at one time.
        min_quantity: Option<Quantity> = None,
        /// Minimum interaction size: the smallest order that it trades with.
        min_interaction: Option<Quantity> = None,
    }
    // These are validated in full, and copied into `Terms`, where rules and snapshots find them.
    // A new option usually belongs here.
    kept {
        /// It waits, hidden, until the last sale reaches this price. Its terms lose this when it fires.
        stop: Option<Price> = None,
        /// Takes displayed volume only.
        bypass: bool = false,
        /// Never takes board lots.
        post_only: bool = false,
        /// Eligible for the market maker's minimum guaranteed fill.
        guaranteed_fill: bool = false,
        /// What it does about the away quote.
        protection: Protection = Protection::DirectedAction,
        /// What it does, as a taker, on meeting an order with its broker and key.
        self_trade: Option<SelfTrade> = None,
        /// Its self-trade key.
        self_trade_key: Option<SelfTradeKey> = None,
    }
}

impl NewOrder {
    pub(crate) fn is_hidden(&self) -> bool {
        self.dark || self.peg.is_some() || self.seek_dark.is_some()
    }
}
