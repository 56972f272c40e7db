//! A count of the engine's work that is the same on every run, for the tests of how it grows.
//!
//! A step is a visit to an order, level, tree node or symbol. The collections count them, so a loop
//! in the rules cannot forget to. Probes of a hash table are left out, because its seed is random.
//! Without the `steps` feature, all of this compiles to nothing.

#[cfg(feature = "steps")]
thread_local! {
    static TAKEN: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// The steps that all engines have taken on this thread.
#[cfg(feature = "steps")]
pub fn steps_taken() -> u64 {
    TAKEN.get()
}

#[cfg_attr(not(feature = "steps"), expect(unused_variables))]
pub(crate) fn count(steps: usize) {
    #[cfg(feature = "steps")]
    TAKEN.set(TAKEN.get() + steps as u64);
}

/// Runs a check whose visits are no part of the engine's work.
pub(crate) fn uncounted(check: impl FnOnce()) {
    #[cfg(feature = "steps")]
    let before = TAKEN.get();
    check();
    #[cfg(feature = "steps")]
    TAKEN.set(before);
}

/// For [`Iterator::inspect`]: a step for each item.
pub(crate) fn visit<T>(_: &T) {
    count(1);
}
