//! The reasons that the engine can give for what it decides. Events say what happened; an
//! [`Observer`] is told why. Nothing that it does changes an event, the state or a draw.
//!
//! A new kind of question is a [`Subject`], a [`Reason`], and a call of `rules/reasons.rs` from
//! the rule that decides it.

use crate::model::*;
use crate::state::OrderImage;

/// Is told the reason for each decision that it wants, just before the events of that decision.
pub trait Observer: Send + Sync {
    /// It is asked once about each. A reason can cost a visit to every order of a symbol.
    fn wants(&mut self, subject: Subject) -> bool;
    /// Gives it a reason that it wanted.
    fn tell(&mut self, reason: Reason);
}

/// A decision that is about to take effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A fill that goes to one order of a queue.
    Fill {
        /// The order or cross that takes.
        taker: OrderId,
        /// The order that it takes from.
        resting: OrderId,
    },
    /// A call that opens or closes this symbol, or first puts that off.
    Call(Symbol),
}

/// Why the engine decided as it did.
#[derive(Clone, Debug)]
pub enum Reason {
    /// For the wanted fills of one taker's pass through a queue.
    Allocation(Allocation),
    /// For a call's price.
    Call(CallReason),
}

/// One taker's pass through a queue.
#[derive(Clone, Debug)]
pub struct Allocation {
    /// The NBBO that it began with.
    pub nbbo: Quote,
    /// The other side as it stood then, by price and time.
    pub queue: Vec<Queued>,
    /// The wanted fills, in order.
    pub fills: Vec<Choice>,
}

/// An order in a queue.
#[derive(Clone, Copy, Debug)]
pub struct Queued {
    /// The order before the pass.
    pub image: OrderImage,
    /// The price at which it ranks. A dark order that cannot trade has none, and comes last.
    pub price: Option<Price>,
    /// What the whole pass takes of it.
    pub taken: Quantity,
}

/// Who gets a fill, and who does not. Orders are named by their positions in the queue.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The order that gets it.
    pub chosen: usize,
    /// Those with volume left that stand ahead of it, or are earlier and cannot trade. Each has
    /// a reason, unless a rule has been added without one.
    pub passed_over: Vec<(usize, Option<PassedOver>)>,
}

/// Why a taker passed over a resting order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PassedOver {
    /// The taker's own broker came first (CM-1).
    OtherBroker,
    /// It is of the taker's broker, but anonymous or jitney (CM-2).
    NoBrokerPreference,
    /// Long Life orders came first (CM-1).
    NotLongLife,
    /// Midpoint orders with a MinQty came first, as in some editions.
    NotPrivileged,
    /// Only its reserve was left, and displayed volume came first (CM-1).
    ReserveTier,
    /// It is dark, and displayed volume or reserve came first (CM-1).
    DarkTier,
    /// Only its reserve was left, and the taker is a bypass order (CM-3).
    BypassedReserve,
    /// It is dark, and the taker is a bypass order (CM-3).
    BypassedDark,
    /// It is dark, and the opening was still uncrossing the book (OP-4).
    Uncrossing,
    /// It is dark, and has no working price (DK-2 to DK-6).
    NotExecutable,
    /// It is visible, and the taker is a resting dark order (DK-7).
    TakerRestsDark,
    /// It is later than the taker, which is a resting dark order (DK-7).
    LaterThanTaker,
    /// Its price is outside this NBBO, as the taker had left it (DK-8).
    OutsideNbbo(Quote),
    /// Its price improves too little on this NBBO (DK-8).
    NoImprovement(Quote),
    /// Volume was still displayed at its price (DK-8).
    StillDisplayed,
    /// It is visible, and the taker is a Seek Dark Liquidity order (DK-9).
    TakerSeeksDark,
    /// The taker had less left than this, its MinQty (DK-10).
    MinQuantity(Quantity),
    /// The taker's stated size, the second, is under its minimum interaction size (DK-11).
    TakerTooSmall(Quantity, Quantity),
    /// Its open size, the second, is under the taker's minimum interaction size (DK-11).
    TooSmallForTaker(Quantity, Quantity),
    /// Its odd lot is of this size, which is not the taker's (ODD-1).
    OddLotSize(Quantity),
    /// Its odd lot's price is outside the NBBO (ODD-3).
    OddLotOutsideNbbo,
    /// The taker is a cross, with which it does not interfere (CX-1, CX-2).
    NotInterfering,
}

/// Why a call has its price, or none.
#[derive(Clone, Debug)]
pub enum CallReason {
    /// The symbol closes without a call (DAY-4).
    NoClosingCall,
    /// Nothing would trade at any price that is allowed.
    NoVolume,
    /// One price did best (OP-1).
    Priced {
        /// That price.
        best: CallCandidate,
        /// The test that left no other.
        decided_by: CallTest,
        /// The last sale, from which nearness is measured.
        reference: Price,
        /// The ticks with volume at or beside a limit, the reference or an end of the allowed
        /// range, highest first. Between those nothing changes but the nearness.
        candidates: Vec<CallCandidate>,
    },
}

/// What a call would do at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallCandidate {
    /// The price.
    pub price: Price,
    /// The buyers' board lots that reach it.
    pub bought: Quantity,
    /// The sellers'.
    pub sold: Quantity,
    /// An opening there would not fill all guaranteed volume (OP-2).
    pub leaves_guaranteed: bool,
}

/// The tests of OP-1, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallTest {
    /// The most shares trade.
    Volume,
    /// All guaranteed volume fills.
    Guaranteed,
    /// The fewest shares are left.
    Imbalance,
    /// It is nearest to the reference.
    Nearness,
    /// It is the higher.
    Higher,
}
