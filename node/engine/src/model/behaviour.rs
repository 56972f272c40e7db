//! The behaviour version, on which every change to the events of a command is gated.

/// A version of the market's behaviour. The log names it, so that an old journal replays exactly
/// and a cluster of mixed builds never diverges.
///
/// Each difference between versions is a method here, which the rules ask. They never compare the
/// number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Behaviour(pub u32);

impl Behaviour {
    /// The newest that this build can run.
    pub const LATEST: Self = Self(3);

    /// Whether work on many orders is done a share at a time (DAY-6).
    pub fn bounds_work(self) -> bool {
        self.0 >= 3
    }
}
