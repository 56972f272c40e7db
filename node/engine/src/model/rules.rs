//! The rules as data: an edition's switches, and every number that the rules use.

use super::{BasisPoints, Nanos, Price, Quantity};

/// The rules in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    /// The edition of the rule book.
    pub edition: Edition,
    /// The exchange whose rule book it is.
    pub venue: Venue,
    /// The numbers.
    pub parameters: Parameters,
}

/// The rule book as it stood after each notice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edition {
    /// Before Long Life.
    Y2014,
    /// Long Life, odd lots at the NBBO, and specialty crosses on TSX Venture.
    Y2015,
    /// The second closing imbalance.
    Y2016,
    /// More pegs, Seek Dark Liquidity, minimum interaction size and random icebergs.
    Y2017,
    /// No random delay on a Long Life cancel.
    #[default]
    Y2024,
}

/// An exchange.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Venue {
    /// Toronto Stock Exchange.
    #[default]
    Tsx,
    /// TSX Venture Exchange.
    TsxVenture,
}

/// What an edition and a venue turn on. The matcher asks these, never the year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Switches {
    /// Long Life orders exist.
    pub long_life: bool,
    /// A Long Life cancel gets the random delay, as an amendment does.
    pub long_life_cancel_delay: bool,
    /// Basis and VWAP crosses exist.
    pub specialty_crosses: bool,
    /// The market maker fills odd lots at the NBBO, not the local quote.
    pub odd_lots_at_nbbo: bool,
    /// The market maker gives a minimum guaranteed fill.
    pub guaranteed_fill: bool,
    /// A price movement extension publishes an imbalance of its own.
    pub second_imbalance: bool,
    /// The extension range has a term in ticks.
    pub extension_ticks: bool,
    /// The closing price acceptance range lies only on the imbalance's side of the last sale.
    pub one_sided_acceptance: bool,
    /// Any limit-on-close order that no imbalance counted can be cancelled, up to the call.
    pub cancel_uncounted_on_close: bool,
    /// Primary, market and minimum price improvement pegs exist.
    pub quote_pegs: bool,
    /// Seek Dark Liquidity exists.
    pub seek_dark: bool,
    /// Minimum interaction size exists.
    pub min_interaction: bool,
    /// MinQty is for midpoint pegs only, has a least size, and ranks first among dark orders.
    pub privileged_min_quantity: bool,
    /// An iceberg's slices can be random.
    pub random_icebergs: bool,
}

impl Rules {
    /// The switches of this edition and venue.
    pub fn switches(&self) -> Switches {
        let since = |edition| self.edition >= edition;
        Switches {
            long_life: since(Edition::Y2015),
            specialty_crosses: since(Edition::Y2015) || self.venue == Venue::Tsx,
            odd_lots_at_nbbo: since(Edition::Y2015),
            guaranteed_fill: self.venue == Venue::Tsx,
            second_imbalance: since(Edition::Y2016),
            extension_ticks: since(Edition::Y2016),
            one_sided_acceptance: since(Edition::Y2016),
            cancel_uncounted_on_close: since(Edition::Y2016),
            quote_pegs: since(Edition::Y2017),
            seek_dark: since(Edition::Y2017),
            min_interaction: since(Edition::Y2017),
            privileged_min_quantity: !since(Edition::Y2017),
            random_icebergs: since(Edition::Y2017),
            long_life_cancel_delay: !since(Edition::Y2024),
        }
    }
}

/// A value that depends on a price: each row holds from its price up to the next row's.
/// The first row starts at zero.
pub type Bands<T, const ROWS: usize> = [(Price, T); ROWS];

/// The numbers in the rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    /// The board lot, by previous close.
    pub board_lots: Bands<Quantity, 3>,
    /// The tick, by the order's price.
    pub ticks: Bands<Price, 2>,
    /// How far a limit may reach past the opposite quote, by that quote.
    pub tick_limits: Bands<Price, 5>,
    /// The longest life of an order, in calendar days.
    pub order_life_days_max: u32,
    /// A Long Life order's minimum resting time.
    pub long_life_resting_time: Nanos,
    /// The shortest random delay.
    pub long_life_delay_min: Nanos,
    /// The longest random delay.
    pub long_life_delay_max: Nanos,
    /// How many amendments of one order may wait.
    pub held_amendments_max: u32,
    /// A taker of more board lots than this is owed no price improvement by a dark order.
    pub large_order_lots: u32,
    /// Nor is one that is worth more than this.
    pub large_order_value: Price,
    /// The least MinQty, in board lots, where MinQty is privileged.
    pub privileged_min_quantity_lots: u32,
    /// The percentage term of the extension range.
    pub extension_percent: BasisPoints,
    /// The tick term of the extension range.
    pub extension_ticks: u32,
    /// The width of the closing price acceptance range.
    pub acceptance_percent: BasisPoints,
    /// The VWAP in those ranges covers this long before the close, both ends included.
    pub closing_vwap_window: Nanos,
    /// The least share of its basket's weighting that a basis trade covers.
    pub basis_weight_min: BasisPoints,
}

impl Default for Parameters {
    fn default() -> Self {
        let cents = Price::cents;
        Self {
            board_lots: [
                (cents(0), Quantity(1_000)),
                (cents(10), Quantity(500)),
                (cents(100), Quantity(100)),
            ],
            ticks: [(cents(0), Price(5_000)), (cents(50), cents(1))],
            tick_limits: [
                (cents(0), cents(10)),
                (cents(100), cents(25)),
                (cents(500), cents(50)),
                (cents(5_000), cents(100)),
                (cents(10_000), cents(500)),
            ],
            order_life_days_max: 90,
            long_life_resting_time: Nanos::seconds(1),
            long_life_delay_min: Nanos::millis(5),
            long_life_delay_max: Nanos::millis(10),
            held_amendments_max: 16,
            large_order_lots: 50,
            large_order_value: cents(10_000_000),
            privileged_min_quantity_lots: 20,
            extension_percent: BasisPoints(300),
            extension_ticks: 5,
            acceptance_percent: BasisPoints(1_000),
            closing_vwap_window: Nanos::seconds(20 * 60),
            basis_weight_min: BasisPoints(8_000),
        }
    }
}
