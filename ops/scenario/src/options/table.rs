//! The table of options: one row for each, and the words of each enum.
//!
//! A row gives the field's name in the schema, its kind, and its word in a scenario. If it is also a
//! flag, the row goes on to its place in `--help`, the flag with the name of its value, and its help.
//! Options are printed in the order of their rows.

use tamarack_proto::v1::*;

use super::{Choices, Field, Flag, Options, Row};

macro_rules! options {
    ($Message:ident {$(
        $name:ident: $Kind:ident$(($choices:ident))?, $word:literal
        $(, $rank:literal $usage:literal $help:literal)?;
    )+}) => {
        impl Options for $Message {
            const MESSAGE: &str = stringify!($Message);
            const ROWS: &[Row<Self>] = &[$(Row {
                name: stringify!($name),
                field: Field::$Kind(|message| &mut message.$name $(, &$choices)?),
                word: $word,
                flag: [$(Flag { rank: $rank, usage: $usage, help: $help })?].first().copied(),
            }),+];
        }
    };
}

options!(NewOrder {
    time_in_force: Choice(DURATIONS), "tif",
        1 "--time-in-force DURATION" "How long it lasts; also ioc, fok and gtc [default: day]";
    expiry_date: Text, "expires",
        2 "--expiry-date DATE" "The last date on which it trades, as 2026-01-30";
    anonymous: Bool, "anonymous", 4 "--anonymous" "Show broker 001, and give up broker preference";
    jitney: Bool, "jitney", 9 "--jitney" "It is entered for another dealer";
    long_life: Bool, "long-life",
        5 "--long-life" "Commit to a minimum resting time in return for priority";
    bypass: Bool, "bypass", 8 "--bypass" "Take displayed volume only, and never rest";
    post_only: Bool, "post-only", 7 "--post-only" "Never take";
    guaranteed_fill: Bool, "mgf",
        10 "--guaranteed-fill" "It is eligible for the market maker's guaranteed fill";
    short: Bool, "short", 11 "--short" "It is a short sale";
    short_marking_exempt: Bool, "short-exempt",
        12 "--short-marking-exempt" "Its account is exempt from marking short sales";
    display: Shares, "display", 13 "--display SHARES" "Show this many shares at a time";
    display_range: Shares, "range",
        14 "--display-range SHARES" "Vary each slice at random by up to this many shares";
    dark: Bool, "dark", 6 "--dark" "Never display it";
    peg: Choice(PEGS), "peg", 17 "--peg PEG" "What its dark price follows";
    peg_offset: Price, "offset",
        23 "--peg-offset DOLLARS" "Its distance from the peg; positive is aggressive";
    seek_dark: Choice(SEEK_DARK), "sdl", 18 "--seek-dark SEEK_DARK" "Take dark volume only, this far";
    min_quantity: Shares, "min-qty",
        15 "--min-quantity SHARES" "The fewest shares to trade at one time";
    min_interaction: Shares, "mis", 16 "--min-interaction SHARES" "The smallest order to trade with";
    self_trade: Choice(SELF_TRADE), "stp",
        19 "--self-trade SELF_TRADE" "What to do on meeting an order with the same broker and key";
    self_trade_key: Text, "key", 22 "--self-trade-key KEY" "Its self-trade key";
    protection: Choice(PROTECTIONS), "opr",
        20 "--protection PROTECTION" "What to do about better prices on other markets";
    stop_price: Price, "stop",
        3 "--stop-price PRICE" "Wait, hidden, until the last sale reaches this price";
    account: Text, "account", 21 "--account ACCOUNT" "The account for which it trades";
});

// A VWAP cross's terms have no rows: its times are read against a scenario's clock, and its period
// is one option there and two flags.
options!(Cross {
    kind: Choice(CROSS_KINDS), "kind", 1 "--kind KIND" "Its kind [default: regular]";
    anonymous: Bool, "anonymous", 2 "--anonymous" "Show broker 001";
    account: Text, "account", 3 "--account ACCOUNT" "The account for which it trades";
    basis_weight_percent: Text, "weight",
        4 "--basis-weight PERCENT" "The share of its basket that a basis trade covers";
});

