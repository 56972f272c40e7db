//! Every reason for which a command can be refused.

use std::fmt;

macro_rules! reasons {
    ($($variant:ident = $number:literal, $name:literal, $advice:literal;)*) => {
        /// Why a command was refused. Its `Display` is a sentence that a trader can act on.
        ///
        /// The numbers are stored and sent, so they never change. Where several reasons apply,
        /// the one declared first is given.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum RejectReason {
            $(#[doc = $advice] $variant = $number,)*
        }

        impl RejectReason {
            /// All of them.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The reason with this number.
            pub const fn from_number(number: i32) -> Option<Self> {
                match number {
                    $($number => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// Its name in lower case, as a scenario prints it.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What is wrong and what to do.
            pub const fn advice(self) -> &'static str {
                match self {
                    $(Self::$variant => $advice,)*
                }
            }
        }
    };
}

impl fmt::Display for RejectReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.advice())
    }
}

reasons! {
    // Whom and what the request names.
    BrokerSuspended = 100, "broker_suspended",
        "An operator's kill switch has stopped this broker; ask the operator to release it.";
    UnknownSymbol = 101, "unknown_symbol",
        "The symbol is not listed; check its spelling and letter case.";
    DuplicateOrderId = 102, "duplicate_order_id",
        "This broker has an open order with that id; choose another.";
    UnknownOrder = 103, "unknown_order",
        "This broker has no open order with that id; it may have filled, expired or been cancelled.";

    // Sizes and prices.
    QuantityOutOfRange = 200, "quantity_out_of_range",
        "The quantity must be from 1 to 999,999,999.";
    PriceOutOfRange = 201, "price_out_of_range",
        "A price must be above zero and at most $1,000,000.";
    PriceOffTick = 202, "price_off_tick",
        "The price is not on the symbol's tick; round it to a valid increment.";
    EmptyAmendment = 203, "empty_amendment",
        "The amendment states no quantity, price or display size; state at least one.";

    // Instructions that the edition or the symbol lacks.
    LongLifeNotInEdition = 300, "long_life_not_in_edition",
        "This edition of the rules has no Long Life orders; send the order without the flag.";
    PegNotInEdition = 301, "peg_not_in_edition",
        "This edition of the rules has only the midpoint peg; use that or a dark limit order.";
    SeekDarkNotInEdition = 302, "seek_dark_not_in_edition",
        "This edition of the rules has no Seek Dark Liquidity; send the order without it.";
    MinInteractionNotInEdition = 303, "min_interaction_not_in_edition",
        "This edition of the rules has no minimum interaction size; send the order without it.";
    DisplayRangeNotInEdition = 304, "display_range_not_in_edition",
        "This edition of the rules has no random iceberg slices; send the order without a range.";
    SpecialtyCrossNotInEdition = 305, "specialty_cross_not_in_edition",
        "This edition of the rules has no basis or VWAP crosses on this venue; use another kind.";
    NotLongLifeEligible = 306, "not_long_life_eligible",
        "The symbol does not take Long Life orders; send the order without the flag.";
    NotCloseEligible = 307, "not_close_eligible",
        "The symbol has no closing call; send a day order instead.";

    // Instructions that do not go together.
    LongLifeWithCancelOldest = 400, "long_life_with_cancel_oldest",
        "Long Life cannot go with cancel-oldest; drop one, or use cancel-newest or self-trade management.";
    LongLifeWithDecrement = 401, "long_life_with_decrement",
        "Long Life cannot go with decrement; drop one, or use cancel-newest or self-trade management.";
    ShortAndExempt = 402, "short_and_exempt",
        "An order cannot be both short and short-marking exempt; keep one marker.";
    BypassWithDark = 403, "bypass_with_dark",
        "A bypass order takes displayed volume only, so it cannot be dark or seek dark liquidity.";
    DisplayWithDark = 404, "display_with_dark",
        "A dark or Seek Dark Liquidity order displays nothing; drop the display size.";
    CallOnlyWithDark = 405, "call_only_with_dark",
        "Dark and Seek Dark Liquidity orders do not trade in calls; choose another duration.";
    CallOnlyWithBypass = 406, "call_only_with_bypass",
        "An opening-only or on-close order cannot be a bypass order; drop one.";
    CallOnlyWithStop = 407, "call_only_with_stop",
        "An opening-only or on-close order cannot have a stop price; drop one.";
    DisplayOnClose = 408, "display_on_close",
        "An on-close order is hidden; drop the display size.";
    RangeWithoutDisplay = 409, "range_without_display",
        "A display range needs a display size; add one.";
    OffsetNotAllowed = 410, "offset_not_allowed",
        "Only primary and market pegs take an offset; drop it.";
    AggressiveMarketPeg = 411, "aggressive_market_peg",
        "A market peg's offset must be passive; make it negative or drop it.";
    OffsetOffTick = 412, "offset_off_tick",
        "A peg's offset must be a whole number of ticks, and at most $1,000,000.";
    SeekDarkNotImmediate = 413, "seek_dark_not_immediate",
        "Seek Dark Liquidity must be immediate-or-cancel or fill-or-kill; set one.";
    ConditionOnVisibleOrder = 414, "condition_on_visible_order",
        "MinQty and minimum interaction size are for dark and Seek Dark Liquidity orders; drop the condition.";
    ConditionOutOfRange = 415, "condition_out_of_range",
        "MinQty and minimum interaction size must be from 1 to 999,999,999.";
    MinQuantityNeedsMidpoint = 416, "min_quantity_needs_midpoint",
        "In this edition of the rules only a midpoint peg takes MinQty.";
    MinQuantityTooSmall = 417, "min_quantity_too_small",
        "In this edition of the rules MinQty has a least size, 20 board lots by default; raise it.";
    NotBoardLots = 418, "not_board_lots",
        "Dark, Seek Dark Liquidity, fill-or-kill and on-close orders and most crosses must be whole board lots.";
    DisplayNotBoardLots = 419, "display_not_board_lots",
        "A display size must be whole board lots, from one lot to 999,999,999 shares.";
    DisplayRangeOutOfRange = 420, "display_range_out_of_range",
        "A display range must be at most 999,999,999 shares.";
    ExpiryOutOfRange = 421, "expiry_out_of_range",
        "The expiry date must be from today to the longest order life, 90 days by default.";

    // The time of day.
    MarketClosed = 500, "market_closed",
        "The symbol takes only cancels now; send the request in the next session.";
    BookFrozen = 501, "book_frozen",
        "The continuous book is frozen during a price movement extension; wait for the close.";
    NothingCanMatch = 502, "nothing_can_match",
        "Immediate-or-cancel, fill-or-kill and bypass orders need matching to be running; wait for the open.";
    AlreadyOpen = 503, "already_open",
        "The symbol has opened, so it takes no opening-only order; send a day order.";
    CloseEntryEnded = 504, "close_entry_ended",
        "The closing call is over or will not run today; send the order tomorrow.";
    MarketOnCloseAfterImbalance = 505, "market_on_close_after_imbalance",
        "After the imbalance only limit-on-close orders are taken; give a limit.";
    NotOffsetting = 506, "not_offsetting",
        "After an imbalance only orders on its other side are taken, and none if it is zero.";
    OutsideAcceptanceRange = 507, "outside_acceptance_range",
        "During an extension the limit must be inside the closing price acceptance range.";
    CountedInImbalance = 508, "counted_in_imbalance",
        "The order was counted in a published imbalance and must stay for the closing call.";
    LockedForClose = 509, "locked_for_close",
        "After the imbalance this on-close order cannot be changed in that way; it stays for the closing call.";
    NotSpecialSessionPrice = 510, "not_special_session_price",
        "The special trading session trades only at the closing price; use that as the limit.";

    // The state of the book or the order.
    DarkMarketWithoutQuote = 600, "dark_market_without_quote",
        "A dark market order needs an opposite quote to set its limit; give a limit.";
    PostOnlyWouldTrade = 601, "post_only_would_trade",
        "The post-only order would take displayed volume; use a less aggressive price.";
    CancelPending = 602, "cancel_pending",
        "A cancel of this Long Life order is already waiting; nothing more can be asked.";
    TooManyHeldAmendments = 603, "too_many_held_amendments",
        "Too many amendments of this Long Life order are waiting; let them take effect first.";
    OrderFinishedWhileHeld = 604, "order_finished_while_held",
        "The order filled or was cancelled while this request waited; nothing is left to change.";

    // Crosses.
    CrossWrongSession = 700, "cross_wrong_session",
        "This kind of cross is not taken in the symbol's present phase.";
    CrossPriceTooFine = 701, "cross_price_too_fine",
        "A specialty cross's price may have at most five decimals.";
    CrossOutsideQuote = 702, "cross_outside_quote",
        "The cross's price must be at or inside the NBBO.";
    CrossThroughDisplayed = 703, "cross_through_displayed",
        "Displayed volume rests at a better price; take it before entering the designated trade.";
    ContingentSameSymbol = 704, "contingent_same_symbol",
        "A contingent cross needs two different symbols.";
    BasisWeightOutOfRange = 705, "basis_weight_out_of_range",
        "A basis trade must cover from 80% (by default) to 100% of its basket's weighting.";
    VwapPeriodInvalid = 706, "vwap_period_invalid",
        "A VWAP period must end after it starts.";
    VwapPeriodBeforeOrder = 707, "vwap_period_before_order",
        "A VWAP period that is not the whole session must start after the order was received; state when it was.";
    VwapPeriodBeforeExclusions = 708, "vwap_period_before_exclusions",
        "The excluded trade types must be fixed before the VWAP period starts; state when they were.";

    // Operators' commands.
    AlreadyListed = 800, "already_listed",
        "The symbol is already listed, or is named twice; change its terms instead.";
    TooManySymbols = 801, "too_many_symbols",
        "The market lists at most 50,000 symbols; delist some or use another cluster.";
    InvalidListingTerms = 802, "invalid_listing_terms",
        "A board lot, tick, tick limit, guaranteed fill or extension term is out of range.";
    InvalidParameters = 803, "invalid_parameters",
        "A parameter of the rules is out of range, or a table's rows do not rise from zero.";
    AlreadyHalted = 804, "already_halted",
        "The symbol is already halted.";
    NotHalted = 805, "not_halted",
        "The symbol is not halted.";
    OpeningNotDelayed = 806, "opening_not_delayed",
        "The symbol is not waiting for a delayed opening.";
    ClockNotManual = 807, "clock_not_manual",
        "Only a cluster founded with a manual clock can be told the time or run a scenario.";
    ClockOutOfRange = 808, "clock_out_of_range",
        "The clock only moves forward, by at most 366 days at a time.";
    ExchangeNotFresh = 809, "exchange_not_fresh",
        "A scenario needs a cluster that has taken no command; start one in an empty folder.";

    // Participants' limits and credentials, which are checked before the engine sees a command.
    TooManyBrokers = 900, "too_many_brokers",
        "The exchange serves at most 65,536 brokers; use one that it knows.";
    OrderSizeLimit = 901, "order_size_limit",
        "The quantity is above this broker's limit; send less, or ask the operator to raise it.";
    OrderValueLimit = 902, "order_value_limit",
        "The order's value is above this broker's limit; send less, or ask the operator to raise it.";
    OpenOrderLimit = 903, "open_order_limit",
        "This broker has as many open orders as its limit allows; cancel some first.";
    CredentialExists = 904, "credential_exists",
        "A credential has that name or that token; choose another, or rotate it.";
    UnknownCredential = 905, "unknown_credential",
        "No credential has that name; list them to see which exist.";
    TooManyCredentials = 906, "too_many_credentials",
        "The exchange keeps at most 10,000 credentials; revoke some first.";
    LastOperatorCredential = 907, "last_operator_credential",
        "A cluster with credentials must have an operator's; create one first.";
    DiskFull = 908, "disk_full",
        "The exchange is short of disk and takes only cancels; send this again once it has room.";
}