options!(ContingentTerms {
    client_side: Choice(SIDES), "side", 1 "--client-side SIDE" "The client's side in the first leg";
    related_symbol: Text, "leg-symbol", 2 "--related-symbol SYMBOL" "The second leg's symbol";
    related_client_side: Choice(SIDES), "leg-side",
        3 "--related-client-side SIDE" "The client's side in the second leg";
    related_quantity: Size, "leg-qty", 4 "--related-quantity SHARES" "The second leg's size";
    related_price: Price, "leg-price", 5 "--related-price PRICE" "The second leg's price";
});

options!(Listing {
    previous_close: Text, "close";
    board_lot: Shares, "lot";
    tick: Text, "tick";
    tick_limit: Text, "tick-limit";
    long_life: Bool, "long-life";
    market_on_close: Bool, "moc";
    market_maker: Text, "maker";
    guaranteed_fill: Size, "mgf";
    extension_percent: Text, "pme-percent";
    extension_ticks: Count, "pme-ticks";
});

options!(Rules {
    edition: Choice(EDITIONS), "edition";
    venue: Choice(VENUES), "venue";
});

options!(Parameters {
    board_lots: Bands, "board-lots";
    ticks: Bands, "ticks";
    tick_limits: Bands, "tick-limits";
    order_life_days_max: Count, "order-life-days";
    long_life_resting_time_ns: Duration, "resting-time";
    long_life_delay_min_ns: Duration, "delay-min";
    long_life_delay_max_ns: Duration, "delay-max";
    held_amendments_max: Count, "held-amendments";
    large_order_lots: Count, "large-lots";
    large_order_value: Text, "large-value";
    privileged_min_quantity_lots: Count, "min-qty-lots";
    extension_percent: Text, "pme-percent";
    extension_ticks: Count, "pme-ticks";
    acceptance_percent: Text, "cpa-percent";
    closing_vwap_window_ns: Duration, "vwap-window";
    basis_weight_min_percent: Text, "basis-weight";
});

macro_rules! choices {
    ($($NAME:ident: $Enum:ident $(omitting $implied:ident)? { $($word:literal $value:ident),+ })+) => {$(
        #[doc = concat!("A scenario's words for [`", stringify!($Enum), "`].")]
        pub const $NAME: Choices = Choices {
            name: stringify!($Enum),
            words: &[$(($word, $Enum::$value as i32)),+],
            implied: &[$($Enum::$implied as i32)?],
        };
    )+};
}

choices! {
    DURATIONS: TimeInForce omitting Day {
        "day" Day, "ioc" ImmediateOrCancel, "fok" FillOrKill, "gtc" GoodTillCancelled,
        "gtd" GoodTillDate, "open" Opening, "close" Closing
    }
    PEGS: Peg { "mid" Midpoint, "primary" Primary, "market" Market, "mpi" MinimumImprovement }
    SEEK_DARK: SeekDark { "inside" Inside, "at" AtQuote }
    SELF_TRADE: SelfTrade {
        "cancel-newest" CancelNewest, "cancel-oldest" CancelOldest, "decrement" Decrement,
        "manage" Manage
    }
    PROTECTIONS: Protection omitting DirectedAction {
        "dao" DirectedAction, "cancel" Cancel, "reprice" Reprice
    }
    SIDES: Side { "buy" Buy, "sell" Sell }
    CROSS_KINDS: CrossKind {
        "regular" Regular, "internal" Internal, "contingent" Contingent, "designated" Designated,
        "special" SpecialSession, "basis" Basis, "vwap" Vwap
    }
    EXCLUSIONS: VwapExclusion {
        "crosses" Crosses, "dark" Dark, "odd-lots" OddLots, "calls" Calls, "blocks" Blocks
    }
    EDITIONS: Edition {
        "2014" Edition2014, "2015" Edition2015, "2016" Edition2016, "2017" Edition2017,
        "2024" Edition2024
    }
    VENUES: Venue { "tsx" Tsx, "tsxv" TsxVenture }
}
